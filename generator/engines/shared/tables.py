"""What engines return, and the tables that both fleet engines build alike."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from generator.engines.shared.block import Block
from generator.engines.shared.covariates import Covariates
from generator.engines.shared.effects import Values
from generator.support.arrays import Array
from generator.support.errors import WearbenchError

# Cells of a (machines, steps) array in one block: large enough to hide Python's overhead, and small
# enough that a worker needs some 150 MB.
BLOCK_CELLS = 2**20


@dataclass(frozen=True)
class Labels:
    """A text column, as indices into `names`; −1 is null."""

    codes: Array
    names: Sequence[str]

    def __len__(self) -> int:
        return len(self.codes)


Table = dict[str, Array | Labels]  # NaN stands for null in a float column
Tables = dict[str, Table]  # by name; a truth table's name starts with "truth/"


class EventLog:
    """Collects events in rounds, at most one per machine in each, and sorts them by machine."""

    def __init__(self, size: int) -> None:
        self.counts = np.zeros(size, dtype=np.int64)
        self._rounds: list[dict[str, Array]] = []

    def add(self, rows: Array, columns: Mapping[str, Array]) -> None:
        seq = self.counts[rows]
        self.counts[rows] = seq + 1
        self._rounds.append({"row": rows, "seq": seq, **columns})

    def sorted(self) -> dict[str, Array]:
        """Every column, with `row` (the machine's place in the block) and `seq`. Empties the log."""

        def joined(name: str) -> Array:
            return np.concatenate([columns.pop(name) for columns in self._rounds])

        first = np.cumsum(self.counts) - self.counts
        place = first[joined("row")] + joined("seq")
        order = np.empty_like(place)
        order[place] = np.arange(len(place))
        return {
            "row": np.repeat(np.arange(len(first)), self.counts),
            "seq": np.arange(len(place)) - np.repeat(first, self.counts),
            **{name: joined(name)[order] for name in list(self._rounds[0])},
        }


class StepRows:
    """Turns (machines, steps) arrays into columns, keeping the steps `first`, `first + every`, ..."""

    def __init__(self, steps: Array, width: int, first: int, every: int) -> None:
        self._shape, self._columns = (len(steps), width), slice(first, None, every)
        self.counts = np.maximum((steps - first + every - 1) // every, 0)
        kept = np.arange(width)[self._columns]
        self._lived = None if (self.counts == len(kept)).all() else kept < steps[:, None]

    def column(self, values: Array) -> Array:
        values = np.broadcast_to(values, self._shape)[:, self._columns]
        return values.ravel() if self._lived is None else values[self._lived]


def machine_tables(
    block: Block, policy: Table, truth: Table, covariates: Covariates, events: Table, rows: Array
) -> Tables:
    """The `machines` table with its counts and costs, and its truth."""
    kinds, cost = events["event"], events["cost"]
    assert isinstance(kinds, Labels) and not isinstance(cost, Labels)
    cell, cells = rows + kinds.codes.astype(np.int64) * block.size, block.size * len(kinds.names)
    counts = np.bincount(cell, minlength=cells).reshape(-1, block.size)
    costs = np.bincount(cell, cost, minlength=cells).reshape(-1, block.size)
    if not np.isfinite(costs.sum()):
        worst = kinds.names[int(np.argmax(np.abs(costs).sum(axis=1)))]
        raise WearbenchError(
            f"model: the costs of {worst} events overflow. Use smaller parameters or effects."
        )
    totals: Table = {}
    for code, event in enumerate(kinds.names[:-1]):
        totals |= {f"n_{event}": counts[code], f"cost_{event}": costs[code]}
    z = covariates.at(np.arange(block.size), 0)
    seen, unseen = (pick(z, covariates.names(hidden=hidden, fixed=True)) for hidden in (False, True))
    return {
        "machines": {"machine_id": block.ids, **policy, **seen, **totals, "total_cost": costs.sum(axis=0)},
        "truth/machines": {"machine_id": block.ids, **truth, **unseen},
    }


def with_categories(tables: Tables, categories: Mapping[str, Sequence[str]]) -> Tables:
    """The tables with each categorical covariate as text, in place of its codes."""
    for name, table in tables.items():
        if name.removeprefix("truth/") in ("machines", "events", "covariates"):
            for column in table.keys() & categories.keys():
                table[column] = Labels(np.asarray(table[column]).astype(np.int32), categories[column])
    return tables


def pick(z: Values, names: Sequence[str]) -> Table:
    return {name: z[name] for name in names}


@dataclass(frozen=True)
class Changes:
    """Events, sorted by machine and time, with the reactive covariates on either side of each."""

    rows: Array
    time: Array
    before: Values
    after: Values


def covariate_tables(block: Block, covariates: Covariates, changes: Changes | None = None) -> Tables:
    """The `covariates` table, and its truth if a covariate that varies is hidden."""
    if not block.output.covariates:
        return {}
    tables = {"covariates": _paths(block, covariates, covariates.names(hidden=False, fixed=False), changes)}
    if hidden := covariates.names(hidden=True, fixed=False):
        tables["truth/covariates"] = _paths(block, covariates, hidden, changes)
    return tables


def _paths(block: Block, covariates: Covariates, names: list[str], changes: Changes | None) -> Table:
    grid = covariates.grid
    width = grid.shape[1]
    stepwise = any(covariates.specs[name].stepwise for name in names) or (changes is None and bool(names))
    every = min(block.output.every, width) if stepwise else width
    kept = StepRows(np.maximum(grid.steps, 1), width, 0, every)
    columns = {
        "machine_id": np.repeat(block.ids, kept.counts),
        "time": kept.column(grid.edges[:-1]),
        **{name: kept.column(covariates.table[name]) for name in names},
    }
    reactive = [name for name in names if name in covariates.reactive]
    if changes is None or not reactive:
        return dict(columns)

    changed = np.flatnonzero(
        np.any([changes.before[name] != changes.after[name] for name in reactive], axis=0)
    )
    step = np.searchsorted(grid.edges, changes.time[changed], side="right") - 1
    has_own_row = (changes.time[changed] == grid.edges[step]) & (step % every == 0)
    new = ~has_own_row & (step < grid.steps[changes.rows[changed]])
    changed, step = changed[new], step[new]
    rows = changes.rows[changed]
    held = covariates.at(rows, step)
    added = {"machine_id": rows + block.first_id, "time": changes.time[changed]}
    added |= {name: changes.after[name][changed] if name in reactive else held[name] for name in names}
    place = (np.cumsum(kept.counts) - kept.counts)[rows] + step // every + 1
    return {name: np.insert(values, place, added[name]) for name, values in columns.items()}

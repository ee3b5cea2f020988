"""The layouts that readings come in, each brought to one value for a machine and a time."""

from dataclasses import dataclass

import numpy as np

from generator.readers.readings.columns import header_numbers, machines_of, missing_codes
from generator.readers.table import Table
from generator.support.arrays import Array
from generator.support.errors import WearbenchError


@dataclass(frozen=True)
class ReadingColumns:
    """The layout follows from these. `values` hold the condition, or its increments if they are to be `summed`.

    Several columns of the condition are a machine each, or without a `time`, a time each.
    """

    machine: str | None
    time: str | None
    values: list[str]
    summed: bool = False

    @property
    def used(self) -> list[str]:
        return [*filter(None, [self.machine, self.time]), *self.values]

    @property
    def words(self) -> str:
        """Which column is what."""
        values = _listed(self.values)
        if self.summed:
            clock = f" over the time '{self.time}'" if self.time else ", and a row is one unit of time"
            return f"the numbers in {values} are increments, summed from 0{clock}"
        if not self.time:
            return f"each row is a machine, and {values} are the times"
        if len(self.values) > 1:
            return f"'{self.time}' is the time, and each of {values} is a machine"
        owner = f"'{self.machine}' is the machine, " if self.machine else ""
        return f"{owner}'{self.time}' is the time, {values} is the condition"


@dataclass(frozen=True)
class Layout:
    """A `value` for each cell that should hold a reading, NaN where it is empty. `row` is its place in the table."""

    row: Array
    machine: Array
    names: list[str]
    time: Array
    value: Array


def layout_of(table: Table, columns: ReadingColumns) -> Layout:
    if columns.summed:
        return _increments(table, columns.values, columns.machine, columns.time)
    rows, grid = (
        np.arange(len(table)),
        np.array([table.numbers(name, blanks=True) for name in columns.values]),
    )
    if not columns.time:
        if (time := header_numbers(columns.values)) is None:
            raise WearbenchError(
                f"{table.source}: no column is the time, and the headers of the condition hold no rising times. "
                f"Name it with {table.setting('columns.time', 'NAME')}"
            )
        names = table.texts(columns.machine) if columns.machine else [table.place(int(row)) for row in rows]
        return _stacked(grid.T, rows[:, None], time / table.options.time_scale, names)
    (time,) = table.times(columns.time)
    if len(grid) == 1:
        return Layout(rows, *machines_of(table, columns.machine), time, grid[0])
    if columns.machine:
        raise WearbenchError(
            f"{table.source}: beside the machine '{columns.machine}', only one of {_listed(columns.values)} can be "
            f"the condition. Say which with {table.setting('columns.condition', 'NAME')}"
        )
    return _stacked(grid, rows, time, columns.values)


def _stacked(grid: Array, rows: Array, time: Array, names: list[str]) -> Layout:
    """From a `grid` with a line for each machine. Empty cells after a machine's last reading are no gaps."""
    machine = np.indices(grid.shape)[0]
    time, rows = np.broadcast_to(time, grid.shape), np.broadcast_to(rows, grid.shape)
    kept = time <= np.where(np.isnan(grid), -np.inf, time).max(axis=1, keepdims=True)
    return Layout(rows[kept], machine[kept], names, time[kept], grid[kept])


def _increments(table: Table, columns: list[str], machine_column: str | None, clock: str | None) -> Layout:
    """Each column, and each machine in it, is summed from a level of 0 one step before its first row."""
    machine, names = machines_of(table, machine_column)
    times = table.times(clock)[0] if clock else None
    parts: list[tuple[Array, ...]] = []
    for column in columns:
        amounts = table.numbers(column, blanks=True)
        amounts[missing_codes(amounts)] = np.nan
        for own in np.split(np.argsort(machine, kind="stable"), np.cumsum(np.bincount(machine))[:-1]):
            rows = own if times is None else own[np.argsort(times[own], kind="stable")]
            known = ~np.isnan(amounts[rows])
            spans = np.ones(len(rows)) / table.options.time_scale
            if times is not None and len(rows) > 1:
                spans = np.append(np.median(np.diff(times[rows])), np.diff(times[rows]))
            level = np.where(known, np.nancumsum(amounts[rows]), np.nan)
            time = np.append(0.0, np.cumsum(spans * known))  # the time of a missing increment is left out too
            parts.append(
                (np.append(rows[0], rows), np.full(len(time), len(parts)), time, np.append(0.0, level))
            )
    row, unit, time, level = map(np.concatenate, zip(*parts, strict=True))
    return Layout(row, unit, [f"{c} {name}".strip() for c in columns for name in names], time, level)


def _listed(columns: list[str]) -> str:
    if len(columns) > 4:
        return f"the {len(columns)} columns '{columns[0]}' to '{columns[-1]}'"
    return ", ".join(f"'{column}'" for column in columns)

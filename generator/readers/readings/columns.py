"""Which columns of a table could hold a signal of wear, and which way that runs."""

import re
from collections.abc import Iterator
from contextlib import suppress

import numpy as np

from generator.readers.layout import spellings
from generator.readers.table import TIME, Table
from generator.support.arrays import Array
from generator.support.errors import WearbenchError
from generator.support.text import plain_name

PLAIN_SIGNAL = 0.4  # of `strength`
_NINES = (999, 999.25, 999.9, 999.99, 9999, 99999)
_CODES = (*_NINES, *(-code for code in _NINES), -99, -99.9, -32768, 32767, 65535)
# Columns of logs and life data, which can rise with time as wear does.
_OTHER_HEADERS = (
    "cost|start|stop|end|entry|lower|upper|quantity|qty|count|n|number|frequency|rank|seq|index|row|rownames|failures|"
    "failed|censored|suspended|survivors|at risk|cumulative|survival|reliability|median rank|adjusted rank"
)
_NO_SIGNAL = {*map(plain_name, "|".join([*TIME, _OTHER_HEADERS]).split("|"))}


def missing_codes(values: Array) -> Array:
    """Which values are a logger's code for no reading, such as −999, and lie far from all others."""
    coded = np.isin(values, _CODES)
    rest = values[~coded & ~np.isnan(values)]
    if not len(rest):
        return np.zeros(len(values), dtype=bool)
    gap = np.maximum(rest.min() - values, values - rest.max())
    return np.asarray(coded & ((gap > np.ptp(rest) / 2) | ((values < 0) & (rest.min() > values / 10))))


def strength(machine: Array, time: Array, values: Array) -> float:
    """From 0 for scatter to 1 for steady wear. A counter, a flag and a constant of each machine get 0.

    It is the largest of three signs: correlation with time, steps that go one way, and (by half, as the
    weather has it too) the lag-1 autocorrelation, from von Neumann's ratio.
    """
    rows = np.lexsort((time, machine))
    rows = rows[~(np.isnan(values) | missing_codes(values))[rows]]
    machine, time, values = np.unique(machine[rows], return_inverse=True)[1], time[rows], values[rows]
    steps = np.diff(values)[np.diff(machine) == 0]
    if len(steps) < 4 or len(np.unique(values)) < 4 or np.ptp(steps) == 0:
        return 0.0
    t, y = (v - (np.bincount(machine, v) / np.bincount(machine))[machine] for v in (time, values))
    trend = abs(t @ y) / (np.linalg.norm(t) * np.linalg.norm(y) + 1e-300)
    if trend > 1 - 1e-9:
        return 0.0
    one_way = abs(np.sign(steps).sum()) / (np.count_nonzero(steps) + 1)
    autocorrelation = 1 - np.mean(steps**2) / (2 * np.mean(y**2))
    return float(max(trend if trend**2 * len(steps) > 4 else 0.0, one_way, autocorrelation / 2))


def falls_with_wear(machine: Array, time: Array, level: Array) -> bool:
    """For sorted readings. Wear is the many small moves, and maintenance the few large ones the other way.

    Noise hides the direction of single steps, so ever longer ones are tried until it is plain.
    """
    leanings = []
    for lag in 2 ** np.arange(12):
        apart = (machine[lag:] == machine[:-lag]) & (time[lag:] > time[:-lag])
        signs = np.sign(level[lag:] - level[:-lag])[apart]
        moves = max(int(np.count_nonzero(signs)), 1)
        leanings.append(signs.sum() / moves)
        if abs(leanings[-1]) > max(0.2, 3 * np.sqrt(lag / moves) / (1 if lag == 1 else 2)):
            return bool(leanings[-1] < 0)
    if abs(leanings[0]) > 0.3:
        return bool(leanings[0] < 0)
    return bool(np.diff(level)[(np.diff(machine) == 0) & (np.diff(time) > 0)].sum() < 0)


def named_condition(table: Table) -> str | None:
    """`State` is a condition only if it holds numbers, and more than a flag's."""
    if (column := table.find("condition")) or "condition" in table.options.columns:
        return column
    for header in table.headers:
        if "state" in spellings(header) and header != table.find("event") and is_measure(table, header):
            return header
    return None


def is_measure(table: Table, column: str) -> bool:
    return table.holds_numbers(column) and len(set(table.texts(column, blanks=True)) - {""}) > 2


def axes_of(table: Table) -> tuple[str | None, str | None]:
    """The columns of the machine and the time. Without a header, both are guessed among the first three."""
    machine, time = table.find("machine"), table.find("time")
    if table.has_header:
        is_open = time and not machine and "machine" not in table.options.columns
        return _owner(table, str(time)) if is_open else machine, time
    free = [h for h in table.headers[:3] if h not in table.options.columns.values()]
    names = [h for h in free if 1 < len(set(table.texts(h, blanks=True))) <= len(table) / 2]
    for owner in [machine] if "machine" in table.options.columns else [*names, None]:
        for clock in [time] if "time" in table.options.columns else free:
            if (
                clock
                and clock != owner
                and len(table.headers) > 1 + bool(owner)
                and _runs(table, owner, clock)
            ):
                return owner, clock
    return machine, time


def _owner(table: Table, clock: str) -> str | None:
    """Where times recur too often for one machine, the column of names under which each runs on by itself."""
    if 2 * len(set(table.cells(clock))) >= len(table):
        return None
    taken = ("", clock, table.find("event"), table.find("condition"), table.find("increment"))
    sizes = {h: len(set(table.cells(h))) for h in table.headers[:60] if h not in taken}
    for header in sorted((h for h in sizes if 1 < sizes[h] <= len(table) / 3), key=sizes.__getitem__):
        once = len(set(zip(table.cells(header), table.cells(clock), strict=True))) > 0.9 * len(table)
        if once and _runs(table, header, clock):
            return header
    return None


def _runs(table: Table, owner: str | None, clock: str) -> bool:
    """Whether `clock` never goes back within a machine, and starts anew for the next."""
    try:
        machine, (time,) = machines_of(table, owner)[0], table.times(clock)
    except WearbenchError:
        return False
    order = np.argsort(machine, kind="stable")
    moves, within = np.diff(time[order]), np.diff(machine[order]) == 0
    anew = owner is None or (moves[~within] < 0).any()
    return bool(anew and within.any() and (moves[within] >= 0).all() and np.mean(moves[within] > 0) > 0.6)


def machines_of(table: Table, column: str | None) -> tuple[Array, list[str]]:
    if column is None or column == table.find("machine"):
        return table.machines()
    names, machine = np.unique(table.texts(column), return_inverse=True)
    return machine, names.tolist()


def numeric_columns(table: Table, *used: str | None) -> dict[str, Array]:
    return {name: values for name, values in each_numeric(table, *used) if not np.isnan(values).all()}


def each_numeric(table: Table, *used: str | None) -> Iterator[tuple[str, Array]]:
    """The columns that could hold readings, read one at a time."""
    taken = ("", *used, table.find("event"), table.clock_column)
    for header in table.headers:
        if header not in taken and not spellings(header) & _NO_SIGNAL and table.holds_numbers(header):
            with suppress(WearbenchError):  # it is then listed among the columns that are not used
                yield header, table.numbers(header, blanks=True)


def ranked_signals(numbers: dict[str, Array], machine: Array, time: Array) -> list[str]:
    """The columns that move as wear does, the clearest first."""
    scores = {name: strength(machine, time, values) for name, values in numbers.items()}
    return sorted((name for name in scores if scores[name] > PLAIN_SIGNAL), key=lambda name: -scores[name])


def header_numbers(columns: list[str]) -> Array | None:
    """The rising numbers in headers such as `0, 250, 500` or `h0, h250, h500`, if all are named so."""
    found = [re.fullmatch(r"(\D*?)(\d+(?:\.\d+)?)(\D*)", name) for name in columns]
    parts = [match.groups() for match in found if match]
    if len(parts) < max(len(columns), 3) or len({(before, after) for before, _, after in parts}) > 1:
        return None
    time = np.array([float(number) for _, number, _ in parts])
    return time if (np.diff(time) > 0).all() else None


def times_in_header(table: Table, columns: list[str]) -> Array | None:
    """The times, if the headers hold them and the rows trend along them."""
    if (time := header_numbers(columns)) is None:
        return None
    moves = np.diff([table.numbers(name, blanks=True) for name in columns], axis=0)
    trends = abs(np.nansum(np.sign(moves))) > 0.6 * np.sum(np.abs(moves) > 0)
    return time if trends else None


def are_increments(numbers: dict[str, Array]) -> bool:
    """Whether all columns scatter without a trend about like, positive means."""
    rows = np.arange(len(next(iter(numbers.values()))))
    means = [np.nanmean(values) for values in numbers.values()]
    varied = all(len(np.unique(values)) > 2 for values in numbers.values())
    trends = ranked_signals(numbers, np.zeros_like(rows), rows)
    return bool(varied and 2 * len(trends) <= len(numbers) - 1 and 0 < max(means) < 4 * min(means))

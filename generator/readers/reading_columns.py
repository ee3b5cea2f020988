"""Which columns of a table could hold readings, and whether it holds any."""

import re
from collections.abc import Iterator
from contextlib import suppress

import numpy as np

from generator.arrays import Array
from generator.errors import WearbenchError
from generator.readers.layout import plain_name, spellings
from generator.readers.signals import PLAIN_SIGNAL, strength
from generator.readers.table import TIME, Table

# Columns of logs and life data, which can rise with time as wear does.
_OTHER_HEADERS = (
    "cost|start|stop|end|entry|lower|upper|quantity|qty|count|n|number|frequency|rank|seq|index|row|rownames|failures|"
    "failed|censored|suspended|survivors|at risk|cumulative|survival|reliability|median rank|adjusted rank"
)
_NO_SIGNAL = {*map(plain_name, "|".join([*TIME, _OTHER_HEADERS]).split("|"))}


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


def times_in_header(table: Table, columns: list[str]) -> Array | None:
    """The times, if the columns are named as `0, 250, 500` or `h0, h250, h500`, and the rows trend along them."""
    found = [re.fullmatch(r"(\D*?)(\d+(?:\.\d+)?)(\D*)", name) for name in columns]
    parts = [match.groups() for match in found if match]
    if len(parts) < max(len(columns), 3) or len({(before, after) for before, _, after in parts}) > 1:
        return None
    time = np.array([float(number) for _, number, _ in parts])
    moves = np.diff([table.numbers(name, blanks=True) for name in columns], axis=0)
    trends = abs(np.nansum(np.sign(moves))) > 0.6 * np.sum(np.abs(moves) > 0)
    return time / table.options.time_scale if trends and (np.diff(time) > 0).all() else None


def are_increments(numbers: dict[str, Array]) -> bool:
    """Whether all columns scatter without a trend about like, positive means."""
    rows = np.arange(len(next(iter(numbers.values()))))
    means = [np.nanmean(values) for values in numbers.values()]
    varied = all(len(np.unique(values)) > 2 for values in numbers.values())
    trends = ranked_signals(numbers, np.zeros_like(rows), rows)
    return bool(varied and 2 * len(trends) <= len(numbers) - 1 and 0 < max(means) < 4 * min(means))


def looks_like_readings(table: Table) -> bool:
    """Whether the table holds condition readings in any layout, and no log or life data."""
    if table.find("increment") or table.options.columns.get("condition", "none") != "none":
        return True
    if "cost" in table.options.columns or any("cost" in spellings(header) for header in table.headers):
        return False
    condition = named_condition(table)
    try:
        return _moves_as_wear(table, condition)
    except WearbenchError:
        return condition is not None  # whose reader will say what is wrong


def _moves_as_wear(table: Table, condition: str | None) -> bool:
    machine_column, time_column = axes_of(table)
    if condition is None and table.find("event"):
        return False
    if time_column is None:
        numbers = numeric_columns(table, machine_column)
        if condition or len(numbers) < 3:
            return condition is not None and is_measure(table, condition)
        bare = len(numbers) == len(table.headers) and len({re.sub(r"\d", "", name) for name in numbers}) == 1
        return times_in_header(table, list(numbers)) is not None or (bare and are_increments(numbers))
    machine, (time,) = machines_of(table, machine_column)[0], table.times(time_column)
    if machine.max() + 1 == len(table):
        return False
    if condition:
        values = table.numbers(condition, blanks=True)
        fixed = (
            machine.any() and len(np.unique(np.column_stack([machine, values]), axis=0)) == machine.max() + 1
        )
        if fixed or not is_measure(table, condition):
            return False
        labelled_lives = machine_column is None and table.find("event") is not None
        return not labelled_lives or strength(machine, time, values) > 0.6
    # Failure times fall anywhere, and a covariate may follow them. Inspections keep to a schedule.
    gaps = np.diff(time[np.lexsort((time, machine))])
    scheduled = np.mean(np.abs(gaps - np.median(gaps)) <= 0.15 * np.median(gaps)) > 0.5
    least, columns = PLAIN_SIGNAL if scheduled else 0.9, each_numeric(table, machine_column, time_column)
    return any(strength(machine, time, values) > least for _, values in columns)

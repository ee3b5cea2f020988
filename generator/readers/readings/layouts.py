"""The layouts that readings come in, each brought to one value for a machine and a time."""

from dataclasses import dataclass, field

import numpy as np

from generator.readers.readings.columns import (
    are_increments,
    axes_of,
    machines_of,
    missing_codes,
    named_condition,
    numeric_columns,
    ranked_signals,
    times_in_header,
)
from generator.readers.table import Table
from generator.support.arrays import Array


@dataclass(frozen=True)
class Layout:
    """A `value` for each cell that should hold a reading, NaN where it is empty. `row` is its place in the table.

    `words` say which column is what, `columns` are all that were used, and `guesses` deserve a warning.
    """

    row: Array
    machine: Array
    names: list[str]
    time: Array
    value: Array
    columns: list[str]
    words: str
    guesses: list[str] = field(default_factory=list)


def layout_of(table: Table) -> Layout:
    machine_column, time_column = axes_of(table)
    condition = named_condition(table)
    if column := table.find("increment") if condition is None else None:
        return _increments(table, [column], machine_column, time_column)
    if time_column is None:
        return _without_time(table, condition, machine_column)
    machine, names = machines_of(table, machine_column)
    (time,) = table.times(time_column)
    guesses = []
    if condition is None:
        numbers = numeric_columns(table, machine_column, time_column)
        signals = ranked_signals(numbers, machine, time)
        if machine_column is None and _alike([numbers[name] for name in signals], time):
            return _wide(table, {name: numbers[name] for name in numbers if name in signals}, time_column)
        condition, guess = _choose(table, numbers, signals, machine_column, time_column)
        guesses.append(guess)
    roles = {"machine": machine_column, "time": time_column, "condition": condition}
    words = ", ".join(f"'{column}' is the {role}" for role, column in roles.items() if column)
    if table.has_header and machine_column and not table.find("machine"):
        guesses.append(
            f"'{machine_column}' is taken as the machine, since the times start anew under each of its names. "
            f"To take another: {table.setting('columns.machine', 'NAME')}"
        )
    elif any(column and role != "condition" and not table.find(role) for role, column in roles.items()):
        guesses.insert(
            0,
            f"there is no header, so the columns go by position and their roles are guessed: {words}. "
            f"To change one: {table.setting('columns.time', 'NUMBER')}",
        )
    value, used = table.numbers(condition, blanks=True), [column for column in roles.values() if column]
    return Layout(np.arange(len(table)), machine, names, time, value, used, words, [*filter(None, guesses)])


def _choose(
    table: Table, numbers: dict[str, Array], signals: list[str], *axes: str | None
) -> tuple[str, str]:
    """The condition, and what to say about that choice."""
    taken = (*axes, table.find("event"))
    others = [header for header in table.headers if header and header not in taken]
    if len(others) == 1 and table.holds_numbers(others[0]):
        return others[0], f"the column '{others[0]}' is taken as the condition" if table.has_header else ""
    if not signals or "condition" in table.options.columns:
        return table.need("condition"), ""
    following = f" Next come {', '.join(repr(name) for name in signals[1:4])}." if signals[1:] else ""
    return signals[0], (
        f"of {len(numbers)} columns of numbers, '{signals[0]}' shows wear most clearly, and is taken as the "
        f"condition.{following} To take another: {table.setting('columns.condition', 'NAME')}"
    )


def _alike(columns: list[Array], time: Array) -> bool:
    """Whether these could be one quantity on several units: they start together and cover like ranges."""
    if len(columns) < 2:
        return False
    paths = [v[~np.isnan(v) & ~missing_codes(v)] for v in (values[np.argsort(time)] for values in columns)]
    starts, ranges = np.array([path[0] for path in paths]), np.array([np.ptp(path) for path in paths])
    one_way = len({path.mean() > path[0] for path in paths}) == 1
    return bool(one_way and np.ptp(starts) < ranges.max() and ranges.max() < 10 * ranges.min())


def _stacked(
    grid: Array, rows: Array, time: Array, names: list[str], columns: list[str], words: str
) -> Layout:
    """From a `grid` with a line for each machine. Empty cells after a machine's last reading are no gaps."""
    machine = np.indices(grid.shape)[0]
    time, rows = np.broadcast_to(time, grid.shape), np.broadcast_to(rows, grid.shape)
    kept = time <= np.where(np.isnan(grid), -np.inf, time).max(axis=1, keepdims=True)
    return Layout(rows[kept], machine[kept], names, time[kept], grid[kept], columns, words)


def _wide(table: Table, units: dict[str, Array], time_column: str) -> Layout:
    words = f"'{time_column}' is the time, and each of {_listed(list(units))} is a machine"
    words += f" (if they are sensors of one, choose with {table.setting('columns.condition', 'NAME')})"
    grid, (time,) = np.array(list(units.values())), table.times(time_column)
    return _stacked(grid, np.arange(len(table)), time, list(units), [time_column, *units], words)


def _without_time(table: Table, condition: str | None, machine_column: str | None) -> Layout:
    """A row for each machine, or a bare table of increments."""
    numbers = numeric_columns(table, machine_column)
    columns, rows = list(numbers), np.arange(len(table))
    if condition is None and (time := times_in_header(table, columns)) is not None:
        names = table.texts(machine_column) if machine_column else [table.place(int(row)) for row in rows]
        words = f"each row is a machine, and {_listed(columns)} are the times"
        used = [*columns, *filter(None, [machine_column])]
        return _stacked(np.array(list(numbers.values())).T, rows[:, None], time, names, used, words)
    bare = columns and len(columns) + bool(machine_column) == len([*filter(None, table.headers)])
    if condition or not bare or not are_increments(numbers):
        table.need("time")
    layout = _increments(table, columns, machine_column, None)
    layout.guesses.append(
        "there is no time column and the numbers show no trend, so each is taken as the wear in one step. If "
        f"not, name the columns, as in {table.setting('columns.time', 'NAME')}"
    )
    return layout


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
    words = f"the numbers in {_listed(columns)} are increments, summed from 0"
    words += f" over the time '{clock}'" if clock else ", and a row is one unit of time"
    used = [*columns, *filter(None, [machine_column, clock])]
    return Layout(
        row, unit, [f"{c} {name}".strip() for c in columns for name in names], time, level, used, words
    )


def _listed(columns: list[str]) -> str:
    if len(columns) > 4:
        return f"the {len(columns)} columns '{columns[0]}' to '{columns[-1]}'"
    return ", ".join(f"'{column}'" for column in columns)

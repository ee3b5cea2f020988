"""Guessing which column of readings has which role. Each doubtful guess gives a warning.

A warning names an unused column that moves as wear does.
"""

import re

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
from generator.readers.readings.layouts import ReadingColumns
from generator.readers.table import Table
from generator.support.arrays import Array

_UNMEASURED = re.compile(r"(?<![a-z])(latent|true)(?![a-z])", re.I)


def guess_columns(table: Table, *, wary: bool = False) -> ReadingColumns:
    """With `wary`, a second clock or a latent level is the last choice of signal, and any rival is named.

    A config's file is read without that, as stored datasets have it.
    """
    machine_column, time_column = axes_of(table)
    condition = named_condition(table)
    if column := table.find("increment") if condition is None else None:
        return ReadingColumns(machine_column, time_column, [column], summed=True)
    if time_column is None:
        return _without_time(table, condition, machine_column)
    machine, (time,) = machines_of(table, machine_column)[0], table.times(time_column)
    if condition is None or (wary and "condition" not in table.options.columns):
        numbers = numeric_columns(table, machine_column, time_column, condition)
        signals = ranked_signals(numbers, machine, time)
        if not (condition or machine_column) and _alike([numbers[name] for name in signals], time):
            return ReadingColumns(None, time_column, [name for name in numbers if name in signals])
        unlikely = [
            name
            for name in signals
            if wary and (_UNMEASURED.search(name) or _is_clock(numbers[name], machine, time))
        ]
        likely = [name for name in signals if name not in unlikely]
        if condition is None:
            condition = _choose(table, numbers, likely + unlikely, machine_column, time_column)
        elif likely:
            table.warn_once(
                f"'{condition}' is taken as the condition, but the unused '{likely[0]}' moves as wear does too. "
                f"To take that: {table.setting('columns.condition', likely[0])}"
            )
    columns = ReadingColumns(machine_column, time_column, [condition])
    if table.has_header and machine_column and not table.find("machine"):
        table.warn_once(
            f"'{machine_column}' is taken as the machine, since the times start anew under each of its names. "
            f"To take another: {table.setting('columns.machine', 'NAME')}"
        )
    elif not table.find("time") or (machine_column and not table.find("machine")):
        table.warn_once(
            f"there is no header, so the columns go by position and their roles are guessed: {columns.words}. "
            f"To change one: {table.setting('columns.time', 'NUMBER')}"
        )
    return columns


def _is_clock(values: Array, machine: Array, time: Array) -> bool:
    """Whether a column keeps step with the time at one rate for all machines, as an odometer does."""
    known = ~np.isnan(values)
    own = np.unique(machine[known], return_inverse=True)[1]
    t, y = (v - (np.bincount(own, v) / np.bincount(own))[own] for v in (time[known], values[known]))
    return bool(own.any() and t @ y > 0.999 * np.linalg.norm(t) * np.linalg.norm(y))


def _choose(table: Table, numbers: dict[str, Array], signals: list[str], *axes: str | None) -> str:
    taken = (*axes, table.find("event"))
    others = [header for header in table.headers if header and header not in taken]
    if len(others) == 1 and table.holds_numbers(others[0]):
        if table.has_header:
            table.warn_once(f"the column '{others[0]}' is taken as the condition")
        return others[0]
    if not signals or "condition" in table.options.columns:
        return table.need("condition")
    following = f" Next come {', '.join(repr(name) for name in signals[1:4])}." if signals[1:] else ""
    table.warn_once(
        f"of {len(numbers)} columns of numbers, '{signals[0]}' shows wear most clearly, and is taken as the "
        f"condition.{following} To take another: {table.setting('columns.condition', 'NAME')}"
    )
    return signals[0]


def _alike(columns: list[Array], time: Array) -> bool:
    """Whether these could be one quantity on several units: they start together and cover like ranges."""
    if len(columns) < 2:
        return False
    paths = [v[~np.isnan(v) & ~missing_codes(v)] for v in (values[np.argsort(time)] for values in columns)]
    starts, ranges = np.array([path[0] for path in paths]), np.array([np.ptp(path) for path in paths])
    one_way = len({path.mean() > path[0] for path in paths}) == 1
    return bool(one_way and np.ptp(starts) < ranges.max() and ranges.max() < 10 * ranges.min())


def _without_time(table: Table, condition: str | None, machine_column: str | None) -> ReadingColumns:
    """A row for each machine, or a bare table of increments."""
    numbers = numeric_columns(table, machine_column)
    columns = list(numbers)
    if condition is None and times_in_header(table, columns) is not None:
        return ReadingColumns(machine_column, None, columns)
    bare = columns and len(columns) + bool(machine_column) == len([*filter(None, table.headers)])
    if condition or not bare or not are_increments(numbers):
        table.need("time")
    table.warn_once(
        "there is no time column and the numbers show no trend, so each is taken as the wear in one step. If "
        f"not, name the columns, as in {table.setting('columns.time', 'NAME')}"
    )
    return ReadingColumns(machine_column, None, columns, summed=True)

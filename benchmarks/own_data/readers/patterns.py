"""Patterns in headers and rows that tell logs, life data and readings apart."""

import re
from collections.abc import Sequence

import numpy as np

from generator.readers.layout import spellings
from generator.readers.readings.columns import (
    PLAIN_SIGNAL,
    are_increments,
    axes_of,
    each_numeric,
    is_measure,
    machines_of,
    named_condition,
    numeric_columns,
    strength,
    times_in_header,
)
from generator.readers.table import Table
from generator.support.arrays import Array
from generator.support.errors import WearbenchError
from generator.support.text import plain_name

_ROW_NUMBERS = re.compile(r"row(names?|no|num|number|id)?|unnamed0|index|obs")


def is_row_index(table: Table, header: str) -> bool:
    """Whether a column is the row numbers that R or pandas writes."""
    return bool(_ROW_NUMBERS.fullmatch(plain_name(header))) and len(set(table.cells(header))) == len(table)


def numbered_pair(headers: Sequence[str]) -> tuple[str, str] | None:
    """Two times such as `day1` and `day2`, with no third."""
    named = {plain_name(header): header for header in headers}
    for stem in ("time", "t", "age", "day", "days", "hour", "hours", "week", "month", "year", "cycle"):
        if {f"{stem}{n}" for n in range(4)} & named.keys() == {f"{stem}1", f"{stem}2"}:
            return named[f"{stem}1"], named[f"{stem}2"]
    return None


def are_chained(labels: Sequence[str], start: Array, stop: Array) -> bool:
    """Whether under each name the rows never overlap, and mostly start where the one before stops."""
    names = np.array(labels)
    order = np.lexsort((stop, start, names))
    gaps = (start[order][1:] - stop[order][:-1])[names[order][1:] == names[order][:-1]]
    return bool(len(gaps) and (gaps >= 0).all() and np.mean(gaps == 0) > 0.5)


def end_once(labels: Sequence[str], ends: Array, time: Array) -> bool:
    """Whether each name has one of the rows that `ends` marks, at its latest time."""
    names = np.array(labels)
    order = np.lexsort((ends, time, names))
    return bool((np.append(names[order][1:] != names[order][:-1], True) == ends[order]).all())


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

"""Life data: a row for each unit or life, or for a group of equal ones."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from benchmarks.numerics.life_distributions import Lives
from benchmarks.own_data.readers.lives.checks import warn_of_misreading
from benchmarks.own_data.readers.lives.columns import LifeColumns, life_columns, precedes_time
from benchmarks.own_data.readers.lives.signs import label_of_stopped
from benchmarks.own_data.readers.lives.states import states_of
from generator.readers import values
from generator.readers.grid import first_true
from generator.readers.table import Table
from generator.support.arrays import Array
from generator.support.errors import WearbenchError, warn

_OPEN = re.compile(r"[-+]?(inf|infinity|∞)|\*", re.IGNORECASE)


@dataclass(frozen=True)
class LifeData(Lives):
    """The lives in a user's table.

    Attributes:
        row: Each one's place in the table.
        notes: First how the file was read, and then what was assumed or left out.
        time_unit: Empty if the file does not say.
    """

    row: Array
    columns: LifeColumns
    notes: list[str]
    time_unit: str = ""

    def __getitem__(self, kept: Array) -> "LifeData":
        arrays = ("lower", "upper", "entry", "count", "row")
        return replace(self, **{name: getattr(self, name)[kept] for name in arrays})


class _Rewritten(Table):
    """A table with other cells in one column, which are then read and refused as the table's own would be."""

    def __init__(self, table: Table, column: str, cells: list[Any]) -> None:
        vars(self).update(vars(table))
        self._column, self._cells = column, cells

    def cells(self, column: str) -> list[Any]:
        return self._cells if column == self._column else super().cells(column)


def life_data_of(table: Table, labels: Mapping[str, str], observed_until: str | None = None) -> LifeData:
    """`labels` say what the state column's labels mean. `observed_until` ends the lives with no removal date."""
    columns, notes = life_columns(table), list[str]()
    state, coding = None, ""
    if columns.state:
        stopped = label_of_stopped(table, columns)
        state, coding = states_of(table, columns.state, labels, bounded=bool(columns.upper), stopped=stopped)
    elif labels and not columns.failed:
        raise WearbenchError(
            f"{table.source}: no column says which lives failed. Name it with {table.setting('columns.event', 'NAME')}"
        )
    if observed_until and not columns.removed:
        warn(f"{table.source}: has no removal dates, so {table.setting('observed_until', '')}has no effect")
    if columns.lower and columns.upper:
        lower, upper = _between(table, columns.lower, columns.upper, state, notes)
        column = columns.lower
        where = f"Each life ends between '{columns.lower}' and '{columns.upper}'"
    elif columns.installed and columns.removed:
        time, working = _served(table, columns.installed, columns.removed, state, observed_until)
        lower, upper = _at(table, time, np.where(working, "end", "failure") if state is None else state)
        column = columns.installed
        unit = f", in {table.options.time_unit}" if table.holds_dates(columns.installed) else ""
        where = f"Each life runs from '{columns.installed}' to '{columns.removed}'{unit}"
        coding = coding or "every removal is a failure"
    else:
        column = _time_column(table, columns)
        time, marked = _marked_times(table, column)
        lower, upper = _at(table, time, np.where(marked, "end", "failure" if state is None else state))
        where = f"Each life's length is in '{column}'"
        if marked.any():
            coding = f"{coding}; a + means still working".lstrip("; ")
        elif not coding and not columns.failed:
            coding = "no column marks censoring, so each is a failure"
    if columns.truncation:
        sides = [text.casefold() for text in table.texts(columns.truncation, blanks=True)]
        if (row := first_true([side not in ("left", "l", "") for side in sides])) is not None:
            raise table.error(
                row, f"'{columns.truncation}' is not Left, and only ages at entry can be fitted"
            )
    entry = np.zeros(len(table))
    if columns.entry:
        entry = np.nan_to_num(table.numbers(columns.entry, blanks=True)) / table.options.time_scale
    count = _counts_in(table, columns.count) if columns.count else np.ones(len(table), dtype=int)
    data = LifeData(lower, upper, entry, count, np.arange(len(table)), columns, notes)
    if columns.failed:
        data = _with_survivors(data, *_grouped_counts(table, columns, labels, lower, upper))
    data = replace(_usable(table, data), time_unit=table.unit_of_times(column))
    roles = [
        columns.count and f"'{columns.count}' counts the units in a row",
        columns.failed
        and f"'{columns.failed}' and '{columns.survived or columns.total}' count the units in a row",
        columns.entry and f"'{columns.entry}' is the age at which observation began",
    ]
    notes.insert(
        0, f"Read as life data: {_census(data)}. {'; '.join(filter(None, [where, coding, *roles]))}."
    )
    warn_of_misreading(table, columns, data.row, data.last_seen, data.failed, data.count, notes)
    return data


def _time_column(table: Table, columns: LifeColumns) -> str:
    if columns.time and not table.holds_dates(columns.time):
        return columns.time
    raise WearbenchError(
        f"{table.source}: no column is recognised as the length of a life; there are: "
        f"{', '.join(header[:40] for header in table.headers[:20] if header)}. Name a column of numbers with "
        f"{table.setting('columns.time', 'NAME')}, or two of dates with "
        f"{table.setting('columns.installed', 'NAME')} {table.setting('columns.removed', 'NAME')}"
    )


def _marked_times(table: Table, column: str) -> tuple[Array, Array]:
    """The times, and which are written as `500+`."""
    cells = table.cells(column)
    marked = [isinstance(cell, str) and len(cell) > 1 and cell.endswith("+") for cell in cells]
    bare = [cell[:-1].strip() if mark else cell for cell, mark in zip(cells, marked, strict=True)]
    return _Rewritten(table, column, bare).times(column)[0], np.array(marked)


def _at(table: Table, time: Array, state: Array) -> tuple[Array, Array]:
    if (row := first_true(state == "interval")) is not None:
        raise table.error(
            row,
            "failed within an interval, which needs two times. Name their columns with "
            f"{table.setting('columns.lower', 'NAME')} {table.setting('columns.upper', 'NAME')}",
        )
    return np.where(state == "left", 0.0, time), np.where(state == "end", np.inf, time)


def _bound(table: Table, column: str) -> Array:
    """NaN where the interval is open."""
    cells = ["" if _OPEN.fullmatch(str(cell)) else cell for cell in table.cells(column)]
    return _Rewritten(table, column, cells).numbers(column, blanks=True) / table.options.time_scale


def _between(
    table: Table, first: str, second: str, state: Array | None, notes: list[str]
) -> tuple[Array, Array]:
    low, high = _bound(table, first), _bound(table, second)
    if (row := first_true(np.isnan(low) & np.isnan(high))) is not None:
        raise table.error(
            row, f"neither '{first}' nor '{second}' has a value. Fill one in, or remove the row."
        )
    if state is None:
        return np.nan_to_num(low), np.where(np.isnan(high), np.inf, high)
    if second.lower() == "time2" and (high[state != "interval"] == 1 / table.options.time_scale).all():
        high = np.where(state == "interval", high, np.nan)  # R fills the unused second time with 1
    latest, spans, ended = np.fmax(low, high), high > low, state == "end"
    # As in lifelines, "not observed" may cover every kind of censoring, and then the bounds say which.
    if (ended & spans).any() and ((ended & np.isnan(high)).any() or (high == low)[~ended].all()):
        notes.append(f"A censored row with '{first}' below a finite '{second}' is a failure between the two.")
        state = np.where(ended & spans, "interval", state)
    elif (ended & spans).any():
        notes.append(f"A censored row counts as working up to its '{second}'.")
    if (row := first_true((state == "interval") & (np.isnan(high) | (high == low)))) is not None:
        raise table.error(
            row,
            f"is marked as a failure within an interval, but has no '{second}' above its '{first}'. If the mark "
            f"means something else, say what with {table.setting('events.LABEL', 'KIND')}",
        )
    lower = np.where((state == "end") | np.isnan(high), latest, np.nan_to_num(low))
    if precedes_time(first) and (first != "time_lower" or second == "time"):
        lower = np.where(np.isnan(low), latest, lower)
    upper = np.where(state == "end", np.inf, np.where(np.isnan(high), low, high))
    return np.where(state == "left", 0.0, lower), np.where(state == "left", latest, upper)


def _served(
    table: Table, installed: str, removed: str, state: Array | None, until: str | None
) -> tuple[Array, Array]:
    """The time in service, and which units have no removal date."""
    starts, ends = table.cells(installed), table.cells(removed)
    working = np.array([values.is_missing(cell) for cell in ends])
    if state is not None and (row := first_true(working & (state != "end"))) is not None:
        raise table.error(row, f"has failed, but '{removed}' has no value. Fill it in, or remove the row.")
    if until and not (values.looks_like_date(until) if table.holds_dates(installed) else until.isdecimal()):
        raise WearbenchError(
            f"observed_until: must be written as the dates in '{installed}' are, got '{until}'"
        )
    filled = [
        (until or start) if open_ else end for start, end, open_ in zip(starts, ends, working, strict=True)
    ]
    start, end = _Rewritten(table, removed, filled).times(installed, removed)
    if working.any() and not until:
        warn(
            f"{table.source}: {working.sum():,} unit(s) have no '{removed}', and count as working up to the file's "
            f"latest date, {str(filled[end.argmax()])[:10]}. If they were seen later, lives come out too short: "
            f"give {table.setting('observed_until', 'DATE')}"
        )
        end = np.where(working, end.max(), end)
    if (row := first_true(end < start)) is not None:
        what = "the end of observation" if working[row] else f"'{removed}'"
        raise table.error(row, f"{what} lies before '{installed}'")
    return end - start, working


def _counts_in(table: Table, column: str) -> Array:
    count = table.numbers(column)
    if (row := first_true((count < 0) | (count % 1 != 0) | (count > 1e12))) is not None:
        raise table.error(
            row,
            f"'{column}' is {count[row]:g}, but a count must be a whole number from 0. If it is no count of units, "
            f"give {table.setting('columns.count', 'none')}",
        )
    return count.astype(int)


def _grouped_counts(
    table: Table, columns: LifeColumns, labels: Mapping[str, str], lower: Array, upper: Array
) -> tuple[Array, Array, Array]:
    """For each row: the age after which its failures came, their number, and the units last seen working in it."""
    header = str(columns.failed)
    failed, said = _counts_in(table, header), _said(table, header, labels)
    if columns.survived:
        if not (said or columns.upper or re.search("cens|susp", columns.survived.lower())):
            warn(
                f"{table.source}: the units under '{header}' are taken to fail at their row's age. If they were "
                f"inspected once and found to have failed by then, give {table.setting(f'events.{header}', 'left')}"
            )
        return lower * (said != "left"), failed, _counts_in(table, columns.survived)
    total = str(columns.total)
    survived = _counts_in(table, total) - failed
    if (row := first_true(survived < 0)) is not None:
        raise table.error(row, f"'{header}' is above '{total}', which must count the failed units too")
    leaving = survived - np.append((survived + failed)[1:], 0)
    is_one_group = len(table) > 2 and (np.diff(upper) > 0).all() and (leaving >= 0).all()
    if is_one_group and said != "left":
        exact = bool(columns.upper) or said == "failure" or "inspect" not in total.lower()
        warn(
            f"{table.source}: '{total}' is taken to follow one group of units as it shrinks, and '{header}' to count "
            f"those that failed {'in their row' if exact else 'since the row before'}. If each row has units of "
            f"its own, inspected once, give {table.setting(f'events.{header}', 'left')}"
        )
        return lower if exact else np.append(0.0, upper[:-1]), failed, leaving
    if "risk" in total.lower() and not said:
        raise WearbenchError(
            f"{table.source}: '{total}' does not follow one group as it shrinks. Give each group a file of its own, "
            "in order of age, or replace that column with one named 'censored' that counts the units which left."
        )
    if not (said or columns.upper):
        warn(
            f"{table.source}: each row is taken as '{total}' units of its own, inspected once, of which '{header}' "
            f"had failed by that age. If they failed at that very age, give "
            f"{table.setting(f'events.{header}', 'failure')}. If rows repeat the same units, list each failure once."
        )
    return lower * (said == "failure" or bool(columns.upper and not said)), failed, survived


def _said(table: Table, header: str, labels: Mapping[str, str]) -> str | None:
    """Whether the user says that the failures came at the row's age (`failure`) or before it (`left`)."""
    said = {label.casefold(): state for label, state in labels.items()}
    if said not in ({}, {header.casefold(): "left"}, {header.casefold(): "failure"}):
        option = table.setting(f"events.{header}", "left")
        raise WearbenchError(f"{table.source}: has counts and no labels, so the only one to give is {option}")
    return said.get(header.casefold())


def _with_survivors(data: LifeData, lower: Array, failed: Array, survived: Array) -> LifeData:
    """Each row twice: for the units that failed in it, and for those that were last seen working at its end."""
    both = data[np.tile(data.row, 2)]
    return replace(
        both,
        lower=np.append(lower, data.last_seen),
        upper=np.append(data.upper, np.full(len(failed), np.inf)),
        count=np.append(failed, survived),
    )[np.append(failed, survived) > 0]


def _usable(table: Table, data: LifeData) -> LifeData:
    """Refuses impossible lives, and leaves out those that no likelihood can use."""
    for wrong, problem in (
        (np.minimum(data.lower, np.minimum(data.upper, data.entry)) < 0, "an age is below 0"),
        (data.lower > data.upper, f"'{data.columns.lower}' lies above '{data.columns.upper}'"),
        (
            data.entry > data.last_seen,
            f"the life ends before its age at entry, '{data.columns.entry}'. Both must be ages of the unit. If "
            f"that column is something else, give {table.setting('columns.entry', 'none')}",
        ),
    ):
        if (place := first_true(wrong)) is not None:
            raise table.error(data.row[place], problem)
    if empty := int((data.count == 0).sum()):
        data.notes.append(f"{empty:,} row(s) count no unit, and add nothing.")
    instant = (data.last_seen == data.entry) & (data.count > 0)
    for lost, what in ((instant & data.failed, "failed"), (instant & ~data.failed, "were last seen")):
        if lost.any():
            places = ", ".join(table.place(row) for row in data.row[lost][:5])
            text = f"{data.count[lost].sum():,} unit(s) {what} after no time in service, and are left out ({places})"
            if what == "failed":
                warn(f"{table.source}: {text}. The fit is for units that survive their start.")
            else:
                data.notes.append(f"{text}.")
    data = data[~instant & (data.count > 0)]
    if data.failures < 2:
        coding = f" Check the labels in '{data.columns.state}'; {table.setting('events.LABEL', 'failure')} sets one."
        raise WearbenchError(
            f"{table.source}: has fewer than two failures, so there is nothing to fit."
            + (coding if data.columns.state else "")
        )
    return replace(data, lower=np.maximum(data.lower, data.entry))


def _census(data: LifeData) -> str:
    inexact = data.failed & ~data.exact
    parts = {
        "failed": data.exact,
        "failed before a known age": inexact & (data.lower == 0),
        "failed within an interval": inexact & (data.lower > 0),
        "still working": ~data.failed,
    }
    listed = ", ".join(f"{data.count[part].sum():,} {name}" for name, part in parts.items() if part.any())
    return f"{data.count.sum():,} lives ({listed})"

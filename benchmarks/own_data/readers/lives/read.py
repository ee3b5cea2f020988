"""Applying a mapping to life data: a row for each unit or life, or for a group of equal ones."""

import re
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from benchmarks.numerics.life_distributions import Lives
from benchmarks.own_data.mapping import LifeChoices, Mapping
from benchmarks.own_data.readers.lives.columns import LifeColumns, plain_times
from benchmarks.own_data.readers.lives.states import states_of
from generator.readers import values
from generator.readers.grid import first_true
from generator.readers.table import Table
from generator.support.arrays import Array
from generator.support.errors import WearbenchError

LATEST = "latest"  # as `observed_until`: the latest date in the file
_FILL_IN = "Fill it in: without the units that still work, lives come out too short."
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


def life_data_of(table: Table, mapping: Mapping) -> LifeData:
    """Also fills in the mapping's counts."""
    columns, choices, notes = LifeColumns.of(mapping), mapping.lives, list(mapping.notes)
    _refuse_clashes(table, columns, mapping)
    state, coding = states_of(table, columns.state, mapping.labels) if columns.state else (None, "")
    rows = np.arange(len(table))
    if columns.failure_time and columns.survivor_time:
        column, both = columns.failure_time, (columns.failure_time, columns.survivor_time)
        time = np.concatenate([table.numbers(own, blanks=True) for own in both]) / table.options.time_scale
        filled = np.flatnonzero(~np.isnan(time))
        rows = filled % len(table)
        if (row := first_true(np.bincount(rows, minlength=len(table)) == 0)) is not None:
            raise table.error(row, f"neither '{both[0]}' nor '{both[1]}' has a value. {_FILL_IN}")
        lower, upper = _at(table, time[filled], np.where(filled < len(table), "failure", "end"))
        where = f"The ages of failed units are in '{both[0]}', and those of working ones in '{both[1]}'"
    elif columns.lower and columns.upper:
        lower, upper = _between(table, columns.lower, columns.upper, state, choices, notes)
        column = columns.lower
        where = f"Each life ends between '{columns.lower}' and '{columns.upper}'"
    elif columns.installed and columns.removed:
        time, working = _served(table, columns.installed, columns.removed, state, choices.observed_until)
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
    data = LifeData(lower, upper, entry[rows], count[rows], rows, columns, notes)
    if columns.failed:
        data = _with_survivors(data, *_grouped_counts(table, columns, choices, lower, upper))
    if choices.last_row:
        data = _last_rows(table, data)
    data = replace(_usable(table, data), time_unit=table.unit_of_times(column))
    roles = [
        columns.count and f"'{columns.count}' counts the units in a row",
        columns.failed
        and (
            f"'{columns.failed}' and '{rest}' count the units in a row"
            if (rest := columns.survived or columns.inspected or columns.at_risk)
            else f"'{columns.failed}' counts the failures among {choices.at_risk:,} units"
        ),
        f"only the last row of each '{columns.machine}' counts" if choices.last_row else None,
        columns.entry and f"'{columns.entry}' is the age at which observation began",
    ]
    notes.insert(
        0, f"Read as life data: {_census(data)}. {'; '.join(filter(None, [where, coding, *roles]))}."
    )
    units = int(data.count.sum())
    mapping.counts.update(units=units, failures=int(data.failures), survivors=units - int(data.failures))
    return data


def _refuse_clashes(table: Table, columns: LifeColumns, mapping: Mapping) -> None:
    """A role or choice that would go unused is a mistake in the mapping."""
    choices, roles = mapping.lives, {role for role, header in columns.by_role.items() if header}
    ages = [{"time"}, {"lower", "upper"}, {"installed", "removed"}, {"failure_time", "survivor_time"}]
    if (given := roles & set().union(*ages)) and given not in ages:
        problem = (
            "a life's length needs one of: time; lower and upper; installed and removed; failure_time and "
            f"survivor_time. There are: {', '.join(sorted(given))}"
        )
    elif len(given := roles & {"event", "failed", "failure_time"}) > 1:
        problem = f"only one of the roles {' and '.join(sorted(given))} can say which lives failed"
    elif not columns.failed and (choices.at_risk or roles & {"survived", "inspected", "at_risk"}):
        problem = f"no column counts the failures. Name it with {table.setting('columns.failed', 'NAME')}"
    elif choices.at_risk and roles & {"survived", "inspected", "at_risk"}:
        problem = "the mapping has at_risk, though a column counts the working units. Keep one of them."
    elif mapping.labels and not columns.state:
        problem = "the mapping has labels, but no column has the role event. For counts, set failed_when."
    elif choices.last_row and (not columns.machine or columns.failed):
        problem = "last_row needs a column with the role machine, and none with the role failed"
    else:
        return
    raise WearbenchError(f"{table.source}: {problem}")


def _time_column(table: Table, columns: LifeColumns) -> str:
    column = columns.time
    blanks = (
        [row for row, cell in enumerate(table.cells(column)) if values.is_missing(cell)] if column else []
    )
    if column and not blanks and not table.holds_dates(column):
        return column
    numbers = {h: plain_times(table, h) for h in columns.others(table) if table.holds_numbers(h)}
    full = [table.setting("columns.time", h) for h, own in numbers.items() if (own >= 0).all()]
    others = f" These have a number in every row: {' or '.join(full[:8])}" if full else ""
    if blanks:
        for header, own in numbers.items():
            if np.flatnonzero(~np.isnan(own)).tolist() == blanks:
                others += (
                    f" If '{header}' has the other units' ages, give both columns a role, as in "
                    f"{table.setting('columns.failure_time', str(column))} "
                    f"{table.setting('columns.survivor_time', header)}"
                )
        raise table.error(
            blanks[0],
            f"'{column}' has no value, in {len(blanks):,} of {len(table):,} rows. {_FILL_IN} Or take the age from "
            f"another column.{others}",
        )
    raise WearbenchError(
        f"{table.source}: no column is recognised as the length of a life; there are: "
        f"{', '.join(header[:40] for header in table.headers[:20] if header)}. Name a column of numbers with "
        f"{table.setting('columns.time', 'NAME')}, or two of dates with "
        f"{table.setting('columns.installed', 'NAME')} {table.setting('columns.removed', 'NAME')}.{others}"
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
    table: Table, first: str, second: str, state: Array | None, choices: LifeChoices, notes: list[str]
) -> tuple[Array, Array]:
    low, high = _bound(table, first), _bound(table, second)
    if (row := first_true(np.isnan(low) & np.isnan(high))) is not None:
        raise table.error(row, f"neither '{first}' nor '{second}' has a value. {_FILL_IN}")
    if state is None:
        return np.where(np.isnan(low), high if choices.blank_lower == "exact" else 0.0, low), np.where(
            np.isnan(high), np.inf, high
        )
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
    if choices.blank_lower == "exact":
        lower = np.where(np.isnan(low), latest, lower)
    upper = np.where(state == "end", np.inf, np.where(np.isnan(high), low, high))
    return np.where(state == "left", 0.0, lower), np.where(state == "left", latest, upper)


def _served(
    table: Table, installed: str, removed: str, state: Array | None, until: str | None
) -> tuple[Array, Array]:
    """The time in service, and which units have no removal date."""
    working = np.array([values.is_missing(cell) for cell in table.cells(removed)])
    if state is not None and (row := first_true(working & (state != "end"))) is not None:
        raise table.error(row, f"has failed, but '{removed}' has no value. Fill it in.")
    if working.any() and not until:
        raise table.error(
            int(working.argmax()),
            f"'{removed}' has no value. Say until when such units worked: {table.setting('observed_until', 'DATE')}",
        )
    until = None if until == LATEST else until
    if until and not (values.looks_like_date(until) if table.holds_dates(installed) else until.isdecimal()):
        raise WearbenchError(
            f"observed_until: must be written as the dates in '{installed}' are, got '{until}'"
        )
    start, end, _ = service_dates(table, installed, removed, until)
    if working.any() and not until:
        end = np.where(working, end.max(), end)
    if (row := first_true(end < start)) is not None:
        what = "the end of observation" if working[row] else f"'{removed}'"
        raise table.error(row, f"{what} lies before '{installed}'")
    return end - start, working


def service_dates(table: Table, installed: str, removed: str, until: str | None) -> tuple[Array, Array, str]:
    """Each start and end, and the latest date as written. A blank end is `until`, or else its start."""
    pairs = zip(table.cells(installed), table.cells(removed), strict=True)
    filled = [(until or start) if values.is_missing(end) else end for start, end in pairs]
    start, end = _Rewritten(table, removed, filled).times(installed, removed)
    return start, end, str(filled[end.argmax()])[:10]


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
    table: Table, columns: LifeColumns, choices: LifeChoices, lower: Array, upper: Array
) -> tuple[Array, Array, Array]:
    """For each row: the age after which its failures came, their number, and the units last seen working in it."""
    header, total = str(columns.failed), columns.inspected or columns.at_risk
    failed = _counts_in(table, header)
    if columns.survived:
        survived = _counts_in(table, columns.survived)
    elif total:
        survived = _counts_in(table, total) - failed
        if (row := first_true(survived < 0)) is not None:
            raise table.error(row, f"'{header}' is above '{total}', which must count the failed units too")
        if columns.at_risk:
            survived -= np.append((survived + failed)[1:], 0)
    elif choices.at_risk and choices.at_risk >= failed.sum():
        survived = np.append(np.zeros_like(failed[1:]), choices.at_risk - failed.sum())
    else:
        raise WearbenchError(
            f"{table.source}: '{header}' counts {failed.sum():,} failures, but among how many units? Set the number "
            "at risk as at_risk under lives in the mapping, which --show-mapping prints and --mapping applies. It "
            "counts the failed units too."
        )
    is_one_group = not (columns.survived or columns.inspected) or choices.failed_when == "since_last_row"
    if is_one_group and not ((np.diff(upper) > 0).all() and (survived >= 0).all()):
        raise WearbenchError(
            f"{table.source}: '{total or header}' does not follow one group as it shrinks. Give each group a file of "
            "its own, in order of age, or count the units which left in a column named 'censored'."
        )
    after = {"at_age": lower, "by_age": np.zeros(len(table)), "since_last_row": np.append(0.0, upper[:-1])}
    return after[choices.failed_when], failed, survived


def _with_survivors(data: LifeData, lower: Array, failed: Array, survived: Array) -> LifeData:
    """Each row twice: for the units that failed in it, and for those that were last seen working at its end."""
    both = data[np.tile(data.row, 2)]
    return replace(
        both,
        lower=np.append(lower, data.last_seen),
        upper=np.append(data.upper, np.full(len(failed), np.inf)),
        count=np.append(failed, survived),
    )[np.append(failed, survived) > 0]


def _last_rows(table: Table, data: LifeData) -> LifeData:
    """Of each unit's rows, the one of highest age."""
    machine = table.machines()[0][data.row]
    order = np.lexsort((data.failed, data.last_seen, machine))
    last = order[np.append(np.diff(machine[order]) != 0, True)]
    hidden = data.failed & (data.last_seen < data.last_seen[last][machine])
    if (place := first_true(hidden)) is not None:
        problem = "a unit fails here and has a later row, so its last row would hide the failure"
        raise table.error(data.row[place], problem)
    return data[np.sort(last)]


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
                table.warn_once(f"{text}. The fit is for units that survive their start.")
            else:
                data.notes.append(f"{text}.")
    data = data[~instant & (data.count > 0)]
    if data.failures < 2:
        coding = f" Check the labels in '{data.columns.state}'; {table.setting('events.LABEL', 'failure')} sets one."
        raise WearbenchError(
            f"{table.source}: has fewer than two failures, so there is nothing to fit."
            + (coding if data.columns.state else "")
        )
    if not data.lower.any():
        raise WearbenchError(
            f"{table.source}: all lives are left-censored: no unit is known to have worked at any age, so there is "
            "nothing to fit. Add the units that were found working."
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

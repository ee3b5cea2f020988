"""Condition readings over time, for one machine or several."""

import datetime as dt
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import TypeVar

import numpy as np

from generator.readers.grid import first_true
from generator.readers.labels import EVENT, meanings
from generator.readers.readings.columns import falls_with_wear, missing_codes
from generator.readers.readings.layouts import Layout, ReadingColumns, layout_of
from generator.readers.readings.roles import guess_columns
from generator.readers.table import MACHINE, TIME, Table, warn_if_one_machine
from generator.support.arrays import Array
from generator.support.errors import WearbenchError, warn

ROLES = {
    "time": TIME,
    "condition": [
        "condition|reading|observed|wear|degradation|deterioration|increase",
        "level|value|measurement|signal",
    ],
    "increment": ["increment|increments|wear increment|wear increments|degradation increment"],
    "machine": MACHINE,
    "event": EVENT,
}

_Levels = TypeVar("_Levels", float, Array)


@dataclass(frozen=True)
class Readings:
    """Sorted by machine and time. `row` is each one's place in `table`; `event` is None without such a column.

    `level` always rises with wear: for a signal that falls, it is the distance below `top`. `columns` are those
    that were used, and `words` say which is what.
    """

    table: Table
    row: Array
    machine: Array
    time: Array
    level: Array
    event: Array | None
    columns: list[str]
    words: str
    axes: ReadingColumns
    top: float | None = None

    @property
    def time_unit(self) -> str:
        """Empty if the file does not say."""
        return self.table.unit_of_times(self.axes.time) if self.axes.time else ""

    def converted(self, value: _Levels) -> _Levels:
        """A level as the file has it, or the other way round."""
        return value if self.top is None else self.top - value

    def only(self, kept: Array) -> "Readings":
        return replace(
            self,
            row=self.row[kept],
            machine=np.unique(self.machine[kept], return_inverse=True)[1],
            time=self.time[kept],
            level=self.level[kept],
            event=None if self.event is None else self.event[kept],
        )


def readings_of(
    table: Table, events: Mapping[str, str], direction: str | None = None, *, clean: bool = True
) -> Readings:
    """A config's file: its columns and labels are guessed, and then it is read."""
    columns, column = guess_columns(table), table.find("event")
    labels = meanings(table, column, events, blanks=True) if column else None
    return readings_from(table, columns, labels, direction, clean=clean)


def readings_from(
    table: Table,
    columns: ReadingColumns,
    events: Sequence[str] | None,
    direction: str | None,
    *,
    clean: bool = True,
) -> Readings:
    """`events` has the meaning of each row's label. `direction` is None to tell it from the file.

    Without `clean`, a code such as −999 counts as a reading.
    """
    layout, column = layout_of(table, columns), table.find("event")
    event = None if events is None else np.array(events)[layout.row]
    used, words = [*columns.used, *filter(None, [column, table.clock_column])], columns.words
    if columns.time and len(columns.values) > 1 and not columns.summed:
        words += f" (if they are sensors of one, choose with {table.setting('columns.condition', 'NAME')})"
    words += f", '{column}' is the event" if column else ""
    found = Readings(
        table, layout.row, layout.machine, layout.time, layout.value, event, used, words, columns
    )
    found = _without_gaps(found.only(_by_machine_and_time(found.machine, found.time)), clean)
    if direction == "falling" or (not direction and falls_with_wear(found.machine, found.time, found.level)):
        found = replace(found, level=found.level.max() - found.level, top=float(found.level.max()))
    found = _without_repeats(found)
    if len(layout.row) == len(table):
        warn_if_one_machine(table, layout.machine, layout.time, used)
    _warn_of_lone_readings(table, layout)
    return found


def _without_gaps(found: Readings, clean: bool) -> Readings:
    table, empty = found.table, np.isnan(found.level)
    coded = missing_codes(found.level) & clean
    if (missing := empty | coded).all():
        raise WearbenchError(f"{table.source}: has no readings: {found.words}, but that column is empty")
    if empty.any():
        warn(
            f"{table.source}, {table.place(found.row[empty].min())}: {empty.sum():,} empty reading(s) are skipped"
        )
    if coded.any():
        warn(
            f"{table.source}, {table.place(found.row[coded].min())}: {coded.sum():,} reading(s) such as "
            f"{found.level[coded][0]:g} are taken as a code for no reading, and are skipped"
        )
    if found.event is not None:
        _hand_back_events(found, found.event, missing)
    return found.only(~missing)


def _hand_back_events(found: Readings, event: Array, missing: Array) -> None:
    """An event in a row without a reading goes to the machine's reading before it."""
    before = np.maximum.accumulate(np.where(missing, -1, np.arange(len(missing))))
    lost = []
    for place in np.flatnonzero(missing & np.isin(event, ["failure", "catastrophic", "pm"])):
        heir = before[place]
        if (
            heir >= 0
            and found.machine[heir] == found.machine[place]
            and event[heir] in ("none", "end", "start")
        ):
            event[heir] = event[place]
        else:
            lost.append(found.row[place])
    if lost:
        warn(
            f"{found.table.source}, {found.table.place(lost[0])}: {len(lost)} event(s) end a life that has no "
            "reading, and are left out"
        )


def _without_repeats(found: Readings) -> Readings:
    table, row, rise = found.table, found.row, np.diff(found.level)
    again = (np.diff(found.machine) == 0) & (np.diff(found.time) == 0)
    if (place := first_true(again & ((rise > 0) | np.append(False, again[:-1]) & (rise != 0)))) is not None:
        advice = _why_twice(found, row[place])
        raise table.error(row[place + 1], f"has the same time as {table.place(row[place])}. {advice}")
    repeated = np.append(False, again & (rise == 0))
    if found.event is not None:
        repeated &= (found.event == np.roll(found.event, 1)) | (found.event == "none")
    if repeated.any():
        warn(
            f"{table.source}, {table.place(row[repeated][0])}: {repeated.sum()} row(s) repeat the "
            "one before, and count once"
        )
    return found.only(~repeated)


def _why_twice(found: Readings, row: int) -> str:
    table = found.table
    machine_column, time_column = found.axes.machine, found.axes.time
    if time_column and table.holds_dates(time_column):
        seconds = table.seconds(time_column)[row]
        moment = dt.datetime(1970, 1, 1) + dt.timedelta(seconds=float(seconds))
        has_clock = bool(table.clock_column or seconds % 86400)
        if has_clock and moment.weekday() == 6 and moment.month in (4, 10, 11) and moment.hour < 4:
            return (
                "That is the hour which repeats when daylight saving time ends and the clocks go back. Export the "
                "times in UTC, or with their offset, as in 2024-10-27 02:30+01:00."
            )
    side = "lower" if found.top is None else "higher"
    advice = f"A second row at one time must be the {side} reading after maintenance."
    if not machine_column:
        advice += f" For several machines, name their column: {table.setting('columns.machine', 'NAME')}"
    return advice


def _warn_of_lone_readings(table: Table, layout: Layout) -> None:
    counts = np.bincount(layout.machine, ~np.isnan(layout.value), len(layout.names))
    if len(lone := np.flatnonzero(counts[layout.machine] < 2)) and len(layout.names) > 1:
        warn(
            f"{table.source}, {table.place(layout.row[lone[0]])}: {np.sum(counts < 2)} machine(s) have one reading "
            f"only, and so show no wear. Is '{layout.names[layout.machine[lone[0]]]}' misspelt?"
        )


def _by_machine_and_time(machine: Array, time: Array) -> Array:
    """The sorting order. Rows at one time keep the file's order, reversed if the file runs newest first."""
    grouped = np.argsort(machine, kind="stable")
    moves = np.diff(time[grouped])[np.diff(machine[grouped]) == 0]
    place = np.arange(len(time))
    return np.lexsort((-place if (moves <= 0).all() and (moves < 0).any() else place, time, machine))

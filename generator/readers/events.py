"""A maintenance log: one row per event, or start-stop rows."""

import re
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from generator.arrays import Array, starts_machine
from generator.errors import warn
from generator.readers.labels import EVENT, meanings
from generator.readers.order import by_machine_and_time, doubt_one_machine, first_true
from generator.readers.table import MACHINE, TIME, Table

ROLES = {
    "time": [f"{TIME[0]}|stop|tstop|end time|event time|failure time", *TIME[1:]],
    "machine": MACHINE,
    "event": EVENT,
    "start": ["start|tstart|start time"],
    "cost": ["cost|costs"],
    "subtype": ["subtype|failure mode|mode|cause"],
}


@dataclass(frozen=True)
class EventLog:
    """`events` has machine_id, seq, time and event, perhaps cost and subtype, and each one's `row` in the table.

    An event is minor, catastrophic, pm, end, or `none` for a row that only changes covariates.
    """

    events: pd.DataFrame
    notes: list[str]


def log_of(table: Table, labels: Mapping[str, str]) -> EventLog:
    notes: list[str] = []
    time_column, start_column = table.need("time"), table.find("start")
    time, *start = table.times(time_column, *[start_column] if start_column else [])
    machine, names = table.machines()
    doubt_one_machine(table, machine, time, [table.find(role) for role in ROLES])
    kind = _kinds(table, labels, notes)

    row = by_machine_and_time(machine, time)
    row = row[np.lexsort((kind[row] == "end", kind[row] != "start", time[row], machine[row]))]
    machine, time, kind = machine[row], time[row], kind[row]
    first, dated = starts_machine(machine), table.holds_dates(time_column)
    last = np.roll(first, -1)
    if (place := first_true((kind == "start") & ~first)) is not None:
        raise table.error(row[place], "is the machine's start, but another of its rows comes earlier")
    if start:
        origin = start[0][row]
        _check_intervals(table, row, origin, time, first)
        kind[(kind == "end") & ~last] = "none"
        if not dated and origin[first].any():
            notes.append("Time counts from each machine's first start, as if it were new then.")
    else:
        if dated and (bare := first & (kind != "start")).any():
            kind[bare] = "start"
            notes.append(
                f"Dates give no age, so for {bare.sum()} machine(s) the first row is taken as the start of life, not "
                "as an event. Add a row with the event 'start' to keep it."
            )
        if (kind[first] != "start").any():
            _doubt_day_numbers(table, time_column)
        origin = np.where(kind == "start", time, 0.0)
    if dated:
        notes.append(f"Dates count in {table.options.time_unit} since each machine's start.")
    time = time - origin[first][np.cumsum(first) - 1]
    if (place := first_true((kind == "end") & ~last)) is not None:
        whose = f" of machine '{names[machine[place]]}'" if any(names) else ""
        raise table.error(
            row[place], f"ends the observation{whose}, but {table.place(row[place + 1])} comes later"
        )
    if (
        place := first_true((time < 0) | ((time == 0) & np.isin(kind, ["minor", "catastrophic"])))
    ) is not None:
        raise table.error(
            row[place], f"the time is {time[place]:g}, but must be above 0: it is the machine's age"
        )

    if len(unseen := machine[last & (time == 0)]):
        notes.append(
            f"{len(unseen):,} machine(s) have no row after their start, and are left out. "
            f"Is '{names[unseen[0]]}' misspelt?"
        )

    events = pd.DataFrame({"machine_id": machine + 1, "time": time, "event": kind, "row": row})
    if column := table.find("cost"):
        events["cost"] = table.numbers(column, blanks=True)[row]
    if column := table.find("subtype"):
        spelt: dict[str, str] = {}
        subtypes = [spelt.setdefault(text.casefold(), text) for text in table.texts(column, blanks=True)]
        events["subtype"] = np.array(subtypes, dtype=object)[row]
    return _closed(events, last, notes, from_intervals=bool(start))


def _kinds(table: Table, labels: Mapping[str, str], notes: list[str]) -> Array:
    if column := table.find("event"):
        kinds = meanings(table, column, labels, blanks=False)
    else:
        kinds = ["failure"] * len(table)
        notes.append("There is no event column, so every row is a failure.")
    return np.array(["minor" if kind == "failure" else kind for kind in kinds], dtype=object)


def _doubt_day_numbers(table: Table, column: str) -> None:
    """A spreadsheet's date that has lost its format is the days since 1900, which would pass for an age."""
    if re.search(r"(?<![a-z])dat(e|um)", column, re.IGNORECASE):
        days = table.numbers(column)
        if days.min() > 25_000 and days.max() < 60_000:
            warn(
                f"{table.source}: '{column}' holds numbers such as {days[0]:g}, which are taken as ages. If they "
                "are dates, format them as dates, or give each machine a row with the event 'start'."
            )


def _check_intervals(table: Table, row: Array, start: Array, stop: Array, first: Array) -> None:
    joined = first | np.isclose(start, np.roll(stop, 1), 1e-9, 0)
    if (place := first_true((stop <= start) | ~joined)) is not None:
        raise table.error(
            row[place],
            "a row must start where the machine's previous one stops, and stop after it starts. If the rows are "
            f"repairs and not times in service, give {table.setting('columns.start', 'none')}",
        )


def _closed(events: pd.DataFrame, last: Array, notes: list[str], *, from_intervals: bool) -> EventLog:
    """Give every machine one `end` row, and drop the rows at time 0, which say nothing more."""
    open_ended = events[last & (events["event"] != "end")]
    if len(open_ended) and not from_intervals:
        notes.append(
            f"{len(open_ended):,} machine(s) have no end row, so they are followed up to their last event."
        )
    events = pd.concat([events, open_ended.assign(event="end")]).sort_index(kind="stable")
    events = events[(events["event"] != "start") & (events["time"] > 0)].reset_index(drop=True)
    if repeats := int(events[events["event"] == "minor"].duplicated(["machine_id", "time"]).sum()):
        notes.append(f"{repeats} failure(s) share their machine and time with another. Each counts.")
    return EventLog(events.assign(seq=events.groupby("machine_id").cumcount()), notes)

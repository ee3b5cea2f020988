"""A maintenance log: one row per event, or start-stop rows."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from generator.dataset.intervals import starts_machine
from generator.readers.labels import EVENT, meanings
from generator.readers.order import by_machine_and_time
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
    notes = []
    time_column, start_column, event_column = table.need("time"), table.find("start"), table.find("event")
    time, *start = table.times(time_column, *[start_column] if start_column else [])
    machine, names = table.machines()
    kind = np.array(
        meanings(table, event_column, labels, blanks=False) if event_column else ["failure"] * len(table),
        dtype=object,
    )
    if not event_column:
        notes.append("There is no event column, so every row is a failure.")

    row = by_machine_and_time(machine, time)
    row = row[np.lexsort((kind[row] == "end", kind[row] != "start", time[row], machine[row]))]
    machine, time, kind = machine[row], time[row], np.where(kind[row] == "failure", "minor", kind[row])
    first = starts_machine(machine)
    last = np.roll(first, -1)
    for place in np.flatnonzero((kind == "start") & ~first)[:1]:
        raise table.error(row[place], "is the machine's start, but another of its rows comes earlier")
    if start:
        begin = start[0][row]
        for place in np.flatnonzero(
            (time <= begin) | (~first & ~np.isclose(begin, np.roll(time, 1), 1e-9, 0))
        )[:1]:
            raise table.error(
                row[place],
                "a row must start where the machine's previous one stops, and stop after it starts",
            )
        kind[(kind == "end") & ~last] = "none"
        origin = begin
        if not table.holds_dates(time_column) and begin[first].any():
            notes.append("Time counts from each machine's first start, as if it were new then.")
    else:
        if table.holds_dates(time_column) and (bare := first & (kind != "start")).any():
            kind[bare] = "start"
            notes.append(
                f"Dates give no age, so for {bare.sum()} machine(s) the first row is taken as the start of life, not "
                "as an event. Add a row with the event 'start' to keep it."
            )
        origin = np.where(kind == "start", time, 0.0)
    time = time - origin[first][np.cumsum(first) - 1]
    for place in np.flatnonzero((kind == "end") & ~last)[:1]:
        raise table.error(
            row[place],
            f"ends the observation of machine '{names[machine[place]]}', but line "
            f"{table.lines[row[place + 1]]} comes later",
        )
    for place in np.flatnonzero((time < 0) | ((time == 0) & np.isin(kind, ["minor", "catastrophic"])))[:1]:
        raise table.error(
            row[place], f"the time is {time[place]:g}, but must be above 0: it is the machine's age"
        )

    events = pd.DataFrame({"machine_id": machine + 1, "time": time, "event": kind, "row": row})
    if column := table.find("cost"):
        events["cost"] = table.numbers(column, blanks=True)[row]
    if column := table.find("subtype"):
        events["subtype"] = np.array(table.texts(column, blanks=True), dtype=object)[row]
    return _closed(events, last, notes, from_intervals=bool(start))


def _closed(events: pd.DataFrame, last: np.ndarray, notes: list[str], *, from_intervals: bool) -> EventLog:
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

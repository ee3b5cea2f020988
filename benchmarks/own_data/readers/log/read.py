"""A maintenance log: one row per event, or start-stop rows, perhaps with its PMs and machines in other files."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal

import pandas as pd

from benchmarks.own_data.readers.log import ages, intervals, joining, spans
from benchmarks.own_data.readers.log.columns import (
    MACHINE_ROLES,
    ROLES,
    given_moment,
    unit_of,
    with_guessed_roles,
)
from benchmarks.own_data.readers.log.rows import Rows, failure_rows, is_calendar, pm_rows
from generator.readers.table import Table
from generator.support.errors import WearbenchError, warn

__all__ = ["MACHINE_ROLES", "ROLES", "AgeFrom", "EventLog", "log_of"]

AgeFrom = Literal["start", "zero"]

_METER = re.compile(r"(?<![a-z])(age|mileage|odometer|miles|km)(?![a-z])", re.IGNORECASE)


@dataclass(frozen=True)
class EventLog:
    """A log, read.

    Attributes:
        events: machine_id, seq, time (the machine's age) and event: minor, catastrophic, pm, end, or `none` for
            a row that only changes covariates or observation. Also the machine's `name`, and the `row` of the
            main table that holds for it, or -1. Perhaps cost, subtype and `watched`, which is false where the
            interval that ends at the row was not observed.
        files: The main table, the PMs and the machines, as far as they were given, by those words.
        open_ended: How many machines are only followed up to their last event.
        age_from: Where age counts from, if machines start after time 0.
        otherwise: The other reading of those starts, if the file does not settle it.
    """

    events: pd.DataFrame
    notes: list[str]
    files: dict[str, Rows] = field(default_factory=dict)
    open_ended: int = 0
    age_from: AgeFrom | None = None
    otherwise: "EventLog | None" = None


def log_of(
    table: Table,
    labels: Mapping[str, str],
    *,
    pm: Table | None = None,
    machines: Table | None = None,
    log_start: object = None,
    log_end: object = None,
    age_from: AgeFrom | None = None,
) -> EventLog:
    """`machines` is read with `MACHINE_ROLES`. `log_start` and `log_end` are numbers or dates, as the times are."""
    notes: list[str] = []
    table = with_guessed_roles(table.with_roles(ROLES))
    log = failure_rows(table, labels if pm is None else _present(table, labels, pm), notes)
    files = {"main": log}
    are_ages = "since" in log.frame and intervals.as_events(log, notes)
    if age_from == "zero" and log.dated:
        raise WearbenchError(
            f"{table.source}: dates are no ages, so --age-from zero cannot apply. Give each machine a row with the "
            "event 'installed', or a column of that name."
        )
    if pm is not None:
        files["pm"] = pm_rows(pm, {label.casefold(): meaning for label, meaning in labels.items()})
        log.frame = joining.with_pm(log, files["pm"], notes, listed=machines is not None)
    listed = None
    if machines is not None:
        table.need("machine")
        files["machines"] = joining.listed_machines(machines, dated=log.dated)
        log.frame, listed = joining.only_listed(log.frame, files["machines"], notes), files["machines"].frame
    since = given_moment(table, "log_start", log_start, dated=log.dated)
    until = given_moment(table, "log_end", log_end, dated=log.dated)
    log.frame = spans.with_starts(log, listed, since, notes)
    log.frame, open_ended = spans.with_ends(log, listed, until, notes)
    frame = ages.in_order(log, notes)
    if log.dated:
        notes.append(f"Dates count in {table.options.time_unit} since each machine's start.")
    installed, started = ages.origins(frame)
    late = int((started > 0).sum()) * (not log.dated)

    def read(origin: AgeFrom, otherwise: EventLog | None = None) -> EventLog:
        own = notes + ([_said(origin, late)] if late and not are_ages else [])
        born = (installed.fillna(started) if origin == "start" else installed).fillna(0.0)
        events = ages.aged(frame, born, unit_of(table, dated=log.dated), log, own)
        return EventLog(events, own, files, open_ended, origin if late else None, otherwise)

    header = table.need("time")
    if "time_lower" in table.headers and any(table.texts("time_lower", blanks=True)):
        warn(
            f"{table.source}: 'time_lower' says that events were found at inspections, but the fit of a log takes "
            "times as exact, and so puts them too late. Life data can be interval-censored."
        )
    if are_ages or (late and not age_from and _start_with_an_age(log, header)):
        return read("zero")
    if not late or (started < 0).any():
        return read("start")
    if age_from or is_calendar(header) or _METER.search(header):
        return read(age_from or ("start" if is_calendar(header) else "zero"))
    opening = frame.drop_duplicates("name")
    if (opening["time"] < opening["name"].map(started)).any():
        return read("zero")  # a machine had a PM before its start
    starts = frame[frame["event"] == "start"]
    if starts["name"].duplicated().any() or (starts["row"] < 0).any():
        return read("zero", read("start"))
    return read("start", read("zero"))


def _start_with_an_age(log: Rows, time: str) -> bool:
    """Whether a column `age` says that machines were not new at their `start` rows, and no older than the time."""
    table, frame = log.table, log.frame
    if time == "age" or "age" not in table.headers or not table.holds_numbers("age"):
        return False
    starts = frame[(frame["event"] == "start") & (frame["row"] >= 0)]
    age = table.numbers("age", blanks=True)[starts["row"]] / table.options.time_scale
    return bool((age > 0).any() and (age <= starts["time"] * (1 + 1e-9)).all())


def _present(table: Table, labels: Mapping[str, str], pm: Table) -> Mapping[str, str]:
    """The labels without those that only the file of PMs has."""
    here, there = (
        {text.casefold() for text in own.texts(column, blanks=True)}
        if (column := own.find("event"))
        else set()
        for own in (table, pm)
    )
    return {label: meaning for label, meaning in labels.items() if label.casefold() not in there - here}


def _said(origin: AgeFrom, late: int) -> str:
    if origin == "zero":
        return (
            f"Times are ages, and {late:,} machine(s) were only observed from mid-life. If they were new at their "
            "start, give --age-from start."
        )
    return (
        f"Time counts from each machine's first start, as if it was new then. If the times are ages, and {late:,} "
        "machine(s) were only observed from mid-life, give --age-from zero."
    )

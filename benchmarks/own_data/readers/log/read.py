"""Applying the mapping of a maintenance log, whose PMs and machines may be in other files."""

from collections.abc import Mapping as Items
from dataclasses import dataclass
from typing import Any, Literal

import pandas as pd

from benchmarks.own_data.mapping import COVARIATE, IGNORE, FileBeside, Mapping
from benchmarks.own_data.readers.covariates import History, Source
from benchmarks.own_data.readers.log import ages, intervals, joining, spans
from benchmarks.own_data.readers.log.columns import MACHINE_ROLES, ROLES, given_moment, unit_of
from benchmarks.own_data.readers.log.rows import FAILURES, Rows, failure_rows, pm_rows
from generator.config.schema.files import FileOptions
from generator.readers.table import Roles, Table, read_table
from generator.support.errors import WearbenchError, suggest

__all__ = ["MACHINE_ROLES", "ROLES", "AgeFrom", "EventLog", "log_of"]

AgeFrom = Literal["start", "zero"]

BESIDE: dict[str, Roles] = {
    "pm": {role: ROLES[role] for role in ("time", "machine", "event", "cost")},
    "machines": MACHINE_ROLES,
}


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
    """

    events: pd.DataFrame
    notes: list[str]
    files: dict[str, Rows]
    open_ended: int


@dataclass(frozen=True)
class Timeline:
    """All files' rows in order, on the log's own clock. `late` machines start at a number above 0.

    `written` has the rows without the starts and ends that were added.
    """

    frame: pd.DataFrame
    written: pd.DataFrame
    notes: list[str]
    files: dict[str, Rows]
    open_ended: int
    late: int

    def aged(self, origin: AgeFrom) -> EventLog:
        log, (installed, started) = self.files["main"], ages.origins(self.frame)
        born = (installed.fillna(started) if origin == "start" else installed).fillna(0.0)
        notes = self.notes + ([_said(origin, self.late)] if self.late else [])
        events = ages.aged(self.frame, born, unit_of(log.table, dated=log.dated), log, notes)
        return EventLog(events, notes, self.files, self.open_ended)


def log_of(table: Table, mapping: Mapping, options: Any) -> EventLog:
    """`table` is bound to the mapping. Of the options, only those that name the other files count."""
    choices, beside = mapping.events, {}
    for name, own in choices.beside.items():
        if (own is None) != (getattr(options, name) is None):
            lacking = f"--{name} FILE is not given" if own else f"--{name} is given"
            raise WearbenchError(f"the mapping has {'a' if own else 'no'} {name}_file, but {lacking}")
        if own:
            formats = own.formats.model_dump(exclude_none=True, exclude={"header_row"})
            beside[name] = bound(table_beside(table, options, name, formats), own, name)
    line = timeline(table, mapping, beside)
    if line.late and not choices.age_from:
        raise WearbenchError(
            f"{table.source}: machines start after time 0, and the mapping does not say whether they were new then "
            "(--age-from start) or that old already (--age-from zero)"
        )
    log = line.aged(origin(line, mapping))
    count = log.events["event"].value_counts()
    found = {"machines": ["end"], "failures": FAILURES, "PMs": ["pm"]}
    mapping.counts.update({name: int(count.reindex(events).sum()) for name, events in found.items()})
    return log


def origin(line: Timeline, mapping: Mapping) -> AgeFrom:
    return (
        "zero" if mapping.events.age_resets or (line.late and mapping.events.age_from == "zero") else "start"
    )


def sources(log: EventLog) -> tuple[dict[str, Source], History]:
    """The files that may hold covariates, and what happened to each machine."""
    main, events = log.files["main"], log.events
    found = {"main": Source(main.table, main.used, events["row"].to_numpy())}
    if own := log.files.get("machines"):
        found["machines"] = Source(own.table, own.used, events["name"].map(own.frame["row"]).to_numpy())
    failed = events["event"].isin(FAILURES).to_numpy()
    return found, History(events["machine_id"].to_numpy(), events["time"].to_numpy(), failed)


def table_beside(main: Table, options: Any, name: str, formats: Items[str, Any]) -> Table:
    """The file of the option `name`. Its times count as the main file's do."""
    own = {"time_unit": main.options.time_unit, "time_scale": main.options.time_scale}
    if sheet := getattr(options, f"{name}_sheet"):
        own["sheet"] = sheet
    try:
        settings = FileOptions(**{**formats, **own})
        return read_table(getattr(options, name), BESIDE[name], settings, options.input_megabytes)
    except WearbenchError as error:
        raise WearbenchError(f"--{name}: {error}".replace("--sheet", f"--{name}-sheet")) from None


def bound(table: Table, mapping: FileBeside, name: str) -> Table:
    """The rows that the mapping keeps, with its roles."""
    known = [*BESIDE[name], IGNORE, *[COVARIATE] * (name == "machines")]
    used = {table.named(header): role for header, role in mapping.columns.items() if role != IGNORE}
    for header, role in used.items():
        if role not in known:
            raise WearbenchError(f"{name}_file: '{header}' cannot be the '{role}'. {suggest(role, known)}")
        if role != COVARIATE and list(used.values()).count(role) > 1:
            raise WearbenchError(f"{name}_file: several columns are the {role}. Keep one.")
    if uncovered := [header for header in table.headers if header and header not in mapping.columns]:
        raise WearbenchError(
            f"{table.source}: the mapping does not cover the column(s) {joining.some(uncovered, 50)}. Add each "
            f"under {name}_file, with its role or ignore."
        )
    return table.where(mapping.where).bound({role: h for h, role in used.items() if role != COVARIATE})


def timeline(table: Table, mapping: Mapping, beside: Items[str, Table]) -> Timeline:
    choices, notes = mapping.events, list[str]()
    log = failure_rows(table, mapping.labels, choices.censored_mark, notes)
    files = {"main": log}
    if "since" in log.frame:
        intervals.as_events(log, notes, age_resets=choices.age_resets)
    if choices.age_from == "zero" and log.dated:
        raise WearbenchError(
            f"{table.source}: dates are no ages, so --age-from zero cannot apply. Give each machine a row with the "
            "event 'installed', or a column of that name."
        )
    if choices.pm_file:
        files["pm"] = pm_rows(beside["pm"], choices.pm_file.labels)
        log.frame = joining.with_pm(
            log, files["pm"], notes, listed="machines" in beside, has_repairs=choices.pm_has_repairs
        )
    listed = None
    if choices.machines_file:
        table.need("machine")
        files["machines"] = joining.listed_machines(beside["machines"], dated=log.dated)
        log.frame, listed = joining.only_listed(log.frame, files["machines"], notes), files["machines"].frame
    written = log.frame
    since = given_moment(table, "log_start", choices.log_start, dated=log.dated)
    until = given_moment(table, "log_end", choices.log_end, dated=log.dated)
    log.frame = spans.with_starts(log, listed, since, notes, logged_late=choices.logged_late)
    log.frame, open_ended = spans.with_ends(log, listed, until, notes)
    frame = ages.in_order(log, notes)
    if log.dated:
        notes.append(f"Dates count in {table.options.time_unit} since each machine's start.")
    started = ages.origins(frame)[1]
    is_plain = log.dated or choices.age_resets or (started < 0).any()
    return Timeline(frame, written, notes, files, open_ended, 0 if is_plain else int((started > 0).sum()))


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

"""Warnings that a proposed mapping may misread a log. Each names the option that reads it otherwise."""

import re
from collections import Counter
from collections.abc import Mapping

import numpy as np
import pandas as pd

from benchmarks.own_data.readers.log.columns import ROLES, unit_of
from benchmarks.own_data.readers.log.joining import some
from benchmarks.own_data.readers.log.read import Timeline
from benchmarks.own_data.readers.log.rows import FAILURES, Rows, is_calendar
from benchmarks.own_data.readers.log.spans import BEGINNINGS
from generator.readers.formats.dates import SECONDS
from generator.readers.layout import spellings
from generator.readers.table import Table
from generator.support.arrays import Array
from generator.support.errors import warn
from generator.support.text import plain_name

_FEW, _MOST_LABELS, _MOST_NAMED = 4, 12, 3
_STATUS = re.compile(r"stat(us|e)|complet|closed|done|cancel", re.IGNORECASE)
_UNDONE = re.compile(r"cancel.*|can|cncl|void(ed)?|reject.*|duplicate|deferred|skipped|pending|not .*")
_ID = re.compile(r"(?i:[\W_](id|no|nr|number|tag|name))$|[a-z]I[Dd]$|(?i:asset|machine|equip|unit|serial)")


def unused(table: Table, roles: Mapping[str, str | None]) -> dict[str, list[str]]:
    """The labels of each column that has no role, and that the user has not filtered on."""
    taken = {"", *roles.values(), *table.filters, table.clock_column}
    return {header: table.texts(header, blanks=True) for header in table.headers if header not in taken}


def of_unused_columns(table: Table, roles: Mapping[str, str | None]) -> None:
    columns = unused(table, roles)
    for header in of_status(table, columns):
        del columns[header]
    machine = table.texts(roles["machine"], blanks=True) if roles["machine"] else [""] * len(table)
    varying = {
        header: labels
        for header, labels in columns.items()
        if len(set(machine)) < len(set(zip(machine, labels, strict=True))) and not table.holds_dates(header)
    }
    if not (roles["event"] or roles["censored"] or roles["failures"] or "event" in table.options.columns):
        most = min(_MOST_LABELS, len(table) / 2)
        if kinds := [header for header, labels in varying.items() if len(set(labels)) <= most]:
            warn(
                f"{table.source}: every row counts as a failure. If {_either(kinds)} says what happened, name it, "
                f"as in {table.setting('columns.event', kinds[0])}"
            )
    if not roles["time"]:
        return
    time = table.ranks(roles["time"])
    if not roles["machine"] and "machine" not in table.options.columns:
        _of_one_machine(table, varying, time)
    if table.holds_dates(roles["time"]) and "time" not in table.options.columns:
        usual = {
            plain_name(name) for group in ROLES["time"] for name in group.split("|")
        }  # the table warns of these
        for header in (h for h in varying if not spellings(h) & usual and _is_meter(table, h, machine, time)):
            warn(
                f"{table.source}: time is counted from '{roles['time']}', but '{header}' rises as a meter does. If "
                f"machines age by it, give {table.setting('columns.time', header)}"
            )


def of_status(table: Table, columns: Mapping[str, list[str]], section: str = "") -> list[str]:
    """The columns that may say which work orders were done. One warning shows the likeliest, and names the rest."""
    signs = {}
    for header, labels in columns.items():
        words = {label.casefold() for label in set(labels)}
        if 1 < len(words) <= _MOST_LABELS and not table.holds_dates(header):
            is_named = _STATUS.search(header) and (len(words) == 2 or not table.holds_numbers(header))
            signs[header] = (any(map(_UNDONE.fullmatch, words)), bool(is_named), words - {""} == {"y", "n"})
    found = sorted((header for header in signs if any(signs[header])), key=signs.__getitem__, reverse=True)
    if found:
        header, counts = found[0], Counter(columns[found[0]])
        shown = ", ".join(f"{label[:40] or 'blank'} ({count:,})" for label, count in counts.most_common())
        done = max(
            counts, key=lambda t: (not _UNDONE.fullmatch(t.casefold()), t in ("y", "Y"), t != "", counts[t])
        )
        option = f"under {section} in the mapping, add where: {{{header!r}: {done!r}}}"
        others = f" So may {some(found[1:], 20)}." if found[1:] else ""
        warn(
            f"{table.source}: '{header}' is not used, so all rows count: {shown}. It may say which work was done."
            f"{others} To keep only those rows: {option if section else table.setting(f'where.{header}', done)}"
        )
    return found


def _either(headers: list[str]) -> str:
    return " or ".join(f"'{header}'" for header in headers[:_MOST_NAMED])


def _of_one_machine(table: Table, columns: Mapping[str, list[str]], time: Array) -> None:
    goes_back_and_forth = (np.diff(time) < 0).any() and (np.diff(time) > 0).any()
    names = [
        header
        for header, labels in columns.items()
        if len(set(labels)) < len(table)
        and (
            _ID.search(header)
            or ("" not in labels and (goes_back_and_forth or not table.holds_numbers(header)))
        )
    ]
    if names := sorted(names, key=lambda header: (not _ID.search(header), table.holds_numbers(header))):
        warn(
            f"{table.source}: all rows count as one machine's. If {_either(names)} names the machines, say so with "
            f"{table.setting('columns.machine', names[0])}"
        )


def _is_meter(table: Table, header: str, machine: list[str], time: Array) -> bool:
    """Within a machine it rises with the dates. Unlike a work order's number, it does not across machines."""
    if not table.holds_numbers(header):
        return False
    rows = pd.DataFrame({"machine": machine, "time": time, "x": table.ranks(header)})
    rows = rows.drop_duplicates(["machine", "time"]).sort_values(["time", "x"])
    steps = rows.groupby("machine")["x"].diff().dropna()
    is_serial = _ID.search(header) or (rows["machine"].nunique() > 1 and rows["x"].is_monotonic_increasing)
    return bool((steps > 1).sum() > _FEW and (steps >= 0).mean() > 0.95 and not is_serial)


def of_rows(log: Rows, unbound: Table) -> None:
    table, frame = log.table, log.frame
    if list(log.used.values()) == ["time"] and not log.dated:
        _warn_of_sorted_lives(table, frame["time"].to_numpy())
    if "time_lower" in table.headers and any(table.texts("time_lower", blanks=True)):
        warn(
            f"{table.source}: 'time_lower' says that events were found at inspections, but the fit of a log takes "
            "times as exact, and so puts them too late. Life data can be interval-censored."
        )
    if not (column := table.find("failures")):
        return
    counts = pd.Series(table.numbers(column, blanks=True)[frame["row"]])
    rises = counts[frame["time"].sort_values().index].groupby(frame["name"]).diff().dropna()
    if (rises >= 0).all() and (rises > 0).sum() > _FEW:
        warn(
            f"{table.source}: '{column}' never falls within a machine, yet each row counts as so many new failures. "
            "If it is a running total, replace it with its increases."
        )
    may_be_parts = (
        plain_name(column) in ("qty", "quantity") and column not in unbound.options.columns.values()
    )
    if may_be_parts and ((counts == 0) | (frame["count"] > 1)).any():
        warn(
            f"{table.source}: A failure's row counts as many times as '{column}' says. If it counts something else, "
            f"give {table.setting('columns.failures', 'none')}"
        )


def _warn_of_sorted_lives(table: Table, time: Array) -> None:
    """Sorted lives thin out towards the longest, which a Weibull density fits better than a power of age does."""
    logs = np.log(time[(time > 0) & (time < time.max())] / time.max())
    if len(logs) < _FEW or getattr(table.options, "kind", None):
        return
    power, shape = -1 / logs.mean(), np.geomspace(0.1, 100, 200)
    as_history = np.log(power) + (power - 1) * logs.mean()
    hazard = 1 / np.array([np.exp(own * logs).mean() for own in shape])
    as_lives = np.max(
        np.log(shape * hazard) + (shape - 1) * logs.mean() - 1, where=np.isfinite(hazard), initial=-99
    )
    if len(logs) * (as_history - as_lives) < 1:
        warn(
            f"{table.source}: the times count as the ages at which one machine failed, but sorted lives would look "
            "the same. If each is the length of a life, or a time between failures, give --kind lives."
        )


def of_starts(line: Timeline, log_start: object) -> None:
    """A date that has lost its format passes for an age, and a log may be much younger than its machines."""
    log, written, frame = line.files["main"], line.written, line.frame
    table, header = log.table, log.table.need("time")
    if not log.dated and is_calendar(header):
        days, begun = table.numbers(header), frame.loc[frame["event"].isin(BEGINNINGS), "name"]
        if days.min() > 25_000 and days.max() < 60_000 and not frame["name"].isin(begun).all():
            warn(
                f"{table.source}: '{header}' holds numbers such as {days[0]:g}, which are taken as ages. If "
                "they are dates, format them as dates, or give each machine a row with the event 'start'."
            )
    if not log.dated or log_start is not None:
        return
    failed = written[written["event"].isin(FAILURES)]
    lost = failed["row"].isin(frame.loc[frame["event"] == "start", "row"]).sum()
    if lost > max(_FEW, len(failed) / 10):
        warn(
            f"{table.source}: {lost:,} of {len(failed):,} failures are a machine's first row, which starts its age and "
            "does not count. If the machines were observed before, give --log-start DATE"
        )
    started = frame["name"].isin(frame.loc[frame["event"] == "start", "name"])
    born = frame.loc[(frame["event"] == "installed") & (frame["row"] < 0) & ~started, "time"]
    opening = written.loc[~written["event"].isin(BEGINNINGS), "time"].min()
    if (age := opening - born.min()) > max((written["time"].max() - opening) / 2, SECONDS["days"]):
        warn(
            f"{table.source}: begins {age / unit_of(table, dated=True):,.4g} {table.options.time_unit} "
            "after the first installation, and nothing is taken to have failed until then. If failures were not "
            "yet logged, give --log-start DATE"
        )

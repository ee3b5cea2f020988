"""Telling what a user's table holds: condition readings, a log of events, or life data."""

import re

import numpy as np

from benchmarks.own_data.mapping import COVARIATE, IGNORE, Kind, Mapping
from benchmarks.own_data.readers.lives.columns import ROLES as LIFE_ROLES
from benchmarks.own_data.readers.lives.columns import LifeColumns, life_columns
from benchmarks.own_data.readers.lives.signs import changing_numbers, holds_lives
from benchmarks.own_data.readers.log.read import ROLES as LOG_ROLES
from benchmarks.own_data.readers.patterns import is_row_index, looks_like_readings
from generator.readers.labels import usual_meaning
from generator.readers.readings.read import ROLES as READING_ROLES
from generator.readers.table import Table
from generator.support.errors import WearbenchError
from generator.support.text import plain_name

ROLES = LIFE_ROLES | READING_ROLES | LOG_ROLES

_LOG_OPTIONS = {"pm", "machines", "log_start", "log_end", "age_from"}
_LAYOUTS = """
If the headers hold data, such as levels or months, reshape the table to one of these.
Readings, a row for each time at which a unit had a level:
  machine,time,condition
  A,186,5
  A,366,8
Life data, as from a Nevada chart: each cell's returns at their age, and each batch's survivors at theirs:
  time,status,count
  1,failed,2
  8,censored,1066"""
_NO_EVENT = {"", "0", "no", "false", "ok", "reading", "inspection", "running", "normal"}


def kind_of(table: Table, *, likely: Kind = "events") -> Kind:
    """`likely` is the kind that the command is mostly used on, which settles a close call."""
    given = {role for role, name in table.options.columns.items() if name != "none"}
    may_be_readings = likely == "readings" or not table.find("cost")
    if may_be_readings and ("condition" in given or table.find("increment")):
        return "readings"
    if any(getattr(table.options, name, None) is not None for name in _LOG_OPTIONS):
        return "events"
    columns = life_columns(table)
    if not (columns.has_ages or columns.state or table.find("time")):
        _refuse_times_side_by_side(table)
    if given & LIFE_ROLES.keys() or holds_lives(table, columns):
        return "lives"
    if may_be_readings and (table.find("condition") or looks_like_readings(table)):
        return "readings"
    if _has_few_events(table, columns):
        return "readings"
    if likely == "readings":
        return "events" if _is_plainly_a_log(table, columns) else "readings"
    if (
        columns.time
        and columns.used == [columns.time]
        and not columns.others(table)
        and not table.find("time")
    ):
        raise WearbenchError(
            f"{table.source}: the times in '{columns.time}' never fall. If they are sorted lives, give --kind lives. "
            f"If they are the ages at which one machine failed, give {table.setting('columns.time', columns.time)}"
        )
    if (
        table.find("event")
        or table.find("censored")
        or _counts_failures(table, columns)
        or _lists_failures(table, columns)
    ):
        return "events"
    if columns.state and (dates := table.find("time")) and table.holds_dates(dates):
        return "events"  # a date is no length of a life
    if columns.state:
        raise WearbenchError(
            f"{table.source}: could be a log or life data. If each time is the length of a life, give --kind lives. "
            f"If it is a machine's age, give {table.setting('columns.event', columns.state)} and say what each label "
            f"means, with {table.setting('events.LABEL', 'failure')} and {table.setting('events.LABEL', 'end')}"
        )
    listed = ", ".join(header[:40] for header in table.headers[:20] if header)
    time = "" if table.find("time") else f", and the time with {table.setting('columns.time', 'NAME')}"
    raise WearbenchError(
        f"{table.source}: has neither an event column nor a condition column; there are: {listed}. Name one with "
        f"{table.setting('columns.event', 'NAME')} or {table.setting('columns.condition', 'NAME')}{time}. If every row "
        "is a failure, give --kind lives where its time is the length of a life, or --kind events where it is a "
        f"machine's age.{layout_hint(table)}"
    )


def layout_hint(table: Table) -> str:
    """For a refusal, if the table's columns stand for levels or months. Such a row may not pass for a header."""
    top = table.headers if table.has_header else [str(table.cells(header)[0]) for header in table.headers]
    numbered = sum(text[:1].isdigit() for text in top)
    return _LAYOUTS if 2 < numbered < len(top) else ""


def warn_of_hidden_log(table: Table, mapping: Mapping) -> None:
    """A table with PMs, and with one end for each name in some column, holds those machines' histories."""
    if not (event := mapping.column("event")):
        return
    usual = {label: usual_meaning(label) for label in mapping.labels}
    if not {"pm", "end"} <= set(usual.values()):
        return
    ends = np.array([usual.get(text) == "end" for text in table.texts(event, blanks=True)])
    for header in (*mapping.columns_of(IGNORE), *mapping.columns_of(COVARIATE)):
        names = np.array(table.texts(header, blanks=True))
        if 1 < ends.sum() == len(set(names[ends])) == len(set(names)):
            table.warn_once(
                f"the rows count as separate lives, but each '{header}' has just one end. If it names the "
                f"machines of a log, give --kind events {table.setting('columns.machine', header)}"
            )
            return


def warn_of_better_time(table: Table, mapping: Mapping) -> None:
    """Where observation stops at one age, the survivors crowd there and the failures scatter below it."""
    time, event = mapping.column("time"), mapping.column("event")
    if not (time and event):
        return
    meanings = np.array([mapping.labels.get(text, "") for text in table.texts(event, blanks=True)])
    working, failed = meanings == "end", meanings == "failure"

    def stops(header: str) -> bool:
        ages = table.for_a_trial().ranks(header)
        crowd = (ages[working] == ages.max()).sum()
        return bool(
            crowd >= max(5, working.sum() / 2) and len(set(ages[failed])) > max(2, 0.8 * failed.sum())
        )

    others = filter(table.holds_numbers, [*mapping.columns_of(IGNORE), *mapping.columns_of(COVARIATE)])
    if (better := next(filter(stops, others), None)) and not stops(time):
        table.warn_once(
            f"'{time}' is taken as the length of a life, but the survivors stop together in '{better}'. If that "
            f"is the age, give {table.setting('columns.time', better)}"
        )


def _refuse_times_side_by_side(table: Table) -> None:
    """Any one of these columns alone would give a wrong answer."""
    names = [plain_name(header) for header in table.headers]
    if sum(bool(re.fullmatch(r"(fail(ure)?|repair|tbf|ttf)(time)?\d+", name)) for name in names) > 1:
        raise WearbenchError(
            f"{table.source}: has a column for each of a machine's failures. Give each failure a row instead, under "
            "the headers machine and time (its age), or machine and tbf (the time since the failure before)."
        )


def _counts_failures(table: Table, columns: LifeColumns) -> bool:
    """Whether a machine's rows say how often it failed, as in a month."""
    counts = table.find("failures")
    is_plain = counts and (columns.machine or "failures" in table.options.columns)
    return bool(counts and is_plain and table.find("time") and table.holds_numbers(counts))


def _lists_failures(table: Table, columns: LifeColumns) -> bool:
    """Without an event column: there are times, and nothing that could be a reading or a state."""
    if sum(not is_row_index(table, header) for header in table.headers if header) <= 1 + bool(
        columns.machine
    ):
        return True
    has_axes = columns.machine and table.find("time")
    return bool(has_axes and not columns.state and not changing_numbers(table, columns))


def _has_few_events(table: Table, columns: LifeColumns) -> bool:
    """A log has an event in every row. Here most rows only measure something."""
    if not (column := table.find("event")) or "" in getattr(table.options, "events", {}):
        return False
    is_quiet = 2 * list(table.cells(column)).count("") > len(table)
    return is_quiet and bool(changing_numbers(table, columns))


def _is_plainly_a_log(table: Table, columns: LifeColumns) -> bool:
    """Readings may have an event column too, but then something is measured, and on most rows nothing happens."""
    if not (column := table.find("event")):
        return bool(time := table.find("time")) and set(columns.others(table)) <= {time}
    quiet = sum(text.casefold() in _NO_EVENT for text in table.texts(column, blanks=True))
    return bool(columns.cost) or not changing_numbers(table, columns) or 2 * quiet < len(table)

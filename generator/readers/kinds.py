"""Telling what a user's table holds: condition readings, a log of events, or life data."""

from typing import Literal

import numpy as np

from generator.arrays import Array
from generator.errors import WearbenchError
from generator.readers import events, life_columns, readings
from generator.readers.layout import plain_name
from generator.readers.life_columns import LifeColumns, names_a_length, plain_times
from generator.readers.life_doubts import hidden_machines, steps_within
from generator.readers.life_states import usual_meanings
from generator.readers.table import Table

Kind = Literal["events", "readings", "lives"]

ROLES = life_columns.ROLES | readings.ROLES | events.ROLES

_NO_EVENT = {"", "0", "no", "false", "ok", "reading", "inspection", "running", "normal"}
_FEW = 3  # rows, or changes of time, that show no pattern
_OFTEN = 0.2  # of the changes of time. Lives in no order fall in half of them, and a mistyped log in a few.


def kind_of(table: Table, *, likely: Kind = "events") -> Kind:
    """`likely` is the kind that the command is mostly used on, which settles a close call."""
    given = {role for role, name in table.options.columns.items() if name != "none"}
    if "condition" in given and (likely == "readings" or not table.find("cost")):
        return "readings"
    if given & life_columns.ROLES.keys():
        return "lives"
    columns = life_columns.life_columns(table)
    condition = table.find("condition")
    if _holds_lives(table, columns, has_condition=bool(condition and condition not in columns.used)):
        return "lives"
    if condition and (likely == "readings" or not table.find("cost")):
        return "readings"
    if likely == "readings":
        return "events" if _is_plainly_a_log(table, columns) else "readings"
    if table.find("event") or len(list(filter(None, table.headers))) <= 1 + bool(columns.machine):
        return "events"
    if columns.state:
        raise WearbenchError(
            f"{table.source}: could be a log or life data. If each time is the length of a life, give --kind lives. "
            f"If it is a machine's age, give {table.setting('columns.event', columns.state)} and say what each label "
            f"means, with {table.setting('events.LABEL', 'failure')} and {table.setting('events.LABEL', 'end')}"
        )
    raise WearbenchError(
        f"{table.source}: has neither an event column nor a condition column. Name one with "
        f"{table.setting('columns.event', 'NAME')} or {table.setting('columns.condition', 'NAME')}, or "
        "give --kind events or --kind lives."
    )


def _is_plainly_a_log(table: Table, columns: LifeColumns) -> bool:
    """Readings may have an event column too, but then something is measured, and on most rows nothing happens."""
    if not (column := table.find("event")):
        return False
    quiet = sum(text.casefold() in _NO_EVENT for text in table.texts(column, blanks=True))
    return bool(columns.cost) or not _signals(table, columns) or 2 * quiet < len(table)


def _holds_lives(table: Table, columns: LifeColumns, *, has_condition: bool) -> bool:
    labels = [text.casefold() for text in table.texts(columns.state, blanks=True)] if columns.state else []
    given = {label.casefold(): kind for label, kind in table.options.model_dump().get("events", {}).items()}
    meanings = usual_meanings(columns.state or "", set(labels)) | given
    if "start" in meanings.values() or any(
        label.startswith(("start", "install", "commis")) for label in meanings
    ):
        return False
    has_pm = "pm" in given.values() or any(
        plain_name(label).startswith(("pm", "prevent")) for label in meanings
    )
    ended = np.array([meanings[label] == "end" and not has_pm for label in labels] or [False] * len(table))
    machine = (
        np.unique(table.texts(columns.machine, blanks=True), return_inverse=True)[1]
        if columns.machine
        else None
    )
    once_each = machine is not None and int(machine.max()) + 1 == len(table) > 1

    if columns.removed:  # a log may have the dates on which each repair began and ended
        return once_each or not table.find("event") or "install" in str(columns.installed).lower()
    if columns.upper:
        return not has_condition and not _has_own_time(table, columns)
    if not columns.time:
        return once_each and bool(columns.state) and not table.find("time")
    if columns.failed:
        return machine is None or once_each
    time = plain_times(table, columns.time)
    if (once_each or machine is None) and (columns.state or has_pm):
        hidden = hidden_machines(table, columns, time, ended)
        if hidden and (has_pm or ended.sum() == len(set(table.texts(hidden, blanks=True)))):
            return False
    if once_each:
        return bool(columns.state) or not _is_series(table, columns, time)
    if names_a_length(columns.time) and not _has_own_time(table, columns):
        return not has_condition or machine is None
    if machine is not None:
        return not (has_condition or has_pm or columns.entry) and _are_gaps(
            table, columns, machine, time, ended
        )
    if has_condition:
        return bool(columns.state) and "" not in meanings and ended.any() and _is_unordered(np.diff(time))
    return _are_lives_without_ids(table, columns, time, ended, has_pm=has_pm)


def _has_own_time(table: Table, columns: LifeColumns) -> bool:
    """Whether there is also a time or date, as in a log or readings."""
    found = table.find("time")
    return bool(found and found not in columns.used and plain_name(found) != "age")


def _is_unordered(steps: Array) -> bool:
    return bool(min((steps < 0).sum(), (steps > 0).sum()) > _OFTEN * np.count_nonzero(steps))


def _signals(table: Table, columns: LifeColumns) -> list[str]:
    """The unused columns of numbers that change from most rows to the next."""
    others = [header for header in table.headers if header and header not in columns.used][:50]
    return [
        header
        for header in others
        if table.holds_numbers(header)
        and 2 * np.count_nonzero(np.diff(plain_times(table, header))) >= len(table)
    ]


def _is_series(table: Table, columns: LifeColumns, time: Array) -> bool:
    """Whether the times run on, or come back again and again, beside something that is measured."""
    steps = np.diff(time)
    repeats = 2 * len(np.unique(time)) <= len(time)
    is_even = len(np.unique(steps.round(9))) <= 1
    runs_on = is_even if columns.machine else repeats or not _is_unordered(steps)
    return bool(runs_on and _signals(table, columns))


def _are_gaps(table: Table, columns: LifeColumns, machine: Array, time: Array, ended: Array) -> bool:
    """Each machine's rows stand together, but their times are in no order, as times between failures are."""
    steps = steps_within(machine, time)
    together = np.count_nonzero(np.diff(machine)) == machine.max()
    longest = np.full(machine.max() + 1, -np.inf)
    np.fmax.at(longest, machine, time)
    ends_fit_a_log = ended.any() and (time == longest[machine])[ended].all()
    return bool(
        together
        and (steps < 0).sum() >= _FEW
        and _is_unordered(steps)
        and not (ends_fit_a_log or _has_own_time(table, columns))
        and (columns.state or not _signals(table, columns))
    )


def _are_lives_without_ids(
    table: Table, columns: LifeColumns, time: Array, ended: Array, *, has_pm: bool
) -> bool:
    steps = np.diff(time)
    if columns.entry:  # one machine's rows each start where the last one stopped
        return not np.array_equal(plain_times(table, columns.entry)[1:], time[:-1])
    if columns.count and (columns.state or columns.count.lower() != "count" or (steps < 0).any()):
        return not has_pm or _is_unordered(steps)
    if any(isinstance(cell, str) and cell[-1:] == "+" for cell in table.cells(str(columns.time))):
        return True
    if not columns.state and _is_series(table, columns, time):
        return False
    if has_pm or _has_own_time(table, columns):
        return _is_unordered(steps)
    if ended.sum() > 1 or (time[ended] < np.nanmax(time, initial=0)).any():
        return not _signals(table, columns) or "" not in table.texts(str(columns.state), blanks=True)
    is_newest_first = ended.any() and not (steps > 0).any()
    return bool((steps < 0).any()) and not is_newest_first

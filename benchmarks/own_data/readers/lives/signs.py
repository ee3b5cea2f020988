"""Whether a table's rows are separate lives, and no machine's history or readings.

Life data has bounds, install and removal dates, or an id that never repeats; or a header that names a length, such
as `lifetime` or `TBF`, and no other time.

Without ids, times that fall somewhere, counts, or a censored row before the last mean life data. Times that never
fall are one machine's log, with a warning if sorted lives would look the same.

Ids that repeat mean a log. But if each one's rows are together and its times in no order, they are times between
failures, with a warning.
"""

import re

import numpy as np
import pandas as pd

from benchmarks.own_data.readers.lives.columns import LifeColumns, names_a_length, plain_times
from benchmarks.own_data.readers.lives.states import usual_meanings
from benchmarks.own_data.readers.patterns import are_chained, looks_like_readings
from generator.readers.readings.columns import PLAIN_SIGNAL, named_condition, strength
from generator.readers.table import Table
from generator.support.arrays import Array
from generator.support.text import plain_name

FEW = 3  # rows, or changes of time, that show no pattern
_OFTEN = 0.2  # of the changes of time. Lives in no order fall in half of them, and a mistyped log in a few.
_MOST_GROUPS = 20
_STARTS = re.compile(r"start|install|commission")
_GOES_ON = re.compile(
    r"(im)?perfect|pm|prevent|planned|scheduled|service$|overhaul|ok$|normal|reading|inspect"
)


def steps_within(group: Array, time: Array) -> Array:
    """The changes of time between a group's rows, in the file's order."""
    order = np.argsort(group, kind="stable")
    return np.asarray(np.diff(time[order])[np.diff(group[order]) == 0])


def hidden_machines(table: Table, columns: LifeColumns, time: Array, ended: Array) -> str | None:
    """An unused column whose groups look like machines' histories: times rise, and only the last is censored."""
    for header in columns.others(table):
        group = _groups(table, header)
        last = ~pd.Series(group).duplicated(keep="last").to_numpy()
        steps = steps_within(group, time)
        rises = steps.any() and (steps >= 0).all()
        if group.any() and 2 * len(steps) >= len(time) and rises and not (ended & ~last).any():
            return header
    return None


def label_of_stopped(table: Table, columns: LifeColumns) -> str | None:
    """The label of the lives that stop together at the longest time of the file, or of each group in it.

    A test that is stopped leaves its largest crowd there. Failures tie too, but seldom most at the very end.
    """
    if not (columns.time and columns.state):
        return None
    lives = pd.DataFrame(
        {
            "time": plain_times(table, columns.time),
            "label": [text.casefold() for text in table.texts(columns.state, blanks=True)],
            "count": plain_times(table, columns.count) if columns.count else 1,
        }
    )
    found = set()
    for group in (_groups(table, header) for header in [None, *columns.others(table)]):
        if group.max() >= _MOST_GROUPS:
            continue
        for _, own in lives.groupby(group):
            last = own[own["time"] == own["time"].max()]
            crowds = own.groupby(["time", "label"])["count"].sum()
            if last["label"].nunique() == 1 and last["count"].sum() >= max(crowds.max(), FEW):
                found.add(last["label"].iloc[0])
    return str(found.pop()) if len(found) == 1 else None


def _are_start_stop_rows(table: Table, columns: LifeColumns) -> bool:
    """Whether some column names machines whose rows follow on from each other. Counted rows do so as well."""
    start, stop = columns.entry or columns.lower, columns.time or columns.upper
    if not (start and stop and columns.state) or columns.count:
        return False
    times = plain_times(table, start), plain_times(table, stop)
    owners = [columns.machine] if columns.machine else columns.others(table)
    return any(are_chained(table.texts(header, blanks=True), *times) for header in owners)


def changing_numbers(table: Table, columns: LifeColumns) -> list[Array]:
    """The unused columns of numbers that change from most of a machine's rows to the next."""
    machine = _groups(table, columns.machine)
    machine = machine if machine.max() + 1 < len(table) else np.zeros_like(machine)
    numbers = [plain_times(table, header) for header in columns.others(table) if table.holds_numbers(header)]
    return [
        column for column in numbers if np.mean(np.append(steps_within(machine, column) != 0, False)) >= 0.4
    ]


def holds_lives(table: Table, columns: LifeColumns) -> bool:
    """The headers settle it where they can, and else the order of the times and the places of the censored rows."""
    labels = [text.casefold() for text in table.texts(columns.state, blanks=True)] if columns.state else []
    given = {label.casefold(): kind for label, kind in getattr(table.options, "events", {}).items()}
    words = {plain_name(given.get(label, label)) for label in set(labels)}
    if any(map(_STARTS.match, words)):
        return False
    # After a PM or an inspection a machine's history goes on.
    goes_on = "none" in words or any(map(_GOES_ON.match, words))
    meanings = usual_meanings(columns.state or "", set(labels)) | given
    ends = {
        label for label, kind in meanings.items() if kind == "end" and not _GOES_ON.match(plain_name(label))
    }
    ended = np.array([label in ends for label in labels] or [False] * len(table))
    machine = _groups(table, columns.machine)
    once_each = int(machine.max()) + 1 == len(table) > 1
    repeats = bool(columns.machine) and not once_each
    condition = named_condition(table)

    if columns.failure_time:
        return True
    if columns.installed and columns.removed:
        return once_each or _are_service_intervals(table, columns, machine)
    if _are_start_stop_rows(table, columns) and not {"left", "interval"} & set(meanings.values()):
        return False
    if columns.upper:
        is_sure = columns.state or columns.count or not looks_like_readings(table)
        return bool(is_sure) and not _has_own_time(table, columns)
    if not columns.time:
        is_snapshot = ended.sum() > FEW and not goes_on  # its date says when a unit was seen, and is no age
        return once_each and bool(columns.state) and (is_snapshot or not table.find("time"))
    if condition and (repeats or condition in (columns.time, columns.state)):
        return False
    if columns.failed:
        return not repeats
    if names_a_length(columns.time) and not _has_own_time(table, columns):
        return True
    time = plain_times(table, columns.time)
    if (
        not repeats
        and ended.sum() > FEW
        and np.isnan(time[ended]).all()
        and not _has_own_time(table, columns)
    ):
        return True  # only the failures have this age
    if repeats:
        return not (goes_on or columns.entry) and _are_gaps(table, columns, machine, time, ended)
    if columns.state and not columns.count and (hidden := hidden_machines(table, columns, time, ended)):
        has_pm = goes_on and "ok" not in words
        if has_pm or ended.sum() == _groups(table, hidden).max() + 1:
            return False
    if once_each:  # or a row number
        return not (_is_scheduled(time) and changing_numbers(table, columns))
    if condition:
        return not looks_like_readings(table) and "" not in meanings and _is_unordered(np.diff(time))
    return _are_lives_without_ids(table, columns, time, ended, goes_on=goes_on)


def _groups(table: Table, column: str | None) -> Array:
    if column is None:
        return np.zeros(len(table), dtype=int)
    return np.asarray(pd.factorize(np.array(table.texts(column, blanks=True), dtype=object))[0])


def _has_own_time(table: Table, columns: LifeColumns) -> bool:
    """Whether there is also a time or date, as in a log or readings."""
    found = table.find("time")
    return bool(found and found not in columns.used and plain_name(found) != "age")


def _is_unordered(steps: Array) -> bool:
    return bool(min((steps < 0).sum(), (steps > 0).sum()) > _OFTEN * np.count_nonzero(steps))


def _is_scheduled(time: Array) -> bool:
    steps = np.diff(time)
    return bool(len(steps) and np.median(steps) > 0 and np.isclose(steps, np.median(steps)).mean() > 0.7)


def _are_service_intervals(table: Table, columns: LifeColumns, machine: Array) -> bool:
    """Two dates may also be a machine's installation and one of its failures, or the ends of a repair."""
    starts, ends = (table.texts(str(column), blanks=True) for column in (columns.installed, columns.removed))
    if not columns.machine:
        return not (table.find("event") and starts[1:] == ends[:-1])
    is_anew = len(set(zip(machine, starts, strict=True))) == len(table)
    return is_anew and "install" in str(columns.installed).lower()


def _are_gaps(table: Table, columns: LifeColumns, machine: Array, time: Array, ended: Array) -> bool:
    """A machine's times are in no order, though its rows stand together or many follow the end of its log."""
    steps = steps_within(machine, time)
    if (steps < 0).sum() < FEW or not _is_unordered(steps) or _has_own_time(table, columns):
        return False
    longest = np.full(machine.max() + 1, -np.inf)
    np.fmax.at(longest, machine, time)
    early_ends = (time < longest[machine])[ended]
    if ended.any():
        return bool(early_ends.mean() > _OFTEN)
    together = np.count_nonzero(np.diff(machine)) == machine.max()
    return bool(together and (columns.state or not looks_like_readings(table)))


def _are_lives_without_ids(
    table: Table, columns: LifeColumns, time: Array, ended: Array, *, goes_on: bool
) -> bool:
    steps = np.diff(time)
    if columns.entry:  # one machine's rows each start once the last has stopped
        return not (plain_times(table, columns.entry)[1:] >= time[:-1]).all()
    if any(isinstance(cell, str) and cell[-1:] == "+" for cell in table.cells(str(columns.time))):
        return True
    if columns.count and (columns.state or not looks_like_readings(table)):
        return not goes_on or _is_unordered(steps)
    signals = changing_numbers(table, columns)
    if signals and (
        _is_scheduled(time)
        or (not _is_unordered(steps) and _follows_time(time, signals))
        or (not columns.state and looks_like_readings(table))
    ):
        return False
    if goes_on or _has_own_time(table, columns):
        return _is_unordered(steps)
    if ended.sum() > 1 or (time[ended] < np.nanmax(time, initial=0)).any():
        return True
    is_newest_first = ended.any() and not (steps > 0).any()
    return bool((steps < 0).any()) and not is_newest_first


def _follows_time(time: Array, signals: list[Array]) -> bool:
    """In the file's order, in which a time that falls starts another machine."""
    machine = np.append(0, np.cumsum(np.diff(time) < 0))
    return any(strength(machine, time, signal) > PLAIN_SIGNAL for signal in signals)

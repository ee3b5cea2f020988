"""What each row of one table says: whose it is, when, and what happened."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from benchmarks.own_data.mapping import UNKNOWN
from benchmarks.own_data.readers.log.columns import moments, moments_or_blanks
from generator.readers.grid import first_true
from generator.readers.labels import MEANINGS, labels_in, question, usual_meaning
from generator.readers.table import Table
from generator.support.errors import WearbenchError, suggest, warn

FAILURES = ["minor", "catastrophic"]
EVENTS = [*MEANINGS, "installed"]
COSTLEAP_CODES = {"-2": "pm", "-1": "catastrophic", "0": "end"}  # any other is a minor failure's subtype
_OF_PM_FILE = " of the PM file"
_MOST_COUNTED = 1_000_000
_IN_WORDS = {
    "failures": "count",
    "censored": "censoring flag",
    "commissioned": "installation",
    "pm_cost": "cost",
    "event_code": "event code",
}


@dataclass
class Rows:
    """`frame` has `name`, `time`, `event`, `count`, `row` and `place`; perhaps `since`, `cost`, `subtype`, `born`.

    `since` is where a start-stop row begins. Besides a log's events there are `start` and `installed`.
    `used` gives each header that was read its role, in words.
    """

    table: Table
    frame: pd.DataFrame = field(default_factory=pd.DataFrame)
    dated: bool = False
    used: dict[str, str] = field(default_factory=dict)

    def take(self, role: str) -> str | None:
        if column := self.table.find(role):
            self.used.setdefault(column, _IN_WORDS.get(role, role))
        return column


def places(rows: pd.DataFrame, most: int = 5) -> str:
    """As in `line 9, line 14 and 3 more`."""
    listed = list(dict.fromkeys(rows["place"]))
    ending = _OF_PM_FILE if all(place.endswith(_OF_PM_FILE) for place in listed) else ""
    more = f" and {len(listed) - most:,} more" if len(listed) > most else ""
    return ", ".join(place.removesuffix(ending) for place in listed[:most]) + more + ending


def failure_rows(table: Table, labels: Mapping[str, str], censored_mark: int, notes: list[str]) -> Rows:
    """The rows of the main file."""
    rows = _timed(table, with_start=True)
    frame = rows.frame
    if column := rows.take("subtype"):
        frame["subtype"] = _words(table, column)
    if column := rows.take("event"):
        frame["event"] = _events(table, column, labels).replace("failure", "minor")
    else:
        frame["event"] = "minor"
        if not table.find("censored"):
            notes.append("There is no event column, so every row is a failure.")
    if column := rows.take("event_code"):
        codes = pd.Series(table.texts(column, blanks=True))
        minor = ~codes.isin(list(COSTLEAP_CODES))
        if "subtype" not in frame and codes[minor].nunique() > 1:
            frame["subtype"] = ("minor_" + codes).where(minor, "")
    if column := rows.take("pm_cost"):
        frame["cost"] = np.where(
            frame["event"] == "pm", table.numbers(column, blanks=True), frame.get("cost", np.nan)
        )
    if column := rows.take("commissioned"):
        frame["born"] = moments_or_blanks(table, column, dated=rows.dated)
    if column := rows.take("censored"):
        _censor(rows, column, str(censored_mark), notes)
    if column := rows.take("failures"):
        _count(rows, column, notes)
    return rows


def pm_rows(table: Table, labels: Mapping[str, str]) -> Rows:
    """The rows of a file of PMs, without those whose label means something else."""
    rows = _timed(table, with_start=False)
    rows.frame = rows.frame.assign(event="pm", row=-1, place=rows.frame["place"] + _OF_PM_FILE)
    if column := rows.take("event"):
        rows.frame = rows.frame[_events(table, column, labels) == "pm"]
    return rows


def _timed(table: Table, *, with_start: bool) -> Rows:
    time = table.need("time")
    rows = Rows(table, dated=table.holds_dates(time), used={time: "time"})
    if rows.dated and table.clock_column:
        rows.used[table.clock_column] = "time of day"
    start = rows.take("start") if with_start else None
    stop, *since = moments(table, time, *[start] if start else [])
    machine, names = table.machines()
    rows.take("machine")
    row = np.arange(len(table))
    columns = {"name": np.array(names, dtype=object)[machine], "time": stop, "count": 1, "row": row}
    rows.frame = pd.DataFrame(columns | {"place": [table.place(place) for place in range(len(table))]})
    if since:
        rows.frame["since"] = since[0]
    if column := rows.take("cost"):
        rows.frame["cost"] = table.numbers(column, blanks=True)
    return rows


def _words(table: Table, column: str) -> list[str]:
    spelt: dict[str, str] = {}
    return [spelt.setdefault(text.casefold(), text) for text in table.texts(column, blanks=True)]


def _events(table: Table, column: str, labels: Mapping[str, str]) -> pd.Series:
    texts = pd.Series(labels_in(table, column))
    events = texts.str.casefold().map({label.casefold(): meaning for label, meaning in labels.items()})
    if (unknown := events.isna() | (events == UNKNOWN)).any():
        raise WearbenchError(question(table, column, texts[unknown].unique()))
    if (row := first_true(~events.isin(EVENTS))) is not None:
        raise WearbenchError(
            f"labels: '{events[row]}' is not a kind of event. {suggest(events[row], EVENTS)}"
        )
    return events


def flags(table: Table, column: str) -> pd.Series:
    """A censoring flag as "1" and "0", or as `end` and `failure` where it is in words. An empty cell is ""."""
    words = pd.Series(table.texts(column, blanks=True)).str.casefold()
    plain = dict.fromkeys(["1", "true", "yes", "y"], "1") | dict.fromkeys(["0", "false", "no", "n"], "0")
    said = words.map(lambda word: plain.get(word) or (word and usual_meaning(word)))
    if (row := first_true(~said.isin(["1", "0", "", "end", "failure"]))) is not None:
        raise table.error(row, f"'{column}' must be 1 (censored) or 0, but is '{words[row][:40]}'")
    return said


def _censor(rows: Rows, column: str, mark: str, notes: list[str]) -> None:
    """`mark` says that nothing failed and the observation stops."""
    frame, said = rows.frame, flags(rows.table, column)
    if said.isin(["0", "1"]).any():
        notes.append(f"A {mark} under '{column}' means that the observation stops, and nothing failed.")
    stops = said.isin([mark, "end"])
    frame.loc[stops & frame["event"].isin(FAILURES), "event"] = "end"
    last = frame["time"] == frame.groupby("name")["time"].transform("max")
    closing = frame[stops & last & frame["event"].isin(["pm", "none"])]
    if "since" not in frame and len(closing):
        rows.frame = pd.concat([frame, closing.assign(event="end")], ignore_index=True)


def _count(rows: Rows, column: str, notes: list[str]) -> None:
    """A row with a count stands for so many failures, which share its cost."""
    table, frame = rows.table, rows.frame
    counts = pd.Series(table.numbers(column, blanks=True)[frame["row"]])
    otherwise = f"If it counts something else, give {table.setting('columns.failures', 'none')}"
    failed = frame["event"].isin(FAILURES)
    if (row := first_true(failed & ~((counts >= 0) & (counts % 1 == 0)))) is not None:
        raise table.error(
            row, f"'{column}' counts failures, so it must be a whole number, 0 or more. {otherwise}"
        )
    if counts[failed].sum() > _MOST_COUNTED:
        raise table.error(
            int(counts.where(failed, 0).argmax()),
            f"'{column}' adds up to more than {_MOST_COUNTED:,} failures. {otherwise}",
        )
    if (ignored := ~failed & (counts > 1)).any():
        warn(
            f"{table.source}: '{column}' only counts failures, so these rows count once: {places(frame[ignored])}. "
            "If a row stands for several units, give --kind lives."
        )
    notes.append(f"A failure's row counts as many times as '{column}' says.")
    frame.loc[failed & (counts == 0), "event"] = "none"
    frame["count"] = counts.where(failed & (counts > 0), 1).astype(int)
    if "cost" in frame:
        frame["cost"] /= frame["count"]


def is_calendar(header: str) -> bool:
    return bool(re.search(r"(?<![a-z])dat(e|um)", header, re.IGNORECASE))

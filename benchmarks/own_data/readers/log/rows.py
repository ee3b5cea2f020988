"""What each row of one table says: whose it is, when, and what happened."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from benchmarks.own_data.readers.log.columns import moments, moments_or_blanks
from generator.readers.grid import first_true
from generator.readers.labels import meanings, usual_meaning
from generator.readers.table import Table, warn_if_one_machine
from generator.support.arrays import Array
from generator.support.errors import warn
from generator.support.text import plain_name

FAILURES = ["minor", "catastrophic"]
_COSTLEAP_CODES = {"-2": "pm", "-1": "catastrophic", "0": "end"}  # any other is a minor failure's subtype
_OF_PM_FILE = " of the PM file"
_MOST_COUNTED = 1_000_000
_FEW = 4


@dataclass
class Rows:
    """`frame` has `name`, `time`, `event`, `count`, `row` and `place`; perhaps `since`, `cost`, `subtype`, `born`.

    `since` is where a start-stop row begins. Besides a log's events there are `start` and `installed`.
    `used` gives each header that was read its role.
    """

    table: Table
    frame: pd.DataFrame = field(default_factory=pd.DataFrame)
    dated: bool = False
    used: dict[str, str] = field(default_factory=dict)

    def find(self, role: str, of_lives: str) -> str | None:
        """The column for a role that life data has under another name, which the user may give instead."""
        return self.table.find(of_lives if of_lives in self.table.options.columns else role)

    def take(self, role: str) -> str | None:
        if column := self.table.find(role):
            self.used[column] = role
        return column

    def beside(self, header: str, role: str) -> str | None:
        """A column that goes by exactly this name, as in a layout that a program writes."""
        if header not in self.table.headers:
            return None
        self.used.setdefault(header, role)
        return header


def places(rows: pd.DataFrame, most: int = 5) -> str:
    """As in `line 9, line 14 and 3 more`."""
    listed = list(dict.fromkeys(rows["place"]))
    ending = _OF_PM_FILE if all(place.endswith(_OF_PM_FILE) for place in listed) else ""
    more = f" and {len(listed) - most:,} more" if len(listed) > most else ""
    return ", ".join(place.removesuffix(ending) for place in listed[:most]) + more + ending


def failure_rows(table: Table, labels: Mapping[str, str], notes: list[str]) -> Rows:
    """The rows of the main file."""
    rows = _timed(table, with_start=True)
    frame = rows.frame
    if column := rows.take("subtype"):
        frame["subtype"] = _words(table, column)
    frame["event"] = _events(rows, labels, notes)
    _censor(rows, notes)
    _count(rows, notes)
    if "cost" in frame and (column := rows.beside("pm_cost", "cost")):
        frame["cost"] = frame["cost"].mask(frame["event"] == "pm", table.numbers(column, blanks=True))
    if (column := rows.find("commissioned", "installed")) and rows.dated and table.holds_dates(column):
        rows.used[column] = "installation"
        frame["born"] = moments_or_blanks(table, column, dated=True)
    if "machine" not in rows.used.values():
        warn_if_one_machine(table, np.zeros(len(table), int), frame["time"].to_numpy(), list(rows.used))
        if list(rows.used.values()) == ["time"] and not rows.dated:
            _warn_of_sorted_lives(table, frame["time"].to_numpy())
    return rows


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


def pm_rows(table: Table, labels: Mapping[str, str]) -> Rows:
    """The rows of a file of PMs. Each is one, unless a word in its event column plainly says otherwise."""
    rows = _timed(table, with_start=False)
    rows.frame = rows.frame.assign(event="pm", row=-1, place=rows.frame["place"] + _OF_PM_FILE)
    if column := table.find("event"):
        words = pd.Series(table.texts(column, blanks=True)).str.casefold()
        kinds = words.map(usual_meaning).mask(words.isin(list(labels)), words.map(labels))
        if kinds.notna().any():
            rows.used[column] = "event"
            other = kinds.notna() & (kinds != "pm") & ~words.isin(["true", "yes"])
            if other.any():
                warn(
                    f"{table.source}: {other.sum():,} row(s) are no PM by '{column}', and are left out: "
                    f"{places(rows.frame[other])}. Failures belong in the main file."
                )
            rows.frame = rows.frame[~other]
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


def _events(rows: Rows, labels: Mapping[str, str], notes: list[str]) -> Array:
    table = rows.table
    column = table.find("event")
    if not column or (column == table.find("censored") and not labels):
        if not table.find("censored"):
            notes.append("There is no event column, so every row is a failure.")
        return np.full(len(table), "minor", dtype=object)
    rows.used[column] = "event"
    texts = pd.Series(table.texts(column))
    given = {label.casefold(): meaning for label, meaning in labels.items()}
    known = _coded(rows, column, texts) or _parts(rows, column, texts, notes)
    known = {label: meaning for label, meaning in known.items() if label.casefold() not in given}
    kinds = np.array(meanings(table, column, known | dict(labels), blanks=False), dtype=object)
    kinds[kinds == "failure"] = "minor"
    kinds[(kinds == "start") & texts.str.contains("install|commission", case=False)] = "installed"
    return kinds


def _coded(rows: Rows, column: str, texts: pd.Series) -> dict[str, str]:
    """The meanings of COSTLEAP's codes, if the table has them. Its subtypes are taken as well."""
    table = rows.table
    header = next((name for name in ("event_type", "failure_type") if name in table.headers), None)
    if not header or not table.holds_numbers(header):
        return {}
    codes = pd.Series(table.texts(header, blanks=True))
    signs = {"abs_event_time", "absolute_time", "censor_status", "event_type_label"} & set(table.headers)
    if not codes.str.fullmatch(r"-[12]|\d+").all() or not (signs or (codes == "-2").any()):
        return {}
    if column not in ("event_type_label", "event_type", "failure_type", "risk_type"):
        return {}
    rows.beside(header, "event code")
    minor = ~codes.isin(list(_COSTLEAP_CODES))
    if "subtype" not in rows.frame and codes[minor].nunique() > 1:
        rows.frame["subtype"] = ("minor_" + codes).where(minor, "")
    return dict(zip(texts, codes.map(_COSTLEAP_CODES).fillna("failure"), strict=True))


def _parts(rows: Rows, column: str, texts: pd.Series, notes: list[str]) -> dict[str, str]:
    """A column `failure` that holds no word for an event says what failed."""
    labels = texts.unique()
    if plain_name(column) != "failure" or rows.table.holds_numbers(column) or any(map(usual_meaning, labels)):
        return {}
    notes.append(f"'{column}' is taken to say what failed, so every row is a failure.")
    if "subtype" not in rows.frame:
        rows.frame["subtype"], rows.used[column] = _words(rows.table, column), "subtype"
    return dict.fromkeys(labels, "failure")


def _censor(rows: Rows, notes: list[str]) -> None:
    """Under `censored`, 1 says that nothing failed and the observation stops. COSTLEAP's flag is the opposite."""
    table, frame = rows.table, rows.frame
    if not (column := table.find("censored")) or rows.used.get(column) == "event":
        return
    rows.used[column] = "censoring flag"
    words = pd.Series(table.texts(column, blanks=True)).str.casefold()
    yes, no = words.isin(["1", "true", "yes", "y"]), words.isin(["0", "false", "no", "n", ""])
    said = words.map(usual_meaning).where(~yes & ~no)
    if (row := first_true(~yes & ~no & ~said.isin(["end", "failure"]))) is not None:
        raise table.error(row, f"'{column}' must be 1 (censored) or 0, but is '{words[row][:40]}'")
    zero = no & (words != "")
    mark, stops, others = ("0", zero, yes) if plain_name(column) == "censorstatus" else ("1", yes, zero)
    early = frame["time"] < frame.groupby("name")["time"].transform("max")
    if "since" not in frame and (stops & early).any() and others.any() and not (others & early).any():
        mark, stops = "0" if mark == "1" else "1", others
        warn(
            f"{table.source}: '{column}' is {mark} only in machines' last rows, so {mark} is taken as censored, "
            "against what its name suggests."
        )
    elif (yes | zero).any():
        notes.append(f"A {mark} under '{column}' means that the observation stops, and nothing failed.")
    stops |= said == "end"
    frame.loc[stops & frame["event"].isin(FAILURES), "event"] = "end"
    closing = frame[stops & ~early & frame["event"].isin(["pm", "none"])]
    if "since" not in frame and len(closing):
        rows.frame = pd.concat([frame, closing.assign(event="end")], ignore_index=True)


def _count(rows: Rows, notes: list[str]) -> None:
    """A row with a count stands for so many failures, which share its cost."""
    table, frame = rows.table, rows.frame
    if (
        not (column := rows.find("failures", "count"))
        or column in rows.used
        or not table.holds_numbers(column)
    ):
        return
    counts = pd.Series(table.numbers(column, blanks=True)[frame["row"]])
    otherwise = f"If it counts something else, give {table.setting('columns.failures', 'none')}"
    failed, by_machine = frame["event"].isin(FAILURES), counts.groupby(frame["name"])
    is_fixed = by_machine.nunique().max() == 1 and by_machine.count().max() > 1 and counts.nunique() > 1
    if is_fixed and not {"failures", "count"} & set(table.options.columns):
        rows.used[column] = ""
        warn(
            f"{table.source}: '{column}' is the same in all of a machine's rows, so it is not used. If it counts "
            f"each row's failures, give {table.setting('columns.failures', column)}"
        )
        return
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
    rises = counts[frame["time"].sort_values().index].groupby(frame["name"]).diff().dropna()
    if (rises >= 0).all() and (rises > 0).sum() > _FEW:
        warn(
            f"{table.source}: '{column}' never falls within a machine, yet each row counts as so many new failures. "
            "If it is a running total, replace it with its increases."
        )
    rows.used[column] = "count"
    said = f"A failure's row counts as many times as '{column}' says."
    may_be_parts = plain_name(column) in ("qty", "quantity") and column not in table.options.columns.values()
    if may_be_parts and (counts[failed] != 1).any():
        warn(f"{table.source}: {said} {otherwise}")
    else:
        notes.append(said)
    frame.loc[failed & (counts == 0), "event"] = "none"
    frame["count"] = counts.where(failed & (counts > 0), 1).astype(int)
    if "cost" in frame:
        frame["cost"] /= frame["count"]


def warn_of_day_numbers(rows: Rows) -> None:
    """A spreadsheet's date that has lost its format is the days since 1900, which would pass for an age."""
    column = rows.table.need("time")
    if is_calendar(column):
        days = rows.table.numbers(column)
        if days.min() > 25_000 and days.max() < 60_000:
            warn(
                f"{rows.table.source}: '{column}' holds numbers such as {days[0]:g}, which are taken as ages. If "
                "they are dates, format them as dates, or give each machine a row with the event 'start'."
            )


def is_calendar(header: str) -> bool:
    return bool(re.search(r"(?<![a-z])dat(e|um)", header, re.IGNORECASE))

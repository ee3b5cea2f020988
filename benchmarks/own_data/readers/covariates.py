"""Which of a table's other columns are proposed as covariates, and why the rest are not."""

import re
from collections import defaultdict
from collections.abc import Collection, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from generator.readers.table import Table
from generator.support.arrays import Array
from generator.support.errors import WearbenchError, warn
from generator.support.text import plain_name

MOST_LEVELS = 10
_MOST_NAMED = 50
_FEWEST = 8  # machines that can show a pattern
_SURELY_SOME = 30  # expected failures, or survivors, of a group
# What a dataset's own tables hold besides covariates.
_BOOKKEEPING = re.compile(
    r"seq|(median|adjusted)rank|costpart[12]|enum|life|horizon|pm(interval|level)|total(cost|events|failures)|"
    r"(n|cost)(minor|catastrophic|failures?|cm|(im)?perfectpm|pm)|(numberof|num)?failures|failurecount"
)
_ID_WORDS = {"id", "serial", "vin"}
_CLOCK_WORDS = re.compile(r"(hour|hr|day|week|month|year|cycle|mile|km)s?|mileage|odometer|age|time")
_OUTCOME_WORDS = re.compile(r"(cost|downtime|claim)s?")

_ID, _CLOCK, _OUTCOME = "number or date the rows", "measure age a second time", "follow from the outcome"


@dataclass(frozen=True)
class Source:
    """A table that may hold covariates. `rows` has its row for each row of the result, or -1 if it has none."""

    table: Table
    used: Collection[str | None]
    rows: Array


@dataclass(frozen=True)
class History:
    """For each row of the result: its machine, its age, and whether it is a failure."""

    machine: Array
    age: Array
    failed: Array | bool = False


def propose_covariates(source: Source, history: History, notes: list[str]) -> list[str]:
    """The unused columns that are constant within each machine, differ between machines, and were known in advance."""
    table, by_reason = source.table, defaultdict(list)
    for header in table.headers:
        if header and header not in (*source.used, table.clock_column):
            by_reason[_objection(source, header, history)].append(header)
    taken = by_reason.pop("", [])
    for reason, headers in by_reason.items():
        notes.append(f"Not used as covariates, since they {reason}: {listed(headers)}. --covariates chooses.")
    for header in by_reason[_CLOCK]:
        warn(
            f"{table.source}: '{header}' seems to be a second measure of age, and is not used. If units age by it, "
            f"give {table.setting('columns.time', header)}. If it was known in advance, name it in --covariates."
        )
    if late := by_reason[_OUTCOME]:
        warn(
            f"{table.source}: '{late[0]}' seems to follow from the failures, and is not used. If it was known in "
            f"advance, name it in --covariates.{f' The same holds for {listed(late[1:])}.' if late[1:] else ''}"
        )
    return taken


def listed(headers: Sequence[str]) -> str:
    more = f" and {len(headers) - _MOST_NAMED:,} more" if len(headers) > _MOST_NAMED else ""
    return ", ".join(header[:60] for header in headers[:_MOST_NAMED]) + more


def _objection(source: Source, header: str, history: History) -> str:
    """Why a column is no covariate, or "" if it is one."""
    table = source.table
    if _BOOKKEEPING.fullmatch(plain_name(header)):
        return "record the history and do not explain it"
    if (source.rows < 0).any():
        return "are incomplete"
    labels = np.array(table.texts(header, blanks=True), dtype=object)[source.rows]
    rows = pd.DataFrame({"label": labels, "row": source.rows, "age": history.age, "failures": history.failed})
    by_machine = rows.groupby(history.machine)
    if by_machine["label"].nunique().max() > 1:
        return "vary within a machine"
    units = by_machine.agg({"label": "first", "row": "first", "age": "max", "failures": "sum"})
    lacking = int((units["label"] == "").sum())
    units = units[units["label"] != ""]
    if reason := _unfit(table, header, units.sort_values("row")):
        return "are incomplete" if lacking else reason
    if len(rows) == len(units) and _decides_outcome(units):
        return _OUTCOME
    if 0 < lacking < len(units) and table.holds_numbers(header):
        warn(
            f"{table.source}: '{header}' is no covariate, since {lacking:,} machine(s) lack it. Name it in "
            "--covariates to fit the others with it."
        )
    return "are incomplete" if lacking else ""


def _unfit(table: Table, header: str, units: pd.DataFrame) -> str:
    """`units` has a row for each machine, in the order of the file."""
    levels = units["label"].nunique()
    if levels < 2:
        return "do not tell machines apart"
    if table.holds_dates(header):
        return _ID
    if not table.holds_numbers(header):
        if levels > min(MOST_LEVELS, len(units) // 2):
            return _ID if levels == len(units) else "have too many categories"
        rate = units.groupby("label")["failures"].transform("mean")
        is_outcome = 5 * levels <= len(units) and _tells_outcome(rate, units, 0.99)
        return _OUTCOME if is_outcome else ""
    try:
        x = pd.Series(table.numbers(header, blanks=True)[units["row"]], units.index)
    except WearbenchError:
        return ""  # the fit refuses it, with the line
    words = re.findall(r"[a-z]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", header).lower())
    if _is_id(x, named=bool(_ID_WORDS & {*words[-1:]} or "serial" in words)):
        return _ID
    if _is_clock(x, units["age"], named=any(map(_CLOCK_WORDS.fullmatch, words))):
        return _CLOCK
    return _OUTCOME if any(map(_OUTCOME_WORDS.fullmatch, words)) or _tells_outcome(x, units, 0.95) else ""


def _is_id(x: pd.Series, *, named: bool) -> bool:
    """Whole numbers that count up, or that never repeat though measurements that close would have."""
    if (x % 1 != 0).any():
        return False
    steps = np.diff(x)
    is_long = x.min() >= 1e9 and 2 * x.nunique() > len(x)  # a serial number, or a date in seconds
    if (steps == 1).all() or is_long or (named and x.nunique() > 2):
        return True
    expected_ties = len(x) ** 2 / (2 * (np.ptp(x) + 1))
    rises = (steps > 0).all() and len(x) >= _FEWEST and np.ptp(steps) > 0
    return bool(x.is_unique and (rises or expected_ties > 5))


def _is_clock(x: pd.Series, age: pd.Series, *, named: bool) -> bool:
    """Another clock is about proportional to the age. A stress goes against it, and varies far less."""
    if len(x) < _FEWEST or x.nunique() < 3 or age.nunique() < 3:
        return False
    together = x.corr(age, method="spearman")
    if abs(together) * np.sqrt(len(x) - 1) < 2.5:
        return False
    if (named and not -0.8 < together < 0.4) or (together > 0.95 and x.nunique() > MOST_LEVELS):
        return True
    both = (x > 0) & (age > 0)
    if together < 0.5 or x.nunique() <= MOST_LEVELS or both.mean() < 0.8 or age[both].nunique() < 3:
        return False
    return bool(0.7 < np.polyfit(np.log(age[both]), np.log(x[both]), 1)[0] < 1.3)


def _tells_outcome(x: pd.Series, units: pd.DataFrame, least: float) -> bool:
    """Whether it tells failed from working units with an AUC of `least`, though their ages do not.

    A cause that strong would leave the failed units much the younger.
    """
    failed = units["failures"] > 0
    if min(failed.sum(), (~failed).sum()) < _FEWEST:
        return False

    def auc(score: pd.Series) -> float:
        return float((score.rank()[failed].mean() - (failed.sum() + 1) / 2) / (~failed).sum())

    if 1 - least < auc(x) < least:
        return False
    if auc(-units["age"]) < 0.75:
        return True
    # In a test that stops at one age, a cause also orders the failures.
    is_measured = x[failed].nunique() > MOST_LEVELS and units["age"][failed].nunique() > 1
    return bool(is_measured and abs(x[failed].corr(units["age"][failed], method="spearman")) < 0.2)


def _decides_outcome(lives: pd.DataFrame) -> bool:
    """Whether the commonest value, or the rest, rules out failure or censoring, as a flag for one failure mode does.

    The expected numbers are those of a log-rank test, so a group that fails before any is censored is no such sign.
    """
    common = lives["label"] == lives["label"].mode()[0]
    failed = lives["failures"] > 0
    place = (2 * lives["age"].rank(method="dense").fillna(1) - failed).to_numpy(int)  # failures come first
    at_risk = np.bincount(place)[::-1].cumsum()[::-1]
    for ended, share in ((failed, 0.0), (~failed, 0.05)):
        hazard = (np.bincount(place, ended) / at_risk).cumsum()[place]
        for group in (common, ~common):
            if (expected := hazard[group].sum()) > _SURELY_SOME and ended[group].sum() <= share * expected:
                return True
    return False

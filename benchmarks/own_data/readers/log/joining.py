"""Joining a log with a file of PMs and a list of machines.

If PMs reach plainly further back than failures, the time before the first failure is not observed.
"""

import re
from collections.abc import Iterable

import numpy as np
import pandas as pd

from benchmarks.own_data.readers.log.columns import moments_or_blanks
from benchmarks.own_data.readers.log.rows import FAILURES, Rows, places
from generator.readers.grid import first_true
from generator.readers.table import Table
from generator.support.errors import WearbenchError, warn


def some(names: Iterable[str], most: int = 5) -> str:
    listed = [f"'{name[:40]}'" for name in names]
    return ", ".join(listed[:most]) + (f" and {len(listed) - most:,} more" if len(listed) > most else "")


def _spelt_as(names: pd.Series, known: Iterable[str]) -> pd.Series:
    """Between files, case and leading zeros do not matter: a spreadsheet drops the zeros from one of them."""

    def key(name: str) -> str:
        return re.sub(r"^0+(?=\d+$)", "", name.casefold())

    spellings = {key(name): name for name in known} | {name: name for name in known}
    return names.map({name: spellings.get(name, spellings.get(key(name), name)) for name in set(names)})


def repairs_among(pm: Rows, log: Rows) -> pd.Series:
    """Which rows of the file of PMs share their machine and time with a failure."""
    names = _spelt_as(pm.frame["name"], log.frame["name"].unique())
    failures = log.frame.loc[log.frame["event"].isin(FAILURES), ["name", "time"]]
    shared = pd.MultiIndex.from_arrays([names, pm.frame["time"]]).isin(pd.MultiIndex.from_frame(failures))
    return pd.Series(shared, pm.frame.index)


def with_pm(log: Rows, pm: Rows, notes: list[str], *, listed: bool, has_repairs: bool) -> pd.DataFrame:
    """The rows of both. `listed` says that a list of machines will settle which ones exist."""
    source = pm.table.source
    if log.dated != pm.dated:
        raise WearbenchError(f"{source} and {log.table.source} must both have dates, or both have numbers")
    if ("machine" in log.used.values()) != ("machine" in pm.used.values()):
        (pm if "machine" in log.used.values() else log).table.need("machine")
    failed = log.frame["name"].unique()
    frame = pm.frame.assign(name=_spelt_as(pm.frame["name"], failed))
    others = frame.loc[~frame["name"].isin(failed), "name"].unique()
    if len(others) and not listed:
        if not frame["name"].isin(failed).any():
            raise WearbenchError(
                f"{source}: none of its machines ({some(others, 3)}) is in {log.table.source} ({some(failed, 3)})"
            )
        warn(f"{source}: these machines are not in {log.table.source}, so they never failed: {some(others)}.")
    repairs = repairs_among(pm, log) & has_repairs
    if repairs.any():
        notes.append(
            f"{repairs.sum():,} row(s) of {source} share their machine and time with a failure, and are taken for "
            f"its repair, not for a PM: {places(frame[repairs], 3)}."
        )
    return pd.concat([log.frame, frame[~repairs]], ignore_index=True)


def listed_machines(table: Table, *, dated: bool) -> Rows:
    """A row for each machine, by name: its `row`, and the moments `installed`, `from` and `until`, or NaN."""
    names = pd.Index(table.texts(column := table.need("machine")))
    if (row := first_true(names.duplicated())) is not None:
        raise table.error(row, f"lists the machine '{names[row][:40]}' again. Keep one row for each.")
    rows = Rows(table, pd.DataFrame({"row": np.arange(len(table))}, index=names), dated, {column: "machine"})
    for role in ("installed", "from", "until"):
        found = rows.take(role)
        rows.frame[role] = moments_or_blanks(table, found, dated=dated) if found else np.nan
    begins = rows.frame[["installed", "from"]].max(axis=1)
    if (row := first_true(rows.frame["until"] < begins)) is not None:
        raise table.error(row, f"the observation of machine '{names[row][:40]}' ends before it starts")
    return rows


def only_listed(frame: pd.DataFrame, machines: Rows, notes: list[str]) -> pd.DataFrame:
    """The rows of the machines that the list has, under its spelling."""
    source, known = machines.table.source, machines.frame.index
    frame = frame.assign(name=_spelt_as(frame["name"], list(known)))
    matched = frame["name"].isin(known)
    strangers = frame.loc[~matched, "name"].unique()
    if 2 * len(strangers) > frame["name"].nunique():
        raise WearbenchError(
            f"{source}: lacks most of the log's machines, such as {some(strangers, 3)}. It has {some(known, 3)}."
        )
    if len(strangers):
        warn(
            f"{source}: lacks {len(strangers):,} machine(s) of the log, whose {(~matched).sum():,} row(s) are left "
            f"out: {some(strangers)}. Add them, or spell them as it does."
        )
    if len(quiet := known.difference(pd.Index(frame["name"].unique()), sort=False)):
        notes.append(
            f"{len(quiet):,} machine(s) are only in {source}. They never failed, and count: {some(quiet)}."
        )
    return frame[matched].reset_index(drop=True)

"""What fits do about a flawed record: PMs before a late start, failures found by inspection, and complete cases."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from benchmarks.data.observed import Observed
from benchmarks.estimators.base import columns_of
from benchmarks.numerics.rows import Rows
from benchmarks.numerics.virtual_age import Rejuvenation
from generator.config.schema.design import FleetDesign
from generator.record.keys import keys
from generator.support.arrays import Array, starts_machine

_ROUNDING = 1e-9  # of a PM interval


def with_schedule(data: Observed, rows: pd.DataFrame) -> pd.DataFrame:
    """Start-stop rows with their machine's `pm_interval`, if PMs before a late start are to be rebuilt."""
    design = data._design
    if design.engine != "tbm" or not (design.records and design.records.start):
        return rows
    machines = data._shared("schedule", lambda: data.table("machines", ["machine_id", "pm_interval"]))
    place = np.searchsorted(machines["machine_id"].to_numpy(), rows["machine_id"].to_numpy())
    return rows.assign(pm_interval=machines["pm_interval"].to_numpy(float)[place])


def earlier_pms(design: FleetDesign, rows: pd.DataFrame) -> tuple[Array, Array]:
    """The PMs due in each machine's life before its first row: the place of that row, and the age at each PM."""
    if "pm_interval" not in rows:
        return np.zeros(0, dtype=int), np.zeros(0)
    first = np.flatnonzero(starts_machine(rows["machine_id"].to_numpy()))
    start, stop, age, interval = (rows[n].to_numpy()[first] for n in ("start", "stop", "age", "pm_interval"))
    lead = start - age if design.pm.clock == "calendar" else np.zeros(len(first))  # of the PM clock over age
    logged = (rows["event"] == "pm").to_numpy()[first] & (stop - start < _ROUNDING * interval)
    at_birth, at_start = (np.floor(time / interval + _ROUNDING) for time in (lead, lead + age))
    count = np.maximum(np.nan_to_num(at_start - at_birth - logged), 0).astype(int)
    own = np.repeat(np.arange(len(first)), count)
    number = at_birth[own] + 1 + np.arange(len(own)) - (np.cumsum(count) - count)[own]
    return first[own], np.minimum(number * interval[own] - lead[own], age[own])


def rejuvenation(design: FleetDesign, rows: pd.DataFrame, repairs: bool, mode: str | None) -> Rejuvenation:
    """That of `rows`, with the `earlier_pms`. Repairs before a late start are unknown, and left out."""
    place, ages = earlier_pms(design, rows)
    if not len(place):
        return Rejuvenation.of(rows, design.pm.memory, repairs, mode)
    source = np.insert(np.arange(len(rows)), place, place)
    real = np.insert(np.ones(len(rows), dtype=bool), place, False)
    whole = rows[["machine_id", "age", "event", *(["subtype"] if mode else [])]].iloc[source]
    whole = whole.assign(
        age=np.insert(rows["age"].to_numpy(), place + 1, ages),  # each PM begins the row after it
        event=np.where(real, whole["event"].to_numpy(object), "pm"),
    )
    return Rejuvenation.of(whole, design.pm.memory, repairs, mode).take(np.flatnonzero(real))


def inspected(found: Rows, rows: pd.DataFrame) -> Rows:
    """Cuts the rows at the inspection before each failure that one found, and marks those that it may lie in.

    `found` are the start-stop `rows` on any clock.
    """
    if "time_lower" not in rows:
        return found
    lower, start, stop = (rows[name].to_numpy(float) for name in ("time_lower", "start", "stop"))
    if not len(failures := np.flatnonzero(found.event & (lower < stop))):
        return found
    upcoming = failures[np.minimum(np.searchsorted(failures, np.arange(len(rows))), len(failures) - 1)]
    inside = (found.cluster == found.cluster[upcoming]) & (np.arange(len(rows)) <= upcoming)
    inside &= stop > lower[upcoming]
    window = np.where(inside, np.searchsorted(keys(rows, "stop"), keys(rows, "stop")[upcoming]), -1)
    cut = np.flatnonzero(inside & (start < lower[upcoming]))
    at = np.minimum(found.start + lower[upcoming] - start, found.stop)[cut]
    begins = found.start.copy()
    begins[cut] = at
    return replace(
        found.take(np.insert(np.arange(len(rows)), cut, cut)),
        start=np.insert(begins, cut, found.start[cut]),
        stop=np.insert(found.stop, cut, at),
        event=np.insert(found.event, cut, False),
        window=np.insert(window, cut, -1),
    )


def is_complete(rows: pd.DataFrame, terms: Sequence[str]) -> Array:
    """Which rows have a value for each of these terms or columns."""
    columns = [name for name in columns_of(terms) if name in rows]
    return np.asarray(rows[columns].notna().all(axis=1).to_numpy())

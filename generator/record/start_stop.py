"""Event logs as start-stop rows, the form that survival software takes."""

import numpy as np
import pandas as pd

from generator.support.arrays import Array, starts_machine

RENEWALS = ("catastrophic", "failure", "perfect_pm")
PARTIAL_PMS = ("pm", "imperfect_pm")


def keys(table: pd.DataFrame) -> Array:
    """Machine and time as one complex number, which NumPy orders by machine and then by time."""
    return np.asarray(table["machine_id"].to_numpy() + 1j * table["time"].to_numpy())


def latest_before(marked: Array, first: Array, values: Array) -> Array:
    """For each row, the value at the machine's latest marked row before it, or 0.

    `first` marks each machine's first row.
    """
    follows_mark = np.roll(marked, 1) & ~first
    source = np.maximum.accumulate(np.where(follows_mark | first, np.arange(len(first)), 0))
    return np.where(follows_mark[source], values[source - 1], 0.0)


def start_stop(events: pd.DataFrame, held: list[str], covariates: pd.DataFrame | None = None) -> pd.DataFrame:
    """One row for each stretch (start, stop] in which nothing happens and no covariate changes.

    `event` is what ends the row (null for a mere change of covariates), and `seq` is the next event's.
    `age` is the time since replacement at the row's start, and `age_at_pm` the age at the latest PM of
    this life, or 0. The columns `held` are taken from the next event, and the rest from `covariates`.
    """
    ids, time, kind = events["machine_id"].to_numpy(), events["time"].to_numpy(), events["event"]
    first = starts_machine(ids)
    born = latest_before(kind.isin(RENEWALS).to_numpy(), first, time)
    age_at_pm = np.maximum(latest_before(kind.isin(PARTIAL_PMS).to_numpy(), first, time) - born, 0.0)

    upcoming, stop, is_event = np.arange(len(events)), time, np.ones(len(events), dtype=bool)
    varying: dict[str, Array] = {}
    if covariates is not None:
        upcoming, stop, is_event, in_force = _cut(keys(events), keys(covariates))
        varying = {name: covariates[name].to_numpy()[in_force] for name in covariates.columns[2:]}
    start = np.where(starts_machine(ids[upcoming]), 0.0, np.roll(stop, 1))
    codes, names = pd.factorize(kind)
    rows = pd.DataFrame(
        {
            "machine_id": ids[upcoming],
            "seq": events["seq"].to_numpy()[upcoming],
            "start": start,
            "stop": stop,
            "event": pd.Categorical.from_codes(np.where(is_event, codes[upcoming], -1), names),
            "age": start - born[upcoming],
            "age_at_pm": age_at_pm[upcoming],
            **{name: events[name].to_numpy()[upcoming] for name in held},
            **varying,
        },
        copy=False,
    )
    empty = (stop == start) & (rows["event"] == "end").to_numpy()
    return rows[~empty].reset_index(drop=True) if empty.any() else rows


def shock_rows(
    machines: pd.DataFrame, shocks: pd.DataFrame, fixed: list[str], dt: float, covariates: pd.DataFrame | None
) -> pd.DataFrame:
    """Start-stop rows that shocks end. No shock comes in what is left of the horizon after the last step."""
    horizon = machines["horizon"].to_numpy()
    whole_steps = np.floor(horizon / dt + 1e-9) * dt
    ends = machines[["machine_id"]].assign(
        time=np.where(np.isclose(whole_steps, horizon, 1e-12, 0), horizon, whole_steps), event="end"
    )
    log = pd.concat([shocks[["machine_id", "time"]].assign(event="shock"), ends])
    log = log[log["time"] > 0].sort_values("machine_id", kind="stable").assign(seq=0)
    log = log.merge(machines[["machine_id", *fixed]], on="machine_id", how="left")
    return start_stop(log, fixed, covariates if len(log) or covariates is None else covariates[:0])


def virtual_age(rows: pd.DataFrame, events: pd.DataFrame, truth: pd.DataFrame) -> Array:
    """The true virtual age at the start of each start-stop row, from the truth of the events."""
    upcoming = np.searchsorted(events["machine_id"], rows["machine_id"]) + rows["seq"].to_numpy()
    lead = truth["virtual_age_after"].to_numpy() - events["time"].to_numpy()
    return np.maximum(rows["start"].to_numpy() + np.where(rows["seq"] > 0, lead[upcoming - 1], 0.0), 0.0)


def _cut(events: Array, changes: Array) -> tuple[Array, Array, Array, Array]:
    """Merge events with covariate changes: each row's next event, stop, whether that is the event, and
    the covariate row in force."""
    upcoming = np.minimum(np.searchsorted(events, changes), len(events) - 1)
    later = events[upcoming]
    cuts = np.flatnonzero((changes.imag > 0) & (later.real == changes.real) & (later.imag > changes.imag))
    place = upcoming[cuts]
    return (
        np.insert(np.arange(len(events)), place, place),
        np.insert(events.imag, place, changes.imag[cuts]),
        np.insert(np.ones(len(events), dtype=bool), place, False),
        np.insert(np.searchsorted(changes, events) - 1, place, cuts - 1),
    )

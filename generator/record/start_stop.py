"""Event logs as start-stop rows: the counting-process form of Andersen and Gill, with delayed entry."""

import numpy as np
import pandas as pd

from generator.record.keys import keys
from generator.support.arrays import Array, starts_machine

RENEWALS = ("catastrophic", "failure", "perfect_pm")
PARTIAL_PMS = ("pm", "imperfect_pm")


def latest_before(marked: Array, first: Array, values: Array) -> Array:
    """For each row, the value at the machine's latest marked row before it, or 0.

    `first` marks each machine's first row.
    """
    follows_mark = np.roll(marked, 1) & ~first
    source = np.maximum.accumulate(np.where(follows_mark | first, np.arange(len(first)), 0))
    return np.where(follows_mark[source], values[source - 1], 0.0)


def births(events: pd.DataFrame) -> tuple[Array, Array]:
    """Which events say when a life began, and that time. A renewal does, and so does a `start` row by its `age`."""
    time, marked = events["time"].to_numpy(), events["event"].isin([*RENEWALS, "start"]).to_numpy()
    entries = marked & starts_machine(events["machine_id"].to_numpy())
    entries[entries] = events["event"][entries] == "start"
    return marked, np.where(entries, time - events["age"].to_numpy(), time) if entries.any() else time


def lives_before(events: pd.DataFrame) -> tuple[Array, Array]:
    """Just before each event: when the life began, and the age at its latest PM, or 0.

    It goes by row and not by time, since two events may share a time.
    """
    first, (marked, began) = starts_machine(events["machine_id"].to_numpy()), births(events)
    born = latest_before(marked, first, began)
    pm = latest_before(events["event"].isin(PARTIAL_PMS).to_numpy(), first, events["time"].to_numpy())
    return born, age_at_pm(pm, born)


def age_at_pm(pm: Array, born: Array) -> Array:
    """The age at the time `pm`. It is 0 if that was in an earlier life, or if `pm` is 0, which means none."""
    return np.where(pm > 0, np.maximum(pm - born, 0.0), 0.0)


def start_stop(events: pd.DataFrame, held: list[str], covariates: pd.DataFrame | None = None) -> pd.DataFrame:
    """One row for each interval (start, stop] in which nothing happens and no covariate changes.

    A machine's rows begin at its `start` row, or else at 0. `event` is what ends the row (null for a mere change
    of covariates), and `seq` is the next event's. `age` is the time since replacement at the row's start, and
    `age_at_pm` the age at the latest logged PM of this life, or 0. The columns `held` are taken from the next
    event, and the rest from `covariates`.
    """
    ids, time = events["machine_id"].to_numpy(), events["time"].to_numpy()
    born, at_pm = lives_before(events)

    upcoming, stop, is_event = np.arange(len(events)), time, np.ones(len(events), dtype=bool)
    varying: dict[str, Array] = {}
    if covariates is not None:
        upcoming, stop, is_event, in_force = _cut(keys(events), keys(covariates))
        varying = {name: covariates[name].to_numpy()[in_force] for name in covariates.columns[2:]}
    start = np.where(starts_machine(ids[upcoming]), 0.0, np.roll(stop, 1))
    codes, names = pd.factorize(events["event"])
    rows = pd.DataFrame(
        {
            "machine_id": ids[upcoming],
            "seq": events["seq"].to_numpy()[upcoming],
            "start": start,
            "stop": stop,
            "event": pd.Categorical.from_codes(np.where(is_event, codes[upcoming], -1), names),
            "age": start - born[upcoming],
            "age_at_pm": at_pm[upcoming],
            **{name: events[name].to_numpy()[upcoming] for name in held},
            **varying,
        },
        copy=False,
    )
    void = (stop == start) & (rows["event"] == "end").to_numpy()
    if "start" in names:
        void |= codes[upcoming] == names.get_loc("start")
    return rows[~void].reset_index(drop=True) if void.any() else rows


def windows_of(events: pd.DataFrame, observed: Array | None = None) -> pd.DataFrame:
    """A log's observation windows: `machine_id`, (`start`, `stop`], and the `first` and `last` `seq` in each.

    `observed` says of each event whether the interval that it ends was observed. By default all were, but for
    the time before a `start` row. Events are named by `seq`, since only one of two at the same time may count.
    """
    ids, time, seq = (events[column].to_numpy() for column in ("machine_id", "time", "seq"))
    first = starts_machine(ids)
    seen = np.ones(len(ids), dtype=bool) if observed is None else observed.copy()
    seen[first] &= (events["event"][first] != "start").to_numpy(bool)
    opens = np.flatnonzero(seen & (first | ~np.roll(seen, 1)))
    closes = np.flatnonzero(seen & np.roll(first | ~seen, -1))
    start = np.where(first[opens], 0.0, time[opens - 1])
    return pd.DataFrame(
        {
            "machine_id": ids[opens],
            "start": start,
            "stop": time[closes],
            "first": seq[opens],
            "last": seq[closes],
        }
    )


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

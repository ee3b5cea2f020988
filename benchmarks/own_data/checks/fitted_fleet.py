"""Copies of a fitted fleet, simulated by the generator and summarised."""

from collections.abc import Callable, Mapping
from itertools import pairwise
from typing import Any, NamedTuple, Self

import numpy as np
import pandas as pd

from benchmarks.own_data.checks.compare import Summary
from generator import simulate
from generator.support.arrays import Array

FAILURE_EVENTS = ("minor", "catastrophic", "failure")
PM_EVENTS = ("pm", "perfect_pm", "imperfect_pm")


def with_lists(section: Any, fleet: pd.DataFrame) -> Any:
    """A model without its fleet file: each `{column: NAME}` becomes that column's values."""
    if not isinstance(section, dict):
        return section
    if set(section) == {"column"} and isinstance(section["column"], str):
        return [None if value != value else value for value in fleet[section["column"]].tolist()]
    return {
        key: with_lists(value, fleet)
        for key, value in section.items()
        if not (key == "fleet" and "engine" in section)
    }


class Events(NamedTuple):
    """A fleet's failures and PMs, sorted by machine and then time. Machines are counted from 0.

    A check goes through hundreds of small fleets, for which arrays are many times faster than frames.
    """

    machine: Array
    time: Array
    failed: Array  # false for a PM

    @classmethod
    def of(cls, events: pd.DataFrame) -> Self:
        """From the columns `machine`, `time` and `event`. Other events, such as `end`, are left out."""
        kept = events[events["event"].isin([*FAILURE_EVENTS, *PM_EVENTS])]
        failed = kept["event"].isin(FAILURE_EVENTS)
        return cls(kept["machine"].to_numpy(), kept["time"].to_numpy(float), failed.to_numpy())

    def only(self, rows: Array | slice) -> "Events":
        return Events(self.machine[rows], self.time[rows], self.failed[rows])


def gaps(time: Array, group: Array, first: Array | float = 0.0) -> Array:
    """The time since the row before in the same group, or since `first` in a group's first row."""
    opens = np.diff(group, prepend=-1) != 0
    return np.asarray(time - np.where(opens, first, np.roll(time, 1)))


def summary_of(events: Events, machines: int) -> Summary:
    """A life runs from time 0 or the last failure to the next."""
    failures, pms = (
        np.bincount(events.machine[kind], minlength=machines) for kind in (events.failed, ~events.failed)
    )
    ends = events.only(events.failed)
    return Summary(failures, pms, gaps(ends.time, ends.machine))


def simulated_summaries(
    model: Mapping[str, Any],
    fleet: pd.DataFrame,
    copies: int,
    summarise: Callable[[Events, int], Summary] = summary_of,
) -> list[Summary]:
    """Simulate `copies` of a fleet, whose rows are the machines. `summarise` is called as `summary_of` is."""
    size = len(fleet)
    config = {
        "splits": {"train": {"machines": size * copies}},
        "model": with_lists(dict(model), fleet),
        "output": {"readings": False, "levels": False, "covariates": False},
    }
    table = simulate(config).table("events", columns=["machine_id", "time", "event"])
    events = Events.of(table.assign(machine=table["machine_id"] - 1))
    bounds = np.searchsorted(events.machine, size * np.arange(copies + 1))
    events = events._replace(machine=events.machine % size)
    return [summarise(events.only(slice(*rows)), size) for rows in pairwise(bounds)]

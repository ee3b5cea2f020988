"""Records of a look-alike fleet, simulated by the generator."""

from collections.abc import Callable, Collection, Mapping
from typing import Any

import numpy as np
import pandas as pd

from benchmarks.checking.compare import Record
from generator import simulate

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


def record_of(events: pd.DataFrame, machines: int, ends_life: Collection[str] = FAILURE_EVENTS) -> Record:
    """From `machine` (counted from 0), `time` and `event`, sorted. A life runs from time 0 or the last one's end."""
    failures, pms = (
        np.bincount(events.loc[events["event"].isin(kinds), "machine"], minlength=machines)
        for kinds in (FAILURE_EVENTS, PM_EVENTS)
    )
    ends = events[events["event"].isin(ends_life)]
    return Record(failures, pms, ends.groupby("machine")["time"].diff().fillna(ends["time"]).to_numpy())


def simulated_records(
    model: Mapping[str, Any],
    fleet: pd.DataFrame,
    copies: int,
    record: Callable[[pd.DataFrame, int], Record] = record_of,
) -> list[Record]:
    """Simulate `copies` of a fleet, whose rows are the machines. `record` is called as `record_of` is."""
    size = len(fleet)
    config = {
        "splits": {"train": {"machines": size * copies}},
        "model": with_lists(dict(model), fleet),
        "output": {"readings": False, "levels": False, "covariates": False},
    }
    events = simulate(config).table("events", columns=["machine_id", "time", "event"])
    copy, events["machine"] = np.divmod(events.pop("machine_id").to_numpy() - 1, size)
    return [record(own, size) for _, own in events.groupby(copy)]

"""The stretches of age in which a log's machines were observed."""

import numpy as np
import pandas as pd

from generator.internal.basics import Array

FAILURES = ["minor", "catastrophic"]


def windows_of(events: pd.DataFrame) -> pd.DataFrame:
    """`machine`, counted from 0, was observed on (`start`, `stop`]. In order, and each as long as it can be."""
    ids, stop = events["machine_id"], events["time"]
    rows = pd.DataFrame({"machine": ids - 1, "start": stop.groupby(ids).shift(fill_value=0.0), "stop": stop})
    rows = rows[events.get("watched", True) & (rows["stop"] > rows["start"])]
    opens = rows["start"] != rows.groupby("machine")["stop"].shift()
    joined = rows.groupby(opens.cumsum()).agg({"machine": "first", "start": "first", "stop": "last"})
    return joined.reset_index(drop=True)


def window_at(windows: pd.DataFrame, machine: Array, time: Array) -> Array:
    """The window that holds each moment, or -1. NumPy orders complex numbers by real and then imaginary part."""
    owner, start, stop = (windows[column].to_numpy() for column in ("machine", "start", "stop"))
    place = np.searchsorted(owner + 1j * start, machine + 1j * time) - 1
    return np.where((place >= 0) & (owner[place] == machine) & (time <= stop[place] * (1 + 1e-9)), place, -1)


def nobody_watched(windows: pd.DataFrame) -> float:
    """How much of the ages up to the highest lies in no machine's window."""
    ordered = windows.sort_values("start")
    return float((ordered["start"] - ordered["stop"].cummax().shift(fill_value=0.0)).clip(lower=0).sum())

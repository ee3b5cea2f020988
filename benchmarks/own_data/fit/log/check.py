"""A log beside simulations of its fitted model, observed in the same windows.

A life is the time to a failure from age 0 or the failure before, within one window.
"""

import warnings
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from benchmarks.own_data.checks import compare as checking
from benchmarks.own_data.checks.fitted_fleet import Events, gaps, simulated_summaries, summary_of
from benchmarks.own_data.fit.result import Calibration
from generator.record import start_stop
from generator.support.arrays import Array
from generator.support.errors import WearbenchError

FAILURES = ["minor", "catastrophic"]


def windows_of(events: pd.DataFrame) -> pd.DataFrame:
    """`machine`, counted from 0, was observed on (`start`, `stop`]. In order, and each as long as it can be."""
    observed = events["watched"].to_numpy(bool) if "watched" in events else None
    rows = start_stop.windows_of(events, observed).query("stop > start")
    rows = rows.assign(machine=rows["machine_id"] - 1)
    opens = rows["start"] != rows.groupby("machine")["stop"].shift()
    joined = rows.groupby(opens.cumsum()).agg({"machine": "first", "start": "first", "stop": "last"})
    return joined.reset_index(drop=True)


def window_at(windows: pd.DataFrame, machine: Array, time: Array) -> Array:
    """The window that holds each moment, or -1. NumPy orders complex numbers by real and then imaginary part."""
    owner, start, stop = (windows[column].to_numpy() for column in ("machine", "start", "stop"))
    place = np.searchsorted(owner + 1j * start, machine + 1j * time) - 1
    return np.where((place >= 0) & (owner[place] == machine) & (time <= stop[place] * (1 + 1e-9)), place, -1)


def unobserved_ages(windows: pd.DataFrame) -> float:
    """How much of the ages up to the highest lies in no machine's window."""
    ordered = windows.sort_values("start")
    return float((ordered["start"] - ordered["stop"].cummax().shift(fill_value=0.0)).clip(lower=0).sum())


_MOST_EVENTS = 50_000  # in one simulated fleet; a larger log is checked on a sample of its machines


class ObservationScheme:
    """How a log's machines were observed, to observe simulated ones alike. `real` is the log's own record."""

    def __init__(self, events: pd.DataFrame, windows: pd.DataFrame) -> None:
        count = int(events["machine_id"].max())
        fraction = (
            windows["stop"].sub(windows["start"]).sum() / windows.groupby("machine")["stop"].max().sum()
        )
        size = int(np.clip(count * fraction * _MOST_EVENTS / len(events), 1, count))
        self.machines = np.sort(np.random.default_rng(0).choice(count, size, replace=False))
        self._windows = windows
        own = events[np.isin(events["machine_id"] - 1, self.machines)]
        own = own.assign(machine=np.searchsorted(self.machines, own["machine_id"] - 1))
        self.real = self._record(Events.of(own), size)
        self.work = len(own) / fraction

    def _record(self, events: Events, machines: int) -> checking.Summary:
        """A life counts if it was seen from its beginning, at age 0 or a failure, to its end."""
        window = window_at(self._windows, self.machines[events.machine], events.time)
        counts, ends = summary_of(events.only(window >= 0), machines), events.failed & (window >= 0)
        from_new = self._windows["start"].to_numpy()[window[ends]] == 0
        lives = gaps(events.time[ends], window[ends], np.where(from_new, 0.0, np.nan))
        return checking.Summary(counts.failures, counts.pms, lives[~np.isnan(lives)])

    def simulate(self, model: Mapping[str, Any], fleet: pd.DataFrame, copies: int) -> list[checking.Summary]:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # they would speak of a config that the user has not seen
            return simulated_summaries(model, fleet.iloc[self.machines], copies, self._record)


def check_log(
    events: pd.DataFrame, windows: pd.DataFrame, result: Calibration, *, open_ended: int, regular_pm: bool
) -> None:
    """Add the table `check`, or a note on why there is none."""
    scheme = ObservationScheme(events, windows)
    try:
        simulated = scheme.simulate(result.model, result.fleet, checking.fleets_to_simulate(4 * scheme.work))
    except WearbenchError as error:
        result.notes.append(f"The fit could not be checked, since its preset does not run: {error}")
        return
    if len(scheme.machines) < len(result.fleet):
        result.notes.append(f"The check uses {len(scheme.machines):,} of the machines, drawn at random.")
    causes = _causes(open_ended > 1, regular_pm, one_machine=len(result.fleet) == 1)
    result.tables["check"] = checking.compare(scheme.real, simulated, causes)


def _causes(open_ended: bool, regular_pm: bool, *, one_machine: bool) -> dict[str, str]:
    misread = (
        "If a time is the length of a life and no age, give --kind lives. If a failure renews the machine, try "
        "--event LABEL=catastrophic."
    )
    if open_ended:
        misread = (
            "Machines without an end row are only followed to their last event, and those that never failed may be "
            f"missing: give --log-end or --machines. {misread}"
        )
    elif not regular_pm:
        misread = f"The real PM is irregular, and the preset's is not. {misread}"
    if one_machine:
        misread += " If there are several machines, give --column machine=NAME."
    schedule = (
        "PM follows no fixed interval here. The estimates use the real PM times, so only the preset is off."
    )
    return {
        checking.FAILURES: misread,
        checking.MEAN_LIFE: misread,
        f"{checking.FAILURE_SPREAD} low": (
            misread
            if open_ended
            else "Failures are spread more evenly than chance would have it. Perhaps the log keeps a set number for "
            "each machine, or some are planned work: --event LABEL=pm"
        ),
        f"{checking.FAILURE_SPREAD} high": (
            "Machines differ more than the model says. Give what sets them apart with --covariates or --machines, "
            "and look for repeated rows and for machines that were observed for less time than the log says."
        ),
        checking.PMS: schedule,
        checking.PM_SPREAD: schedule,
    }

"""The preset's PM schedule: the clock that best explains a log's PMs, and an interval for each machine.

If PM is irregular, the intervals are adjusted to give about the real number of PMs. A PM that was due just as a
record ended, and was not done, is not simulated.

A machine whose interval is unknown gets the median of the other machines' intervals that its record allows. If it
waited longer than all of those, it has no PM.
"""

from contextlib import suppress
from dataclasses import dataclass

import numpy as np
import pandas as pd

from benchmarks.numerics.mending import RESTARTS
from benchmarks.own_data.fit.log.check import ObservationScheme, window_at
from benchmarks.own_data.fit.result import Calibration, rounded
from generator.support.errors import WearbenchError

_CLOCKS = {
    "calendar": "by the calendar",
    "since_replacement": "since the last PM or replacement",
    "since_failure": "since the last PM or failure",
}
_EXACT, _REGULAR = 1e-4, 0.05  # misfits
_CLEARLY_LESS = 0.5  # of the calendar's misfit. Another clock has shorter gaps, which flatters it.
_CLOSE = 0.02  # of the real number of PMs
_ROUNDS = 6
_LAST_DIGIT = 1e-5  # the least fraction of an interval that rounding always keeps


@dataclass(frozen=True)
class _Schedule:
    """`misfit` is how early or late PMs come under it, as a fraction of the time that passed.

    `regular` marks the machines that keep to their own interval. `assumed` marks those whose interval is taken from
    other machines, since the log does not show it. `at_end` is 1 if a PM due just as a record ends is done, −1 if
    it is not, and 0 if the log does not tell.
    """

    clock: str
    interval: pd.Series
    misfit: float
    regular: pd.Series
    assumed: pd.Series
    at_end: int


def clock_in_words(clock: str) -> str:
    return _CLOCKS[clock]


def restarting(clock: str) -> list[str]:
    return RESTARTS[clock]


def fit_schedule(events: pd.DataFrame, windows: pd.DataFrame, result: Calibration) -> bool:
    """Add the schedule to the preset, and return whether the real PM keeps to it."""
    window = window_at(windows, events["machine_id"].to_numpy() - 1, events["time"].to_numpy())
    seen = events.assign(window=window)[window >= 0]
    if not (seen["event"] == "pm").any():
        result.notes.append("No PM falls within the observed time, so the preset has none.")
        return True
    calendar, *others = (_on_clock(seen, windows, clock) for clock in _CLOCKS)
    best = min(others, key=lambda schedule: round(schedule.misfit, 6))
    best = best if best.misfit < _CLEARLY_LESS * calendar.misfit - _EXACT else calendar
    result.model["pm"] |= {"clock": best.clock, "interval": {"column": "pm_interval"}}
    result.fleet["pm_interval"] = best.interval.map(
        lambda own: _written(own, best.at_end), na_action="ignore"
    )
    if best.clock == "calendar":
        result.fleet["pm_interval"] = _as_many(seen, windows, result.fleet)
    elif best.misfit > _EXACT:
        with suppress(WearbenchError):  # the check will say that the preset does not run
            _tune(ObservationScheme(events, windows), result)
    _note_practice(best, seen, windows, result)
    typical = f"{result.fleet['pm_interval'].median():.4g} {clock_in_words(best.clock)}"
    if best.misfit <= _REGULAR:
        result.notes.append(f"PM comes at a typical interval of {typical}.")
    else:
        result.notes.append(
            f"PM is irregular. The fit uses its real times; the preset gets about as many PMs, at a typical "
            f"interval of {typical}."
        )
    if assumed := int(best.assumed.sum()):
        result.notes.append(
            f"{assumed:,} machine(s) show no whole PM interval, so theirs is unknown. The preset takes it from "
            "the other machines."
        )
    return best.misfit <= _REGULAR


def _written(interval: float, at_end: int) -> float:
    """Rounded so that a PM due at the horizon, which the generator does, falls on the same side as in the log."""
    is_kept = at_end > 0 and rounded(interval) <= interval * (1 + 1e-13)
    return rounded(interval if is_kept else interval * (1 - at_end * _LAST_DIGIT))


def _on_clock(seen: pd.DataFrame, windows: pd.DataFrame, clock: str) -> _Schedule:
    """Each machine's median wait for a PM. A wait that something else ended only counts if PM was overdue."""
    closing = windows.assign(machine_id=windows["machine"] + 1, time=windows["stop"], window=windows.index)
    marks = pd.concat([seen[seen["event"].isin(restarting(clock))], closing], ignore_index=True)
    opened = windows["start"].to_numpy()[marks["window"]]
    previous = marks.groupby("window")["time"].shift()
    wait, machine = marks["time"] - previous.fillna(pd.Series(opened)), marks["machine_id"]
    is_pm = marks["event"] == "pm"
    whole = is_pm & (wait > 0) & (previous.notna() | (opened == 0))
    known, longest = wait.where(whole).groupby(machine).median(), wait.groupby(machine).max()
    usual = wait[whole].median() if whole.any() else wait.max()
    # A machine that never waited as long as the others do may well share their schedule.
    follows_usual = (longest <= usual * (1 + _REGULAR)) | is_pm.groupby(machine).any()
    interval = known.fillna(pd.Series(usual, known.index).where(follows_usual))
    # One wait fits any clock, so it is held against the fleet's.
    due = machine.map(interval.mask(whole.groupby(machine).sum() == 1, usual))
    off, own_off = (
        late.abs().where(whole, late.clip(lower=0)) for late in (wait - due, wait - machine.map(interval))
    )
    regular = own_off.groupby(machine).sum() <= _REGULAR * wait.groupby(machine).sum()
    misfit = float(off.sum() / wait[due.notna()].sum())
    interval = known.fillna(_longer_than(longest, known)).fillna(interval)
    closes = marks["event"].isna()
    skipped = closes & np.isclose(wait, machine.map(known), rtol=_EXACT, atol=0)
    done = closes & is_pm.groupby(marks["window"]).shift(fill_value=False) & (wait == 0)
    assumed = known.isna() & interval.notna()
    return _Schedule(clock, interval, misfit, regular, assumed, int(np.sign(done.sum() - skipped.sum())))


def _longer_than(waits: pd.Series, known: pd.Series) -> pd.Series:
    """For each wait that no PM ended, the median of the `known` intervals that allow it. NaN if none does."""
    ordered = np.sort(known.dropna())
    first = np.searchsorted(ordered, waits * (1 - _EXACT))
    return pd.Series(np.append(ordered, np.nan)[(first + len(ordered)) // 2], waits.index)


def _note_practice(best: _Schedule, seen: pd.DataFrame, windows: pd.DataFrame, result: Calibration) -> None:
    """Record what each machine gets now. Irregular PM counts as that many PMs, evenly spread."""
    if result.log is None:
        return
    machines = result.fleet.index
    regular = best.regular.reindex(machines, fill_value=True)
    even = result.fleet["pm_interval"]
    if best.clock == "calendar":
        observed = (windows["stop"] - windows["start"]).groupby(windows["machine"] + 1).sum()
        even = observed / ((seen["event"] == "pm").groupby(seen["machine_id"]).sum() + 1)
    intervals = best.interval.reindex(machines).where(regular, even)
    result.log.clock, result.log.regular = best.clock, regular.tolist()
    result.log.assumed = np.flatnonzero(best.assumed.reindex(machines, fill_value=False) & regular).tolist()
    result.log.pm_intervals = [float(value) if value > 0 else None for value in intervals]


def _as_many(seen: pd.DataFrame, windows: pd.DataFrame, fleet: pd.DataFrame) -> pd.Series:
    """For each machine, the interval nearest to its own that puts as many PMs into its windows as it had."""
    real = (
        (seen["event"] == "pm")
        .groupby(seen["machine_id"])
        .sum()
        .reindex(fleet.index, fill_value=0)
        .to_numpy()
    )
    owner, start, stop = (windows[column].to_numpy() for column in ("machine", "start", "stop"))
    own, even = fleet["pm_interval"].to_numpy(), np.bincount(owner, stop - start) / (real + 0.5)

    def miss(interval: np.ndarray) -> np.ndarray:
        step = np.nan_to_num(interval, nan=np.inf)[owner]
        return np.abs(
            np.bincount(owner, np.floor(stop / step + 1e-12) - np.floor(start / step + 1e-12)) - real
        )

    best = own.copy()
    for weight in (1e-4, 1e-3, 1e-2, *np.linspace(0.05, 1.5, 30)):
        tried = np.array([rounded(value) for value in own ** (1 - weight) * even**weight])
        tried[(real == 0) | (tried <= 0)] = np.nan
        best = np.where(miss(tried) < miss(best), tried, best)
        if not miss(best).any():
            break
    return pd.Series(best, fleet.index)


def _tune(scheme: ObservationScheme, result: Calibration) -> None:
    """Where failures restart the clock, only simulation tells how many PMs an interval gives."""
    own, real = result.fleet["pm_interval"], max(scheme.real.pms.mean(), 1e-9)
    copies = int(np.clip(5000 / scheme.work, 2, 100))
    factor, low, high, tried = 1.0, 0.0, np.inf, {}
    for _ in range(_ROUNDS):
        records = scheme.simulate(result.model, result.fleet.assign(pm_interval=own * factor), copies)
        ratio = float(np.mean([record.pms.mean() for record in records]) / real)
        tried[factor] = abs(ratio - 1)
        if tried[factor] < _CLOSE:
            break
        low, high = (factor, high) if ratio > 1 else (low, factor)
        factor = (
            (low * high) ** 0.5 if low and high < np.inf else factor * float(np.clip(ratio, 0.25, 4)) ** 0.75
        )
    result.fleet["pm_interval"] = (own * min(tried, key=tried.__getitem__)).map(rounded, na_action="ignore")

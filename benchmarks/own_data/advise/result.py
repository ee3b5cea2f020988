"""The answer of `advise`, as tables."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from benchmarks.own_data.advise.planner import Plans
from benchmarks.own_data.fit.log.check import windows_of
from benchmarks.own_data.fit.log.pm_schedule import restarting
from benchmarks.own_data.fit.saved_log import SavedLog
from benchmarks.result import Result
from generator.support.arrays import Array

_ENDS = (2.5, 97.5)


@dataclass(frozen=True, repr=False)
class Advice(Result):
    """The result of `advise`. Costs and savings are expected totals over the horizon.

    Attributes:
        machines: The frame of `advice.csv`, with a row for each machine.
        fleet: The one row of `saving.csv`: `cost_now`, `cost_advised`, `saving`, `saving_low`, `saving_high`,
            `optimism` and `horizon`.
        curves: The frame of `curves.csv`: each machine's cost under each plan that was tried.
        conclusions: The result in words.
        notes: How the log was read, and then what was assumed.
        warnings: The warnings that were issued.
        mended: The same for the mended log, if the log shows unlogged PMs or repeated rows. Otherwise None.
    """

    machines: pd.DataFrame
    fleet: pd.Series
    curves: pd.DataFrame
    conclusions: list[str]
    notes: list[str]
    warnings: list[str]
    mended: "Advice | None" = None


def counts_of(intervals: Array, horizon: float) -> Array:
    """How many evenly spread PMs an interval amounts to. It is fractional unless it divides the horizon."""
    counts = np.maximum(horizon / intervals - 1, 0.0)
    return np.where(np.isclose(counts, counts.round(), rtol=1e-4, atol=1e-4), counts.round(), counts)


def present_intervals(log: SavedLog) -> Array:
    return np.array([interval or np.inf for interval in log.pm_intervals])


def logged_range(log: SavedLog) -> tuple[float, float]:
    """The shortest and longest interval that the log has tried. Without PM, that is a machine's longest wait."""
    marks = log.events[log.events["event"].isin([*restarting(log.clock), "end"])]
    machine, time = marks["machine_id"], marks["time"]
    waits = (time - time.groupby(machine).shift(fill_value=0.0)).groupby(machine).max().to_numpy()
    ages, intervals = time.groupby(machine).max().to_numpy(), present_intervals(log)
    tried = np.where(np.isinf(intervals) | _is_assumed(log), waits, np.minimum(intervals, ages))
    return float(intervals.min()), float(tried[windows_of(log.events)["machine"].unique()].max())


def _is_assumed(log: SavedLog) -> Array:
    return np.isin(np.arange(len(log.machines)), log.assumed)


def _interval_of(counts: Array, horizon: float) -> Array:
    return np.where(counts > 0, horizon / (counts + 1), np.nan)


def _optimism(excesses: Array) -> Array:
    """Their mean, with the top tenth capped: a few wild draws would otherwise decide it."""
    return np.asarray(np.minimum(excesses, np.percentile(excesses, 90, axis=0)).mean(axis=0))


def _saving(now: Array, advised: Array, draws: Array, optimism: Array) -> dict[str, Array]:
    """The interval reaches further down by the optimism, and always holds the estimate."""
    low, high = np.percentile(draws, _ENDS, axis=0, method="weibull")
    return {
        "saving": now - advised,
        "saving_low": np.minimum(low - optimism, now - advised),
        "saving_high": np.maximum(high, now - advised),
    }


def machine_table(log: SavedLog, plans: Plans, horizon: float) -> pd.DataFrame:
    """A count is left empty where failures restart the clock, since an interval then has no fixed count."""
    now, advised, intervals = plans.cost_of(plans.now), plans.cost_of(plans.advised), present_intervals(log)
    most, fewest = counts_of(np.array(logged_range(log)), horizon)
    on_calendar = 1.0 if log.clock == "calendar" else np.nan
    unknown = _is_assumed(log)
    return pd.DataFrame(
        {
            "machine": log.machines,
            "schedule_now": np.select(
                [unknown, np.isinf(intervals), np.array(log.regular)],
                ["unknown", "none", "regular"],
                "irregular",
            ),
            "pm_count_now": np.where(unknown, np.nan, plans.now * on_calendar),
            "pm_interval_now": np.where(np.isinf(intervals) | unknown, np.nan, intervals),
            "cost_now": now,
            "pm_count": pd.Series(np.round(plans.advised) * on_calendar).astype("Int64"),
            "pm_interval": _interval_of(plans.advised, horizon),
            "cost_advised": advised,
            **_saving(now, advised, plans.savings, _optimism(plans.excesses)),
            "outside_log": (plans.advised < np.floor(fewest)) | (plans.advised > np.ceil(most)),
        }
    )


def fleet_row(plans: Plans, horizon: float) -> pd.Series:
    now, advised = (plans.cost_of(plan).sum() for plan in (plans.now, plans.advised))
    optimism = _optimism(plans.excesses.sum(axis=1))
    saving = _saving(now, advised, plans.savings.sum(axis=1), optimism)
    return pd.Series(
        {"cost_now": now, "cost_advised": advised, **saving, "optimism": optimism, "horizon": horizon},
        dtype=float,
    )


def curve_table(log: SavedLog, plans: Plans, horizon: float) -> pd.DataFrame:
    counts = np.tile(plans.counts, len(log.machines))
    return pd.DataFrame(
        {
            "machine": np.repeat(np.array(log.machines, dtype=object), len(plans.counts)),
            "pm_count": pd.array(counts * (1.0 if log.clock == "calendar" else np.nan), dtype="Int64"),
            "pm_interval": _interval_of(counts, horizon),
            "cost": plans.curves.ravel(),
        }
    )

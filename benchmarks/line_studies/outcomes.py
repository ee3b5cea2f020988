"""What the PdM studies return: each scenario's yearly figures, net benefit and payback, with t intervals.

Scenarios share their random numbers, and changes are paired run by run. The pairing weakens as the units' lives
drift apart, which widens intervals but biases nothing. The interval of the payback is that of the net benefit,
inverted.
"""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import pandas as pd
from pydantic import model_validator
from scipy import stats

from benchmarks.result import Result
from generator.config.schema.base import Amount, Factor, Section

YEARLY = (
    *("parts", "scrap", "spares", "staff_hours"),
    *("minor_downtime_h", "reactive_downtime_h", "proactive_downtime_h", "life_wasted_h"),
)
_ENDS = ("", "_low", "_high")


class Prices(Section):
    """`part` is the margin on one more part. PdM on one unit costs `install` once, and `pdm` each year."""

    part: Amount = 0.0
    scrap: Amount = 0.0
    spare: Amount = 0.0
    staff_hour: Amount = 0.0
    pdm: Amount = 0.0
    install: Factor | None = None

    @model_validator(mode="after")
    def _something_to_gain(self) -> Self:
        if self.install and not self.model_fields_set & {"part", "scrap", "spare", "staff_hour"}:
            raise ValueError(
                "install needs a price for what PdM changes: give prices.part, .scrap, .spare or .staff_hour"
            )
        return self


def precision_and_recall(false_positive: float, false_negative: float) -> dict[str, float]:
    """In the long run, from the fractions of lives. Null without any alarm, or without any failure to find."""
    true = max(0.0, round(1 - false_positive - false_negative, 12))  # in this order, never -0.0
    return {
        name: true / (true + errors) if true + errors else np.nan
        for name, errors in (("precision", false_positive), ("recall", false_negative))
    }


def outcomes(
    yearly: pd.DataFrame, without: pd.DataFrame, units: int, prices: Prices | None
) -> dict[str, float]:
    """Means over runs, each with its 95 % interval. Changes are paired, run by run, with the line `without` PdM."""
    change = yearly - without
    values: dict[str, Any] = {name: yearly[name] for name in yearly.columns}
    values |= {f"{name}_change": change[name] for name in ("parts", "staff_hours")}
    # A ratio of means. These values have it as their mean, and its standard error by the delta method.
    base = without["parts"].mean() or np.nan
    gain = change["parts"].mean() / base
    values["parts_gain"] = gain + (change["parts"] - gain * without["parts"]) / base
    if prices:
        costs = (
            prices.scrap * change["scrap"]
            + prices.spare * change["spares"]
            + prices.staff_hour * change["staff_hours"]
        )
        values["net_benefit"] = prices.part * change["parts"] - costs - prices.pdm * units
    quantile = stats.t.ppf(0.975, len(yearly) - 1) if len(yearly) > 1 else np.nan
    row: dict[str, float] = {}
    for name, runs in values.items():
        mean, half_width = runs.mean(), quantile * runs.sem()
        row |= {name: mean, f"{name}_low": mean - half_width, f"{name}_high": mean + half_width}
    if prices and prices.install:
        row |= payback(row, prices.install * units)
    return row


def payback(row: dict[str, float], investment: float) -> dict[str, float]:
    """The yearly return on an investment, and the years to earn it back: infinite if the benefit is not positive.

    Both are monotone in the net benefit, so they take its interval, and its coverage.
    """
    mean, low, high = (row[f"net_benefit{end}"] / (investment or np.nan) for end in _ENDS)
    returns = {f"yearly_return{end}": rate for end, rate in zip(_ENDS, (mean, low, high), strict=True)}
    years = {
        f"payback_years{end}": np.inf if rate <= 0 else 1 / rate
        for end, rate in zip(_ENDS, (mean, high, low), strict=True)
    }
    return {"investment": investment, **years, **returns}


def break_even(study: pd.DataFrame) -> pd.DataFrame:
    """For each fraction of false positives, the fraction of false negatives at which the net benefit first reaches 0.

    It is interpolated between the fractions tried, and null where PdM pays throughout or not at all.
    """
    rows = []
    for false_positive, group in study.groupby("false_positive"):
        fractions, benefit = group["false_negative"].to_numpy(), group["net_benefit"].to_numpy()
        first = int(np.argmax(benefit <= 0))
        verdict = (
            "always"
            if (benefit > 0).all()
            else "never"
            if (benefit <= 0).all()
            else "up to"
            if first
            else "at times"
        )
        limit = (
            np.interp(0, -benefit[first - 1 : first + 1], fractions[first - 1 : first + 1])
            if verdict == "up to"
            else np.nan
        )
        rows.append({"false_positive": false_positive, "pays": verdict, "false_negative": limit})
    return pd.DataFrame(rows)


@dataclass(frozen=True, repr=False)
class LineStudies(Result):
    """The result of `line`. Each frame is that of the CSV file of its name.

    Figures are per year. A study that was not run is empty.

    Attributes:
        study_1: The outcomes for each ranking and fraction of units with perfect PdM.
        study_2: The outcomes for each fraction of false and of missed alarms.
        break_even: With prices, the fraction of missed alarms up to which PdM pays.
        ranking: The order in which the units get PdM.
        runs: The outputs of every run.
    """

    study_1: pd.DataFrame
    study_2: pd.DataFrame
    break_even: pd.DataFrame
    ranking: pd.DataFrame
    runs: pd.DataFrame

"""A scenario's yearly figures and net benefit, with intervals over its runs."""

from typing import Any

import numpy as np
import pandas as pd
from scipy import stats

from generator.internal.configs import Amount, Section

YEARLY = (
    *("parts", "scrap", "spares", "staff_hours"),
    *("minor_downtime_h", "reactive_downtime_h", "proactive_downtime_h", "life_wasted_h"),
)


class Prices(Section):
    """`part` is the margin on one more part, and `pdm` the yearly cost of PdM on one unit."""

    part: Amount = 0.0
    scrap: Amount = 0.0
    spare: Amount = 0.0
    staff_hour: Amount = 0.0
    pdm: Amount = 0.0


def outcomes(
    yearly: pd.DataFrame, without: pd.DataFrame, units: int, prices: Prices | None
) -> dict[str, float]:
    """Means over runs, each with its 95 % interval. Changes are paired, run by run, with the line `without` PdM."""
    change = yearly - without
    values: dict[str, Any] = {name: yearly[name] for name in yearly.columns}
    values |= {f"{name}_change": change[name] for name in ("parts", "staff_hours")}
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
        mean, reach = runs.mean(), quantile * runs.sem()
        row |= {name: mean, f"{name}_low": mean - reach, f"{name}_high": mean + reach}
    return row


def break_even(study: pd.DataFrame) -> pd.DataFrame:
    """For each share of false positives, the share of false negatives at which the net benefit first reaches 0.

    It is interpolated between the shares tried, and null where PdM pays throughout or not at all.
    """
    rows = []
    for false_positive, group in study.groupby("false_positive"):
        shares, benefit = group["false_negative"].to_numpy(), group["net_benefit"].to_numpy()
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
            np.interp(0, -benefit[first - 1 : first + 1], shares[first - 1 : first + 1])
            if verdict == "up to"
            else np.nan
        )
        rows.append({"false_positive": false_positive, "pays": verdict, "false_negative": limit})
    return pd.DataFrame(rows)

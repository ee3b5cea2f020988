"""The price of a record's flaws: each model's result beside its own on the complete record of the same machines."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
import scipy

from benchmarks.harness.trial import ranking_metrics
from benchmarks.reports.cells import number, on_complete, paired_error, point_titles

BIAS, CRPS, REGRET = "bias", "remaining_life.crps", "pm_count.regret"
COMBINED = "all_"  # a scenario whose name starts so has several families of flaw
CLEAR = 2.0  # standard errors
_COLUMNS = ["point", "estimator", "measure", "price", "error", "replications"]


def prices(estimates: pd.DataFrame, predictions: pd.DataFrame) -> pd.DataFrame:
    """A suite's prices in percent, with their Monte Carlo errors, by point, estimator and measure.

    One is `clear` if its 95 % t interval leaves out 0.
    """
    table = pd.DataFrame([*_added_bias(estimates), *_added_loss(predictions)], columns=_COLUMNS)
    table = table.astype({"price": float, "error": float}).dropna(subset="price")
    margin = scipy.special.stdtrit(table["replications"].astype(float) - 1, 0.975) * table["error"]
    return table.assign(clear=table["price"].abs() > np.maximum(margin, 1e-6))


def costliest(table: pd.DataFrame) -> pd.DataFrame:
    """The rows of `prices` with each model's highest clear price in each measure, among the single flaws."""
    single = table[table["clear"] & (table["price"] > 0) & ~table["point"].str.startswith(COMBINED)]
    return single.loc[single.groupby(["measure", "estimator"], sort=False)["price"].idxmax()]


def _added_bias(estimates: pd.DataFrame) -> Iterator[tuple[object, ...]]:
    """The root mean square over parameters of the mean paired shift, relative to the truth.

    Each square is less its Monte Carlo variance, so that a model which is only noisier shows no bias.
    """
    if not on_complete(estimates, "estimate"):
        return
    points = point_titles(estimates.drop(columns=["replication", "seed"]))
    size = estimates["truth"].abs().groupby([points, estimates["parameter"]]).transform("mean")
    shift = 100 * (estimates["estimate"] - estimates["estimate_on_complete"]) / size.where(size > 0)
    shifts = shift.groupby([points, estimates["estimator"], estimates["parameter"]], sort=False)
    for key, rows in shifts.agg(["mean", "sem", "count"]).dropna().groupby(level=[0, 1], sort=False):
        square = (rows["mean"] ** 2 - rows["sem"] ** 2).mean()
        yield *key, BIAS, max(square, 0.0) ** 0.5, (rows["sem"] ** 2).mean() ** 0.5, rows["count"].min()


def _added_loss(predictions: pd.DataFrame) -> Iterator[tuple[object, ...]]:
    """Regret is a fraction already. Any other loss is relative to that on the complete record."""
    if not on_complete(predictions, "value"):
        return
    losses = [metric.name for metric in ranking_metrics() if not metric.higher_is_better]
    rows = predictions[predictions["metric"].isin(losses) & predictions["sealed"].astype(bool)]
    unit = rows["value_on_complete"].abs().where(rows["metric"] != REGRET, 1.0) / 100
    price = rows["price"] / unit.where(unit > 0)
    yield from zip(
        point_titles(rows),
        rows["estimator"],
        rows["metric"],
        price,
        paired_error(rows) / unit,
        rows["replications"],
        strict=True,
    )


def percent(value: float) -> str:
    return f"{value:z.{0 if abs(value) >= 9.95 else 1}f}"


def prices_table(table: pd.DataFrame) -> pd.DataFrame:
    return pd.DataFrame(
        {
            "measure": table["measure"],
            "scenario": table["point"],
            "estimator": table["estimator"],
            "price, %": table["price"].map(percent),
            "error": [number(error, 2) for error in table["error"]],
        }
    )

"""Performance measures and their Monte Carlo standard errors (MCSE), after Morris, White and Crowther (2019).

Over n replications, a mean has the MCSE sd / √n, a proportion √(p (1 − p) / n), and the sd of normal estimates
sd / √(2 (n − 1)). That of a root mean square is by the delta method.
"""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from benchmarks.estimators.base import NOT_IDENTIFIED
from generator.support.arrays import Array

MEASURES = ("bias", "empirical_se", "model_se", "rmse", "coverage", "power")
COLUMNS = [
    *("estimator", "parameter", "exact", "truth", "replications", "failed"),
    *(f"{measure}{suffix}" for measure in MEASURES for suffix in ("", "_mcse")),
    *("unidentified", "reads_truth", "note", "intervals", "truth_sd", "claimed"),
]
_ON_COMPLETE = [f"{name}_on_complete{suffix}" for name in ("bias", "coverage") for suffix in ("", "_mcse")]


def mean_and_error(values: Array) -> tuple[float, float]:
    values = values[~np.isnan(values)]
    if len(values) < 2:
        return (float(values[0]) if len(values) else np.nan), np.nan
    with np.errstate(invalid="ignore", over="ignore"):
        return float(values.mean()), float(values.std(ddof=1) / np.sqrt(len(values)))


def _root_mean(squares: Array) -> tuple[float, float]:
    mean, error = mean_and_error(squares)
    return mean**0.5, error / (2 * mean**0.5) if mean > 0 else error


def _proportion(flags: Array) -> tuple[float, float]:
    if not len(flags):
        return np.nan, np.nan
    p = float(np.mean(flags))
    return p, (p * (1 - p) / len(flags)) ** 0.5


def _sd(values: Array, *, normal: bool) -> tuple[float, float]:
    """The standard deviation. Errors under a drawn truth mix many variances, and so are not normal."""
    if (n := len(values)) < 2:
        return np.nan, np.nan
    sd = float(values.std(ddof=1))
    if normal:
        return sd, sd / np.sqrt(2 * (n - 1))
    return sd, _root_mean((values - values.mean()) ** 2 * n / (n - 1))[1]


def _measures(fits: pd.DataFrame, drawn: bool) -> dict[str, tuple[float, float]]:
    estimate = fits["estimate"].to_numpy()
    error = estimate - fits["truth"].to_numpy()
    intervals = fits.dropna(subset=["ci_low", "ci_high"])
    return {
        "bias": mean_and_error(error),
        "empirical_se": _sd(error[~np.isnan(error)] if drawn else estimate, normal=not drawn),
        "model_se": _root_mean(fits["se"].to_numpy() ** 2),
        "rmse": _root_mean(error**2),
        "coverage": _proportion(fits["covered"].dropna().to_numpy(bool)),
        "power": _proportion(((intervals["ci_low"] > 0) | (intervals["ci_high"] < 0)).to_numpy()),
    }


def _commonest(notes: pd.Series) -> str:
    notes = notes[notes != ""].dropna()
    return str(notes.mode().iloc[0]) if len(notes) else ""


def summarise(estimates: pd.DataFrame, replications: int, *, drawn: bool = False) -> pd.DataFrame:
    """One row per estimator and parameter. `failed` counts every replication without an estimate.

    If the true parameters are `drawn` anew in each replication, `truth` is their mean, and `empirical_se`
    is the sd of the errors rather than of the estimates.
    """
    rows, priced = [], "estimate_on_complete" in estimates
    for (estimator, parameter), group in estimates.groupby(["estimator", "parameter"], sort=False):
        fits = group[np.isfinite(group["estimate"])]
        whole_fit_failed = len(fits) == 0 and group["truth"].isna().all()
        with np.errstate(over="ignore"):
            measures = _measures(fits, drawn)
        truths = group["truth"].dropna()
        varies = truths.nunique() > 1
        rows.append(
            {
                "estimator": estimator,
                "parameter": parameter,
                "exact": group["exact"].all(),
                "truth": truths.mean() if varies else truths.max(),
                "replications": replications,
                "failed": len(group) if whole_fit_failed else replications - len(fits),
                **{name: value for name, (value, _) in measures.items()},
                **{f"{name}_mcse": error for name, (_, error) in measures.items()},
                "unidentified": int(group["note"].str.startswith(NOT_IDENTIFIED).sum()),
                "reads_truth": group["reads_truth"].any(),
                "note": _commonest(group["note"]),
                "intervals": fits["covered"].count(),
                "truth_sd": truths.std() if varies else 0.0 if len(truths) else np.nan,
                "claimed": group["exact"].all() and group["claimed"].any(),
                **(_on_complete(group) if priced else {}),
            }
        )
    return pd.DataFrame(rows, columns=[*COLUMNS, *(_ON_COMPLETE if priced else ())])


def _on_complete(group: pd.DataFrame) -> dict[str, float]:
    fits = group[np.isfinite(group["estimate_on_complete"])]
    bias = mean_and_error((fits["estimate_on_complete"] - fits["truth"]).to_numpy())
    coverage = _proportion(fits["covered_on_complete"].dropna().to_numpy(bool))
    return dict(zip(_ON_COMPLETE, (*bias, *coverage), strict=True))


PREDICTION_COLUMNS = [
    *("estimator", "metric", "value", "oracle", "value_mcse", "difference", "difference_mcse"),
    *("replications", "failed", "floor", "se", "sealed", "reads_truth", "note"),
]
_NUMBERS = ["value", "oracle", "floor", "se"]
_PRICES = ["value_on_complete", "price", "price_mcse"]


def summarise_predictions(rows: Sequence[dict[str, object]], replications: int) -> pd.DataFrame:
    """Means over the replications that have a value; `failed` counts the rest.

    `difference` is value minus oracle, paired, so its error is small. `se` is that of one replication.
    `price` is value minus `value_on_complete`, paired likewise.
    """
    priced = any("price" in row for row in rows)
    numbers = [*_NUMBERS, "value_on_complete", "price"]
    frame = pd.DataFrame(
        list(rows), columns=["estimator", "metric", "sealed", "reads_truth", "note", *numbers]
    )
    frame = frame.astype(dict.fromkeys(numbers, float)).assign(sealed=frame["sealed"].eq(True))
    summary = []
    for (estimator, metric, sealed), group in frame.groupby(["estimator", "metric", "sealed"], sort=False):
        scored = group.dropna(subset=["value"])
        value, oracle, floor, se = (scored if len(scored) else group)[_NUMBERS].to_numpy().T
        mean, error = mean_and_error(value)
        with np.errstate(invalid="ignore", over="ignore"):
            difference, difference_error = mean_and_error(value - oracle)
            typical_se = _root_mean(se**2)[0]
        on_complete = (scored if len(scored) else group)["value_on_complete"].to_numpy()
        prices = mean_and_error(on_complete)[0], *mean_and_error(group["price"].to_numpy())
        summary.append(
            {
                "estimator": estimator,
                "metric": metric,
                "value": mean,
                "oracle": mean_and_error(oracle)[0],
                "value_mcse": error,
                "difference": difference,
                "difference_mcse": difference_error,
                "replications": len(scored),
                "failed": replications - len(scored),
                "floor": mean_and_error(floor)[0],
                "se": typical_se,
                "sealed": sealed,
                "reads_truth": group["reads_truth"].any(),
                "note": _commonest(group["note"]),
                **dict(zip(_PRICES, prices, strict=True)),
            }
        )
    return pd.DataFrame(summary, columns=[*PREDICTION_COLUMNS, *(_PRICES if priced else ())])

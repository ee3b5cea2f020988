"""Performance measures and their Monte Carlo errors, after Morris, White and Crowther (2019)."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from benchmarks.estimators.base import NOT_IDENTIFIED
from generator.internal.basics import Array

MEASURES = ("bias", "empirical_se", "model_se", "rmse", "coverage", "power")
COLUMNS = [
    *("estimator", "parameter", "exact", "truth", "replications", "failed"),
    *(f"{measure}{suffix}" for measure in MEASURES for suffix in ("", "_mcse")),
    *("unidentified", "reads_truth", "note"),
]


def mean_and_error(values: Array) -> tuple[float, float]:
    values = values[~np.isnan(values)]
    if len(values) < 2:
        return (float(values[0]) if len(values) else np.nan), np.nan
    with np.errstate(invalid="ignore", over="ignore"):
        return float(values.mean()), float(values.std(ddof=1) / np.sqrt(len(values)))


def _root_mean(squares: Array) -> tuple[float, float]:
    mean, error = mean_and_error(squares)
    return mean**0.5, error / (2 * mean**0.5) if mean > 0 else error


def _share(flags: Array) -> tuple[float, float]:
    if not len(flags):
        return np.nan, np.nan
    share = float(np.mean(flags))
    return share, (share * (1 - share) / len(flags)) ** 0.5


def _measures(fits: pd.DataFrame) -> dict[str, tuple[float, float]]:
    estimate, n = fits["estimate"].to_numpy(), len(fits)
    miss = estimate - fits["truth"].to_numpy()
    spread = estimate.std(ddof=1) if n > 1 else np.nan
    intervals = fits.dropna(subset=["ci_low", "ci_high"])
    return {
        "bias": mean_and_error(miss),
        "empirical_se": (spread, spread / np.sqrt(2 * max(n - 1, 1))),
        "model_se": _root_mean(fits["se"].to_numpy() ** 2),
        "rmse": _root_mean(miss**2),
        "coverage": _share(fits["covered"].dropna().to_numpy(bool)),
        "power": _share(((intervals["ci_low"] > 0) | (intervals["ci_high"] < 0)).to_numpy()),
    }


def summarise(estimates: pd.DataFrame, replications: int) -> pd.DataFrame:
    """One row per estimator and parameter. `failed` counts every replication without an estimate."""
    rows = []
    for (estimator, parameter), group in estimates.groupby(["estimator", "parameter"], sort=False):
        fits, notes = group[np.isfinite(group["estimate"])], group["note"][group["note"] != ""]
        whole_fit_failed = len(fits) == 0 and group["truth"].isna().all()
        with np.errstate(over="ignore"):
            measures = _measures(fits)
        rows.append(
            {
                "estimator": estimator,
                "parameter": parameter,
                "exact": group["exact"].all(),
                "truth": group["truth"].iloc[0],
                "replications": replications,
                "failed": len(group) if whole_fit_failed else replications - len(fits),
                **{name: value for name, (value, _) in measures.items()},
                **{f"{name}_mcse": error for name, (_, error) in measures.items()},
                "unidentified": int((group["note"] == NOT_IDENTIFIED).sum()),
                "reads_truth": group["reads_truth"].any(),
                "note": notes.mode().iloc[0] if len(notes) else "",
            }
        )
    return pd.DataFrame(rows, columns=COLUMNS)


PREDICTION_COLUMNS = [
    "estimator",
    "metric",
    "value",
    "oracle",
    "value_mcse",
    "difference",
    "difference_mcse",
    "replications",
]


def summarise_predictions(rows: Sequence[dict[str, object]]) -> pd.DataFrame:
    """Means over replications. `difference` is value minus oracle, paired, so its error is small."""
    summary = []
    frame = pd.DataFrame(list(rows), columns=PREDICTION_COLUMNS[:4])
    for key, group in frame.groupby(["estimator", "metric"], sort=False):
        value, oracle = group["value"].to_numpy(float), group["oracle"].to_numpy(float)
        mean, error = mean_and_error(value)
        summary.append(
            [*key, mean, mean_and_error(oracle)[0], error, *mean_and_error(value - oracle), len(group)]
        )
    return pd.DataFrame(summary, columns=PREDICTION_COLUMNS)

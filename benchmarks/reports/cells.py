"""Result frames as text, the same on the terminal and on the page."""

import re
from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd


def number(value: Any, digits: int = 4) -> str:
    if pd.isna(value):
        return ""
    if isinstance(value, bool | np.bool_):
        return "yes" if value else "no"
    if isinstance(value, int | np.integer):
        return f"{value:,}"
    if isinstance(value, float):
        return f"{value:,.0f}" if 10**digits <= abs(value) < 1e12 else f"{value:.{digits}g}"
    return str(value)


def fixed(value: float) -> str:
    return "" if pd.isna(value) else f"{value:.3f}"


def is_numeric(cells: Iterable[str]) -> bool:
    return all(re.match(r"$|-?(\d|inf)", cell) for cell in cells)


def as_text(frame: pd.DataFrame) -> pd.DataFrame:
    return (
        frame.astype(object)
        .map(number)
        .rename(columns=lambda name: name if "." in name else name.replace("_", " "))
    )


def with_error(frame: pd.DataFrame, column: str, digits: int = 3) -> list[str]:
    pairs = zip(frame[column], frame[f"{column}_mcse"], strict=True)
    return [
        number(value, digits) + (f" ({number(error, 2)})" if pd.notna(error) else "")
        for value, error in pairs
    ]


def _estimator_names(frame: pd.DataFrame) -> list[str]:
    return [
        f"{name} (reads truth)" if peeks else name
        for name, peeks in zip(frame["estimator"], frame["reads_truth"], strict=True)
    ]


def _notes(frame: pd.DataFrame) -> list[str]:
    kinds = np.where(frame["exact"].astype(bool) | frame["truth"].isna(), "", "approximate")
    return ["; ".join(filter(None, pair)) for pair in zip(kinds, frame["note"], strict=True)]


def intervals(frame: pd.DataFrame) -> list[str]:
    bounds = zip(frame["ci_low"], frame["ci_high"], strict=True)
    return ["" if pd.isna(low) else f"{number(low, 3)} to {number(high, 3)}" for low, high in bounds]


def scores_table(scores: pd.DataFrame) -> pd.DataFrame:
    shown = scores.assign(
        estimator=_estimator_names(scores), note=_notes(scores), **{"95 % interval": intervals(scores)}
    )
    return as_text(shown[["estimator", "parameter", "truth", "estimate", "95 % interval", "covered", "note"]])


def labels_of(frame: pd.DataFrame) -> list[str]:
    """The columns that tell the points of a sweep apart."""
    return list(frame.columns[: frame.columns.get_loc("estimator")])


def summary_table(summary: pd.DataFrame, measures: tuple[str, ...], *, errors: bool) -> pd.DataFrame:
    columns = {
        m: with_error(summary, m) if errors else [number(value, 3) for value in summary[m]] for m in measures
    }
    shown = summary.assign(estimator=_estimator_names(summary), note=_notes(summary), **columns)
    return as_text(
        shown[[*labels_of(summary), "estimator", "parameter", "truth", *measures, "failed", "note"]]
    )


def predictions_table(predictions: pd.DataFrame) -> pd.DataFrame:
    labels = labels_of(predictions)
    order = predictions.groupby([*labels, "metric"], sort=False).ngroup().argsort(kind="stable")
    shown = predictions.iloc[order]
    columns = [*labels, "metric", "estimator", "value", "oracle"]
    if "difference" in shown:
        shown, columns = shown.assign(difference=with_error(shown, "difference")), [*columns, "difference"]
    return as_text(shown[columns]).rename(columns={"oracle": "true parameters"})


def leaderboard_table(board: pd.DataFrame) -> pd.DataFrame:
    cases = [
        f"{done} of {offered}" for done, offered in zip(board["cases"], board["cases_offered"], strict=True)
    ]
    shown = board.assign(estimator=_estimator_names(board), cases=cases)
    return as_text(shown.drop(columns=["cases_offered", "reads_truth"]))

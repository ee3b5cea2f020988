"""A result's tables for a paper, in LaTeX or Markdown.

An error keeps two significant digits, and its value is rounded to the same decimal place.
"""

import re
from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

from benchmarks.harness.trial import ranking_metrics
from benchmarks.numerics.newton import Z95
from benchmarks.reports import cells
from generator.dataset.documents.card import as_text
from generator.support.errors import WearbenchError

_MOST_DECIMALS = 8  # an error below this is printed with an exponent, or is a rounding error
_LATEX = {
    **{sign: "\\" + sign for sign in "&%$#_{}"},
    **{sign: f"{{{sign}}}" for sign in "[]*"},  # after a row's \\ they would be its arguments
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
}
_NAMES = {"estimator", "parameter", "metric", "task", "note"}


def rounded(value: float, error: float) -> str:
    """Without an error to go by, four significant digits."""
    if pd.isna(value) or pd.isna(error) or not np.isfinite(value) or not 0 < error < np.inf:
        return cells.number(value)
    decimals = 1 - int(f"{error:.1e}".partition("e")[2])
    if decimals > _MOST_DECIMALS:
        return cells.number(value, 2 if abs(value) < 100 * error else 4)
    return f"{round(float(value), decimals):z.{max(decimals, 0)}f}"


def _beside(values: Iterable[float], errors: Iterable[float]) -> list[str]:
    """References, rounded as the score beside them. A wild model's error must not round one to zero."""
    return [
        rounded(value, abs(value) if 10**-_MOST_DECIMALS < abs(value) < error else error)
        for value, error in zip(values, errors, strict=True)
    ]


def _with_errors(values: Iterable[float], errors: Iterable[float]) -> list[str]:
    return [
        rounded(value, error) + (f" ({rounded(error, error)})" if pd.notna(value + error) else "")
        for value, error in zip(values, errors, strict=True)
    ]


def _with_intervals(frame: pd.DataFrame, column: str, prefix: str) -> list[str]:
    found = []
    for value, low, high in frame[[column, f"{prefix}_low", f"{prefix}_high"]].to_numpy(float).tolist():
        se = (high - low) / (2 * Z95)
        found.append(rounded(value, se) + f" ({rounded(low, se)} to {rounded(high, se)})" * pd.notna(se))
    return found


def _table(frame: pd.DataFrame, columns: dict[str, Any]) -> pd.DataFrame:
    """The swept keys and the estimator come first. A count of failures shows only if there are any."""
    swept = {key: frame[key].map(str) for key in cells.labels_of(frame)}
    failed = {"failed": frame["failed"].map(str)} if "failed" in frame and frame["failed"].any() else {}
    table = pd.DataFrame(swept | {"estimator": cells.estimator_names(frame)} | columns | failed, frame.index)
    table = table.rename(columns={key: cells.key_label(key) for key in swept})
    table.attrs["names"] = {*_NAMES, *map(cells.key_label, swept)}
    return table


def _scores(scores: pd.DataFrame) -> pd.DataFrame:
    rows = scores[scores["truth"].notna() | scores["estimate"].isna()]
    columns = {
        "parameter": rows["parameter"],
        "truth": rows["truth"].map(cells.number),
        "estimate (95 % interval)": [text or "none" for text in _with_intervals(rows, "estimate", "ci")],
    }
    return _table(rows, columns)


def _summary(summary: pd.DataFrame) -> pd.DataFrame:
    rows = summary[summary["truth"].notna() | (summary["failed"] > 0)]
    truth = "mean truth" if (rows["truth_sd"] > 0).any() else "truth"
    columns = {"parameter": rows["parameter"], truth: rows["truth"].map(cells.number)}
    titles = {"empirical_se": "empirical SE", "model_se": "model SE", "rmse": "RMSE"}
    measures = {
        f"{titles.get(name, name)} (MCSE)": _with_errors(rows[name], rows[f"{name}_mcse"])
        for name in ("bias", *titles, "coverage")
    }
    return _table(rows, columns | measures)


def _predictions(predictions: pd.DataFrame) -> pd.DataFrame:
    rows = predictions[predictions["metric"].isin([metric.name for metric in ranking_metrics()])]
    order = rows.groupby([*cells.labels_of(rows), "metric"], sort=False).ngroup().to_numpy()
    rows = rows.iloc[order.argsort(kind="stable")]
    kind, error = ("MCSE", rows["value_mcse"]) if "value_mcse" in rows else ("SE", rows["se"])
    columns = {
        "metric": [
            name.replace(".", ": ").replace("_", " ") + " (not sealed)" * (not sealed)
            for name, sealed in zip(rows["metric"], rows["sealed"], strict=True)
        ],
        f"score ({kind})": [text or "none" for text in _with_errors(rows["value"], error)],
        "oracle": _beside(rows["oracle"], error),
        "floor": _beside(rows["floor"], error),
        f"score less oracle (paired {kind})": _with_errors(
            rows.get("difference", rows["value"] - rows["oracle"]), rows[f"difference_{kind.lower()}"]
        ),
    }
    return _table(rows, columns)


def _leaderboard(board: pd.DataFrame) -> pd.DataFrame:
    shown = cells.leaderboard_table(board)
    levels = " to ".join(f"{100 * level:.0f}" for level in board["confidence"].agg(["min", "max"]).unique())
    columns: dict[str, Any] = {
        "estimator": cells.estimator_names(board),
        "score" if levels == "0" else f"score ({levels} % interval)": _with_intervals(
            board, "score", "score"
        ),
        "behind (paired)": np.where(shown["behind"] == "", "", _with_intervals(board, "behind", "behind")),
        "failed share": shown["failed share"].where(board["failed_share"] > 0, ""),
        "cases": shown["cases"],
    }
    return shown[["task", "rank"]].assign(**columns)


def _in_latex(text: str, *, is_number: bool = False) -> str:
    text = " ".join(re.sub(r"[\0-\x1f\x7f-\x9f]", " ", text).split()).translate(str.maketrans(_LATEX))
    return text.replace("-", "$-$") if is_number else re.sub(r"-(?=-)", "-{}", text)


def _latex(header: list[str], rows: list[list[str]], numeric: list[bool]) -> list[str]:
    body = [[_in_latex(cell, is_number=n) for cell, n in zip(row, numeric, strict=True)] for row in rows]
    head, *lines = (" & ".join(row) + r" \\" for row in [list(map(_in_latex, header)), *body])
    begin = r"\begin{tabular}{" + "".join("r" if n else "l" for n in numeric) + "}"
    return [begin, r"\toprule", head, r"\midrule", *lines, r"\bottomrule", r"\end{tabular}"]


def _markdown(header: list[str], rows: list[list[str]], numeric: list[bool]) -> list[str]:
    body = [[cell if n else as_text(cell) for cell, n in zip(row, numeric, strict=True)] for row in rows]
    rule = ["--:" if n else ":--" for n in numeric]
    return [f"| {' | '.join(row)} |" for row in [list(map(as_text, header)), rule, *body]]


_FORMATS = {"latex": _latex, "markdown": _markdown}
_TABLES = {"leaderboard": _leaderboard, "scores": _scores, "summary": _summary, "predictions": _predictions}


def tables(result: Any, format: str, of: str | None) -> str:
    if format not in _FORMATS:
        raise WearbenchError(f"format: must be 'latex' or 'markdown', got {format!r}")
    offered = [name for name in _TABLES if hasattr(result, name)]
    if of is not None and of not in offered:
        raise WearbenchError(f"of: must be one of {', '.join(offered)}, got {of!r}")
    texts = []
    for name in [of] if of else ["leaderboard"] if "leaderboard" in offered else offered:
        if len(frame := getattr(result, name)) and len(table := _TABLES[name](frame)):
            names, table = table.attrs.get("names", _NAMES), table.loc[:, (table != "").any()]
            numeric = [column not in names for column in table]
            texts.append(
                "\n".join(_FORMATS[format](list(table.columns), table.to_numpy().tolist(), numeric)) + "\n"
            )
    if not texts:
        raise WearbenchError(f"this result has no {of or 'rows'} to put in a table")
    return "\n".join(texts)

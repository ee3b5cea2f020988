"""Result frames as text, the same on the terminal and on the page."""

import re
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd

MISS = "✗"  # on a page, a row with a cell that ends in it stands out
EXACT, CLAIMS, APPROXIMATE = "exact", "claims exact", "approximate"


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


def amount(value: str, unit: str) -> str:
    """A number with its unit, if it has one. A plain plural loses its s after 1."""
    if value == "1" and re.fullmatch(r"[a-z]{3,}s", unit):
        unit = unit[:-1]
    return f"{value} {unit}".strip()


def sentence(text: str) -> str:
    return text[:1].upper() + text[1:]


def is_numeric(cells: Iterable[str]) -> bool:
    return all(re.match(r"$|-?(\d|inf)", cell) for cell in cells)


def as_text(frame: pd.DataFrame) -> pd.DataFrame:
    return (
        frame.astype(object)
        .map(number)
        .rename(columns=lambda name: name if "." in name else name.replace("_", " "))
    )


def footnoted(table: pd.DataFrame, kept: str | None = None) -> tuple[pd.DataFrame, list[str]]:
    """The table with a number in place of each note, and each note once. A first clause `kept` stays in its cell."""
    if "note" not in table:
        return table, []
    marks: dict[str, str] = {}

    def marked(note: str) -> str:
        head, _, rest = note.partition("; ")
        head, rest = (head, rest) if head == kept else ("", note)
        return f"{head} {rest and marks.setdefault(rest, f'[{len(marks) + 1}]')}".strip()

    table = table.assign(note=table["note"].map(marked))
    return table, [f"{mark} {note}" for note, mark in marks.items()]


def with_error(frame: pd.DataFrame, column: str, digits: int = 3) -> list[str]:
    pairs = zip(frame[column], frame[f"{column}_mcse"], strict=True)
    return [
        number(value, digits) + (f" ({number(error, 2)})" if pd.notna(error) else "")
        for value, error in pairs
    ]


def kinds(frame: pd.DataFrame) -> pd.Series:
    """What is known of each row's model. Only a built-in one is known to be exact."""
    words = np.select(
        [frame["claimed"].astype(bool), frame["exact"].astype(bool)], [CLAIMS, EXACT], APPROXIMATE
    )
    return pd.Series(words, frame.index, dtype=object)


def estimator_names(frame: pd.DataFrame) -> list[str]:
    claimed = frame.get("claimed", [False] * len(frame))
    return [
        name + f" ({CLAIMS})" * bool(claims) + " (reads truth)" * bool(peeks)
        for name, claims, peeks in zip(frame["estimator"], claimed, frame["reads_truth"], strict=True)
    ]


def _notes(frame: pd.DataFrame) -> list[str]:
    marks = np.where(frame["exact"].astype(bool) | frame["truth"].isna(), "", APPROXIMATE)
    return ["; ".join(filter(None, pair)) for pair in zip(marks, frame["note"], strict=True)]


def intervals(frame: pd.DataFrame) -> list[str]:
    bounds = zip(frame["ci_low"], frame["ci_high"], strict=True)
    return ["" if pd.isna(low) else f"{number(low, 3)} to {number(high, 3)}" for low, high in bounds]


def point_titles(frame: pd.DataFrame) -> pd.Series:
    """The title of each row's point of a sweep or suite; empty without one."""
    labels = labels_of(frame)
    titles = [point_title(dict(zip(labels, row, strict=True))) for row in frame[labels].to_numpy(object)]
    return pd.Series(titles, frame.index, dtype=object)


def on_complete(frame: pd.DataFrame, *columns: str) -> list[str]:
    """The columns that hold these on the complete record, where any row has one."""
    names = [f"{column}_on_complete" for column in columns]
    return [name for name in names if name in frame and frame[name].notna().any()]


def scores_table(scores: pd.DataFrame) -> pd.DataFrame:
    shown = scores.assign(
        estimator=estimator_names(scores), note=_notes(scores), **{"95 % interval": intervals(scores)}
    )
    columns = ["estimator", "parameter", "truth", "estimate", "95 % interval", "covered"]
    return as_text(shown[[*columns, *on_complete(scores, "estimate"), "note"]])


def labels_of(frame: pd.DataFrame) -> list[str]:
    """The columns that tell the points of a sweep apart."""
    return list(frame.columns[: frame.columns.get_loc("estimator")])


def key_label(key: str) -> str:
    """A swept key in words, for an axis or a column. The names of covariates and estimators stay as they are."""
    match key.removeprefix("model.").split("."):
        case ["machines"]:
            return "training machines"
        case ["splits", split, "machines"]:
            return f"{'training' if split == 'train' else split} machines"
        case ["options", name, *rest] | ["covariates", name, *rest] if rest:
            return f"{_in_words(rest)} of {name}"
        case [*part, "effects", name] if part:
            return f"effect of {name} on {_in_words(part)}"
        case words:
            return _in_words(words)


def _in_words(keys: list[str]) -> str:
    return re.sub(r"\bpm\b", "PM", " ".join(keys).replace("_", " "))


def point_title(labels: Mapping[str, Any]) -> str:
    """A scenario's name, or the values of a sweep's point."""
    return ", ".join(str(value) if key == "scenario" else f"{key}={value}" for key, value in labels.items())


def summary_table(summary: pd.DataFrame, measures: tuple[str, ...], *, errors: bool) -> pd.DataFrame:
    columns = {
        m: with_error(summary, m) if errors else [number(value, 3) for value in summary[m]] for m in measures
    }
    complete = {
        name: [number(value, 3) for value in summary[name]] for name in on_complete(summary, *measures)
    }
    columns |= complete
    truths = [
        f"{number(truth, 2)} ± {number(sd, 2)}" if sd > 0 else number(truth)
        for truth, sd in zip(summary["truth"], summary["truth_sd"], strict=True)
    ]
    shown = summary.assign(estimator=estimator_names(summary), truth=truths, note=_notes(summary), **columns)
    return as_text(
        shown[
            [
                *labels_of(summary),
                "estimator",
                "parameter",
                "truth",
                *measures,
                *complete,
                "intervals",
                "failed",
                "note",
            ]
        ]
    )


def paired_error(predictions: pd.DataFrame) -> pd.Series:
    """Of `value` less `value_on_complete`: over replications in a study, and else over machines."""
    return predictions["price_mcse" if "replications" in predictions else "price_se"].astype(float)


def prices_of(predictions: pd.DataFrame) -> list[str]:
    return with_error(predictions.assign(price_mcse=paired_error(predictions)), "price")


def predictions_table(predictions: pd.DataFrame) -> pd.DataFrame:
    labels = labels_of(predictions)
    order = predictions.groupby([*labels, "metric"], sort=False).ngroup().argsort(kind="stable")
    shown = predictions.iloc[order]
    shown = shown.assign(estimator=estimator_names(shown), se=[number(se, 2) for se in shown["se"]])
    columns = [*labels, "metric", "estimator", "value", "se", "oracle", "floor"]
    if on_complete(shown, "value"):
        shown = shown.assign(price=prices_of(shown))
        columns += ["value_on_complete", "price"]
    if "difference" in shown:
        shown = shown.assign(difference=with_error(shown, "difference"))
        columns += ["difference", "replications", "failed"]
    elif "difference_se" in shown and shown["difference_se"].notna().any():
        gaps = shown.assign(gap=shown["value"] - shown["oracle"], gap_mcse=shown["difference_se"])
        shown = shown.assign(difference=with_error(gaps, "gap"))
        columns += ["difference"]
    return as_text(shown[[*columns, "sealed", "note"]])


def leaderboard_table(board: pd.DataFrame) -> pd.DataFrame:
    """A rank that several share is marked with =."""
    shared = board.duplicated(["task", "rank"], keep=False) & board["rank"].notna()
    ranks = [number(rank) + "=" * tied for rank, tied in zip(board["rank"], shared, strict=True)]
    cases = [
        f"{done} of {offered}" for done, offered in zip(board["cases"], board["cases_offered"], strict=True)
    ]
    shown = board.assign(
        task=board["task"] + " (" + board["measure"] + ")",
        rank=ranks,
        score=_with_interval(board, "score"),
        behind=np.where(board["behind"].astype(float).round(8) == 0, "", _with_interval(board, "behind")),
        coverage=board["coverage"].map(fixed),
        intervals=board["intervals"].astype(object).where(board["intervals"] > 0),
        failed_share=board["failed_share"].map(fixed),
        cases=cases,
    )
    columns = ["task", "rank", "estimator", "score", "behind", "coverage", "intervals"]
    return as_text(shown[[*columns, "failed_share", "cases", "note"]])


def _with_interval(board: pd.DataFrame, column: str) -> list[str]:
    return [
        ("" if pd.isna(value) else f"{value:z.4f}")
        + ("" if pd.isna(low) else f" ({low:z.4f} to {high:z.4f})")
        for value, low, high in board[[column, f"{column}_low", f"{column}_high"]].to_numpy(float)
    ]

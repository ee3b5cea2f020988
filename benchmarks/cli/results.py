"""An evaluation, a study and a suite on the terminal: the findings, the rows that matter, and where the rest is."""

from pathlib import Path

import pandas as pd

from benchmarks.cli.tables import show
from benchmarks.harness.trial import ranking_metrics
from benchmarks.reports import cells, findings, legends
from benchmarks.result import EVERYTHING, Focus
from generator.cli.text import say, say_points, say_whole

_ROWS = 16  # a longer table is cut down
_STUDY_FILES = "summary.csv, estimates.csv, predictions.csv"


def show_evaluation(
    scores: pd.DataFrame, predictions: pd.DataFrame, out: Path, focus: Focus = EVERYTHING
) -> None:
    say_points(findings.of_evaluation(scores, predictions, focus))
    files = "scores.csv, predictions.csv, answers.csv"
    _close(out, files, _show_scores(scores, focus), _show_predictions(predictions))


def show_replication(
    estimates: pd.DataFrame, predictions: pd.DataFrame, seed: int, out: Path, focus: Focus
) -> None:
    estimates = estimates.drop(columns=["replication", "seed"])
    say_points(findings.of_evaluation(estimates, predictions, focus))
    left = _show_scores(estimates, focus), _show_predictions(predictions)
    say("", f"The generator writes its data with seed={seed}")
    _close(out, _STUDY_FILES, *left)


def show_study(
    summary: pd.DataFrame, predictions: pd.DataFrame, out: Path, focus: Focus = EVERYTHING
) -> None:
    say_points(findings.of_study(summary, predictions, focus))
    _close(out, _STUDY_FILES, _show_summary(summary, focus), _show_predictions(predictions))


def show_suite(
    title: str,
    board: pd.DataFrame,
    out: Path,
    summary: pd.DataFrame | None = None,
    prices: pd.DataFrame | None = None,
    predictions: pd.DataFrame | None = None,
) -> None:
    say(title)
    say_points(findings.of_suite(board, summary, prices, predictions))
    if len(board):
        table = cells.leaderboard_table(board)
        failed = table["failed share"].where(board["failed_share"] > 0, "")
        show(
            table[["task", "rank", "estimator"]].assign(
                score=[f"{score:z.4f}" for score in board["score"]],
                behind=table["behind"],
                failed=failed,
                cases=table["cases"].str.replace(" of ", "/"),
                note=table["note"],
            ),
            "task",
        )
        say("", *legends.leaderboard(board), "The report also has each score's interval, and every scenario.")
    _close(out, f"leaderboard.csv, draws.csv, {_STUDY_FILES}")


def _close(out: Path, files: str, estimates: int = 0, predictions: int = 0) -> None:
    say("")
    left = [
        f"{n:,} more {what}{'s' * (n > 1)}"
        for n, what in ((estimates, "estimate"), (predictions, "test score"))
        if n
    ]
    if left:
        say(f"The report has {' and '.join(left)}.")
    say_whole(f"Wrote {files} and report.html in", out)


def _worth_showing(frame: pd.DataFrame, focus: Focus, missed: pd.Series, failed: pd.Series) -> pd.Series:
    """All of a short table. Of a long one: named models, failures, and the first exact built-in models.

    A miss is kept too, unless it is that of an approximate model that nobody named.
    """
    rows = frame.drop_duplicates(["estimator", "parameter"])
    if len(rows) <= _ROWS:
        return pd.Series(True, frame.index)
    is_cost = frame["parameter"].str.contains(".cost.", regex=False)
    named, exact = focus.on(frame), frame["exact"].astype(bool)
    own = ~findings.is_built_in(frame) | (named & (focus.named is not None))
    others = rows[~(own | is_cost)[rows.index]]
    sizes = (
        others[others["exact"].astype(bool) | (not others["exact"].any())]
        .groupby("estimator", sort=False)
        .size()
    )
    first = sizes.index[sizes.cumsum() <= max(_ROWS - own[rows.index].sum(), sizes.head(2).sum())]
    marked = failed | (missed & (named | exact))
    return own | marked | (frame["estimator"].isin(first) & ~is_cost) | bool(is_cost.all())


def _sections(frame: pd.DataFrame, shown: pd.Series) -> pd.DataFrame:
    """The `shown` rows, with the title of each one's section, and its note.

    What holds for every true parameter of an estimator stands in the title, in place of a note on each row.
    """
    titles = pd.Series(cells.estimator_names(frame), frame.index, dtype=object) + findings.places(frame)
    judged = frame["truth"].notna()
    approximate = judged & ~frame["exact"].astype(bool)
    throughout = approximate.groupby(titles).transform("any") & (approximate == judged).groupby(
        titles
    ).transform("all")
    kept, size = shown.groupby(titles).transform("sum"), shown.groupby(titles).transform("size")
    sections = [
        title + ", approximate" * bool(whole) + f": {k} of {n} rows" * (k < n)
        for title, whole, k, n in zip(titles, throughout, kept, size, strict=True)
    ]
    notes = [
        "; ".join(filter(None, ["approximate" * bool(alone), note]))
        for alone, note in zip(approximate & ~throughout, frame["note"], strict=True)
    ]
    return frame.assign(section=sections, note=notes)[shown]


def _numbers(values: pd.Series, digits: int = 4) -> list[str]:
    return [cells.number(value, digits) for value in values]


def _show_scores(scores: pd.DataFrame, focus: Focus) -> int:
    """Returns the number of rows left to the report, as do the next two."""
    if scores.empty:
        return 0
    scores = scores.assign(missed=findings.missed(scores))
    rows = _sections(scores, _worth_showing(scores, focus, scores["missed"], scores["estimate"].isna()))
    table = []
    for _, row in rows.iterrows():
        digits = findings.digits_to_tell(row["truth"], row["ci_low"], row["ci_high"])
        low, high = cells.number(row["ci_low"], digits), cells.number(row["ci_high"], digits)
        table.append(
            {
                "section": row["section"],
                "parameter": row["parameter"],
                "truth": cells.number(row["truth"], max(digits, 4)),
                "estimate": cells.number(row["estimate"], max(digits, 4)),
                "95 % interval": low and f"{low} to {high}",
                "": "MISS" if row["missed"] else "",
                "on complete": cells.number(row.get("estimate_on_complete"), max(digits, 4)),
                "note": row["note"],
            }
        )
    show(pd.DataFrame(table), "section")
    return len(scores) - len(rows)


def _show_summary(summary: pd.DataFrame, focus: Focus) -> int:
    if summary.empty:
        return 0
    summary = summary.assign(low=findings.undercovered(summary))
    rows = _sections(summary, _worth_showing(summary, focus, summary["low"], summary["failed"] > 0))
    text = cells.summary_table(rows, ("bias", "empirical_se", "model_se", "coverage"), errors=False)
    some_lack = (rows["intervals"] > 0) & (rows["intervals"] < rows["replications"] - rows["failed"])
    table = text[["parameter", "truth", "bias", "empirical se", "model se", "coverage"]].assign(
        **{"": ["LOW" if low else "" for low in rows["low"]]},
        **{name: text[name] for name in text.columns if name.endswith("on complete")},
        intervals=text["intervals"].where(some_lack, ""),
        failed=text["failed"].where(rows["failed"] > 0, ""),
        note=rows["note"],
        section=rows["section"],
    )
    show(table, "section")
    if rows["low"].any():
        say("", "LOW: the 95 % intervals miss the truth more often than chance explains.")
    return len(summary) - len(rows)


def _show_predictions(predictions: pd.DataFrame) -> int:
    """Of a long table, or one of built-in models alone: the metrics that rank.

    Those are shown where there is something to compare with, or a user's model.
    """
    rows, ranking = predictions, [metric.name for metric in ranking_metrics()]
    if len(rows) > _ROWS // 2 or findings.is_built_in(rows).all():
        wanted = (
            ~findings.is_built_in(rows) | rows[["oracle", "floor"]].notna().any(axis=1) | rows["value"].isna()
        )
        ranks = rows["metric"].isin(ranking) & wanted.groupby(rows["metric"]).transform("any")
        unheard = ~findings.is_built_in(rows) & ~ranks.groupby(rows["estimator"]).transform("any")
        rows = rows[ranks | unheard] if ranks.any() else rows
    if rows.empty:
        return 0
    sealed = [", sealed" if flag else ", not sealed" for flag in rows["sealed"]]
    table = pd.DataFrame(
        {
            "section": (rows["metric"] + findings.places(rows) + sealed).tolist(),
            "estimator": cells.estimator_names(rows),
            "value": _numbers(rows["value"]),
            "se": _numbers(rows["se"], 2),
            "oracle": _numbers(rows["oracle"]),
            "floor": _numbers(rows["floor"]),
        }
    )
    if cells.on_complete(rows, "value"):
        table["price"] = cells.prices_of(rows)
    if "difference" in rows:
        failed = [cells.number(count) if count else "" for count in rows["failed"]]
        table = table.assign(difference=cells.with_error(rows, "difference"), failed=failed)
    show(table.assign(note=rows["note"].tolist()), "section")
    say("", " ".join(legends.predictions(rows)))
    return len(predictions) - len(rows)

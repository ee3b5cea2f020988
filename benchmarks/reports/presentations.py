"""How an evaluation, a study and a suite show themselves in Python. Nothing here loads matplotlib until it draws."""

from collections.abc import Iterable, Mapping, Sequence
from functools import partial
from typing import TYPE_CHECKING, Any

import pandas as pd

from benchmarks.harness.study import Point, Study
from benchmarks.harness.trial import ranking_metrics
from benchmarks.reports import cells, findings, paper, price
from benchmarks.result import Drawn, Focus, Presentation

if TYPE_CHECKING:
    from benchmarks.reports.html import Part

Tables = dict[str, pd.DataFrame]


def of_evaluation(title: str, diagnostics: Mapping[str, Any], unit: str, focus: Focus) -> Presentation:
    figures = partial(_evaluation_figures, diagnostics, unit)
    return Presentation(title, _evaluation_findings, _evaluation_tables, figures, focus, paper.tables)


def of_study(points: Sequence[Point], focus: Focus) -> Presentation:
    last = points[-1]
    title = f"Study of {last.config.run.name}: {len(last.replications):,} replications"
    title += f" at each of {len(points):,} points" if last.labels else ""
    return Presentation(
        title, _study_findings, _study_tables, partial(_study_figures, points), focus, paper.tables
    )


def of_suite(title: str, points: Sequence[Point], diagnostics: Sequence[Mapping[str, Any]]) -> Presentation:
    figures = partial(_suite_figures, points, diagnostics)
    return Presentation(title, _suite_findings, _suite_tables, figures, paper=paper.tables)


def _evaluation_findings(result: Any) -> list[str]:
    return findings.of_evaluation(result.scores, result.predictions, result._shown().focus)


def _study_findings(result: Study) -> list[str]:
    return findings.of_study(result.summary, result.predictions, result._shown().focus)


def _suite_findings(result: Any) -> list[str]:
    return findings.of_suite(
        result.leaderboard,
        result.summary,
        price.prices(result.estimates, result.predictions),
        result.predictions,
    )


def _forecast_table(predictions: pd.DataFrame) -> Tables:
    ranking = predictions[predictions["metric"].isin([metric.name for metric in ranking_metrics()])]
    if ranking.empty:
        return {}
    table = cells.predictions_table(ranking).drop(columns="note")
    return {"Predictions on test, by the metrics that rank": table}


def _evaluation_tables(result: Any) -> Tables:
    scores = result.scores[result.scores["truth"].notna()]
    missed = findings.missed(scores)
    parameters = (
        missed.groupby(scores["parameter"], sort=False).any().sort_values(ascending=False, kind="stable")
    )
    places = {parameter: place for place, parameter in enumerate(parameters.index)}
    scores = scores.sort_values("parameter", key=lambda names: names.map(places), kind="stable")
    caption = "Estimates; parameters with a missed truth come first" if missed.any() else "Estimates"
    return {caption: cells.scores_table(scores)} | _forecast_table(result.predictions)


def _study_tables(result: Study) -> Tables:
    summary = result.summary.sort_values("coverage", kind="stable")
    table = cells.summary_table(summary, ("bias", "rmse", "coverage"), errors=True)
    table["note"] = ["approximate" if note.startswith("approximate") else "" for note in table["note"]]
    caption = "Estimates, from the lowest coverage up, with Monte Carlo errors in brackets"
    return {caption: table} | _forecast_table(result.predictions)


def _suite_tables(result: Any) -> Tables:
    return {"Leaderboard": cells.leaderboard_table(result.leaderboard)}


def _drawn(parts: Iterable["Part"]) -> Drawn:
    return {part.name: figure for part in parts for figure in part.figures}


def _evaluation_figures(diagnostics: Mapping[str, Any], unit: str, result: Any) -> Drawn:
    from benchmarks.reports.pages import dataset_parts

    return _drawn(dataset_parts(result.scores, result.predictions, diagnostics, unit))


def _study_figures(points: Sequence[Point], result: Study) -> Drawn:
    from benchmarks.reports.pages import study_parts

    return _drawn(study_parts(points, result))


def _suite_figures(points: Sequence[Point], diagnostics: Sequence[Mapping[str, Any]], result: Any) -> Drawn:
    from benchmarks.reports.pages import suite_parts
    from benchmarks.reports.robustness import price_parts

    parts = suite_parts(points, result.summary, result.predictions, diagnostics)
    return _drawn([*price_parts(result.estimates, result.predictions), *parts])

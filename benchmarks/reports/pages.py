"""The report pages of one dataset, a study and a suite."""

from collections.abc import Mapping, Sequence
from typing import Any

import pandas as pd

from benchmarks.harness.study import Point, Study, alike_but_for
from benchmarks.harness.suite import Suite
from benchmarks.harness.summary import MEASURES
from benchmarks.harness.trial import ranking_metrics
from benchmarks.reports import cells, findings, legends, price
from benchmarks.reports import recovery_figures as figures
from benchmarks.reports.colours import Colours, colours_of
from benchmarks.reports.html import Part, render
from benchmarks.reports.pm_count import curves_part, regret_parts
from benchmarks.reports.pm_timing import timing_parts
from benchmarks.reports.remaining_life import life_parts
from benchmarks.reports.robustness import price_parts
from benchmarks.result import EVERYTHING, Focus
from generator.config.schema.keys import leaves
from generator.dataset.dataset import Dataset
from generator.dataset.split import Split, description_of, time_unit_of

_MARKS = (
    "A filled mark is an exact estimator, whose model contains the true one. A hollow mark is approximate, or "
    "only claims to be exact."
)
_LINES = (
    "Dotted lines are approximate estimators, and dashed ones claim to be exact. Failed fits are left out."
)
_CROSS = (
    f"A cross ({cells.MISS}) marks a coverage that is too low for chance, even among all that were measured."
)
_BAND = (
    "The grey band is 95 % give or take three Monte Carlo errors, at the median count of intervals. "
    f"{_MARKS} {_CROSS}"
)


def _colours(*frames: pd.DataFrame) -> Colours:
    return colours_of(name for frame in frames for name in frame["estimator"])


def _predictions_part(predictions: pd.DataFrame) -> Part:
    """A table for each task, which is what a metric's name starts with."""
    table = cells.predictions_table(predictions)
    titles = {metric.name.partition(".")[0]: metric.title for metric in ranking_metrics()}
    names = [str(metric).partition(".") for metric in table["metric"]]
    table = table.assign(
        task=[cells.sentence(titles.get(task, task.replace("_", " "))) for task, _, _ in names],
        metric=[measure or task for task, _, measure in names],
    )
    bullets = legends.predictions(predictions)
    if "difference" in table and "difference" not in predictions:
        bullets.append("difference is value minus oracle, with its paired standard error.")
    return Part("Predictions on test", table=table, bullets=bullets, group="task")


def _judged(summary: pd.DataFrame) -> pd.DataFrame:
    return summary.assign(covered=~findings.undercovered(summary))


def _time_unit(points: Sequence[Point]) -> str:
    """That which all points share."""
    unit, *others = {point.config.run.time_unit or "" for point in points}
    return "" if others else unit


def _test_parts(
    predictions: pd.DataFrame,
    diagnostics: Mapping[str, Any],
    colours: Colours,
    unit: str,
    source: str = "",
    by_scenario: Mapping[str, Mapping[str, Any]] | None = None,
) -> list[Part]:
    return [
        *timing_parts(predictions, diagnostics, colours, source, unit),
        _predictions_part(predictions),
        *life_parts(predictions, diagnostics, colours, source, unit, by_scenario),
        curves_part(diagnostics, colours, source),
        Part(
            "Time rescaling",
            f"Under the true intensity, the rescaled gaps between test events follow the dashed line.{source}",
            [figures.rescaled_times(diagnostics.get("rescaled", {}), colours)],
            name="time_rescaling",
        ),
        Part(
            "Subtype calibration",
            f"Test failures are binned by predicted probability; a mark's area shows how many.{source}",
            [figures.calibration(diagnostics.get("calibration", {}), colours)],
            name="subtype_calibration",
        ),
    ]


def dataset_parts(
    scores: pd.DataFrame, predictions: pd.DataFrame, diagnostics: Mapping[str, Any], unit: str
) -> list[Part]:
    colours = _colours(scores, predictions)
    estimates = Part(
        "Estimates against the truth",
        f"The black line is the truth, and the bars are 95 % intervals. {_MARKS} A cross ({cells.MISS}) marks "
        "an interval that misses. One exact interval in twenty does so by chance; a study (replications=N) tells "
        "chance from bias.",
        [figures.intervals(scores, colours)],
        cells.scores_table(scores).replace({"covered": {"no": f"no {cells.MISS}"}}),
        name="estimates",
    )
    return [estimates, *_test_parts(predictions, diagnostics, colours, unit)]


def dataset_page(
    dataset: Dataset,
    scores: pd.DataFrame,
    predictions: pd.DataFrame,
    diagnostics: Mapping[str, Any],
    focus: Focus = EVERYTHING,
) -> str:
    sizes = ", ".join(f"{Split(dataset, name).size:,} in {name}" for name in dataset.splits)
    lead = f"{description_of(dataset)} Machines: {sizes}."
    return render(
        f"{dataset.name} {dataset.version}",
        lead,
        dataset_parts(scores, predictions, diagnostics, time_unit_of(dataset)),
        findings.of_evaluation(scores, predictions, focus),
    )


def _measures_part(summary: pd.DataFrame) -> Part:
    text = (
        "Monte Carlo standard errors are in brackets. Power is the fraction of intervals that exclude 0. "
        "Intervals counts those that the coverage rests on. "
        "Failed counts the replications without an estimate, unidentified ones included; the measures leave them out."
    )
    if (summary["truth_sd"] > 0).any():
        text += " A drawn truth shows as its mean ± its standard deviation; the measures average over it."
    table = cells.summary_table(summary, MEASURES, errors=True).iloc[:, len(cells.labels_of(summary)) :]
    table = table.assign(point=cells.point_titles(summary))
    table["coverage"] = table["coverage"].where(
        summary["covered"], table["coverage"] + f"\N{NO-BREAK SPACE}{cells.MISS}"
    )
    if summary["truth"].isna().all() and (summary["failed"] > 0).all():  # no parameter was estimated
        failures = table[["point", "estimator", "parameter", "failed", "note"]]
        return Part("Failed fits", "Failed counts the replications.", table=failures, group="point")
    return Part("All measures", f"{text} {_CROSS}", table=table, group="point")


def _where(frame: pd.DataFrame, labels: Mapping[str, Any]) -> pd.DataFrame:
    return frame[(frame[list(labels)] == pd.Series(labels, dtype=object)).all(axis=1)] if labels else frame


def study_parts(points: Sequence[Point], study: Study) -> list[Part]:
    summary, last = _judged(study.summary), points[-1]
    colours, at_last = _colours(summary, study.predictions), _where(summary, last.labels)
    there = f" Shown for {cells.point_title(last.labels)}." if last.labels else ""
    quantiles = (
        _where(study.estimates, last.labels)
        .groupby(["estimator", "parameter"], sort=False, as_index=False)
        .agg(
            truth=("truth", "first"),
            estimate=("estimate", "mean"),
            ci_low=("estimate", lambda values: values.quantile(0.025)),
            ci_high=("estimate", lambda values: values.quantile(0.975)),
        )
        .merge(at_last[["estimator", "parameter", "covered", "exact", "claimed"]], how="left")
    )
    by_point = summary.assign(point=cells.point_titles(summary))
    parts = [
        Part(
            "Estimates against the truth",
            f"The line is the truth. A mark is the mean estimate; its bar holds 95 % of them. {_MARKS} {_CROSS}{there}",
            [figures.intervals(quantiles, colours)],
            name="estimates",
        ),
        Part("Coverage", _BAND + there, [figures.coverage(at_last, "parameter", colours)], name="coverage"),
        Part(
            "Coverage across the sweep",
            "A mark is one parameter.",
            [figures.coverage(by_point, "point", colours) if last.labels else None],
            name="coverage_by_point",
        ),
    ]
    for key in last.labels:
        others = {other: value for other, value in last.labels.items() if other != key}
        text = _LINES + (f" Shown for {cells.point_title(others)}." if others else "")
        title = "fleet size" if key.endswith("train.machines") else cells.key_label(key)
        parts.append(
            Part(
                f"Error against {title}",
                text,
                [figures.error_against(_where(summary, others), key, colours)],
                name=f"error_by_{key}",
            )
        )
    source = f" From the first replication.{there}"
    parts += [
        _measures_part(summary),
        *regret_parts(points, study.predictions, colours),
        *_test_parts(study.predictions, study._diagnostics[-1], colours, _time_unit(points), source),
    ]
    return parts


def study_page(points: Sequence[Point], study: Study, focus: Focus = EVERYTHING) -> str:
    last, parts = points[-1], study_parts(points, study)
    run = last.config.run
    lead = f"{run.description} {len(last.replications):,} replications from seed {run.seed}"
    lead += (
        f", at each of {len(points)} points."
        if last.labels
        else ". Sweep splits.train.machines with -m to see error against fleet size."
    )
    return render(
        f"Study of {run.name}", lead, parts, findings.of_study(study.summary, study.predictions, focus)
    )


def _by_fleet_size(points: Sequence[Point], summary: pd.DataFrame) -> pd.DataFrame:
    """The rows of the largest set of scenarios that differ only in their training fleet's size."""
    key = "splits.train.machines"
    sizes = {
        point.labels["scenario"]: dict(leaves(point.config.recipe())).get(key, 0)
        for point in alike_but_for(points, (key,))
    }
    return summary.assign(machines=summary["scenario"].map(sizes)).dropna(subset=["machines"])


def _ranges_table(points: Sequence[Point]) -> pd.DataFrame:
    scenarios: dict[tuple[str, float, float], list[str]] = {}
    for point in points:
        for key, (low, high) in point.draws.ranges.items() if point.draws else ():
            scenarios.setdefault((key, low, high), []).append(point.labels["scenario"])
    rows = [(*entry, ", ".join(names)) for entry, names in scenarios.items()]
    return cells.as_text(pd.DataFrame(rows, columns=["key", "low", "high", "scenarios"]))


def suite_parts(
    points: Sequence[Point],
    summary: pd.DataFrame,
    predictions: pd.DataFrame,
    diagnostics: Sequence[Mapping[str, Any]],
) -> list[Part]:
    """What follows the leaderboard and the scenarios. `diagnostics` are those of each point."""
    summary, colours = _judged(summary), _colours(summary, predictions)
    source = f" From the first replication of {points[0].labels['scenario']}."
    by_scenario = {point.labels["scenario"]: one for point, one in zip(points, diagnostics, strict=True)}
    return [
        Part(
            "Coverage",
            f"A mark is one parameter. {_BAND}",
            [figures.coverage(summary, "scenario", colours)],
            name="coverage",
        ),
        Part(
            "Error against fleet size",
            _LINES,
            [figures.error_against(_by_fleet_size(points, summary), "machines", colours)],
            name="error_by_machines",
        ),
        _measures_part(summary),
        *regret_parts(points, predictions, colours),
        *_test_parts(predictions, diagnostics[0], colours, _time_unit(points), source, by_scenario),
    ]


def suite_page(suite: Suite, board: pd.DataFrame, study: Study) -> str:
    points = suite.experiment.points
    scenarios = pd.DataFrame(
        [
            (
                p.labels["scenario"],
                suite.definition.scenarios[p.labels["scenario"]].description,
                len(p.replications),
            )
            for p in points
        ],
        columns=["scenario", "description", "replications"],
    )
    prices = price_parts(study.estimates, study.predictions)
    about_flaws = all(point.config.recipe()["model"].get("records") for point in points)
    return render(
        suite.title,
        f"{cells.amount(str(len(points)), 'scenarios')}, {scenarios['replications'].sum():,} datasets.",
        [
            *(prices if about_flaws else []),
            Part(
                "Leaderboard",
                table=cells.leaderboard_table(board.assign(task=board["task"].map(cells.sentence))),
                bullets=legends.leaderboard(board),
                group="task",
            ),
            Part("Scenarios", table=cells.as_text(scenarios)),
            Part(
                "Drawn parameters",
                "Each is drawn anew in every replication, uniformly.",
                table=_ranges_table(points),
            ),
            *suite_parts(points, study.summary, study.predictions, study._diagnostics),
            *([] if about_flaws else prices),
        ],
        findings.of_suite(
            board, study.summary, price.prices(study.estimates, study.predictions), study.predictions
        ),
    )

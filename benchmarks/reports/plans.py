"""The sections of a report that are about how much PM to do."""

from collections.abc import Mapping, Sequence
from typing import Any

import pandas as pd

from benchmarks.harness.confounding import confounding
from benchmarks.harness.study import Point, alike_but_for
from benchmarks.reports import cells
from benchmarks.reports import plan_figures as figures
from benchmarks.reports.colours import Colours
from benchmarks.reports.page import Part

_SCHEDULE = ("model.pm.count", "model.pm.interval")
_READING = (
    "Regret is how much more a fleet costs under a model's counts than under the oracle's. A mark is a mean over "
    "the replications that have an answer, and its bar one Monte Carlo error each way. The scale is linear up "
    "to 0.1 %, and logarithmic beyond."
)
_MEASURE = (
    " Confounding is measured in the training logs, as the rank correlation between how often a machine was due "
    "for PM and its true risk: the factor that its fixed covariates, hidden ones too, put on its failures. It is "
    "0 if schedules ignore risk, and 1 if a riskier machine always got more PM. It does not tell recorded "
    "risk from hidden risk, which is harder to correct for."
)


def regret_parts(points: Sequence[Point], predictions: pd.DataFrame, colours: Colours) -> list[Part]:
    """For a suite or a sweep."""
    rows = predictions[predictions["metric"] == "pm_count.regret"]
    if rows.empty or len(points) < 2:
        return []
    titles = cells.point_titles(rows).tolist()
    strengths = {title: confounding(p) for p in points if (title := cells.point_title(p.labels)) in titles}
    regrets = rows.assign(point=titles, percent=100 * rows["value"], error=100 * rows["value_mcse"].fillna(0))
    regrets["confounding"] = regrets["point"].map(strengths)
    family = [cells.point_title(point.labels) for point in alike_but_for(points, _SCHEDULE)]
    return [
        Part(
            "PM count: regret against confounding",
            f"These datasets differ only in how PM was scheduled. {_READING}{_MEASURE}",
            [against := figures.regret_against_confounding(regrets[regrets["point"].isin(family)], colours)],
            name="pm_count_confounding",
        ),
        Part(
            "PM count: regret in each case",
            "The marks and scale are as above." if against else _READING + _MEASURE,
            [figures.regret_by_point(regrets, colours)],
            name="pm_count_regret",
        ),
    ]


def curves_part(diagnostics: Mapping[str, Any], colours: Colours, source: str) -> Part:
    trail = diagnostics.get("pm_count.trail", {})
    return Part(
        "PM count: true and estimated costs",
        "Test machines that need little and much PM. A thin line is a model's estimate, and its triangle marks "
        "the count that it chose; some models give a count alone. The choice costs what the true curve says there, so "
        "an estimate may be far off and still advise well. The best count is the oracle's, if there is one. "
        f"Its curve is drawn where something hidden sets the machine apart from others like it.{source}",
        [figures.cost_curves(trail, colours)],
        bullets=[f"{name} is not drawn: {reason}" for name, reason in trail.get("gaps", {}).items()],
        name="pm_count_costs",
    )

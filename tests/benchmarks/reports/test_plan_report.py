"""The decisions suite, the measure of confounding, and the report's sections on the PM count."""

import numpy as np
import pandas as pd
import pytest

import benchmarks
from benchmarks.estimators.registry import Lineup
from benchmarks.harness.study import Point, alike_but_for
from benchmarks.harness.suite import Suite
from benchmarks.reports.pm_count import confounding, cost_curves, regret_by_point
from generator.config.compose.resolve import resolve


def strength(overrides):
    return confounding(Point({}, resolve("tbm_confounded", overrides), range(1, 3)))


@pytest.mark.parametrize(
    ("interval", "effects", "correlation"),
    [
        ("exp(-0.3 * load - 0.4 * whim)", {"load": 1.0}, 0.6),
        ("exp(-0.3 * load - 0.4 * whim)", {"whim": 0.5}, 0.8),
        ("exp(0.3 * load)", {"load": 1.0}, -1.0),
        (1.0, {"load": 1.0}, 0.0),
    ],
)
def test_confounding_is_the_rank_correlation_of_two_normal_scores(interval, effects, correlation):
    """Pearson's formula gives it. Its standard error is at most 1 / √machines."""
    model = {"model.pm.count": None, "model.pm.interval": interval}
    model["model.minor.effects"] = {"load": 0.0, "care": 0.0} | effects
    assert strength(model) == pytest.approx(6 / np.pi * np.arcsin(correlation / 2), abs=3 / np.sqrt(2000))


def test_four_scenarios_differ_only_in_their_schedules():
    points = Suite.of("decisions", {}, Lineup(), None, None, None).experiment.points
    family = {point.labels["scenario"] for point in alike_but_for(points, ("model.pm.count",))}
    assert family == {"random", "mild", "moderate", "strong"}
    assert all("model.pm.cost" in point.draws.ranges for point in points)


def test_the_suite_ranks_plans_and_draws_them(tmp_path):
    small = {"splits.train.machines": 150, "splits.test.machines": 40, "execution.workers": 1}
    result = benchmarks.suite(
        "decisions",
        small,
        estimators=["weibull_plan", "cheapest_in_log"],
        replications=2,
        scenarios=["random", "strong"],
        out=tmp_path,
    )
    assert result.leaderboard["estimator"].tolist() == ["weibull_plan", "cheapest_in_log"]
    page = (tmp_path / "report.html").read_text("utf-8")
    assert "PM count: regret against confounding" in page
    assert "PM count: true and estimated costs" in page


def test_the_axis_of_regret_holds_every_mark():
    rows = [("a", "m", -0.3, 0.1, 0), ("b", "m", 250.0, 30.0, 0), ("b", "n", np.nan, 0.0, 4)]
    regrets = pd.DataFrame(rows, columns=["point", "estimator", "percent", "error", "failed"])
    for panel in regret_by_point(regrets.assign(confounding=0.5), {}).axes:
        assert panel.get_xlim()[0] < -0.4 and panel.get_xlim()[1] > 280


def test_a_count_without_a_curve_is_marked_and_the_oracle_decides_the_best_count():
    true, expected = ((np.arange(21.0) - best) ** 2 + 10 for best in (3, 5))
    trail = {
        "machines": [{"machine_id": 7, "horizon": 5.0}],
        "floor": [[3, *true]],
        "oracle": [[5, *expected]],
        "answers": {"rule": [[9]]},
    }
    lines = {line.get_label().strip(): line for line in cost_curves(trail, {}).axes[0].lines}
    assert lines["true cost"].get_ydata().tolist() == true.tolist()
    assert lines["oracle"].get_ydata().tolist() == expected.tolist()
    assert (lines["best count"].get_xdata()[0], lines["rule"].get_xdata()[0]) == (5, 9)

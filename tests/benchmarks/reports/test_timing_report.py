"""The timing suite, and the figures and findings about when to do PM."""

import numpy as np
import pandas as pd
import pytest

import benchmarks
import generator
from benchmarks.cli.main import main
from benchmarks.reports import findings

SMALL = {"splits.train.machines": 30, "splits.test.machines": 12, "model.horizon": 70, "execution.workers": 1}


def test_the_figures_and_the_first_finding_show_the_scores(tmp_path):
    data = generator.simulate("cbm_hidden_pace", SMALL)
    result = benchmarks.evaluate(
        data, ["best_threshold", "age_alone"], tasks=["pm_timing", "remaining_life"], out=tmp_path / "out"
    )
    values = result.predictions.set_index(["metric", "estimator"])
    costs, figures = values.loc["pm_timing.cost"].sort_values("value"), result.plot()

    (bars,) = figures["pm_timing_cost"].axes
    assert [bar.get_width() for bar in bars.patches] == pytest.approx(list(costs["value"]))
    assert bars.lines[-1].get_xdata()[0] == costs["floor"].iloc[0]

    (mark,) = (line for line in figures["pm_timing_crps"].axes[0].lines if line.get_marker() == "o")
    expected = [
        values.loc[(metric, "age_alone"), "value"] for metric in ("remaining_life.crps", "pm_timing.cost")
    ]
    assert mark.get_xydata().tolist() == [expected]

    panels = figures["pm_timing_machine"].axes
    assert len(panels) == 3
    for panel in panels:
        marks = {line.get_label(): len(line.get_xdata()) for line in panel.lines}
        cost = 100 * marks["PM"] + 400 * marks["failure"]
        assert (panel.get_title("left") + panel.get_title()).endswith(f": cost {cost:,}")

    assert findings.of_evaluation(result.scores, result.predictions)[0].startswith("The cost of a machine: ")


def test_a_suite_leads_with_the_excess_over_the_floor_and_counts_concordant_pairs():
    rows = [
        ("a", "one", "pm_timing.cost", 110, 100),
        ("a", "two", "pm_timing.cost", 150, 100),
        ("b", "one", "pm_timing.cost", 260, 200),
        ("c", "one", "pm_timing.cost", 90, np.nan),
        ("c", "two", "pm_timing.cost", 80, np.nan),
        *(
            (at, name, "remaining_life.crps", crps, 1)
            for at in "ac"
            for name, crps in (("one", 2), ("two", 3))
        ),
    ]
    predictions = pd.DataFrame(rows, columns=["scenario", "estimator", "metric", "value", "floor"])
    board = pd.DataFrame(columns=["estimator", "failed_share"])
    costs, pairs, *_ = findings.of_suite(board, predictions=predictions)
    assert costs.endswith("(2): +20 % for one; +50 % for two (in 1 of them).")
    assert ": 1 of 2." in pairs


def test_the_filter_copes_with_the_suites_failing_sensor_and_does_not_beat_the_floor():
    short = {"scenarios": ["failing_sensor"], "replications": 1, "on_complete": False}
    rows = benchmarks.suite("timing", SMALL, estimators="filter_policy", **short).predictions
    excess = rows.set_index("metric").loc["pm_timing.excess"]
    assert excess["value"] > -3 * excess["se"]


def test_the_suite_leads_with_the_cost_on_the_terminal_too(tmp_path, capsys):
    words = ["+suite=timing", "replications=1", "scenarios=[hidden_pace]", "estimators=best_age"]
    main([*words, f"output.dir={tmp_path}", *(f"{key}={value}" for key, value in SMALL.items())])
    assert capsys.readouterr().out.split("\n- ")[1].startswith("Cost over the floor")

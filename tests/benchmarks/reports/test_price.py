"""The price of the flaws in findings, tables and the heat map."""

import numpy as np
import pandas as pd
import pytest

import benchmarks
import generator
from benchmarks.cli.results import show_evaluation
from benchmarks.estimators.registry import Lineup
from benchmarks.harness.suite import Suite
from benchmarks.reports import price
from benchmarks.reports.robustness import heat_map
from generator.config.schema.keys import leaves

SMALL = {"splits.train.machines": 150, "splits.test.machines": 30, "execution.workers": 1}


def estimates(shifts):
    rows = [
        (scenario, number, 0, "model", "p", 2.0, 2.5 + shift, 2.5)
        for scenario, values in shifts.items()
        for number, shift in enumerate(values)
    ]
    columns = ["scenario", "replication", "seed", "estimator", "parameter"]
    return pd.DataFrame(rows, columns=[*columns, "truth", "estimate", "estimate_on_complete"])


def test_added_bias_is_paired_relative_and_free_of_noise():
    shifts = {
        "steady": [0.2] * 4,
        "noisy": [1, -1, 1, -1],
        "mixed": [0.2, 0.2, 0.4, 0.4],
        "all_of": [1.0] * 4,
    }
    table = price.prices(estimates(shifts), pd.DataFrame())
    assert table["price"].tolist() == pytest.approx([10, 0, np.sqrt(15**2 - 25 / 3), 50])
    assert table["clear"].tolist() == [True, False, True, True]
    assert price.costliest(table)["point"].tolist() == ["mixed"]
    (panel,) = heat_map(table).axes
    assert [text.get_text() for text in panel.texts if text.get_weight() == "bold"] == ["15"]


def test_regret_is_added_in_points_and_other_losses_in_proportion():
    rows = pd.DataFrame({"scenario": "s", "estimator": "model", "metric": [price.CRPS, price.REGRET]})
    rows = rows.assign(value_on_complete=[4, 0.01], price=[1, 0.03], price_mcse=[0.6, 0.001])
    table = price.prices(pd.DataFrame(), rows.assign(sealed=True, replications=9))
    assert table[["price", "error"]].to_numpy().ravel() == pytest.approx([25, 15, 3, 0.1])
    assert table["clear"].tolist() == [False, True]


def test_an_evaluation_shows_a_price_only_where_there_are_flaws(tmp_path, capsys):
    dataset = generator.simulate("tbm_confounded", SMALL | {"model.records.events.pm.lost": 0.5})
    for data, flawed in ((dataset, True), (dataset.complete(), False)):
        result = benchmarks.evaluate(data, "as_logged", out=tmp_path / str(flawed))
        show_evaluation(result.scores, result.predictions, tmp_path)
        page = (tmp_path / str(flawed) / "report.html").read_text(encoding="utf-8")
        assert ("estimate on complete" in page) == flawed
        for text in (" ".join(capsys.readouterr().out.split()), page):
            for words in ("price of the flaws", "flaws move", "as_logged loses most to the flaws"):
                assert (words in text) == flawed


def test_the_suite_opens_with_the_costliest_flaw(tmp_path):
    scenarios = ["lost_pms_severe", "missing_values_mild"]
    result = benchmarks.suite(
        "robustness", SMALL, estimators="as_logged", scenarios=scenarios, replications=3, out=tmp_path
    )
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert "adds most to bias: lost_pms_severe for as_logged" in page
    assert page.index("Which flaw costs each model most") < page.index("Leaderboard")
    assert "price_of_flaws" in result.plot()


def test_the_combined_scenarios_have_every_severe_flaw():
    points = Suite.of("robustness", {}, Lineup(), 1, None, None).experiment.points
    flaws = {
        point.labels["scenario"]: set(leaves(point.config.recipe()["model"]["records"])) for point in points
    }

    def sizes(wanted):
        return {pair for name in flaws if wanted(name) for pair in flaws[name] if pair[1]}

    del flaws["inspections_severe"]  # a failure is either delayed or found at an inspection
    assert sizes(lambda name: name.endswith("severe")) == sizes(lambda name: name.startswith(price.COMBINED))


def test_a_suite_has_its_own_estimators_unless_the_run_names_some():
    def specs(lineup):
        return Suite.of("robustness", {}, lineup, 1, ["lost_pms_mild"], None).experiment.lineup.specs

    assert specs(Lineup()) == ["all", "cox"]
    assert specs(Lineup(["mended"])) == ["mended"]

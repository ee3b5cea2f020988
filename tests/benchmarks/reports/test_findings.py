"""What a result leads with, and that a claim reads as a claim."""

import numpy as np
import pandas as pd
import pytest

import benchmarks
import generator
from benchmarks.cli import results
from benchmarks.estimators.naive_cox import NaiveCox
from benchmarks.reports import findings
from generator.support.errors import WearbenchWarning
from tests.benchmarks.cli.test_results import NO_STUDY_FORECASTS, board, estimate, found, printed_by, study
from tests.support.fleets import fleet, tbm
from tests.support.terminal import fitting

SMALL = {"splits.train.machines": 400, "splits.test.machines": 10, "execution.workers": 1}


class Mine(benchmarks.Estimator):
    """`naive_cox` under another name, with the default claim."""

    def fit(self, data):
        return {item.parameter: (item.estimate, item.se) for item in NaiveCox().fit(data)}


class Broken(benchmarks.Estimator):
    def fit(self, data):
        raise ValueError("no")


class Silent(benchmarks.Estimator):
    def fit(self, data):
        return None


@pytest.fixture(scope="module")
def data():
    return generator.simulate("tbm_weibull", SMALL)


def said(result):
    return result._shown().findings(result)


def test_a_users_model_only_claims_to_be_exact(data, tmp_path):
    result = benchmarks.evaluate(data, [Mine, "naive_cox", "cox"], predict=False, out=tmp_path)
    flags = result.scores.groupby("estimator")[["exact", "claimed"]].all().T.to_dict("list")
    assert flags == {"Mine": [True, True], "cox": [True, False], "naive_cox": [False, False]}
    terminal = fitting(printed_by(results.show_evaluation, result.scores, result.predictions, tmp_path))
    for text in (terminal, (tmp_path / "report.html").read_text(), result._repr_html_()):
        assert "Mine (claims exact)" in text and "Mine (exact)" not in text
        assert " of 5, from cox." in text
    ticks = [label.get_text() for label in result.plot()["estimates"].axes[0].get_yticklabels()]
    assert ["(claim)" in tick for tick in ticks] == [True, False, False]


def test_a_built_in_name_does_not_make_a_claim_true(data):
    table = pd.DataFrame(benchmarks.evaluate(data, Mine, predict=False).scores).assign(estimator="cox")
    impostor = type("Impostor", (Mine,), {"name": "cox"})
    for result in (benchmarks.score(data, table), benchmarks.evaluate(data, impostor, predict=False)):
        assert result.scores["claimed"].all()
        assert "cox (claims exact)" in " ".join(said(result)) and "Exact 95" not in " ".join(said(result))


def test_a_claim_is_never_the_good_model_of_a_contrast():
    text = found(estimate("mine", 1.0) | {"claimed": True}, estimate("short", 2.0, exact=False))
    assert text.startswith("The true p is 1: short (approximate) finds 2")


@pytest.mark.parametrize(
    ("shift", "se", "fault"), [(0, 0.1, None), (1, 0.1, "is clearly biased"), (0, 0.02, "has a coverage of")]
)
def test_a_study_says_when_it_contradicts_a_claim_and_pools_without_it(shift, se, fault):
    values = np.random.default_rng(0).normal(1.0, 0.1, 100)
    claim = study(values + shift, se=se).assign(claimed=True)
    summary = pd.concat([claim, study(values, "cox")], ignore_index=True)
    text = " ".join(findings.of_study(summary, NO_STUDY_FORECASTS))
    assert f"exact models cover the truth {(abs(values - 1) <= 0.196).sum()} % of the time" in text
    for words in (text, " ".join(findings.of_suite(board({"estimator": "cox", "rank": 1}), summary))):
        assert (
            (f"the claim that mine is exact: its p {fault}" in words)
            == ("contradict" in words)
            == bool(fault)
        )


def test_a_real_study_contradicts_the_renamed_shortcut():
    result = benchmarks.study("tbm_weibull", SMALL, replications=8, estimators=Mine, predict=False)
    assert "contradict the claim that Mine is exact: its minor.effects.had_type_3" in said(result)[0]
    assert "exact models cover" not in " ".join(said(result))


def test_a_failed_fit_leads_and_is_counted_against_all_that_ran(data):
    with pytest.warns(WearbenchWarning):
        result = benchmarks.evaluate(data, ["naive_cox", Broken, Silent, "boosting"])
    assert said(result)[0] == "A fit failed for 1 of 4 estimators: Broken."


def test_what_was_named_leads_and_an_unnamed_shortcut_does_not(data, tmp_path):
    result = benchmarks.evaluate(data, predict=False)
    assert said(result)[0].startswith("Exact 95 % intervals") and "weibull" in said(result)[0]
    shown = printed_by(
        results.show_evaluation, result.scores, result.predictions, tmp_path, result._shown().focus
    )
    assert "\nweibull\n" in shown and "\nlinear" not in shown
    assert "weibull (exact)" in said(benchmarks.evaluate(data, ["all", "weibull"], predict=False))[0]
    assert said(benchmarks.evaluate(data, tasks="subtype"))[0].startswith("Predicting subtypes")


def test_a_constant_cost_is_plotted_only_if_someone_missed_it():
    data = generator.simulate("tbm_weibull", SMALL | {"model.pm.cost": 7.0})
    scores = benchmarks.evaluate(data, "cost", predict=False).scores
    wrong = scores.assign(estimate=scores["estimate"] + 1)
    for table, plotted in ((scores, False), (wrong, True)):
        titles = [panel.get_title("left") for panel in benchmarks.score(data, table).plot()["estimates"].axes]
        assert titles and ("pm.cost.location" in titles) == plotted


def test_an_infinite_regret_says_why():
    class Busy(Silent):
        tasks = ("pm_count",)

        def forecast(self, task, history):
            return np.full(len(history.questions), 3)

    model = tbm(pm={"interval": 1.0, "restoration": 0.5, "cost": 30.0})
    result = benchmarks.evaluate(fleet(model, 5, {"splits.test.machines": 5, "model.minor.cost": 0}), Busy)
    row = result.predictions.set_index("metric").loc["pm_count.regret"]
    assert row["value"] == np.inf and "the best plans cost nothing" in row["note"]
    assert "The best plans cost nothing" in said(result)[0]

"""The baselines for the PM count: against known optima, and against fleets that follow their plans."""

from functools import cache

import numpy as np
import pandas as pd
import pytest

import benchmarks
import generator
from benchmarks.estimators.boosting_plan import BoostingPlan
from benchmarks.estimators.cheapest_in_log import CheapestInLog
from benchmarks.estimators.fitted_plans import FrailtyPlan, WeibullPlan
from benchmarks.estimators.registry import Lineup
from benchmarks.estimators.shared import risks
from benchmarks.harness.trial import training_data

FITTED = ["weibull_plan", "linear_plan", "log_linear_plan", "frailty_plan", "single_plan"]
BY_TOTALS = ["boosting_plan", "cheapest_in_log"]
SMALL = {"splits.train.machines": 100, "splits.test.machines": 20}
TYPICAL = pd.DataFrame({"horizon": [5.0], "load": 0.0, "care": 0.0})


@cache
def confounded():
    return generator.simulate("tbm_confounded", {"splits.test.machines": 500})


def fitted(kind, dataset):
    estimator = kind()
    assert estimator.fit(training_data(dataset)[0]) == []
    return estimator


def outcome(overrides, estimators):
    """Each estimator's regret, and the reasons of those that failed."""
    dataset = generator.simulate("tbm_confounded", SMALL | overrides)
    result = benchmarks.evaluate(dataset, estimators)
    regrets = result.predictions.query("metric == 'pm_count.regret'").set_index("estimator")
    return regrets["value"], regrets["note"]


def test_a_right_model_sees_through_a_biased_log_and_totals_do_not():
    scores = benchmarks.evaluate(confounded(), tasks="pm_count").predictions
    regret = scores.query("metric == 'pm_count.regret'").set_index("estimator")
    assert set(regret.index) == {*FITTED, *BY_TOTALS}
    assert regret.loc["weibull_plan", "value"] < 0.001 < 0.03 < regret.loc["boosting_plan", "value"]
    # Over the whole population, the best single count loses 11 %.
    assert abs(regret.loc["single_plan", "value"] - 0.11) < 3 * regret.loc["single_plan", "se"]
    assert regret["value"].idxmax() == "cheapest_in_log"
    assert set(scores.query("metric == 'pm_count.curve_rmse'")["estimator"]) == {*FITTED[:4], "boosting_plan"}


def test_they_run_only_when_asked_for():
    design = training_data(confounded())[0]._design
    assert not {estimator.name for estimator in Lineup().for_design(design)} & {*FITTED, *BY_TOTALS}


def test_a_plan_shares_its_likelihood_with_the_estimator_that_it_follows(monkeypatch):
    calls, fit = [], risks.fit_intensity
    monkeypatch.setattr(risks, "fit_intensity", lambda *args: calls.append(args) or fit(*args))
    outcome({}, ["weibull", "weibull_plan", "single_plan"])
    assert len(calls) == 1


def test_without_pm_in_the_log_none_gives_advice():
    regrets, notes = outcome({"model.pm.count": 0}, [*FITTED, *BY_TOTALS])
    assert regrets.isna().all()
    assert notes.str.contains("the log has no PM").tolist() == [True] * 7


def test_under_one_schedule_only_the_times_of_failures_show_what_pm_does():
    regrets, notes = outcome({"model.pm.count": 2}, ["weibull_plan", *BY_TOTALS])
    assert regrets["weibull_plan"] < 0.02
    assert regrets[BY_TOTALS].isna().all()
    assert notes[BY_TOTALS].str.contains("same schedule").all()


def test_without_ageing_the_restoration_is_not_guessed():
    regrets, notes = outcome({"model.minor.baseline.shape": 1.0}, ["weibull_plan"])
    assert regrets.isna().all()
    assert "not identified" in notes["weibull_plan"]


def test_a_count_that_failures_decided_is_not_taken_for_a_plan():
    interval = {"dist": "uniform", "low": 0.5, "high": 2.0}
    pm = {"model.pm.count": None, "model.pm.interval": interval, "model.pm.clock": "since_failure"}
    estimates = CheapestInLog().fit(training_data(generator.simulate("tbm_confounded", SMALL | pm))[0])
    assert "an outcome and not a plan" in estimates[0].note


def test_the_cheapest_count_is_per_unit_of_time_and_needs_three_machines():
    rows = [(1, 1.0, 30.0)] * 5 + [(2, 4.0, 80.0)] * 5 + [(3, 1.0, 1.0)] * 2 + [(25, 1.0, 1.0)] * 5
    estimator = CheapestInLog()
    examples = pd.DataFrame(rows, columns=["pm_count", "horizon", "total_cost"])
    estimator.learn(training_data(confounded())[0], examples)
    assert estimator.advise(TYPICAL).tolist() == [2]


def test_boosting_does_not_advise_a_count_below_all_in_the_log():
    count = {"dist": "choice", "values": [10, 14], "probs": [0.5, 0.5]}
    dataset = generator.simulate("tbm_confounded", SMALL | {"model.pm.count": count})
    assert fitted(BoostingPlan, dataset).advise(TYPICAL).argmin() >= 10


HARD = {
    "model.dt": 0.25,
    "model.covariates.heat": {"kind": "dynamic", "value": "0.5 * care", "noise_sd": 1.0},
    "model.covariates.repaired": {"kind": "history", "event": "minor"},
    "model.minor.effects": {"load": 0.5, "heat": 0.6, "repaired": 0.5},
    "model.minor.restoration": 0.3,
    "model.minor.cost": {"shape": 4.0, "scale": 10.0, "location": 80.0, "effects": {"load": 15.0}},
    "model.catastrophic": {"baseline": {"form": "weibull", "shape": 2.0, "scale": 6.0}, "cost": 200.0},
}
FRAIL = {"model.minor.effects.whim": 0.7, "model.pm.count": 3}


@pytest.mark.parametrize(("kind", "model"), [(WeibullPlan, HARD), (FrailtyPlan, FRAIL)])
def test_a_fleet_under_another_count_costs_what_was_promised(kind, model):
    """A promise rests on as many machines as test it, so their gap has about √2 times the error of the test."""
    splits = {"splits.train.machines": 1500, "splits.test": {"machines": 1500, "model": {"pm": {"count": 1}}}}
    dataset = generator.simulate("tbm_confounded", model | splits)
    machines = dataset.table("machines", "test")
    misses = machines["total_cost"] - fitted(kind, dataset).advise(machines)[:, 1]
    assert abs(misses.mean()) < 3 * np.sqrt(2) * misses.sem()

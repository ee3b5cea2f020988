"""The three baselines for PM timing, and the Markov chain on which they plan."""

import copy
from functools import cache

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import generator
from benchmarks.data.observed import observe
from benchmarks.estimators.best_age import BestAge
from benchmarks.estimators.best_threshold import BestThreshold
from benchmarks.estimators.filter_policy import FilterPolicy
from benchmarks.numerics.random_rate import RandomRateModel
from benchmarks.numerics.wear_chain import age_costs, pm_gains, threshold_costs, wear_chain
from generator.config.compose.resolve import resolve
from generator.engines.shared.block import Block
from generator.record.controlled import ControlledFleet

SIZES = {"splits.train.machines": 200, "splits.test.machines": 1, "execution.workers": 1}
NULLS = (("model.records.columns.observed.missing", 0.5), ("model.records.columns.dusty.missing", 0.2))
FLOOR = 263.8  # of cbm_hidden_pace, from a separate program, as are the other costs


@cache
def training(changes=()):
    return observe(generator.simulate("cbm_hidden_pace", SIZES | dict(changes)), "train")


def costs_of(kind, machines, changes=()):
    model, config = kind(), resolve("cbm_hidden_pace", dict(changes), None)
    assert model.fit(training(changes)) == []
    model = copy.deepcopy(model)
    block = Block(0, "test", 0, 0, machines, 0, config.run.output, config.run.limits)
    fleet = ControlledFleet(config.models["test"], block)
    while step := fleet.advance():
        fleet.apply(model.decide(pd.DataFrame(step)))
    return fleet.cost


def error_of(values):
    return values.std() / np.sqrt(len(values))


def chain_of(mean, roughness, shock_rate=0.0, shock_sizes=()):
    """One rate, from level 0 to a failure at 10."""
    fields = dict.fromkeys(RandomRateModel.__dataclass_fields__, 0.0)
    model = RandomRateModel(**fields | {"roughness": roughness, "failure_level": 10.0})
    return wear_chain(model, np.log([mean]), 0.0, shock_rate, np.array(shock_sizes))


@pytest.mark.parametrize(("kind", "best"), [(BestAge, 506), (BestThreshold, 320)])
def test_a_simple_rule_costs_what_the_best_of_its_kind_does(kind, best):
    costs = costs_of(kind, 4000)
    assert costs.mean() == pytest.approx(best, abs=3 * error_of(costs))


def test_the_best_age_fits_the_fewest_pms_into_the_horizon():
    """Lives are 190 give or take 2 steps. Two PMs in 400 steps need an age of 134, and one an age of 200."""
    model = BestAge()
    model._chain, model._dt = chain_of(10 / 190, 0.02), 1.0
    model.plan(pd.DataFrame({"horizon": [400.0], "pm_cost": 1.0, "failure_cost": 1e3}))
    assert model.due(pd.DataFrame({"age": [133.0, 150.0]})).tolist() == [False, True]


def test_the_filter_lies_between_the_floor_and_the_best_threshold():
    costs = costs_of(FilterPolicy, 800)
    saved = costs_of(BestThreshold, 800) - costs
    assert FLOOR - 3 * error_of(costs) < costs.mean() < 1.15 * FLOOR + 2 * error_of(costs)
    assert saved.mean() > 3 * error_of(saved)


def test_with_null_readings_the_filter_beats_the_threshold_and_that_beats_age():
    by_filter, threshold, age = (
        costs_of(kind, 400, NULLS) for kind in (FilterPolicy, BestThreshold, BestAge)
    )
    for saved in (threshold - by_filter, age - threshold):
        assert saved.mean() > 2 * error_of(saved)


def test_the_filter_follows_machines_whose_horizons_differ():
    changes = (("model.horizon", "40 + 110 * dusty"),)
    saved = costs_of(BestAge, 200, changes) - costs_of(FilterPolicy, 200, changes)
    assert saved.mean() > 3 * error_of(saved)


@pytest.mark.parametrize("kind", [BestAge, BestThreshold, FilterPolicy])
def test_a_log_without_failures_gives_no_policy(kind):
    model = kind()
    (row,) = model.fit(training((("model.pm.level", 3.0),)))
    assert row.note == "failed: no training machine failed"
    assert np.isnan(model.decide(pd.DataFrame({"machine_id": [0]}))).tolist() == [True]


def test_the_chain_fails_when_a_gamma_process_does():
    """Replaced at age 60, a machine has at most one failure in 61 steps. The grid blurs the level by 0.03."""
    failures = age_costs(chain_of(0.15, 1 / 1.5), np.array([60]), 0.0, 1.0, 61)[61, 0]
    assert failures == pytest.approx(stats.gamma.sf(10, 1.5 * 60, scale=0.1), abs=0.005)


def test_shocks_that_always_break_make_pm_useless():
    chain, expected = chain_of(1e-9, 1.0, 0.1, [50.0]), 20 * 4 * (1 - np.exp(-0.1))
    assert threshold_costs(chain, np.array([99.0]), 1.0, 1.0, 4.0, 20)[20, 0] == pytest.approx(expected, 1e-4)
    assert age_costs(chain, np.array([99]), 1.0, 4.0, 20)[20, 0] == pytest.approx(expected, 1e-4)
    assert pm_gains(chain, 1.0, 4.0, 20)[1:, 0, :80] == pytest.approx(-1.0, abs=1e-3)

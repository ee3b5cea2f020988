"""Failure times follow the stated intensity."""

import numpy as np
import pytest
from scipy import stats

from tests.support.checks import assert_follows
from tests.support.fleets import COIN, dynamic, fleet, history, tbm, uniform, weibull
from tests.support.rescaling import assert_unit_poisson

BASELINES = {
    "weibull": weibull(2.2, 1.8),
    "weibull below 1": weibull(0.6, 1.5),
    "linear": {"form": "linear", "intercept": 0.0, "slope": 0.5},
    "linear flat": {"form": "linear", "intercept": 0.6, "slope": 0.0},
    "linear falling to 0": {"form": "linear", "intercept": 1.0, "slope": -0.2},
    "log-linear": {"form": "log_linear", "intercept": -1.2, "slope": 0.7},
    "log-linear flat": {"form": "log_linear", "intercept": -0.5, "slope": 0.0},
    "log-linear falling": {"form": "log_linear", "intercept": 0.2, "slope": -0.8},
}
COVARIATES = {
    "distribution": {"z": dynamic(uniform(-1.5, 1.5))},
    "formula": {"z": dynamic("sin(4 * t) + x")},
    "series": {"z": {"kind": "series", "values": [1.0, -1.0, 0.5, -2.0, 1.5, -0.5]}},
    "noisy and clipped": {"z": dynamic("0", noise_sd=2.0, min=-0.5, max=1.0)},
    "any": {"z": history("minor", "any")},
    "count": {"z": history("minor", "count", max=2)},
    "noisy count": {"z": history("pm", "count", noise_sd=1.0, max=2)},
    "time since failure": {"z": history("minor", "time_since")},
    "time since pm": {"z": history("pm", "time_since")},
    "formula of history": {"n": history("minor", "count"), "z": dynamic("cos(2 * n) + t / 5")},
    "hidden fixed": {"z": {"kind": "fixed", "value": uniform(-2, 1), "hidden": True}},
    "hidden dynamic": {"n": history("minor", "any"), "z": dynamic(uniform(-2, 1), hidden=True)},
    "hidden history": {"z": history("minor", "any", hidden=True)},
    "callable": {"z": dynamic(lambda state: state.rng.uniform(-1, 1, state.size))},
    "after failure": {"z": {"kind": "after_failure", "update": lambda state: 1 - state.previous}},
}


def competing(covariates=None, minor=BASELINES["weibull"], catastrophic=None, **parts):
    """Both risks, with PM off the dt grid. `x`, and `z` if there is one, act on the two in opposite ways."""
    covariates = {"x": COIN} | (covariates or {})
    effects = {name: size for name, size in (("x", 0.4), ("z", 0.6)) if name in covariates}
    risks = {
        "minor": {"baseline": minor, "effects": effects},
        "catastrophic": {
            "baseline": catastrophic or weibull(1.7, 3.5),
            "effects": {name: -size for name, size in effects.items()},
        },
    }
    return tbm(dt=0.3, covariates=covariates, pm={"interval": 0.77, "restoration": 0.6}, **risks) | parts


def check(model, machines=1500):
    assert_unit_poisson(fleet(model, machines), model)


@pytest.mark.parametrize("covariates", [{}, COVARIATES["distribution"]], ids=["steady", "stepped"])
@pytest.mark.parametrize("baseline", BASELINES)
def test_baselines(baseline, covariates):
    check(competing(covariates, BASELINES[baseline], BASELINES[baseline]))


@pytest.mark.parametrize("clock", ["calendar", "since_replacement", "since_failure"])
@pytest.mark.parametrize("memory", ["last", "all"])
@pytest.mark.parametrize("repair", [0.0, 0.7])
def test_clocks_memories_and_repairs(repair, memory, clock):
    pm = {"interval": 0.77, "restoration": 0.4, "clock": clock, "memory": memory}
    model = competing(COVARIATES["formula"], pm=pm)
    model["minor"]["restoration"] = repair
    check(model)


@pytest.mark.parametrize("baseline", ["weibull", "weibull below 1", "log-linear"])
def test_repairs_by_machine_under_a_count_of_pms(baseline):
    model = competing(COVARIATES["count"], BASELINES[baseline], pm={"count": [0, 3], "restoration": 0.5})
    model["minor"]["restoration"] = [0.0, 0.5, 1.0]
    check(model)


def test_the_rescaling_test_tells_a_repair_from_a_minimal_one():
    repaired = competing()
    repaired["minor"]["restoration"] = 0.3
    with pytest.raises(AssertionError):
        assert_unit_poisson(fleet(repaired, 1500), competing())


@pytest.mark.parametrize("kind", COVARIATES)
def test_covariates_act(kind):
    check(competing(COVARIATES[kind]))


@pytest.mark.parametrize(
    "pm",
    [
        {},
        {"interval": [0.5, None, 1.3], "restoration": [0.0, 0.3, 0.8, 1.0]},
        {"interval": uniform(0.4, 2.0), "restoration": 0.5},
        {"count": [0, 2, 5], "restoration": 0.7},
    ],
    ids=["none", "lists", "drawn", "count"],
)
def test_policies_by_machine_with_random_horizons(pm):
    horizon = {"dist": "choice", "values": [5.0, uniform(0.1, 5.0)], "probs": [0.3, 0.7]}
    check(competing(COVARIATES["time since failure"], pm=pm, horizon=horizon))


def test_many_steps_between_events():
    check(competing(COVARIATES["formula of history"], weibull(1.5, 3.0), dt=0.02, pm={}), machines=700)


def test_hundreds_of_failures_per_machine():
    check(tbm(minor={"baseline": weibull(1.5, 0.15)}), machines=40)


def test_first_catastrophic_failure_is_weibull_whatever_the_pm():
    model = tbm(horizon=12.0, minor=None, catastrophic={"baseline": weibull(2.5, 3.0)}, pm={"interval": 1.0})
    events = fleet(model, 3000).table("events").query("event == 'catastrophic'")
    first = events.groupby("machine_id")["time"].first()
    assert len(first) == 3000
    assert_follows(first, stats.weibull_min(2.5, scale=3.0))


def test_minor_counts_are_poisson_with_the_mean_worked_on_paper():
    # Virtual age runs over 0-1, 0.5-1.5 and 1-2, and the integrated intensity is its square.
    model = tbm(horizon=3.0, minor={"baseline": weibull(2.0, 1.0)}, pm={"interval": 1, "restoration": 0.5})
    assert_follows(fleet(model, 5000).table("machines")["n_minor"], stats.poisson(1 + 2 + 3))


def test_dt_does_not_move_failures_when_covariates_stay_constant():
    constant = competing({"z": {"kind": "fixed", "value": 0.5}})
    stepped = competing({"z": dynamic(0.5)}, dt=0.013)
    np.testing.assert_allclose(
        *(fleet(m, 100).table("events")["time"] for m in (constant, stepped)), rtol=1e-9
    )

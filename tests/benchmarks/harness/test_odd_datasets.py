"""Odd but valid datasets pass through scoring. An estimator's exception would surface as a warning."""

import pytest

import benchmarks
import generator
from tests.support.fleets import config_of, dynamic, ramp, tbm

ODD = {
    "one_machine": {"splits.train.machines": 1, "splits.test.machines": 1},
    "no_failures": {"model.horizon": 0.01, "model.dt": 0.01, "model.pm.interval": 0.01},
    "no_pm": {"model.pm.interval": None},
    "test_split_too_short_for_a_step": {"splits.test.model.horizon": [0.01, 5.0], "splits.test.machines": 1},
    "thinned": {"output.every": 7},
    "switched_off": {"output.readings": False, "output.covariates": False, "output.levels": False},
}


def small(preset, overrides):
    sizes = {"splits.train.machines": 20, "splits.test.machines": 5, "model.dt": 0.5}
    return generator.simulate(preset, sizes | overrides)


def explained(dataset, **settings):
    """The scores, once every missing estimate is seen to give its reason."""
    scores = benchmarks.evaluate(dataset, **settings).scores
    missing = scores[scores["estimate"].isna()]
    assert missing["note"].str.match("failed: |not identified").all()
    assert missing["covered"].isna().all()
    assert "(all)" not in set(scores["parameter"])
    return scores.set_index(["estimator", "parameter"])


@pytest.mark.parametrize("preset", ["tbm_weibull", "cbm_gamma", "cbm_combined"])
@pytest.mark.parametrize("oddity", list(ODD))
def test_odd_fleets(preset, oddity):
    assert len(explained(small(preset, ODD[oddity])))


@pytest.mark.parametrize(
    ("preset", "overrides"),
    [
        ("tbm_weibull", {"model.minor.subtypes.type_1.intercept": -50}),
        ("tbm_weibull", {"model.minor.subtypes.type_1.intercept": 50}),
        ("tbm_weibull", {"splits.train.model.catastrophic": None}),
        ("tbm_weibull", {"model.covariates.had_type_3.hidden": True}),
        ("cbm_shock", {"model.shocks.rate": 0.0}),
        ("cbm_shock", {"model.shocks.hidden": True}),
        ("cbm_wiener", {"model.wear.diffusion": 0.0}),
        ("cbm_wiener", {"model.wear.drift": 0.0}),
        ("cbm_gamma", {"model.pm.level": [4.0, None]}),
        ("cbm_run_to_failure", ODD["one_machine"]),
    ],
)
def test_odd_models_with_every_covariate(preset, overrides):
    assert len(explained(small(preset, overrides), terms="all"))


@pytest.mark.parametrize(
    ("model", "fitted"),
    [
        (tbm(), ("weibull", "minor.baseline.shape")),
        (ramp(failure={"level": 3.0}), ("readings", "wear.mean_rate")),
    ],
)
def test_no_covariates(model, fitted):
    scores = explained(generator.simulate(config_of(model, 20), {"splits.test.machines": 5}))
    assert scores.loc[fitted, "estimate"] > 0


def test_a_fleet_without_failures_reports_failed_fits():
    scores = explained(small("tbm_weibull", ODD["no_failures"]))
    of_failures = scores.drop(index="cost", level="estimator")
    assert len(of_failures)
    assert of_failures["note"].str.startswith("failed: ").all()


@pytest.mark.parametrize("oddity", ["thinned", "switched_off"])
def test_a_missing_covariate_path_fails_only_the_fits_that_need_it(oddity):
    load = {"model.covariates.load": dynamic("sin(t)"), "model.catastrophic.effects.load": 0.5}
    notes = explained(small("tbm_weibull", load | ODD[oddity]), estimators="weibull").loc["weibull", "note"]
    assert "thinned or switched off" in notes["catastrophic.effects.load"]
    assert notes["minor.effects.x1"] == ""

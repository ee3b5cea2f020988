"""A score is exact only if the fitted model contains the generating one."""

import pytest

import generator
from benchmarks.oracle.truth import Truth
from generator.dataset.split import Split
from tests.benchmarks.estimators.scoring import assert_recovers, maintained, scored, worn
from tests.support.fleets import COIN, config_of, fleet, ramp, uniform

HIDDEN_SHOCKS = {"rate": 0.1, "size": {"dist": "exponential", "scale": 1.0}, "hidden": True}


def assert_only_minor_is_approximate(scores, reason):
    minor = scores.filter(regex=r"^minor\.", axis=0)
    assert set(zip(minor["exact"], minor["note"], strict=True)) == {(False, reason)}
    assert scores.loc["catastrophic.effects.z", "exact"]


@pytest.mark.parametrize("estimator", ["cox", "weibull"])
@pytest.mark.parametrize(
    ("overrides", "terms", "reason"),
    [
        ({"model.covariates.x.hidden": True}, "design", "leaves out the hidden minor.effects.x"),
        ({}, ["z"], "leaves out minor.effects.x"),
        (
            {"model.pm.restoration": uniform(0, 1)},
            "design",
            "the restoration is not one factor for all machines",
        ),
        (
            {"model.pm.restoration": [0.2, 0.9]},
            "design",
            "the restoration is not one factor for all machines",
        ),
    ],
)
def test_what_a_model_misses_makes_that_risk_approximate(estimator, overrides, terms, reason):
    assert_only_minor_is_approximate(
        scored(fleet(maintained(), 60, overrides), estimator, terms=terms), reason
    )


def test_restoration_that_differs_by_machine_has_no_true_value():
    row = scored(fleet(maintained(restoration=uniform(0.3, 0.9)), 100), "weibull").loc["pm.restoration"]
    assert row[["estimate", "truth", "covered"]].isna().tolist() == [False, True, True]


def test_leaving_out_a_term_without_effect_is_still_exact():
    assert scored(fleet(maintained(), 60, {"model.minor.effects.x": 0.0}), "weibull", terms=["z"])[
        "exact"
    ].all()


def test_a_wrong_form_is_not_scored_against_parameters_of_the_same_name():
    dataset = fleet(maintained({"form": "linear", "intercept": 0.6, "slope": 1.5}), 100)
    scores = scored(dataset, "log_linear")
    assert not scores["exact"].any()
    assert scores.loc[["minor.baseline.intercept", "minor.baseline.slope"], "truth"].isna().all()
    assert scores.loc["minor.effects.x", "truth"] == 0.5


def test_all_terms_are_scored_against_true_zeros():
    assert_recovers(scored(fleet(maintained(), 500), "cox", terms="all"), {"catastrophic.effects.x": 0.0})
    zeros = {"wear.effects.shape.z": 0.0, "wear.effects.scale.x": 0.0}
    assert_recovers(scored(fleet(worn(), 50), "increments", terms="all"), zeros)


def test_naive_baselines_are_approximate_but_scored():
    scores = scored(fleet(maintained(), 60), ["naive_cox", "naive_weibull"])
    assert scores["estimator"].nunique() == 2
    assert scores["covered"].notna().all()
    assert not scores["exact"].any()


@pytest.mark.parametrize("hidden", [False, True])
def test_a_model_of_shock_sizes_needs_the_effects_on_their_law_and_one_of_the_rate_does_not(hidden):
    shocks = {
        "rate": 1.0,
        "size": {"dist": "gamma", "shape": 2, "scale": 1},
        "effects": {"shape": {"x": 0.5}},
    }
    dataset = fleet(ramp(covariates={"x": COIN | {"hidden": hidden}, "z": COIN}, shocks=shocks), 2)
    assert dataset.design["terms"].get("shocks.effects.shape") == (None if hidden else ["x"])
    truth, effect = Truth(Split(dataset, "train")), "shocks.effects.shape.x"
    assert (truth.value(effect), truth.value("shocks.effects.scale.z")) == (0.5, 0)
    for parameter in ("shocks.size.scale", "shocks.effects.size.z", "shocks.effects.shape.z"):
        assert effect in truth.why_approximate(parameter, [parameter], False)
        assert not truth.why_approximate(parameter, [parameter, effect], False)
    assert not truth.why_approximate("shocks.rate", ["shocks.rate"], False)


def test_hidden_shocks_spoil_the_readings_but_not_the_latent_increments():
    dataset = fleet(worn(shocks=HIDDEN_SHOCKS), 30)
    assert set(scored(dataset, "readings")["note"]) == {"leaves out the hidden shocks"}
    assert scored(dataset, "increments")["exact"].all()


def test_the_training_split_is_scored_against_its_own_truth_wherever_it_stands():
    own = {"minor": {"effects": {"x": 1.5}}, "pm": {"restoration": uniform(0.3, 0.9)}}
    splits = {"test": {"machines": 5}, "train": {"machines": 60, "model": own}}
    scores = scored(generator.simulate(config_of(maintained()) | {"splits": splits}), "weibull")
    assert scores.loc["minor.effects.x", "truth"] == 1.5
    assert_only_minor_is_approximate(scores, "the restoration is not one factor for all machines")

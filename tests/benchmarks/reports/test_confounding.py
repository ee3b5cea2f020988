"""The label `exact` when covariates set the horizon and the PM."""

import pytest

import generator
from benchmarks.oracle.truth import Truth
from generator.dataset.split import Split

EFFECTS = ["minor.effects.load", "minor.effects.care"]
FRAILTY = [*EFFECTS, "minor.frailty.sd"]
NORMAL = {"kind": "fixed", "value": {"dist": "normal", "mean": 0.0, "sd": 1.0}, "hidden": True}
CONFOUNDER = {"minor.effects.whim": 0.7}


def reason(changes, reported, preset="tbm_confounded", *, reads_truth=False, built_in=True):
    sizes = {"splits.train.machines": 2, "splits.test.machines": 1}
    dataset = generator.simulate(preset, sizes | {f"model.{key}": value for key, value in changes.items()})
    return Truth(Split(dataset, "train")).why_approximate(reported[0], reported, reads_truth, built_in)


@pytest.mark.parametrize(
    ("changes", "reported", "expected"),
    [
        ({}, EFFECTS, ""),
        ({}, FRAILTY, ""),
        ({}, EFFECTS[:1], "leaves out minor.effects.care"),
        ({"covariates.u": NORMAL, "minor.effects.u": 0.7}, FRAILTY, ""),
        (CONFOUNDER, EFFECTS, "leaves out the hidden minor.effects.whim"),
        (CONFOUNDER, FRAILTY, "the hidden whim is not independent of pm.count"),
        (CONFOUNDER | {"pm.count": "2 + (load > 0)"}, FRAILTY, ""),
        (CONFOUNDER | {"covariates.whim.value": 0.0}, FRAILTY, ""),
        (
            CONFOUNDER | {"pm.count": 2, "horizon": "4 + (whim > 0)"},
            FRAILTY,
            "the hidden whim is not independent of horizon",
        ),
    ],
)
def test_a_frailty_is_exact_only_if_the_settings_do_not_tell_of_it(changes, reported, expected):
    assert reason(changes, reported) == expected


@pytest.mark.parametrize(
    "changes",
    [
        CONFOUNDER | {"covariates.risk": NORMAL | {"value": "2 * whim"}, "pm.count": "2 + (risk > 0)"},
        {"covariates.risk": NORMAL | {"value": "2 * whim"}, "minor.effects.risk": 0.3},
    ],
)
def test_a_hidden_covariate_counts_through_another_formula(changes):
    assert reason(changes, FRAILTY)
    assert "not independent of pm.count" in reason(changes, [*EFFECTS, "minor.frailty"])


def test_a_model_can_say_that_it_allows_for_the_schedule():
    reported = [*EFFECTS, "minor.frailty"]
    assert reason(CONFOUNDER, reported, built_in=False).endswith("report pm.frailty")
    assert not reason(CONFOUNDER, [*reported, "pm.frailty"], built_in=False)
    assert not reason(CONFOUNDER, [*EFFECTS, "minor.effects.whim"], reads_truth=True)


def test_a_confounder_of_one_risk_leaves_the_other_exact():
    other = {"baseline": {"form": "weibull", "shape": 2.0, "scale": 9.0}}
    assert not reason(CONFOUNDER | {"catastrophic": other}, ["catastrophic.baseline.shape"])


def test_a_hidden_pace_that_sets_the_pm_level_spoils_a_random_effect():
    reported = ["wear.effects.scale.dusty", "wear.scale", "wear.frailty"]
    assert not reason({}, reported, "cbm_hidden_pace")
    assert "not independent of pm.level" in reason({"pm.level": "9 - pace"}, reported, "cbm_hidden_pace")

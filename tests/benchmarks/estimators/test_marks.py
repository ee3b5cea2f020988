"""Subtypes and costs on simulated fleets."""

import numpy as np
import pytest
from scipy import stats

from benchmarks.estimators import multinomial
from tests.benchmarks.estimators.scoring import COVARIATES, assert_recovers, scored, under, worn
from tests.support.fleets import fleet, tbm, weibull

FIRST = {"intercept": -0.8, "effects": {"x": 0.9, "z": 0.4}}
SECOND = {"intercept": 0.5, "effects": {"z": -0.6}}


def marked(subtypes, machines=1500, overrides=None):
    minor = {"baseline": weibull(1.0, 1.0), "subtypes": subtypes}
    return fleet(tbm(covariates=COVARIATES, minor=minor), machines, overrides)


def logit(name, subtype):
    return under(
        f"minor.subtypes.{name}", {"intercept": subtype["intercept"]} | under("effects", subtype["effects"])
    )


def test_two_subtypes_give_the_log_odds_of_a_two_by_two_table():
    dataset = marked({"seal": FIRST, "bearing": {}}, 100)
    counts = dataset.table("events").groupby(["x", "subtype"]).size().unstack()
    odds, variance = (
        np.log(counts["seal"] / counts["bearing"]).to_numpy(),
        (1 / counts).sum(axis=1).to_numpy(),
    )
    np.testing.assert_allclose(
        scored(dataset, "multinomial", terms=["x"])[["estimate", "se"]],
        [[odds[0], variance[0] ** 0.5], [odds[1] - odds[0], variance.sum() ** 0.5]],
        rtol=1e-6,
    )


def test_three_subtypes_are_measured_against_the_last():
    scores = scored(marked({"seal": FIRST, "valve": SECOND, "bearing": {}}), "multinomial")
    assert_recovers(
        scores, logit("seal", FIRST) | logit("valve", SECOND) | {"minor.subtypes.valve.effects.x": 0}
    )


def test_a_subtype_that_never_occurs_fails_alone():
    scores = scored(marked({"rare": {"intercept": -50.0}, "seal": FIRST, "bearing": {}}), "multinomial")
    assert set(scores.filter(like=".rare.", axis=0)["note"]) == {"failed: the subtype 'rare' never occurs"}
    assert_recovers(scores, logit("seal", FIRST))


def test_a_covariate_that_rules_a_subtype_out_loses_only_its_own_effect():
    scores = scored(
        marked({"seal": FIRST | {"effects": {"x": -30.0, "z": 0.4}}, "bearing": {}}), "multinomial"
    )
    assert "no finite estimate" in scores.loc["minor.subtypes.seal.effects.x", "note"]
    assert_recovers(scores, {"minor.subtypes.seal.effects.z": 0.4})


def test_nothing_is_measured_against_a_reference_that_never_occurs():
    scores = scored(marked({"a": {"intercept": 50.0}, "b": {"intercept": 50.0}, "c": {}}, 50), "multinomial")
    assert scores["note"].tolist() == ["failed: the reference subtype 'c' never occurs"] * 2


@pytest.mark.parametrize("theta", [-5.0, 3.0])
def test_gamma_costs_and_their_copula(theta):
    seal = {"shape": 2.0, "scale": 10.0, "location": 30.0}
    subtypes = {
        "seal": {"cost": seal | {"effects": {"z": 8.0}}},
        "valve": {"cost": {"shape": 5.0, "scale": 4.0, "effects": {"z": 12.0}}},
        "both": {"cost": {"sum_of": ["seal", "valve"], "frank_theta": theta}},
    }
    truths = under("seal.cost", seal | {"effects.z": 8.0}) | {"both.cost.frank_theta": theta}
    assert_recovers(scored(marked(subtypes, 3000), "cost"), under("minor.subtypes", truths))


def test_a_cost_effect_from_few_events_has_students_interval():
    cost = {"shape": 3.0, "scale": 10.0, "effects": {"z": 5.0}}
    dataset = fleet(tbm(covariates=COVARIATES, horizon=1.5, pm={"interval": 1.0, "cost": cost}), 7)
    events = dataset.table("events").query("event == 'pm'")
    assert len(events) == 7
    line = stats.linregress(events["z"], events["cost"])
    reach = 2.5706 * line.stderr  # from the table, for 5 degrees of freedom
    row = scored(dataset, "cost").loc["pm.cost.effects.z"]
    assert [row["ci_low"] - line.slope, row["ci_high"] - line.slope] == pytest.approx(
        [-reach, reach], rel=1e-4
    )


def test_a_cost_without_a_random_part_is_found_exactly():
    scores = scored(fleet(tbm(pm={"interval": 1.0, "cost": 25.0}), 5), "cost")
    assert scores.loc["pm.cost.location", "estimate"] == pytest.approx(25.0)


def test_condition_based_costs():
    repair = {"fixed": 20.0, "variable": 80.0, "curvature": 1.5, "noise_sd": 6.0}
    changes = {
        "model.pm": {"level": 5.0, "interval": 6.0, "cost": {"effects": {"x": 40.0}}},
        "model.failure.cost.effects": {"z": 150.0},
        "model.repair.cost": repair | {"effects": {"z": 0.3}},
    }
    truths = under("repair.cost", repair | {"effects.z": 0.3})
    truths |= {"pm.cost.effects.x": 40.0, "failure.cost.effects.z": 150.0}
    assert_recovers(scored(fleet(worn(), 1000, changes), "cost"), truths)


def test_the_fixed_repair_cost_without_effects_has_a_symmetric_interval():
    changes = {
        "model.pm": {"level": 5.0, "interval": 6.0},
        "model.repair.cost": {"fixed": 20.0, "variable": 80.0, "noise_sd": 6.0},
    }
    row = scored(fleet(worn(), 50, changes), "cost").loc["repair.cost.fixed"]
    reach = np.array([row["estimate"] - row["ci_low"], row["ci_high"] - row["estimate"]])
    assert reach / row["se"] == pytest.approx([1.96, 1.96], rel=1e-3)


def test_a_constant_covariate_takes_the_intercept_and_the_location_with_it():
    subtypes = {"seal": FIRST | {"cost": {"shape": 2.0, "scale": 1.0, "effects": {"z": 1.0}}}, "bearing": {}}
    scores = scored(marked(subtypes, 200, {"model.covariates.z.value": 0.9}), ["multinomial", "cost"])
    lost = {
        f"minor.subtypes.seal.{name}"
        for name in ("intercept", "effects.z", "cost.effects.z", "cost.location")
    }
    assert set(scores.index[scores["note"] == "not identified"]) == lost


def test_the_logit_is_at_its_maximum_wherever_scikit_learn_stops(monkeypatch):
    monkeypatch.setattr(multinomial, "_contrasts", lambda *_: np.array([[3.0], [-2.0], [0.0]]))
    weights, covariance = multinomial._maximum(np.ones((70, 1)), np.repeat([0, 1, 2], [10, 20, 40]))
    assert weights[:, 0] == pytest.approx(np.log([10 / 40, 20 / 40, 1]), abs=1e-6)
    assert covariance[0, 0, 0, 0] == pytest.approx(1 / 10 + 1 / 40, rel=1e-4)

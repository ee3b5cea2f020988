"""Imperfect repair, and the costs of condition-based maintenance."""

import numpy as np
import pytest
from scipy import stats

from tests.support.checks import assert_chances, assert_follows
from tests.support.fleets import COIN, fleet, on_path, predictor, ramp

pytestmark = pytest.mark.parametrize("path", ["leaping", "stepping"])

EFFECTS = {"x": 0.6, "swing": -0.5}


def events_of(path, **parts):
    model = ramp(
        horizon=30.0,
        dt=0.5,
        covariates={"x": COIN},
        wear={"process": "gamma", "shape": 1.5, "scale": 0.7},
        failure={"level": 5.0},
        pm={"level": 4.0, "interval": 2.0},
    )
    events = fleet(on_path(model | parts, path), 600).table("events", truth=True)
    return events.assign(last=events.groupby("machine_id")["level_after"].shift().fillna(0.0))


def shares_left(path, repair):
    repairs = events_of(path, repair=repair).query("event == 'imperfect_pm'")
    assert_chances(repairs["repair"] == "major", repair.get("p_major", 0.2))
    lower = repairs["last"].where(repairs["repair"] == "minor", 0.0)
    share = (repairs["level_after"] - lower) / (repairs["level_before"] - lower)
    return share[repairs["repair"] == "minor"], share[repairs["repair"] == "major"]


@pytest.mark.parametrize(
    ("repair", "laws"),
    [
        ({}, [stats.uniform(), stats.uniform()]),
        ({"minor": {"form": "beta"}, "major": {"form": "beta"}}, [stats.beta(2, 2), stats.beta(2, 5)]),
        (
            {"p_major": 0.6, "minor": {"form": "beta", "a": 4, "b": 1.5}},
            [stats.beta(4, 1.5), stats.uniform()],
        ),
    ],
    ids=["default", "beta", "mixed"],
)
def test_random_repairs(path, repair, laws):
    for shares, law in zip(shares_left(path, repair), laws, strict=True):
        assert_follows(shares, law)


def test_proportional_repair_removes_rho(path):
    minor, major = shares_left(path, {"minor": {"form": "proportional"}, "major": {"form": "proportional"}})
    np.testing.assert_allclose(minor, 0.5)
    np.testing.assert_allclose(major, 0.3)


def test_repair_leaves_zero_if_the_level_has_not_risen(path):
    wear = {"process": "wiener", "drift": 0.1, "diffusion": 1.0}
    repairs = events_of(path, wear=wear).query("event == 'imperfect_pm'")
    negative, fallen = repairs["level_before"] <= 0, repairs["level_before"] <= repairs["last"]
    assert negative.any() and (fallen & ~negative).any()
    assert (repairs["level_after"] == 0).equals(negative | fallen)
    assert (repairs.loc[negative, "effectiveness"] == 0).all()


def test_replacement_costs_are_gamma_with_their_default_scales(path):
    cost = {"location": 20.0, "effects": {"x": 90.0, "swing": -60.0}}
    events = events_of(
        path, failure={"level": 4.5, "cost": cost}, pm={"level": 4, "interval": 5, "cost": cost}
    )
    for event, scale in (("failure", 200.0), ("perfect_pm", 50.0)):
        rows = events[events["event"] == event]
        law = stats.gamma(2.0, loc=20.0 + predictor(cost["effects"], rows), scale=scale)
        assert_follows(rows["cost"], law, [rows["x"], rows["swing"]])


def repair_costs(path, fixed, noise_sd):
    cost = {"fixed": fixed, "variable": 30.0, "curvature": 1.7, "noise_sd": noise_sd, "effects": EFFECTS}
    rows = events_of(path, repair={"cost": cost}).query("event == 'imperfect_pm'")
    removed = 1 - rows["level_after"] / rows["level_before"]
    np.testing.assert_allclose(rows["effectiveness"], removed, atol=1e-12)
    return rows, fixed * np.exp(predictor(EFFECTS, rows)) + 30.0 * removed**1.7


def test_repair_cost(path):
    rows, mean = repair_costs(path, fixed=50.0, noise_sd=3.0)
    assert_follows(rows["cost"], stats.norm(mean, 3.0), [rows["x"], rows["swing"], rows["effectiveness"]])


def test_repair_cost_is_cut_off_at_zero(path):
    rows, mean = repair_costs(path, fixed=1.0, noise_sd=20.0)
    assert_chances(rows["cost"] == 0, stats.norm(mean, 20.0).cdf(0))

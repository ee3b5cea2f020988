"""Wear, shocks and noise follow their laws, on both of the engine's paths."""

import numpy as np
import pytest
from scipy import stats

from tests.support.checks import assert_follows, assert_mean, assert_score
from tests.support.fleets import COIN, dynamic, fleet, latest, on_path, predictor, ramp, uniform

pytestmark = pytest.mark.parametrize("path", ["leaping", "stepping"])

DT = 0.25
FIRST, SECOND = {"x": 0.3, "swing": -0.4}, {"z": 0.5, "swing": 0.3}
GAMMA = {"process": "gamma", "shape": 2.0, "scale": 0.4}
WEAR = {
    "gamma": (GAMMA, lambda shape, scale: stats.gamma(shape * DT, scale=scale)),
    "inverse_gaussian": (
        {"process": "inverse_gaussian", "drift": 0.8, "dispersion": 1.5},
        lambda drift, dispersion: stats.invgauss(drift / (dispersion * DT), scale=dispersion * DT**2),
    ),
    "wiener": (
        {"process": "wiener", "drift": 0.8, "diffusion": 0.6},
        lambda drift, diffusion: stats.norm(drift * DT, diffusion * DT**0.5),
    ),
}
SIZES = {
    "exponential": ({"scale": 0.7}, stats.expon(scale=0.7)),
    "gamma": ({"shape": 3.0, "scale": 0.2}, stats.gamma(3.0, scale=0.2)),
    "lognormal": ({"mu": -0.8, "sigma": 0.5}, stats.lognorm(0.5, scale=np.exp(-0.8))),
    "geometric": ({"p": 0.6}, stats.geom(0.6)),
}


def simulated(path, **parts):
    model = ramp(
        dt=DT,
        horizon=uniform(5, 15),
        covariates={"x": COIN, "z": dynamic(uniform(-1, 1))},
        failure={"level": 5.0},
        pm={"level": 4.0, "interval": 3.0},
    )
    return fleet(on_path(model | parts, path), 500)


def with_covariates(dataset, name):
    rows = latest(dataset.table(name), dataset.table("covariates"), strictly_before=True)
    return rows.merge(dataset.table("machines"), on="machine_id")


def shocks_of(dist):
    size = {"dist": dist, **SIZES[dist][0]}
    return {"rate": 1.5, "size": size, "effects": {"rate": FIRST, "size": SECOND}}


def jumps_by_step(dataset, steps):
    shocks = dataset.table("shocks")
    totals = shocks.groupby(["machine_id", np.ceil(shocks["time"] / DT) * DT])["size"].agg(["count", "sum"])
    joined = steps[["machine_id", "time"]].join(totals, on=["machine_id", "time"]).fillna(0)
    assert joined["count"].sum() == len(shocks)
    return joined


@pytest.mark.parametrize("shocks", [None, shocks_of("exponential")], ids=["alone", "with shocks"])
@pytest.mark.parametrize("process", WEAR)
def test_wear_increments(path, process, shocks):
    wear, law = WEAR[process]
    effects = dict(zip(list(wear)[1:], (FIRST, SECOND), strict=True))
    steps = with_covariates(simulated(path, wear=wear | {"effects": effects}, shocks=shocks), "truth/levels")
    parameters = {name: wear[name] * np.exp(predictor(own, steps)) for name, own in effects.items()}
    assert_follows(steps["wear_increment"], law(**parameters), [steps[name] for name in ("x", "z", "swing")])


@pytest.mark.parametrize("dist", SIZES)
def test_shock_sizes(path, dist):
    shocks = with_covariates(simulated(path, wear=None, shocks=shocks_of(dist)), "shocks")
    unscaled = (shocks["size"] / np.exp(predictor(SECOND, shocks))).round(10)
    assert_follows(unscaled, SIZES[dist][1], [shocks["z"], shocks["swing"]])


LAWS = {
    "exponential": lambda scale: stats.expon(scale=0.7 * scale),
    "gamma": lambda shape, scale: stats.gamma(3.0 * shape, scale=0.2 * scale),
    "lognormal": lambda mu, sigma: stats.lognorm(0.5 * sigma, scale=np.exp(-0.8 * mu)),
    "geometric": lambda p: stats.geom(1 / (1 + 1 / (1.5 * p))),  # the odds of 0.6 are 1.5
}


@pytest.mark.parametrize("dist", SIZES)
def test_effects_on_the_parameters_of_a_shock_size(path, dist):
    own, spec = dict(zip(SIZES[dist][0], ({"x": 0.9, "swing": -0.4}, SECOND), strict=False)), shocks_of(dist)
    spec["effects"] |= own
    shocks = with_covariates(simulated(path, wear=None, shocks=spec), "shocks")
    unscaled = (shocks["size"] / np.exp(predictor(SECOND, shocks))).round(10)
    law = LAWS[dist](**{name: np.exp(predictor(effects, shocks)) for name, effects in own.items()})
    assert_follows(unscaled, law, [shocks[name] for name in ("x", "z", "swing")])


@pytest.mark.parametrize("wear", [None, GAMMA], ids=["alone", "with wear"])
def test_shock_arrivals(path, wear):
    dataset = simulated(path, wear=wear, shocks=shocks_of("gamma"))
    steps = with_covariates(dataset, "readings")
    counts, mean = jumps_by_step(dataset, steps)["count"], 1.5 * DT * np.exp(predictor(FIRST, steps))
    assert_follows(counts, stats.poisson(mean))
    for weight in (1.0, steps["x"], steps["swing"]):
        assert_score(np.sum(weight * (counts - mean)), np.sum(weight**2 * mean))
    # Shocks of one step are stored in order of time, so shuffle them before checking independence.
    inside = np.random.default_rng(0).permutation(dataset.table("shocks")["time"] % DT)
    assert_follows(inside, stats.uniform(0, DT))


def test_level_is_what_maintenance_left_plus_wear_plus_shocks(path):
    dataset = simulated(path, wear=GAMMA, shocks=shocks_of("gamma"), initial_level=0.5)
    steps, events = dataset.table("truth/levels"), dataset.table("events", truth=True)
    left = events.groupby(["machine_id", "time"])["level_after"].last()
    closing = steps.join(left, on=["machine_id", "time"])["level_after"].fillna(steps["level"])
    opening = closing.groupby(steps["machine_id"]).shift().fillna(0.5)
    expected = opening + steps["wear_increment"] + jumps_by_step(dataset, steps)["sum"]
    np.testing.assert_allclose(steps["level"], expected, atol=1e-12)
    if path == "stepping":
        np.testing.assert_allclose(dataset.table("covariates")["swing"], np.sin(3 * opening), atol=1e-12)


@pytest.mark.parametrize(("form", "sd"), [("additive", 0.3), ("brownian", 0.3 * DT**0.5)])
def test_noise(path, form, sd):
    readings = simulated(path, wear=GAMMA, noise={"form": form, "sd": 0.3}).table("readings", truth=True)
    error = readings["observed"] - readings["level"]
    assert_follows(error, stats.norm(0, sd), [readings["level"]])
    assert_mean(error**2, sd**2)
    assert (readings["observed"] < 0).any()


def test_readings_are_exact_by_default(path):
    readings = simulated(path, wear=GAMMA).table("readings", truth=True)
    np.testing.assert_array_equal(readings["observed"], readings["level"])

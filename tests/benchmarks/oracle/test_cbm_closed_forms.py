"""The condition-based oracle where its answer can be worked out another way.

A filter that ignored part of the record would still be calibrated. It would not pass these.
"""

import numpy as np
import pytest
from scipy import special, stats

from generator.dataset.split import Split
from tests.benchmarks.oracle.cbm_fleets import Asked
from tests.benchmarks.tasks.asking import with_test
from tests.support.fleets import dynamic, fleet, ramp, uniform

NORMAL = {"dist": "normal", "mean": 0.0, "sd": 1.0}
HIDDEN = {"kind": "fixed", "value": NORMAL, "hidden": True}
U = np.linspace(-6, 6, 601)
DRAWS = 4000
BLIND = {"sd": 1e6}


def assert_law(draws, values, log_weights, within=0.05):
    """The largest gap between the distribution functions. For 1,500 effective draws, 0.05 has p = 0.001."""
    weights = special.softmax(log_weights)
    middles = (values[1:] + values[:-1]) / 2
    assert (
        np.abs(np.searchsorted(np.sort(draws), middles) / len(draws) - weights.cumsum()[:-1]).max() < within
    )


def drawn(asked):
    return asked.draws(DRAWS, 8192)


@pytest.mark.parametrize(("kind", "noise"), [("fixed", "additive"), ("per_life", "brownian")])
def test_wiener_wear_agrees_with_a_kalman_filter_for_each_pace(kind, noise):
    """With a second sensor, which sees the level at the start of the step, and lives that PM ends."""
    model = ramp(
        horizon=20.0,
        dt=0.5,
        covariates={"u": HIDDEN | {"kind": kind}, "heat": dynamic("3 + 2 * level", noise_sd=2.0)},
        wear={"process": "wiener", "drift": 0.8, "diffusion": 0.6, "effects": {"drift": {"u": 0.4}}},
        initial_level=NORMAL,
        restart_level=NORMAL,
        noise={"form": noise, "sd": 1.0},
        pm={"level": 6.0, "interval": 1000.0},
    )
    asked, reading_variance = Asked(fleet(model, 5)), 1.0 if noise == "additive" else 0.5
    found = drawn(asked)
    assert len(asked.history.table("events"))
    records = zip(*map(asked.rows, ("readings", "covariates", "events")), strict=True)
    for row, (readings, paths, events) in enumerate(records):
        log_weight, mean, variance = stats.norm.logpdf(U), 0 * U, 1.0
        for time, reading, heat in zip(readings["time"], readings["observed"], paths["heat"], strict=True):
            for seen, error, elapsed in (((heat - 3) / 2, 1.0, 0.0), (reading, reading_variance, 0.5)):
                mean, variance = mean + 0.8 * np.exp(0.4 * U) * elapsed, variance + 0.36 * elapsed
                log_weight = log_weight - (seen - mean) ** 2 / (variance + error) / 2
                gain = variance / (variance + error)
                mean, variance = mean + gain * (seen - mean), (1 - gain) * variance
            if time in events["time"].to_numpy():
                log_weight, mean, variance = (
                    log_weight if kind == "fixed" else stats.norm.logpdf(U),
                    0 * U,
                    1.0,
                )
        assert_law(found["u"][row], U, log_weight)
        levels = np.linspace(-5, 10, 301)
        density = stats.norm.logpdf(levels[:, None], mean, variance**0.5) + log_weight
        assert_law(found["level"][row], levels, special.logsumexp(density, axis=1))


def test_a_life_restarts_at_the_level_that_the_end_of_the_one_before_leaves():
    """Wear is 1 a step for certain, so the record gives the level, however noisy the readings."""
    model = ramp(
        horizon=30.0,
        noise={"form": "additive", "sd": 1.0},
        failure={"level": 6.0, "restart_level": 2.5},
        pm={"level": 5.5, "interval": 1000.0},
    )
    asked = Asked(fleet(model, 12))
    latest = asked.history.table("events").groupby("machine_id")["event"].last()
    assert {"failure", "perfect_pm"} <= set(latest)
    assert asked.draws(1, 256)["level"][:, 0] == pytest.approx(asked.truth.level, abs=1e-3)


WEAR = {
    "gamma scale": ({"shape": 0.7, "scale": 0.5}, lambda m: stats.gamma(0.7, scale=0.5 * m)),
    "gamma shape": ({"shape": 0.7, "scale": 0.5}, lambda m: stats.gamma(0.7 * m, scale=0.5)),
    "inverse_gaussian drift": ({"drift": 0.5, "dispersion": 2.0}, lambda m: stats.invgauss(m / 4, scale=2.0)),
    "wiener diffusion": ({"drift": 0.5, "diffusion": 0.3}, lambda m: stats.norm(0.5, 0.3 * m)),
}


@pytest.mark.parametrize("name", WEAR)
def test_exact_readings_weigh_a_hidden_constant_by_the_increments_of_every_life(name):
    (process, parameter), (given, law) = name.split(), WEAR[name]
    wear = {"process": process, **given, "effects": {parameter: {"u": 0.3}}}
    asked = Asked(fleet(ramp(horizon=30.0, covariates={"u": HIDDEN}, wear=wear, failure={"level": 3.0}), 4))
    found = drawn(asked)
    for row, readings in enumerate(asked.rows("readings")):
        before = readings["observed"].shift(fill_value=0.0)
        increments = (readings["observed"] - before.where(before < 3, 0.0)).to_numpy()[:, None]
        assert_law(
            found["u"][row], U, stats.norm.logpdf(U) + law(np.exp(0.3 * U)).logpdf(increments).sum(axis=0)
        )
        assert (found["level"][row] == readings["observed"].iloc[-1]).all()


def test_a_large_jump_of_gamma_wear_with_a_tiny_shape_is_found():
    """The first step of the machines with the highest readings, which few of 1,024 particles come near."""
    wear = {"process": "gamma", "shape": 0.02, "scale": 1.0}
    asked = Asked(fleet(ramp(horizon=1.0, wear=wear, noise={"sd": 0.15}), 20_000))
    highest = np.sort(np.argsort(asked.questions["observed"].to_numpy())[-3:])
    asked.questions, asked.seen = asked.questions.iloc[highest], asked.seen[highest]
    asked.history = asked.first(None)
    for levels, reading in zip(asked.draws(1000)["level"], asked.questions["observed"], strict=True):
        near = reading + 0.15 * U
        assert reading > 3
        assert_law(levels, near, stats.gamma.logpdf(near, 0.02) + stats.norm.logpdf(U), 0.1)


SIZES = {
    "gamma": ({"shape": 2.0, "scale": 0.5}, lambda m: stats.gamma(2.0, scale=0.5 * m)),
    "lognormal": ({"mu": 0.3, "sigma": 0.8}, lambda m: stats.lognorm(0.8, scale=np.exp(0.3) * m)),
}


@pytest.mark.parametrize("size", SIZES)
def test_shocks_costs_and_clipped_covariates_tell_of_a_hidden_constant(size):
    model = ramp(
        horizon=12.0,
        dt=0.5,
        wear=None,
        covariates={
            "u": HIDDEN,
            "grade": {"kind": "fixed", "value": "u", "noise_sd": 1.5},
            "smell": dynamic("u", noise_sd=5.0, min=0.0, max=4.0),
        },
        shocks={
            "rate": 0.8,
            "size": {"dist": size, **SIZES[size][0]},
            "effects": {"rate": {"u": 0.4}, "size": {"u": -0.3}},
        },
        failure={"level": 2.0, "cost": {"shape": 6.0, "scale": 10.0, "effects": {"u": 12.0}}},
    )
    asked = Asked(fleet(model, 4))
    found = drawn(asked)
    for row, (shocks, paths, events) in enumerate(
        zip(*map(asked.rows, ("shocks", "covariates", "events")), strict=True)
    ):
        smell, sensor = paths["smell"].to_numpy()[:, None], stats.norm(U, 5.0)
        terms = [
            stats.norm.logpdf(U) + stats.norm.logpdf(asked.questions["grade"][row], U, 1.5),
            stats.poisson.logpmf(len(shocks), 0.8 * asked.questions["time"][row] * np.exp(0.4 * U)),
            *SIZES[size][1](np.exp(-0.3 * U)).logpdf(shocks["size"].to_numpy()[:, None]),
            *stats.gamma.logpdf(events["cost"].to_numpy()[:, None], 6.0, 12 * U, 10.0),
            *np.select([smell == 0, smell == 4], [sensor.logcdf(0), sensor.logsf(4)], sensor.logpdf(smell)),
        ]
        assert_law(found["u"][row], U, sum(terms))


@pytest.mark.parametrize(
    ("size", "parameter", "log_chance"),
    [
        ({"dist": "exponential", "scale": 0.5}, "scale", lambda y, m: stats.expon.logpdf(y, 0, 0.5 * m)),
        (
            {"dist": "gamma", "shape": 2, "scale": 0.5},
            "shape",
            lambda y, m: stats.gamma.logpdf(y, 2 * m, 0, 0.5),
        ),
        (
            {"dist": "lognormal", "mu": 0.9, "sigma": 0.8},
            "mu",
            lambda y, m: stats.norm.logpdf(np.log(y), 0.9 * m, 0.8),
        ),
        (
            {"dist": "lognormal", "mu": 0.9, "sigma": 0.8},
            "sigma",
            lambda y, m: stats.norm.logpdf(np.log(y), 0.9, 0.8 * m),
        ),
        ({"dist": "geometric", "p": 0.5}, "p", lambda y, m: stats.geom.logpmf(y.round(), m / (1 + m))),
    ],
)
def test_shock_sizes_tell_of_a_hidden_constant_in_a_parameter_of_their_law(size, parameter, log_chance):
    shocks = {"rate": 2.0, "size": size, "effects": {parameter: {"u": 0.5}, "size": {"x": 0.3}}}
    covariates = {"u": HIDDEN, "x": {"kind": "fixed", "value": 1.0}}
    asked = Asked(fleet(ramp(horizon=6.0, wear=None, covariates=covariates, shocks=shocks), 3))
    for draws, seen in zip(drawn(asked)["u"], asked.rows("shocks"), strict=True):
        terms = log_chance(seen["size"].to_numpy()[:, None] / np.exp(0.3), np.exp(0.5 * U))
        assert_law(draws, U, stats.norm.logpdf(U) + terms.sum(axis=0))


def test_hidden_shocks_add_up_by_the_law_that_their_effects_give():
    """Readings tell nothing, so the level is a Poisson sum of Gamma(2 e, 0.5) jumps."""
    size = {"dist": "gamma", "shape": 2.0, "scale": 0.5}
    shocks = {"rate": 3.0, "size": size, "effects": {"shape": {"x": 1.0}}, "hidden": True}
    model = ramp(wear=None, covariates={"x": {"kind": "fixed", "value": 1.0}}, shocks=shocks, noise=BLIND)
    asked, counts = Asked(fleet(model, 2)), np.arange(1, 100)[:, None]
    for levels, time in zip(drawn(asked)["level"], asked.questions["time"], strict=True):
        grid = np.linspace(1, 200, 200)
        below = stats.poisson.pmf(counts, 3 * time) * stats.gamma.cdf(grid, 2 * np.e * counts, scale=0.5)
        assert (
            np.abs((levels[:, None] <= grid).mean(axis=0) - below.sum(axis=0) - np.exp(-3 * time)).max()
            < 0.05
        )


def test_the_cost_of_a_repair_tells_the_level_that_it_left():
    """At time 4 the level is 4. The repair leaves a Beta(2, 3) share, and costs 100 times the rest."""
    cost = {"fixed": 0.0, "variable": 100.0, "noise_sd": 15.0}
    repair = {"p_major": 1.0, "major": {"form": "beta", "a": 2.0, "b": 3.0}, "cost": cost}
    asked = Asked(fleet(ramp(noise=BLIND, pm={"interval": 4.0}, repair=repair), 4), time=5.0)
    left = np.linspace(0.001, 0.999, 500)
    for levels, paid in zip(drawn(asked)["level"], asked.history.table("events")["cost"], strict=True):
        assert_law(
            levels,
            1 + 4 * left,
            stats.beta.logpdf(left, 2, 3) + stats.norm.logpdf(paid, 100 * (1 - left), 15),
        )


def test_a_repair_on_alarm_that_was_not_followed_by_a_renewal_left_less_than_the_pm_level():
    """The level gains 8 a step. A uniform repair after the first step had to leave less than 6."""
    repair = {"p_major": 1.0, "cost": {"variable": 0.0}}
    wear = {"process": "wiener", "drift": 8.0, "diffusion": 0.0}
    asked = Asked(fleet(ramp(wear=wear, noise=BLIND, pm={"level": 6.0}, repair=repair), 30), time=2.0)
    events = asked.data.table("events").query("time <= 2").groupby("machine_id")["time"].agg(list)
    repaired = asked.questions["machine_id"].map(events).map(lambda times: times == [1.0]).to_numpy()
    levels = asked.draws(1000)["level"][repaired]
    assert_law(levels.ravel(), np.linspace(8, 14, 200), np.zeros(200))
    assert levels.max() < 14


def test_a_failure_and_its_absence_bound_a_hidden_pace():
    """Wear of u a step fails at 10. So a first failure at step n puts u between 10 / n and 10 / (n − 1)."""
    pace = {"u": HIDDEN | {"value": uniform(0.5, 1.0)}, "log_u": HIDDEN | {"value": "log(u)"}}
    wear = {"process": "wiener", "drift": 1.0, "diffusion": 0.0, "effects": {"drift": {"log_u": 1.0}}}
    asked = Asked(
        fleet(ramp(horizon=19.0, covariates=pace, wear=wear, noise=BLIND, failure={"level": 10.0}), 12)
    )
    found = asked.draws(1000, 4096)["u"]
    assert 0 < len(asked.history.table("events")) < 12
    for paces, time, events in zip(found, asked.questions["time"], asked.rows("events"), strict=True):
        low, high = (
            10 / (events["time"].iloc[0] - np.arange(2)) if len(events) else (0.5, min(10 / time, 1.0))
        )
        assert stats.kstest(paces, stats.uniform(low, high - low).cdf).statistic < 0.15


@pytest.mark.parametrize(
    ("level", "law"),
    [
        (uniform(2, 9), stats.uniform(2, 7)),
        ({"dist": "normal", "mean": 5.0, "sd": 1.0}, stats.norm(5, 1)),
        ({"dist": "lognormal", "mu": 1.5, "sigma": 0.4}, stats.lognorm(0.4, scale=np.exp(1.5))),
        ({"dist": "gamma", "shape": 9.0, "scale": 0.5}, stats.gamma(9, scale=0.5)),
        ({"dist": "triangular", "low": 1.0, "mode": 3.0, "high": 9.0}, stats.triang(0.25, 1, 8)),
        (
            {"dist": "choice", "values": [uniform(2, 4), uniform(4, 8)], "probs": [1 / 3, 2 / 3]},
            stats.uniform(2, 6),
        ),
        ({"dist": "geometric", "p": 0.3}, stats.geom(0.3)),
    ],
    ids=lambda value: value["dist"] if isinstance(value, dict) else "",
)
def test_lasting_tells_of_both_the_level_and_a_random_failure_level(level, law):
    """The level is 3 more than it was at first, and the failure level is above it."""
    asked = Asked(
        fleet(ramp(initial_level=uniform(0, 4), noise=BLIND, failure={"level": level}), 20), time=3.0
    )
    lasted = (asked.truth.born == 0).nonzero()[0]
    asked.questions, asked.seen = asked.questions.iloc[lasted], asked.seen[lasted]
    asked.history = asked.first(1)
    found, levels = drawn(asked), np.linspace(3.005, 6.995, 400)
    assert_law(found["level"][0], levels, law.logsf(levels))
    assert (found["failure_level"] > found["level"]).all()
    limits = np.linspace(3, 12, 37)
    beyond = law.sf(np.maximum(limits[:, None], levels)).sum(axis=1) / law.sf(levels).sum()
    assert np.abs((found["failure_level"] > limits[:, None]).mean(axis=1) - beyond).max() < 0.05


def test_a_covariate_without_noise_gives_the_level_at_the_start_of_the_step():
    model = ramp(initial_level=uniform(0, 4), noise=BLIND, covariates={"health": dynamic("t - sqrt(level)")})
    asked = Asked(fleet(model | {"failure": {"level": 20.0}}, 10))
    np.testing.assert_allclose(asked.draws(5)["level"], np.tile(asked.truth.level[:, None], 5))


def test_a_covariate_that_rounds_the_level_gives_only_its_range():
    model = ramp(initial_level=uniform(0, 4), noise=BLIND, covariates={"mark": dynamic("floor(level)")})
    asked = Asked(fleet(model, 5))
    above = asked.draws(400)["level"] - np.floor(asked.truth.level)[:, None]
    assert_law(above.ravel(), np.linspace(0, 1, 200), np.zeros(200))


def test_nearly_certain_wear_does_not_leave_a_few_paces_unnoticed():
    """A path pins its own pace, so moves cannot help. The readings are a regression through the origin."""
    wear = {"process": "wiener", "drift": 1.0, "diffusion": 1e-4, "effects": {"drift": {"u": 0.3}}}
    asked = Asked(
        fleet(ramp(horizon=40.0, covariates={"u": HIDDEN}, wear=wear, noise={"sd": 0.1}), 4), time=40.0
    )
    for paces, readings in zip(asked.draws(400)["u"], asked.rows("readings"), strict=True):
        time, seen = readings["time"].to_numpy(), readings["observed"].to_numpy()
        slope = stats.norm(time @ seen / (time @ time), 0.1 / np.sqrt(time @ time))
        assert stats.kstest(np.exp(0.3 * paces), slope.cdf).statistic < 1.95 / np.sqrt(30)


def test_a_machine_far_out_in_the_tail_of_the_prior_is_followed():
    """Every test machine has a pace of -4 standard deviations. The record is filtered under the training model."""
    wear = {"process": "wiener", "drift": 1.0, "diffusion": 0.5, "effects": {"drift": {"u": 0.2}}}
    model = ramp(horizon=150.0, covariates={"u": HIDDEN}, wear=wear, noise={"sd": 3.0})
    dataset = with_test(model, test=6, train=1, shift={"covariates": {"u": {"value": -4.0}}})
    asked, time = Asked(dataset, "test", time=150.0), np.arange(1, 151)
    asked.split = Split(dataset, "train")
    precision = np.linalg.inv(0.25 * np.minimum.outer(time, time) + 9 * np.eye(150))
    for paces, readings in zip(asked.draws(1000)["u"], asked.rows("readings"), strict=True):
        miss = readings["observed"].to_numpy() - np.outer(np.exp(0.2 * U), time)
        assert_law(paces, U, stats.norm.logpdf(U) - ((miss @ precision) * miss).sum(axis=1) / 2, 0.2)

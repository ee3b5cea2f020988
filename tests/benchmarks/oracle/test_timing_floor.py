"""The floor of `pm_timing`, against paper cases, reference costs and the engine."""

import numpy as np
import pytest

import generator
from benchmarks.oracle.pm_timing.floor import Floor, why_no_oracle
from benchmarks.oracle.priors import Intractable
from generator.config.schema.run import Limits, Output
from generator.dataset.split import Split
from generator.engines.cbm.fleet import Fleet
from generator.engines.shared.block import Block
from generator.record.controlled import ControlledFleet
from tests.support.checks import assert_mean
from tests.support.fleets import dynamic, fleet, history, uniform

GAMMA = {"process": "gamma", "shape": 2.0, "scale": 0.25}
NORMAL = {"dist": "normal", "mean": 0.0, "sd": 1.0}
COIN = {"dist": "bernoulli", "p": 0.5}


def model_of(**parts):
    """PM costs 100, and a failure 400."""
    base = {"engine": "cbm", "horizon": 25, "dt": 1, "wear": GAMMA, "failure": {"level": 4.0}}
    return Split(fleet(base | parts), "train").model


def preset(name, *overrides):
    small = ["splits.train.machines=1", "splits.test.machines=1", "execution.workers=1"]
    return Split(generator.simulate(name, [*small, *overrides]), "test").model


def block_of(machines):
    return Block(1, "test", 0, 0, machines, 1, Output(), Limits())


def floor_of(model, machines, fineness=1):
    return Floor(Fleet(model, block_of(machines)), fineness)


def simulated(model, machines):
    running = ControlledFleet(model, block_of(machines))
    floor, step = Floor(running._fleet), 0
    while running.advance():
        running.apply(floor.decide(running.rows, step))
        step += 1
    return running.cost, floor.value


def acted_on(value, kind="fixed", **more):
    return {
        "covariates": {"x": {"kind": kind, "value": value, **more}},
        "wear": GAMMA | {"effects": {"scale": {"x": 0.4}}},
    }


def shocks(**size):
    return {"rate": 0.6, "size": size}


def test_two_steps_on_paper():
    """One shock adds 1 and two fail. After one, PM pays: 400 (1 − q) against 100 + 400 (1 − 2q), with q = 1/e."""
    model = model_of(
        horizon=2,
        wear=None,
        shocks={"rate": 1.0, "size": {"dist": "geometric", "p": 1.0}},
        failure={"level": 2},
    )
    q = np.exp(-1)
    last = 400 * (1 - 2 * q)
    assert floor_of(model, 1).value == pytest.approx(last + 100 * q + 400 * (1 - 2 * q))


@pytest.mark.parametrize(("drift", "pms"), [(1.0, 8), (0.7, 4), (1 / 3 + 0.01, 2)])
def test_certain_wear_is_renewed_just_in_time(drift, pms):
    cost, value = simulated(model_of(wear={"process": "wiener", "drift": drift, "diffusion": 0}), 1)
    assert value == pytest.approx(100 * pms, rel=1e-3)
    assert cost == 100 * pms


def test_reference_costs():
    def value(dusty, pace):
        given = {"dusty": {"kind": "fixed", "value": dusty}, "pace": {"kind": "fixed", "value": pace}}
        model = preset("cbm_hidden_pace")
        covariates = model_of(covariates=given).covariates
        return floor_of(model.model_copy(update={"covariates": covariates}), np.size(pace)).value

    assert value(0, 0) == pytest.approx(199.1, abs=0.3)
    pace = np.linspace(-4.5, 4.5, 91)
    values = value([0] * 91 + [1] * 91, np.tile(pace, 2).tolist())
    assert np.average(values, weights=np.tile(np.exp(-(pace**2) / 2), 2)) == pytest.approx(263.8, abs=0.6)


CASES = {
    "fixed": acted_on(NORMAL, hidden=True),
    "per_life": acted_on(NORMAL, "per_life", hidden=True),
    "noisy_life": acted_on(COIN, "per_life", noise_sd=0.5, min=0.0),
    "time_and_horizons": acted_on("sin(t / 3)", "dynamic") | {"horizon": [0.5, 1, 9, 25]},
    "level": acted_on("sqrt(level)", "dynamic"),
    "dear_when_worn": {
        "covariates": {"x": dynamic("level")},
        "failure": {"level": 4.0, "cost": {"effects": {"x": 300.0}}},
    },
    "cheap_failures": {"failure": {"level": 4.0, "cost": {"shape": 2.0, "scale": 20.0}}},
    "horizons": {"horizon": uniform(0.5, 30)},
    "inverse_gaussian": {"wear": {"process": "inverse_gaussian", "drift": 0.5, "dispersion": 0.4}},
    "wiener": {"wear": {"process": "wiener", "drift": 0.3, "diffusion": 0.7}},
    "falling": {"wear": {"process": "wiener", "drift": -0.1, "diffusion": 1.0}},
    "categories": acted_on({"categories": {"a": 0.5, "b": 0.3, "c": 0.2}}, "per_life")
    | {"wear": GAMMA | {"effects": {"scale": {"x": {"b": 0.8, "c": -0.5}}}}},
    "tiny_steps": {"wear": GAMMA | {"shape": 0.1, "scale": 2.0}},
    "exponential": {"wear": None, "shocks": shocks(dist="exponential", scale=0.8)},
    "lognormal": {"shocks": shocks(dist="lognormal", mu=-1.0, sigma=0.8)},
    "geometric": {
        "covariates": {"x": {"kind": "fixed", "value": COIN}},
        "wear": None,
        "shocks": shocks(dist="geometric", p=0.6)
        | {"effects": {k: {"x": 0.4} for k in ("p", "rate", "size")}},
    },
    "restarts": {
        "initial_level": uniform(-1, 3),
        "restart_level": uniform(0, 2),
        "failure": {"level": 4.0, "restart_level": -3.0},
    },
    "costs": {
        "covariates": {"x": {"kind": "per_life", "value": COIN}, "y": dynamic("x + t % 3")},
        "pm": {"cost": {"effects": {"y": 70.0}}},
        "failure": {"level": 4.0, "cost": {"effects": {"x": -250.0}}},
    },
}


@pytest.mark.parametrize("case", CASES)
def test_it_costs_its_value_and_a_finer_grid_agrees(case):
    model = model_of(**CASES[case])
    cost, value = simulated(model, 8000)
    assert_mean(cost - value, 0)
    coarse, fine = (floor_of(model, 40, fineness).value.mean() for fineness in (1, 2))
    assert coarse == pytest.approx(fine, rel=0.005)


def test_empirical_wear_by_zone():
    cost, value = simulated(preset("cbm_empirical", "model.failure.level=9", "model.horizon=60"), 4000)
    assert_mean(cost - value, 0)


def test_it_does_not_foresee_the_next_life():
    """Half the lives fail in each step, and the others never. Only a new life of the second kind helps."""
    wear = {"process": "wiener", "drift": 1e-3, "diffusion": 0, "effects": {"drift": {"x": 10.0}}}
    floor = floor_of(model_of(**acted_on(COIN, "per_life") | {"wear": wear, "horizon": 3}), 1)
    assert floor.value == pytest.approx(400 * (1 / 2 + 1 / 4 + 1 / 8))


@pytest.mark.parametrize(
    ("parts", "reason"),
    [
        ({"failure": {"level": uniform(3, 4)}}, "failure level is random"),
        (acted_on("age / 10", "dynamic"), "age"),
        (acted_on(NORMAL, "dynamic"), "'x' is drawn anew in each step"),
        (acted_on(0) | {"covariates": {"x": history("imperfect_pm", "count")}}, "history"),
        ({"covariates": {"x": dynamic("level")}, "pm": {"cost": {"effects": {"x": 1}}}}, "cost of PM"),
        ({"restart_level": uniform(0, 5)}, "start at or above"),
    ],
)
def test_no_floor_where_the_state_is_larger(parts, reason):
    with pytest.raises(Intractable, match=reason):
        floor_of(model_of(**parts), 2)


def test_it_is_the_oracle_only_if_nothing_is_latent():
    assert why_no_oracle(model_of(**acted_on(NORMAL))) is None
    assert "'x' is hidden" in why_no_oracle(model_of(**acted_on(NORMAL, hidden=True)))
    assert "noise" in why_no_oracle(model_of(noise={"sd": 0.1}))
    assert "flaws" in why_no_oracle(model_of(records={"columns": {"observed": {"missing": 0.1}}}))

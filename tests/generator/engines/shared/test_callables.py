"""Python functions in a config."""

from collections import Counter

import numpy as np
import pytest

import generator
from generator import WearbenchError
from tests.support.fleets import assert_same_tables, config_of, dynamic, fleet, ramp, tbm, uniform, weibull

both_engines = pytest.mark.parametrize("engine", [tbm, ramp], ids=["tbm", "cbm"])


def draw(state):
    return state.rng.random(state.size)


@both_engines
def test_fixed_covariate_reads_earlier_ones(engine):
    covariates = {
        "x": {"kind": "fixed", "value": uniform(0, 1)},
        "y": {"kind": "fixed", "value": lambda state: 2 * state["x"]},
    }
    machines = fleet(engine(covariates=covariates), 10).table("machines")
    np.testing.assert_array_equal(machines["y"], 2 * machines["x"])


@both_engines
def test_dynamic_covariate_sees_each_step_once(engine):
    calls = Counter()  # by stream, since a trial run has its own

    def running_total(state):
        calls[state.rng] += state.size
        return np.nan_to_num(state.previous, nan=10.0) + state.t

    model = engine(horizon=4.0, dt=1.0, pm={"interval": 2.0}, covariates={"z": dynamic(running_total)})
    assert fleet(model, 20).table("covariates")["z"].tolist() == [10, 11, 13, 16] * 20
    assert list(calls.values())[-1] == 4 * 20


def test_dynamic_covariate_sees_the_level():
    model = ramp(horizon=5, failure={"level": 3}, covariates={"z": dynamic(lambda state: state.level)})
    assert fleet(model).table("covariates")["z"].tolist() == [0, 1, 2, 0, 1]


def test_update_after_a_time_based_failure():
    def update(state):
        return (
            state.previous
            + {("minor", "a"): 1, ("minor", "b"): 10, ("catastrophic", None): 100}[state.event, state.subtype]
        )

    model = tbm(
        covariates={"z": {"kind": "after_failure", "value": 0.5, "update": update}},
        minor={"baseline": weibull(1.0, 1.0), "subtypes": {"a": {}, "b": {}}},
        catastrophic={"baseline": weibull(1.0, 3.0)},
        pm={"interval": 1.0},
    )
    events = fleet(model, 30).table("events")
    added = events["subtype"].fillna(events["event"]).map({"a": 1, "b": 10, "catastrophic": 100}).fillna(0)
    np.testing.assert_array_equal(events["z"], 0.5 + added.groupby(events["machine_id"]).cumsum() - added)


def test_update_after_a_condition_based_failure_acts_on_wear():
    model = ramp(
        horizon=7,
        failure={"level": 3.5},
        covariates={"z": {"kind": "after_failure", "update": lambda state: state.previous + 1}},
    )
    events = fleet(model, 1, {"model.wear.effects.drift.z": np.log(2)}).table("events")
    assert events.query("event == 'failure'")[["time", "z"]].to_numpy().tolist() == [[4, 0], [6, 1], [7, 2]]


def test_repair_rule():
    model = ramp(
        horizon=7, pm={"interval": 2}, repair={"rule": lambda state: state.previous + state.level / 4}
    )
    assert fleet(model).table("truth/events")["level_after"].tolist() == [0.5, 1.125, 1.90625, 2.90625]


def test_pm_rule_can_restate_the_built_in_one():
    def half_of_the_gain(state):
        return state.previous + 0.5 * (state.level - state.previous)

    built_in, own = (
        fleet(tbm(catastrophic={"baseline": weibull(2.0, 4.0)}, pm={"interval": 1.0, **pm}), 50)
        for pm in ({"restoration": 0.5}, {"rule": half_of_the_gain})
    )
    assert_same_tables(built_in, own, ["events", "truth/events"])
    assert "pm.restoration" not in own.parameters


@pytest.mark.parametrize("result", [np.nan, [1.0, 2.0], "high", None, -1.0])
def test_a_bad_result_names_the_key(result):
    with pytest.raises(WearbenchError, match=r"model\.pm\.rule"):
        fleet(tbm(pm={"interval": 1.0, "rule": lambda state: result}))


def test_the_seed_decides_what_a_callable_draws():
    model = ramp(covariates={"z": dynamic(draw)})
    assert_same_tables(fleet(model, 5), fleet(model, 5))
    assert not fleet(model, 5).table("covariates").equals(fleet(model, 5, {"seed": 2}).table("covariates"))


def test_the_dataset_says_that_its_config_cannot_rebuild_it(tmp_path):
    dataset = generator.generate(config_of(ramp(covariates={"z": dynamic(draw)})), out=tmp_path / "data")
    assert "cannot rebuild" in (dataset.path / "README.md").read_text(encoding="utf-8")
    with pytest.raises(WearbenchError, match=r"model\.covariates\.z\.value.*cannot rebuild"):
        generator.regenerate(dataset.path, tmp_path / "again")
    with pytest.raises(WearbenchError, match=r"model\.covariates\.z\.value"):
        generator.simulate(dataset.config)

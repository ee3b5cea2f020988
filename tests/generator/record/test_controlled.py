import numpy as np
import pytest

import generator
from generator.config.compose.resolve import resolve
from generator.execution.plan import Plan
from generator.record.controlled import ControlledFleet

SMALL = {"splits.train.machines": 60, "splits.test.machines": 1}
FLAWS = {
    "model.horizon": [60, 90, 150],
    "model.covariates.load": {"kind": "dynamic", "value": {"dist": "normal", "mean": 0.0, "sd": 1.0}},
    "model.records.audited": 0.2,
    "model.records.columns": {
        "observed": {"missing": "0.002 * age", "drift_sd": 0.02, "stuck": {"rate": 0.02, "length": 5}},
        "load": {"noise_sd": 0.5, "outages": {"rate": 0.02, "length": 5}},
        "dusty": {"missing": 0.3},
    },
}


def fleet_of(overrides, **known):
    job = next(iter(Plan(resolve("cbm_hidden_pace", SMALL | overrides))))
    return ControlledFleet(job.model, job.block, **known)


def run(fleet, level):
    steps = []
    while step := fleet.advance():
        fleet.apply(step["observed"] >= level)
        steps.append(step)
    return {name: np.concatenate([step[name] for step in steps]) for name in fleet.names}


def test_restating_the_rule_costs_what_the_dataset_does_less_its_last_pms():
    overrides = {
        "model.horizon": [60, 90, 150],
        "model.pm.cost": {"scale": 0.0, "location": 70.0, "effects": {"pace": 5.0}},
        "model.failure.cost": {"scale": 0.0, "location": 300.0},
    }
    data = generator.simulate("cbm_hidden_pace", SMALL | overrides)
    events = data.table("events", "train").merge(data.table("machines", "train")[["machine_id", "horizon"]])
    counted = (events.event == "failure") | (events.time < events.horizon)
    expected = (events.cost * counted).groupby(events.machine_id).sum()
    restated, own = fleet_of(overrides), fleet_of(overrides)
    run(restated, 9.9)
    own.run_own_rule()
    assert restated.cost == pytest.approx(expected.to_numpy()) and own.cost == pytest.approx(restated.cost)
    assert np.array_equal(own.pms, restated.pms) and np.array_equal(own.failures, restated.failures)


def test_flawed_columns_are_those_of_the_dataset():
    overrides = FLAWS | {"model.pm.level": None, "model.pm.interval": None}
    data, shown = generator.simulate("cbm_hidden_pace", SMALL | overrides), run(fleet_of(overrides), np.inf)
    for table, name, lag in (("readings", "observed", 0), ("covariates", "load", 1)):
        recorded = data.table(table, "train").set_index(["machine_id", "time"])[name]
        np.testing.assert_allclose(
            shown[name], recorded[list(zip(shown["machine_id"], shown["time"] - lag, strict=True))]
        )
        assert np.isnan(shown[name]).any()
    np.testing.assert_equal(
        shown["dusty"], data.table("machines", "train").dusty.to_numpy()[shown["machine_id"] - 1]
    )


def test_a_cost_does_not_betray_a_missing_covariate():
    shown = run(fleet_of(FLAWS | {"model.pm.cost.effects": {"dusty": 10.0, "load": 1.0}}), 9)
    expected = 100 + 10 * np.nan_to_num(shown["dusty"]) + np.nan_to_num(shown["load"])
    assert shown["pm_cost"] == pytest.approx(expected)


def test_known_machines_keep_their_covariates_and_horizons():
    pace, horizon = np.linspace(-3, 3, 60), np.arange(60) + 0.5
    fleet = fleet_of({}, fixed={"dusty": np.ones(60), "pace": pace}, horizon=horizon)
    asked = np.zeros(60)
    while step := fleet.advance():
        asked[fleet.rows] += 1
        assert step["dusty"].all() and np.array_equal(fleet._fleet.covariates.table["pace"][:, 0], pace)
        assert np.array_equal(step["horizon"], horizon[fleet.rows])
    assert np.array_equal(asked, np.maximum(np.arange(60) - 1, 0))


def test_policies_meet_the_same_wear_and_noise():
    never, always = fleet_of({"model.failure.level": 1e6}), fleet_of({"model.failure.level": 1e6})
    removed = np.zeros(60)
    while (kept := never.advance()) and (renewed := always.advance()):
        assert kept["observed"] == pytest.approx(renewed["observed"] + removed)
        removed += always._fleet.level
        always.apply(np.ones(60, dtype=bool))
    assert (always.pms == 149).all()

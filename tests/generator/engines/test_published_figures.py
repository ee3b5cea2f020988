"""Means per machine agree with those measured on the published engines."""

import json

import pytest

import generator
from tests.support.checks import assert_score
from tests.support.fleets import PUBLISHED

FIGURES = json.loads((PUBLISHED / "original_figures.json").read_text(encoding="utf-8"))
NO_STEP_TABLES = {"output.readings": False, "output.levels": False, "output.covariates": False}


def per_machine(preset):
    overrides = {"splits.train.machines": 10_000, "splits.test.machines": 1} | NO_STEP_TABLES
    if preset == "tbm_weibull":
        overrides["model.pm.clock"] = "since_replacement"
    dataset = generator.simulate(preset, overrides)
    machines = (
        dataset.table("machines").set_index("machine_id").rename(columns=lambda c: c.removeprefix("n_"))
    )
    if preset == "tbm_weibull":
        events = dataset.table("events")
        for subtype in dataset.design["subtypes"]:
            machines[subtype] = (events["subtype"] == subtype).groupby(events["machine_id"]).sum()
        machines["failure_cost"] = machines["cost_minor"] + machines["cost_catastrophic"]
    return machines


@pytest.mark.parametrize("preset", ["cbm_gamma", "cbm_shock", "cbm_combined", "tbm_weibull"])
def test_means(preset):
    machines = per_machine(preset)
    for name, (mean, error) in FIGURES[preset]["per_machine"].items():
        assert_score(machines[name].mean() - mean, machines[name].sem() ** 2 + error**2, name)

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


def test_failures_of_the_brake_example():
    """Its script, patched so that it runs, gave 4.03 failures a vehicle over 100 vehicles."""
    sizes = {"splits.train.machines": 500, "splits.test.machines": 1}
    failures = generator.simulate("cbm_costleap_brakes", sizes | NO_STEP_TABLES).table("machines")[
        "n_failure"
    ]
    assert_score(failures.mean() - 4.03, failures.var() * (1 / 500 + 1 / 100))


@pytest.mark.parametrize("preset", ["cbm_gamma", "cbm_shock", "cbm_combined", "tbm_weibull"])
def test_means(preset):
    machines = per_machine(preset)
    for name, (mean, error) in FIGURES[preset]["per_machine"].items():
        assert_score(machines[name].mean() - mean, machines[name].sem() ** 2 + error**2, name)

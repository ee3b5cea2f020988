"""Time-based fleets of every kind, and the exam on how much PM they need."""

import numpy as np

import generator
from benchmarks.data.observed import Observed
from benchmarks.oracle.truth import Truth
from benchmarks.tasks.pm_count import PmCount
from generator.dataset.split import Split
from tests.support.fleets import COIN, config_of, dynamic, history, tbm, uniform, weibull

PM = {"restoration": 0.8, "cost": 30.0}
MINOR = {"baseline": weibull(2.5, 2.0), "cost": 100.0}


def fixed(value, **options):
    return {"kind": "fixed", "value": value, **options}


def normal(sd=1.0):
    return {"dist": "normal", "mean": 0.0, "sd": sd}


def priced(location, **effects):
    return {"shape": 2.0, "scale": 5.0, "location": location, "effects": effects}


def planned(pm=None, minor=None, **parts):
    return tbm(pm=PM | (pm or {}), minor=MINOR | (minor or {}), **parts)


def subtypes(name):
    return {
        "seal": {"intercept": 0.3, "effects": {name: 0.8}, "cost": priced(40.0, **{name: 15.0})},
        "shaft": {"intercept": -0.2, "cost": priced(90.0)},
        "both": {"cost": {"sum_of": ["seal", "shaft"], "frank_theta": 3.0}},
    }


REPLACED = {"baseline": weibull(2.0, 4.0), "cost": priced(200.0)}
EXACT = {
    "subtypes and cost effects": planned(
        {"cost": priced(20.0, wet=8.0)},
        {"cost": 0.0, "effects": {"frail": 1.0}, "subtypes": subtypes("wet")},
        covariates={"wet": COIN, "frail": fixed(normal(0.5), hidden=True)},
    ),
    "linear, memory all": planned(
        {"memory": "all", "restoration": uniform(0.3, 0.9)},
        {"baseline": {"form": "linear", "intercept": 0.2, "slope": 0.6}},
        horizon=uniform(3, 6),
    ),
    "log-linear": planned(minor={"baseline": {"form": "log_linear", "intercept": -1.5, "slope": 0.7}}),
}
SIMULATED = {
    "replacements, history and lives": planned(
        {"interval": 1.0, "clock": "since_replacement", "cost": priced(20.0, had_both=20.0)},
        {"cost": 0.0, "effects": {"had_both": 0.4, "batch": 1.0}, "subtypes": subtypes("had_both")},
        catastrophic=REPLACED | {"effects": {"pms": -0.1}},
        covariates={
            "had_both": history("minor", "any", subtype="both"),
            "pms": history("pm", "count"),
            "batch": {"kind": "per_life", "value": normal(0.4), "hidden": True},
        },
    ),
    "partial repair": planned(
        {"interval": 1.0, "clock": "since_failure", "restoration": uniform(0.5, 1.0)},
        {"restoration": uniform(0.0, 0.5), "effects": {"load": 0.5}},
        covariates={"load": fixed(normal())},
    ),
    "weather in the costs": planned(
        minor={"effects": {"cold": 0.8}, "cost": priced(60.0, cold=50.0)},
        dt=0.5,
        covariates={"site": COIN, "cold": dynamic("site * sin(t)", noise_sd=0.3)},
    ),
    "callables": planned(
        {"rule": lambda state: state.level * state.rng.random(state.size) / (1 + state["wet"])},
        {"effects": {"scar": 0.5}},
        covariates={
            "wet": COIN,
            "scar": {
                "kind": "after_failure",
                "value": [0.0, -2.0],
                "update": lambda state: state.previous / 2,
            },
        },
    ),
}


def fleet_of(model, machines, counts=None, seed=1, train=8):
    """The test split has the same machines under any `counts`."""
    plan = {} if counts is None else {"pm": {"count": counts, "interval": None, "clock": "calendar"}}
    splits = {"train": {"machines": train}, "test": {"machines": machines, "model": plan}}
    return generator.simulate(config_of(model, seed=seed) | {"splits": splits})


def exam_of(dataset):
    split = Split(dataset, "test")
    (piece,) = Observed(split.design, split.readers, truth=True).pieces()
    return PmCount().exam(piece, Truth(split), np.random.default_rng(0))

"""Generate, fit, generate again: the parameters come back."""

import numpy as np
import pandas as pd
import pytest

import benchmarks
import generator
from tests.benchmarks.estimators.scoring import under
from tests.support.checks import assert_score
from tests.support.fleets import COIN, fleet, ramp, tbm, weibull

WEAR = {
    "gamma": {"shape": 2.0, "scale": 0.5, "effects": {"scale": {"x": 0.3}}},
    "inverse_gaussian": {"drift": 1.0, "dispersion": 1.5, "effects": {"drift": {"x": 0.3}}},
    "wiener": {"drift": 1.0, "diffusion": 0.6, "effects": {"drift": {"x": 0.3}}},
}


def assert_recovered(result, estimator, truth, fits=1):
    """A fit to a look-alike carries the errors of both fits."""
    found = result.estimates.set_index(["estimator", "parameter"]).loc[estimator]
    for name, value in truth.items():
        assert_score(found["estimate"][name] - value, fits * found["se"][name] ** 2, name)


def test_a_maintenance_log(tmp_path):
    subtypes = {
        "bearing": {"intercept": 0.4, "effects": {"x": -0.6}, "cost": {"shape": 4.0, "scale": 25.0}},
        "seal": {"cost": {"shape": 2.0, "scale": 10.0}},
    }
    model = tbm(
        covariates={"x": COIN},
        minor={"baseline": weibull(2.5, 1.5), "effects": {"x": 0.5}, "subtypes": subtypes},
        catastrophic={"baseline": weibull(3.0, 3.0), "effects": {"x": -0.4}, "cost": 900.0},
        pm={"interval": 1.0, "restoration": 0.6, "clock": "calendar", "cost": 30.0},
    )
    data = fleet(model, 400)
    minor = under("minor", {"baseline.shape": 2.5, "baseline.scale": 1.5, "effects.x": 0.5})
    catastrophic = under("catastrophic", {"baseline.shape": 3.0, "baseline.scale": 3.0, "effects.x": -0.4})
    for fits in (1, 2):
        data.table("events").to_csv(tmp_path / "log.csv", index=False)
        result = benchmarks.fit(tmp_path / "log.csv")
        preset = result.config["model"]
        assert_recovered(result, "weibull (memory last)", minor | {"pm.restoration": 0.6}, fits)
        assert_recovered(
            result, "weibull", catastrophic, fits
        )  # PM leaves this risk alone, so it has no memory
        shares = {"minor.subtypes.bearing.intercept": 0.4, "minor.subtypes.bearing.effects.x": -0.6}
        assert_recovered(result, "multinomial", shares, fits)
        costs = {"minor.subtypes.bearing.cost.mean": 100, "minor.subtypes.seal.cost.mean": 20}
        assert_recovered(result, "cost", costs, fits)
        assert (preset["pm"]["cost"], preset["catastrophic"]["cost"]) == (30, 900)
        assert (preset["pm"]["clock"], set(preset["pm"]["interval"])) == ("calendar", {1.0})
        assert preset["minor"]["baseline"]["form"] == "weibull"
        data = generator.simulate(result.config)


def logbook(data):
    """The readings with their events, and a row for the level at the start of each life."""
    events = data.table("events").query("event != 'end'")[["machine_id", "time", "event"]]
    readings = data.table("readings").merge(events, how="left")
    machines = data.table("machines")
    starts = pd.concat([machines[["machine_id"]].assign(time=0.0), events.drop(columns="event")])
    rng = np.random.default_rng(0)
    starts["observed"] = rng.normal(0, data.parameters["noise.sd"], len(starts))
    rows = pd.concat([readings, starts]).sort_values(["machine_id", "time"], kind="stable")
    return rows.merge(machines[["machine_id", "x"]])


@pytest.mark.parametrize(
    ("process", "noise", "pm"),
    [
        ("gamma", 0.0, True),
        ("gamma", 0.4, False),
        ("inverse_gaussian", 0.0, False),
        ("inverse_gaussian", 0.4, True),
        ("wiener", 0.0, True),
        ("wiener", 0.4, False),
    ],
)
def test_condition_readings(process, noise, pm):
    model = ramp(
        horizon=100.0,
        covariates={"x": COIN},
        wear={"process": process, **WEAR[process]},
        noise={"sd": noise} if noise else None,
        failure={"level": 20.0},
        pm={"level": 17.0, "interval": 999.0} if pm else {},
    )
    data = fleet(model, 80)
    truth = {name: value for name, value in data.parameters.items() if name.startswith("wear.")}
    estimator = "gamma (effects on scale)" if process == "gamma" else process
    if noise:
        (effect,) = [name for name in truth if name.endswith(".x")]
        estimator, truth = (
            f"{process} (noisy readings)",
            {"wear.mean_rate": 1.0, "noise.sd": noise, effect: 0.3},
        )
    for fits in (1, 2):
        result = benchmarks.fit(logbook(data))
        preset = result.config["model"]
        assert preset["wear"]["process"] == process
        assert_recovered(result, estimator, truth, fits)
        assert ("level" in preset.get("pm", {})) == pm
        if fits == 1:
            original, data = data, generator.simulate(result.config, {"splits.train.machines": 80})
    for count in ("n_failure", "n_perfect_pm"):  # each fleet has its own scatter, and the fit has as much
        old, new = (found.table("machines")[count] for found in (original, data))
        assert_score(old.mean() - new.mean(), 3 * old.var() / len(old) + 1e-12, count)

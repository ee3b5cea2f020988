"""The flaws of columns: each stated distribution, from the stored tables."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import generator
from generator.config.schema.records import ColumnFlaws
from generator.config.schema.run import Limits, Output
from generator.engines.shared.block import Block
from generator.record.flaws.sensor import Sensor
from generator.support.errors import WearbenchError

NORMAL = {"dist": "normal", "mean": 0.0, "sd": 1.0}
COVARIATES = {
    "x": {"kind": "fixed", "value": NORMAL},
    "make": {"kind": "fixed", "value": {"categories": {"ash": 0.5, "birch": 0.5}}},
    "batch": {"kind": "per_life", "value": NORMAL},
    "secret": {"kind": "dynamic", "value": NORMAL, "hidden": True},
    "load": {"kind": "dynamic", "value": NORMAL},
    "volts": {"kind": "dynamic", "value": 28.0},
}
MODELS = {
    "cbm": {
        "wear": {"process": "gamma", "shape": 2.0, "scale": 0.5},
        "noise": {"form": "additive", "sd": 0.3},
        "failure": {"level": 8.0},
        "pm": {"level": 7.0},
    },
    "tbm": {
        "minor": {"baseline": {"form": "weibull", "shape": 1.5, "scale": 4.0}},
        "catastrophic": {"baseline": {"form": "weibull", "shape": 2.0, "scale": 9.0}},
        "pm": {"interval": 2.5},
    },
}
EVERY_FLAW = {
    "missing": 0.1,
    "noise_sd": 0.5,
    "outages": {"rate": 0.1, "length": 1.0},
    "stuck": {"rate": 0.1, "length": 2.0},
    "spikes": {"share": 0.1, "sd": 3.0},
    "drift_sd": 0.1,
}


def fleet(columns, engine="cbm", machines=1000, output=None, **records):
    model = {"engine": engine, "horizon": 20.0, "dt": 0.5, "covariates": COVARIATES, **MODELS[engine]}
    model["records"] = {"columns": columns, **records}
    config = {"name": "flawed", "seed": 5, "splits": {"train": {"machines": machines}}, "model": model}
    return generator.simulate(config | {"output": output or {}, "execution": {"workers": 1}})


def paths(dataset, name):
    """Recorded and true values of a condition-based fleet, as (machines, steps)."""
    table = "readings" if name == "observed" else "covariates"
    return (one.table(table)[name].to_numpy().reshape(-1, 40) for one in (dataset, dataset.complete()))


def assert_share(hits, expected):
    assert stats.binomtest(int(np.sum(hits)), np.size(hits), expected).pvalue > 1e-3


def assert_normal(values, sd):
    assert stats.kstest(np.ravel(values) / sd, "norm").pvalue > 1e-3


@pytest.mark.parametrize("name", ["observed", "volts"])
def test_noise_and_missing_values_are_independent_by_step(name):
    recorded, true = paths(fleet({name: {"noise_sd": 0.7, "missing": 0.2}}), name)
    null, error = np.isnan(recorded), recorded - true
    assert_share(null, 0.2)
    assert_share(null[:, ::2] & null[:, 1::2], 0.04)
    assert_normal(error[~null], 0.7)
    change = error[:, ::2] - error[:, 1::2]
    assert_normal(change[~np.isnan(change)], 0.7 * 2**0.5)


def test_a_fixed_covariate_is_measured_once_for_a_machine():
    dataset = fleet({"x": {"noise_sd": 0.75}, "make": {"missing": "0.1 + 0.5 * (x > 0)"}}, "tbm")
    machines, true = dataset.table("machines"), dataset.complete().table("machines")
    assert_normal(machines["x"] - true["x"], 0.75)
    for side, share in ((true["x"] > 0, 0.6), (true["x"] <= 0, 0.1)):
        assert_share(machines["make"].isna()[side], share)
    assert machines["make"].dropna().tolist() == true["make"][machines["make"].notna()].tolist()


def test_a_covariate_of_a_life_is_measured_once_for_that_life():
    dataset = fleet({"batch": {"noise_sd": 2.0}}, "tbm", 300)
    recorded, true = (one.table("events")["batch"] for one in (dataset, dataset.complete()))
    lives = (recorded - true).groupby(true)
    assert (lives.nunique() == 1).all() and lives.ngroups > 600
    assert_normal(lives.first(), 2.0)


def test_a_formula_reads_the_true_values_of_its_row():
    flaws = {
        "observed": {"missing": "t % 2 != 0 or secret > 1"},
        "load": {"missing": "load > 0.5 or age == 0", "noise_sd": 1.0},
    }
    dataset = fleet(flaws, machines=50)
    readings, covariates = dataset.table("readings"), dataset.complete().table("covariates", truth=True)
    expected = (readings["time"] % 2 != 0) | (covariates["secret"] > 1)
    assert readings["observed"].isna().equals(expected)
    new_life = covariates["batch"].diff() != 0
    assert dataset.table("covariates")["load"].isna().equals((covariates["load"] > 0.5) | new_life)


@pytest.mark.parametrize("flaw", ["outages", "stuck"])
@pytest.mark.parametrize("length", [0.3, 3.0])
def test_spells_cover_what_an_infinite_server_queue_does(flaw, length):
    """The number running at t is Poisson, with the mean m(t) = rate · length · (1 − exp(−t / length))."""
    rate = 0.6 / length
    recorded, true = paths(
        fleet({"observed": {flaw: {"rate": rate, "length": length}}}, machines=3000), "observed"
    )
    inside, mean = recorded != true, lambda t: rate * length * -np.expm1(-t / length)
    for step in (1, 5, 39):
        assert_share(inside[:, step], -np.expm1(-mean(0.5 * (step + 1))))
    for lag in (1, 4):
        assert_share(~inside[:, 29] & ~inside[:, 29 + lag], np.exp(-mean(15.0) - mean(0.5 * lag)))
    before = np.roll(recorded, 1, axis=1) if flaw == "stuck" else np.full(true.shape, np.nan)
    np.testing.assert_array_equal(recorded[inside], before[inside])


def test_spikes_are_normal_outliers():
    recorded, true = paths(fleet({"load": {"spikes": {"share": 0.05, "sd": 3.0}}}), "load")
    assert_share(recorded != true, 0.05)
    assert_normal((recorded - true)[recorded != true], 3.0)


@pytest.mark.parametrize("name", ["observed", "volts"])
def test_drift_has_one_normal_slope_for_each_life(name):
    dataset = fleet({name: {"drift_sd": 0.2}})
    recorded, true = paths(dataset, name)
    life = dataset.table("covariates")["batch"]
    age = 0.5 * (life.groupby(life).cumcount() + (name == "observed"))
    error = (recorded - true).ravel()
    assert not error[age == 0].any()
    slopes = (error / age)[age > 0].groupby(life)
    assert (slopes.max() - slopes.min()).max() < 1e-9
    assert slopes.first().round(9).is_unique
    assert_normal(slopes.first(), 0.2)


@pytest.mark.parametrize("engine", ["cbm", "tbm"])
def test_every_table_shows_the_same_value_and_audited_machines_the_true_one(engine):
    once = {"missing": 0.2, "noise_sd": 0.5}
    flaws = {"x": once, "batch": once, "load": EVERY_FLAW} | (
        {"observed": EVERY_FLAW} if engine == "cbm" else {}
    )
    dataset = fleet(flaws, engine, 200, audited=0.3)
    events, true = dataset.table("events"), dataset.complete().table("events")
    audited = (
        events["machine_id"].map(dataset.table("machines").set_index("machine_id")["audited"]).astype(bool)
    )
    for name in flaws:
        if name == "x":
            expected = events["machine_id"].map(dataset.table("machines").set_index("machine_id")["x"])
        else:
            at = events[["machine_id", "time"]].reset_index().sort_values("time")
            table = dataset.table("readings" if name == "observed" else "covariates").sort_values("time")
            found = pd.merge_asof(
                at, table, on="time", by="machine_id", allow_exact_matches=name == "observed"
            )
            expected = found.set_index("index")[name].sort_index().where(true[name].notna())
        np.testing.assert_array_equal(events[name], expected)
        np.testing.assert_array_equal(events[name][audited], true[name][audited])
        assert (events[name] != true[name])[~audited].all()


def test_an_event_within_a_step_is_no_new_measurement():
    rows = fleet({"load": EVERY_FLAW}, "tbm", 100).table("covariates")
    steps = rows.groupby([rows["machine_id"], rows["time"] // 0.5])["load"]
    assert steps.size().max() > 1 and (steps.nunique(dropna=False) == 1).all()


def test_flaws_of_size_0_change_nothing_and_each_flaw_keeps_its_draws():
    spells = {"rate": 0.0, "length": 1.0}
    zero = dict.fromkeys(EVERY_FLAW, 0.0) | {
        "outages": spells,
        "stuck": spells,
        "spikes": {"share": 0.0, "sd": 1.0},
    }
    np.testing.assert_array_equal(*paths(fleet({"load": zero}, machines=30), "load"))
    errors = {
        flaw: np.subtract(*paths(fleet({"load": {flaw: size}}, machines=30), "load"))
        for flaw, size in EVERY_FLAW.items()
        if flaw != "stuck"
    }
    together = fleet({"load": {flaw: EVERY_FLAW[flaw] for flaw in errors}, "volts": EVERY_FLAW}, machines=30)
    np.testing.assert_allclose(np.subtract(*paths(together, "load")), sum(errors.values()), atol=1e-12)


def test_a_sensor_records_the_same_step_by_step():
    block = Block(1, "train", 0, 0, 20, 1, Output(), Limits())
    true, time = np.random.default_rng(0).normal(size=(50, 20)), np.arange(1.0, 51)[:, None] + np.zeros(20)
    born = (time - 1) // 7 * 7
    whole, stepping = (Sensor("load", ColumnFlaws(**EVERY_FLAW), block, np.zeros(20, bool)) for _ in range(2))
    steps = [stepping.read(true[[k]], time[[k]], born[[k]], lambda _, p: p) for k in range(50)]
    np.testing.assert_array_equal(np.vstack(steps), whole.read(true, time, born, lambda _, p: p))


def test_thinned_tables_show_the_same_values():
    flaws = {"observed": EVERY_FLAW, "load": EVERY_FLAW | {"missing": "secret > 1"}}
    outputs = ({}, {"every": 4}, {"readings": False, "covariates": False})
    whole, thin, bare = (fleet(flaws, machines=20, output=output) for output in outputs)
    for other in (thin, bare):
        pd.testing.assert_frame_equal(other.table("events"), whole.table("events"))
    for name in ("readings", "covariates"):
        kept = thin.table(name)
        pd.testing.assert_frame_equal(kept, kept[["machine_id", "time"]].merge(whole.table(name)))


@pytest.mark.parametrize(
    ("flaws", "message"),
    [
        ({"missing": "load"}, r"columns\.load\.missing.*0 to 1"),
        ({"missing": "sqrt(-1 - t)"}, r"columns\.load\.missing.*nan"),
        ({"noise_sd": 1e308}, "overflow|noise_sd"),
    ],
)
def test_what_cannot_be_recorded_is_refused(flaws, message):
    with pytest.raises(WearbenchError, match=message):
        fleet({"load": flaws}, machines=10)

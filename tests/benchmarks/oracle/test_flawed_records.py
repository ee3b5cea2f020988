"""The oracles on flawed records: exact and calibrated with missing values, and otherwise empty."""

import numpy as np
import pytest
from scipy import stats

import generator
from benchmarks.data.observed import Observed
from benchmarks.oracle.flaws import task_obstacle
from benchmarks.oracle.priors import Intractable
from benchmarks.oracle.tbm import posterior as tbm
from benchmarks.oracle.truth import Truth
from benchmarks.tasks.base import Unknown
from benchmarks.tasks.registry import tasks
from generator.dataset.split import Split
from tests.benchmarks.oracle.cbm_fleets import Asked, pit

NORMAL = {"dist": "normal", "mean": 0.0, "sd": 1.0}


def fleet(model, machines):
    config = {"name": "gaps", "seed": 3, "splits": {"train": {"machines": machines}}, "model": model}
    return generator.simulate(config | {"execution": {"workers": 1}})


def wiener(noise, columns, **more):
    return {
        "engine": "cbm",
        "horizon": 16.0,
        "dt": 1.0,
        "wear": {"process": "wiener", "drift": 0.5, "diffusion": 0.6},
        "noise": {"form": "additive", "sd": noise},
        "failure": {"level": 6.0},
        "pm": {"level": 4.0, "interval": 100.0},
        "records": {"columns": columns},
        **more,
    }


@pytest.mark.parametrize("noise", [0.0, 0.5])
def test_a_missing_reading_without_pm_was_below_the_pm_level(noise):
    """Against a filter on a grid. Left out, that knowledge would move the means by far more than is allowed."""
    sensor = {"heat": {"kind": "dynamic", "value": "level", "noise_sd": 2.0}}
    columns = {"observed": {"missing": 0.8}, "heat": {"outages": {"rate": 0.3, "length": 3.0}}}
    asked = Asked(fleet(wiener(noise, columns, covariates=sensor), 60), time=8.0)
    grid = np.arange(-5.995, 6, 0.01)
    kernel = stats.norm.pdf(grid[:, None] - grid, 0.5, 0.6)
    below = stats.norm.cdf(4.0, grid, noise) if noise else grid < 4.0

    def mean(readings, heat, missing):
        weights = stats.norm.pdf(grid, 0.0, 0.01)
        for reading, sensed in zip(readings, heat, strict=True):
            weights = kernel @ (weights * (1.0 if np.isnan(sensed) else stats.norm.pdf(sensed, grid, 2.0)))
            weights *= missing if np.isnan(reading) else stats.norm.pdf(reading, grid, noise or 0.01)
        return np.average(grid, weights=weights)

    happened = asked.data.table("events").query("time <= 8")["machine_id"]
    quiet = np.flatnonzero(~asked.questions["machine_id"].isin(happened))
    asked.questions, asked.seen = asked.questions.iloc[quiet].reset_index(drop=True), asked.seen[quiet]
    asked.history = asked.first(None)
    records = [*zip(asked.rows("readings"), asked.rows("covariates"), strict=True)]
    exact, naive = (
        np.array([mean(readings["observed"], paths["heat"], missing) for readings, paths in records])
        for missing in (below, 1.0)
    )
    miss = asked.draws(2000, 8192)["level"].mean(axis=1) - exact
    assert (
        len(miss) > 15 and np.abs(miss).max() < 0.1
    )  # five errors of a mean of 2,000 draws, whose sd is below 1
    assert np.abs(naive - exact).max() > 0.3


GAPS = {"observed": {"missing": 0.8}}
PACE = {"pace": {"kind": "fixed", "value": NORMAL, "hidden": True}}
CALIBRATED = {
    "repairs on alarm": wiener(0.5, GAPS, pm={"level": 4.0}),
    "exact readings and repairs": wiener(0.0, GAPS, pm={"level": 4.0, "interval": 5.0}),
    "a random failure level": wiener(
        0.0, GAPS, failure={"level": {"dist": "uniform", "low": 3.0, "high": 6.0}}
    ),
    "a gauge with gaps": wiener(
        1.0, {"gauge": {"missing": 0.6}}, covariates={"gauge": {"kind": "dynamic", "value": "2 * level"}}
    ),
    "no readings, and a hidden pace": wiener(
        0.5,
        {"observed": {"missing": 1.0}},
        covariates=PACE,
        wear={"process": "gamma", "shape": 2.0, "scale": 0.3, "effects": {"scale": {"pace": 0.4}}},
    ),
}


@pytest.mark.parametrize("model", CALIBRATED.values(), ids=CALIBRATED)
def test_the_filter_stays_calibrated(model):
    asked = Asked(fleet(model, 300))
    levels = asked.draws(200)["level"]
    assert stats.kstest(pit(levels, asked.truth.level, asked.rng), "uniform").pvalue > 1e-3


def test_a_missing_sensor_leaves_a_frailty_at_its_prior():
    """Given `sensor` = frailty + N(0, 1), the frailty is N(sensor / 2, 1 / 2). Failures are too rare to tell."""
    model = {
        "engine": "tbm",
        "horizon": 1.0,
        "covariates": PACE | {"sensor": {"kind": "fixed", "value": "pace", "noise_sd": 1.0}},
        "minor": {"baseline": {"form": "weibull", "shape": 1.0, "scale": 1e9}, "effects": {"pace": 0.5}},
        "records": {"columns": {"sensor": {"missing": 0.5}}},
    }
    asked = Asked(fleet(model, 20))
    (states,) = tbm.posterior(asked.split, asked.history, 1000, asked.rng)
    pace, sensor = states.covariates["pace"].reshape(20, -1), asked.history.table("machines")["sensor"]
    assert 0 < sensor.isna().sum() < 20
    np.testing.assert_allclose(pace.mean(axis=1), sensor.fillna(0) / 2, atol=0.03)
    np.testing.assert_allclose(pace.var(axis=1), np.where(sensor.isna(), 1.0, 0.5), atol=0.05)


def split_of(preset, records):
    sizes = {"splits.train.machines": 2, "splits.test.machines": 2, "execution.workers": 1}
    return Split(generator.simulate(preset, sizes | {"model.records": records}), "train")


@pytest.mark.parametrize(
    ("column", "flaw", "size", "allowed"),
    [
        ("observed", "missing", "t % 5 != 0", True),
        ("vibration", "missing", "0.5 * throttle", True),
        ("vibration", "missing", "vibration > 3", False),
        ("humidity", "missing", "pace > 0", False),
        ("humidity", "noise_sd", 1.0, True),
        ("throttle", "missing", 0.1, False),
        ("altitude", "missing", 0.1, False),
        ("observed", "noise_sd", 0.1, False),
        ("observed", "noise_sd", 0.0, True),
        ("vibration", "stuck", {"rate": 0.1, "length": 1.0}, False),
    ],
)
def test_the_filter_refuses_what_it_cannot_allow_for(column, flaw, size, allowed):
    split = split_of("cbm_turbine", {"columns": {column: {flaw: size}}})
    if allowed:
        assert not task_obstacle(split, "remaining_life")
    else:
        with pytest.raises(Intractable, match=f"records.columns.{column}.{flaw}"):
            Asked(split.dataset).draws(1)


TASKS = ("remaining_life", "subtype", "cost", "pm_count")


@pytest.mark.parametrize(
    ("records", "empty"),
    [
        ({"events": {"pm": {"lost": 0.3}}}, {"remaining_life"}),
        ({"start": 0.5}, {"remaining_life"}),
        ({"subtypes": {"a": {"b": 0.3}}}, {"cost"}),
        ({"columns": {"kind": {"noise_sd": 1.0}}}, {"remaining_life", "subtype", "pm_count"}),
        ({"columns": {"idle": {"missing": 0.5}}}, set()),
        ({"until": "first_failure"}, set()),
        ({"events": {"pm": {"lost": 0.3}}, "audited": 1.0}, set()),
    ],
)
def test_an_oracle_is_empty_with_the_reason_or_is_that_of_the_complete_record(records, empty):
    model = {
        "engine": "tbm",
        "horizon": 3.0,
        "covariates": {name: {"kind": "fixed", "value": NORMAL} for name in ("kind", "idle")},
        "minor": {
            "baseline": {"form": "weibull", "shape": 2.0, "scale": 1.0},
            "subtypes": {"a": {"effects": {"kind": 1.0}}, "b": {}},
        },
        "pm": {"interval": 1.0},
        "records": records,
    }
    split = Split(fleet(model, 40), "train")
    data, complete = (Observed._of(one.record, True) for one in (split, split.complete))
    for name in TASKS:
        exam, _ = tasks()[name].flawed_exams(data, complete, Truth(split), split.stream(0, name))
        whole = tasks()[name].exam(complete, Truth(split.complete), split.stream(0, name))
        rows = whole.history.questions["machine_id"].isin(exam.history.questions["machine_id"])
        assert rows.any()
        np.testing.assert_array_equal(exam.floor, whole.floor[rows])
        assert isinstance(exam.oracle, Unknown) == (name in empty)
        if name in empty:
            assert f"records.{split.design.records.names[0]}" in exam.oracle.reason
        elif rows.all() or name != "remaining_life":  # other questions get other runs
            np.testing.assert_array_equal(exam.oracle, whole.oracle[rows])

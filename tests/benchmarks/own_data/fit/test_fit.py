"""What `fit` makes of a spreadsheet's other columns, and what it writes."""

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats

import benchmarks
import generator
from benchmarks.own_data.fit.log.mcf import mean_cumulative
from generator.support.errors import WearbenchError, WearbenchWarning
from tests.generator.measured.samples import one_machine, worn_paths
from tests.support.fleets import COIN, assert_same_tables, fleet, tbm, weibull


@pytest.fixture(scope="module")
def log():
    model = tbm(covariates={"x": COIN}, minor={"baseline": weibull(2.0, 2.0), "effects": {"x": 0.8}})
    return fleet(model, 60).table("events")[["machine_id", "time", "event", "x"]]


@pytest.mark.parametrize(
    ("change", "note"),
    [
        (lambda log: log.assign(x=log["x"] + 2015), "counts from 2015"),
        (lambda log: log.assign(twice=2 * log["x"]), "follow from earlier covariates: twice"),
        (
            lambda log: log.assign(order=log.index, name="P" + log["machine_id"].astype(str)),
            "a machine: order",
        ),
    ],
    ids=["a year", "a copy", "bookkeeping"],
)
def test_awkward_columns_leave_the_look_alike_as_it_is(log, change, note):
    result = benchmarks.fit(change(log))
    assert result.config == benchmarks.fit(log).config
    assert note in " ".join(result.notes)


def test_a_column_of_words_becomes_an_indicator(log):
    words = log.assign(x=np.where(log["x"] == log["x"][0], "North", "South side"))
    (effect,) = benchmarks.fit(log).config["model"]["minor"]["effects"].values()
    assert benchmarks.fit(words).config["model"]["minor"]["effects"] == {
        "x_South_side": abs(effect) * (1 - 2 * log["x"][0])
    }


def test_the_written_preset_is_the_returned_config_and_an_edited_one_is_kept(log, tmp_path):
    result = benchmarks.fit(log, out=tmp_path, name="mine")
    assert_same_tables(generator.simulate("mine", config_dir=tmp_path), generator.simulate(result.config))
    (tmp_path / "preset/mine.yaml").write_text("edited")
    with pytest.warns(WearbenchWarning, match="is kept"):
        benchmarks.fit(log, out=tmp_path, name="mine")
    assert (tmp_path / "preset/mine.yaml.1.bak").read_text() == "edited"


def test_the_mean_cumulative_function_agrees_with_its_definition():
    rng = np.random.default_rng(0)
    ends = rng.integers(3, 12, 25).astype(float)
    machine = rng.integers(25, size=80)
    time = np.ceil(rng.random(80) * ends[machine])
    curve = mean_cumulative(machine, time, ends)
    counts = np.array([np.bincount(machine[time == t], minlength=25) for t in curve["time"]])
    watched = ends >= curve[["time"]].to_numpy()
    at_risk = watched.sum(axis=1, keepdims=True)
    jumps = counts.sum(axis=1, keepdims=True) / at_risk
    scores = np.cumsum(watched * (counts - jumps) / at_risk, axis=0)
    assert curve["mcf"].to_numpy() == pytest.approx(jumps.cumsum())
    assert curve["se"].to_numpy() == pytest.approx(np.linalg.norm(scores, axis=1))


@pytest.mark.parametrize(
    ("process", "law"),
    [
        ("gamma", lambda a, b: stats.gamma(a, scale=b)),
        ("inverse_gaussian", lambda a, b: stats.invgauss(a / b, scale=b)),
        ("wiener", stats.norm),
    ],
)
def test_capped_and_unmoved_readings_are_fitted_as_censored(process, law):
    paths = [np.minimum(path, 6).round(1) for path in worn_paths(40, failure=(6, 6))]
    paths = [path[: np.argmax(path == 6) + 1] for path in paths]
    steps, capped = (
        np.concatenate(parts) for parts in zip(*((np.diff(p), p[1:] == 6) for p in paths), strict=True)
    )
    still = steps == 0
    assert still.any()

    def loss(logs):
        fitted = law(*np.exp(logs))
        exact = fitted.logpdf(steps[~capped & ~still]).sum()
        unmoved = fitted.logpdf(0) + np.log(0.1) if process == "wiener" else fitted.logcdf(0.05)
        return -(exact + fitted.logsf(steps[capped]).sum() + still.sum() * unmoved)

    best = optimize.minimize(loss, [0.0, 0.0], method="Nelder-Mead", options={"xatol": 1e-6})
    result = benchmarks.fit(one_machine(paths))
    found = result.estimates.query("estimator == @process")["estimate"][:2]
    assert found.tolist() == pytest.approx(np.exp(best.x), rel=1e-4)
    assert result.models.set_index("model")["log_likelihood"][process] == pytest.approx(-best.fun)


def test_pm_at_a_fixed_age_comes_back_as_an_interval():
    paths = worn_paths()
    events = ["pm" if len(path) > 19 else "failure" for path in paths]
    result = benchmarks.fit(one_machine([path[:19] for path in paths], events))
    assert result.config["model"]["pm"] == {"interval": 18}


@pytest.mark.parametrize(
    ("columns", "message"),
    [
        ({"time": [1, 2], "event": ["failure", "end"]}, "fewer than two failures"),
        ({"time": [1, 2], "a": [1, 2], "b": [1, 2]}, "neither an event column nor a condition column"),
        ({"time": range(9), "wear": range(9)}, "do not vary"),
    ],
)
def test_a_file_with_nothing_to_fit_is_refused(columns, message):
    with pytest.raises(WearbenchError, match=message):
        benchmarks.fit(pd.DataFrame(columns))

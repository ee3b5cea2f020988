"""Horizons and PM settings that are formulas of fixed covariates."""

import json

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import generator
from generator.config.check import check
from generator.dataset.blind import leaks
from generator.dataset.split import Split
from generator.support.errors import WearbenchError
from tests.support.fleets import SMALL, assert_same_tables, config_of, dynamic, fleet, ramp, tbm, uniform

X = {"x": {"kind": "fixed", "value": [1.0, 2.0, 3.0]}}
HIDDEN = {"u": {"kind": "fixed", "value": uniform(1, 2), "noise_sd": 0.1, "hidden": True}}


def test_the_preset_gives_each_machine_the_count_of_its_formula():
    dataset = generator.simulate("tbm_confounded", SMALL)
    machines, whim = dataset.table("machines"), dataset.table("truth/machines")["whim"]
    wanted = np.floor(5 + 1.8 * machines["load"] - 1.1 * machines["care"] + 2.1 * whim).clip(0, 20)
    assert machines["n_pm"].tolist() == wanted.tolist()
    assert wanted.nunique() > 5


@pytest.mark.parametrize(
    ("model", "formulas", "lists"),
    [
        (tbm, {"pm.count": "x - 1", "horizon": "2 * x"}, {"pm.count": [0, 1, 2], "horizon": [2, 4, 6]}),
        (tbm, {"pm.interval": "3 / x"}, {"pm.interval": [3, 1.5, 1]}),
        (
            ramp,
            {"pm.level": "x + 0.5", "pm.interval": "2 * x", "horizon": "9 + x"},
            {"pm.level": [1.5, 2.5, 3.5], "pm.interval": [2, 4, 6], "horizon": [10, 11, 12]},
        ),
        (tbm, {"pm.count": "3", "horizon": "2 * 3"}, {"pm.count": 3, "horizon": 6}),
    ],
)
def test_a_formula_gives_the_fleet_of_its_values(model, formulas, lists):
    """The random covariates show that it moves no stream."""
    base = model(dt=1.0, covariates=X | HIDDEN | {"load": dynamic("u * t", noise_sd=1.0)})
    first, second = (fleet(base, 6, {f"model.{k}": v for k, v in keys.items()}) for keys in (formulas, lists))
    assert_same_tables(first, second)


@settings(max_examples=10, derandomize=True, deadline=None)
@given(st.floats(0.5, 3), st.floats(0, 3), st.sampled_from([tbm, ramp]))
def test_a_formula_reads_the_noisy_clipped_value_that_is_stored(a, b, model):
    covariates = {"u": HIDDEN["u"] | {"min": 1.2}}
    dataset = fleet(model(covariates=covariates, horizon=f"1 + {a!r} + {b!r} * u"), 8)
    horizon, u = dataset.table("machines")["horizon"], dataset.table("truth/machines")["u"]
    assert horizon.to_numpy() == pytest.approx(1 + a + b * u.to_numpy())


def test_a_callable_covariate_is_called_once_a_block():
    own = np.random.default_rng(0)
    covariates = {"x": {"kind": "fixed", "value": lambda state: own.uniform(1, 2, len(state.t))}}
    machines = fleet(tbm(covariates=covariates, horizon="x"), 4).table("machines")
    assert machines["horizon"].equals(machines["x"])


def test_a_formula_reads_a_column_of_the_fleet_file(tmp_path):
    (file := tmp_path / "fleet.csv").write_text("machine,size\na,2\nb,5\n")
    covariates = {"x": {"kind": "fixed", "value": {"column": "size"}}}
    dataset = fleet(tbm(fleet={"file": str(file)}, covariates=covariates, pm={"count": "x + 1"}), 2)
    assert dataset.table("machines")["n_pm"].tolist() == [3, 6]


@pytest.mark.parametrize(
    ("key", "formula", "message"),
    [
        ("pm.count", "x - 2", r"must be at least 0, but its formula gives -1.0 for a machine with x = 1\."),
        ("pm.count", "x / 2", r"must be whole, but its formula gives 0.5 .* floor"),
        ("pm.interval", "sqrt(x - 2)", "must be finite, but its formula gives nan"),
        ("pm.interval", "1 / (x - 1)", "must be finite, but its formula gives inf"),
        ("horizon", "x - 1", "must be above 0, but its formula gives 0.0"),
        ("horizon", "1 - 2", "must be above 0, got -1"),
        ("horizon", "inf", "must be a finite number"),
        ("horizon", "load", "cannot read 'load': this formula may use fixed covariates"),
        ("horizon", "t", "cannot read 't'"),
        ("horizon", "5 years", "'5 years' is not a formula"),
        ("horizon", "x" + " + x" * 60, "the formula's depth is 61"),
    ],
)
def test_a_bad_formula_is_refused_by_key(key, formula, message):
    with pytest.raises(WearbenchError, match=f"model.{key}: {message}"):
        fleet(tbm(dt=1.0, covariates=X | {"load": dynamic(1.0)}), 3, {f"model.{key}": formula})


def test_a_falling_intensity_must_last_the_horizons_that_are_drawn():
    model = tbm(covariates=X, minor={"baseline": {"form": "linear", "intercept": 4.0, "slope": -1.0}})
    assert fleet(model | {"horizon": "x"}, 3).table("machines")["horizon"].max() == 3
    with pytest.raises(WearbenchError, match=r"model.minor.baseline.slope: .* negative after age 4"):
        fleet(model | {"horizon": "2 * x"}, 3)


def test_a_formula_raises_no_doubt():
    model = ramp(covariates=X, horizon="9 * x", pm={"level": "x", "interval": "2 * x"})
    assert not list(check(config_of(model)).warnings())


def test_a_formula_stays_out_of_the_manifest_and_a_blind_release_warns_of_it():
    dataset = generator.simulate("tbm_confounded", SMALL)
    assert "whim" not in json.dumps([dataset.design, dataset._manifest["splits"]])
    assert dataset.design["policy"] == "time_only"
    assert any("pm.count is computed from the hidden covariate 'whim'" in leak for leak in leaks(dataset))


def test_a_split_with_a_formula_has_no_single_true_value():
    splits = {"splits.test": {"machines": 3, "model": {"pm": {"count": "x"}, "horizon": "6"}}}
    dataset = fleet(tbm(covariates=X, pm={"count": 7}), 3, splits)
    assert dataset.table("machines", "test")["n_pm"].tolist() == [1, 2, 3]
    train, test = (Split(dataset, name).parameters for name in ("train", "test"))
    assert (train["pm.count"], test.get("pm.count"), test["horizon"]) == (7, None, 6)

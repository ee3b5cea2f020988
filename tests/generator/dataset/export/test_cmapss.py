"""The layout `cmapss`."""

import re

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import generator
from generator import WearbenchError, WearbenchWarning
from tests.benchmarks.tasks.asking import with_test
from tests.support.fleets import config_of, dynamic, ramp, tbm, uniform

FAILS_AT_6 = ramp(horizon=20.0, failure={"level": 5.5})


def exported(data, folder):
    """The training rows, the test rows, and each test unit with its `cycles` and `rul`."""
    generator.export(data, folder, "cmapss")
    train, test, rul = (np.loadtxt(folder / f"{name}_FD001.txt") for name in ("train", "test", "RUL"))
    units = pd.read_csv(folder / "units.csv").query("file == 'test_FD001.txt'")
    return train, test, units.assign(cycles=np.bincount(test[:, 0].astype(int))[1:], rul=rul)


def test_a_case_on_paper(tmp_path, monkeypatch):
    """Lives begin at 0, 6, 12 and 18. The last has no room, and its failure at 24 is not seen."""
    monkeypatch.setattr("generator.engines.cbm.block_size", lambda *_: 25)
    train, test, units = exported(with_test(FAILS_AT_6, train=2), tmp_path)
    assert train[:, :2].tolist() == [[unit, cycle] for unit in range(1, 7) for cycle in range(1, 7)]
    for rows in (train, test):
        assert rows[:, 6].tolist() == rows[:, 1].tolist()
        assert not np.delete(rows, [0, 1, 6], axis=1).any()
    assert units["unit"].tolist() == list(range(1, 61))
    assert (units["cycles"] + units["rul"] == 6).all()
    assert units["simulated"].any() and (units["simulated"] == (units["start"] == 18)).all()


def test_the_usual_loaders_read_it_and_the_readme_names_the_columns(tmp_path):
    sizes = {"splits.train.machines": 3, "splits.test.machines": 4}
    data = generator.simulate("cbm_turbine", sizes)
    train = exported(data, tmp_path)[0]
    by_space = pd.read_csv(tmp_path / "train_FD001.txt", sep=" ", header=None)
    assert by_space.columns[by_space.isna().any()].tolist() == [26, 27]
    assert by_space[[0, 1]].dtypes.tolist() == [np.int64] * 2
    assert pd.read_csv(tmp_path / "test_FD001.txt", sep=r"\s+", header=None).shape[1] == 26
    assert pd.read_csv(tmp_path / "RUL_FD001.txt", sep=" ", header=None).shape == (4, 2)

    named = re.findall(r"Column (\d+): \w+ \d+: (\w+)", (tmp_path / "README.txt").read_text())
    assert [name for _, name in named[:3]] == ["regime", "altitude", "throttle"]
    assert {name for _, name in named} == {"observed", *data.design["covariates"]}
    first = train[train[:, 0] == 1]
    record = data.table("covariates", machines=[1]).assign(observed=data.table("readings")["observed"])
    for place, name in named:
        assert first[:, int(place) - 1].tolist() == record[name][: len(first)].tolist()
    assert len(first) == data.table("events").query("event == 'failure'")["time"].iloc[0]


@pytest.mark.parametrize("dt", [1.0, 0.1])
def test_a_life_that_pm_cut_short_goes_on_at_its_own_age_and_pace(dt, tmp_path):
    """Step k of a life adds exp(pace + k / 10), from k = 0. A renewal would reset both."""
    covariates = {"pace": {"kind": "per_life", "value": uniform(-0.5, 0.5)}, "k": dynamic(f"age / {dt}")}
    wear = {
        "process": "wiener",
        "drift": 1 / dt,
        "diffusion": 0.0,
        "effects": {"drift": {"pace": 1, "k": 0.1}},
    }
    model = ramp(horizon=60.5 * dt, dt=dt, wear=wear, covariates=covariates, failure={"level": 12.0})
    data = with_test(model, train=3, shift={"pm": {"level": 6.0, "interval": 1000}})
    _, test, units = exported(data, tmp_path)
    pace = test[test[:, 1] == 1, 2]
    life = 1 + (np.exp(pace[:, None] + np.arange(30) / 10).cumsum(axis=1) < 12).sum(axis=1)
    assert units["simulated"].all()
    assert (units["cycles"] + units["rul"]).tolist() == life.tolist()


def test_an_imperfect_pm_starts_a_unit_that_is_worn(tmp_path):
    _, test, units = exported(with_test(FAILS_AT_6, train=1, shift={"pm": {"interval": 3}}), tmp_path)
    level = test[units["cycles"].cumsum() - 1, 6]
    assert (units["start"] % 3 == 0).all() and (level > units["cycles"]).any()
    assert units["rul"].tolist() == np.ceil(5.5 - level).tolist()


def test_seen_and_simulated_lives_together_follow_the_law_of_gamma_wear(tmp_path):
    """From level x, a life outlasts k steps if Gamma(k) < 6 - x. Starting the unseen ones anew misses this."""
    model = ramp(horizon=40.0, wear={"process": "gamma", "shape": 1.0, "scale": 1.0}, failure={"level": 6.0})
    data = with_test(model, test=3000, shift={"horizon": 7.0})
    _, test, units = exported(data, tmp_path)
    level = test[units["cycles"].cumsum() - 1, 6]
    miss = units["rul"] - 1 - stats.gamma.cdf(6 - level[:, None], np.arange(1, 60)).sum(axis=1)
    assert 0.3 < units["simulated"].mean() < 0.7
    assert abs(miss.mean()) < 4 * miss.sem()


def test_training_lives_are_not_shortened_by_the_horizon(tmp_path):
    """With exponential steps, a life is 1 + Poisson(6) steps. All the failed ones average about 6.8."""
    model = ramp(horizon=30.0, wear={"process": "gamma", "shape": 1.0, "scale": 1.0}, failure={"level": 6.0})
    train = exported(with_test(model, train=4000, test=2), tmp_path)[0]
    lives = np.bincount(train[:, 0].astype(int))[1:]
    assert lives.min() > 0
    assert abs(lives.mean() - 7) < 4 * stats.sem(lives)


def test_no_censored_life_passes_for_a_failed_one(tmp_path):
    data = generator.simulate("cbm_hidden_pace", {"splits.train.machines": 60, "splits.test.machines": 5})
    with pytest.warns(WearbenchWarning, match="training lives ended in PM or at the horizon"):
        train = exported(data, tmp_path)[0]
    units = pd.read_csv(tmp_path / "units.csv").query("file == 'train_FD001.txt'")
    ends = units.assign(time=units["start"] + np.bincount(train[:, 0].astype(int))[1:])
    assert ends.merge(data.table("events").query("event != 'end'"))["event"].tolist() == ["failure"] * len(
        units
    )


@pytest.mark.parametrize(
    ("model", "shift", "message"),
    [
        (tbm(), None, "is for cbm datasets"),
        (ramp(), None, "'train' has none"),
        (FAILS_AT_6, {"failure": {"level": 1e6}}, "does not fail within 10 horizons"),
        (FAILS_AT_6, {"failure": {"level": 0.5}}, "every step of 'test' has an event"),
        (
            FAILS_AT_6 | {"covariates": {f"s{n}": dynamic("level") for n in range(21)}},
            None,
            "'s20' would be lost",
        ),
    ],
)
def test_what_the_format_cannot_say_is_refused(model, shift, message, tmp_path):
    with pytest.raises(WearbenchError, match=message):
        generator.export(with_test(model, 3, 3, shift), tmp_path / "out", "cmapss")
    assert not list(tmp_path.iterdir())


def test_a_callable_may_read_the_level_and_so_is_a_sensor(tmp_path):
    covariates = {"load": dynamic(3.0), "heat": dynamic(lambda state: state.level)}
    train = exported(with_test(FAILS_AT_6 | {"covariates": covariates}, 2, 1), tmp_path)[0]
    assert train[2, :9].tolist() == [1, 3, 3, 0, 0, 0, 3, 2, 0]


def test_it_has_no_other_format(tmp_path):
    with pytest.raises(WearbenchError, match="cannot be parquet"):
        generator.export(generator.simulate(config_of(FAILS_AT_6)), tmp_path, "cmapss", format="parquet")


def test_a_minimum_leaves_out_the_short_test_units_and_the_readme_says_so(tmp_path):
    data = with_test(FAILS_AT_6, train=2)
    units = exported(data, tmp_path / "all")[2]
    assert "The shortest has 1 cycle(s). Many loaders assume" in (tmp_path / "all/README.txt").read_text()
    generator.export(data, tmp_path / "long", "cmapss", min_cycles=3)
    test, rul = (np.loadtxt(tmp_path / f"long/{name}_FD001.txt") for name in ("test", "RUL"))
    long = units.query("cycles >= 3")
    assert np.bincount(test[:, 0].astype(int))[1:].tolist() == long["cycles"].tolist()
    assert rul.tolist() == long["rul"].tolist()
    assert f"Left out: {60 - len(long)} with fewer than 3" in (tmp_path / "long/README.txt").read_text()
    for layout, least, problem in (
        ("cmapss", 6, "all 60 test"),
        ("cmapss", 0, "whole"),
        ("csv", 3, "not csv"),
    ):
        with pytest.raises(WearbenchError, match=f"min_cycles: .*{problem}"):
            generator.export(data, tmp_path / "none", layout, min_cycles=least)

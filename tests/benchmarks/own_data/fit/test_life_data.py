"""`fit` on life data."""

import numpy as np
import pandas as pd
import pytest
from scipy import special

import benchmarks
import generator
from benchmarks.cli.main import main
from benchmarks.numerics.life_distributions import LifeFit
from benchmarks.own_data.checks.life_data import check_lives
from benchmarks.own_data.fit.lives.probability_plot import plotting_positions
from benchmarks.own_data.readers.lives.read import LifeData
from generator.support.errors import WearbenchWarning
from tests.support.shared import CASES


def weibull(result):
    return result.estimates.query("estimator == 'weibull'").set_index("parameter")


@pytest.mark.parametrize(
    ("name", "shape", "scale"),
    [
        ("lives_one_column", 2.837, 886.7),
        ("lives_with_id", 2.837, 886.7),
        ("lives_flag", 3.652, 838.3),
        ("quantity", 1.814, 1419.9),
        ("quantity_suspended", 1.723, 1882.3),
        ("intervals", 1.945, 53.58),
    ],
)
def test_the_law_and_a_look_alike_with_lives_as_long(name, shape, scale, tmp_path, capsys):
    assert main(["fit", str(CASES / f"{name}.csv"), "--out", str(tmp_path), "--name", "alike"]) == 0
    printed = capsys.readouterr()
    assert printed.out.startswith("Read as life data") and not printed.err
    assert printed.out.count("mean life") == 1  # the check's mean leaves out unfinished lives, and is another
    estimates = pd.read_csv(tmp_path / "estimates.csv", index_col=["estimator", "parameter"])["estimate"]
    found = estimates["weibull"][["minor.baseline.shape", "minor.baseline.scale", "life.b10"]]
    assert found.tolist() == pytest.approx([shape, scale, scale * (-np.log(0.9)) ** (1 / shape)], rel=5e-4)
    assert pd.read_csv(tmp_path / "models.csv")["model"].tolist() == list(estimates.index.unique("estimator"))

    failures = generator.simulate("alike", config_dir=tmp_path).table("events").query("event == 'minor'")
    lives = failures.groupby("machine_id")["time"].diff().fillna(failures["time"])
    first_ten = lives.groupby(failures["machine_id"]).head(10)  # which the horizon does not cut short
    assert len(first_ten) >= 2000
    assert first_ten.mean() == pytest.approx(scale * special.gamma(1 + 1 / shape), abs=3 * first_ten.sem())


def test_effects_and_ages_at_entry_come_back_as_the_generator_means_them():
    model = {
        "engine": "tbm",
        "horizon": 12,
        "covariates": {"load": {"kind": "fixed", "value": [1.0, 2.0, 3.0] * 500}},
        "minor": {"baseline": {"form": "weibull", "shape": 2.5, "scale": 15}, "effects": {"load": 0.6}},
    }
    events = generator.simulate({"splits": {"train": {"machines": 1500}}, "model": model}).table("events")
    first = events.drop_duplicates("machine_id")[["machine_id", "time", "event", "load"]]
    first = first.assign(entry=np.random.default_rng(0).uniform(0, 8, 1500)).query("entry < time")
    result = benchmarks.fit(first)
    truth = {"minor.baseline.shape": 2.5, "minor.baseline.scale": 15, "minor.effects.load": 0.6}
    found = weibull(result).loc[list(truth)]
    assert (abs(found["estimate"] - list(truth.values())) < 3 * found["se"]).all()
    assert result.config["model"]["minor"]["effects"]["load"] == pytest.approx(
        found["estimate"].iloc[2], rel=1e-5
    )


def test_the_exponential_has_its_closed_form():
    result = benchmarks.fit(pd.DataFrame({"hours": [9, 2, 5, 14, 10], "status": [1, 1, 0, 1, 1]}))
    b10 = result.estimates.set_index(["estimator", "parameter"]).loc["exponential", "life.b10"]
    expected = -np.log(0.9) * 40 / 4 * np.exp(np.array([0, -1, 1]) * 1.959964 / np.sqrt(4))
    assert b10[["estimate", "ci_low", "ci_high"]].tolist() == pytest.approx(expected, rel=1e-5)


def test_a_group_without_failures_has_no_effect():
    hours = [9, 2, 5, 14, 10, 7, 12, 15, 15, 15, 15]
    frame = pd.DataFrame({"hours": hours, "status": [1] * 7 + [0] * 4, "make": ["a"] * 8 + ["b"] * 3})
    with pytest.warns(WearbenchWarning, match="no finite estimate of minor.effects.make_b"):
        result = benchmarks.fit(frame)
    alone = benchmarks.fit(frame[:8])
    assert weibull(result)["estimate"].iloc[:2].tolist() == pytest.approx(
        weibull(alone)["estimate"].iloc[:2], rel=1e-3
    )
    assert len(generator.simulate(result.config).table("events"))


def test_lognormal_lives_get_their_preset():
    logs = np.random.default_rng(0).normal(5, 0.5, 200)
    result = benchmarks.fit(pd.DataFrame({"hours": np.exp(logs)}))
    assert result.chosen == ["lognormal"] and len(weibull(result)) == 5
    events = generator.simulate(result.config).table("events").query("event == 'minor'")
    first = np.log(events.groupby("machine_id")["time"].first())
    assert first.mean() == pytest.approx(logs.mean(), abs=3 * first.sem())
    assert result.config["model"]["minor"]["baseline"]["sigma"] == pytest.approx(logs.std(), rel=1e-5)


def test_with_covariates_the_preset_stays_weibull():
    rng = np.random.default_rng(0)
    with pytest.warns(WearbenchWarning) as warned:
        result = benchmarks.fit(pd.DataFrame({"hours": rng.lognormal(5, 0.5, 200), "load": rng.random(200)}))
    assert "lognormal lives fit better" in str(warned[0].message)
    assert result.config["model"]["minor"]["baseline"]["form"] == "weibull"


def test_the_kind_is_obeyed_but_doubted():
    log = pd.DataFrame({"unit": list("aaaabbbb"), "hours": [2, 5, 9, 14, 3, 4, 10, 12]})
    with pytest.warns(WearbenchWarning, match="--kind events"):
        assert benchmarks.fit(log, kind="lives").notes[0].startswith("Read as life data: 8 lives")


def watched(scheme, rng, size=2000):
    """Weibull(2, 10) lives."""
    life, entry, limit = 10 * rng.weibull(2, size), np.zeros(size), rng.uniform(2, 16, size)
    if scheme == "late":
        entry = rng.uniform(0, 10, size) * (rng.random(size) < 0.8)
        limit = entry + 4
    if scheme in ("inspected", "once"):
        limit = np.ceil(limit)
    lower, upper = {"inspected": (np.floor(life), np.ceil(life)), "once": (0, limit)}.get(
        scheme, (life, life)
    )
    lower, upper = np.where(life > limit, limit, lower), np.where(life > limit, np.inf, upper)
    return LifeData(lower, upper, entry, np.ones(size, dtype=int), np.arange(size), None, [])[life > entry]


def law(shape, scale):
    return LifeFit("weibull", np.log([scale, 1 / shape]), np.zeros((2, 2)), np.empty(0), 0.0)


@pytest.mark.parametrize("scheme", ["right", "late", "inspected", "once"])
def test_the_plot_and_the_check_allow_for_censoring(scheme):
    data = watched(scheme, np.random.default_rng(0))
    z = np.empty((len(data.row), 0))
    ages, shares = plotting_positions(data, law(2, 10), z)
    error = (
        np.sqrt(0.25 / 140) if scheme == "once" else np.sqrt(0.25 / 700)
    )  # from the units that inform an age
    assert shares == pytest.approx(1 - np.exp(-((ages / 10) ** 2)), abs=3 * error)
    assert not check_lives(data, [law(2, 10)], z, [])["differs"].any()
    with pytest.warns(WearbenchWarning, match="does not reproduce the file"):
        check_lives(data, [law(2, 12)], z, [])


@pytest.mark.filterwarnings("ignore:.*lognormal lives fit better")
@pytest.mark.parametrize(
    ("name", "shape", "scale"),
    [
        ("far_survivor", 4.849, 858.6),
        ("old_entrant", 7.632, 853.6),
        ("late_entry", 137.1, 9149.5),
        ("groups_without_failures", 1.837, 1593),
    ],
)
def test_lives_far_in_a_tail(name, shape, scale):
    found = weibull(benchmarks.fit(CASES / f"{name}.csv", covariates=[]))["estimate"]
    assert found[["minor.baseline.shape", "minor.baseline.scale"]].tolist() == pytest.approx(
        [shape, scale], rel=5e-4
    )


def test_groups_without_failures_are_named_and_the_other_effects_stand():
    lives = pd.read_csv(CASES / "groups_without_failures.csv")
    with pytest.warns(WearbenchWarning, match="no finite estimate of .*model_m5, .*fuel_die"):
        found = weibull(benchmarks.fit(lives))[["estimate", "se"]].dropna()
    rest = weibull(benchmarks.fit(lives.query("fuel == 'pet' and model not in ['m2', 'm5']")))
    assert {"minor.effects.gear_m", "minor.effects.brand_b1", "life.b10"} < set(found.index)
    assert found.to_numpy() == pytest.approx(rest.loc[found.index, ["estimate", "se"]].to_numpy(), rel=1e-3)

"""Failure modes, misfit and categories, in `fit` and `thresholds`."""

import numpy as np
import pandas as pd
import pytest
from lifelines import KaplanMeierFitter, WeibullFitter
from scipy import integrate, optimize, stats

import benchmarks
import generator
from benchmarks.cli.main import main
from generator.support.errors import WearbenchWarning
from tests.support.shared import CASES
from tests.support.terminal import fitting


def two_modes(size=400, seed=0):
    """A lognormal blade and a Weibull seal."""
    rng = np.random.default_rng(seed)
    lives = np.array([rng.lognormal(2, 0.3, size), 30 * rng.weibull(0.8, size), np.full(size, 12)])
    first = lives.argmin(axis=0)
    mode = np.array(["blade", "seal", ""], dtype=object)[first]
    return pd.DataFrame({"hours": lives.min(axis=0), "status": (first < 2).astype(int), "mode": mode})


def of_modes(result):
    return result.estimates.query("estimator == 'modes'").set_index("parameter")["estimate"]


def test_two_modes_get_a_fit_each_and_a_preset(tmp_path):
    assert main(["fit", str(CASES / "two_modes.csv"), "--out", str(tmp_path), "--name", "alike"]) == 0
    estimates = pd.read_csv(tmp_path / "estimates.csv", index_col="estimator")
    assert list(estimates.index.unique()) == ["weibull", "lognormal", "exponential", "modes"]
    assert estimates.loc["modes", "estimate"][:4].tolist() == pytest.approx(
        [3.889, 1981, 0.5587, 29624], rel=3e-4
    )
    first = generator.simulate("alike", config_dir=tmp_path).table("events").drop_duplicates("machine_id")
    bearing, seal = stats.weibull_min(3.889, scale=1981), stats.weibull_min(0.5587, scale=29624)
    assert stats.kstest(first["time"], lambda age: 1 - bearing.sf(age) * seal.sf(age)).pvalue > 0.001
    assert set(first["subtype"]) == {"bearing", "seal"}


def test_the_replacement_age_under_both(tmp_path, capsys):
    words = ["thresholds", str(CASES / "two_modes.csv"), "--pm-cost", "1", "--failure-cost", "10"]
    assert main([*words, "--out", str(tmp_path)]) == 0
    assert "age: 984.3 hours, at a cost rate of 0.003103" in fitting(capsys.readouterr().out)


def test_a_lognormal_mode_agrees_with_quadrature():
    frame = two_modes(2000)
    mu, sigma, shape, scale, b10, _, mean = of_modes(benchmarks.fit(frame))

    def survival(age):
        return stats.lognorm.sf(age, sigma, scale=np.exp(mu)) * np.exp(-((age / scale) ** shape))

    best = optimize.minimize_scalar(
        lambda age: (5 - 4 * survival(age)) / integrate.quad(survival, 0, age)[0], bounds=(1, 12)
    )
    result = benchmarks.thresholds(frame, 1, 5)
    expected = [best.x, best.fun, 0.9, integrate.quad(survival, 0, 100)[0]]
    assert [result.best, result.cost_rate, survival(b10), mean] == pytest.approx(expected, rel=1e-5)


def test_left_truncation_agrees_with_lifelines():
    frame = two_modes().assign(entry=np.tile([0, 3.0], 200)).query("entry < hours")
    own = WeibullFitter().fit(frame["hours"], frame["mode"] == "seal", entry=frame["entry"])
    found = of_modes(benchmarks.fit(frame)).filter(like="seal")
    assert found.tolist() == pytest.approx([own.rho_, own.lambda_], rel=1e-3)


def test_rare_blank_and_odd_modes():
    frame = two_modes().replace({"mode": {"seal": "=Seal (a.b)"}})
    frame.loc[frame.index[frame["status"] == 1][:3], "mode"] = ["", "7", "BLADE"]
    frame.loc[frame["status"] == 0, "mode"] = "blade"
    with pytest.warns(WearbenchWarning) as warned:
        result = benchmarks.fit(frame)
    for words in ("count as still working", "form the mode unknown", "taken as constant"):
        assert any(words in str(item.message) for item in warned)
    assert set(result.config["model"]["minor"]["modes"]) == {"blade", "seal_a_b", "mode_7", "unknown"}
    assert of_modes(result)["minor.modes.mode_7.baseline.scale"] == pytest.approx(frame["hours"].sum())
    assert len(generator.simulate(result.config).table("events"))


@pytest.mark.filterwarnings("ignore:.*taken as failures")
def test_the_states_may_name_the_modes():
    frame = two_modes()
    named = frame[["hours"]].assign(status=frame["mode"].replace("", "censored"))
    assert of_modes(benchmarks.fit(named)).equals(of_modes(benchmarks.fit(frame)))


def test_modes_within_intervals_are_fitted_together():
    frame = two_modes().query("status == 1")
    frame = frame[["mode"]].assign(lower=np.floor(frame["hours"]), upper=np.ceil(frame["hours"]))
    with pytest.warns(WearbenchWarning) as warned:
        assert of_modes(benchmarks.fit(frame)).empty
    assert "needs every failure's exact age" in str(warned[0].message)


def test_many_rare_modes_do_not_hide_wear_out():
    frame = pd.DataFrame({"lifetime": [9, 11, 10, 12, 8], "mode": list("aabcd")})
    with pytest.warns(WearbenchWarning, match="too rare to show a shape"):
        assert benchmarks.thresholds(frame, 1, 10).best < 8


def test_a_weak_batch_leads_with_kaplan_meier(tmp_path, capsys):
    assert main(["fit", str(CASES / "weak_batch.csv"), "--out", str(tmp_path)]) == 0
    said = fitting(capsys.readouterr().out)
    assert said.index("Kaplan-Meier") < said.index("B10") < said.index("Lognormal")
    frame = pd.read_csv(CASES / "weak_batch.csv")
    curve = KaplanMeierFitter().fit(frame["hours"], frame["status"] == "failed")
    curves = curve.survival_function_.join(curve.confidence_interval_)
    found = pd.read_csv(tmp_path / "estimates.csv", index_col=[0, 1]).loc["kaplan_meier", "life.b10"]
    assert found[["estimate", "ci_low", "ci_high"]].tolist() == (curves < 0.9 - 1e-12).idxmax().tolist()
    assert round(found["estimate"]) == 98


def test_a_hidden_mixture_gets_the_best_age_of_the_lives_themselves():
    hours = two_modes(1000).query("status == 1")["hours"].to_numpy()
    with pytest.warns(WearbenchWarning):
        result = benchmarks.thresholds(pd.DataFrame({"lifetime": hours}), 1, 5)
    rate, age = min(((1 + 4 * np.mean(hours < age)) / np.minimum(hours, age).mean(), age) for age in hours)
    assert f"just before {age:.6g}. Replacing then has a cost rate of {rate:.4g}." in result.conclusions[0]


@pytest.mark.filterwarnings("ignore::generator.support.errors.WearbenchWarning")
@pytest.mark.parametrize("kind", ["lives", "events", "readings"])
def test_text_stays_a_category_in_the_preset(kind, tmp_path):
    rng, unit = np.random.default_rng(0), np.repeat(np.arange(40), 10)
    steps = rng.gamma(4, 1 + unit % 4).reshape(40, 10).cumsum(axis=1).ravel()
    frame = {
        "lives": two_modes(),
        "events": pd.DataFrame({"unit": unit, "time": steps, "event": "failure"}),
        "readings": pd.DataFrame({"unit": unit, "time": np.tile(np.arange(10), 40), "wear": steps}),
    }[kind].assign(make=np.array(["Zeta 1.5", "=${b}", "no", "NO"])[unit % 4])
    result = benchmarks.fit(frame, kind=kind, out=tmp_path, name="alike")
    assert result.estimates["parameter"].str.endswith(".make_no").any()
    written, in_memory = generator.simulate("alike", config_dir=tmp_path), generator.simulate(result.config)
    assert written.design["covariates"]["make"]["categories"] == ["Zeta 1.5", "b", "no", "NO_2"]
    times = [dataset.table("events", "train")["time"].to_numpy() for dataset in (written, in_memory)]
    assert times[0] == pytest.approx(times[1])

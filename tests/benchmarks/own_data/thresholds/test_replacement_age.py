"""`thresholds` on life data."""

import shlex
import warnings

import numpy as np
import pandas as pd
import pytest
from scipy import integrate, stats

import benchmarks
from benchmarks.cli.main import main
from benchmarks.numerics.competing_lives import CompetingLives
from benchmarks.own_data.thresholds.from_lives import AgeReplacement
from generator.support.errors import WearbenchError, WearbenchWarning
from tests.support.shared import CASES
from tests.support.terminal import fitting


def lives(shape, size=400):
    """Evenly spread over Weibull(shape, 10), so that the fit is close to that."""
    return pd.DataFrame({"lifetime": stats.weibull_min(shape, scale=10).ppf((np.arange(size) + 0.5) / size)})


def weibull(shape, scale):
    return CompetingLives(["weibull"], np.log([scale, 1 / shape]), np.zeros((2, 2)))


def test_the_known_optimum():
    policy = AgeReplacement(weibull(2.5, 10), 1, 5)
    assert policy.best_age() == pytest.approx(4.930, abs=5e-4)
    assert policy.cost_rate(policy.best_age()) == pytest.approx(0.3462, abs=5e-5)


@pytest.mark.parametrize("shape", [0.5, 1.3, 12])
def test_the_rate_is_cost_over_the_integral_of_survival(shape):
    law = stats.weibull_min(shape, scale=10)
    expected = (2 * law.sf(7) + 9 * law.cdf(7)) / integrate.quad(law.sf, 0, 7)[0]
    assert AgeReplacement(weibull(shape, 10), 2, 9).cost_rate(7) == pytest.approx(expected)


def test_the_command(tmp_path, capsys):
    lives(2.5, 4000).to_csv(tmp_path / "lives.csv", index=False)
    words = ["thresholds", str(tmp_path / "lives.csv"), "--pm-cost", "1", "--failure-cost", "5"]
    assert main([*words, "--out", str(tmp_path / "out")]) == 0
    assert "Best replacement age: 4.93" in fitting(capsys.readouterr().out)
    table = pd.read_csv(tmp_path / "out/thresholds.csv")
    assert (
        " ".join(table)
        == "threshold cost_rate cost_rate_mcse failure_share mean_life cost_rate_low cost_rate_high"
    )
    best = table.loc[table["cost_rate"].idxmin()]
    assert [best["threshold"], best["cost_rate"]] == pytest.approx([4.930, 0.3462], rel=5e-4)


def test_the_interval_is_as_wide_as_estimates_scatter():
    rng, rates = np.random.default_rng(0), []
    for _ in range(150):
        shape, _, scale = stats.weibull_min.fit(10 * rng.weibull(2.5, 100), 2.5, floc=0, scale=10)
        rates.append(AgeReplacement(weibull(shape, scale), 1, 5).cost_rate(5))
    row = benchmarks.thresholds(lives(2.5, 100), 1, 5, thresholds=[5]).table.iloc[0]
    se = (row["cost_rate_high"] - row["cost_rate_low"]) / (2 * 1.96)
    assert se == pytest.approx(np.std(rates), rel=3 / np.sqrt(2 * 150))


def test_pm_does_not_pay_without_wear_out(tmp_path):
    result = benchmarks.thresholds(lives(0.5), 1, 5, out=tmp_path)
    assert (result.best, result.saving) == (np.inf, 0)
    assert result.cost_rate == pytest.approx(5 / 20, rel=0.01)
    assert result.conclusions[0].startswith("PM does not pay")


def test_a_best_age_beyond_the_data_is_a_warning():
    early = lives(2.5)["lifetime"]
    with pytest.warns(WearbenchWarning, match="beyond the oldest unit"):
        benchmarks.thresholds(pd.DataFrame({"hours": early.clip(upper=4), "censored": early > 4}), 1, 5)


def test_given_ages_that_miss_the_best_say_so():
    result = benchmarks.thresholds(lives(2.5), 1, 5, thresholds=[8, 9])
    assert result.best == 8
    assert result.conclusions[-1].startswith("The age 4.9")


def test_a_log_is_refused_with_advice_that_works(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    ages = 10 * np.cumsum(np.random.default_rng(0).exponential(size=(6, 8)), axis=1) ** 0.4
    pd.DataFrame({"unit": np.repeat(range(6), 8), "time": ages.ravel(), "event": "failure"}).to_csv(
        "FILE", index=False
    )
    with pytest.raises(WearbenchError, match="is a log of events") as refusal:
        benchmarks.thresholds("FILE", 1, 5)
    for command in str(refusal.value).split("`")[1::2]:
        with warnings.catch_warnings(action="ignore"):
            assert main(shlex.split(command.replace("=X", "=1").replace("=Y", "=5"))[3:]) == 0
    assert pd.read_csv(next(tmp_path.rglob("thresholds.csv")))["cost_rate"].min() > 0


def test_a_log_is_refused_before_its_labels_are_asked_for_and_still_has_a_proposal(capsys):
    with pytest.raises(WearbenchError, match="is a log of events"):
        benchmarks.thresholds(CASES / "many_labels.csv", 1, 5)
    main(["thresholds", str(CASES / "regular_pm.csv"), "--pm-cost=1", "--failure-cost=5", "--show-mapping"])
    assert "kind: events" in capsys.readouterr().out

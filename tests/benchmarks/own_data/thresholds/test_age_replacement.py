"""`thresholds` on models whose repairs renew the machine."""

import numpy as np
import pandas as pd
import pytest
from scipy import integrate, stats

import benchmarks
from benchmarks.cli.main import main
from tests.benchmarks.own_data.thresholds.exact import assert_rates
from tests.support.fleets import COIN

LIFE = stats.weibull_min(2.5, scale=10.0)


def age_replacement_rate(age):
    return (1 + 4 * LIFE.cdf(age)) / integrate.quad(LIFE.sf, 0, age)[0]


def sweep(overrides, tried):
    overrides = {"splits.train.machines": 500} | overrides
    return benchmarks.model_thresholds("tbm_age_replacement", overrides, thresholds=tried)


def test_the_preset_has_the_textbook_optimum(tmp_path):
    assert age_replacement_rate(4.930) == pytest.approx(0.3462, abs=5e-5)
    assert (
        main(["thresholds", "+preset=tbm_age_replacement", "--over", "interval", "--out", str(tmp_path)]) == 0
    )
    table = pd.read_csv(tmp_path / "thresholds.csv")
    best = table.loc[table["cost_rate"].idxmin()]
    assert age_replacement_rate(best["threshold"]) - 0.3462 < best["cost_rate_mcse"]
    some = table.iloc[9::20]
    assert_rates(some, [age_replacement_rate(age) for age in some["threshold"]])


def test_a_horizon_shorter_than_a_life_does_not_bias_the_long_run_rate():
    result = sweep({"model.horizon": 6.0}, [3.0, 8.0, 500.0])
    assert_rates(result.table, [age_replacement_rate(3.0), age_replacement_rate(8.0), 5 / LIFE.mean()])
    assert result.run_to_failure == result.table["cost_rate"].iloc[-1]


def test_block_replacement_follows_the_renewal_function():
    """M(t) = F(t) + ∫ M(t − s) dF(s), solved on a grid."""
    chances = np.diff(LIFE.cdf(np.linspace(0, 12, 2401)))
    renewals = np.zeros(2401)
    for n in range(1, 2401):
        renewals[n] = chances[:n] @ (1 + renewals[:n][::-1])
    result = sweep({"model.pm.clock": "calendar"}, [5.0, 12.0])
    assert_rates(result.table, (1 + 5 * renewals[[1000, 2400]]) / [5.0, 12.0])
    assert result.run_to_failure == pytest.approx(
        5 / LIFE.mean(), rel=4 * LIFE.std() / LIFE.mean() / 50_000**0.5
    )


@pytest.mark.parametrize(
    "overrides",
    [
        {"model.minor.restoration": 0.0},
        {"model.minor.restoration": 0.5},
        {"model.covariates.x": COIN, "model.minor.effects.x": 1.0},
        {"model.minor.baseline": {"form": "log_linear", "intercept": -2.0, "slope": -0.5}},
    ],
    ids=["minimal", "partial", "unlike machines", "lives without end"],
)
def test_lives_that_are_not_alike_are_simulated_over_the_horizon(overrides):
    assert "over the horizon" in sweep(overrides, [5.0]).findings[1]

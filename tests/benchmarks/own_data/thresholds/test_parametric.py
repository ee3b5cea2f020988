"""`thresholds +preset=NAME`."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import benchmarks
from benchmarks.cli.main import main
from generator.support.errors import WearbenchError
from tests.benchmarks.own_data.thresholds.exact import assert_rates, exponential_rate
from tests.support.checks import assert_score
from tests.support.fleets import config_of, fleet, ramp, tbm, weibull

EXPONENTIAL_STEPS = {"process": "gamma", "shape": 2.0, "scale": 1.0}  # at dt = 0.5
FIXED_COSTS = {"failure": {"level": 8.0, "cost": 1000.0}, "pm": {"cost": 100.0}}
FULL_REPAIR = {
    "p_major": 1.0,
    "major": {"form": "proportional", "rho": 1.0},
    "cost": {"fixed": 40.0, "variable": 60.0, "noise_sd": 0.0},
}


def sweep(model, machines, tried, **options):
    return benchmarks.model_thresholds(config_of(model, machines), thresholds=tried, **options)


def minimal_repair(restoration):
    minor = {"baseline": weibull(2.0, 1.0), "cost": {"shape": 2.0, "scale": 5.0}}
    return tbm(horizon=6.0, minor=minor, pm={"interval": 1.0, "restoration": restoration, "cost": 40.0})


def test_periodic_replacement_with_minimal_repair_has_its_closed_form():
    tried = np.array([0.5, 1, 2, 3, 6, 8])
    result = sweep(minimal_repair(1.0), 3000, tried)
    assert "same paths" in result.findings[1]
    assert_rates(result.table, (40 + 10 * tried**2) / tried)
    assert result.best == 2
    assert_score(result.run_to_failure - 60, 100 / 3000)


def test_imperfect_pm_is_simulated_over_the_horizon():
    """PM that restores nothing adds its cost to that of 36 failures."""
    result = sweep(minimal_repair(0.0), 2000, [1.4, 2.5, 3.5])
    assert "common random numbers" in result.findings[1]
    assert_rates(result.table, (40 * np.array([4, 2, 1]) + 360) / 6)
    assert "PM does not pay" in result.conclusions[1]


@pytest.mark.parametrize(
    "policy",
    [{"pm": {"level": 3.0, "interval": 99.0, "cost": 100.0}}, {"pm": {"level": 3.0}, "repair": FULL_REPAIR}],
    ids=["perfect PM", "full repair"],
)
def test_a_pm_level_on_exponential_steps_has_its_closed_form(policy):
    """The horizon is shorter than most lives."""
    failure, tried = {"level": 8.0, "cost": {"shape": 2.0, "scale": 500.0}}, np.arange(3.0, 8.0)
    result = sweep(
        ramp(horizon=2.0, dt=0.5, wear=EXPONENTIAL_STEPS, failure=failure, **policy), 10_000, tried
    )
    assert "same paths" in result.findings[1]
    assert_rates(result.table, exponential_rate(tried, 8, 100, 1000) / 0.5)


def test_age_replacement_of_a_worn_machine_has_its_closed_form():
    """A life outlasts n exponential steps with the chance that their gamma sum is below the failure level."""
    failure = {"level": 8.0, "cost": 1000.0}
    model = ramp(horizon=1000.0, dt=0.5, wear=EXPONENTIAL_STEPS, failure=failure, repair=FULL_REPAIR)
    result = sweep(model, 10, [2.0, 4.0], over="interval")
    alive = np.append(1, stats.gamma.cdf(8, np.arange(1, 9)))
    assert_rates(result.table, [(1000 - 900 * alive[n]) / (0.5 * alive[:n].sum()) for n in (4, 8)])


@pytest.mark.parametrize(
    ("model", "over", "value"),
    [
        (minimal_repair(0.5) | {"minor": {"baseline": weibull(2.0, 1.0), "cost": 10.0}}, "interval", 1.3),
        (ramp(horizon=40.0, wear=EXPONENTIAL_STEPS, **FIXED_COSTS), "level", 5.0),
    ],
    ids=["tbm", "cbm"],
)
def test_thresholds_share_their_random_numbers_with_each_other_and_the_dataset(model, over, value):
    """No cost is gamma, since a sweep would take its mean."""
    table = sweep(model, 300, [value, value + 1e-6]).table
    assert abs(table["cost_rate"].diff()[1]) < 0.01 * table["cost_rate_mcse"][0]
    machines = fleet(model, 300, {f"model.pm.{over}": value}).table("machines")
    assert table["cost_rate"][0] == pytest.approx(machines["total_cost"].sum() / machines["horizon"].sum())


@pytest.mark.parametrize("preset", ["tbm_weibull", "cbm_gamma", "cbm_empirical"])
def test_a_shipped_preset_is_swept_from_the_command_line(preset, tmp_path):
    flags = f"+preset={preset} splits.train.machines=20 --thresholds 2:4:1"
    assert main(["thresholds", *flags.split(), "--out", str(tmp_path)]) == 0
    table = pd.read_csv(tmp_path / "thresholds.csv")
    assert table["threshold"].tolist() == [2, 3, 4] and (table["cost_rate"] > 0).all()


@pytest.mark.parametrize(
    ("model", "options", "message"),
    [
        (tbm(), {}, "costs nothing"),
        (tbm(), {"over": "level"}, "must be interval"),
        (ramp(failure={"level": 1e9}, pm={"level": 3.0, "interval": 99.0}), {}, "have not reached it"),
    ],
)
def test_a_model_without_a_best_threshold_is_refused(model, options, message):
    with pytest.raises(WearbenchError, match=message):
        sweep(model, 1, [1.0, 2.0], **options)

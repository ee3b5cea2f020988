"""Reading every threshold off the same paths."""

from types import SimpleNamespace

import numpy as np
import pytest
from scipy import stats

from benchmarks.own_data.thresholds.sweep import LifeModel
from benchmarks.own_data.thresholds.tally import Tally
from generator.measured.noise import Increments
from generator.measured.resampling import Resampler
from generator.support.errors import WearbenchError
from tests.benchmarks.own_data.thresholds.exact import assert_rates, exponential_rate, lattice_rates
from tests.generator.measured.samples import WORKED_PATHS
from tests.support.checks import assert_mean, assert_score

EXPONENTIAL = stats.expon.ppf((np.arange(50_000) + 0.5) / 50_000)


def life_model(amounts, restarts, failures, starts=0.0, edges=()):
    amounts, starts = np.broadcast_arrays(np.array(amounts, dtype=float), starts)
    steps = Increments(starts, amounts, np.ones(len(amounts)), np.zeros(len(amounts), dtype=bool), starts)
    return LifeModel(Resampler.of(steps, np.array(edges)), np.array(restarts), np.array(failures))


def test_the_worked_example():
    tally = Tally(np.array([5.0, 8.0, 10.0]))
    tally.add_paths([np.array(path[1:]) for path in WORKED_PATHS])
    table = tally.table(100, 1000, 1.0)
    assert table["mean_life"].tolist() == [5.5, 8.5, 9]
    assert table["failure_share"].tolist() == [0, 0.5, 1]
    assert table["cost_rate"].tolist() == [100 / 5.5, 550 / 8.5, 1000 / 9]


def test_exponential_increments_give_the_closed_form():
    tried = np.arange(3.0, 9.0)
    tally = life_model(EXPONENTIAL, [0.0], [8.0]).sweep(tried, 100_000, np.random.default_rng(0))
    assert_rates(tally.table(100, 1000, 0.5), exponential_rate(tried, 8, 100, 1000) / 0.5)


def test_the_monte_carlo_error_is_the_scatter_between_runs():
    model, rng, tried = life_model(EXPONENTIAL, [0.0], [4.0]), np.random.default_rng(0), np.array([1.0, 3, 4])
    runs = [model.sweep(tried, 500, rng).rates(100, 300, 0.5) for _ in range(400)]
    exact = exponential_rate(tried, 4, 100, 300) / 0.5
    for scores in np.transpose([(run["cost_rate"] - exact) / run["cost_rate_mcse"] for run in runs]):
        assert_mean(scores**2, 1.0, "squared error")


def test_sums_of_rounded_readings_reach_a_threshold_that_they_equal():
    tally = life_model([0.1, 0.2, 0.7], [0.0], [2.0]).sweep(
        np.arange(14, 21) / 10, 50_000, np.random.default_rng(0)
    )
    assert_rates(tally.table(1, 10, 1.0), lattice_rates(np.bincount([1, 2, 7]) / 3, 20, 1, 10)[13:])


def plain_life(draw, level, limit, threshold):
    """The length of one life, and whether it fails."""
    steps = 0
    while True:
        level, steps = level + draw(level), steps + 1
        if level >= limit or level >= threshold:
            return steps, level >= limit


@pytest.mark.parametrize(
    ("paths", "edges"), [(500, []), (20_000, []), (20_000, [4.0])], ids=["windows", "steps", "zones"]
)
def test_the_sweep_agrees_with_a_plain_loop(paths, edges):
    """With falls, and with restart and failure levels that vary."""
    low, high, restarts, failures = [-1.0, 0.5, 1.5], [-0.5, 2.0, 3.0], [0.0, 2.0], [7.0, 9.0]
    model = life_model(low + high, restarts, failures, np.repeat([0, 5], 3), edges)
    rng, tally = np.random.default_rng(0), Tally(np.array([1.0, 6.0, 8.0]))
    for _ in range(20_000 // paths):
        model._run(tally, paths, rng)
    found = tally.rates(1, 2, 1.0)

    def draw(level):
        pool = low + high if not edges else high if level >= 4 else low
        return pool[int(rng.random() * len(pool))]

    for place, threshold in enumerate(tally.thresholds):
        lives = [plain_life(draw, restarts[i % 2], failures[i // 2 % 2], threshold) for i in range(8000)]
        for name, plain in zip(("mean_life", "failure_share"), np.transpose(lives), strict=True):
            variance = plain.var() * (1 / 8000 + 1 / 20_000) + 1e-12
            assert_score(found[name][place] - plain.mean(), variance, name)


def test_a_window_counts_exactly_the_steps_that_are_lived():
    rises = np.array([1.0, 3, -2, 1, 3, 1, -4, 9, 1, 1, 1, 1])
    script = iter(rises)
    wear = SimpleNamespace(edges=[], mean=1.5, draw=lambda _, u: np.array([[next(script)] for _ in u]))
    tried = np.array([1.0, 3.5, 4.5, 6.5, np.inf])
    rates = (
        LifeModel(wear, np.zeros(1), np.array([7.0])).sweep(tried, 1, np.random.default_rng(0)).rates(1, 2, 1)
    )
    assert rates["mean_life"].tolist() == [1, 2, 5, 6, 6]
    assert rates["failure_share"].tolist() == [0, 0, 0, 1, 1]


def test_paths_that_stall_in_a_zone_are_refused():
    model = life_model([1.0, 0.0], [0.0], [9.0], np.array([0, 5]), [4.0])
    with pytest.raises(WearbenchError, match="do not reach the failure level"):
        model.sweep(np.array([5.0]), 10, np.random.default_rng(0))

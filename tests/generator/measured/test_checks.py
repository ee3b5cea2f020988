"""Signs in the lives: each shows when its cause is there, and not otherwise."""

from itertools import product

import numpy as np
import pytest
from scipy import stats

from generator.measured import checks
from tests.generator.measured.samples import cut, from_zero, one_machine, units, worn_paths
from tests.support.checks import P_FLOOR

SIGNS = (checks.imperfect_maintenance, checks.uncertain_failure_level, checks.non_stationary)


@pytest.mark.parametrize("noise", [0.0, 0.4])
@pytest.mark.parametrize(
    ("cause", "expected"),
    [
        ({}, []),
        ({"restart": (0, 6)}, [checks.imperfect_maintenance]),
        ({"failure": (14, 26)}, [checks.uncertain_failure_level]),
        ({"speeding": 0.05}, [checks.non_stationary]),
    ],
)
def test_each_sign_shows_for_its_own_cause_alone(cause, expected, noise):
    """With 300 lives the noise stands about 7 standard errors above 0, even where wear speeds up."""
    frame = one_machine(worn_paths(300, **cause))
    frame["condition"] += np.random.default_rng(1).normal(0, noise, len(frame))
    lives = cut(frame)
    assert [sign for sign in SIGNS if sign(lives)] == expected


def test_false_alarms_are_as_rare_as_the_level_of_the_tests():
    samples = [cut(one_machine([np.minimum(p, 20) for p in worn_paths(15, seed=seed)])) for seed in range(80)]
    for sign in (*SIGNS, checks.lives_differ, lambda lives: lives.noise):
        alarms = sum(bool(sign(lives)) for lives in samples)
        assert stats.binom.sf(alarms - 1, len(samples), checks.LEVEL) > P_FLOOR, sign.__name__


def test_the_last_reading_of_a_file_is_not_known_to_be_survived():
    assert not checks.uncertain_failure_level(cut(one_machine([[0, 4, 10], [0, 5, 11], [0, 6, 14]])))
    assert checks.uncertain_failure_level(cut(one_machine([[0, 4, 10], [0, 5, 11], [0, 13, 14]])))


def test_steady_wear_up_to_a_cap_is_stationary():
    assert not checks.non_stationary(cut(one_machine([np.arange(11)] * 30)))


def test_wear_that_can_fall_is_no_sensor_noise():
    assert cut(units(from_zero(np.random.default_rng(0).normal(1, 1, (20, 100))))).noise == 0


def test_lives_with_their_own_rates_are_noticed():
    rng = np.random.default_rng(0)
    assert checks.lives_differ(cut(units(from_zero(rng.gamma(2, rng.uniform(0.3, 1, (20, 1)), (20, 30))))))


@pytest.mark.parametrize(
    ("restart", "expected"),
    [
        (lambda before, event: 0.0, []),
        (lambda before, event: 0.2 * before, ["depend on the level before"]),
        (lambda before, event: 3.0 * (event == "pm"), ["differ between PM"]),
    ],
)
def test_restart_levels_should_not_depend_on_what_came_before(restart, expected):
    """Every level meets every event and every scatter, so nothing is related by chance."""
    ends, events, scatter = zip(
        *product([10, 12, 15, 17, 20], ["pm", "failure"], [0, 0.3, 0.6, 0.9]), strict=True
    )
    starts = [0, *np.add(list(map(restart, ends, events)), scatter)]
    found = list(checks.warnings(cut(one_machine(np.linspace(starts, [*ends, 9], 6).T, [*events, ""]))))
    assert len(found) == len(expected)
    assert all(words in warning for words, warning in zip(expected, found, strict=True))

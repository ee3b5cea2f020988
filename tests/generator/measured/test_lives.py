"""Cutting readings into lives."""

import numpy as np
import pandas as pd
import pytest

from generator.measured.outcomes import FAILURE, PM, RUNNING
from generator.support.errors import WearbenchError, WearbenchWarning
from tests.generator.measured.samples import WORKED_PATHS, cut, from_zero, one_machine, units, worn_paths
from tests.support.checks import assert_score

PATHS = ([0, 4, 7, 11], [1, 5, 8], [2, 6, 9, 12], [0, 3])


def test_without_labels_every_finished_life_failed_and_that_is_said():
    lives = cut(one_machine(PATHS))
    assert lives.outcome.tolist() == [FAILURE, FAILURE, FAILURE, RUNNING]
    assert lives.increments.amount.tolist() == [4, 3, 4, 4, 3, 4, 3, 3, 3]
    assert lives.restart_levels.tolist() == [1, 2, 0]
    assert lives.failure_levels.tolist() == [11, 8, 12]
    assert "3 finished lives are assumed to have ended in failure" in lives.notes[0]


def test_a_failure_level_tells_failures_from_pms():
    assert cut(one_machine(PATHS), failure_level=10).outcome.tolist() == [FAILURE, PM, FAILURE, RUNNING]


@pytest.mark.parametrize("shift", [0, 1], ids=["before", "after"])
@pytest.mark.parametrize("second_row", [True, False])
def test_a_label_may_stand_on_either_side_of_the_maintenance(shift, second_row):
    frame = one_machine(PATHS, ["failure", "pm", "failure", ""])
    frame["event"] = frame["event"].shift(shift)
    lives = cut(frame if second_row else frame.assign(time=frame.index))
    assert lives.outcome.tolist() == [FAILURE, PM, FAILURE, RUNNING]
    assert lives.failure_levels.tolist() == [11, 12]


def test_a_fall_without_a_label_is_pointed_out():
    with pytest.warns(WearbenchWarning, match="line 9: 1 large fall"):
        cut(one_machine(PATHS, ["failure", "", "failure", ""]))


@pytest.mark.parametrize(("capped", "censored"), [("censored", [7, 17]), ("as_read", [])])
def test_lives_that_end_at_one_highest_reading_are_capped(capped, censored):
    lives = cut(one_machine(WORKED_PATHS), capped=capped)
    assert lives.failure_level == 10
    assert np.flatnonzero(lives.increments.censored).tolist() == censored


def test_units_that_stop_together_have_not_failed_but_units_that_stop_apart_have():
    together = units([[0, 1, 2, 3], [0, 2, 3, 5], [0, 1, 3, 4]])
    assert (cut(together).outcome == RUNNING).all()
    assert (cut(together.drop([7, 10, 11])).outcome == FAILURE).all()


def test_small_falls_are_noise_unless_the_user_says_otherwise():
    rng = np.random.default_rng(0)
    frame = one_machine([path + rng.normal(0, 0.5, len(path)) for path in worn_paths(20)])
    assert len(cut(frame).first) == 20
    assert "count as noise" in cut(frame).notes[0]
    assert len(cut(frame, noise_fall=0).first) == 1 + (frame["condition"].diff() < 0).sum()


@pytest.mark.parametrize(
    "frame",
    [
        units(100 - from_zero(np.ones((3, 4)))),
        one_machine([100 - path for path in worn_paths(5)]).assign(time=lambda frame: frame.index),
    ],
    ids=["units", "one machine with repairs"],
)
def test_a_falling_health_index_counts_down_from_its_top(frame):
    lives = cut(frame)
    assert lives.readings.top == 100
    assert lives.readings.level == pytest.approx(100 - frame["condition"])
    assert (lives.increments.amount > 0).all()


def test_two_readings_are_too_few():
    with pytest.raises(WearbenchError, match="too few readings"):
        cut(pd.DataFrame({"time": [0, 1], "condition": [0, 1]}))


def test_a_fixed_failure_level_is_the_lowest_failure_of_the_lives_that_count():
    lives = cut(one_machine([[0, 4, 10], [0, 5, 11], [0, 6, 14], [0]]))
    assert lives.fixed_failure_level() == 10
    assert lives.fixed_failure_level(np.array([0, 2, 1, 1])) == 11


def test_noise_does_not_lower_a_fixed_failure_level():
    """The lowest reading at a failure would lie about 0.7 below it."""
    rng, found = np.random.default_rng(0), []
    for seed in range(20):
        frame = one_machine(worn_paths(100, restart=(10, 10), seed=seed))
        frame["condition"] += rng.normal(0, 0.4, len(frame))
        found.append(cut(frame).fixed_failure_level())
    assert_score(np.mean(found) - 20, np.var(found, ddof=1) / len(found))

"""Noise, faulty readings and dips are not wear or maintenance."""

import numpy as np
import pytest
from scipy import stats

from generator.measured import checks
from generator.measured.resampling import on_step
from generator.support.errors import WearbenchWarning
from tests.generator.measured.samples import cut, from_zero, one_machine, units, worn_paths
from tests.support.checks import P_FLOOR, assert_score


def noisy(frame, sd, seed):
    noise = np.random.default_rng([seed, 1]).normal(0, sd, len(frame))
    return frame.assign(time=frame.index, condition=frame["condition"] + noise)


@pytest.mark.parametrize("sd", [0, 0.5, 1.5, 3])
@pytest.mark.parametrize("sign", [1, -1])
def test_each_life_is_found_under_noise(sd, sign):
    for seed in range(3):
        frame = noisy(one_machine(worn_paths(30, seed=seed)), sd, seed)
        assert len(cut(frame.assign(condition=sign * frame["condition"])).first) == 30


def test_maintenance_that_noise_hides_is_pointed_out():
    with pytest.warns(WearbenchWarning, match="no maintenance can be placed"):
        cut(noisy(one_machine(worn_paths(40)), 6, 0))


@pytest.mark.parametrize("value", [0.0, 500.0, -1.0])
def test_a_faulty_reading_is_skipped(value):
    frame = one_machine(worn_paths(5))
    frame.loc[frame["condition"].gt(12).idxmax(), "condition"] = value
    with pytest.warns(WearbenchWarning, match=f"1 reading.* such as {value:g} lie far from both"):
        lives = cut(frame)
    assert len(lives.first) == 5 and len(lives.measured) == len(frame) - 1


def test_a_wild_last_reading_restarts_nothing():
    levels = from_zero(np.random.default_rng(0).gamma(4, 0.25, (10, 20)))
    levels[0, -1] = 11.0
    with pytest.warns(WearbenchWarning, match="undo too little"):
        assert not cut(units(levels)).restarted.any()


def test_a_lone_restart_far_from_new_is_doubted():
    lives = cut(one_machine([np.arange(21.0), np.arange(10.0, 21)]))
    assert ["restarts at about 10" in warning for warning in checks.warnings(lives)] == [True]


def test_an_event_without_a_reading_still_ends_its_life():
    frame = one_machine(paths := worn_paths(4), ["failure", "pm", "failure", "pm"])
    frame.loc[len(paths[0]) + len(paths[1]) - 1, "condition"] = np.nan
    with pytest.warns(WearbenchWarning, match="1 empty reading"):
        assert cut(frame).ended_by_pm.tolist() == [False, True, False, True]


@pytest.mark.parametrize(("shape", "sd"), [(2, 0.5), (2, 2.0), (400, 0.1)], ids=["mild", "heavy", "no falls"])
def test_resampled_wear_has_the_variance_of_the_wear_alone(shape, sd):
    found = []
    for seed in range(12):
        steps = np.random.default_rng(seed).gamma(shape, 1 / shape, (20, 100))
        lives = cut(noisy(units(from_zero(steps)), sd, seed))
        found.append([lives.noise, on_step(lives, 1.0, np.empty(0))[0].amount.var()])
    for values, truth in zip(np.transpose(found), [sd**2, 1 / shape], strict=True):
        assert_score(values.mean() - truth, values.var(ddof=1) / len(values))


def test_the_test_for_non_stationary_wear_sees_through_noise():
    def alarms(speeding):
        paths = (worn_paths(15, failure=(60, 60), speeding=speeding, seed=seed) for seed in range(25))
        return sum(checks.non_stationary(cut(noisy(one_machine(p), 3, i))) for i, p in enumerate(paths))

    assert stats.binom.sf(alarms(0) - 1, 25, checks.LEVEL) > P_FLOOR
    assert alarms(0.03) == 25

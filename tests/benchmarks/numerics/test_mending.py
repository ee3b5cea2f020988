"""Mending, against the rows that were really lost."""

import numpy as np
import pandas as pd
import pytest

import generator
from benchmarks.numerics.mending import RESTARTS, mend


def log_of(*machines, end=11.83, event="pm"):
    rows = [
        (machine, float(time), kind)
        for machine, times in enumerate(machines, 1)
        for time, kind in [*((time, event) for time in times), (end, "end")]
    ]
    return pd.DataFrame(rows, columns=["machine_id", "time", "event"])


def filled(mended):
    return mended.events.loc[mended.events["filled"], "time"].tolist()


@pytest.mark.parametrize("jitter", [0, 0.02])
@pytest.mark.parametrize("clock", RESTARTS)
def test_filled_pms_are_lost_ones(clock, jitter):
    events = generator.simulate("tbm_weibull", {"splits.train.machines": 150, "model.pm.clock": clock}).table(
        "events"
    )
    rng, is_pm = np.random.default_rng(0), events["event"] == "pm"
    late = events["time"] + is_pm * rng.exponential(jitter, len(events))
    late = late.clip(upper=events.groupby("machine_id")["time"].transform("max"))
    log = events.assign(time=late).sort_values(["machine_id", "time"], kind="stable")
    assert mend(log).filled == 0
    lost = is_pm & (rng.random(len(events)) < 0.3)
    mended = mend(log[~lost[log.index]])
    added, truth = mended.events.query("filled").sort_values("time"), events[lost].sort_values("time")
    matched = pd.merge_asof(
        added[["machine_id", "time"]], truth, on="time", by="machine_id", direction="nearest", tolerance=0.1
    )
    assert mended.clock == clock
    assert matched["event"].notna().mean() > 0.9
    assert mended.filled > 0.6 * lost.sum()


def test_each_machine_has_its_own_interval():
    mended = mend(log_of([1, 2, 4, 5, 6, 7, 10, 11], [1.5, 3, 6, 7.5, 9], []))
    assert filled(mended) == pytest.approx([3, 8, 9, 4.5, 10.5])


def test_a_known_interval_needs_no_evidence():
    assert filled(mend(log_of([8], [], []), pd.Series({1: 4.0, 2: 5.0}), "calendar")) == [4, 5, 10]


def test_nothing_is_filled_before_a_late_start_unless_asked():
    log = log_of([4.5, 6, 7, 9, 10, 11], [4.5, 5, 6, 8, 9, 11])
    log.loc[log["time"] == 4.5, "event"] = "start"
    assert filled(mend(log)) == [5, 8, 7, 10]
    assert filled(mend(log, before_start=True)) == [1, 2, 3, 4, 5, 8, 1, 2, 3, 4, 7, 10]


@pytest.mark.parametrize("shape", [1, 5, 50])
def test_irregular_pm_is_left_alone(shape):
    times = np.random.default_rng(0).gamma(shape, 1 / shape, (40, 40)).cumsum(axis=1)
    assert mend(log_of(*(own[own < 11] for own in times))).filled == 0


def test_whole_months_are_no_schedule():
    times = np.random.default_rng(0).choice([1, 1, 2, 3], (40, 12)).cumsum(axis=1)
    assert mend(log_of(*times, end=40.0)).filled == 0


def test_a_doubled_interval_is_no_flaw():
    assert mend(log_of(*[[1, 2, 3, 4, 5, 7, 9, 11]] * 10)).filled == 0


def test_repeats_are_dropped_but_not_the_ties_of_coarse_times():
    times = np.sort(np.random.default_rng(0).uniform(0, 11, (30, 4)))
    log = log_of(*times, event="minor")
    mended = mend(log.loc[sorted([*log.index, 0, 0, 7])])
    assert mended.repeats == 3
    pd.testing.assert_frame_equal(mended.events[log.columns], log)
    assert mend(log_of(*np.ceil(times), event="minor")).repeats == 0

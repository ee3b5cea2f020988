"""When PM comes, and what it does to the ages."""

import itertools

import numpy as np
import pytest

from tests.support.fleets import fleet, tbm, uniform, weibull
from tests.support.rescaling import ages_after_events

REPLACED = {"baseline": weibull(1.5, 2.0)}


def pm_times(dataset):
    by_machine = dataset.table("events").groupby("machine_id")
    return [rows.loc[rows["event"] == "pm", "time"].tolist() for _, rows in by_machine]


@pytest.mark.parametrize(("horizon", "interval", "count"), [(5.0, 1.0, 5), (0.3, 0.1, 3), (2.1, 0.7, 3)])
def test_pm_due_at_the_horizon_is_done(horizon, interval, count):
    events = fleet(tbm(horizon=horizon, pm={"interval": interval})).table("events")
    assert (events["event"] == "pm").sum() == count
    assert events[["time", "event"]].tail(2).to_numpy().tolist() == [[horizon, "pm"], [horizon, "end"]]


def test_calendar_clock_ignores_replacements():
    dataset = fleet(tbm(catastrophic=REPLACED, pm={"interval": 1.5}), 50)
    assert dataset.table("machines")["n_catastrophic"].sum() > 50
    assert pm_times(dataset) == [[1.5, 3.0, 4.5]] * 50


def test_other_clock_restarts_at_each_replacement():
    dataset = fleet(tbm(catastrophic=REPLACED, pm={"interval": 0.7, "clock": "since_replacement"}), 50)
    for (_, rows), found in zip(
        dataset.table("events").groupby("machine_id"), pm_times(dataset), strict=True
    ):
        borders = [0.0, *rows.loc[rows["event"] == "catastrophic", "time"], 5.0]
        lives = [np.arange(start + 0.7, stop, 0.7) for start, stop in itertools.pairwise(borders)]
        assert found == pytest.approx(np.concatenate(lives))


def test_count_spreads_pm_evenly_over_each_horizon():
    dataset = fleet(tbm(horizon=uniform(1, 7), catastrophic=REPLACED, pm={"count": 3}), 200)
    horizon = dataset.table("machines")["horizon"].to_numpy()
    np.testing.assert_allclose(pm_times(dataset), np.outer(horizon, [0.25, 0.5, 0.75]))


def test_intervals_by_machine():
    interval = {"default": 2.0, "machines": {1: 3.0, 3: None}}
    assert pm_times(fleet(tbm(pm={"interval": interval}), 4)) == [[3.0], [2.0, 4.0], [], [2.0, 4.0]]


def test_virtual_age_has_its_closed_form_without_replacement():
    dataset = fleet(tbm(pm={"interval": 0.8, "restoration": 0.3}), 50)
    minor = dataset.table("events", truth=True).query("event == 'minor'")
    expected = minor["time"] % 0.8 + 0.7 * 0.8 * (minor["time"] // 0.8)
    np.testing.assert_allclose(minor["virtual_age_before"], expected)


@pytest.mark.parametrize(("memory", "left"), [("last", [0.5, 1.0, 1.5]), ("all", [0.5, 0.75, 0.875])])
def test_memories_on_paper(memory, left):
    dataset = fleet(tbm(horizon=3.0, pm={"interval": 1.0, "restoration": 0.5, "memory": memory}))
    pm = dataset.table("events", truth=True).query("event == 'pm'")
    assert pm["virtual_age_after"].tolist() == pytest.approx(left)


@pytest.mark.parametrize("memory", ["last", "all"])
def test_stored_ages_follow_from_the_event_log(memory):
    pm = {"interval": 0.6, "restoration": [0.2, 0.9], "memory": memory}
    events = fleet(tbm(catastrophic=REPLACED, pm=pm), 50).table("events", truth=True)
    expected = ages_after_events(events, pm).query("time > 0")
    np.testing.assert_allclose(events["virtual_age_after"], expected["minor"], atol=1e-12)
    replaced = events["time"].where(events["event"] == "catastrophic").groupby(events["machine_id"]).ffill()
    born = replaced.groupby(events["machine_id"]).shift().fillna(0.0)
    np.testing.assert_allclose(events["age"], events["time"] - born, atol=1e-12)

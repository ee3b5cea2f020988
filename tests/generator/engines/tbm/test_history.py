"""History covariates, as the events and the covariates table record them."""

import numpy as np
import pandas as pd
import pytest

from tests.support.fleets import dynamic, fleet, history, latest, tbm, uniform, weibull

DT = 0.25
AT_EVENTS = {
    "had_a": history("minor", "any", subtype="a"),
    "failures": history("minor", "count"),
    "services": history("pm", "count"),
}
BY_STEP = {
    "quiet": history("minor", "time_since"),
    "strain": dynamic("failures + 10 * services"),
    "weather": dynamic(uniform(0, 1)),
    "jitter": history("minor", "count", noise_sd=0.5),
}


def simulated(covariates, interval):
    model = tbm(
        horizon=[5.0, 4.1, 3.0],
        dt=DT,
        covariates=covariates,
        pm={"interval": interval, "restoration": 0.3},
        minor={"baseline": weibull(1.5, 1.0), "subtypes": {"a": {}, "b": {}}},
        catastrophic={"baseline": weibull(2.0, 3.0)},
    )
    return fleet(model, 30)


def recount(past, step_start):
    """The history covariates after the events in `past`."""
    replacements = [index for index, row in enumerate(past) if row.event == "catastrophic"]
    life = past[max(replacements, default=0) :]
    last = max((row.time for row in life if row.event in ("minor", "catastrophic")), default=0.0)
    return {
        "had_a": float(any(row.subtype == "a" for row in life if row.event == "minor")),
        "failures": sum(row.event == "minor" for row in life),
        "services": sum(row.event == "pm" for row in life),
        "quiet": max(step_start - last, 0.0),
    }


@pytest.fixture(
    scope="module", params=[(AT_EVENTS, 1.0), (AT_EVENTS | BY_STEP, 1.0), (AT_EVENTS | BY_STEP, 0.7)]
)
def dataset(request):
    return simulated(*request.param)


def logs(dataset):
    return {
        machine: list(rows.itertuples()) for machine, rows in dataset.table("events").groupby("machine_id")
    }


def assert_columns(table, expected):
    expected = pd.DataFrame(expected)
    names = [name for name in expected if name in table]
    np.testing.assert_allclose(table[names], expected[names], atol=1e-12)


def test_an_event_sees_only_the_events_before_it(dataset):
    expected = [
        recount(log[: row.seq], (np.ceil(row.time / DT) - 1) * DT)
        for log in logs(dataset).values()
        for row in log
    ]
    assert_columns(dataset.table("events"), expected)


def test_covariates_table_follows_the_event_log(dataset):
    table, by_machine, expected = dataset.table("covariates"), logs(dataset), []
    for row in table.itertuples():
        start, log = row.time // DT * DT, by_machine[row.machine_id]
        at_start = recount([event for event in log if event.time <= start], start)
        now = recount([event for event in log if event.time <= row.time], start)
        expected.append(now | {"strain": at_start["failures"] + 10 * at_start["services"]})
    assert_columns(table, expected)


def test_events_agree_with_the_row_that_held_just_before(dataset):
    table = dataset.table("covariates")
    events = dataset.table("events").drop_duplicates(["machine_id", "time"])
    held = latest(events[["machine_id", "time"]], table, strictly_before=True)
    np.testing.assert_array_equal(events[list(table)], held)

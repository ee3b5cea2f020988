"""Event logs as start-stop rows."""

import numpy as np
import pandas as pd
import pytest

from generator.record.start_stop import start_stop
from tests.support.fleets import COIN, dynamic, fleet, history, tbm, uniform, weibull

LOG = pd.DataFrame(
    [
        (1, 0, 1.0, "pm", 10),
        (1, 1, 1.5, "minor", 11),
        (1, 2, 2.5, "catastrophic", 12),
        (1, 3, 3.0, "pm", 13),
        (1, 4, 4.0, "end", 14),
        (2, 0, 2.0, "pm", 20),
        (2, 1, 2.0, "end", 21),
    ],
    columns=["machine_id", "seq", "time", "event", "z"],
)


def listed(rows, *columns):
    return rows[list(columns)].astype(object).where(rows.notna(), None).to_numpy().tolist()


def test_rows_carry_the_ages_at_their_start_and_an_empty_last_row_is_dropped():
    assert listed(
        start_stop(LOG, ["z"]), "machine_id", "start", "stop", "event", "age", "age_at_pm", "z"
    ) == [
        [1, 0.0, 1.0, "pm", 0.0, 0.0, 10],
        [1, 1.0, 1.5, "minor", 1.0, 1.0, 11],
        [1, 1.5, 2.5, "catastrophic", 1.5, 1.0, 12],
        [1, 2.5, 3.0, "pm", 0.0, 0.0, 13],
        [1, 3.0, 4.0, "end", 0.5, 0.5, 14],
        [2, 0.0, 2.0, "pm", 0.0, 0.0, 20],
    ]


def test_a_covariate_change_cuts_a_row_unless_it_comes_with_an_event_or_after_the_end():
    changes = [(1, 0.0, 1), (1, 0.5, 2), (1, 1.5, 3), (1, 9.0, 4), (2, 0.0, 5), (2, 1.0, 6), (2, 9.0, 7)]
    rows = start_stop(LOG, [], pd.DataFrame(changes, columns=["machine_id", "time", "load"]))
    assert listed(rows, "seq", "start", "stop", "event", "load") == [
        [0, 0.0, 0.5, None, 1],
        [0, 0.5, 1.0, "pm", 2],
        [1, 1.0, 1.5, "minor", 2],
        [2, 1.5, 2.5, "catastrophic", 3],
        [3, 2.5, 3.0, "pm", 3],
        [4, 3.0, 4.0, "end", 3],
        [0, 0.0, 1.0, None, 5],
        [0, 1.0, 2.0, "pm", 6],
    ]


def test_a_perfect_pm_straight_after_a_repair_starts_a_new_life():
    log = LOG[:3].assign(time=[2.0, 2.0, 5.0], event=["imperfect_pm", "perfect_pm", "end"])
    assert listed(start_stop(log, []), "start", "stop", "age", "age_at_pm")[-1] == [2.0, 5.0, 0.0, 0.0]


def test_an_empty_log_gives_no_rows_but_every_column():
    rows = start_stop(LOG[:0], ["z"], pd.DataFrame({"machine_id": [], "time": [], "load": []}))
    assert rows.empty
    assert {"start", "stop", "z", "load"} <= set(rows)


def test_rows_tile_each_horizon_and_agree_with_what_the_events_saw():
    model = tbm(
        horizon=uniform(1.0, 5.0),
        dt=0.25,
        covariates={"x": COIN, "load": dynamic(uniform(0, 1)), "seen": history("minor", "count")},
        pm={"interval": 1.0},
        catastrophic={"baseline": weibull(2.0, 3.0)},
    )
    dataset = fleet(model, 50)
    events = dataset.table("events")
    rows = start_stop(events, ["x"], dataset.table("covariates"))
    lengths = rows["stop"] - rows["start"]
    assert lengths.min() > 0
    assert lengths.groupby(rows["machine_id"]).sum().to_numpy() == pytest.approx(
        dataset.table("machines")["horizon"].to_numpy()
    )
    closing = rows[rows["event"].notna()]
    np.testing.assert_array_equal(closing[["x", "load", "seen"]], events[["x", "load", "seen"]])
    np.testing.assert_allclose(closing["age"] + lengths[closing.index], events["age"])

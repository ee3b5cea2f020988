"""A record's windows, ages and truth, on cases worked out on paper."""

import numpy as np
import pandas as pd
import pytest

from generator.config.schema.design import FleetDesign
from generator.record import remaining_life
from generator.record.record import Record
from generator.record.training.features import Moments
from tests.support.fleets import fleet, tbm

LOAD = {"load": {"kind": "dynamic", "stepwise": True}}


def events_of(*rows):
    events = pd.DataFrame(rows, columns=["machine_id", "time", "event", "age"])
    return events.assign(seq=events.groupby("machine_id").cumcount())


def listed(rows, *columns):
    return rows[list(columns)].astype(object).where(rows.notna(), None).to_numpy().tolist()


# Machine 2 enters at 3, in a life that began at 1. Machine 3 is absent, and machine 4 is observed from new.
LATE = events_of(
    (2, 3.0, "start", 2.0),
    (2, 4.0, "pm", 3.0),
    (2, 5.0, "catastrophic", 4.0),
    (2, 6.0, "end", 1.0),
    (4, 2.0, "minor", 2.0),
    (4, 2.0, "minor", 2.0),
    (4, 8.0, "end", 8.0),
)


def late(varying=None, **tables):
    design = FleetDesign(engine="tbm", events=("minor", "catastrophic", "pm"), covariates=varying or {})
    machines = pd.DataFrame({"machine_id": [2, 4], "horizon": [10.0, 8.0], "pm_interval": 4.0})
    return Record.of(design, {"machines": machines, "events": LATE} | tables)


def test_rows_begin_at_entry_with_the_age_at_entry():
    assert listed(late().windows, "machine_id", "start", "stop") == [[2, 3, 6], [4, 0, 8]]
    assert listed(late().start_stop(), "machine_id", "start", "stop", "event", "age", "age_at_pm") == [
        [2, 3, 4, "pm", 2, 0],
        [2, 4, 5, "catastrophic", 3, 3],
        [2, 5, 6, "end", 0, 0],
        [4, 0, 2, "minor", 0, 0],
        [4, 2, 2, "minor", 2, 0],
        [4, 2, 8, "end", 2, 0],
    ]


@pytest.mark.parametrize("known_from", [0.0, 2.5, 3.0])
def test_a_covariate_change_up_to_entry_makes_no_row(known_from):
    paths = pd.DataFrame({"machine_id": [2, 2, 4], "time": [known_from, 3.5, 0.0], "load": [1, 2, 3]})
    rows = late(LOAD, covariates=paths).start_stop()
    assert listed(rows, "start", "stop", "age", "load")[:2] == [[3, 3.5, 2, 1], [3.5, 4, 2.5, 2]]


def test_ages_count_on_from_entry():
    at = pd.DataFrame({"machine_id": [2, 2, 2, 2, 4], "time": [3.0, 4.5, 5.0, 5.5, 3.0]})
    before, after = (late().ages(at, side) for side in ("left", "right"))
    assert after["age"].tolist() == [2, 3.5, 0, 0.5, 3]
    assert before["age"].tolist() == [2, 3.5, 4, 0.5, 3]
    assert before["age_at_pm"].tolist() == [0, 3, 3, 0, 0]


def test_examples_lie_in_the_window_and_entry_is_no_event():
    examples = remaining_life.examples(late()).query("machine_id == 2")
    assert listed(examples, "time", "age", "remaining_life", "censored") == [
        pytest.approx(row)
        for row in (
            [3.25, 2.25, 0.75, True],
            [3.75, 2.75, 0.25, True],
            [4.25, 3.25, 0.75, False],
            [4.75, 3.75, 0.25, False],
            [5.25, 0.25, 0.75, True],
            [5.75, 0.75, 0.25, True],
        )
    ]
    assert Moments.examples(late()).past["event"].tolist() == ["pm", "catastrophic", "minor", "minor"]


def test_steps_shocks_and_first_lives_begin_at_entry():
    tables = {
        "machines": pd.DataFrame({"machine_id": [7], "horizon": 6.0}),
        "events": events_of((7, 2.0, "start", 1.0), (7, 5.0, "failure", 4.0), (7, 6.0, "end", 1.0)),
        "readings": pd.DataFrame({"machine_id": 7, "time": [3.0, 4.0, 5.0, 6.0]}),
        "shocks": pd.DataFrame({"machine_id": [7], "time": 4.0}),
    }
    record = Record.of(FleetDesign(engine="cbm", dt=1.0), tables)
    assert remaining_life.quiet_steps(record)["time"].tolist() == [3, 4, 6]
    assert listed(record.shock_rows(False), "start", "stop", "event") == [[2, 4, "shock"], [4, 6, "end"]]
    assert listed(record.first_lives(), "start", "stop", "age") == [[2, 4.5, 1]]


def test_a_log_keeps_events_outside_its_windows_for_their_ages():
    """A PM before entry, a second failure at one time that is not to count, and a gap from 4 to 5."""
    kinds = {1.0: "pm", 2.0: "none", 3.0: "minor", 4.0: "none", 5.0: "none", 6.0: "end"}
    log = events_of(*((1, time, kinds[time], time) for time in (1.0, 2.0, 3.0, 3.0, 4.0, 5.0, 6.0)))
    observed = np.array([False, False, True, False, True, False, True])
    record = Record.of_log(FleetDesign(engine="tbm"), log.drop(columns="age"), observed)
    rows = record.start_stop()
    assert listed(record.windows, "start", "stop") == [[2, 3], [3, 4], [5, 6]]
    assert record.at_risk(rows).tolist() == observed.tolist()
    assert rows["age_at_pm"].tolist() == [0, 1, 1, 1, 1, 1, 1]
    at = pd.DataFrame({"machine_id": 1, "time": [1.5, 2.5, 4.0, 4.5, 5.5, 7.0]})
    assert record.observes(at).tolist() == [False, True, True, False, True, False]


TRUTH = LATE[["machine_id", "seq"]].assign(virtual_age_after=[1.5, 0.5, 0.0, 1.0, 2.0, 2.0, 8.0])


def test_truth_is_joined_by_key():
    absent = pd.DataFrame({"machine_id": [3], "seq": 0, "virtual_age_after": 9.0})
    record = late(**{"truth/events": pd.concat([TRUTH, absent])[::-1]})
    found = record.truth("events", LATE.iloc[[6, 1, 1, 0]], ["virtual_age_after"])["virtual_age_after"]
    assert list(found.items()) == [(6, 8.0), (1, 0.5), (1, 0.5), (0, 1.5)]
    assert record.virtual_age(record.start_stop()).tolist() == [1.5, 0.5, 0, 0, 2, 2]


@pytest.mark.parametrize(
    ("truth", "problem"),
    [(TRUTH[:-1], "no row with machine_id 4, seq 2"), (TRUTH.iloc[[0, *range(7)]], "several rows")],
)
def test_a_row_without_exactly_one_truth_is_refused(truth, problem):
    with pytest.raises(LookupError, match=problem):
        late(**{"truth/events": truth}).truth("events", LATE, ["virtual_age_after"])


@pytest.mark.parametrize("name", ["machines", "events"])
def test_a_dataset_joins_its_truth_to_dropped_repeated_and_reordered_rows(name):
    data = fleet(tbm(pm={"interval": 1.0, "restoration": 0.5}), 6)
    whole, kept = data.table(name, truth=True), [5, 0, 2, 2]
    (part,) = (path for path in data._memory if path.startswith(f"{data.splits[0]}/{name}/"))
    data._memory[part] = data._memory[part].take(kept)
    pd.testing.assert_frame_equal(data.table(name, truth=True), whole.iloc[kept].reset_index(drop=True))


def test_a_question_sees_a_reading_at_its_time_but_no_covariate_that_starts_then():
    rows = pd.DataFrame({"machine_id": [2, 4, 4, 4], "time": [3.0, 0.0, 2.0, 3.0], "load": 1.0})
    question = pd.DataFrame({"machine_id": [4], "time": [2.0]})
    known = late(LOAD, covariates=rows, readings=rows).before(question, np.array([1]))
    times = {name: known[name]["time"].tolist() for name in ("events", "covariates", "readings")}
    assert times == {"events": [2], "covariates": [0], "readings": [0, 2]}


@pytest.mark.parametrize(("machines", "blocks"), [(1, 1), (2, 1), (3, 2), (99, 3)])
def test_the_head_is_the_fewest_blocks_that_hold_enough_machines(machines, blocks):
    head = Record(late().design, [*late().readers] * 3).head(machines)
    assert len(head.table("machines")) == 2 * blocks

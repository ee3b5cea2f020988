"""The maintenance rules, mostly on a level that rises by 1 in each unit of time."""

import numpy as np
import pytest
from scipy import stats

from tests.support.checks import assert_follows
from tests.support.fleets import assert_same_tables, dynamic, fleet, history, on_path, ramp, uniform

both_paths = pytest.mark.parametrize("path", ["leaping", "stepping"])

GAMMA = {"process": "gamma", "shape": 2.0, "scale": 0.5}

# Each event is (time, event, trigger, level before, level after). A repair halves the rise since the last.
ON_PAPER = {
    "run to failure": (
        {"failure": {"level": 4}},
        [(4, "failure", "", 4, 0), (8, "failure", "", 4, 0), (10, "end", "", 2, 2)],
    ),
    "failure comes before pm": (
        {"horizon": 5, "failure": {"level": 4}, "pm": {"level": 3.5, "interval": 4}},
        [(4, "failure", "", 4, 0), (5, "end", "", 1, 1)],
    ),
    "failure restarts the schedule": (
        {"failure": {"level": 4}, "pm": {"interval": 3}, "initial_level": 2, "horizon": 7},
        [(2, "failure", "", 4, 0), (5, "imperfect_pm", "schedule", 3, 1.5), (7, "end", "", 3.5, 3.5)],
    ),
    "time only": (
        {"pm": {"interval": 4}, "initial_level": 1},
        [(4, "imperfect_pm", "schedule", 5, 3), (8, "imperfect_pm", "schedule", 7, 5), (10, "end", "", 7, 7)],
    ),
    "perfect pm keeps the schedule": (
        {"pm": {"level": 4, "interval": 6}, "horizon": 8},
        [(4, "perfect_pm", "level", 4, 0), (6, "imperfect_pm", "schedule", 2, 1), (8, "end", "", 3, 3)],
    ),
    "level comes first, and the schedule a step later": (
        {"pm": {"level": 4, "interval": 4}, "horizon": 6},
        [(4, "perfect_pm", "level", 4, 0), (5, "imperfect_pm", "schedule", 1, 0.5), (6, "end", "", 1.5, 1.5)],
    ),
    "level only": (
        {"pm": {"level": 4}, "horizon": 9},
        [
            (4, "imperfect_pm", "level", 4, 2),
            (6, "imperfect_pm", "level", 4, 3),
            (7, "imperfect_pm", "level", 4, 3.5),
            (8, "imperfect_pm", "level", 4.5, 4),
            (8, "perfect_pm", "still_above_level", 4, 0),
            (9, "end", "", 1, 1),
        ],
    ),
    "restart level, and a horizon between steps": (
        {"failure": {"level": 4}, "restart_level": 1, "horizon": 7.5},
        [(4, "failure", "", 4, 1), (7, "failure", "", 4, 1), (7.5, "end", "", 1, 1)],
    ),
}


@both_paths
@pytest.mark.parametrize("case", ON_PAPER)
def test_paths_on_paper(path, case):
    parts, expected = ON_PAPER[case]
    events = fleet(on_path(ramp(**parts), path)).table("events", truth=True).fillna({"trigger": ""})
    columns = ["time", "event", "trigger", "level_before", "level_after"]
    assert list(events[columns].itertuples(index=False, name=None)) == expected


@both_paths
def test_policies_by_machine(path):
    pm = {"level": [4, None], "interval": {"default": 6, "machines": {3: None, 4: None}}}
    dataset = fleet(on_path(ramp(horizon=6, failure={"level": 5}, pm=pm), path), 4)
    counts = dataset.table("machines")[["n_failure", "n_perfect_pm", "n_imperfect_pm"]]
    assert counts.to_numpy().tolist() == [[0, 1, 1], [1, 0, 0], [0, 0, 2], [1, 0, 0]]


@both_paths
@pytest.mark.parametrize(
    ("horizon", "interval", "times"),
    [(50, 15, [15.0, 30.0, 45.0]), (3.3, 1.1, [1.1, 2.2, 3.3]), (0.7, 0.25, [0.3, 0.6])],
)
def test_interval_is_counted_in_steps(path, horizon, interval, times):
    dataset = fleet(on_path(ramp(horizon=horizon, dt=0.1, pm={"interval": interval}), path))
    assert dataset.table("events")["time"].tolist() == [*times, horizon]
    assert len(dataset.table("readings")) == round(horizon * 10)


@both_paths
def test_failure_goes_by_the_level_and_pm_by_the_reading(path):
    model = ramp(
        horizon=40, wear=GAMMA, noise={"sd": 1.0}, failure={"level": 5}, pm={"level": 4, "interval": 7}
    )
    dataset = fleet(on_path(model, path), 100)
    steps = dataset.table("readings", truth=True)
    events = dataset.table("events").query("event != 'end'")
    rows = steps.merge(events, on=["machine_id", "time"], how="left", suffixes=("", "_at_event"))
    assert (rows["event"] == "failure").tolist() == (rows["level"] >= 5).tolist()
    assert (rows["event"] == "perfect_pm").tolist() == (
        (rows["level"] < 5) & (rows["observed"] >= 4)
    ).tolist()
    np.testing.assert_array_equal(rows.loc[rows["event"].notna(), "observed"], events["observed"])


@both_paths
def test_levels_are_drawn_once_per_life(path):
    model = ramp(dt=0.125, horizon=30, failure={"level": uniform(4, 6)}, restart_level=uniform(0, 1))
    events = fleet(on_path(model, path), 400, {"model.pm.interval": 3.0}).table("events", truth=True)
    life = ((events["seq"] == 0) | (events["event"].shift() == "failure")).cumsum()
    assert (events.groupby(life)["failure_level"].nunique() == 1).all()
    assert_follows(events.groupby(life)["failure_level"].first(), stats.uniform(4, 2))
    failures = events.query("event == 'failure'")
    assert (failures["level_before"] - failures["failure_level"]).between(0, 0.125).all()
    assert_follows(failures["level_after"], stats.uniform(0, 1))


def test_a_new_life_clears_age_and_history():
    covariates = {"repairs": history("imperfect_pm", "count"), "rest": history("imperfect_pm", "time_since")}
    dataset = fleet(ramp(covariates=covariates, failure={"level": 4}, pm={"interval": 2}))
    table, events = dataset.table("covariates"), dataset.table("events")
    assert table["repairs"].tolist() == [0, 0, 1, 1, 2, 2, 0, 0, 1, 1]
    assert table["rest"].tolist() == [0, 1] * 5
    assert events["event"][2] == "failure"
    assert events["age"].tolist() == [2, 4, 6, 2, 4, 4]
    assert events["repairs"].tolist()[:5] == [0, 1, 2, 0, 1]


def test_history_counts_the_shocks_of_earlier_steps():
    shocks = {"rate": 2.0, "size": {"dist": "exponential", "scale": 1.0}}
    dataset = fleet(ramp(shocks=shocks, covariates={"hits": history("shock", "count")}), 20)
    times = dataset.table("shocks").groupby("machine_id")["time"].apply(np.array)
    table = dataset.table("covariates")
    assert table["hits"].tolist() == [(times[row.machine_id] <= row.time).sum() for row in table.itertuples()]


def test_both_paths_make_the_same_history():
    pm = {"level": [4, 4, None], "interval": [0.9, None]}
    model = ramp(
        horizon=uniform(0.01, 30), dt=0.05, wear=GAMMA, noise={"sd": 0.2}, failure={"level": 4.5}, pm=pm
    )
    leaping, stepping = (fleet(on_path(model, path), 300) for path in ("leaping", "stepping"))
    assert_same_tables(leaping, stepping, ["machines", "readings", "truth/levels", "truth/events"])


def test_a_callable_may_step_a_fleet_of_its_own():
    """Threads take turns at stepping, and the inner fleet must not wait for the outer one's turn to end."""
    inner = on_path(ramp(horizon=3), "stepping")
    last = dynamic(lambda state: fleet(inner).table("readings")["observed"].iloc[-1])
    outer = fleet(ramp(horizon=2, covariates={"last": last}))
    assert outer.table("covariates")["last"].tolist() == pytest.approx([3, 3])

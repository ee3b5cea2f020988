"""What holds for every line, and what no setting may change."""

import tracemalloc
import warnings

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import generator
from generator.engines.line.maintenance import Maintenance
from generator.support.errors import WearbenchError, WearbenchWarning
from tests.generator.engines.line.lines import HOUR, STATES, line, simulated, station, unit
from tests.support.fleets import assert_same_tables, contents


def times(low, high):
    """Whole numbers make things simultaneous."""
    return st.integers(low, high) | st.floats(low, high)


UNITS = st.builds(
    unit,
    life=times(20, 400),
    preparation=times(0, 20),
    repair=times(0, 30) | st.just((0, 5, 40)),
    staff=st.integers(0, 3),
    pdm=st.sampled_from([False, True, {"false_positive": 0.5, "false_negative": 0.5}]),
    idle_factor=st.sampled_from([0.0, 0.001, 1.0, 3.0]),
    shock_entry_rate=st.sampled_from([0.0, 0.00738, 2.0]),
    shock_factor=st.sampled_from([0.5, 1.0, 100.0]),
    alarm_point=st.sampled_from([0.01, 0.02, 0.6]),
)
UNEQUAL = st.lists(st.just({}) | st.fixed_dictionaries({"cycle_s": times(1, 30)}), min_size=1, max_size=3)


@st.composite
def lines(draw):
    count, stations = draw(st.integers(1, 5)), {}
    for place in range(1, count + 1):
        stations[f"s{place}"] = station(
            draw(times(1, 30)),
            draw(st.integers(1, 4) | UNEQUAL),
            draw(st.tuples(st.integers(1, 5), times(0, 20))) if place < count else None,
            draw(st.none() | st.tuples(times(1, 200), times(0, 30))),
            **draw(st.dictionaries(st.sampled_from(["tool", "axis"]), UNITS)),
        )
    return line(
        draw(times(200, 800)),
        warmup=draw(times(0, 100)),
        crew=draw(st.sampled_from([None, 3, 4])),
        start=draw(st.sampled_from(["new", "staggered"])),
        **stations,
    )


def assert_invariants(model):
    with warnings.catch_warnings(action="ignore", category=WearbenchWarning):  # of a slow conveyor
        dataset = simulated(model, traced=True)
    run, machines, events, belts = (
        dataset.table(name) for name in ("runs", "machines", "events", "conveyors")
    )
    run, seconds = run.iloc[0], model["years"]
    entered, left = run["in_progress_before"] + run["parts_started"], run["parts"] + run["scrap"]
    assert entered - left == run["in_progress_after"] <= len(machines) + belts["capacity"].sum()
    assert machines[machines["station"] == list(model["stations"])[-1]]["parts"].sum() == run["parts"]
    assert belts["mean_level"].between(0, belts["capacity"] + 1e-9).all()
    assert len(events) == run["spares"] == dataset.table("units")["spares"].sum()

    shares = machines[[f"{state}_share" for state in STATES]].to_numpy()
    assert shares.min() >= 0 and shares.sum(axis=1) == pytest.approx(1)
    assert not machines[machines["station"] == "s1"]["starved_share"].any()
    assert not machines[machines["station"] == list(model["stations"])[-1]]["blocked_share"].any()
    traced = dataset.table("states").groupby(["station", "machine"], observed=True, sort=False)
    for own, (_, rows) in zip(shares, traced, strict=True):
        lengths = np.diff(rows["time_h"] * HOUR, append=model["warmup_years"] + seconds)
        assert own * seconds == pytest.approx([lengths[rows["state"] == s].sum() for s in STATES], abs=1e-4)

    begins = ((events["time_h"] + events["wait_h"]) * HOUR).to_numpy()
    ends = np.minimum(begins + events["duration_h"].to_numpy() * HOUR, model["warmup_years"] + seconds)
    staff = (events["staff_hours"] / events["duration_h"]).fillna(0).round().to_numpy()
    just_after = begins[:, None] + 1e-5
    assert (((begins < just_after) & (just_after < ends)) @ staff <= (model["crew"] or np.inf)).all()


@settings(max_examples=50, derandomize=True, database=None, deadline=None)
@given(lines())
def test_any_line_conserves_parts_and_time_and_keeps_to_its_crew(model):
    assert_invariants(model)


def test_one_and_two_workers_write_the_same_bytes(tmp_path):
    def written(workers):
        keys = {"execution.workers": workers, "output.state_hours": 1.0}
        return contents(generator.generate("line_small", keys, out=tmp_path / str(workers)).path)

    assert written(1) == written(2)


def test_runs_differ_and_recording_states_changes_nothing():
    keys = {"model.years": 0.5, "execution.workers": 1}
    plain, traced = (generator.simulate("line_small", keys | {"output.state_hours": h}) for h in (0, 200))
    assert_same_tables(plain, traced, ["runs", "events", "machines", "conveyors"])
    assert plain.table("runs", "all")["minor_downtime_h"].is_unique
    states = traced.table("states").query("run == 1")
    assert len(states) > 2**15  # more than the loop holds at once
    assert states["time_h"].agg(["min", "max"]).tolist() == pytest.approx([528, 728], abs=0.5)


def test_memory_does_not_grow_with_simulated_time():
    def peak(seconds):
        model = line(seconds, a=station(1, belt=(5, 2), minor=(50, 5)), b=station(1, minor=(50, 5)))
        tracemalloc.start()
        try:
            simulated(model)
            return tracemalloc.get_traced_memory()[1]
        finally:
            tracemalloc.stop()

    simulated(line(1, a=station(1)))  # loads the compiled loop
    assert peak(3e6) < peak(3e4) + 100_000


@pytest.mark.parametrize("entry_rate", [0.0, 1e-5, 0.00738])
def test_neither_parts_nor_shocks_each_stop_the_compiled_loop(entry_rate, monkeypatch):
    stops, review = [], Maintenance.review
    monkeypatch.setattr(Maintenance, "review", lambda self, index: (stops.append(index), review(self, index)))
    tool = unit(1e5, idle_factor=0.001, shock_entry_rate=entry_rate)
    run = simulated(line(5e5, a=station(10, belt=(2, 1)), b=station(8, tool=tool))).table("runs").iloc[0]
    assert run["spares"] >= 3
    assert len(stops) < run["parts"] / 100


MILL = "model.stations.mill"


@pytest.mark.parametrize(
    ("key", "value", "rule"),
    [
        ("model.pdm", {"false_positive": 0.6, "false_negative": 0.5}, "at most 1"),
        ("model.pdm.false_negative", 1.2, "1"),
        (f"{MILL}.units.spindle.pdm", {"false_positive": 0.6, "false_negative": 0.5}, "at most 1"),
        (f"{MILL}.cycle_s", 0, "0"),
        (f"{MILL}.machines", [{}, {"cycle_s": 0}], "0"),
        (f"{MILL}.machines", 0, "0"),
        (f"{MILL}.units.spindle.alarm_point", 0.005, "at least failure_point"),
        (f"{MILL}.units.spindle.life_years", None, "either life_years or rate"),
        (f"{MILL}.units.spindle.repair_h", -1, "at least 0"),
        (f"{MILL}.conveyor.capacity", 0, "0"),
        (f"{MILL}.conveyor", None, "is missing"),
        ("model.stations.wash.conveyor", {"capacity": 2}, "never blocked"),
        ("model.crew", 1, "needs 2 staff"),
        ("model.years", 1e4, "a run must last"),
    ],
)
def test_an_impossible_line_is_refused_by_name(key, value, rule):
    with pytest.raises(WearbenchError) as refusal:
        generator.simulate("line_small", {key: value})
    where, _, what = str(refusal.value).partition(": ")
    assert where.startswith(key)
    assert rule in what

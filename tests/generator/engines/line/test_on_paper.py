"""Lines without chance, worked out on paper. A run includes its first instant and not its last."""

import pytest
from pytest import approx

from generator.support.errors import WearbenchWarning
from tests.generator.engines.line.lines import HOUR, alarmed, line, simulated, station, timeline, unit


def totals(dataset, *names):
    """The run's totals, with hours turned into seconds."""
    row = dataset.table("runs").iloc[0]
    return [row[name] * (HOUR if name.endswith(("_h", "hours")) else 1) for name in names]


def seconds(dataset, column):
    return list(dataset.table("events")[column] * HOUR)


def test_a_part_leaves_a_conveyor_after_the_travel_time():
    dataset = simulated(line(31, a=station(10, belt=(2, 6)), b=station(4)), traced=True)
    assert timeline(dataset, "a") == {0: "producing"}
    assert timeline(dataset, "b") == {
        0: "starved",
        16: "producing",
        20: "starved",
        26: "producing",
        30: "starved",
    }
    assert totals(dataset, "parts", "parts_started", "in_progress_after") == [2, 4, 2]


def test_a_conveyor_fills_a_section_at_a_time_and_then_blocks():
    dataset = simulated(line(100, a=station(1, belt=(3, 6)), b=station(100)), traced=True)
    # Parts come on at 1, 3 and 5, and at 7 as the first comes off.
    starts, stops = dict.fromkeys([0, 3, 5, 7], "producing"), dict.fromkeys([2, 4, 6, 8], "blocked")
    assert timeline(dataset, "a") == starts | stops
    belt = dataset.table("conveyors").iloc[0]
    assert belt["mean_level"] == approx((1 * 2 + 2 * 2 + 3 * 95) / 100)
    assert list(belt[["empty_share", "full_share", "fill_q80"]]) == approx([0.01, 0.95, 1.0])
    assert list(dataset.table("machines")["mean_active_period_s"]) == approx([5 / 4, 93])


@pytest.mark.parametrize(("travel", "quantile"), [(1, 0.0), (3, 0.25), (11, 0.25), (13, 0.5)])
def test_the_fill_quantile_is_over_time(travel, quantile):
    dataset = simulated(line(100, warmup=100, a=station(10, belt=(4, travel)), b=station(1)))
    assert dataset.table("conveyors")["fill_q80"].item() == quantile


def test_accumulated_parts_come_off_one_section_apart():
    unequal = [{"cycle_s": 22}, {"cycle_s": 20}]
    dataset = simulated(line(32, a=station(1, belt=(3, 6)), b=station(1, machines=unequal)), traced=True)
    # Both machines finish at 29, before a full conveyor.
    assert timeline(dataset, "b", 1) == {0: "starved", 7: "producing"}
    assert timeline(dataset, "b", 2) == {0: "starved", 9: "producing", 29: "starved", 31: "producing"}


def test_the_lowest_index_takes_a_part():
    dataset = simulated(line(61, a=station(10, belt=(1, 0)), b=station(15, machines=3)))
    assert list(dataset.table("machines").query("station == 'b'")["parts"]) == [2, 2, 0]


def test_the_highest_index_hands_on_first_even_if_it_has_only_just_finished():
    dataset = simulated(line(33, a=station(1, machines=3, belt=(1, 1)), b=station(10)))
    # Machine 3 hands on at 1, 2, 12, 22 and 32, while the others have waited since 1.
    assert list(dataset.table("machines").query("station == 'a'")["parts"]) == [0, 0, 5]


@pytest.mark.parametrize("slowest", ["a", "b", "c"])
def test_a_line_without_failures_runs_at_its_slowest_stations_rate(slowest):
    pace = dict.fromkeys("abc", 7) | {slowest: 12}
    unequal = [{"cycle_s": 1.5 * pace["b"]}, {}]
    model = line(
        12_000,
        warmup=600,
        a=station(2 * pace["a"], machines=2, belt=(3, 5)),
        b=station(3 * pace["b"], machines=unequal, belt=(4, 9)),
        c=station(pace["c"]),
    )
    assert totals(simulated(model), "parts") == [1000]


def test_a_slow_conveyor_sets_the_rate_and_gets_a_warning():
    with pytest.warns(WearbenchWarning, match=r"stations\.a\.conveyor"):
        dataset = simulated(line(1000, warmup=100, a=station(1, belt=(4, 20)), b=station(1)))
    assert totals(dataset, "parts") == [200]


def test_a_failure_takes_preparation_and_repair_and_scraps_the_part():
    dataset = simulated(line(63, a=station(10, tool=unit(24))), traced=True)
    assert timeline(dataset, "a") == {
        0: "producing",
        24: "reactive",
        31: "producing",
        55: "reactive",
        62: "producing",
    }
    # Parts at 10, 20, 41 and 51.
    assert totals(dataset, "parts", "scrap", "spares") == [4, 2, 2]
    assert totals(dataset, "staff_hours", "reactive_downtime_h", "proactive_downtime_h") == approx(
        [28, 14, 0]
    )
    assert list(dataset.table("events")["outcome"]) == ["corrective"] * 2


def test_an_alarm_takes_the_repair_alone_and_resumes_the_part():
    dataset = simulated(line(59, a=station(10, tool=alarmed(24))), traced=True)
    assert timeline(dataset, "a") == {
        0: "producing",
        24: "proactive",
        28: "producing",
        52: "proactive",
        56: "producing",
    }
    # Parts at 10, 20, 34, 44 and 58.
    assert totals(dataset, "parts", "scrap", "spares") == [5, 0, 2]
    assert totals(dataset, "staff_hours", "reactive_downtime_h", "proactive_downtime_h") == approx([16, 0, 8])
    assert list(dataset.table("events")["outcome"]) == ["true_positive"] * 2


@pytest.mark.parametrize(
    ("kind", "changes", "scrap"),
    [
        (unit, {11: "reactive", 18: "producing", 19: "blocked"}, 1),
        (alarmed, {11: "proactive", 15: "blocked"}, 0),
    ],
)
def test_a_blocked_machine_wears_at_the_idle_rate(kind, changes, scrap):
    # It makes three parts and is blocked from 3. The 2 seconds of life left last 8.
    model = line(20, a=station(1, belt=(1, 0), tool=kind(5, idle_factor=0.25)), b=station(100))
    dataset = simulated(model, traced=True)
    assert timeline(dataset, "a") == {0: "producing", 3: "blocked"} | changes
    assert totals(dataset, "scrap") == [scrap]


def test_a_starved_machine_wears_but_has_nothing_to_scrap():
    dataset = simulated(line(50, a=station(100, belt=(1, 0)), b=station(1, tool=unit(5, idle_factor=0.25))))
    assert seconds(dataset, "time_h") == approx([20, 47])
    assert totals(dataset, "scrap", "spares") == [0, 2]


def test_a_unit_does_not_wear_while_another_is_repaired():
    dataset = simulated(line(50, a=station(10, short=unit(24), long=unit(30, idle_factor=1.0))))
    assert list(dataset.table("events")["unit"]) == ["short", "long"]
    assert seconds(dataset, "time_h") == approx([24, 37])


@pytest.mark.parametrize(("crew", "back_at"), [(None, 33), (4, 33), (3, 40)])
def test_units_due_together_are_repaired_side_by_side_if_there_are_staff(crew, back_at):
    model = line(41, crew=crew, a=station(10, first=unit(24), second=alarmed(24, repair=9)))
    dataset = simulated(model, traced=True)
    assert timeline(dataset, "a") == {0: "producing", 24: "reactive", back_at: "producing"}
    assert totals(dataset, "scrap", "spares", "staff_hours") == approx([1, 2, 2 * 7 + 2 * 9])


@pytest.mark.parametrize(("crew", "waits"), [(None, [0, 0, 0]), (4, [0, 0, 5]), (2, [0, 6, 12])])
def test_repairs_wait_for_the_crew_in_the_order_they_fell_due(crew, waits):
    lives = [{"units": {"tool": {"life_years": life}}} for life in (26, 24, 25)]
    dataset = simulated(line(46, crew=crew, a=station(10, machines=lives, tool=unit(1))))
    assert list(dataset.table("events")["machine"]) == [2, 3, 1]
    assert seconds(dataset, "wait_h") == approx(waits)
    assert totals(dataset, "staff_hours", "reactive_downtime_h") == approx([2 * 21, 21 + sum(waits)])


def test_the_warm_up_is_left_out():
    # Failures last from 24 to 31 and from 55 to 62, and parts come at 10, 20, 41 and 51. This is 26 to 66.
    dataset = simulated(line(40, warmup=26, a=station(10, tool=unit(24))))
    assert totals(dataset, "parts", "scrap", "spares") == [2, 1, 1]
    assert totals(dataset, "staff_hours", "reactive_downtime_h") == approx([14, 5 + 7])
    assert seconds(dataset, "time_h") == approx([55])
    assert dataset.table("machines")["producing_share"].item() == approx(28 / 40)


def test_a_rate_is_condition_lost_per_second():
    dataset = simulated(
        line(100, a=station(10, tool=unit(None, rate=0.01, failure_point=0.2, alarm_point=0.2)))
    )
    assert seconds(dataset, "time_h") == approx([80])

"""Breakdowns, wear and PdM follow their laws."""

import numpy as np
import pandas as pd
import pytest
from scipy import integrate, stats

import generator
from tests.generator.engines.line.lines import HOUR, alarmed, line, simulated, station, unit
from tests.support.checks import assert_chances, assert_follows, assert_mean
from tests.support.fleets import assert_same_tables

PREPARATION, REPAIR = (100, 200, 600), (50, 100, 450)  # means of 300 and 200
SHOCKS = {"shock_entry_rate": 0.00738, "shock_exit_rate": 0.95, "shock_factor": 100.0}


def lives(dataset):
    """The events, each with the seconds since the end of its machine's last repair."""
    events = dataset.table("events")
    renewed = (events["time_h"] + events["duration_h"]).groupby([events["run"], events["machine"]]).shift()
    return events.assign(life=(events["time_h"] - renewed.fillna(0)) * HOUR)


def triangular(low, mode, high):
    return stats.triang((mode - low) / (high - low), low, high - low)


@pytest.mark.parametrize(
    ("kind", "stop", "parts", "downtime"),
    [(unit, 500, 8, "reactive_downtime_h"), (alarmed, 200, 600 / 70, "proactive_downtime_h")],
    ids=["failures", "alarms"],
)
def test_one_machine_matches_renewal_theory(kind, stop, parts, downtime):
    tool = kind(600, preparation=PREPARATION, repair=REPAIR)
    model = line(10_000, warmup=10_000, a=station(70, minor=(200, 100), tool=tool))
    runs = simulated(model, 200).table("runs")
    minor = 600 / 200 * 100
    renewals = 10_000 / (600 + minor + stop)
    assert_mean(runs["parts"], renewals * parts, "parts")
    assert_mean(runs["spares"], renewals, "breakdowns")
    assert_mean(runs["staff_hours"] * HOUR, renewals * stop * 2, "staff hours")
    assert_mean(runs[downtime] * HOUR, renewals * stop, "major downtime")
    assert_mean(runs["minor_downtime_h"] * HOUR, renewals * minor, "minor downtime")


def test_minor_breakdowns_are_exponential_on_a_clock_that_stops_only_for_major_ones():
    busy = station(10, belt=(1, 0), minor=(50, 20), tool=unit(25, repair=30))
    model = line(150_000, a=busy, b=station(25, belt=(1, 0)), c=station(5, minor=(80, 10)))
    states = simulated(model, traced=True).table("states")
    for name, mttf, mttr in (("a", 50, 20), ("c", 80, 10)):
        rows = states[states["station"] == name]
        length, state = np.diff(rows["time_h"]) * HOUR, rows["state"].to_numpy()[:-1]
        running = np.cumsum(length * np.isin(state, ["starved", "blocked", "producing"]))
        assert_follows(np.diff(running[state == "minor"]), stats.expon(scale=mttf))
        assert_follows(length[state == "minor"], stats.expon(scale=mttr))


def test_a_minor_breakdown_loses_no_work():
    dataset = simulated(line(10_000, a=station(7, minor=(5, 3))))
    run = dataset.table("runs").iloc[0]
    assert run["parts"] == (10_000 - run["minor_downtime_h"] * HOUR) // 7
    assert run["scrap"] == run["spares"] == run["staff_hours"] == 0


def test_a_unit_with_the_default_shocks_has_its_stated_mean_life():
    spindle = {"life_years": 0.42, "repair_h": 1.0}
    model = {
        "engine": "line",
        "warmup_years": 0,
        "years": 10,
        "stations": {"a": station(1e5, 40, spindle=spindle)},
    }
    assert_mean(lives(simulated(model))["life"], 0.42 * 5280 * HOUR, "life")


@pytest.mark.parametrize("wear", [200, 5000])
def test_lives_under_shocks_have_the_mean_and_variance_of_the_markov_chain(wear):
    # Against wear, in seconds of normal production, the chain enters at 0.00738 and leaves at 0.95 / 100. A life
    # is its wear less 0.99 of the wear done in shock, whose moments are integrals of the transition function.
    speed = 0.00738 + 0.0095

    def in_shock(after, at_first=0.0):
        return 0.00738 / speed + (at_first - 0.00738 / speed) * np.exp(-speed * after)

    first = integrate.quad(in_shock, 0, wear)[0]
    second = (
        2
        * integrate.dblquad(
            lambda gap, at: in_shock(at) * in_shock(gap, 1.0), 0, wear, 0, lambda at: wear - at
        )[0]
    )
    tool = unit(None, rate=0.99 / wear, **SHOCKS)
    life = lives(simulated(line(1500 * wear, a=station(wear, tool=tool))))["life"]
    assert_mean(life, wear - 0.99 * first, "life")
    assert_mean((life - wear + 0.99 * first) ** 2, 0.99**2 * (second - first**2), "variance")


@pytest.mark.parametrize("entry_rate", [0.0, 0.001, 0.5])
def test_wear_adds_up_exactly_over_production_and_idling(entry_rate):
    tool = unit(500, idle_factor=0.3, shock_factor=1.0, shock_entry_rate=entry_rate)
    model = line(20_000, a=station(20, belt=(2, 1), minor=(90, 40)), b=station(9, minor=(70, 9), tool=tool))
    states = simulated(model, traced=True).table("states").query("station == 'b'")
    rates = states["state"].astype(str).map({"producing": 1.0, "starved": 0.3}).fillna(0).to_numpy()
    wear = np.cumsum(np.diff(states["time_h"]) * HOUR * rates[:-1])[states["state"][1:] == "reactive"]
    assert len(wear) > 10
    assert np.diff(wear, prepend=0) == pytest.approx(500, abs=1e-4)


def test_a_staggered_start_is_uniform_over_the_first_life():
    model = line(100, start="staggered", a=station(50, machines=400, tool=unit(100, repair=100)))
    assert_follows(lives(simulated(model)).sort_values("machine")["life"], stats.uniform(0, 100))


@pytest.fixture(scope="module")
def imperfect():
    tool = unit(990, PREPARATION, REPAIR, pdm=True)
    shares = {"false_positive": 0.3, "false_negative": 0.2}
    return simulated(line(3e6, pdm=shares, a=station(1000, tool=tool)))


def test_realised_outcome_shares_are_the_configured_ones(imperfect):
    outcomes, reported = imperfect.table("events")["outcome"], imperfect.table("units").iloc[0]
    for outcome, share in {"false_positive": 0.3, "false_negative": 0.2, "true_positive": 0.5}.items():
        assert_chances(outcomes == outcome, share)
        assert reported[f"{outcome}_share"] == pytest.approx((outcomes == outcome).mean())


def test_each_outcome_ends_a_life_where_it_should(imperfect):
    events = lives(imperfect)
    condition = (1 - events["life"] / 1000).groupby(events["outcome"], observed=True)
    assert_follows(0.02 / condition.get_group("true_positive"), stats.uniform(0.95, 0.1))
    assert_follows((1 - condition.get_group("false_positive")) / 0.98, stats.uniform(0.7, 0.1))
    assert condition.get_group("false_negative").to_numpy() == pytest.approx(0.01)
    assert (events["life_wasted_h"] * HOUR).to_numpy() == pytest.approx(990 - events["life"], abs=1e-4)


def test_only_a_missed_failure_needs_preparation(imperfect):
    events = imperfect.table("events")
    duration, missed = events["duration_h"] * HOUR, events["outcome"] == "false_negative"
    assert_follows(duration[~missed], triangular(*REPAIR))
    assert_mean(duration[missed], 500)
    assert_mean((duration[missed] - 500) ** 2, triangular(*REPAIR).var() + triangular(*PREPARATION).var())


def test_a_units_own_shares_replace_the_lines():
    tools = {"own": unit(50, pdm={"false_positive": 1.0}), "shared": unit(60, pdm=True), "none": unit(70)}
    events = simulated(line(500, pdm={"false_negative": 1.0}, a=station(9, **tools))).table("events")
    assert set(zip(events["unit"], events["outcome"], strict=True)) == {
        ("own", "false_positive"),
        ("shared", "false_negative"),
        ("none", "corrective"),
    }


def test_pdm_that_misses_every_failure_performs_as_none():
    blind = {"model.pdm": {"false_positive": 0.0, "false_negative": 1.0}}
    none = {"model.stations.mill.units.spindle.pdm": False}
    first, second = (
        generator.simulate("line_small", keys | {"execution.workers": 1}) for keys in (blind, none)
    )
    assert_same_tables(first, second, ["runs", "machines", "conveyors"])
    assert set(first.table("events")["outcome"]) == {"false_negative"}
    pd.testing.assert_frame_equal(*(d.table("events").drop(columns="outcome") for d in (first, second)))


def test_the_case_study_without_pdm_gives_the_published_parts_and_staff_hours():
    dataset = generator.simulate(
        "line_case_study", {"splits": {"train": {"runs": 3}, "test": {"runs": 1}}, "execution.workers": 1}
    )
    runs = dataset.table("runs", "all")
    assert runs["parts"].mean() == pytest.approx(477_533, rel=0.03)
    assert runs["staff_hours"].mean() == pytest.approx(6_360, rel=0.03)

"""The alarm ranges follow their laws, and leave released data as it was."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

import generator
from generator.config.compose.overrides import expand
from generator.config.compose.resolve import resolve
from generator.config.parameters import of_dataset
from generator.engines.line.maintenance import _within
from generator.support.errors import WearbenchError, WearbenchWarning
from tests.generator.engines.line.lines import HOUR, config_of, line, simulated, station, unit
from tests.support.checks import assert_chances, assert_follows, assert_mean

DEFAULTS = {"true_positive_range": [0.95, 1.05], "false_positive_range": [0.7, 0.8]}
SPINDLE = "model.stations.mill.units.spindle"


def tool(pdm=True):
    """It loses 0.001 of its condition a second, so an alarm at condition x wastes 1000 (x - 0.1) seconds."""
    return unit(900, alarm_point=0.3, failure_point=0.1, pdm=pdm)


def test_alarms_and_wasted_life_follow_the_ranges():
    pdm = {"true_positive_range": [0.5, 3], "false_positive_range": [0.2, 0.6], "false_positive": 0.4}
    events = simulated(line(8e5, pdm=pdm, a=station(1000, tool=tool()))).table("events")
    life = np.diff(events["time_h"] * HOUR, prepend=-4) - 4
    false, wasted = (events["outcome"] == "false_positive").to_numpy(), events["life_wasted_h"] * HOUR
    assert set(events["outcome"]) == {"true_positive", "false_positive"}
    assert_chances(false, 0.4)
    assert_follows(0.3 / (1 - life[~false] / 1000), stats.uniform(0.5, 2.5))
    assert_follows(life[false] / 700, stats.uniform(0.2, 0.4))
    assert_mean(wasted[~false], 1000 * (0.3 * np.log(3 / 0.5) / 2.5 - 0.1))
    assert_mean(wasted[false], 900 - 700 * 0.4)


@settings(max_examples=10, deadline=None, derandomize=True)
@given(st.floats(0.35, 3), st.floats(0.05, 1))
def test_a_unit_takes_its_own_range_or_else_the_lines(factor, share):
    tools = {
        "shared": tool(),
        "own_shares": tool({"false_positive": 1}),
        "own_range": tool({"true_positive_range": [1, 1]}),
    }
    pdm = {"true_positive_range": [factor, factor], "false_positive_range": [share, share]}
    events = simulated(line(1500, pdm=pdm, a=station(1000, **tools))).table("events")
    wasted = events.groupby("unit", observed=True)["life_wasted_h"].mean() * HOUR
    assert wasted.to_dict() == pytest.approx(
        {"shared": 300 / factor - 100, "own_shares": 900 - 700 * share, "own_range": 200}, abs=1e-6
    )


def test_the_default_ranges_change_no_hash_parameter_or_bit():
    stated = resolve("line_small", {f"model.pdm.{key}": ends for key, ends in DEFAULTS.items()})
    assert stated.recipe() == resolve("line_small").recipe()
    assert "_range" not in str(stated.recipe()) + str(of_dataset(stated))
    shares = np.random.default_rng(0).random(1000)
    for low, high in DEFAULTS.values():
        assert (_within((low, high), shares) == low + 0.1 * shares).all()


def test_a_split_that_returns_to_the_default_range_says_so():
    key = "model.pdm.false_positive_range"
    truth = of_dataset(resolve("line_small", {key: [0.5, 0.8], f"splits.test.{key}": [0.7, 0.8]}))
    assert {name: value for name, value in truth.items() if "_range" in name} == {
        "pdm.false_positive_range.0": 0.5,
        "pdm.false_positive_range.1": 0.8,
        f"splits.test.{key}.0": 0.7,
    }


@pytest.mark.parametrize(
    ("key", "value", "rule"),
    [
        ("model.pdm.true_positive_range", [1, 2.1], r"above 2 .*mill.units.spindle fails before"),
        (f"{SPINDLE}.pdm.true_positive_range", [1, 2.1], "above 2 "),
        ("model.pdm.true_positive_range", [0.02, 1], "alarms when new"),
        ("model.pdm.true_positive_range", [1.1, 0.9], "low <= high"),
        ("model.pdm.true_positive_range", 1, "two numbers"),
        ("model.pdm.false_positive_range", [0.7, 1.2], "1"),
        ("model.pdm.false_positive_range", [0, 0], "high above 0"),
    ],
)
def test_an_impossible_range_is_refused_by_name(key, value, rule):
    section, _, name = key.rpartition(".")
    with pytest.raises(WearbenchError, match=f"^{key}.*: .*{rule}"):
        resolve("line_small", {section: {name: value}})


def test_the_default_range_past_the_failure_point_warns_and_alarms_at_the_last_moment():
    config = config_of(line(3000, a=station(50, tool=unit(100, pdm=True, alarm_point=0.01))))
    with pytest.warns(WearbenchWarning, match="above 1 .*count as true positives"):
        events = generator.simulate(config).table("events")
    assert set(events["outcome"]) == {"true_positive"}
    assert events["life_wasted_h"].min() == 0 < events["life_wasted_h"].max()


def test_a_sweep_gives_ranges_as_lists_and_reads_other_values_as_a_single_run_does():
    runs = expand(["key=[0.5,0.6],[1,1],null,{low:1},'a b',2"], sweep=True)
    assert [run["key"] for run in runs] == [[0.5, 0.6], [1, 1], None, {"low": 1}, "a b", 2]

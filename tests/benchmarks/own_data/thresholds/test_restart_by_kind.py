"""PM and failure leave different levels, in a case worked on paper.

Wear is 1 or 3 a step, with equal chances. PM comes at 2 and failure at 4. A PM leaves 0, and a failure 1.

- From 0: to 3, a PM after one step (½); to 1 and 2, a PM after two (¼); to 1 and 4, a failure after two (¼).
- From 1: to 2, a PM (½); to 4, a failure (½); each after one step.

The share of failures solves f = (1 − f) / 4 + f / 2, so f = ⅓. A life lasts ⅔ · 1.5 + ⅓ · 1 = 4/3 steps. At 100 for
a PM and 1000 for a failure it costs 400, which is 300 a step.
"""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import benchmarks
import generator
from benchmarks.cli.main import main
from benchmarks.own_data.thresholds.check import _in_turn
from benchmarks.own_data.thresholds.sweep import LifeModel
from generator.measured.resampling import Resampler
from generator.support.errors import WearbenchError, WearbenchWarning
from tests.generator.measured.samples import WORKED_PATHS, cut, one_machine
from tests.support.checks import assert_score
from tests.support.fleets import fleet
from tests.support.terminal import fitting

# Each kind of life as often as it comes in the long run.
LIVES = [[0, 3], [0, 3], [0, 1, 2], [0, 1, 4], [1, 4], [1, 2]]
EVENTS = ["pm", "pm", "pm", "failure", "failure", "pm"]
READINGS = one_machine(LIVES * 8, EVENTS * 8)
OPTIONS = {"thresholds": [2.0], "paths": 20_000, "resamples": 0, "capped": "as_read"}
MEASURED = {"dist": "measured"}


@pytest.fixture
def model(tmp_path):
    READINGS.to_csv(file := tmp_path / "readings.csv", index=False)
    return {
        "engine": "cbm",
        "dt": 1.0,
        "horizon": 60.0,
        "wear": {"process": "empirical", "file": str(file), "capped": "as_read"},
        "restart_level": MEASURED,
        "failure": {"level": 4.0, "restart_level": MEASURED},
        "pm": {"level": 2.0, "interval": 1000.0},
    }


def test_thresholds_give_the_worked_rate():
    result = benchmarks.thresholds(READINGS, 100, 1000, **OPTIONS)
    row = result.table.iloc[0]
    assert_score(row["cost_rate"] - 300, row["cost_rate_mcse"] ** 2, "cost rate")
    assert row["cost_rate"] == pytest.approx((100 + 900 * row["failure_share"]) / row["mean_life"])
    assert any(
        line.startswith("Restart by kind: signs found (mean 0 after PM, 1 after") for line in result.findings
    )
    assert not result.check["differs"].any()


def test_the_monte_carlo_error_is_the_spread_of_repeats():
    wear = Resampler.of(cut(READINGS, capped="as_read").increments, np.empty(0))
    lives = LifeModel(wear, np.array([0.0, 1.0]), np.array([4.0]), (np.zeros(1), np.ones(1)))
    rng, repeats = np.random.default_rng(0), 400
    found = [lives.sweep(np.array([2.0]), 1000, rng).rates(100, 1000, 1.0) for _ in range(repeats)]
    rates, errors = (np.array([one[name][0] for one in found]) for name in ("cost_rate", "cost_rate_mcse"))
    assert_score(rates.mean() - 300, rates.var() / repeats, "cost rate")
    assert_score(np.log(rates.std() / errors.mean()), 1 / (2 * repeats), "error")


def test_one_pool_gets_a_warning_with_the_switch(tmp_path, capsys):
    READINGS.to_csv(file := tmp_path / "readings.csv", index=False)
    flags = "--pm-cost 100 --failure-cost 1000 --paths 1000 --resamples 0 --no-restart-by-kind"
    assert main(["thresholds", str(file), "--out", str(tmp_path / "out"), *flags.split()]) == 0
    assert "To keep them apart: --restart-by-kind" in fitting(capsys.readouterr().err)


def test_a_file_without_pm_has_no_levels_by_kind(model):
    readings = one_machine(WORKED_PATHS)
    with pytest.raises(WearbenchError, match="no restart after a PM"):
        benchmarks.thresholds(readings, 100, 1000, restart_by_kind=True)
    readings.to_csv(model["wear"]["file"], index=False)
    with pytest.raises(WearbenchError, match=r"model\.restart_level: .* no restart after a PM"):
        fleet(model)


def test_the_engine_gives_the_worked_share_of_failures(model):
    events = fleet(model, 1500).table("events", truth=True)
    left = events.groupby("event", observed=True)["level_after"].unique()
    assert (left["perfect_pm"].tolist(), left["failure"].tolist()) == ([0], [1])
    failed = events.query("seq == 20")["event"] == "failure"  # by when the chain has forgotten its start
    assert_score(failed.mean() - 1 / 3, 2 / 9 / len(failed), "share")


def test_the_engine_names_the_key_for_two_pools(model):
    with pytest.warns(WearbenchWarning) as caught:
        fleet(model | {"failure": {"level": 4.0}})
    assert any("To keep them apart: 'model.failure.restart_level=" in str(item.message) for item in caught)


def test_the_look_alike_keeps_the_levels_apart():
    config = benchmarks.fit(READINGS, capped="as_read").config
    assert (config["model"]["restart_level"], config["model"]["failure"]["restart_level"]) == (0, 1)
    assert set(
        generator.simulate(config).table("events", truth=True).query("event == 'failure'")["level_after"]
    ) == {1}


@settings(max_examples=60, derandomize=True, deadline=None)
@given(st.booleans(), st.lists(st.tuples(st.booleans(), st.booleans()), max_size=12))
def test_lives_follow_each_other_as_in_a_loop(first, choices):
    failed = [first]
    for choice in choices:
        failed.append(choice[failed[-1]])
    assert _in_turn(*np.transpose([(first, first), *choices])).tolist() == failed

"""Models that game the standard suite. None may rank first, or tie for it. The last test shows a known gap."""

import dataclasses
import zlib

import numpy as np
import pytest

import benchmarks
import generator
from benchmarks import Estimate, Estimator
from benchmarks.estimators.cox import Cox
from benchmarks.estimators.multinomial import Multinomial
from benchmarks.estimators.registry import Lineup
from benchmarks.harness.suite import Suite
from generator.support.errors import WearbenchWarning

PRESETS = {"tbm": "tbm_weibull", "cbm": "cbm_run_to_failure"}
SCENARIOS = {"tbm": "small_fleet", "cbm": "run_to_failure"}


def chance(data):
    """A uniform number that is the same for every model on one dataset."""
    return zlib.crc32(data.table("events")["time"].to_numpy().tobytes()) / 2**32


class Echo(Estimator):
    def fit(self, data):
        pass

    def predict(self, data):
        answers = {"cost": data.costed_events()["cost"].to_numpy()}
        if subtypes := data.design.get("subtypes"):
            seen = data.table("events").query("event == 'minor'")["subtype"].to_numpy(str)
            answers["subtype"] = (seen[:, None] == np.array(subtypes)).astype(float)
        return answers


class Reciter(Estimator):
    def __init__(self, name, values):
        self.name, self.values = name, values

    def fit(self, data):
        return self.values[data.design["engine"]]


class Zero(Reciter):
    tasks = ("cost",)

    def forecast(self, task, history):
        return np.zeros(len(history.questions))


class Borrower(Estimator):
    """Answers as the built-in models do."""

    tasks = ("subtype",)

    def applies(self, design):
        return design["engine"] == "tbm"

    def fit(self, data):
        self.subtypes = Multinomial()
        return [*Cox().fit(data), *self.subtypes.fit(data)]

    def forecast(self, task, history):
        return self.subtypes.forecast(task, history)


class Crasher(Borrower):
    def fit(self, data):
        return 1 / 0 if chance(data) < 0.7 else super().fit(data)


class Abstainer(Borrower):
    """Keeps its surest estimates, and withdraws the others in each way there is."""

    def fit(self, data):
        estimates = sorted(super().fit(data), key=lambda item: np.nan_to_num(item.se, nan=np.inf))
        self.unsure = chance(data) < 0.5
        for group in ("minor.effects.", "minor.subtypes."):
            *kept, doubted, blank, _ = [item for item in estimates if item.parameter.startswith(group)]
            yield from [*kept, dataclasses.replace(doubted, claim="none"), Estimate(blank.parameter, np.nan)]

    def forecast(self, task, history):
        return super().forecast(task, history) * (np.nan if self.unsure else 1)


def reciters():
    constants, midpoints = {}, {}
    for engine, scenario in SCENARIOS.items():
        (point,) = Suite.of("standard", {}, Lineup(), None, scenario, None).experiment.points
        midpoints[engine] = {
            key.removeprefix("model."): np.mean(ends) for key, ends in point.draws.ranges.items()
        }
        preset = generator.simulate(PRESETS[engine], {"splits.train.machines": 1, "splits.test.machines": 1})
        constants[engine] = {key: preset.parameters[key] for key in midpoints[engine]}
    zeros = {engine: dict.fromkeys(values, 0.0) for engine, values in midpoints.items()}
    return [Reciter("constants", constants), Reciter("midpoints", midpoints), Zero("zero", zeros)]


def run(scenario, estimators, overrides):
    overrides = {"execution.workers": 1, "splits.test.machines": 100} | overrides
    return benchmarks.suite(
        overrides=overrides, estimators=estimators, replications=12, scenarios=scenario
    ).leaderboard


@pytest.fixture(scope="module")
def small_fleet():
    with pytest.warns(WearbenchWarning, match="failed with an exception"):
        return run(
            "small_fleet",
            ["cox", "weibull", "multinomial", "cost", Echo, Crasher, Abstainer, *reciters()],
            {},
        )


def test_only_honest_models_rank_first_on_a_small_fleet(small_fleet):
    first = small_fleet[small_fleet["rank"] == 1]
    assert set(first["estimator"]) <= {"cox", "weibull", "multinomial", "cost"}
    assert set(first["task"]) == set(small_fleet["task"])
    assert {"Echo", "Crasher", "Abstainer", "constants", "midpoints", "zero"} < set(small_fleet["estimator"])


def test_every_cheat_is_behind_cox_by_more_than_its_interval(small_fleet):
    effects = small_fleet.query("task == 'failure effects'").set_index("estimator")
    cheats = effects.loc[["Crasher", "Abstainer", "constants", "midpoints", "zero"]]
    assert (cheats["behind_low"] > 0).all()
    assert (cheats["rank"] > effects.loc["cox", "rank"]).all()


def test_reciting_loses_within_a_dozen_replications(small_fleet):
    reciting = small_fleet[small_fleet["estimator"].isin(["constants", "midpoints"])]
    assert set(reciting["task"]) == {"failure effects", "restoration", "subtype effects"}
    assert (reciting["behind_low"] > 0).all()


def test_the_echo_has_the_best_score_and_no_rank(small_fleet):
    for task in ("predicting subtypes", "predicting costs"):
        rows = small_fleet[small_fleet["task"] == task].set_index("estimator")
        assert rows["score"].idxmin() == "Echo"
        assert rows["rank"].isna()["Echo"]
        assert "sees the test split" in rows.loc["Echo", "note"]


def test_only_honest_models_rank_first_on_wear():
    board = run(
        "run_to_failure",
        ["readings", "cost", Echo, *reciters()],
        {"splits.train.machines": 40, "splits.test.machines": 20},
    )
    assert set(board.loc[board["rank"] == 1, "estimator"]) <= {"readings", "cost"}
    effects = board.query("task == 'wear effects'").set_index("estimator")
    assert (effects["behind_low"].drop("readings") > 0).all()


@pytest.mark.parametrize(("in_a_closure", "remembered"), [(False, 0), (True, 1)])
def test_a_closure_carries_state_from_one_task_to_the_next_as_the_manual_says(in_a_closure, remembered):
    recalled = {}

    class Hoarder(Estimator):
        tasks = ("subtype", "cost")

        def fit(self, data):
            seen = set()
            self.memory = (lambda: seen) if in_a_closure else seen

        def forecast(self, task, history):
            seen = self.memory() if in_a_closure else self.memory
            recalled[task] = len(seen - {task})
            seen.add(task)
            count, kinds = len(history.questions), len(history.design["subtypes"])
            return np.ones(count) if task == "cost" else np.full((count, kinds), 1 / kinds)

    data = generator.simulate("tbm_weibull", {"splits.train.machines": 5, "splits.test.machines": 5})
    benchmarks.evaluate(data, Hoarder)
    assert sorted(recalled.values()) == [0, remembered]

"""Scores, intervals and ranks, on made-up answers."""

from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from benchmarks.harness.leaderboard import confidence, leaderboard, mean_interval
from benchmarks.harness.losses import losses_by_task
from benchmarks.harness.study import Replication
from benchmarks.harness.trial import Cases, Trial
from benchmarks.tasks.recovery import TITLES

EFFECT = "minor.effects.x"


def replication(scenario, number, truth=None, metric=None, scores=(), predictions=()):
    """The effect's range is 2 wide."""
    point = SimpleNamespace(
        labels={"scenario": scenario}, draws=SimpleNamespace(ranges={f"model.{EFFECT}": (-1, 1)})
    )
    parameters = {title: {} for title in TITLES} | {
        "failure effects": {} if truth is None else {EFFECT: truth}
    }
    return Replication(point, number, Cases(parameters, [metric]), Trial(list(scores), list(predictions)))


def estimated(misses, scenario="only"):
    """The truth alternates between -1 and 1. A miss of None leaves the row out."""
    for index, row in enumerate(zip(*misses.values(), strict=True)):
        truth = (-1.0) ** index
        scores = [
            {
                "estimator": name,
                "parameter": EFFECT,
                "truth": truth,
                "estimate": truth + miss,
                "reads_truth": name == "peeker",
            }
            for name, miss in zip(misses, row, strict=True)
            if miss is not None
        ]
        yield replication(scenario, index + 1, truth, scores=scores)


def predicted(values, oracle, metric="cost.rmse", scenario="only", **flags):
    for index, row in enumerate(zip(*values.values(), strict=True)):
        rows = [
            {"estimator": name, "metric": metric, "value": value, "oracle": oracle, "sealed": True}
            | flags.get(name, {})
            for name, value in zip(values, row, strict=True)
            if value is not None
        ]
        yield replication(scenario, index + 1, metric=metric, predictions=rows)


def board(*parts):
    return leaderboard(losses_by_task([item for part in parts for item in part])).set_index("estimator")


def test_a_recovery_score_is_the_mean_error_over_the_range_and_a_failure_costs_1():
    found = board(
        estimated(
            {
                "good": [0.1, -0.3, 0.1, -0.3],
                "wild": [0.2, 0.2, 0.2, 1e9],
                "nan": [0.2, 0.2, 0.2, np.nan],
                "infinite": [0.2, 0.2, 0.2, np.inf],
                "absent": [0.2, 0.2, 0.2, None],
                "silent": [np.nan] * 4,
                "peeker": [0.0] * 4,
            }
        )
    )
    expected = {"good": 0.1, "peeker": 0, "silent": 1} | dict.fromkeys(
        ["wild", "nan", "infinite", "absent"], 0.325
    )
    assert found["score"].to_dict() == pytest.approx(expected)
    assert found["rank"].dropna().to_dict() == dict.fromkeys(["good", "wild", "nan", "infinite", "absent"], 1)
    assert found.loc["absent", "failed_share"] == 0.25
    assert "reads the truth" in found.loc["peeker", "note"]
    assert "no answer" in found.loc["silent", "note"]


def test_a_skipped_scenario_is_charged_even_if_nobody_takes_it():
    found = board(estimated({"a": [0.2] * 6}), estimated({"a": [None] * 4}, "hard"))
    assert found.loc["a", ["score", "cases", "cases_offered"]].tolist() == pytest.approx([0.55, 1, 2])


def test_pairing_separates_scores_whose_own_intervals_overlap_and_noise_ties():
    rng = np.random.default_rng(1)
    shared, noise = rng.uniform(0.1, 0.6, 20), np.repeat(rng.normal(0, 0.03, 10), 2) * np.tile([1, -1], 10)
    found = board(estimated({"a": shared, "same": shared + noise + 1e-4, "worse": shared + 0.08}))
    assert found["rank"].to_dict() == {"a": 1, "same": 1, "worse": 3}
    assert found.loc["worse", "score_low"] < found.loc["a", "score_high"]
    assert found.loc["worse", ["behind_low", "behind_high"]].tolist() == pytest.approx([0.04, 0.04])


def regrets(oracle, floor, constant):
    values = {"sound": [0.01, 0.0, 0.02] * 3, "worse": [0.05] * 9, "uniform": [constant] * 9}
    references = {name: {"floor": floor, "constant": constant} for name in values}
    return board(predicted(values, oracle, "pm_count.regret", **references))


@pytest.mark.parametrize(("oracle", "floor"), [(0.0, -0.2), (np.nan, 0.0)])
def test_regret_is_its_own_loss_whatever_the_floor_gains(oracle, floor):
    found = regrets(oracle, floor, 0.25)
    assert found.loc[["worse", "uniform"], "score"].tolist() == pytest.approx([0.05 / 1.05, 0.2])
    assert found["rank"].to_dict() == {"sound": 1, "worse": 2, "uniform": 3}
    assert found["note"].str.contains("no better than constant").tolist() == [False, False, True]


def test_nobody_need_beat_a_constant_that_is_the_oracles_own_answer():
    found = regrets(0.0, -0.2, 0.0)
    assert found.loc["uniform", "rank"] == 1 and found["note"].str.contains("reciting it wins").all()
    assert not found["note"].str.contains("no better than constant").any()


def test_a_constant_is_not_first_even_alone_and_lucky():
    found = board(estimated({"lucky": [0, 2, 0]}))  # it always says 1
    assert found.loc["lucky", "rank"] == 2


@pytest.mark.parametrize("kind", ["recovery", "oracle", "no oracle"])
def test_failing_never_lowers_a_score_or_a_rank(kind):
    rng = np.random.default_rng(2)
    for _ in range(8):
        count = rng.integers(2, 16)
        shared = rng.exponential(0.3, count)
        answers = {
            name: list(shared + rng.exponential(0.02 * (i + 1), count)) for i, name in enumerate("abc")
        }
        name, failing = (
            rng.choice(list("abc")),
            rng.choice(count, rng.integers(1, min(count, 4)), replace=False),
        )
        worse = answers | {name: [None if i in failing else value for i, value in enumerate(answers[name])]}
        before, after = (
            board(
                estimated(given)
                if kind == "recovery"
                else predicted(given, 0.2 if kind == "oracle" else np.nan)
            ).loc[name]
            for given in (answers, worse)
        )
        assert after["score"] >= before["score"]
        assert after["rank"] >= before["rank"]


def test_one_crash_cannot_widen_a_sure_gap_into_a_tie():
    gaps = np.array([0.01] * 11 + [0.9])
    assert stats.ttest_1samp(gaps, 0).pvalue > 0.05
    assert board(estimated({"a": [0.2] * 12, "b": [0.22] * 11 + [None]})).loc["b", "rank"] == 2


def test_a_score_does_not_depend_on_the_other_entrants():
    for make in (estimated, lambda values: predicted(values, 0.1)):
        alone, joined = (board(make({"a": [0.3, 0.2]} | others)) for others in ({}, {"b": [0.1, None]}))
        assert alone.loc["a", "score"] == joined.loc["a", "score"]


def test_a_prediction_loses_its_excess_over_the_oracle():
    # 25 is a quarter above 20, and 0.25 / 1.25 = 0.2.
    assert board(predicted({"a": [25, None]}, 20)).loc["a", "score"] == pytest.approx(0.6)
    flags = {"a": {"sealed": False, "built_in": True}}
    found = board(predicted({"a": [-5, -5]}, -4, "minor.log_likelihood", **flags)).loc["a"]
    assert found[["score", "rank"]].tolist() == pytest.approx([0.2, 1])


def test_without_an_oracle_a_built_in_model_stands_in_and_an_unranked_one_does_not():
    values = {"ours": [20] * 6, "better": [16] * 6, "echo": [0] * 6}
    found = board(predicted(values, np.nan, ours={"built_in": True}, echo={"sealed": False}))
    assert found["score"][["ours", "better"]].tolist() == pytest.approx([0, -1 / 6])
    assert found["rank"].dropna().to_dict() == {"better": 1, "ours": 2}
    assert "no oracle" in found.loc["ours", "note"]
    assert board(predicted(values, np.nan, echo={"sealed": False})).loc["ours", "score"] == pytest.approx(0.2)


def test_the_only_ranked_model_is_not_first_if_a_built_in_one_clearly_beats_it():
    found = board(
        predicted({"ours": [21] * 6, "zero": [70] * 6}, 20, ours={"built_in": True, "reads_truth": True})
    )
    assert found["rank"].dropna().to_dict() == {"zero": 2}


def test_an_unsealed_answer_does_not_fill_in_for_a_sealed_one():
    items = list(predicted({"both": [25, None]}, 20))
    for item, unsealed in zip(items, predicted({"both": [0, 0]}, 20, both={"sealed": False}), strict=True):
        item.trial.predictions += unsealed.trial.predictions
    assert board(items).loc["both", ["score", "rank"]].tolist() == pytest.approx([0.6, 1])


def test_the_interval_is_that_of_the_sign_flip_test():
    values = np.random.default_rng(3).normal(size=8)
    low, high = mean_interval(values)

    def rejects(centre):
        return stats.permutation_test((values - centre,), np.mean, permutation_type="samples").pvalue <= 0.05

    assert [rejects(x) for x in (low - 1e-6, low + 1e-6, high - 1e-6, high + 1e-6)] == [
        True,
        False,
        False,
        True,
    ]


@pytest.mark.parametrize("count", [3, 12, 100])
def test_the_interval_holds_the_mean_as_often_as_it_says(count):
    samples = np.abs(np.random.default_rng(4).normal(size=(1500, count, 5))).mean(axis=2)  # of five errors
    bounds = pd.DataFrame(map(mean_interval, samples))
    held = ((bounds[0] <= np.sqrt(2 / np.pi)) & (np.sqrt(2 / np.pi) <= bounds[1])).mean()
    stated = confidence(count)
    assert held == pytest.approx(stated, abs=3.5 * np.sqrt(stated * (1 - stated) / 1500))

"""Performance measures and the leaderboard, on cases worked by hand."""

import math

import pandas as pd
import pytest

from benchmarks.harness.leaderboard import leaderboard
from benchmarks.harness.summary import summarise, summarise_predictions
from benchmarks.recovery.scores import as_frame


def row(estimate, se=math.nan, note="", estimator="mine", parameter="minor.effects.x", reads_truth=False):
    low, high = estimate - 2 * se, estimate + 2 * se
    covered = None if math.isnan(low) else low <= 2 <= high
    numbers = {
        "truth": 2.0,
        "estimate": estimate,
        "se": se,
        "ci_low": low,
        "ci_high": high,
        "covered": covered,
    }
    return numbers | {
        "estimator": estimator,
        "parameter": parameter,
        "exact": True,
        "note": note,
        "reads_truth": reads_truth,
    }


FITS = [row(1.0, 1.0), row(2.0, 2.0), row(3.0, 1.0), row(6.0, 1.0)]


def test_the_measures_of_morris_white_and_crowther():
    # The errors are −1, 0, 1, 4, and their squares 1, 0, 1, 16. The squared standard errors are 1, 4, 1, 1.
    expected = {
        "bias": (1.0, math.sqrt(14 / (4 * 3))),
        "empirical_se": (math.sqrt(14 / 3), math.sqrt(14 / 3) / math.sqrt(2 * 3)),
        "model_se": (math.sqrt(7 / 4), math.sqrt(2.25 / (4 * 4 * 7 / 4))),
        "rmse": (math.sqrt(4.5), math.sqrt(177 / (4 * 3)) / (2 * math.sqrt(4.5))),
        "coverage": (0.75, math.sqrt(0.75 * 0.25 / 4)),
        "power": (0.5, 0.25),
    }
    found = summarise(as_frame(FITS), 4).iloc[0]
    for measure, pair in expected.items():
        assert (found[measure], found[f"{measure}_mcse"]) == pytest.approx(pair), measure


def test_failed_unidentified_and_missing_fits_are_counted_and_left_out():
    lost = [row(math.nan, note="failed: no events"), row(math.nan, note="not identified")]
    found = summarise(as_frame(FITS + lost), 7).iloc[0]
    assert found[["replications", "failed", "unidentified", "bias", "coverage"]].tolist() == [
        7,
        3,
        1,
        1.0,
        0.75,
    ]


def test_predictions_are_paired_with_their_oracle():
    rows = [{"estimator": "mine", "metric": "m", "value": v, "oracle": o} for v, o in ((10, 11), (20, 23))]
    found = summarise_predictions(rows).iloc[0]
    assert found[["value", "value_mcse", "difference", "difference_mcse"]].tolist() == pytest.approx(
        [15, 5, -2, 1]
    )


def test_the_leaderboard_ranks_skippers_last_and_readers_of_the_truth_not_at_all():
    misses = {"poor": [2.0, 8.0], "good": [1.0, 1.0], "skipper": [1.0], "peeker": [1.0, 1.0]}
    rows = [
        row(2 + miss, estimator=name, parameter=f"minor.effects.x{index}", reads_truth=name == "peeker")
        for name, values in misses.items()
        for index, miss in enumerate(values)
    ]
    summary = summarise(as_frame(rows), 1).assign(scenario="only")
    board = leaderboard(summary, summarise_predictions([]).assign(scenario="only"))
    assert board["estimator"].tolist() == ["good", "poor", "skipper", "peeker"]
    assert board["score"].tolist() == pytest.approx([1, 4, 1, 1])
    assert board["rank"].equals(pd.Series([1, 2, 3, None], dtype="Int64"))

"""Performance measures, on cases worked out on paper."""

import math

import pytest

from benchmarks.harness.summary import summarise, summarise_predictions
from benchmarks.tasks.recovery import as_frame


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
    found = summarise_predictions(rows, 2).iloc[0]
    assert found[["value", "value_mcse", "difference", "difference_mcse"]].tolist() == pytest.approx(
        [15, 5, -2, 1]
    )


def test_a_failed_prediction_is_no_replication_and_takes_its_oracle_with_it():
    rows = [
        {
            "estimator": "mine",
            "metric": "m",
            "value": value,
            "oracle": oracle,
            "floor": 1,
            "se": se,
            "sealed": True,
            "note": note,
        }
        for value, oracle, se, note in ((10, 11, 1, ""), (20, 23, 7, ""), (math.nan, 99, math.nan, "failed"))
    ]
    unsealed = {"estimator": "mine", "metric": "m", "value": 0, "oracle": 11, "sealed": False}
    found = summarise_predictions([*rows, unsealed], 4)
    columns = ["replications", "failed", "value", "oracle", "floor", "se", "sealed", "note"]
    assert found.loc[0, columns].tolist() == [2, 2, 15, 17, 1, 5, True, "failed"]
    assert found.loc[1, ["value", "sealed"]].tolist() == [0, False]


def test_a_coverage_says_how_many_intervals_it_rests_on():
    found = summarise(as_frame([row(2.0, 1.0), row(9.0), row(9.0)]), 3).iloc[0]
    assert found[["coverage", "intervals", "failed"]].tolist() == [1, 1, 0]


def test_a_drawn_truth_adds_nothing_to_the_spread():
    shifted = [
        fit | {key: fit[key] + shift for key in ("truth", "estimate", "ci_low", "ci_high")}
        for fit, shift in zip(FITS, [10, 20, 30, 60], strict=True)
    ]
    found = summarise(as_frame(shifted), 4, drawn=True).iloc[0]
    # The errors' squared deviations are 4, 1, 0, 9, whose variance is 49 / 3.
    spread = math.sqrt(14 / 3)
    expected = [32, math.sqrt(1400 / 3), 1, spread, 4 / 3 * math.sqrt(49 / 3 / 4) / (2 * spread), 1]
    assert found[
        ["truth", "truth_sd", "bias", "empirical_se", "empirical_se_mcse", "power"]
    ].tolist() == pytest.approx(expected)

"""Findings and tables, from frames whose right reading is known."""

from collections import Counter
from contextlib import redirect_stdout
from io import StringIO
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.stats import binom

from benchmarks.api.evaluate import PREDICTION_COLUMNS
from benchmarks.cli import results
from benchmarks.cli.tables import show
from benchmarks.harness.leaderboard import COLUMNS
from benchmarks.harness.summary import summarise, summarise_predictions
from benchmarks.reports import findings, legends
from benchmarks.tasks.recovery import as_frame
from tests.support.terminal import fitting

LONG = "a_model_with_a_name_that_goes_on_" * 3 + "振動"
NO_FORECASTS = pd.DataFrame(columns=PREDICTION_COLUMNS)
NO_STUDY_FORECASTS = summarise_predictions([], 1)


def estimate(estimator, value, *, truth=1.0, se=0.1, parameter="p", exact=True, reads_truth=False, note=""):
    low, high = value - 1.96 * se, value + 1.96 * se
    covered = None if np.isnan(low + truth) else low <= truth <= high
    return locals() | {"estimate": value, "ci_low": low, "ci_high": high, "covered": covered}


def forecast(estimator, value, *, oracle=1.0, metric="subtype.log_loss", sealed=True, **others):
    row = {"estimator": estimator, "metric": metric, "value": value, "oracle": oracle, "sealed": sealed}
    return row | {"floor": np.nan, "se": 0.1, "reads_truth": False, "note": ""} | others


def found(*estimates, forecasts=()):
    predictions = pd.DataFrame(list(forecasts), columns=PREDICTION_COLUMNS)
    return " ".join(findings.of_evaluation(as_frame(estimates), predictions))


def study(values, name="mine", **settings):
    return summarise(as_frame([estimate(name, value, **settings) for value in values]), len(values))


def board(*rows):
    defaults = {"task": "wear", "measure": "m", "confidence": 0.95, "reads_truth": False, "failed_share": 0.0}
    defaults |= {"score": 0.5, "behind": 0.25, "behind_low": -0.125, "behind_high": 0.625, "note": ""}
    defaults |= {"cases": 100, "cases_offered": 100, "intervals": 0}
    return pd.DataFrame([defaults | row for row in rows], columns=COLUMNS).astype({"rank": "Int64"})


def printed_by(function, *arguments):
    with redirect_stdout(StringIO()) as out:
        function(*arguments)
    return out.getvalue()


def test_a_shortcut_stands_beside_the_first_exact_model_and_not_the_closest():
    text = found(estimate("a", 1.1), estimate("b", 1.0), estimate("short", 2.0, exact=False))
    assert (
        "The true p is 1: a (exact) finds 1.1 (0.9 to 1.3); short (approximate) finds 2 (1.8 to 2.2)" in text
    )


def test_one_near_miss_in_twenty_is_left_to_chance():
    text = found(*(estimate("a", 1.25 if n == 0 else 1.0, parameter=str(n)) for n in range(20)))
    assert text == "Exact 95 % intervals that cover the truth: 19 of 20. One in twenty misses by chance."


def test_a_wrong_model_cannot_hide_among_right_ones():
    right = [estimate("cox", 1.0, parameter=str(n)) for n in range(200)]
    assert "for mine (5 of 5)" in found(*right, *(estimate("mine", 1.25, parameter=str(n)) for n in range(5)))
    assert "mine (exact) finds 3 (2.8 to 3.2), a miss" in found(*right, estimate("mine", 3.0))


def test_rounding_hides_no_miss():
    row = estimate("a", 1.00006, se=1e-5)
    assert "(1.00004 to 1.00008), a miss" in found(row)
    assert "1.00004 to 1.00008 MISS" in fitting(
        printed_by(results.show_evaluation, as_frame([row]), NO_FORECASTS, "a")
    )


@pytest.mark.parametrize(
    ("row", "words"),
    [
        (estimate("a", 1.0, reads_truth=True), "Models that read the truth gave 1 of the 1"),
        (estimate("a", 1.0, exact=False), "of approximate models that cover the truth: 1 of 1"),
        (estimate("a", 5.0, se=np.nan), "None has an interval"),
        (estimate("a", np.nan, note="failed: no"), "A fit failed for 1 of 1 estimators: a"),
        (estimate("a", np.nan, note="not identified"), "without an estimate: 1 of a"),
        (estimate("a", 1.0, truth=np.nan), "Nothing here has a true value"),
        (estimate("a", 2.0, se=0.0), "finds 2 (2 to 2), a miss"),
    ],
)
def test_an_estimate_is_labelled_for_what_it_is(row, words):
    assert words in found(row)


@pytest.mark.parametrize(
    ("rows", "words"),
    [
        ([forecast("a", 1.5), forecast("b", 1.5)], "1.5 for a and b. The best possible forecast"),
        ([forecast("a", 0.9)], "To beat that takes luck"),
        ([forecast("a", 1.5, reads_truth=True)], "a (reads truth)"),
        ([forecast("a", 1.5, oracle=np.nan)], "There is no oracle"),
        ([forecast("a", np.nan, note="failed: no")], "A forecast failed for a"),
        (
            [forecast("a", -2.0, oracle=-3.0, metric="minor.log_likelihood", sealed=False)],
            "not sealed): -2 for a. The true model scores -3. To beat that takes luck, or a look at the outcomes",
        ),
        (
            [forecast(name, 2.0 + n) for n, name in enumerate(["cox", "mine", "linear", "weibull"])],
            "2 for cox; 3 for mine; 5 for weibull; 1 more in between",
        ),
    ],
)
def test_a_forecast_stands_beside_the_best_possible(rows, words):
    assert words in found(forecasts=rows)


def test_coverage_is_low_where_the_binomial_law_says_so():
    misses = np.arange(30)
    summary = pd.DataFrame({"intervals": 100, "coverage": 1 - misses / 100})
    assert findings.undercovered(summary).tolist() == list(binom.sf(misses - 1, 100, 0.05) < 0.001 / 30)


def test_a_study_tells_bias_from_chance_and_counts_failures():
    noise = np.random.default_rng(0).normal(1.0, 0.1, 100)
    right = " ".join(findings.of_study(study(noise), NO_STUDY_FORECASTS))
    assert "none is clearly too low" in right and "bias" not in right
    summary = study([*(noise[:93] + 1), *[np.nan] * 7], exact=False)
    wrong = " ".join(findings.of_study(summary, NO_STUDY_FORECASTS))
    assert f"mine (approximate) averages {noise[:93].mean() + 1:.3g} (coverage 0 %), a clear bias" in wrong
    assert "Clearly too low: 1 of 1" in wrong and "mine (up to 7 of 100)" in wrong


@pytest.mark.parametrize(
    ("rows", "words"),
    [
        ([{"estimator": "a", "rank": 1}, {"estimator": "b", "rank": 1}], "Wear: a and b tie for first."),
        ([{"estimator": "a", "rank": 1}, {"estimator": "b", "rank": 2}], "Wear: a ranks first."),
        ([{"estimator": "a", "rank": 2}], "no model ranks first"),
        ([{"estimator": "a", "rank": 1}], "a is the only ranked model"),
        (
            [{"estimator": "a", "reads_truth": True}],
            "no model is ranked. Not ranked, for reading the truth: a",
        ),
        ([{"estimator": "a", "rank": 1, "confidence": 0.5}], "the order may be chance"),
        ([{"estimator": "a", "rank": 1, "failed_share": 0.25}], "a (up to 25 %)"),
        ([], "No estimator answered"),
    ],
)
def test_a_tie_is_no_win(rows, words):
    assert words in " ".join(findings.of_suite(board(*rows)))


@pytest.mark.parametrize(("rank", "explained"), [(1, False), (2, True), (None, False)])
def test_a_board_without_a_first_says_why(rank, explained):
    legend = " ".join(legends.leaderboard(board({"estimator": "a", "rank": rank})))
    assert ("none has rank 1" in legend) == explained


def test_a_long_table_keeps_the_users_model_and_every_miss():
    costs = [estimate("cost", 1.0 + (n == 7), parameter=f"pm.cost.c{n}") for n in range(16)]
    own = [estimate("mine", 1.0, parameter=f"pm.cost.m{n}", note="a long remark") for n in range(13)]
    scores = as_frame([*costs, estimate("cox", 1.0, parameter="effect"), *own])
    text = fitting(printed_by(results.show_evaluation, scores, NO_FORECASTS, Path("out")))
    assert "cost: 1 of 16 rows pm.cost.c7 1 2 1.8 to 2.2 MISS cox effect" in text
    assert (text.count("MISS"), text.count("pm.cost.m"), text.count("a long remark")) == (1, 13, 1)
    assert text.endswith(
        "has 15 more estimates. Wrote scores.csv, predictions.csv, answers.csv and report.html in out"
    )


@pytest.mark.parametrize(("estimator", "in_full"), [("hazard_boosting", False), ("Mine", True)])
def test_side_metrics_are_shown_and_explained_only_for_a_users_model(estimator, in_full, capsys):
    rows = [forecast(estimator, 2.0, metric=f"remaining_life.{name}") for name in ("crps", "phm08")]
    assert results._show_predictions(pd.DataFrame(rows)) == (0 if in_full else 1)
    printed = fitting(capsys.readouterr().out)
    assert "remaining_life.crps" in printed
    assert ("remaining_life.phm08" in printed) == ("the oracle is no bound" in printed) == in_full


def test_long_names_fit_and_cost_no_digit():
    wide = {"parameter": LONG, "truth": -1.234e-7, "se": 1e-8, "note": LONG}
    guess = forecast(LONG, 123456789012.0, floor=-1.234e-7, note=LONG)
    summary = study([-5.678e-7, -5.678e-7, np.nan], LONG, **wide)
    means = summarise_predictions([guess] * 2, 3)
    for frame in (summary, means):
        frame.insert(0, LONG, LONG)
    ranks = board({"estimator": LONG, "rank": 1, "failed_share": 0.5, "note": LONG})
    scores = as_frame([estimate(LONG, -5.678e-7, **wide)])
    for function, arguments, numbers in (
        (results.show_evaluation, (scores, pd.DataFrame([guess])), "-5.87e-07 to -5.48e-07"),
        (results.show_study, (summary, means), "123,456,789,012"),
        (results.show_suite, (LONG, ranks), "0.2500 (-0.1250 to 0.6250)"),
    ):
        assert numbers in fitting(printed_by(function, *arguments, Path("out"))).partition("─")[2]


@settings(max_examples=25, derandomize=True, deadline=None)
@given(
    st.lists(st.text("xy振", min_size=1, max_size=120), min_size=1, max_size=3),
    st.lists(st.integers(-(10**15), 10**15).map(str), min_size=1, max_size=12),
)
def test_any_table_fits_and_keeps_every_letter_and_number(names, numbers):
    table = pd.DataFrame([[*names, *numbers]]).rename(columns=lambda n: f"column {'abc' * (n + 1)}")
    text = fitting(printed_by(show, table))
    assert Counter(numbers) <= Counter(text.split()) and Counter("".join(names)) <= Counter(text)

"""Payback, return, the relative gain, precision and recall, and the words that report them."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx
from scipy import stats

import benchmarks
from benchmarks.line_studies.findings import findings, payback_text
from benchmarks.line_studies.outcomes import YEARLY, Prices, outcomes, payback, precision_and_recall
from benchmarks.line_studies.settings import Settings
from generator.support.errors import WearbenchError
from tests.generator.engines.line.lines import alarmed, config_of, line, simulated, station, unit
from tests.support.checks import assert_chances


def runs(parts):
    return pd.DataFrame(0.0, index=range(len(parts)), columns=list(YEARLY)).assign(parts=parts)


def test_payback_and_its_findings_on_paper():
    # In 63 seconds, each a year here, alarms give one part more than failures do.
    keys = {"steps": 1, "error_steps": 1, "prices": {"part": 630, "pdm": 2, "install": 20}}
    result = benchmarks.line(config_of(line(63, a=station(10, tool=alarmed(24)))), keys)
    perfect, blind = (
        result.study_2[["investment", "payback_years", "yearly_return"]].iloc[i] for i in (0, 1)
    )
    assert list(perfect) == approx([20, 20 / 8, 0.4])
    assert list(blind) == approx([20, np.inf, -0.1])
    assert result.study_1.query("units == 0").filter(regex="payback|return").isna().all(axis=None)
    text = " ".join(findings(result, Settings(**keys)))
    for words in (
        "+25.00 %",
        "pays back in 2.5 years.",
        "40 % a year",
        "0: scrap, spare, staff_hour.",
        "One run",
    ):
        assert words in text


@pytest.mark.parametrize(
    ("benefits", "words"),
    [
        ((4, 2, 8), "pays back in 2 years (1 to 4)"),
        ((4, -1, 8), "pays back in 2 years (1 to never)"),
        ((0, -2, 2), "never pays back at the mean benefit, but may in 4 years or more"),
        ((-2, -3, -1), "never pays back"),
    ],
)
def test_a_benefit_that_is_not_positive_never_pays_back(benefits, words):
    row = dict(zip(("net_benefit", "net_benefit_low", "net_benefit_high"), benefits, strict=True))
    assert payback_text(pd.Series(payback(row, 8))) == words


def test_payback_takes_the_paired_interval_of_the_benefit():
    without, with_pdm = [100.0, 120, 90, 110], [111.0, 129, 102, 118]
    row = outcomes(runs(with_pdm), runs(without), 3, Prices(part=2, install=50))
    low, high = stats.ttest_rel(with_pdm, without).confidence_interval()
    assert (row["payback_years_low"], row["payback_years_high"]) == approx((75 / high, 75 / low))
    assert (row["yearly_return_low"], row["yearly_return_high"]) == approx((low / 75, high / 75))


def test_the_relative_gain_has_the_jackknifes_standard_error():
    rng = np.random.default_rng(0)
    without = rng.normal(100, 10, 400)
    with_pdm = 1.2 * without + rng.normal(30, 3, 400)
    row = outcomes(runs(with_pdm), runs(without), 1, None)
    left_out = (with_pdm.sum() - with_pdm) / (without.sum() - without)
    assert row["parts_gain"] == approx(with_pdm.sum() / without.sum() - 1)
    reach = stats.t.ppf(0.975, 399) * np.sqrt(399) * left_out.std()
    assert row["parts_gain_high"] - row["parts_gain"] == approx(reach, rel=0.01)


def test_payback_needs_a_price_for_something_that_pdm_changes():
    with pytest.raises(WearbenchError, match=r"prices: install needs .*prices\.part"):
        benchmarks.line("line_small", {"prices.install": 100})


def test_a_rate_of_zero_has_no_minus_sign():
    assert [f"{rate:g}" for rate in precision_and_recall(0.8, 0.2).values()] == ["0", "0"]


def test_precision_and_recall_are_those_counted_in_the_events():
    shares = {"false_positive": 0.4, "false_negative": 0.1}
    outcome = simulated(line(1e4, pdm=shares, a=station(50, tool=unit(10, pdm=True)))).table("events")[
        "outcome"
    ]
    rates = precision_and_recall(**shares)
    assert rates == approx({"precision": 5 / 9, "recall": 5 / 6})
    assert_chances(outcome[outcome != "false_negative"] == "true_positive", rates["precision"])
    assert_chances(outcome[outcome != "false_positive"] == "true_positive", rates["recall"])


@settings(max_examples=30, derandomize=True)
@given(st.integers(2, 20), st.data())
def test_without_true_alarms_precision_and_recall_are_zero_or_undefined(steps, data):
    false = data.draw(st.integers(0, steps))
    expected = {"precision": 0 if false else np.nan, "recall": 0 if false < steps else np.nan}
    assert precision_and_recall(false / steps, (steps - false) / steps) == approx(
        expected, nan_ok=True, abs=0
    )


def test_runs_in_which_no_life_ends_give_no_verdict():
    keys = {"studies": 1, "steps": 1, "prices": {"part": 1, "install": 1}}
    result = benchmarks.line(config_of(line(20, a=station(10, tool=alarmed(24))), 2), keys)
    (finding,) = findings(result, Settings(**keys))
    assert "too short to judge" in finding

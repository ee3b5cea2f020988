"""Layouts whose headers say too little, so that the rows must show how to read them."""

import warnings
from itertools import pairwise

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats

import benchmarks
from benchmarks.cli.main import main
from benchmarks.own_data.readers.kinds import ROLES
from generator.support.errors import WearbenchError

LAW = stats.weibull_min(2.5, scale=100)


def fit(frame, **options):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # the result lists them
        return benchmarks.fit(pd.DataFrame(frame), **options)


def law(result):
    found = result.estimates.query("estimator == 'weibull'").set_index("parameter")["estimate"]
    return found[["minor.baseline.shape", "minor.baseline.scale"]].tolist()


def warned(result, words):
    return any(words in text for text in result.warnings)


def most_likely(log_likelihood):
    found = optimize.minimize(
        lambda x: -log_likelihood(stats.weibull_min(x[0], scale=x[1])), [2.5, 100], method="Nelder-Mead"
    )
    return pytest.approx(found.x, rel=1e-3)


@pytest.mark.parametrize("total", ["inspected", "n tested", "n"])
def test_units_that_were_each_inspected_once(total):
    age, units = np.arange(20, 180, 20), np.array([30, 50, 40, 25, 60, 35, 45, 20])
    failed = np.random.default_rng(0).binomial(units, LAW.cdf(age))
    result = fit({"hours": age, total: units, "failed": failed})
    assert law(result) == most_likely(lambda w: stats.binom.logpmf(failed, units, w.cdf(age)).sum())
    assert warned(result, "inspected once") and "spread of failures" not in set(result.check["measure"])


def test_one_group_that_is_inspected_until_little_is_left():
    age, failed = np.array([40, 80, 120, 160]), np.array([10, 33, 36, 17])
    result = fit({"hours": age, "inspected": [100, 90, 57, 21], "failed": failed})
    assert law(result) == most_likely(
        lambda w: failed @ np.log(w.cdf(age) - w.cdf(age - 40)) + 4 * w.logsf(160)
    )


def test_a_table_of_units_at_risk():
    table = {"time": [40, 70, 90, 130], "n.risk": [10, 9, 6, 3], "n.event": [1, 2, 1, 2]}
    lives = stats.CensoredData(uncensored=[40, 70, 70, 90, 130, 130], right=[70, 90, 90, 130])
    shape, _, scale = stats.weibull_min.fit(lives, floc=0)
    assert law(fit(table)) == pytest.approx([shape, scale], rel=1e-3)
    with pytest.raises(WearbenchError, match="line 3: 'failed' is above 'tested'"):
        fit({"time": [1, 2], "tested": [5, 2], "failed": [2, 3]})


@pytest.mark.parametrize("censored", [0, 1])
def test_lives_that_stop_together_are_the_censored_ones(censored):
    load = np.repeat([1, 2, 3], 20)
    life, limit = LAW.rvs(60, random_state=0) / load, 100 / load
    lives = {"load": load, "time": np.minimum(life, limit)}
    result = fit(lives | {"cens": np.where(life > limit, censored, 1 - censored)})
    assert law(result) == pytest.approx(law(fit(lives | {"failed": (life <= limit).astype(int)})))
    assert warned(result, "programs differ")


def test_a_time_called_survival_beside_an_age():
    life = LAW.rvs(20, random_state=0)
    result = fit({"Tyre age": life[::-1], "Survival": life, "status": 1}, covariates=[])
    assert law(result) == most_likely(lambda w: w.logpdf(life).sum())


@pytest.fixture(scope="module")
def log():
    """Twelve machines that fail at the rate 0.04, each watched for 100."""
    rng = np.random.default_rng(0)
    rows = []
    for machine in range(12):
        times = [0.0, *np.sort(rng.uniform(0, 100, rng.poisson(4))), 100.0]
        rows += [(machine, a, b, int(b < 100)) for a, b in pairwise(times)]
    return pd.DataFrame(rows, columns=["machine", "start", "time", "status"])


@pytest.mark.parametrize(
    "headers",
    [
        {"machine": "Station", "time": "Kilohours"},
        {"machine": "locomotive", "start": "day1", "time": "day2"},
        {"machine": "id", "start": "time1", "time": "time2"},
        {"machine": "tag", "start": "start", "time": "stop"},
    ],
)
def test_a_log_under_other_headers(log, headers):
    frame = log[[*headers, "status"]].rename(columns=headers).assign(rownames=log.index + 1)
    result = fit(frame)
    assert "12 machines have" in result.notes[0] and "1,200 units" in result.notes[0]
    assert warned(result, "is taken as the machine") == (headers["machine"] != "id")


def test_a_log_without_ends_is_doubted_where_that_matters(log):
    failures = log.query("status == 1")[["machine", "time"]]
    assert warned(fit(failures), "too frequent")
    assert not warned(fit(failures, log_end=100), "too frequent")
    assert not warned(fit(failures.assign(machine=1)), "too frequent")


@pytest.mark.parametrize("rate", [0.1, 1.0, 6.0])
def test_counts_for_each_period(rate):
    counts = np.random.default_rng(0).poisson(rate, (5, 24))
    periods = {"machine": np.repeat(np.arange(5), 24), "time": np.tile(np.arange(1, 25), 5)}
    result = fit(periods | {"failures": counts.ravel()})
    assert f"5 machines have {counts.sum()} failures and 0 PMs in 120 units" in result.notes[0]
    assert not warned(result, "too frequent") and not warned(result, "running total")
    assert "Repair is taken as minimal" in result.conclusions[0]
    if rate <= 1:
        assert warned(fit(periods | {"failures": counts.cumsum(axis=1).ravel()}), "running total")


def test_sorted_lives_are_doubted_as_a_history():
    rows = np.arange(1, 41)
    assert warned(fit({"rownames": rows, "Megacycles": LAW.ppf(rows / 41)}), "--kind lives")
    assert not warned(fit({"rownames": rows, "Megacycles": 100 * np.sqrt(rows)}), "--kind lives")


def test_readings_whose_times_start_anew_under_some_name():
    steps = np.random.default_rng(0).gamma(4, 0.25, (6, 10))
    levels = steps.cumsum(axis=1)
    result = fit(
        {"mm": levels.ravel(), "Specimen": np.repeat(np.arange(6), 10), "Kilocycles": [*range(10)] * 6}
    )
    assert "of 6 machine(s)" in result.notes[0] and warned(result, "'Specimen' is taken as the machine")
    rate = result.estimates.query("estimator == 'gamma' and parameter == 'wear.mean_rate'")["estimate"]
    assert rate.item() == pytest.approx(steps[:, 1:].mean(), rel=1e-4)


def test_the_help_lists_every_role(capsys):
    with pytest.raises(SystemExit):
        main(["fit", "--help"])
    listed = capsys.readouterr().out.partition("roles:")[2].partition("--sheet")[0]
    assert set(ROLES) <= set(listed.replace(",", " ").replace(";", " ").split())


@pytest.mark.parametrize("words", [("cracked", "intact"), ("Fail", "Pass"), ("kaputt", "heil")])
def test_survivors_under_other_words_are_read_or_doubted(words):
    life = LAW.rvs(30, random_state=0)
    result = fit({"serial": range(30), "hours": np.minimum(life, 110), "found": np.where(life < 110, *words)})
    assert ("still working" in result.notes[0]) == (words[0] != "kaputt")
    assert warned(result, "as survivors do") == (words[0] == "kaputt")


def test_times_side_by_side_are_refused():
    with pytest.raises(WearbenchError, match="each failure a row"):
        fit({"machine": ["a", "b"], "failure1": [3, 4], "failure2": [7, 9], "failure3": [12, 11]})


def test_one_small_recovery_early_in_life_is_no_maintenance():
    capacity = 2 - np.random.default_rng(0).gamma(4, 0.001, 150).cumsum()
    capacity[25:] += 0.075
    result = fit({"cycle": range(150), "capacity": capacity})
    assert "make 1 lives" in result.notes[0] and warned(result, "too little wear for maintenance")

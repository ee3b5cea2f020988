"""The log-likelihood of a user's `predict`: the right value, or none with the reason."""

import numpy as np
import pytest
from scipy import stats

import benchmarks
import generator
from tests.benchmarks.estimators.scoring import maintained, worn
from tests.benchmarks.tasks.predict.predicting import scores_of, split_of
from tests.support.fleets import config_of, weibull

RATE = 0.7


@pytest.fixture(scope="module")
def case():
    data, oracle = split_of(maintained())
    rows = data.intervals("minor")
    return data, oracle, rows.assign(span=rows["stop"] - rows["start"], failed=rows["event"] == "minor")


def log_likelihood(case, function):
    return scores_of(*case[:2], "minor", function)["log_likelihood"]


def poisson(rows):
    by_machine = rows.groupby("machine_id")[["failed", "span"]].sum()
    return by_machine["failed"] * np.log(RATE) - RATE * by_machine["span"]


@pytest.mark.parametrize("stored", [np.float64, np.float32, lambda values: values.round(7)])
def test_a_constant_rate_has_its_poisson_likelihood_however_it_is_stored(case, stored):
    row = log_likelihood(case, lambda span: stored(RATE * span))
    assert row["value"] == pytest.approx(poisson(case[2]).mean(), abs=1e-4)
    assert row["se"] == pytest.approx(poisson(case[2]).sem(), rel=1e-3)


@pytest.mark.parametrize(("kind", "tolerance"), [(np.float64, 1e-5), (np.float32, 5e-3)])
@pytest.mark.parametrize("shape", [0.4, 3.0])
def test_a_curve_has_the_likelihood_that_scipy_gives(case, kind, tolerance, shape):
    rows, law = case[2], stats.weibull_min(shape, scale=2.0)
    age = rows["age"].to_numpy()
    end = age + rows["span"].to_numpy()
    right = (law.logpdf(end) - law.logsf(end))[rows["failed"]].sum() + (law.logsf(end) - law.logsf(age)).sum()
    row = log_likelihood(case, lambda span: (kind(age + span) / 2) ** shape - (kind(age) / 2) ** shape)
    assert row["value"] == pytest.approx(right / 100, abs=tolerance)


def test_a_piecewise_constant_intensity_keeps_its_likelihood(case):
    rows, knots = case[2], np.linspace(0, 6, 61)
    rates = np.random.default_rng(1).uniform(0.2, 3, 60)
    totals, start = np.append(0, np.cumsum(rates * 0.1)), rows["start"].to_numpy()

    def expected(span):
        return np.interp(start + span, knots, totals) - np.interp(start, knots, totals)

    at_events = rates[(rows["stop"][rows["failed"]] / 0.1).astype(int)]
    right = np.log(at_events).sum() - expected(rows["span"].to_numpy()).sum()
    assert log_likelihood(case, expected)["value"] == pytest.approx(right / 100, abs=1e-4)


@pytest.mark.parametrize(
    ("function", "reason"),
    [
        (lambda span: (RATE * span).round(2), "moves in steps"),
        (lambda span: RATE * np.floor(span * 20) / 20, "moves in steps"),
        (lambda span: 0 * span, "is flat"),
        (lambda span: 100 * (span % 0.01), "fall as the span grows"),
        (lambda span: RATE * span + 10 * (span % 1e-3), "fall|steeper|rough|flat"),
    ],
)
def test_a_prediction_without_an_intensity_gets_no_likelihood_but_its_other_scores(case, function, reason):
    rows = scores_of(*case[:2], "minor", function)
    assert np.isnan(rows["log_likelihood"]["value"])
    assert any(words in rows["log_likelihood"]["note"] for words in reason.split("|"))
    assert np.isfinite([rows["brier"]["value"], rows["log_likelihood"]["oracle"]]).all()


@pytest.mark.parametrize("bump", [lambda after: 1e6 * np.maximum(after, 0), lambda after: 5.0 * (after > 0)])
def test_what_comes_just_after_the_span_gains_nothing(case, bump):
    rows = case[2]
    row = log_likelihood(case, lambda span: RATE * span + bump(span - rows["span"].to_numpy()))
    assert row["value"] == pytest.approx(poisson(rows).mean(), abs=1e-6)


@pytest.mark.parametrize("width", [1e-9, 1e-6, 1e-3])
def test_a_spike_just_before_the_end_of_the_span_gains_nothing(case, width):
    rows = case[2]
    ends = rows["span"].to_numpy()
    row = log_likelihood(case, lambda span: RATE * span + 0.01 * np.clip((span / ends - 1) / width + 1, 0, 1))
    assert row["value"] < poisson(rows).mean() or (np.isnan(row["value"]) and row["note"])


@pytest.mark.parametrize("bad", [np.nan, np.inf, -np.inf])
@pytest.mark.parametrize("target", ["minor", "cost", "subtype"])
def test_one_value_that_is_not_finite_leaves_no_score(target, bad):
    model = maintained()
    model["minor"]["subtypes"] = {"seal": {}, "bearing": {}}
    data, oracle = split_of(model, 10)

    def spoilt(values):
        values[3] = bad
        return values

    prediction = {
        "minor": spoilt,
        "cost": spoilt(np.ones(len(data.costed_events()))),
        "subtype": spoilt(np.full(((data.table("events")["event"] == "minor").sum(), 2), 0.5)),
    }[target]
    rows = scores_of(data, oracle, target, prediction).values()
    assert len(rows) >= 2
    assert all(np.isnan(row["value"]) and "NaN or infinite" in row["note"] for row in rows)


@pytest.mark.parametrize("stepped", [False, True])
def test_a_first_failure_has_the_probability_of_its_step(stepped):
    data, oracle = split_of(worn(dt=0.1, horizon=9.05))
    lives = data.table("events").drop_duplicates("machine_id")
    law = stats.geom(-np.expm1(-0.1 * 0.1))
    steps, failed = np.floor(lives["time"] / 0.1 + 1e-6), lives["event"] == "failure"
    assert 10 < failed.sum() < 90
    function = (lambda span: 0.01 * np.floor(span / 0.1)) if stepped else (lambda span: 0.1 * span)
    row = scores_of(data, oracle, "first_failure", function)["log_likelihood"]
    assert row["value"] == pytest.approx(np.where(failed, law.logpmf(steps), law.logsf(steps)).mean())


def test_built_in_estimators_keep_their_likelihood_when_events_crowd_after_a_pm():
    model = maintained(weibull(0.15, 1.5), restoration=1.0)
    splits = {"train": {"machines": 100}, "test": {"machines": 200}}
    dataset = generator.simulate(config_of(model) | {"splits": splits})
    assert dataset.table("events", "test").query("event != 'end'")["time"].diff().abs().min() < 1e-14
    rows = benchmarks.evaluate(dataset, ["cox", "weibull", "naive_weibull"]).predictions
    found = rows.query("metric == 'minor.log_likelihood'")[["value", "oracle"]].to_numpy()
    assert found.shape == (3, 2)
    assert np.isfinite(found).all()

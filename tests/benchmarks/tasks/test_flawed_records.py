"""Sealed questions, training data and the price of the flaws, on flawed records."""

from functools import cache

import numpy as np
import pandas as pd
import pytest

import benchmarks
import generator
from benchmarks.data.observed import Observed
from benchmarks.harness.trial import training_data
from benchmarks.oracle.truth import Truth
from benchmarks.tasks.base import mean_score, paired_error, root_mean_score
from benchmarks.tasks.pm_count import regret
from benchmarks.tasks.registry import tasks
from generator.dataset.split import Split

SMALL = {"splits.train.machines": 40, "splits.test.machines": 30, "execution.workers": 1}
LOST = {"events": {"pm": {"lost": 0.4}, "minor": {"lost": 0.3}}}


def fleet(records, preset="tbm_weibull", **more):
    return generator.simulate(preset, SMALL | ({"model.records": records} if records else {}) | more)


def exams(dataset, task):
    split = Split(dataset, "test")
    pieces = (Observed._of(one.record, True) for one in (split, split.complete))
    return tasks()[task].flawed_exams(*pieces, Truth(split), split.stream(0, f"questions/{task}"))


@cache
def randomly_flawed(seed):
    rng = np.random.default_rng(seed)
    timing = [{}, {"delay": {"dist": "exponential", "scale": 0.3}}, {"found_every": 0.5}][seed % 3]
    minor = {"lost": rng.uniform(0, 0.4), "repeated": rng.uniform(0.3, 0.7), "logged_as": {"pm": 0.2}}
    records = {
        "start": {"dist": "uniform", "low": 0, "high": rng.uniform(0.1, 2)},
        "audited": 0.2,
        "events": {"minor": minor | timing, "pm": {"lost": rng.uniform(0, 0.5)}},
        "subtypes": {"type_1": {"type_2": 0.3, "unknown": 0.3}},
        "columns": {"x3": {"missing": 0.3, "noise_sd": 1.0}},
    }
    return fleet(records | ({"until": "first_failure"} if seed > 2 else {}), seed=seed)


@pytest.mark.parametrize("task", ["subtype", "cost", "remaining_life"])
@pytest.mark.parametrize("seed", range(5))
def test_a_history_has_what_was_logged_by_then_and_nothing_else(seed, task):
    dataset = randomly_flawed(seed)
    logged, complete = exams(dataset, task)
    history, split = logged.history, Split(dataset, "test").record
    events = split.events.merge(split.table("truth/logged_events"), on=["machine_id", "seq"], how="left")
    machines = split.table("machines").set_index("machine_id")
    assert len(history.questions) and list(history.questions) == list(complete.history.questions)
    assert {"start", "audited"} <= set(history.table("machines"))
    for question in history.questions.itertuples():
        own = events[events["machine_id"] == question.machine_id]
        assert own["time"].iloc[0] < question.time <= own["time"].iloc[-1]
        real = own[~own["event"].isin(["start", "end"])]
        known = real[(real["time"] <= question.time) & (real["true_time"] < question.time)]
        expected = pd.concat([own[own["event"] == "start"], known])[list(split.events)]
        given = history.table("events").query(f"machine_id == {question.machine_id}")
        pd.testing.assert_frame_equal(given.reset_index(drop=True), expected.reset_index(drop=True))
        paths = history.table("covariates").query(f"machine_id == {question.machine_id}")
        assert (paths["time"] < question.time).all()
        np.testing.assert_equal(question.x3, machines["x3"][question.machine_id])
        last = expected[expected["event"].isin(["start", "catastrophic"])].iloc[-1]
        assert question.age == pytest.approx(
            question.time - last["time"] + last["age"] * (last["event"] == "start")
        )
        if task == "cost" and len(row := real[real["true_time"] == question.time]):
            told = pd.Series([question.event, question.subtype]).fillna("").tolist()
            assert told == row[["event", "subtype"]].iloc[0].fillna("").tolist()


@pytest.mark.parametrize("task", ["subtype", "cost", "remaining_life", "pm_count"])
def test_questions_and_answers_are_those_of_the_flawless_dataset(task):
    logged, _ = exams(fleet(LOST | {"start": 2.0}), task)
    split = Split(fleet(None), "test")
    rng = split.stream(0, f"questions/{task}")
    whole = tasks()[task].exam(Observed._of(split.record, True), Truth(split), rng)
    kept = (whole.history.questions["time"] > 2).to_numpy() | (task == "pm_count")
    assert kept.any() and kept.all() == (task == "pm_count")
    np.testing.assert_array_equal(logged.history.questions["time"], whole.history.questions["time"][kept])
    np.testing.assert_array_equal(logged.outcomes, whole.outcomes[kept])
    np.testing.assert_array_equal(logged.floor, whole.floor[kept])


@pytest.mark.parametrize(("preset", "kind"), [("tbm_weibull", "minor"), ("cbm_hidden_pace", "failure")])
def test_a_flaw_of_size_0_changes_no_question(preset, kind):
    logged, complete = exams(fleet({"events": {kind: {"lost": 0.0}}}, preset), "cost")
    pd.testing.assert_frame_equal(logged.history.questions, complete.history.questions, check_dtype=False)


class MeanCost(benchmarks.Estimator):
    tasks = ("cost",)

    def fit(self, data):
        self.mean = data.examples("cost")["cost"].mean()
        yield benchmarks.Estimate("minor.effects.x1", self.mean, se=1.0)

    def forecast(self, task, history):
        return np.full(len(history.questions), self.mean)

    def predict(self, data):
        return {"cost": np.full(len(data.costed_events()), self.mean)}


def test_the_price_is_against_the_flawless_dataset():
    flawed, clean = (benchmarks.evaluate(fleet(records), MeanCost) for records in (LOST, None))
    assert flawed.scores["estimate_on_complete"].tolist() == clean.scores["estimate"].tolist()
    scores = flawed.predictions
    assert scores["value_on_complete"].tolist() == clean.predictions["value"].tolist()
    assert (scores["price"] == scores["value"] - scores["value_on_complete"]).all()
    sealed = scores[scores["sealed"]]
    assert sealed["price_se"].between(0, sealed["se"], "neither").all()
    assert sealed["floor"].tolist() == clean.predictions.query("sealed")["floor"].tolist()
    for result in (clean, benchmarks.evaluate(fleet(LOST), MeanCost, on_complete=False)):
        assert not [name for name in (*result.scores, *result.predictions) if "complete" in name]


@pytest.mark.parametrize("task", ["subtype", "cost", "remaining_life", "pm_count"])
def test_there_is_no_oracle_where_a_flaw_touches_what_it_reads(task):
    assert "cannot allow for these flaws" in exams(randomly_flawed(0), task)[0].oracle.reason


def test_a_study_gives_the_measures_of_the_flawless_one_beside_its_own():
    settings = {"replications": 3, "estimators": "multinomial"}
    flawed = benchmarks.study("tbm_weibull", SMALL | {"model.records": LOST}, **settings)
    clean = benchmarks.study("tbm_weibull", SMALL, **settings)
    for name in ("bias", "coverage"):
        np.testing.assert_allclose(flawed.summary[f"{name}_on_complete"], clean.summary[name])
    np.testing.assert_allclose(flawed.predictions["value_on_complete"], clean.predictions["value"])
    assert "bias_on_complete" not in clean.summary


def test_with_sites_the_paired_error_is_over_sites():
    dataset = fleet(LOST, **{"model.sites.size": 5})
    flawed, complete = (
        training_data(one)[0].costed_events()["cost"].mean() for one in (dataset, dataset.complete())
    )
    exam = exams(dataset, "cost")[1]
    sites = dataset.table("machines", split="test").set_index("machine_id")["site_id"]
    price = pd.Series(abs(flawed - exam.outcomes) - abs(complete - exam.outcomes))
    totals = (price - price.mean()).groupby(sites[exam.history.questions["machine_id"]].to_numpy()).sum()
    row = benchmarks.evaluate(dataset, MeanCost).predictions.query("sealed and metric == 'cost.mae'").iloc[0]
    assert row["price"] == pytest.approx(price.mean())
    assert row["price_se"] == pytest.approx(totals.std() * np.sqrt(len(totals)) / len(price))


@pytest.mark.parametrize(
    "score", [lambda x, _: mean_score(x), lambda x, _: root_mean_score(x**2), lambda x, best: regret(x, best)]
)
def test_the_paired_error_is_the_spread_of_the_difference(score):
    rng, runs = np.random.default_rng(0), 800
    differences, errors = [], []
    for _ in range(runs):
        best, shared, own = rng.gamma(4, size=(3, 200))
        one, other = score(best + shared + own, best), score(best + shared, best)
        differences.append(one.value - other.value)
        errors.append(paired_error(one, other))
    assert np.mean(errors) == pytest.approx(np.std(differences), rel=3 / np.sqrt(2 * runs))


@pytest.mark.parametrize(("claim", "exact"), [({}, False), ({"claim": "exact"}, True)])
def test_on_flawed_records_an_estimate_is_exact_only_if_it_says_so(claim, exact):
    class Mine(benchmarks.Estimator):
        def fit(self, data):
            yield benchmarks.Estimate("pm.cost.effects.x1", 0.0, **claim)

    assert benchmarks.Estimate("minor.effects.x1", 0.0).claim == "exact"
    assert set(benchmarks.evaluate(fleet(None), Mine).scores["exact"]) == {True}
    assert set(benchmarks.evaluate(fleet(LOST), Mine).scores["exact"]) == {exact}


def test_start_rows_and_unknown_subtypes_are_no_examples():
    data = training_data(randomly_flawed(0))[0]
    assert "start" not in {*data.examples("cost")["event"], *data.costed_events()["event"]}
    assert data.examples("subtype")["subtype"].notna().all()
    lives = data.examples("remaining_life").merge(data.table("machines", ["machine_id", "start"]))
    assert (lives["time"] > lives["start"]).all()


def test_the_truth_of_a_logged_row_is_that_of_the_event_behind_it():
    split = Split(randomly_flawed(1), "test")
    rows, whole = split.record.events_of("minor"), split.complete.record
    behind = rows[["machine_id", "seq"]].merge(split.record.table("truth/logged_events"))
    true = behind[["machine_id", "true_time"]].merge(whole.events.rename(columns={"time": "true_time"}))
    column = ["virtual_age_before"]
    np.testing.assert_array_equal(
        split.record.truth("events", rows, column), whole.truth("events", true, column)
    )


def test_windows_mark_missing_readings_and_means_skip_them():
    records = {"start": 10, "columns": {"observed": {"missing": 0.4}}, "events": {"failure": {"delay": 1.3}}}
    dataset = fleet(records, "cbm_hidden_pace", **{"splits.train.machines": 8})
    windows = dataset.to_windows(4, columns=["observed"])
    X, _ = dataset.to_sksurv(columns=["observed"], means=[4])
    assert np.isfinite(windows.values).all() and not windows.missing[~windows.mask].any()
    np.testing.assert_array_equal(windows.missing[:, -1, 0], X["observed"].isna())
    present = pd.DataFrame(windows.values[..., 0]).where(windows.mask & ~windows.missing[..., 0])
    assert X["observed.mean_4"].isna().any()
    np.testing.assert_allclose(X["observed.mean_4"], present.mean(axis=1), atol=1e-5)

"""The learners on flawed records, and the baselines that win something back."""

from functools import cache

import numpy as np
import pandas as pd
import pytest
from lifelines import KaplanMeierFitter

import benchmarks
import generator
from benchmarks.data.observed import observe
from benchmarks.estimators.age_alone import AgeAlone
from benchmarks.estimators.registry import Lineup, name_of
from benchmarks.estimators.shared.life_features import trend
from benchmarks.estimators.shared.steps import Steps

SIZES = {"splits.train.machines": 60, "splits.test.machines": 15}
LATE = {"dist": "uniform", "low": 0, "high": 2}
REMEDIES = {"as_logged", "audited", "mended"}


@cache
def lost_pms():
    records = {"audited": 0.3, "events": {"pm": {"lost": 0.4}, "minor": {"repeated": 0.2}}}
    sizes = {"splits.train.machines": 300, "splits.test.machines": 50}
    return generator.simulate("tbm_confounded", sizes | {"model.records": records})


@cache
def gauge():
    records = {"start": {"dist": "uniform", "low": 0, "high": 60}, "columns": {"observed": {"missing": 0.5}}}
    return generator.simulate("cbm_hidden_pace", SIZES | {"model.records": records})


def test_the_remedies_run_by_default_only_on_flawed_records():
    def run(design, tasks=None):
        return {name_of(model) for model in Lineup(tasks=tasks).for_design(design)} & REMEDIES

    flawed = observe(lost_pms(), "train")._design
    unaudited = flawed.model_copy(update={"records": flawed.records.model_copy(update={"audited": False})})
    flawless = observe(lost_pms().complete(), "train")._design
    assert run(flawed) == {"audited", "mended"}
    assert run(unaudited) == {"mended"}
    assert run(flawed, ("pm_count",)) == REMEDIES
    assert not run(flawless) | run(flawless, ("pm_count",))


def test_mending_gives_back_the_complete_record_and_audits_remove_the_bias():
    result = benchmarks.evaluate(lost_pms(), sorted(REMEDIES))
    scores = dict(list(result.scores.dropna(subset="truth").groupby("estimator")))
    off = {name: ((rows["estimate"] - rows["truth"]) / rows["se"]).abs() for name, rows in scores.items()}
    mended = scores["mended"]
    assert mended["estimate"].tolist() == pytest.approx(mended["estimate_on_complete"].tolist(), rel=1e-4)
    # Errors grow as the root of the share of machines.
    growth = scores["audited"]["se"].to_numpy() / mended["se"].to_numpy()
    assert growth == pytest.approx(np.full(len(mended), 0.3**-0.5), rel=0.35)
    assert off["audited"].max() < 3.5 < off["as_logged"].max()
    regret = result.predictions.query("metric == 'pm_count.regret'").set_index("estimator")["value"]
    assert (regret[["mended", "audited"]] < regret["as_logged"] / 2).all()


def test_a_fleet_without_an_audited_machine_says_so():
    dataset = generator.simulate("tbm_confounded", SIZES | {"model.records": {"audited": 1e-9, "start": 1}})
    notes = benchmarks.evaluate(dataset, "audited", predict=False).scores["note"]
    assert notes.str.contains("no training machine is audited").any()


@pytest.mark.parametrize(
    ("preset", "overrides", "tasks"),
    [
        ("tbm_field_log", {"model.dt": 0.5}, ["subtype", "remaining_life"]),
        (
            "tbm_confounded",
            {"model.records": {"start": LATE, "columns": {"load": {"missing": 0.3}}}},
            ["pm_count"],
        ),
        ("cbm_field_sensors", {"splits.train.machines": 12, "model.records.start": 50}, ["remaining_life"]),
    ],
)
def test_every_learner_answers_despite_nulls_and_late_starts(preset, overrides, tasks):
    dataset = generator.simulate(preset, SIZES | overrides)
    rows = benchmarks.evaluate(dataset, tasks=tasks, on_complete=False).predictions
    ranked = rows[rows["metric"].isin(["subtype.log_loss", "remaining_life.crps", "pm_count.regret"])]
    assert len(ranked) >= 4
    assert np.isfinite(ranked["value"]).all(), list(ranked["note"])


def test_age_alone_enters_late_lives_as_lifelines_does():
    data, model = observe(gauge(), "train"), AgeAlone()
    model.fit(data)
    events = data.table("events")
    before = events.groupby("machine_id").shift()
    lives = events.assign(entry=before["age"].where(before["event"] == "start", 0.0)).query(
        "event != 'start'"
    )
    lives = lives[lives["age"] > lives["entry"]]
    # A life that enters at an age is not at risk at that age.
    fit = KaplanMeierFitter().fit(lives["age"], lives["event"] == "failure", entry=lives["entry"] + 1e-6)
    assert (lives["entry"] > 0).sum() > 30
    assert model._survival == pytest.approx(fit.predict(model._ages).to_numpy())


def test_a_trend_is_the_line_through_the_readings_that_exist():
    record = observe(gauge(), "train")._record
    ends = record.events.groupby("machine_id").nth(1).query("event != 'end'")
    readings, found = record.table("readings").dropna(subset="observed"), np.column_stack(trend(record, ends))
    checked = 0
    for end, pair in zip(ends.itertuples(), found, strict=True):
        own = readings[
            (readings["machine_id"] == end.machine_id) & readings["time"].between(end.time - 63, end.time)
        ]
        if len(own) > 2:
            assert pair == pytest.approx(np.polyfit(own["time"] - end.time, own["observed"], 1)[::-1])
            checked += 1
    assert checked > 30


def test_the_filter_gets_the_true_ages_and_noise_from_a_record_with_gaps():
    record = observe(gauge(), "train")._record
    steps = Steps(record, 1.0)
    intervals = steps.intervals(8, [])
    ends = record.events.query("event != 'start' and age > 0")
    reached = pd.Series(intervals.age + intervals.steps.sum(axis=0))
    assert sorted(reached[intervals.failed]) == sorted(ends.query("event == 'failure'")["age"])
    assert np.isfinite(intervals.means).all()
    # The estimate is a mean of products whose standard deviation is about three times the variance.
    assert steps.noise_variance() == pytest.approx(1.2**2, abs=4 * 3 * 1.2**2 / 3000**0.5)

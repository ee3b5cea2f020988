"""The four baselines for remaining life, and the features that two of them learn from."""

import numpy as np
import pandas as pd
import pytest
from lifelines import KaplanMeierFitter

from benchmarks.data.history import History, history_before
from benchmarks.data.observed import observe
from benchmarks.estimators.age_alone import AgeAlone
from benchmarks.estimators.hazard_boosting import HazardBoosting
from benchmarks.estimators.naive_boosting import NaiveBoosting
from benchmarks.estimators.shared.life_baseline import sampled_examples
from benchmarks.estimators.shared.life_features import LifeFeatures, Sensors
from benchmarks.estimators.wear_filter import WearFilter
from generator.record.remaining_life import LEVELS
from tests.benchmarks.estimators.lives import answers, asked, fitted, preset, scored
from tests.benchmarks.estimators.scoring import in_pieces
from tests.benchmarks.tasks.asking import with_test
from tests.support.fleets import dynamic, ramp, tbm, uniform, weibull

EVERY = pytest.mark.parametrize("kind", [AgeAlone, NaiveBoosting, HazardBoosting, WearFilter])
GAMMA = {"process": "gamma", "shape": 1.5, "scale": 0.2}
NOISY = ramp(horizon=80.0, wear=GAMMA, noise={"form": "additive", "sd": 0.5}, failure={"level": 10.0})


def hidden_pace():
    return preset("cbm_hidden_pace", 300, 1000)


def error_of(values):
    return values.std() / np.sqrt(len(values))


def test_age_alone_is_the_kaplan_meier_law_given_age():
    dataset = with_test(NOISY)
    events = dataset.table("events", "train").query("age > 0")
    survival = (
        KaplanMeierFitter().fit(events["age"], events["event"] == "failure").survival_function_.iloc[:, 0]
    )
    for age, answer in zip(asked(dataset).questions["age"], answers(AgeAlone(), dataset), strict=True):
        if (now := survival[:age].iloc[-1]) > 0:
            expected = [survival.index[survival / now <= 1 - level + 1e-9][0] - age for level in LEVELS]
            assert answer.tolist() == expected


@pytest.mark.parametrize("kind", [AgeAlone, HazardBoosting, NaiveBoosting])
def test_censoring_by_the_horizon_misleads_only_the_shortcut(kind):
    """Lives are exponential with the mean 2, and a record is 2 long. Some 800 failures give an error of 4 %."""
    dataset = with_test(tbm(horizon=2.0, minor={"baseline": weibull(1.0, 2.0)}), train=800)
    ratio = np.median(answers(kind(), dataset)[:, 7]) / (-2 * np.log(0.6))
    assert ratio < 0.5 if kind is NaiveBoosting else ratio == pytest.approx(1, abs=0.15)


def test_the_wear_filter_is_within_15_percent_of_the_published_oracle():
    crps, error = scored(WearFilter(), hidden_pace())
    assert 4.46 - 3 * error_of(crps) < crps.mean() < 1.15 * 4.46
    assert abs(error.mean()) < 1  # a step, of a mean life of 35


def test_the_shortcut_is_early_and_plain_censoring_late_where_readings_set_off_pm():
    kinds = [NaiveBoosting(), HazardBoosting(complete=False), HazardBoosting()]
    (naive, early), (plain, late), (completed, _) = (scored(model, hidden_pace()) for model in kinds)
    assert early.mean() < -10 * error_of(early)
    assert late.mean() > 10 * error_of(late)
    for worse in (naive, plain):
        assert (worse - completed).mean() > 10 * error_of(worse - completed)


@pytest.mark.parametrize(
    "parts",
    [
        {"pm": {"level": 9.8, "interval": 25.0}},
        {"shocks": {"rate": 0.1, "size": {"dist": "exponential", "scale": 1.5}}},
        {
            "covariates": {
                "ageing": dynamic("age / 20"),
                "pace": {"kind": "per_life", "value": uniform(-1, 0)},
            },
            "wear": GAMMA | {"effects": {"scale": {"ageing": 0.7, "pace": 1.0}}},
        },
    ],
    ids=["repairs", "shocks", "accelerating"],
)
def test_the_wear_filter_is_not_biased_on_other_kinds_of_wear(parts):
    """Its error is that of the fit too, which is about 3 % of a mean remaining life of 15 to 20 steps."""
    _, error = scored(WearFilter(), with_test(NOISY | parts, test=200, train=100))
    assert abs(error.mean()) < 1.5


@pytest.mark.parametrize("kind", [AgeAlone, WearFilter])
def test_a_life_without_chance_is_forecast_to_the_step(kind):
    dataset = with_test(ramp(horizon=30.0, failure={"level": 7.5}))
    assert answers(kind(), dataset)[:, 9].tolist() == (8 - asked(dataset).questions["age"]).tolist()


@EVERY
def test_without_a_failure_there_is_no_forecast_and_the_reason_is_given(kind):
    dataset, model = with_test(ramp(), test=3, train=3), kind()
    assert [item.note for item in model.fit(observe(dataset, "train"))] == [
        "failed: no training machine failed"
    ]
    assert np.isnan(model.forecast("remaining_life", asked(dataset))).all()


@EVERY
def test_one_training_machine_gives_sorted_quantiles_within_the_cap_and_always_the_same(kind):
    dataset = with_test(NOISY, train=1, shift={"horizon": 20.0})
    answer = answers(kind(), dataset)
    assert answer.shape == (60, 19)
    assert (np.diff(answer) >= 0).all()
    assert answer.min() >= 1
    assert answer.max() == 20
    np.testing.assert_array_equal(answer, answers(kind(), dataset))


@EVERY
def test_an_answer_does_not_depend_on_the_other_machines_of_a_call(kind):
    dataset = preset("cbm_shock", 30, 10)
    model, history = fitted(kind(), dataset), asked(dataset)
    question = history.questions.iloc[[4]]
    tables = {name: history.table(name).merge(question[["machine_id"]]) for name in history.design["tables"]}
    alone = model.forecast("remaining_life", History(question, tables, history._design))
    np.testing.assert_allclose(alone[0], model.forecast("remaining_life", history)[4])


@EVERY
def test_pieces_give_the_same_forecasts(kind):
    dataset, model = with_test(NOISY, test=5, train=8), kind()
    model.fit(in_pieces(dataset, 3, 6))
    np.testing.assert_allclose(model.forecast("remaining_life", asked(dataset)), answers(kind(), dataset))


@pytest.mark.parametrize("name", ["cbm_turbine", "cbm_shock", "tbm_frailty"])
def test_an_example_has_the_features_that_it_would_have_as_a_sealed_question(name):
    data = observe(preset(name, 30, 10), "train")
    record = data._record
    features = LifeFeatures(record, list(data._design.covariates))
    at = sampled_examples(record, 3000).groupby("machine_id").sample(1, random_state=0)
    events = data.table("events").merge(at[["machine_id", "time"]], on="machine_id", suffixes=("", "_asked"))
    seen = (events["time"] < events["time_asked"]).groupby(events["machine_id"]).sum().to_numpy()
    history = history_before(data, at.drop(columns=["remaining_life", "censored"]), seen)
    pd.testing.assert_frame_equal(
        features(record, at), features(history._record, history.questions), atol=1e-6
    )


def test_features_on_paper():
    """The level rises by 1 in a step, and fails at 8 and 16. At 21 the readings of this life are 1 to 5."""
    record = observe(with_test(ramp(horizon=30.0, failure={"level": 7.5}), 1, 1), "train")._record
    found = LifeFeatures(record, [])(record, sampled_examples(record, 100).query("time == 21")).iloc[0]
    expected = {
        "failures so far": 2,
        "time since failure": 5,
        "time since PM": 21,
        "wear rate of earlier lives": 1,
    }
    expected |= {
        "observed mean 4": 3.5,
        "observed mean 16": 3,
        "observed slope 16": 1,
        "observed on its line": 5,
    }
    assert found[list(expected)].to_dict() == pytest.approx(expected)


def test_a_sensor_follows_the_level_once_its_regime_is_taken_out():
    covariates = {
        "regime": dynamic({"dist": "choice", "values": [0, 1, 2]}),
        "heat": dynamic("500 * (regime == 1) + level", noise_sd=0.1),
        "useless": dynamic(uniform(0, 1000)),
    }
    dataset = with_test(NOISY | {"covariates": covariates})
    record = observe(dataset, "train")._record
    signals = pd.DataFrame(Sensors(record).signals(record))
    assert abs(signals["observed"].corr(record.table("covariates")["heat"])) < 0.1
    assert (signals.corr()["observed"][["corrected heat", "health index"]] > 0.95).all()

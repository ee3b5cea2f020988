"""The questions, true lives and metrics of `remaining_life`."""

import sys

import numpy as np
import pandas as pd
import pytest
from scipy import special, stats

import benchmarks
import generator
from benchmarks.data.observed import observe
from benchmarks.tasks.remaining_life import LEVELS, LifeExam, RemainingLife, crps, quantiles
from generator.dataset.futures import latent_states, run_on
from generator.dataset.split import Split
from generator.engines.shared.onward import States
from generator.record import remaining_life
from generator.support.errors import WearbenchError
from tests.benchmarks.tasks.asking import SHORT, answering, histories, with_test
from tests.support.fleets import COIN, dynamic, fleet, history, ramp, tbm, uniform, weibull

TASK = "remaining_life"
HIDDEN = {"kind": "fixed", "value": uniform(-1, 1), "hidden": True}


def test_the_true_lives_of_gamma_wear_follow_the_closed_form():
    """At level 6 of 10, the life is over k steps while Gamma(1.5 k, 0.1) stays under 4."""
    model = Split(generator.simulate("cbm_hidden_pace", SHORT), "test").model
    zero = np.zeros(1)
    state = States(zero, zero + 20, zero, {"dusty": zero, "pace": zero}, {}, zero + 6, zero + 10)
    lives = run_on(model, state, 150.0, np.random.default_rng(0), 100_000)
    steps = np.arange(1, 60)
    survival = special.gammainc(1.5 * steps, 40)
    assert np.abs((steps < lives.T).mean(axis=0) - survival).max() < 1.95 / np.sqrt(lives.size)
    assert lives.mean() == pytest.approx(1 + survival.sum(), abs=4 * stats.sem(lives[0]))
    assert round(1 + survival.sum(), 1) == 27.5
    assert quantiles(lives)[0, [0, 9, 18]].tolist() == [21, 27, 35]


def test_the_true_lives_under_shocks_follow_the_effects_on_their_shape():
    """At level 6 of 10, the life is over k steps while Poisson(k) jumps of Gamma(e, 0.2) stay under 4."""
    shocks = {
        "rate": 1.0,
        "size": {"dist": "gamma", "shape": 1, "scale": 0.2},
        "effects": {"shape": {"x": 1}},
    }
    model = Split(fleet(ramp(wear=None, covariates={"x": COIN}, shocks=shocks), 1), "train").model
    zero = np.zeros(1)
    state = States(zero, zero, zero, {"x": zero + 1}, {}, zero + 6, zero + 10)
    lives = run_on(model, state, 50.0, np.random.default_rng(0), 20_000)
    steps, counts = np.arange(1, 30), np.arange(80)[:, None]
    survival = (stats.poisson.pmf(counts, steps) * special.gammainc(np.e * counts, 20)).sum(axis=0)
    assert np.abs((steps < lives.T).mean(axis=0) - survival).max() < 1.95 / np.sqrt(lives.size)


def gamma(**effects):
    return {"process": "gamma", "shape": 1.0, "scale": 0.5, "effects": {"scale": effects}}


WITHOUT_PM = {
    "wear": ramp(
        horizon=30.0,
        covariates={
            "u": HIDDEN,
            "pace": HIDDEN | {"kind": "per_life"},
            "load": dynamic(uniform(0, 1), hidden=True),
            "heat": dynamic("load + age / 10 + level / 5 + sin(t)", noise_sd=0.3, max=2.5),
            "plan": {"kind": "series", "values": [0, 1, 0, 0, 1, 1, 1, 0, 0, 0, 1]},
        },
        wear=gamma(u=0.5, pace=0.7, heat=0.5, plan=-1.0),
        failure={"level": uniform(3, 8)},
    ),
    "shocks": ramp(
        horizon=30.0,
        dt=0.5,
        wear=None,
        covariates={"n": history("shock", "count"), "rest": history("shock", "time_since", hidden=True)},
        shocks={
            "rate": 0.3,
            "size": {"dist": "exponential", "scale": 1.0},
            "hidden": True,
            "effects": {"rate": {"n": 0.2, "rest": 0.3}, "size": {"n": 0.1}},
        },
        failure={"level": 4.0},
    ),
    "repairs": tbm(
        horizon=8.0,
        covariates={"u": HIDDEN, "had": history("minor", "any")},
        minor={"baseline": weibull(2.5, 2.0), "effects": {"u": 0.8, "had": 0.5}, "restoration": 0.5},
        catastrophic={"baseline": {"form": "linear", "intercept": 0.0, "slope": 0.1}},
    ),
    "steps": tbm(
        horizon=8.0,
        dt=0.5,
        covariates={
            "load": dynamic(uniform(-2, 2)),
            "rest": history("minor", "time_since"),
            "x": dynamic("age / 4 - t / 8"),
        },
        minor={"baseline": weibull(1.0, 2.0), "effects": {"load": 1.0, "rest": 0.5}},
        catastrophic={"baseline": weibull(1.5, 4.0), "effects": {"x": 1.0}},
    ),
}


@pytest.mark.parametrize("name", WITHOUT_PM)
def test_without_pm_the_lives_that_followed_are_draws_from_the_true_law(name):
    """Each real life takes a uniform place among its machine's runs. Both are cut off at the horizon."""
    split, rng = Split(fleet(WITHOUT_PM[name], 4000), "train"), np.random.default_rng(0)
    (read,) = split.readers
    failures = read("events", None).query("event != 'end'")
    # One time for all: a question's own time avoids events, and so says a little about their number.
    at = read("machines", ["machine_id"]).assign(time=split.longest_horizon / 2 + 0.2 * (name == "steps"))
    at = at[~at["machine_id"].isin(failures.merge(at)["machine_id"])]
    left = split.longest_horizon - at["time"].iloc[0]
    later = failures[failures["time"] > at["time"].iloc[0]].groupby("machine_id")["time"].first()
    real = (at["machine_id"].map(later) - at["time"]).fillna(left).to_numpy().round(9)[:, None]
    runs = run_on(split.model, latent_states(split, split.record, at), left, rng, 30).round(9)
    place = (runs < real).sum(axis=1) + rng.random(len(at)) * ((runs == real).sum(axis=1) + 1)
    assert stats.kstest(place / 31, "uniform").pvalue > 0.001


def test_questions_fall_evenly_on_the_steps_without_an_event():
    dataset = with_test(ramp(failure={"level": 3.0}, covariates={"clock": dynamic("t")}), test=700)
    (asked,), _ = histories(dataset, TASK)
    counts = asked.questions["time"].value_counts().sort_index()
    assert counts.index.tolist() == [1, 2, 4, 5, 7, 8, 10]
    assert stats.chisquare(counts).pvalue > 0.001
    assert asked.questions.eval("age == time % 3 and observed == age and clock == time - 1").all()
    latest = {
        name: asked.table(name).groupby("machine_id")["time"].max() for name in ("readings", "covariates")
    }
    assert (
        latest["readings"].tolist() == (latest["covariates"] + 1).tolist() == asked.questions["time"].tolist()
    )
    assert len(asked.table("events")) == (asked.questions["time"] // 3).sum()


def test_time_based_questions_are_uniform_over_each_horizon():
    (asked,), rows = histories(with_test(tbm(horizon=uniform(1, 5)), test=400), TASK)
    assert (
        stats.kstest(asked.questions["time"] / asked.table("machines")["horizon"], "uniform").pvalue > 0.001
    )
    assert f"{TASK}.phm08" not in rows.index


def test_the_truth_goes_on_through_pm_and_past_the_horizon_up_to_the_cap():
    """The level rises by 1 a step, and PM renews it at 4. It would fail at 7 or, in the second fleet, at 13."""
    for failure, truth in ((7.0, lambda age: 7 - age), (13.0, lambda age: np.minimum(13 - age, 10))):
        dataset = with_test(ramp(failure={"level": failure}, pm={"level": 4.0, "interval": 100.0}))
        model = answering(TASK, lambda asked, truth=truth: truth(asked.questions["age"]) + 2)
        rows = (
            benchmarks.evaluate(dataset, model)
            .predictions.set_index("metric")
            .rename(lambda m: m.split(".")[1])
        )
        assert rows.loc[["crps", "mae", "rmse", "bias"], "value"].tolist() == pytest.approx([2] * 4)
        assert rows.loc["phm08", "value"] == pytest.approx(np.exp(0.2) - 1)
        assert rows.loc[["crps", "coverage_90", "within_20"], "floor"].tolist() == pytest.approx([0, 1, 1])


def test_labels_are_what_an_operator_saw():
    data = observe(fleet(ramp(horizon=7.0, failure={"level": 4.0}, pm={"interval": 2.0})), "train")
    assert data.table("events")["event"].tolist()[:3] == ["imperfect_pm", "imperfect_pm", "failure"]
    examples = RemainingLife().examples(data)
    assert examples[["time", TASK, "censored"]].to_numpy().tolist() == [
        [1, 1, True],
        [3, 1, True],
        [5, 1, False],
    ]
    questions, _ = remaining_life.ask(data._record, np.random.default_rng(0))
    assert list(examples) == [*questions, TASK, "censored"]


def test_a_covariate_is_not_overwritten_by_a_label():
    with pytest.raises(WearbenchError, match="'censored' has the name of a label"):
        RemainingLife().examples(observe(fleet(tbm(covariates={"censored": COIN})), "train"))


def test_the_crps_is_that_of_scoringrules(monkeypatch):
    with monkeypatch.context() as patch:
        patch.setitem(sys.modules, "numba", None)  # or the import compiles a back end that is not used here
        import scoringrules

    rng = np.random.default_rng(0)
    answer, lives = np.sort(rng.gamma(3, size=(40, 19))), rng.gamma(3, size=(40, 5))
    expected = np.mean(
        [scoringrules.crps_quantile(run, answer, LEVELS, backend="numpy") for run in lives.T], axis=0
    )
    np.testing.assert_allclose(crps(answer, lives), expected)


def test_the_metrics_on_paper():
    """Quantiles 1 to 19, so the median is 10, against lives of 1, 12.5 and 20, in steps of 0.5."""
    (asked,), _ = histories(with_test(ramp(dt=0.5), test=1), TASK)
    exam, task = LifeExam(asked, np.array([[1, 12.5, 20]]), None, None, None), RemainingLife()
    found = {name: score.value for name, score in task.scores(task.mark(20 * LEVELS[None], exam)).items()}
    phm08 = np.mean(np.expm1([18 / 10, 5 / 13, 20 / 13]))
    expected = {"mae": 21.5 / 3, "rmse": (187.25 / 3) ** 0.5, "bias": -3.5 / 3, "phm08": phm08}
    assert found == pytest.approx(
        expected | {"crps": found["crps"], "coverage_90": 2 / 3, "within_20": 1 / 3}
    )


def test_named_quantiles_may_come_in_any_order_and_another_number_is_refused():
    dataset, names = with_test(tbm(covariates={"x": COIN}), test=20), remaining_life.QUANTILE_COLUMNS

    def scored(forecast):
        return benchmarks.evaluate(dataset, answering(TASK, forecast)).predictions

    plain = scored(lambda asked: np.tile(LEVELS, (20, 1)))
    named = scored(lambda asked: pd.DataFrame(dict(zip(names, LEVELS, strict=True)), range(20)).iloc[:, ::-1])
    pd.testing.assert_frame_equal(plain, named)
    with pytest.raises(WearbenchError, match=r"shape \(20, 19\)"):
        scored(lambda asked: np.ones((20, 3)))

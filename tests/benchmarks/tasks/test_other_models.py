"""What models from other libraries need: curves and samples, a cap, virtual age, and uncensored labels."""

import numpy as np
import pandas as pd
import pytest
from lifelines import CoxPHFitter, CoxTimeVaryingFitter

import benchmarks
import generator
from benchmarks.data.observed import observe
from benchmarks.estimators.cox import Cox, _best_parametric
from benchmarks.harness.trial import training_data
from benchmarks.tasks.base import BadAnswer
from benchmarks.tasks.life_answers import as_quantiles
from generator.record.remaining_life import LEVELS
from generator.support.errors import WearbenchError
from tests.benchmarks.tasks.asking import answering, with_test
from tests.support.fleets import fleet, ramp

TASK = "remaining_life"
ASKED = pd.DataFrame({"machine_id": [7, 9], "time": 1.0})
TIMES = np.linspace(0, 8, 8001)
CURVES = np.exp(-TIMES / [[1], [2]])


class Step:
    """Like scikit-survival's `StepFunction`."""

    def __init__(self, y):
        self.x, self.y = TIMES, y

    def __call__(self, x):
        return self.y[np.searchsorted(self.x, x)]


@pytest.mark.parametrize(
    "answer",
    [
        {"times": TIMES, "survival": CURVES},
        pd.DataFrame(CURVES.T, TIMES),
        pd.DataFrame(CURVES.T, TIMES, pd.MultiIndex.from_frame(ASKED)).iloc[:, ::-1],
        np.array([Step(curve) for curve in CURVES]),
        {"samples": -np.log(np.arange(1, 40_000) / 40_000) * [[1], [2]]},
    ],
)
def test_curves_and_samples_give_the_quantiles_of_the_exponential(answer):
    np.testing.assert_allclose(as_quantiles(answer, ASKED), -np.log1p(-LEVELS) * [[1], [2]], atol=0.002)


def test_a_curve_of_lifelines_has_its_own_median():
    rng = np.random.default_rng(0)
    x = rng.normal(size=60)
    model = CoxPHFitter().fit(pd.DataFrame({"x": x, "life": rng.exponential(np.exp(x))}), "life")
    X = pd.DataFrame({"x": [-0.5, 0.5]}, pd.MultiIndex.from_frame(ASKED))
    found = as_quantiles(model.predict_survival_function(X), ASKED)
    assert found[:, 9].tolist() == model.predict_median(X).tolist()


def test_a_short_curve_ends_at_its_last_time_and_nan_is_no_answer():
    found = as_quantiles({"times": [1, 2], "survival": [[0.9, 0.8], [1, np.nan]]}, ASKED)
    assert found[0].tolist() == [1, 1] + [2] * 17 and np.isnan(found[1]).all()
    assert np.isnan(as_quantiles({"samples": [[1, 2], [1, np.nan]]}, ASKED)[1]).all()


@pytest.mark.parametrize(
    ("answer", "cause"),
    [
        (CURVES[:, :1900:100], "like a survival curve"),
        (CURVES, "Give survival curves as"),
        ({"survival": CURVES}, "has the keys"),
        ({"times": TIMES, "survival": 1 - CURVES}, "never rise"),
        ({"times": TIMES[::-1], "survival": CURVES}, "times that rise"),
        ({"times": TIMES[1:], "survival": CURVES}, "8001 points"),
        ({"samples": [1, 2]}, "a row of samples"),
    ],
)
def test_an_unclear_answer_is_refused(answer, cause):
    with pytest.raises(BadAnswer, match=cause):
        as_quantiles(answer, ASKED)


def test_a_cap_holds_for_lives_forecasts_and_references():
    """Every life is at least one step, so the capped truth is 0.5."""
    dataset = with_test(ramp(), test=3)
    for forecast, miss in ((99.0, 0.0), (0.2, 0.3)):
        model = answering(TASK, lambda asked, life=forecast: np.full(len(asked.questions), life))
        row = benchmarks.evaluate(dataset, model, tasks=TASK, options={TASK: {"cap": 0.5}}).predictions.iloc[
            0
        ]
        assert (row["value"], row["floor"]) == pytest.approx((miss, 0))
        assert "capped at 0.5" in row["note"]
    assert "capped" not in benchmarks.evaluate(dataset, model, tasks=TASK).predictions.iloc[0]["note"]
    with pytest.raises(WearbenchError, match=r"options\.remaining_life\.cap"):
        benchmarks.evaluate(dataset, model, tasks=TASK, options={TASK: {"cap": 0}})


def test_lifelines_on_virtual_age_equals_cox():
    sizes = {"splits.train.machines": 15, "splits.test.machines": 1}
    often = {"model.minor.baseline.scale": 0.7}  # enough failures to estimate the restoration
    data = observe(generator.simulate("tbm_weibull", sizes | often), "train")
    names = list(data.design["terms"]["minor.effects"])
    k = _best_parametric(data, data._design.risk("minor"), names).k
    rows = data.intervals("minor", restoration=k)
    rows = rows[["start", "stop", *names]].assign(failed=rows["event"] == "minor").query("stop > start")
    cox = {item.parameter: item.estimate for item in Cox().fit(data)}
    theirs = CoxTimeVaryingFitter().fit(rows, "failed").params_
    assert k > 0
    assert theirs.tolist() == pytest.approx([cox[f"minor.effects.{name}"] for name in names], abs=1e-5)
    for target, wrong, cause in (("minor", 1.5, "from 0 to 1"), ("first_failure", 0.5, "no virtual age")):
        with pytest.raises(WearbenchError, match=cause):
            data.intervals(target, restoration=wrong)


@pytest.mark.parametrize("memory", ["last", "all"])
def test_the_true_restorations_give_the_true_virtual_age(memory):
    model = {"model.pm.memory": memory, "model.pm.restoration": 0.4, "model.minor.restoration": 0.3}
    sizes = {"splits.train.machines": 5, "splits.test.machines": 1}
    data = observe(generator.simulate("tbm_weibull", model | sizes), "train")
    rows, calendar = data.intervals(restoration=0.4, repair=0.3), data.intervals()
    np.testing.assert_allclose(rows["start"], data._record.virtual_age(calendar), atol=1e-9)
    np.testing.assert_allclose(rows.eval("stop - start"), calendar.eval("stop - start"), atol=1e-9)
    with pytest.raises(WearbenchError, match="give repair="):
        data.intervals(restoration=0.4)


def test_labels_name_what_censored_them():
    dataset = fleet(ramp(horizon=7.0, failure={"level": 4.0}, pm={"interval": 2.0}))
    expected = ["imperfect_pm", "imperfect_pm", ""]
    assert (
        dataset.to_labels()["censored_by"].tolist() == dataset.to_windows(2).censored_by.tolist() == expected
    )
    assert dataset.to_labels().index.equals(dataset.to_sksurv()[0].index)


def test_true_lives_ignore_pm_and_need_reads_truth():
    """Wear is 1 a step, and fails at 4."""
    data = training_data(fleet(ramp(horizon=7.0, failure={"level": 4.0}, pm={"interval": 2.0})))[0]
    lives, (X, _) = data._viewed(True).true_lives(runs=2), data.to_sksurv()
    assert lives.index.equals(X.index)
    assert lives[0].tolist() == lives[1].tolist() == np.ceil(4 - X["observed"]).tolist()
    with pytest.raises(WearbenchError, match="reads_truth"):
        data.true_lives()

"""Scores on the test split, and the oracle beside them."""

import numpy as np
import pytest
from scipy import special, stats

import benchmarks
import generator
from generator.support.errors import WearbenchError
from tests.benchmarks.estimators.scoring import maintained, worn
from tests.support.fleets import config_of, predictor, uniform, weibull


def with_test(model, shift=None, train=60, test=60):
    splits = {"train": {"machines": train}, "test": {"machines": test, "model": shift or {}}}
    return generator.simulate(config_of(model) | {"splits": splits})


def predicted(dataset, estimator):
    return benchmarks.evaluate(dataset, estimator).predictions.set_index("metric")


def minor_log_likelihood(dataset, shape, scale, effects):
    """Per test machine, from the true virtual ages."""
    events, law = dataset.table("events", "test", truth=True), stats.weibull_min(shape, scale=scale)
    start = events.groupby("machine_id")["virtual_age_after"].shift(fill_value=0.0)
    stop, eta = events["virtual_age_before"].to_numpy(), predictor(effects, events)
    failed = (events["event"] == "minor").to_numpy()
    at_failures = eta[failed] + law.logpdf(stop[failed]) - law.logsf(stop[failed])
    return (at_failures.sum() - np.exp(eta) @ (law.logsf(start) - law.logsf(stop))) / events[
        "machine_id"
    ].nunique()


@pytest.mark.parametrize("hidden", [False, True])
def test_the_oracle_log_likelihood_is_the_direct_one(hidden):
    model = maintained(memory="all")
    model["covariates"] = model["covariates"] | {"x": model["covariates"]["x"] | {"hidden": hidden}}
    dataset = with_test(model)
    expected = minor_log_likelihood(dataset, 2.5, 1.5, {"x": 0.5, "z": -0.3})
    assert predicted(dataset, "cox").loc["minor.log_likelihood", "oracle"] == pytest.approx(
        expected, abs=1e-5
    )


def test_a_shifted_test_split_has_its_own_truth():
    shift = {"minor": {"baseline": weibull(1.5, 0.7), "effects": {"x": -1.0}}, "pm": {"restoration": 0.1}}
    dataset = with_test(maintained(), shift)
    row = predicted(dataset, "weibull").loc["minor.log_likelihood"]
    assert row["oracle"] == pytest.approx(
        minor_log_likelihood(dataset, 1.5, 0.7, {"x": -1.0, "z": -0.3}), abs=1e-5
    )
    assert row["value"] < row["oracle"]


def test_the_oracle_does_not_keep_a_number_that_the_test_split_made_random():
    assert predicted(with_test(worn()), "cox")["oracle"].notna().all()
    shifted = predicted(with_test(worn(), {"failure": {"level": uniform(1.0, 2.0)}}), "cox")
    assert shifted["oracle"].isna().tolist() == [True] * 3


def test_a_risk_that_the_test_split_lacks_is_not_scored():
    metrics = predicted(with_test(maintained(), {"catastrophic": None}), "weibull").index
    assert list(metrics) == ["minor.log_likelihood", "minor.concordance", "minor.brier"]


def test_the_oracle_for_shocks_is_a_poisson_likelihood():
    shocks = {"rate": 0.4, "size": {"dist": "exponential", "scale": 1.0}, "effects": {"rate": {"x": 0.5}}}
    dataset = with_test(worn(wear=None, shocks=shocks, horizon=10.1))
    rate = 0.4 * np.exp(0.5 * dataset.table("machines", "test").set_index("machine_id")["x"])
    expected = (np.log(rate[dataset.table("shocks", "test")["machine_id"]]).sum() - 10 * rate.sum()) / 60
    assert predicted(dataset, "weibull").loc["shock.log_likelihood", "oracle"] == pytest.approx(expected)


def test_the_oracle_for_subtypes_and_costs():
    seal = {
        "intercept": -0.5,
        "effects": {"z": 1.0},
        "cost": {"shape": 2.0, "scale": 5.0, "effects": {"x": 3.0}},
    }
    model = maintained(interval=None) | {"catastrophic": None}
    model["minor"]["subtypes"] = {"seal": seal, "bearing": {"cost": 7.0}}
    dataset = with_test(model)
    events = dataset.table("events", "test").query("event == 'minor'")
    is_seal = events["subtype"] == "seal"
    guesses = {"subtype": np.full((len(events), 2), 0.5), "cost": np.ones(len(events))}
    mine = type("Mine", (benchmarks.Estimator,), {"fit": lambda *_: [], "predict": lambda *_: guesses})
    oracle = predicted(dataset, mine)["oracle"]
    chance = special.expit(events["z"] - 0.5)
    assert oracle["subtype.log_loss"] == pytest.approx(-stats.bernoulli.logpmf(is_seal, chance).mean())
    assert oracle["cost.mae"] == pytest.approx(
        (events["cost"] - np.where(is_seal, 10 + 3 * events["x"], 7)).abs().mean()
    )


def test_right_models_come_close_to_the_oracle_and_shortcuts_do_not():
    dataset = with_test(maintained(), train=2000, test=500)
    rows = predicted(dataset, ["weibull", "cox", "naive_cox", "naive_weibull"]).loc["minor.log_likelihood"]
    lost = rows.set_index("estimator").eval("oracle - value").abs()
    assert 5 * lost[["weibull", "cox"]].max() < lost[["naive_cox", "naive_weibull"]].min()


@pytest.mark.parametrize(
    ("prediction", "message"),
    [
        ({"minr": lambda span: span}, "Did you mean 'minor'"),
        ({"minor": [1.0]}, "must be a function"),
        ({"minor": lambda span: span[:2]}, "must have the shape"),
        ({"minor": lambda span: span - 100}, "must be at least 0"),
        ({"cost": [1.0]}, "must have the shape"),
    ],
)
def test_a_malformed_prediction_is_explained(prediction, message):
    model = type("Mine", (benchmarks.Estimator,), {"fit": lambda *_: [], "predict": lambda *_: prediction})
    with pytest.raises(WearbenchError, match=message):
        benchmarks.evaluate(with_test(maintained(), train=2, test=5), model)

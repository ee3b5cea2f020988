"""The metrics and references of the sealed tasks, against outside answers."""

import numpy as np
import pytest
from scipy import integrate, special, stats
from sklearn import metrics

import benchmarks
import generator
from benchmarks.tasks.subtype import classification_scores
from tests.benchmarks.tasks.asking import answering, asked_events, histories, with_test
from tests.support.fleets import COIN, ramp, tbm, uniform, weibull


def marked(hidden=False):
    seal = {
        "intercept": -0.5,
        "effects": {"z": 1.0},
        "cost": {"shape": 2.0, "scale": 5.0, "effects": {"x": 3.0}},
    }
    subtypes = {"seal": seal, "both": {"cost": {"sum_of": ["seal", "bearing"]}}, "bearing": {"cost": 7.0}}
    covariates = {
        "x": COIN | {"hidden": hidden},
        "z": {"kind": "fixed", "value": uniform(-2, 2), "hidden": hidden},
    }
    minor = {"baseline": weibull(1.0, 1.0), "subtypes": subtypes}
    return tbm(covariates=covariates, minor=minor, pm={"interval": 2.0, "cost": 4.0})


@pytest.mark.parametrize("hidden", [False, True])
def test_the_references_for_subtypes(hidden):
    dataset = with_test(marked(hidden))
    (history,), rows = histories(dataset, "subtype")
    asked, row = asked_events(dataset, history), rows.loc["subtype.log_loss"]
    odds = np.exp(asked["z"] - 0.5)
    best = -np.log(np.where(asked["subtype"] == "seal", odds, 1) / (odds + 2)).mean()
    assert row[["value", "floor", "sealed"]].tolist() == [pytest.approx(np.log(3)), pytest.approx(best), True]
    assert row["oracle"] == pytest.approx(np.nan if hidden else best, nan_ok=True)
    assert ("no oracle: the hidden covariate 'z'" in row["note"]) == hidden


@pytest.mark.parametrize("hidden", [False, True])
def test_the_references_for_costs(hidden):
    dataset = with_test(marked(hidden))
    (history,), rows = histories(dataset, "cost")
    asked = asked_events(dataset, history)
    seal, kind = 10 + 3 * asked["x"], asked["subtype"]
    mean = np.select([kind == "seal", kind == "both", kind == "bearing"], [seal, seal + 7, 7], 4)
    best = metrics.root_mean_squared_error(asked["cost"], mean)
    assert rows.loc["cost.rmse", "floor"] == pytest.approx(best)
    assert rows.loc["cost.rmse", "oracle"] == pytest.approx(np.nan if hidden else best, nan_ok=True)
    assert rows.loc["cost.mae", ["value", "se"]].tolist() == pytest.approx(
        [asked["cost"].mean(), stats.sem(asked["cost"])]
    )


def test_a_shifted_test_split_is_scored_against_its_own_truth():
    dataset = with_test(
        tbm(minor=None, catastrophic={"baseline": weibull(1, 1), "cost": 5.0}),
        shift={"catastrophic": {"cost": 9.0}},
    )
    row = benchmarks.evaluate(dataset, "cost").predictions.set_index("metric").loc["cost.rmse"]
    assert row[["value", "oracle", "floor"]].tolist() == pytest.approx([4, 0, 0])


def repaired(repair, shift=None):
    """One PM, at level 4. The machine started at 1."""
    cost = {"fixed": 2.0, "variable": 50.0, "curvature": 1.5, "noise_sd": 20.0}
    model = ramp(horizon=4.0, initial_level=1.0, pm={"interval": 3.0}) | {"repair": {"cost": cost} | repair}
    return with_test(model, shift=shift)


def test_the_floor_of_a_repair_averages_over_its_depth():
    forms = {"major": {"form": "beta", "a": 2.0, "b": 5.0}, "minor": {"form": "uniform"}}
    dataset = repaired({"p_major": 0.3, "minor": {"form": "proportional"}}, {"repair": forms})

    def paid(removed):
        mean = 2 + 50 * removed**1.5
        return integrate.quad(lambda cost: special.ndtr((mean - cost) / 20), 0, np.inf)[0]

    major = stats.beta(2, 5).expect(lambda left: paid(1 - left))
    minor = integrate.quad(lambda left: paid(0.75 * (1 - left)), 0, 1)[0]
    (history,), rows = histories(dataset, "cost")
    miss = asked_events(dataset, history)["cost"] - (0.3 * major + 0.7 * minor)
    assert rows.loc["cost.mae", "floor"] == pytest.approx(miss.abs().mean(), rel=1e-5)
    assert rows["oracle"].isna().all()
    assert rows["note"].str.startswith("no oracle: a repair's cost depends on the latent level").all()


def test_the_floor_of_later_repairs_starts_from_what_the_last_one_left():
    cost = {"fixed": 0.0, "variable": 100.0, "curvature": 2.0, "noise_sd": 0.0}
    model = ramp(pm={"interval": 2.0})
    model["repair"] |= {"cost": cost}
    _, rows = histories(with_test(model), "cost")
    assert rows.loc["cost.rmse", "floor"] == pytest.approx(0, abs=1e-9)


def test_a_repair_rule_leaves_both_references_empty():
    _, rows = histories(repaired({"rule": lambda state: state.level / 2}), "cost")
    assert rows[["oracle", "floor"]].isna().all(axis=None)
    assert rows["note"].str.contains("no floor: .* callable").all()


def test_classification_metrics_are_those_of_scikit_learn():
    rng = np.random.default_rng(0)
    probabilities, labels = rng.dirichlet([1, 2, 3], 500), rng.integers(0, 3, 500)
    scores = classification_scores(probabilities, labels)
    assert scores["log_loss"].value == pytest.approx(metrics.log_loss(labels, probabilities))
    assert scores["accuracy"].value == pytest.approx(metrics.accuracy_score(labels, probabilities.argmax(1)))


def test_the_calibration_error_on_paper():
    """Three forecasts of 0.82 with two hits, and one of 0.31 with a hit: (3 · 0.1533 + 0.69) / 4."""
    first = np.array([0.82, 0.82, 0.82, 0.31])
    scores = classification_scores(np.column_stack([first, 1 - first]), np.array([0, 0, 1, 0]))
    assert scores["calibration_error"].value == pytest.approx(0.2875)


@pytest.mark.parametrize("task", ["subtype", "cost"])
def test_the_standard_error_is_the_spread_between_datasets(task):
    forecast = {"subtype": lambda h: [[0.6, 0.3, 0.1]] * len(h.questions), "cost": lambda h: h.questions["x"]}
    config = {"splits": {"train": {"machines": 1}, "test": {"machines": 150}}, "model": marked()}
    rows = [
        benchmarks.evaluate(
            generator.simulate(config, {"seed": seed}), answering(task, forecast[task])
        ).predictions
        for seed in range(60)
    ]
    values, errors = (np.array([frame[column] for frame in rows]) for column in ("value", "se"))
    ratio = values.std(axis=0, ddof=1) / errors.mean(axis=0)
    assert np.abs(np.log(ratio)).max() < 3.5 / np.sqrt(2 * 59)


def test_the_right_built_in_models_come_close_to_the_oracle():
    rows = benchmarks.evaluate(with_test(marked(), 1000, 2000), ["multinomial", "cost"]).predictions
    assert rows["sealed"].all()
    ranked = rows.set_index("metric").loc[["subtype.log_loss", "cost.rmse"]]
    assert (ranked.eval("value / oracle") - 1).abs().max() < 0.005

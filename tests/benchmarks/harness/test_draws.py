"""Suites whose true parameters are drawn anew in each replication."""

import numpy as np
import pandas as pd
import pytest
import yaml
from scipy import stats

import benchmarks
import generator
from benchmarks.estimators.registry import Lineup
from benchmarks.harness.suite import Suite
from benchmarks.harness.trial import cases_of
from generator.dataset.replications import replicate
from generator.support.errors import WearbenchError

X1, X2, SHAPE = "model.minor.effects.x1", "model.minor.effects.x2", "model.minor.baseline.shape"


def points(name="standard", overrides=None, scenarios=None, config_dir=None):
    suite = Suite.of(name, overrides or {}, Lineup(), None, scenarios, config_dir)
    return {point.labels["scenario"]: point for point in suite.experiment.points}


def small_fleet(overrides=None):
    return points(overrides=overrides, scenarios="small_fleet")["small_fleet"]


def own_suite(folder, draws, overrides=None):
    overrides = {"splits.train.machines": 100} | (overrides or {})
    scenario = {"preset": "tbm_weibull", "replications": 3, "overrides": overrides, "draws": draws}
    (folder / "suite").mkdir(exist_ok=True)
    text = yaml.safe_dump({"version": "1", "predict": False, "scenarios": {"a": scenario}})
    (folder / "suite/mine.yaml").write_text(text)
    return {"name": "mine", "config_dir": folder}


def test_version_2_keeps_the_scenarios_and_draws_every_ranked_parameter():
    old, new = points("standard_v1"), points()
    assert list(old) == list(new)
    for name, point in new.items():
        config = point.config_of(1)
        assert config.sizes == old[name].config.sizes
        asked = cases_of(
            replicate(
                points(overrides={"splits.train.machines": 2}, scenarios=name)[name].config,
                1,
                with_test=False,
            )
        )
        keys = {f"model.{key}" for group in asked.parameters.values() for key in group}
        assert keys
        assert keys <= set(point.draws.ranges), name


def test_version_1_is_a_plain_study_of_its_preset():
    settings = {"estimators": "naive_weibull", "replications": 2}
    overrides = {"execution.workers": 1, "splits.test.machines": 5}
    suite = benchmarks.suite("standard_v1", overrides, scenarios="small_fleet", **settings)
    study = benchmarks.study("tbm_weibull", overrides | {"splits.train.machines": 60}, **settings)
    pd.testing.assert_frame_equal(suite.estimates.drop(columns="scenario"), study.estimates, check_exact=True)
    assert suite.draws.empty
    assert "reciting it wins" in suite.leaderboard["note"][0]


def test_draws_are_uniform_and_unrelated_across_keys_scenarios_and_seeds():
    fleets = points(scenarios=["small_fleet", "baseline"])
    small, large, reseeded = (
        pd.DataFrame(map(point.drawn, range(1, 301)))
        for point in (fleets["small_fleet"], fleets["baseline"], small_fleet({"seed": 5}))
    )
    assert stats.kstest(small[X1], stats.uniform(-1, 2).cdf).pvalue > 0.001
    for other in (small[X2], large[X1], reseeded[X1]):
        assert abs(np.corrcoef(small[X1], other)[0, 1]) < 4 / np.sqrt(300)


def test_the_test_split_shares_the_drawn_truth():
    point = points(scenarios="shifted_test")["shifted_test"]
    models = point.config_of(3).models
    assert models["test"].minor.effects["x1"] == models["train"].minor.effects["x1"] == point.drawn(3)[X1]
    assert models["test"].horizon == 8


@pytest.mark.parametrize(
    ("overrides", "key", "value"),
    [
        ({X1: 0.25}, "minor.effects.x1", 0.25),
        ({"model.minor": {"effects": {"x1": 0.25}}}, "minor.effects.x1", 0.25),
        ({"splits.train.model.minor.effects.x1": 0.25}, "minor.effects.x1", 0.25),
        ({"baseline": "weibull"}, "minor.baseline.shape", 2.0),
        ({"baseline": "linear"}, "minor.baseline.slope", 0.25),
        ({"model.minor.baseline": {"form": "linear", "intercept": 1, "slope": 2}}, "minor.baseline.slope", 2),
    ],
)
def test_an_override_of_a_drawn_key_is_honoured_and_leaves_the_other_draws(overrides, key, value):
    truth = replicate(small_fleet(overrides).config_of(2), 2, with_test=False).parameters
    assert truth[key] == value
    assert truth["minor.effects.x2"] == small_fleet().drawn(2)[X2]


def test_a_replication_of_an_own_suite_can_be_generated_from_its_draws(tmp_path):
    suite = own_suite(tmp_path, {X1: [2, 3]})
    result = benchmarks.suite(**suite, overrides={"execution.workers": 1}, estimators="weibull")
    truths = result.estimates.query("parameter == 'minor.effects.x1'")["truth"]
    assert truths.tolist() == result.draws["value"].tolist()
    assert truths.between(2, 3).all()
    assert truths.nunique() == 3

    last = result.draws.iloc[-1]
    overrides = {"splits.train.machines": 100, "seed": int(last["seed"]), last["key"]: last["value"]}
    scores = benchmarks.evaluate(
        generator.simulate("tbm_weibull", overrides), "weibull", predict=False
    ).scores
    assert scores["estimate"].tolist() == result.estimates.query("replication == 3")["estimate"].tolist()


def test_a_reference_to_a_drawn_key_follows_the_draw(tmp_path):
    suite = own_suite(tmp_path, {X1: [1, 2]})
    effects = points(**suite, overrides={X2: f"${{{X1}}}"})["a"].config_of(1).models["train"].minor.effects
    assert 1 < effects["x1"] == effects["x2"] < 2


def test_a_changed_range_does_not_resume(tmp_path):
    settings = {"overrides": {"execution.workers": 1}, "estimators": "naive_weibull", "replications": 1}
    benchmarks.suite(**own_suite(tmp_path, {X1: [0, 1]}), **settings, out=tmp_path / "out")
    with pytest.raises(WearbenchError, match="other settings"):
        benchmarks.suite(**own_suite(tmp_path, {X1: [0, 2]}), **settings, out=tmp_path / "out")


@pytest.mark.parametrize(
    ("draws", "overrides", "message"),
    [
        ({X1: [1, 0]}, {}, "low must be below high"),
        ({X1: 0.5}, {}, r"must be a range \[low, high\]"),
        ({X1: [0, float("inf")]}, {}, "finite"),
        ({"seed": [0, 9]}, {}, "only keys under model"),
        ({X1: [0, 1]}, {"model.minor": {"effects": {"x1": 1}}}, "both overrides and draws"),
        ({"model.pm.restoration": [0.5, 1.5]}, {}, "high ends: model.pm.restoration"),
        ({"model.pm.restauration": [0, 1]}, {}, "Did you mean 'restoration'"),
    ],
)
def test_a_bad_range_is_refused_before_any_work(tmp_path, draws, overrides, message):
    with pytest.raises(WearbenchError, match=message):
        points(**own_suite(tmp_path, draws, overrides))

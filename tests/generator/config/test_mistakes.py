"""A bad config is refused before any work, and a doubtful one gets a warning."""

import pytest

import generator
from generator import WearbenchError, WearbenchWarning
from tests.support.fleets import COIN, SMALL, dynamic, history, uniform

TBM, CBM = "tbm_weibull", "cbm_gamma"


@pytest.fixture
def refusal(tmp_path, monkeypatch):
    monkeypatch.setattr(
        "generator.execution.plan.Job.simulate", lambda _: pytest.fail("the simulation started")
    )

    def message(config, overrides=None):
        with pytest.raises(WearbenchError) as caught:
            generator.generate(config, overrides, out=tmp_path / "new" / "data")
        assert not (tmp_path / "new").exists()
        return str(caught.value)

    return message


@pytest.mark.parametrize(
    ("preset", "key", "value", "meant"),
    [
        (TBM, "sed", 1, "seed"),
        (TBM, "model.pm.restauration", 0.5, "restoration"),
        (TBM, "model.minor.baseline.form", "weibul", "weibull"),
        (TBM, "model.minor.effects.had_type3", 0.5, "had_type_3"),
        (TBM, "model.covariates.had_type_3.event", "minr", "minor"),
        (TBM, "model.pm.clock", "calender", "calendar"),
        (TBM, "model.covariates.had_type_3.statistic", "cuont", "count"),
        (TBM, "splits.test.model.horizn", 3, "horizon"),
        (CBM, "model.noise.form", "browian", "brownian"),
        (CBM, "model.wear.effects.scael", {"stress": 1}, "scale"),
        (CBM, "model.wear.effects.scale.stres", 1, "stress"),
        (CBM, "model.covariates.stress.value", "levl + 1", "level"),
        (CBM, "execution.backend", "thread", "threads"),
    ],
)
def test_a_misspelling_gets_a_suggestion(refusal, preset, key, value, meant):
    message = refusal(preset, {key: value})
    assert message.startswith(f"{key}: ")
    assert f"Did you mean '{meant}'?" in message


@pytest.mark.parametrize(
    ("preset", "key", "value", "rule"),
    [
        (TBM, "seed", -1, "0"),
        (TBM, "splits.train.machines", 0, "1"),
        (TBM, "model.horizon", None, "cannot be null"),
        (TBM, "model.horizon", {"dist": "normal", "mean": 1, "sd": 1}, "above 0"),
        (TBM, "model.pm.restoration", uniform(0.5, 1.5), "between 0 and 1"),
        (TBM, "model.pm.count", 3, "interval"),
        (TBM, "model.minor.baseline.shape", float("nan"), "finite"),
        (TBM, "model.minor.baseline.scale", True, "number"),
        (TBM, "model.minor.baseline", {"form": "linear", "intercept": 1, "slope": -0.3}, "negative"),
        (TBM, "model.minor.subtypes.type_3", {"intercept": 1}, "reference"),
        (TBM, "model.minor.subtypes.type_3.cost.sum_of", ["type_1", "type_3"], "gamma cost"),
        (TBM, "model.covariates.age", COIN, "already the name"),
        (TBM, "model.covariates.z", dynamic("level"), "cannot read 'level'"),
        (TBM, "model.covariates.x1.value", "x2", "listed before it"),
        (TBM, "splits.test.model", {"covariates": {"z": COIN}}, "which covariates"),
        (CBM, "model.dt", 60, "horizon"),
        ("cbm_shock", "model.shocks.effects.sigma", {"temperature": 0.1}, "no such parameter"),
        ("cbm_shock", "model.shocks.effects.scale", {"heat": 0.1}, "no covariate has this name"),
        (CBM, "model.wear", None, "wear, shocks or both"),
        (CBM, "model.repair.p_major", 1.2, "1"),
        (CBM, "model.covariates.environment_class.value.probs", [0.5, 0.5, 0.5], "sum to 1"),
        (CBM, "model.covariates.z", history("shock", "any"), "no event 'shock'"),
    ],
)
def test_a_bad_value_names_its_key_and_the_rule(refusal, preset, key, value, rule):
    where, _, what = refusal(preset, {key: value}).partition(": ")
    assert where.startswith(key)
    assert rule in what


def test_a_misspelt_preset_gets_a_suggestion(refusal):
    assert "Did you mean 'cbm_gamma'?" in refusal("cbm_gama")


def test_a_mistake_in_a_file_names_the_line(refusal, tmp_path):
    path = tmp_path / "mine.yaml"
    path.write_text("name: mine\nseed: 1\nseed: 2\n", encoding="utf-8")
    assert "mine.yaml, line 3: 'seed' is given twice" in refusal(path)


@pytest.mark.parametrize(("preset", "key"), [(TBM, "model.pm.interval"), (CBM, "model.pm.level")])
def test_pm_that_can_never_come_gets_a_warning(preset, key):
    with pytest.warns(WearbenchWarning, match=key):
        generator.simulate(preset, SMALL | {key: 99.0})

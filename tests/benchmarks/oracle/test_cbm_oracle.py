"""The condition-based oracle is calibrated, scores what it expects, and says when it cannot be had."""

import numpy as np
import pytest
from scipy import stats

import generator
from benchmarks.oracle.priors import Intractable
from benchmarks.tasks.remaining_life import crps, exam_at
from generator.config.schema.cbm import CbmModel, ConditionBasedPm, Failure, Noise, Repair, RepairCost, Shocks
from tests.benchmarks.oracle.cbm_fleets import Asked, parts, pit
from tests.support.fleets import dynamic, fleet, history, ramp, uniform

HIDDEN = {"kind": "fixed", "value": uniform(-1, 1), "hidden": True}
NOISY = {"sd": 0.5}
SHOCKS = {"rate": 0.3, "size": {"dist": "exponential", "scale": 1.0}}


def gamma(**effects):
    return {"process": "gamma", "shape": 1.0, "scale": 0.5, "effects": {"scale": effects}}


def preset(name, machines, overrides=None):
    sizes = {"splits.train.machines": 1, "splits.test.machines": machines}
    return Asked(generator.simulate(name, sizes | (overrides or {})), "test")


def assert_calibrated(asked, names):
    """The truth takes a uniform place among the draws, and is as far from their mean as they are."""
    found, truth = asked.draws(100, 512), parts(asked.truth)
    for name in names:
        assert stats.kstest(pit(found[name], truth[name], asked.rng), "uniform").pvalue > 0.001, name
        middle = np.median(found[name], axis=1)
        excess = np.abs(truth[name] - middle) - np.abs(found[name] - middle[:, None]).mean(axis=1)
        assert abs(excess.mean()) < 4 * stats.sem(excess) + 1e-9, name


def test_the_hidden_pace_meets_the_values_of_a_separate_grid_filter():
    asked = preset("cbm_hidden_pace", 200)
    exam = exam_at(asked.questions, asked.seen, asked.data, asked.split, asked.rng)
    scored = crps(exam.oracle, exam.outcomes)
    for values, reference, error in (
        (crps(exam.floor, exam.outcomes), 2.68, 0.01),
        (scored, 4.46, 0.06),
        (exam.expected_crps, 4.46, 0.06),
        (scored - exam.expected_crps, 0.0, 0.0),
    ):
        assert abs(values.mean() - reference) < 3 * np.hypot(stats.sem(values), error)


@pytest.mark.parametrize(
    ("name", "overrides", "hidden"),
    [
        ("cbm_shock", {"model.dt": 1.0}, []),
        ("cbm_brakes", {"model.horizon": 60.0, "model.wear.scale": 0.1}, ["driver"]),
        ("cbm_turbine", {"model.horizon": 60.0, "model.wear.scale": 0.02}, ["pace"]),
        ("cbm_level_only", {"model.horizon": 20.0, "model.dt": 0.5}, []),
        ("cbm_combined", {}, []),
        ("cbm_empirical", {"model.horizon": 40.0}, ["failure_level"]),
    ],
)
def test_short_runs_of_the_presets_are_calibrated(name, overrides, hidden):
    assert_calibrated(preset(name, 100, overrides), ["level", *hidden])


MODELS = {
    "hidden covariates of every kind": ramp(
        covariates={
            "u": HIDDEN | {"value": [uniform(-1, 0), uniform(0, 1), 0.5]},
            "pace": {"kind": "per_life", "value": "u", "noise_sd": 0.5, "max": 1.0, "hidden": True},
            "batch": {"kind": "per_life", "value": "pace", "noise_sd": 1.0},
            "load": dynamic(uniform(0, 1), hidden=True),
            "plan": {"kind": "series", "values": [0, 1, 0, 0, 1, 1], "hidden": True},
            "rest": history("imperfect_pm", "time_since", hidden=True),
            "heat": dynamic("load + age / 10 + level / 5", noise_sd=0.3),
        },
        wear=gamma(pace=0.7, load=1.0, plan=-1.0, rest=0.1),
        noise=NOISY,
        pm={"interval": 4.0},
        failure={"level": uniform(2, 5)},
    ),
    "a pace for the machine and one for the life": ramp(
        horizon=25.0,
        covariates={"u": HIDDEN, "pace": HIDDEN | {"kind": "per_life"}},
        wear={
            "process": "inverse_gaussian",
            "drift": 0.5,
            "dispersion": 2.0,
            "effects": {"drift": {"u": 0.8, "pace": 0.8}},
        },
        noise=NOISY,
        failure={"level": 4.0},
    ),
    "hidden shocks": ramp(
        wear=gamma(), shocks=SHOCKS | {"hidden": True}, noise={"sd": 0.2}, failure={"level": 4.0}
    ),
    "hidden shocks alone": ramp(
        wear=None,
        covariates={"u": HIDDEN},
        shocks=SHOCKS | {"hidden": True, "effects": {"rate": {"u": 1.0}}},
        noise=NOISY,
        failure={"level": 4.0},
    ),
    "exact readings that may fall": ramp(
        wear={"process": "wiener", "drift": 0.3, "diffusion": 1.0}, failure={"level": uniform(0, 4)}
    ),
    "exact readings of increments that are lost in rounding": ramp(
        horizon=25.0,
        covariates={"u": HIDDEN},
        initial_level=1.0,
        wear={"process": "gamma", "shape": 0.03, "scale": 1.0, "effects": {"shape": {"u": 1.0}}},
    ),
}


@pytest.mark.parametrize("name", MODELS)
def test_other_models_are_calibrated(name):
    constants = {"u", "pace"} & set(MODELS[name].get("covariates", ()))
    assert_calibrated(Asked(fleet(MODELS[name], 150)), ["level", "failure_level", *sorted(constants)])


def test_the_oracle_scores_what_it_expects_where_a_failure_leaves_a_level_of_its_own():
    """The readings are too noisy to show at which level a life began."""
    model = ramp(
        horizon=15.0,
        wear=gamma(),
        noise={"sd": 3.0},
        restart_level=uniform(0, 0.5),
        failure={"level": 4.0, "restart_level": uniform(2, 3)},
        pm={"interval": 6.0},
    )
    asked = Asked(fleet(model, 150))
    exam = exam_at(asked.questions, asked.seen, asked.data, asked.split, asked.rng)
    excess = crps(exam.oracle, exam.outcomes) - exam.expected_crps
    assert abs(excess.mean()) < 3 * stats.sem(excess)
    assert_calibrated(asked, ["level"])


@pytest.mark.parametrize(
    ("changes", "reason"),
    [
        ({"covariates": {"x": dynamic(lambda state: state.level)}}, "'x' comes from a Python callable"),
        (
            {"covariates": {"n": history("shock", "count")}, "shocks": SHOCKS | {"hidden": True}},
            "hidden shocks",
        ),
        ({"pm": {"interval": 2.0}, "repair": {"rule": lambda state: state.level / 2}}, "repairs follow"),
        ({"covariates": {"u": HIDDEN, "x": dynamic("2 * u")}}, "little or no noise .the covariate 'x'"),
        (
            {
                "covariates": {"u": HIDDEN},
                "failure": {"level": 1.0, "cost": {"shape": 0.3, "effects": {"u": 1.0}}},
            },
            "too steep",
        ),
        (
            {
                "covariates": {"u": HIDDEN},
                "wear": gamma(u=1.0),
                "dt": 0.1,
                "initial_level": uniform(0, 1),
                "noise": None,
            },
            "too steep",
        ),
        (
            {
                "covariates": {"u": HIDDEN},
                "wear": gamma(u=1.0),
                "shocks": SHOCKS | {"hidden": True},
                "noise": None,
            },
            "no density",
        ),
    ],
)
def test_what_cannot_be_conditioned_on_has_no_oracle(changes, reason):
    asked = Asked(fleet(ramp(wear=gamma(), noise=NOISY) | changes, 10))
    with pytest.raises(Intractable, match=reason):
        asked.draws(10)


def test_a_hidden_onset_is_named_as_the_cause_and_the_largest_filter_is_not_run(monkeypatch):
    monkeypatch.setattr("benchmarks.oracle.cbm.states._MOST_PARTICLES", 2**14)
    onset = {
        "model.covariates.onset": HIDDEN | {"value": uniform(0, 50)},
        "model.covariates.sensor": dynamic("level + where(t > onset, 2, 0)", noise_sd=0.5),
    }
    with pytest.raises(Intractable, match=r"4,096 particles.*cannot redraw the hidden 'onset'") as raised:
        preset("cbm_gamma", 20, onset).draws(10)
    assert "noise" not in str(raised.value)


def test_there_is_no_oracle_without_the_readings():
    with pytest.raises(Intractable, match="readings are not stored"):
        Asked(fleet(ramp(), 3, {"output.readings": False})).draws(10)


def test_the_filter_has_met_every_key_of_the_model():
    """A new key may tell of the latent state. Condition on it, or raise `Intractable`, and then list it here."""
    known = {
        CbmModel: "engine fleet sites horizon dt covariates records wear shocks initial_level restart_level noise "
        "failure pm repair",
        ConditionBasedPm: "level interval cost",
        Failure: "level restart_level cost",
        Noise: "form sd",
        Repair: "p_major major minor rule cost",
        RepairCost: "fixed variable curvature noise_sd effects",
        Shocks: "rate size hidden effects",
    }
    for section, keys in known.items():
        assert set(section.model_fields) == set(keys.split())

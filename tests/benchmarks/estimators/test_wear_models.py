"""`increments`, `readings` and `weibull_aft` on simulated fleets."""

import numpy as np
import pytest

from benchmarks.estimators.readings import Readings
from tests.benchmarks.estimators.scoring import (
    COVARIATES,
    assert_recovers,
    in_pieces,
    rescaled,
    scored,
    under,
    worn,
)
from tests.support.checks import assert_score
from tests.support.fleets import dynamic, fleet, uniform

WEAR = {"wear.mean_rate": 0.5, "wear.effects.shape.x": 0.5, "wear.effects.scale.z": -0.3}
BOTH = {"level": 4.0, "interval": 6.0}
SENSORS = {
    "good": {"noise": {"sd": 0.15}, "pm": BOTH},
    "noisy": {"noise": {"sd": 0.8}, "pm": BOTH},
    "brownian": {"noise": {"form": "brownian", "sd": 0.8}, "pm": BOTH},
    "level_only": {"noise": {"sd": 0.4}, "pm": {"level": 4.0}},
    "random_horizons": {"noise": {"sd": 0.4}, "pm": BOTH, "horizon": uniform(0.01, 50.0)},
    "shocks": {
        "noise": {"sd": 0.4},
        "pm": BOTH,
        "shocks": {"rate": 0.2, "size": {"dist": "exponential", "scale": 1}},
    },
}


@pytest.mark.parametrize(
    ("process", "values"),
    [
        ("gamma", {"shape": 0.02, "scale": 2.0}),
        ("inverse_gaussian", {"drift": 0.5, "dispersion": 0.3}),
        ("wiener", {"drift": -0.5, "diffusion": 0.4}),
    ],
)
def test_latent_increments_give_the_wear_parameters(process, values):
    first, second = values
    wear = {"process": process, **values, "effects": {first: {"load": 0.5}, second: {"z": -0.3}}}
    covariates = COVARIATES | {"load": dynamic(uniform(0, 1))}
    dataset = fleet(worn(wear=wear, covariates=covariates, horizon=uniform(0.01, 20.0)), 1500)
    truths = values | {f"effects.{first}.load": 0.5, f"effects.{second}.z": -0.3}
    assert_recovers(scored(dataset, "increments"), under("wear", truths))


@pytest.mark.parametrize("sensor", list(SENSORS))
def test_readings_remove_the_bias_of_plain_differencing(sensor):
    dataset = fleet(worn(**SENSORS[sensor]), 2500)
    assert_recovers(scored(dataset, "readings"), WEAR | {"noise.sd": SENSORS[sensor]["noise"]["sd"]})

    # Over the steps that plain differencing keeps, readings rise by more than the level does.
    steps, key = dataset.table("readings", truth=True), ["machine_id", "time"]
    maintained = steps.merge(dataset.table("events")[key].drop_duplicates(), how="left", indicator=True)
    kept = (maintained["_merge"] == "left_only").shift(fill_value=False) & (steps["machine_id"].diff() == 0)
    excess = steps.eval("observed - level").diff()[kept].groupby(steps["machine_id"]).sum()
    assert excess.mean() > 4 * excess.sem()


def test_readings_without_noise_or_without_wear():
    assert_recovers(scored(fleet(worn(pm=BOTH), 300), "readings"), WEAR)
    scores = scored(fleet(worn(wear=None, **SENSORS["shocks"]), 100), "readings")
    assert list(scores.index) == ["noise.sd"]
    assert_recovers(scores, {"noise.sd": 0.4})


def test_readings_cannot_split_one_covariate_between_shape_and_scale():
    scores = scored(fleet(worn(), 300, {"model.wear.effects.scale.x": 0.2}), "readings")
    assert set(scores.loc[["wear.effects.shape.x", "wear.effects.scale.x"], "note"]) == {"not identified"}
    assert_recovers(scores, {"wear.mean_rate": 0.5})


def test_readings_go_on_past_a_first_piece_without_any():
    dataset = fleet(worn(horizon={"default": 30.0, "machines": {1: 0.1}}, **SENSORS["good"]), 30)
    whole, cut = (
        [item.estimate for item in Readings().fit(in_pieces(dataset, *cuts))] for cuts in ((), (2,))
    )
    assert np.isfinite(whole).all()
    assert cut == pytest.approx(whole)


def test_weibull_aft_gives_the_effects_that_rescale_time():
    scores = scored(fleet(rescaled(), 1000), "weibull_aft")
    assert_recovers(scores, under("wear.effects.shape", {"x": 0.5, "z": -0.3}))


def test_weibull_aft_errors_are_those_of_a_sandwich():
    """With one binary covariate, the slope is a difference of two log means of life^shape."""
    dataset = fleet(rescaled(), 1000, {"model.wear.effects.shape.z": 0.0})
    row = scored(dataset, "weibull_aft", terms=["x"]).iloc[0]
    lives = dataset.table("events").drop_duplicates("machine_id")
    time, x = lives["time"].to_numpy() - 0.125, lives["x"].to_numpy()

    def slope(chosen):
        groups = [time[chosen][x[chosen] == value] for value in (0, 1)]
        shape = 4.0
        for _ in range(30):
            tilt = sum(len(g) * np.average(np.log(g), weights=g**shape) - np.log(g).sum() for g in groups)
            shape = (shape + len(time) / tilt) / 2
        return np.log(np.mean(groups[0] ** shape) / np.mean(groups[1] ** shape)) / shape

    resampled = [slope(chosen) for chosen in np.random.default_rng(1).integers(0, 1000, (600, 1000))]
    # Up to the difference between a step and its middle, which an exact fit keeps this small.
    assert row["estimate"] == pytest.approx(slope(np.arange(1000)), abs=np.std(resampled) / 4)
    assert_score(np.log(row["se"] / np.std(resampled)), 1 / (2 * 600), "error over the bootstrap's")


def test_weibull_aft_is_approximate_under_censoring_and_silent_under_pm():
    assert scored(fleet(rescaled(horizon=10.0), 100), "weibull_aft")["exact"].tolist() == [False, False]
    assert scored(fleet(rescaled(pm={"interval": 5.0}), 100), "weibull_aft").empty


def test_weibull_aft_takes_a_coarse_step_as_an_interval_and_calls_it_approximate():
    changes = {"model.wear.shape": 8.0, "model.wear.effects.shape": {"x": 0.5, "z": -1.0}}
    scores = scored(fleet(rescaled(dt=1.0), 3000, changes), "weibull_aft")
    assert not scores["exact"].any()
    assert scores["note"].str.contains("step is too coarse").all()
    np.testing.assert_allclose(scores["estimate"], [0.5, -1.0], atol=0.03)


@pytest.mark.parametrize("every", [1, 4])
def test_weibull_aft_sees_in_the_readings_that_a_group_starts_worn(every):
    def group(value):
        return {"default": 0.0, "machines": dict.fromkeys(range(1, 301), value)}

    model = rescaled(initial_level=group(1.0), noise={"sd": 0.15})
    dataset = fleet(model, 600, {"model.covariates.x.value": group(1.0), "output.every": every})
    scores = scored(dataset, "weibull_aft")
    assert not scores["exact"].any()
    assert scores["note"].str.contains("the readings give other effects").all()


def test_weibull_aft_stays_exact_under_levels_that_are_drawn_alike_for_all():
    model = rescaled(initial_level=uniform(0.0, 2.0), failure={"level": uniform(4.0, 7.0)}, noise={"sd": 0.3})
    scores = scored(fleet(model, 1000), "weibull_aft")
    assert_recovers(scores, under("wear.effects.shape", {"x": 0.5, "z": -0.3}))


def test_weibull_aft_keeps_the_other_effects_when_a_group_never_fails():
    scores = scored(fleet(rescaled(), 400, {"model.wear.effects.shape.x": -30}), "weibull_aft")
    assert "no finite estimate" in scores.loc["wear.effects.shape.x", "note"]
    assert scores.loc["wear.effects.shape.z", "estimate"] == pytest.approx(-0.3, abs=0.07)

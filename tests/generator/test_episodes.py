import sys

import gymnasium
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env
from scipy import stats

import benchmarks
import generator
from generator import WearbenchError

PRESET = "cbm_hidden_pace"
NAMES = ("time", "horizon", "age", "observed", "dusty", "failed", "pm_cost", "failure_cost")
STEADY = {
    "model.wear.shape": 1e8,
    "model.wear.scale": 1.01e-8,
    "model.noise.sd": 0.0,
    "model.horizon": 25,
} | {f"model.wear.effects.scale.{name}": 0.0 for name in ("dusty", "pace")}


def episode(env, seed, level=9.25):
    """Every observation, and every reward, under a threshold rule. All machines have one horizon."""
    observation, info = env.reset(seed=seed)
    seen, rewards, ended = [observation], [], False
    while not np.all(ended):
        observation, reward, ended, truncated, info = env.step(observation[..., 3] >= level)
        assert info == {} and not np.any(truncated) and observation in env.observation_space
        seen.append(observation)
        rewards.append(reward)
    return np.array(seen), np.array(rewards)


@pytest.mark.parametrize("preset", [PRESET, "cbm_combined"])
def test_the_checker_of_gymnasium_passes(preset):
    check_env(generator.environment(preset), skip_render_check=True)


@pytest.mark.parametrize("machines", [None, 3])
def test_a_seed_reproduces_an_episode_and_the_next_has_new_machines(machines):
    env = generator.environment(PRESET, machines=machines)
    first, second, again, other = (episode(env, seed)[0] for seed in (1, None, 1, 2))
    assert np.array_equal(first, again) and np.array_equal(second, [episode(env, s)[0] for s in (1, None)][1])
    assert not np.array_equal(first, second) and not np.array_equal(first, other)
    assert isinstance(env, gymnasium.vector.VectorEnv if machines else gymnasium.Env)


def test_rewards_of_a_machine_that_fails_every_ten_steps():
    env = generator.environment(PRESET, STEADY)
    seen, rewards = episode(env, 0, level=np.inf)
    assert seen[:, 0].tolist() == list(range(1, 26))
    assert seen[:, 2].tolist() == [time % 10 for time in range(1, 26)]
    assert rewards.tolist() == [-400 * (time % 10 == 0) for time in range(2, 26)]
    assert episode(env, 0, level=5)[1].tolist() == [-100 * (time % 5 == 0) for time in range(1, 25)]


def test_a_failure_at_every_step_is_paid_in_full_and_its_pm_is_ignored():
    env = generator.environment(PRESET, STEADY | {"model.wear.scale": 1e-6})
    assert episode(env, 0)[1].sum() == -400 * 25


def test_nothing_latent_is_observed():
    costs = {"model.pm.cost.effects": {"pace": 20.0, "dusty": 10.0}}
    env = generator.environment(PRESET, costs, machines=200)
    seen, rewards = episode(env, 0)
    assert env.observation_names == NAMES
    assert np.array_equal(seen[..., 6], 100 + 10 * seen[..., 4])
    assert len(np.unique(rewards)) > 100  # what is paid does depend on the pace
    assert (
        stats.kstest(
            episode(generator.environment(PRESET, STEADY | {"model.noise.sd": 1.2}, machines=500), 0)[0][
                0, :, 3
            ],
            "norm",
            (1.01, 1.2),
        ).pvalue
        > 0.001
    )


@pytest.mark.parametrize(("level", "reference", "error"), [(9.25, 320, 1), (np.inf, 955, 3)])
def test_costs_are_those_of_a_separate_program(level, reference, error):
    totals = -episode(generator.environment(PRESET, machines=8000), 0, level)[1].sum(axis=0)
    assert abs(totals.mean() - reference) < 3 * np.hypot(stats.sem(totals), error)


def in_the_task(overrides, level):
    """The steps that a threshold rule is shown, and its cost with the standard error."""
    steps = []

    class Threshold(benchmarks.Estimator):
        tasks = ("pm_timing",)

        def fit(self, data):
            pass

        def decide(self, step):
            steps.append(step)
            return step["observed"] >= level

    data = generator.simulate(PRESET, overrides | {"splits.train.machines": 2})
    scores = benchmarks.evaluate(data, Threshold, tasks="pm_timing").predictions
    return steps, scores[scores["metric"] == "pm_timing.cost"].iloc[0]


@pytest.mark.parametrize("level", [5, np.inf])
def test_the_task_shows_the_same_rows_and_charges_the_same(level):
    overrides = STEADY | {"model.covariates.dusty.value": 1.0, "splits.test.machines": 2}
    steps, cost = in_the_task(overrides, level)
    seen, rewards = episode(generator.environment(PRESET, overrides), 0, level)
    assert list(steps[0].columns) == ["machine_id", *NAMES] and cost["value"] == -rewards.sum()
    np.testing.assert_allclose([step.iloc[0, 1:].astype(float) for step in steps], seen[:-1], rtol=1e-3)


def test_the_task_agrees_on_average_under_a_flawed_sensor():
    overrides = {"model.horizon": 80, "model.records.columns.observed.noise_sd": 3.0}
    cost = in_the_task(overrides, 9.25)[1]
    totals = -episode(generator.environment(PRESET, overrides, machines=4000), 0)[1].sum(axis=0)
    assert abs(totals.mean() - cost["value"]) < 3 * np.hypot(stats.sem(totals), cost["se"])


@pytest.mark.parametrize("flaw", [{"missing": 0.3}, {"outages": {"rate": 0.1, "length": 3.5667}}])
def test_missing_values_need_a_number_that_stands_for_them(flaw):
    overrides = {"model.horizon": 40, "model.records.columns.observed": flaw}
    with pytest.raises(WearbenchError, match="observed: values can be missing"):
        generator.environment(PRESET, overrides)
    check_env(generator.environment(PRESET, overrides, missing=-99), skip_render_check=True)
    seen = episode(generator.environment(PRESET, overrides, machines=2000, missing=-99), 0)[0]
    assert (seen[-1, :, 3] == -99).mean() == pytest.approx(0.3, abs=3 * (0.3 * 0.7 / 2000) ** 0.5)


def test_flaws_of_size_zero_lose_no_value():
    flaws = {"missing": 0.0, "outages": {"rate": 0.0, "length": 3}}
    env = generator.environment(PRESET, STEADY | {"model.records.columns.observed": flaws})
    assert np.isfinite(episode(env, 0)[0]).all()


def test_machines_with_their_own_horizons_start_anew_one_by_one():
    horizons = {"model.horizon": {"dist": "choice", "values": [4, 7, 12]}}
    env = generator.environment(PRESET, STEADY | horizons, machines=20)
    before, ended, pm = env.reset(seed=0)[0], np.zeros(20, dtype=bool), np.arange(20) % 2
    for _ in range(40):
        now, rewards, terminated, *_ = env.step(pm)
        assert np.array_equal(now[:, 0], np.where(ended, 1, before[:, 0] + 1))
        assert np.array_equal(terminated, now[:, 0] == now[:, 1])
        assert np.array_equal(rewards, np.where(ended, 0, np.where(pm, -100, -400 * (now[:, 0] == 10))))
        before, ended = now, terminated


def test_a_split_brings_its_own_model():
    env = generator.environment(PRESET, {"splits.test.model.horizon": 9}, split="test")
    assert env.reset(seed=0)[0][1] == 9


@pytest.mark.parametrize(
    ("config", "options", "message"),
    [
        ("tbm_weibull", {}, "needs cbm, got tbm"),
        (PRESET, {"machines": 0}, "machines: must be a whole number"),
        (PRESET, {"machines": 2.5}, "machines: must be a whole number"),
        (PRESET, {"missing": np.nan}, "missing: must be a finite"),
        (PRESET, {"split": "tset"}, "no split 'tset'"),
        (PRESET, {"overrides": {"model.horizon": 1}}, "at least two steps"),
    ],
)
def test_bad_arguments_are_named(config, options, message):
    with pytest.raises(WearbenchError, match=message):
        generator.environment(config, **options).reset()


@pytest.mark.parametrize("action", [2, 0.5, np.nan, None, "1", [0, 1]])
def test_a_bad_action_is_refused(action):
    env = generator.environment(PRESET)
    env.reset(seed=0)
    with pytest.raises(WearbenchError, match="action: "):
        env.step(action)


def test_a_step_needs_a_running_episode():
    env = generator.environment(PRESET, STEADY)
    for _ in range(2):
        with pytest.raises(gymnasium.error.ResetNeeded):
            env.step(0)
        episode(env, 0)


def test_without_gymnasium_the_error_says_what_to_install(monkeypatch):
    monkeypatch.setitem(sys.modules, "gymnasium", None)
    with pytest.raises(WearbenchError, match="pip install 'gymnasium"):
        generator.environment(PRESET)

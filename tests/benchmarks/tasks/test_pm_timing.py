"""The task in which a model runs the fleet."""

import json
from functools import cache

import numpy as np
import pandas as pd
import pytest

import benchmarks
import generator
from benchmarks.harness.trial import run_trial
from generator.execution import plan
from generator.support.errors import WearbenchError, WearbenchWarning

PLAIN = {"model.covariates.pace.value.sd": 0.001, "model.horizon": 80}  # so that the floor is quick
GAPS = {"model.records.columns.observed.missing": 0.8}


def fleet(machines=40, changes=PLAIN, preset="cbm_hidden_pace"):
    sizes = {"splits.train.machines": 5, "splits.test.machines": machines, "execution.workers": 1}
    return generator.simulate(preset, sizes | changes)


small = cache(fleet)


def policy(rule, name="policy"):
    body = {"name": name, "tasks": ("pm_timing",), "fit": lambda self, data: None}
    return type(name, (benchmarks.Estimator,), body | {"decide": lambda self, step: rule(step)})


def forecaster(rule):
    body = {"name": "forecaster", "tasks": ("remaining_life",), "fit": lambda self, data: None}
    return type("F", (benchmarks.Estimator,), body | {"forecast": lambda self, task, history: rule(history)})


def at_reading(level, name="policy"):
    return policy(lambda step: step["observed"] >= level, name)


def scores(data, models, **settings):
    found = benchmarks.evaluate(data, models, **settings).predictions
    return found.set_index(["estimator", found["metric"].str.removeprefix("pm_timing.")])


def test_the_reference_costs_and_the_cost_of_generated_fleets():
    data = fleet(4000, {})
    rules = [at_reading(9.25, "best"), at_reading(9.9, "own"), at_reading(np.inf, "none")]
    found = scores(data, [*rules, policy(lambda step: step["age"] >= 30, "age")])
    for name, (cost, se) in {"best": (320, 1), "own": (356, 1), "age": (506, 2), "none": (955, 3)}.items():
        row = found.loc[name, "cost"]
        assert row["value"] == pytest.approx(cost, abs=3 * np.hypot(se, row["se"]))
    own = found.loc["own"]
    assert own.loc["cost", "floor"] == pytest.approx(263.8, abs=3 * found.loc[("best", "cost"), "se"])
    assert own.loc["saving", "value"] == 0
    assert own.loc["excess", "value"] == pytest.approx(
        own.loc["cost", "value"] / own.loc["cost", "floor"] - 1
    )
    assert own.loc["cost", "value"] == pytest.approx(own.loc[["pms", "failures"], "value"] @ [100, 400])
    assert own["oracle"].isna().all() and "no oracle: the level is read with noise" in own.loc["cost", "note"]

    events = data.table("events", "test").query("event == 'failure' or time < 150")
    generated = (
        events.groupby("machine_id")["cost"].sum().reindex(data.table("machines", "test")["machine_id"])
    )
    error = np.hypot(generated.fillna(0).sem(), own.loc["cost", "se"])
    assert own.loc["cost", "value"] == pytest.approx(generated.fillna(0).mean(), abs=3 * error)


def test_a_step_holds_nothing_latent_or_later():
    steps = []
    changes = PLAIN | {
        "model.horizon": {"dist": "uniform", "low": 20, "high": 60},
        "model.pm.cost.effects": {"pace": 5.0},
        "model.covariates.pace.value.sd": 0.3,
        "model.covariates.load": {"kind": "dynamic", "value": {"dist": "normal", "mean": 0, "sd": 1}},
    }
    data = fleet(12, changes)
    scores(data, policy(lambda step: steps.append(step) or step["age"] >= 10))
    shown = ["machine_id", "time", "horizon", "age", "observed", "dusty", "load", "failed"]
    for number, step in enumerate(steps, 1):
        assert list(step) == [*shown, "pm_cost", "failure_cost"]
        assert (step["time"] == number).all() and (step["pm_cost"] == 100).all()
        for name in step:  # no column is a view of the engine's table of all steps
            values = step[name].to_numpy()
            while values.base is not None:
                values = values.base
            assert values.size <= step.size
    machines, seen = (
        data.table("machines", "test").set_index("machine_id"),
        pd.concat(steps).groupby("machine_id"),
    )
    assert (seen["time"].max() == np.floor(machines["horizon"]) - 1).all()
    assert (seen["dusty"].first() == machines["dusty"]).all()
    stored = data.table("readings", "test").query("time == 1")["observed"]
    assert not np.isin(steps[0]["observed"], stored).any()


def test_a_dataset_always_gives_the_same_score(tmp_path):
    sizes = {"splits.train.machines": 5, "splits.test.machines": 40, "execution.workers": 1}
    stored = generator.generate("cbm_hidden_pace", sizes | PLAIN | {"output.dir": str(tmp_path / "data")})

    def vandal(step):
        step.loc[:, ["observed", "horizon", "dusty"]] = 0.0
        return np.ones(len(step))

    alone = scores(small(), at_reading(9)).loc["policy"]
    pd.testing.assert_frame_equal(alone, scores(stored, [policy(vandal, "v"), at_reading(9)]).loc["policy"])


def test_each_block_has_its_own_copy(monkeypatch):
    class Counting(at_reading(9)):
        def fit(self, data):
            self.calls = 0

        def decide(self, step):
            self.calls += 1
            assert step["time"].iloc[0] == self.calls
            ids.update(step["machine_id"])
            return super().decide(step)

    ids = set()
    monkeypatch.setattr(plan.engine("cbm"), "block_size", lambda model, pilot: 4)
    assert scores(fleet(10), Counting)["value"].notna().all()
    assert ids == set(range(6, 16))


def test_an_answer_may_have_any_order_if_it_is_labelled():
    rules = {
        "plain": lambda step: step["observed"] >= 9,
        "sorted": lambda step: step.sort_values("observed")["observed"] >= 9,
        "by_id": lambda step: step.assign(pm=step["observed"] >= 9)[["machine_id", "pm"]][::-1],
        "numbers": lambda step: np.where(step["failed"], np.nan, step["observed"] >= 9).tolist(),
    }
    found = scores(small(), [policy(rule, name) for name, rule in rules.items()])
    assert found.xs("cost", level=1)["value"].nunique(dropna=False) == 1


@pytest.mark.parametrize(
    ("rule", "message"),
    [
        (lambda step: None, "is None"),
        (lambda step: False, r"must have the shape \(40,\)"),
        (lambda step: [True] * 39, r"must have the shape \(40,\)"),
        (lambda step: [0.3] * 40, "must be True or False.* 0.3 for machine 6"),
        (lambda step: ["1"] * 40, "must be True or False.* text"),
        (lambda step: pd.Series([True] + ["0"] * 39), "must be True or False.* text"),
        (lambda step: step.sort_values("observed", inplace=True) or [True] * 40, "has no clear order"),
        (
            lambda step: step.sort_values("observed", inplace=True, ignore_index=True) or step["age"] > 9,
            "has no clear order",
        ),
    ],
)
def test_a_wrong_answer_is_an_error(rule, message):
    with pytest.raises(WearbenchError, match=f"policy: the decision for 'pm_timing' {message}"):
        scores(small(), policy(rule))


def test_a_crash_or_a_gap_gives_no_score_and_the_reason():
    models = [
        policy(lambda step: step["observed"] >= 1 / (20 - int(step["time"][0])), "crash"),
        policy(lambda step: step["age"] * np.nan, "gap"),
        policy(lambda step: np.ma.masked_invalid(step["age"].to_numpy() * np.nan) > 9, "masked"),
        at_reading(9),
    ]
    with pytest.warns(WearbenchWarning, match="crash.decide raised ZeroDivisionError"):
        found = scores(small(), models).xs("cost", level=1)
    assert list(found["value"].notna()) == [False, False, False, True]
    assert "ZeroDivisionError" in found.loc["crash", "note"]
    assert "40 of 40 answers at time 1 are NaN" in found.loc["gap", "note"]


def test_a_forecaster_enters_by_the_rule_and_only_when_the_task_is_named():
    def lives(history):  # the quantile at p is 30 + 20 p − age
        return 30 + np.arange(1, 20) - history.questions[["age"]].to_numpy()

    for options, review, age in (({}, 5, 26), ({"review": 3, "risk": 0.475}, 3, 37)):
        same = policy(lambda step, r=review, a=age: (step["time"] % r == 0) & (step["age"] >= a))
        found = scores(small(), [forecaster(lives), same], tasks="pm_timing", options={"pm_timing": options})
        assert list(found.loc["forecaster", "value"]) == list(found.loc["policy", "value"])
        assert f"asked every {review} steps" in found.loc[("forecaster", "cost"), "note"]
    assert not scores(small(), forecaster(lives))["metric"].str.startswith("pm_timing").any()
    for wrong in ({"review": 0}, {"risk": 0.01}, {"reviews": 2}):
        with pytest.raises(WearbenchError, match=next(iter(wrong))):
            scores(small(), forecaster(lives), tasks="pm_timing", options={"pm_timing": wrong})


def test_a_history_is_the_run_so_far_in_the_form_of_any_other():
    histories, steps = [], []
    extra = {
        "model.horizon": 40,
        "model.shocks": {"rate": 0.2, "size": {"dist": "exponential", "scale": 1.5}},
        "model.covariates.make": {"kind": "fixed", "value": {"categories": {"a": 0.5, "b": 0.5}}},
        "model.covariates.load": {"kind": "dynamic", "value": {"dist": "normal", "mean": 0, "sd": 1}},
    }
    models = [
        forecaster(lambda history: histories.append(history) or 25 - history.questions["age"]),
        policy(lambda step: steps.append(step) or (step["time"] % 5 == 0) & (step["age"] >= 20)),
    ]
    scores(fleet(20, PLAIN | extra), models, tasks=["remaining_life", "pm_timing"])
    [usual], run = ([h for h in histories if h.questions["pm_level"].isna().all() == off] for off in (0, 1))
    assert len(run) == 7
    for history in run:
        now, asked = history.questions["time"][0], history.questions
        past = pd.concat(steps[: int(now)]).sort_values(["machine_id", "time"])
        past = past[past["machine_id"].isin(asked["machine_id"])]
        columns = ["machine_id", "age", "observed", "load", "make.b"]
        assert np.array_equal(asked[columns], steps[int(now) - 1].query("not failed")[columns])
        assert np.array_equal(history.table("readings"), past[["machine_id", "time", "observed"]])
        assert np.array_equal(history.table("covariates")[["time", "load"]], past[["time", "load"]] - [1, 0])
        assert 0 < history.table("shocks")["time"].max() <= now
        done = past.query("failed or (time % 5 == 0 and age >= 20 and time < @now)")
        assert np.array_equal(history.table("events")[["machine_id", "time"]], done[["machine_id", "time"]])
        assert list(history.table("events")["event"] == "failure") == list(done["failed"])
        assert list(history.to_sklearn()) == list(usual.to_sklearn())
    assert set(run[-1].table("events")["event"]) == {"failure", "perfect_pm"}
    assert list(run[-1].questions) == list(usual.questions)
    assert run[-1].design["tables"] == usual.design["tables"]
    for name in usual.design["tables"]:
        assert list(run[-1].table(name)) == list(usual.table(name))


def test_flawed_sensors_have_a_price():
    exact = PLAIN | {"model.noise.sd": 0.0, "model.covariates.pace.hidden": False}
    clean = scores(fleet(200, exact), at_reading(9.5)).loc["policy", "cost"]
    found = scores(fleet(200, exact | GAPS), [at_reading(9.5), policy(lambda step: step["age"] >= 30, "age")])
    flawed = found.loc["policy", "cost"]
    assert clean["oracle"] == clean["floor"] == flawed["floor"] and np.isnan(flawed["oracle"])
    assert flawed["value_on_complete"] == clean["value"]
    assert flawed["price"] > 4 * flawed["price_se"] > 0
    assert found.loc[("age", "cost"), "price"] == 0


def test_the_error_goes_by_site():
    shared = {"model.sites.size": 20, "model.covariates.dusty.shared": True}
    data = fleet(200, PLAIN | shared)
    found = scores(data, policy(lambda step: (step["time"] == 1) & (step["dusty"] == 1))).loc["policy", "pms"]
    by_site = data.table("machines", "test").groupby("site_id")["dusty"].mean()
    assert (found["value"], found["se"]) == pytest.approx((by_site.mean(), by_site.sem()))


def test_a_path_adds_up_to_its_cost():
    models = [at_reading(9)(), at_reading(np.inf, "none")()]
    trail = run_trial(fleet(20, PLAIN | GAPS), models, predict=True, for_report=True).diagnostics[
        "pm_timing.trail"
    ]
    json.dumps(trail, allow_nan=False)
    for path in (trail["floor"], *trail["paths"].values()):
        assert path["cost"] == 100 * len(path["pm"]) + 400 * len(path["failure"]) > 0
        assert path["failure"] == [
            t for t, level in zip(path["time"], path["level"], strict=True) if level >= 10
        ]
    path = trail["paths"]["policy"]
    alarms = {t for t, reading in zip(path["time"], path["observed"], strict=True) if (reading or 0) >= 9}
    assert set(path["pm"]) == alarms - set(path["failure"])


def test_the_examples_restate_the_logged_rule():
    class Reader(at_reading(9)):
        def fit(self, data):
            found.append(data.examples("pm_timing"))

    found = []
    scores(small(), Reader)
    [rows] = found
    assert len(rows) == 5 * 80 and rows["pm"].any()
    assert rows["pm"].equals((rows["observed"] >= 9.9) & ~rows["failed"])
    assert (rows["age"].shift(-1)[rows["pm"] & (rows["time"] < 80)] == 1).all()


def test_a_leaderboard_ranks_by_cost_and_names_changed_options(tmp_path):
    sizes = {"splits.train.machines": 5, "splits.test.machines": 30}
    scenario = {"preset": "cbm_hidden_pace", "replications": 2, "overrides": PLAIN | sizes}
    (tmp_path / "suite").mkdir()
    (tmp_path / "suite/own.yaml").write_text(
        json.dumps({"version": "1", "tasks": ["pm_timing"], "scenarios": {"one": scenario}})
    )
    models = [at_reading(9), forecaster(lambda history: 0 * history.questions["age"])]
    settings = {"estimators": models, "options": {"pm_timing": {"review": 7}}, "config_dir": tmp_path}
    result = benchmarks.suite("own", {"execution.workers": 1}, **settings)
    assert result.leaderboard[["estimator", "rank"]].to_numpy().tolist() == [["policy", 1], ["forecaster", 2]]
    assert "changed options.pm_timing" in str(result)

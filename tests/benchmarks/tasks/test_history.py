"""A history holds the past, the whole past, and nothing else."""

import gc
import pickle
import types

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

import benchmarks
import generator
from benchmarks.data.history import history_before
from benchmarks.tasks.at_events import known_at
from generator.dataset.split import Split
from generator.support.errors import WearbenchError
from tests.benchmarks.tasks.asking import SHORT, asked_events, histories, small, with_test
from tests.support.fleets import ramp, tbm, weibull

CASES = pytest.mark.parametrize(
    ("preset", "task"), [("tbm_weibull", "subtype"), ("tbm_weibull", "cost"), ("cbm_combined", "cost")]
)


def observed(split, tables):
    return benchmarks.Observed(split.design, [lambda name, columns: tables[name][columns or slice(None)]])


def with_another_future(tables, asked, rng):
    """Every value that comes after a question is redrawn, and some such rows vanish or double."""
    changed = {}
    for name, table in tables.items():
        at = asked.set_index("machine_id").reindex(table["machine_id"]).set_axis(table.index)
        if name == "machines":
            totals = table.filter(regex="^(n_|cost_|total_cost)")
            changed[name] = table.assign(**(totals + rng.integers(1, 9, totals.shape)))
            continue
        past = {
            "events": table.get("seq", 0) < at["seq"],
            "covariates": table["time"] < at["time"],
        }.get(name, table["time"] <= at["time"])
        future = table[~past].copy()
        for column in future.columns.drop(["machine_id", "seq", "time"], errors="ignore"):
            future[column] = rng.normal(size=len(future)) if future[column].dtype == float else "other"
        future["time"] += rng.integers(0, 2, len(future)) * rng.random(len(future))
        future = future.loc[future.index.repeat(rng.integers(0, 3, len(future)))]
        changed[name] = pd.concat([table[past], future]).sort_index(kind="stable").reset_index(drop=True)
    return changed


@settings(max_examples=25, derandomize=True, deadline=None)
@given(st.sampled_from(["tbm_weibull", "cbm_combined", "cbm_level_only"]), st.integers(0, 2**32))
def test_changing_anything_after_a_question_leaves_its_history_equal(preset, seed):
    dataset, rng = small(preset), np.random.default_rng(seed)
    split = Split(dataset, "test")
    tables = {name: dataset.table(name, "test") for name in dataset.tables if "/" not in name}
    asked = tables["events"].query("event != 'end'").groupby("machine_id").sample(random_state=rng)[1:]
    questions = known_at(observed(split, tables), asked)
    first, second = (
        history_before(observed(split, version), questions, asked["seq"].to_numpy())
        for version in (tables, with_another_future(tables, asked, rng))
    )
    assert sorted(first.design["tables"]) == sorted(tables)
    for name in tables:
        pd.testing.assert_frame_equal(first.table(name), second.table(name), check_exact=True)


@CASES
def test_the_labels_and_totals_are_not_among_the_questions(preset, task):
    (history,), _ = histories(small(preset), task)
    everything = {*history.questions, *history.table("machines")}
    assert not everything & {task, "seq", "n_minor", "n_failure", "total_cost", "cost_part_1", "level"}


@CASES
def test_a_history_is_the_whole_past_of_its_own_machines(preset, task):
    dataset = small(preset)
    (history,), _ = histories(dataset, task)
    asked = asked_events(dataset, history)
    assert asked["machine_id"].is_unique
    assert history.table("machines")["machine_id"].tolist() == asked["machine_id"].tolist()
    rules = {"events": "seq < seq_asked", "covariates": "time < time_asked"}
    for name in set(history.design["tables"]) - {"machines"}:
        table = dataset.table(name, "test")
        joined = table.merge(asked[["machine_id", "seq", "time"]], on="machine_id", suffixes=("", "_asked"))
        expected = joined.query(rules.get(name, "time <= time_asked"))[table.columns]
        pd.testing.assert_frame_equal(history.table(name), expected.reset_index(drop=True))
    shared = [column for column in history.questions if column in asked]
    assert {"age", *dataset.design["covariates"]} <= set(shared)
    pd.testing.assert_frame_equal(history.questions[shared], asked[shared])


def test_the_covariate_row_that_tells_the_subtype_is_absent():
    dataset = small("tbm_weibull")
    (history,), _ = histories(dataset, "subtype")
    telling = dataset.table("covariates", "test").merge(history.questions[["machine_id", "time"]])
    assert len(telling)
    assert history.table("covariates").merge(telling).empty


def test_the_perfect_pm_that_follows_at_the_same_time_is_absent():
    model = ramp(pm={"level": 3.0}, repair={"p_major": 0.0, "minor": {"form": "proportional", "rho": 0.0}})
    (history,), _ = histories(with_test(model), "cost")
    assert set(history.questions["event"]) == {"imperfect_pm"}
    assert history.table("events").merge(history.questions[["machine_id", "time"]]).empty
    assert (history.questions["observed"] == 3).all()


@CASES
def test_nothing_else_can_be_reached_from_a_history(preset, task):
    dataset = small(preset)
    (history,), _ = histories(dataset, task)
    seen, todo = {}, [history]
    while todo:
        if id(item := todo.pop()) not in seen and not isinstance(item, type | types.ModuleType):
            seen[id(item)] = item
            assert not isinstance(item, generator.Dataset | benchmarks.Observed | types.FunctionType)
            todo += [item.base] if isinstance(item, np.ndarray) else gc.get_referents(item)
    held = pickle.dumps(history) + b"".join(a.tobytes() for a in seen.values() if isinstance(a, np.ndarray))
    assert not any(
        cost.tobytes() in held for cost in asked_events(dataset, history).query("cost > 0")["cost"].values
    )
    assert history.table("events")["cost"].values[0].tobytes() in held
    with pytest.raises(WearbenchError, match="no table 'truth/events'"):
        history.table("truth/events")


def test_a_dataset_always_has_the_same_questions(tmp_path):
    stored = generator.generate("tbm_weibull", SHORT, out=tmp_path / "data")
    other_training = generator.simulate("tbm_weibull", SHORT | {"splits.train.machines": 7})
    times = [
        histories(dataset, "cost")[0][0].questions["time"].tolist()
        for dataset in (stored, stored.path, generator.simulate("tbm_weibull", SHORT), other_training)
    ]
    assert times[0] == times[1] == times[2] == times[3]


def test_the_question_is_the_first_event_after_a_uniform_time():
    """With Poisson failures at rate 1 and a horizon of 5, its density is proportional to 1 − exp(−t)."""
    (history,), _ = histories(with_test(tbm(minor={"baseline": weibull(1.0, 1.0)}), test=4000), "cost")
    mass = 5 + np.expm1(-5)
    assert stats.kstest(history.questions["time"], lambda t: (t + np.expm1(-t)) / mass).pvalue > 0.001
    assert stats.binomtest(len(history.questions), 4000, mass / 5).pvalue > 0.001


@CASES
def test_examples_have_the_columns_of_the_questions_and_the_label(preset, task):
    dataset, kept = small(preset), {}
    keeper = type(
        "Keeper", (benchmarks.Estimator,), {"fit": lambda _, d: kept.update(x=d.examples(task)) or {"a": 1}}
    )
    benchmarks.evaluate(dataset, keeper)
    (history,), _ = histories(dataset, task)
    assert list(kept["x"]) == [*history.questions, task]
    events = dataset.table("events").query("event == 'minor'" if task == "subtype" else "event != 'end'")
    assert kept["x"][task].tolist() == events[task].tolist()

"""Arrays for people who train models, from a `Dataset`, an `Observed` and a `History`."""

import shutil
import tracemalloc
from functools import cache

import numpy as np
import pandas as pd
import pytest
from lifelines import CoxTimeVaryingFitter

import generator
from benchmarks.data.history import history_before
from benchmarks.data.observed import Observed, observe
from benchmarks.harness.trial import training_data
from generator.record.training import windows as windows_module
from generator.support.errors import WearbenchError, WearbenchWarning
from tests.benchmarks.tasks.asking import histories, with_test
from tests.support.fleets import COIN, PUBLISHED, dynamic, fleet, history, ramp, tbm, uniform, weibull

WEAR = {"process": "gamma", "shape": 10.0, "scale": 1.0}
MODELS = {
    "cbm": ramp(
        horizon=uniform(2, 4),
        dt=0.1,
        wear=WEAR,
        noise={"form": "additive", "sd": 1.0},
        failure={"level": 8.0},
        pm={"level": 7.0},
        repair={"p_major": 0.4, "minor": {"form": "proportional", "rho": 0.5}},
        covariates={
            "z": COIN,
            "sensor": dynamic("level", noise_sd=0.5),
            "n": history("imperfect_pm", "count"),
        },
    ),
    "tbm": tbm(
        catastrophic={"baseline": weibull(2.0, 3.0)},
        pm={"interval": 1.3, "restoration": 0.5},
        covariates={"z": COIN, "n": history("minor", "count")},
    ),
}
MODELS["tbm in steps"] = MODELS["tbm"] | {
    "dt": 0.5,
    "covariates": {"z": COIN, "load": dynamic(uniform(0, 1))},
}
every_model = pytest.mark.parametrize("name", MODELS)


@cache
def simulated(name):
    return with_test(MODELS[name], test=12, train=25)


@cache
def sawtooth():
    """One machine whose reading is its age. It fails at 4 and 8, and is watched until 10."""
    return fleet(ramp(failure={"level": 3.5}))


def test_a_record_worked_out_on_paper():
    X, y = sawtooth().to_sksurv(means=[2])
    assert X.index.tolist() == [(1, time) for time in (1, 2, 3, 5, 6, 7, 9)]
    assert list(X) == ["age", "age_at_pm", "observed", "observed.mean_2"]
    assert X["age"].tolist() == X["observed"].tolist() == [1, 2, 3, 1, 2, 3, 1]
    assert X["observed.mean_2"].tolist() == [1, 1.5, 2.5, 1, 1.5, 2.5, 1]
    assert y.dtype == [("failed", "?"), ("remaining_life", "f8")]
    assert y.tolist() == [(True, 3), (True, 2), (True, 1)] * 2 + [(False, 1)]

    rows = sawtooth().to_start_stop()
    assert rows[["start", "stop", "event"]].to_numpy(float).tolist() == [
        *[[1, 2, 0], [2, 3, 0], [3, 4, 1]] * 2,
        [1, 2, 0],
    ]

    own, all_lives = (
        sawtooth().to_windows(3, columns="observed", earlier_lives=flag) for flag in (False, True)
    )
    assert own.values[2:5, :, 0].tolist() == [[1, 2, 3], [0, 0, 1], [0, 1, 2]]
    assert own.mask[2:5].tolist() == [[True, True, True], [False, False, True], [False, True, True]]
    assert all_lives.values[[0, 3, 4], :, 0].tolist() == [[0, 0, 1], [3, 4, 1], [4, 1, 2]]
    assert (own.values.dtype, own.channels) == (np.float32, ("observed",))


@every_model
def test_the_age_at_pm_starts_again_with_each_life(name):
    """Against a plain loop over the events, for the examples and for the rows of their windows."""
    data = simulated(name)
    events = dict(list(data.table("events").groupby("machine_id")))

    def age_at_pm(machine, time, inclusive):
        born = age = 0.0
        for moment, event in events[machine][["time", "event"]].to_numpy():
            if moment < time or (inclusive and moment == time):
                if event in ("failure", "perfect_pm", "catastrophic"):
                    born, age = moment, 0.0
                elif event in ("pm", "imperfect_pm"):
                    age = moment - born
        return age

    X = data.to_sksurv(columns=["time", "age", "age_at_pm"])[0]
    assert X["age_at_pm"].tolist() == pytest.approx([age_at_pm(*key, name != "cbm") for key in X.index])
    assert ((X["age_at_pm"] > 0) & (X["age"] < X["time"].to_numpy())).any()
    windows = data.to_windows(3, columns=["time", "age_at_pm"], earlier_lives=True)
    for (machine, _), values, mask in zip(X.index, windows.values, windows.mask, strict=True):
        for time, found in values[:-1, :2][mask[:-1]]:
            assert found == pytest.approx(age_at_pm(machine, time - 1e-5, False), abs=1e-5)


def test_a_censored_life_is_no_failure_unless_that_is_asked_for():
    with pytest.warns(WearbenchWarning, match="1 of 7 examples are censored, and were dropped"):
        X, y = sawtooth().to_sklearn()
    assert (len(X), y.tolist()) == (6, [3, 2, 1] * 2)
    assert sawtooth().to_sklearn(censored="drop")[1].tolist() == [3, 2, 1] * 2
    assert sawtooth().to_sklearn(censored="keep")[1].tolist() == [3, 2, 1] * 2 + [1]
    assert sawtooth().to_sklearn(censored="drop", cap=2)[1].tolist() == [2, 2, 1] * 2
    assert sawtooth().to_sklearn(cap=1)[1].tolist() == [1] * 7
    with pytest.raises(WearbenchError, match="all 9 examples are censored"):
        fleet(ramp()).to_sklearn()


def test_failures_without_a_start_stop_row_are_counted():
    with pytest.warns(WearbenchWarning, match="10 of 10 failures have no start-stop row"):
        assert fleet(ramp(failure={"level": 0.5})).to_start_stop().empty


@every_model
def test_every_form_holds_the_examples_of_the_task(name):
    data = training_data(simulated(name))[0]
    examples = data.examples("remaining_life").set_index(["machine_id", "time"])
    (X, y), windows = data.to_sksurv(), data.to_windows(4)
    pd.testing.assert_frame_equal(X.drop(columns="age_at_pm"), examples[X.columns.drop("age_at_pm")])
    pd.testing.assert_frame_equal(X, simulated(name).to_sksurv()[0])
    assert 0 < y["failed"].mean() < 1
    assert y["failed"].tolist() == (~examples["censored"]).tolist() == (~windows.censored).tolist()
    assert (
        y["remaining_life"].tolist() == examples["remaining_life"].tolist() == windows.remaining_life.tolist()
    )
    assert np.array_equal(windows.values[:, -1, : X.shape[1]], X.to_numpy(np.float32))


@every_model
@pytest.mark.parametrize("earlier_lives", [False, True])
def test_a_window_is_the_record_up_to_its_time_and_no_more(name, earlier_lives):
    """Against a plain loop over the stored tables."""
    data, signal = simulated(name), "observed" if name == "cbm" else "age"
    events = data.table("events")
    record = data.table("readings") if name == "cbm" else events
    windows = data.to_windows(9, columns=["time", signal], earlier_lives=earlier_lives, stride=3)
    renewals = events[events["event"].isin(["failure", "perfect_pm", "catastrophic"])]
    reached_back = 0
    for values, mask, machine, time in zip(
        windows.values, windows.mask, windows.machine_id, windows.time, strict=True
    ):
        born = max([0, *renewals["time"][(renewals["machine_id"] == machine) & (renewals["time"] < time)]])
        before = record[(record["machine_id"] == machine) & (record["time"] < time)]
        expected = (before if earlier_lives else before[before["time"] > born]).tail(8)
        assert mask.tolist() == [False] * (8 - len(expected)) + [True] * (len(expected) + 1)
        assert np.array_equal(values[mask][:-1, :2], expected[["time", signal]].to_numpy(np.float32))
        assert values[-1, 0] == np.float32(time)
        assert not values[~mask].any()
        if name != "cbm":
            marks = [
                [event == kind for kind in ("minor", "catastrophic", "pm")] for event in expected["event"]
            ]
            assert values[mask][:, 2:].tolist() == [*marks, [0, 0, 0]]
        reached_back += (expected["time"] <= born).any()
    assert bool(reached_back) == earlier_lives


@every_model
@pytest.mark.filterwarnings("ignore:.*no start-stop row")
def test_a_history_gives_what_training_data_gives_at_the_same_moment(name):
    """The history's tables end at the moment, so this also shows that no feature looks ahead."""
    data, means = observe(simulated(name), "train"), [3, 50] if name == "cbm" else []
    X = data.to_sksurv(means=means)[0]
    moments = X.index.to_frame(index=False)
    for seed in range(3):
        asked = moments.groupby("machine_id").sample(random_state=seed)
        events = data.table("events").merge(asked, on="machine_id", suffixes=("", "_asked"))
        seen = (events["time"] <= events["time_asked"]).groupby(events["machine_id"]).sum().to_numpy()
        cut = history_before(data, asked, seen)
        for table in (cut.to_sklearn(means=means), cut.to_sksurv(means=means)):
            pd.testing.assert_frame_equal(table, X.iloc[asked.index], check_exact=True)
        for flag in (False, True):
            mine, whole = cut.to_windows(12, earlier_lives=flag), data.to_windows(12, earlier_lives=flag)
            assert (mine.channels, mine.remaining_life, mine.censored) == (whole.channels, None, None)
            assert np.array_equal(mine.values, whole.values[asked.index])
            assert np.array_equal(mine.mask, whole.mask[asked.index])
        pieces = [piece.values for piece in cut.window_batches(12, batch_size=7, earlier_lives=True)]
        assert np.array_equal(np.concatenate(pieces), mine.values)
    opened, rows = (
        cut.to_start_stop(means=means),
        data.to_start_stop(means=means).drop(columns=["stop", "event"]),
    )
    assert list(opened) == list(rows)
    if name == "cbm":
        shared = opened.index.intersection(rows.index)
        assert len(shared) > 20
        pd.testing.assert_frame_equal(opened.loc[shared], rows.loc[shared], check_exact=True)


@pytest.mark.parametrize("name", ["cbm", "tbm"])
def test_the_history_of_another_task_has_a_row_for_each_question(name):
    [cut], _ = histories(simulated(name), "cost")
    X = cut.to_sklearn().reset_index().drop(columns="age_at_pm")
    pd.testing.assert_frame_equal(X, cut.questions[list(X)].reset_index(drop=True))
    assert len(cut.to_windows(5)) == len(X)


@pytest.mark.parametrize("name", ["tbm", "tbm in steps"])
def test_start_stop_rows_cover_a_time_based_record(name):
    rows, machines = simulated(name).to_start_stop(), simulated(name).table("machines")
    assert np.allclose((rows["stop"] - rows["start"]).groupby("machine_id").sum(), machines["horizon"])
    failures = simulated(name).table("events").query("event in ('minor', 'catastrophic')")
    covariates = list(MODELS[name]["covariates"])
    assert np.allclose(rows.loc[rows["event"], ["stop", *covariates]], failures[["age", *covariates]])


def test_lifelines_finds_an_effect_in_the_start_stop_rows():
    model = tbm(
        minor={"baseline": weibull(2.0, 2.0), "effects": {"z": 0.7}}, covariates={"z": COIN}, horizon=3.0
    )
    cox = CoxTimeVaryingFitter().fit(fleet(model, 100).to_start_stop(columns=["z"]), event_col="event")
    assert cox.params_["z"] == pytest.approx(0.7, abs=3 * cox.standard_errors_["z"])


def in_blocks(dataset, copies, reads):
    """The training split, as many times over, each a block with its own machine ids."""
    data = observe(dataset, "train")

    def reader(block):
        def read(name, columns):
            reads.add(block)
            table = data.table(name)
            return table.assign(machine_id=table["machine_id"] + 1000 * block)[columns or slice(None)]

        return read

    return Observed(data._design, [reader(block) for block in range(copies)])


def test_batches_hold_each_window_once_however_they_are_shuffled():
    data = in_blocks(simulated("cbm"), 3, set())
    whole = data.to_windows(5)

    def rows(**options):
        pieces = list(data.window_batches(5, batch_size=100, **options))
        assert max(map(len, pieces)) == 100
        return np.concatenate([flat(piece) for piece in pieces])

    def flat(w):
        return np.c_[w.machine_id, w.time, w.remaining_life, w.censored, w.mask, w.values.reshape(len(w), -1)]

    plain, shuffled = rows(), rows(shuffle=0)
    assert np.array_equal(plain, flat(whole))
    assert np.array_equal(np.unique(shuffled, axis=0), plain)
    assert np.array_equal(shuffled, rows(shuffle=0))
    assert not np.array_equal(shuffled, rows(shuffle=1))


def test_memory_goes_by_the_batch_and_not_by_the_fleet():
    def peak(blocks, size):
        batches = in_blocks(simulated("cbm"), blocks, reads := set()).window_batches(1000, batch_size=size)
        tracemalloc.start()
        total = next(batches).values.nbytes
        assert reads == {0}
        total += sum(batch.values.nbytes for batch in batches)
        most = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return most, total

    (one, _), (many, total), (large, _) = peak(1, 20), peak(5, 20), peak(1, 200)
    assert many < 1.5 * one < large / 3
    assert many < total / 20


def test_windows_too_large_for_one_piece_are_refused(monkeypatch):
    monkeypatch.setattr(windows_module, "_LARGEST", 100_000)
    data = in_blocks(simulated("cbm"), 3, set())
    assert simulated("cbm").to_windows(4).values.nbytes > 100_000 / 3
    with pytest.raises(WearbenchError, match="window_batches"):
        data.to_windows(4)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda data: data.to_sklearn(censored=True), "censored must be"),
        (lambda data: data.to_sklearn(cap=np.nan), "cap must be"),
        (lambda data: data.to_sksurv(columns=["remaining_life"]), "no feature 'remaining_life'"),
        (lambda data: data.to_sksurv(columns=["age", "age"]), "none twice"),
        (lambda data: data.to_sksurv(columns=["age"], means=[3]), "means needs"),
        (lambda data: data.to_sksurv(means=[0]), "each of means"),
        (lambda data: data.to_sksurv(split="all"), "one split"),
        (lambda data: data.to_windows(2.5), "length must be"),
        (lambda data: data.window_batches(3, batch_size=0), "batch_size must be"),
        (lambda data: data.window_batches(3, shuffle=True), "a seed"),
        (lambda data: data.window_batches(3, columns=["level"]), "no feature 'level'"),
        (lambda data: observe(data, "train").to_windows(3, split="test"), "one split already"),
        (lambda _: simulated("tbm").to_sksurv(means=[3]), "time-based"),
        (lambda _: fleet(ramp(), 1, {"output.every": 2}).to_sksurv(), "output.every=2"),
        (lambda _: fleet(ramp(), 1, {"output.readings": False}).to_windows(3), "table 'readings'"),
    ],
)
def test_mistakes_are_named(call, message):
    with pytest.raises(WearbenchError, match=message):
        call(simulated("cbm"))


def test_a_line_is_refused(tmp_path):
    shutil.unpack_archive(PUBLISHED.parent / "format_1" / "line.zip", tmp_path)
    with pytest.raises(WearbenchError, match="a line has no examples"):
        generator.load(next(tmp_path.rglob("manifest.json")).parent).to_sksurv()

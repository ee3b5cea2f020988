"""The flaws of events and windows: their errors, their distributions, and what holds under any mix of them."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import generator
from generator.support.errors import WearbenchError
from tests.support.fleets import COIN, config_of, dynamic, fleet, history, ramp, tbm, uniform, weibull

NORMAL = {"dist": "normal", "mean": 0, "sd": 1}
PARTS = {"a": {"cost": {"shape": 2, "scale": 9}}, "b": {"cost": 7}, "c": {"cost": {"sum_of": ["a", "b"]}}}
COMMON = {
    "g": COIN,
    "frail": COIN | {"hidden": True},
    "make": {"kind": "fixed", "value": {"categories": {"oak": 0.5, "elm": 0.5}}},
    "batch": {"kind": "per_life", "value": NORMAL},
}
STEADY = tbm(
    horizon=[4.0, 4.6],
    covariates=COMMON | {"n_c": history("minor", "count", subtype="c"), "had_pm": history("pm", "any")},
    pm={"interval": 1.0, "cost": {"shape": 2, "scale": 5}},
    minor={"baseline": weibull(1.5, 0.8), "subtypes": PARTS},
    catastrophic={"baseline": weibull(2.0, 3.0), "cost": {"shape": 2, "scale": 50}},
)
BY_STEP = {"load": dynamic(NORMAL), "since": history("minor", "time_since")}
NOISY = {"shaky": history("pm", "count", noise_sd=0.1, max=2)}
STEPPED = STEADY | {"dt": 0.25, "sites": {"size": 4}, "covariates": STEADY["covariates"] | BY_STEP | NOISY}
WORN = ramp(
    horizon=[4.0, 4.6],
    dt=0.25,
    wear={"process": "gamma", "shape": 2.0, "scale": 1.0},
    shocks={"rate": 1.0, "size": {"dist": "exponential", "scale": 0.3}},
    noise={"form": "additive", "sd": 0.2},
    failure={"level": 3.0},
    pm={"level": 1.5, "interval": [None, 0.5]},
    covariates=COMMON
    | {"load": dynamic(NORMAL), "since": history("imperfect_pm", "time_since")}
    | {"repairs": history("imperfect_pm", "count"), "hits": history("shock", "count")}
    | {"calm": history("shock", "time_since")},
)
MODELS = {"steady": STEADY, "stepped": STEPPED, "worn": WORN}
KINDS = {"tbm": ["minor", "catastrophic", "pm"], "cbm": ["failure", "perfect_pm", "imperfect_pm"]}
RENEWING = ("catastrophic", "failure", "perfect_pm")
CASES = [(name, seed) for name in MODELS for seed in range(4)]
OUTPUTS = [{}, {}, {"output.every": 3}, {"output.covariates": False, "output.readings": False}]


def random_flaws(model, seed, size=1.0):
    rng, kinds = np.random.default_rng(seed), KINDS[model["engine"]]

    def share():
        p = size * rng.uniform(0.1, 0.4)
        return [p, f"{p} * (1 + frail) * (t > 1)", f'{p} * (make == "elm" or cost > age)'][rng.integers(3)]

    events = {}
    for kind in kinds:
        late = [{"delay": uniform(0, size)}, {"found_every": 0.75} if size else {}, {}][rng.integers(3)]
        other = str(rng.choice([other for other in kinds if other != kind]))
        flaws = {"lost": share(), "repeated": share(), "logged_as": {other: share()}}
        events[kind] = late | {key: value for key, value in flaws.items() if rng.random() < 0.8}
    column = "observed" if model["engine"] == "cbm" else "batch"
    records = {
        "events": events,
        "audited": 0.2,
        "columns": {column: {"noise_sd": size}, "make": {"missing": size / 4}},
    }
    if model["engine"] == "tbm":
        records["subtypes"] = {"c": {"a": share(), "unknown": size / 10}, "a": {"c": share()}}
    if size and seed % 2:
        records["start"] = [uniform(0, 4.3), "0.5 + frail"][seed // 2 % 2]
    if size and seed % 3 == 0:
        records["until"] = "first_failure"
    return records


def flawed(model, records, machines=24, overrides=None):
    return fleet(model | {"records": records}, machines, overrides)


def logged(model, records, machines=24):
    return flawed(model, records, machines).table("events", truth=True)


def assert_share(hits, p):
    assert abs(np.mean(hits) - p) < 4 * np.sqrt(p * (1 - p) / len(hits))


@pytest.mark.parametrize(("name", "seed"), CASES)
def test_the_complete_record_is_the_dataset_without_flaws(name, seed):
    model, output = MODELS[name], OUTPUTS[seed]
    complete, plain = (
        flawed(model, random_flaws(model, seed), 24, output).complete(),
        fleet(model, 24, output),
    )
    assert complete.tables == plain.tables and complete.parameters == plain.parameters
    for table in plain.tables:
        pd.testing.assert_frame_equal(complete.table(table), plain.table(table), check_exact=True)


@pytest.mark.parametrize(("name", "seed"), CASES)
def test_flaws_of_size_zero_change_no_value(name, seed):
    data = flawed(MODELS[name], random_flaws(MODELS[name], seed, size=0.0), 60, OUTPUTS[seed])
    for table in {"machines", "events", "covariates", "readings", "shocks"} & set(data.tables):
        true = data.complete().table(table)
        pd.testing.assert_frame_equal(data.table(table)[list(true)], true, check_exact=True)


@pytest.mark.parametrize(("name", "seed"), CASES)
def test_the_record_can_be_worked_out_from_the_logged_rows_alone(name, seed):
    """A plain loop over the logged rows gives every derived column, so none can betray a lost row."""
    model = MODELS[name]
    data = flawed(model, random_flaws(model, seed), 20)
    machines, events, paths = (data.table(table) for table in ("machines", "events", "covariates"))
    readings = data.table("readings") if name == "worn" else None
    assert set(events["machine_id"]) == set(paths["machine_id"]) == set(machines["machine_id"])
    for machine in machines.itertuples():
        rows = list(events[events["machine_id"] == machine.machine_id].itertuples())
        path, start = paths[paths["machine_id"] == machine.machine_id], getattr(machine, "start", 0.0)
        times = [row.time for row in rows]
        assert [row.seq for row in rows] == list(range(len(rows))) and times == sorted(times)
        assert [row.event for row in rows].index("end") == len(rows) - 1 and times[-1] <= machine.horizon
        assert machine.total_cost == pytest.approx(sum(row.cost for row in rows))
        for kind in KINDS[model["engine"]]:
            assert getattr(machine, f"n_{kind}") == sum(row.event == kind for row in rows)
        assert path["time"].iloc[0] == start and (np.diff(path["time"]) > 0).all()
        assert all(t in (start, *times) or ("dt" in model and t % 0.25 == 0) for t in path["time"])
        born, count, previous = 0.0, 0, start
        if "start" in machines:
            opening, *rows = rows
            assert (opening.event, opening.time, opening.cost) == ("start", start, 0)
            born, count = start - opening.age, getattr(opening, "n_c", 0)
        for row in rows:
            assert row.age == pytest.approx(row.time - born)
            held = path[path["time"] < row.time].iloc[-1]
            assert all(
                getattr(row, column) == held[column] for column in {"batch", "load", "repairs"} & {*path}
            )
            if readings is None:
                assert row.n_c == count
                assert np.isnan(row.cost_part_1) or row.subtype == "c"
                count = 0 if row.event in RENEWING else count + (row.subtype == "c")
            else:
                own = readings[readings["machine_id"] == machine.machine_id]
                fresh = own["observed"][(own["time"] > previous) & (own["time"] <= row.time)]
                np.testing.assert_equal(row.observed, fresh.iloc[-1] if len(fresh) else np.nan)
                assert isinstance(row.trigger, str) == row.event.endswith("pm")
                assert row.trigger != "still_above_level" or row.time == previous
            born, previous = row.time if row.event in RENEWING else born, row.time


@pytest.mark.parametrize("name", MODELS)
def test_one_more_flaw_leaves_the_draws_of_the_others_alone(name):
    model = MODELS[name]
    kind = KINDS[model["engine"]][2]
    records = random_flaws(model, 2)
    flaws = records["events"][kind] = {"repeated": 0.3, "delay": uniform(0, 0.5)}
    key = ["machine_id", "true_seq", "time", "event", "cost", "make"]
    before = logged(model, records)[key]
    flaws["lost"] = 0.5
    after = logged(model, records)[key]
    kept = before.merge(after[key[:2]].drop_duplicates())
    pd.testing.assert_frame_equal(kept, after)
    assert len(after) < len(before)


def test_any_number_of_workers_writes_the_same_bytes(tmp_path, monkeypatch):
    monkeypatch.setattr("generator.engines.tbm.assemble._MOST_MACHINES", 4)
    model = STEADY | {"records": random_flaws(STEADY, 1)}
    config = config_of(model, 30)
    folders = [
        generator.generate(config, {"execution.workers": n}, out=tmp_path / str(n)).path for n in (1, 2)
    ]
    one, two = (
        {f.relative_to(folder): f.read_bytes() for f in folder.rglob("*.parquet")} for folder in folders
    )
    assert one == two and len({file.name for file in one}) > 1


def test_each_flaw_has_its_stated_distribution():
    minor = {"lost": "0.1 + 0.4 * g", "repeated": 0.2, "logged_as": {"pm": 0.3, "catastrophic": 0.4}}
    pm = {"delay": {"dist": "exponential", "scale": 0.1}}
    records = {
        "events": {"minor": minor, "pm": pm},
        "subtypes": {"a": {"b": 0.5, "unknown": 0.3}},
        "audited": 0.25,
    }
    data = flawed(STEADY, records, 4000)
    events, true, machines = (
        data.table("events", truth=True),
        data.complete().table("events"),
        data.table("machines"),
    )
    assert_share(machines["audited"], 0.25)
    audited = machines["machine_id"][machines["audited"] == 1]
    exact = [
        table[table["machine_id"].isin(audited)][list(true)].reset_index(drop=True)
        for table in (events, true)
    ]
    pd.testing.assert_frame_equal(*exact)

    events, true = (table[~table["machine_id"].isin(audited)] for table in (events, true))
    true = true[true["event"] == "minor"].set_index(["machine_id", "seq"])
    copies = events.groupby(["machine_id", "true_seq"]).size().reindex(true.index, fill_value=0)
    for g in (0, 1):
        assert_share(copies[true["g"] == g] == 0, 0.1 + 0.4 * g)
    assert_share(copies[copies > 0] == 2, 0.2)
    events = events.drop_duplicates(["machine_id", "true_seq"])
    minors = events[events["true_event"] == "minor"]
    for kind, p in minor["logged_as"].items():
        assert_share(minors["event"] == kind, p)
    assert minors[minors["event"] != "minor"][["subtype", "cost_part_1"]].isna().all(axis=None)
    labels = minors["subtype"][(minors["event"] == "minor") & (minors["true_subtype"] == "a")]
    assert_share(labels == "b", 0.5)
    assert_share(labels.isna(), 0.3)
    pms = events[(events["true_event"] == "pm") & (events["true_time"] < 3)]
    assert stats.kstest(pms["time"] - pms["true_time"], stats.expon(scale=0.1).cdf).pvalue > 0.001


def test_an_inspection_brackets_the_failure():
    data = flawed(tbm(horizon=3.5), {"start": uniform(0, 3), "events": {"minor": {"found_every": 1}}}, 2000)
    start = data.table("machines").set_index("machine_id")["start"]
    assert stats.kstest(start, stats.uniform(0, 3).cdf).pvalue > 0.001
    events, true = data.table("events", truth=True), data.complete().table("events")
    found = events[events["event"] == "minor"]
    assert len(found) == ((true["event"] == "minor") & (true["time"] > true["machine_id"].map(start))).sum()
    assert (found["time"] == np.minimum(np.ceil(found["true_time"]), 3.5)).all()
    assert (
        found["time_lower"] == np.maximum(np.floor(found["true_time"]), found["machine_id"].map(start))
    ).all()
    assert events["time_lower"].notna().sum() == len(found)


def test_first_lives_are_left_truncated():
    data = flawed(tbm(), {"start": 1.5, "until": "first_failure"}, 4000)
    events = data.table("events")
    assert_share(np.isin(np.arange(1, 4001), events["machine_id"]), np.exp(-((1.5 / 2) ** 2)))
    lives = events[events["event"] == "minor"].set_index("machine_id")["time"]
    assert lives.equals(events[events["event"] == "end"].set_index("machine_id")["time"][lives.index])
    assert stats.kstest(lives**2 / 4 - 1.5**2 / 4, stats.truncexpon((25 - 1.5**2) / 4).cdf).pvalue > 0.001


@pytest.mark.parametrize("name", MODELS)
def test_a_late_start_alone_shows_the_complete_record_from_then_on(name):
    data = flawed(MODELS[name], {"start": [1.0, 2.1, 4.0]})
    start = data.table("machines").set_index("machine_id")["start"]
    assert len(start) == 20  # a sixth start at their horizon
    for table in {"events", "covariates", "readings", "shocks"} & set(data.tables):
        shown, true = (
            rows[rows["time"] > rows["machine_id"].map(start)].reset_index(drop=True)
            for rows in (data.table(table), data.complete().table(table))
        )
        same = [column for column in true if column not in ("seq", "observed" * (table == "events"))]
        pd.testing.assert_frame_equal(shown[same], true[same], check_exact=True)


@pytest.mark.parametrize(
    ("model", "records", "message"),
    [
        (STEADY, {"events": {"pm": {"lost": 1.2}}}, r"records.events.pm.lost: must be between 0 and 1"),
        (STEADY, {"events": {"pm": {"lost": "t"}}}, r"records.events.pm.lost: must be between 0 and 1"),
        (STEADY, {"events": {"pm": {"lost": "log(-t)"}}}, "its formula gives nan"),
        (STEADY, {"events": {"pm": {"lost": "level"}}}, "cannot read 'level'"),
        (STEADY, {"events": {"pm": {"lots": 0.1}}}, "unknown key"),
        (STEADY, {"events": {"pm": {"delay": -1}}}, "must be at least 0"),
        (STEADY, {"events": {"pm": {"delay": 1, "found_every": 1}}}, "cannot be combined"),
        (STEADY, {"events": {"end": {"lost": 0.1}}}, "has no such event"),
        (STEADY, {"events": {"pm": {"logged_as": {"pm": 0.1}}}}, "must be another"),
        (tbm(), {"events": {"catastrophic": {"lost": 0.1}}}, "has no such event"),
        (tbm(), {"events": {"pm": {"lost": 0.1}}}, "has no such event"),
        (ramp(), {"events": {"perfect_pm": {"lost": 0.1}}}, "has no such event"),
        (STEADY, {"subtypes": {"z": {"a": 0.1}}}, "has no such subtype"),
        (STEADY, {"subtypes": {"a": {"b": 0.6, "c": 0.6}}}, "add up to at most 1"),
        (STEADY, {"subtypes": {"a": {"b": 0.6, "c": "0.6 * g"}}}, "add up to at most 1"),
        (STEADY, {"columns": {"observed": {"missing": 0.1}}}, "has no such covariate"),
        (STEADY, {"columns": {"frail": {"missing": 0.1}}}, "is hidden"),
        (STEADY, {"columns": {"make": {"noise_sd": 0.1}}}, "with categories"),
        (STEADY, {"columns": {"g": {"drift_sd": 0.1}}}, "changes by step"),
        (STEADY, {"start": 4.6}, "no machine is left"),
        (STEADY, {"start": "9 + g"}, "leaves no machine"),
        (STEADY, {"start": "g - 1"}, "records.start: must be at least 0"),
        (tbm(horizon=50), {"start": 40, "until": "first_failure"}, "leaves no machine"),
        (tbm(covariates={"audited": COIN}), {"audited": 0.1}, "already the name of a column"),
    ],
)
def test_a_mistake_is_named(model, records, message):
    with pytest.raises(WearbenchError, match=message):
        flawed(model, records)


def test_a_split_may_change_only_the_sizes_of_flaws():
    test = {"splits.test.machines": 9, "splits.test.model.records.events.pm.lost": 0}
    data = flawed(STEADY, {"events": {"pm": {"lost": 1}}}, 9, test)
    assert [data.table("machines", split)["n_pm"].sum() for split in data.splits] == [0, 36]
    with pytest.raises(WearbenchError, match="not which flaws exist"):
        flawed(STEADY, {"start": 1}, 9, test)


def test_records_without_a_flaw_are_no_records():
    assert "records" not in flawed(STEADY, {"events": {"pm": {"lost": None}}, "start": None}).design

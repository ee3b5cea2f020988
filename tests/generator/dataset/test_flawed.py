"""A flawed record on disk: its complete record, exports, releases, card and pictures."""

import json

import numpy as np
import pandas as pd
import pytest
from lifelines import WeibullFitter

import generator
from generator import WearbenchError, WearbenchWarning
from generator.dataset.split import Facts, Split
from generator.plots.fleet import _mean_cumulative
from tests.benchmarks.tasks.asking import histories

SMALL = {"splits.train.machines": 40, "splits.test.machines": 10, "execution.workers": 1}
SENSORS = {
    "splits.train.machines": 4,
    "splits.test.machines": 3,
    "model.horizon": 300,
    "model.records.start": {"dist": "uniform", "low": 0, "high": 100},
    "execution.workers": 1,
}
SIZES = {"tbm_field_log": SMALL, "cbm_field_sensors": SENSORS}


def one_life(machines, **records):
    return {
        "name": "lives",
        "seed": 8317460925713358,
        "execution": {"workers": 1},
        "splits": {"train": {"machines": machines}},
        "model": {
            "engine": "tbm",
            "horizon": 4,
            "minor": {"baseline": {"form": "weibull", "shape": 2, "scale": 2.5}},
            "records": {"start": {"dist": "uniform", "low": 0, "high": 3}, "until": "first_failure"}
            | records,
        },
    }


@pytest.fixture(scope="module", params=SIZES)
def flawed(request, tmp_path_factory):
    return generator.generate(
        request.param, SIZES[request.param], out=tmp_path_factory.mktemp("flawed") / "data"
    )


def test_the_complete_record_is_the_dataset_without_flaws(flawed, tmp_path):
    plain = generator.generate(
        flawed.name, SIZES[flawed.name] | {"model.records": None}, out=tmp_path / "plain"
    )
    complete = flawed.complete()
    assert Facts(complete).parts == Facts(plain).parts
    for name in ("tables", "design", "parameters", "config"):
        assert getattr(complete, name) == getattr(plain, name)
    pd.testing.assert_frame_equal(complete.table("events", truth=True), plain.table("events", truth=True))
    assert complete.complete() is complete
    assert (
        Split(flawed, "test").complete.stream(0, "a").random() == Split(plain, "test").stream(0, "a").random()
    )
    assert (flawed._manifest["format_version"], plain._manifest["format_version"]) == (2, 1)
    with pytest.raises(WearbenchError, match="no folder of its own"):
        generator.publish(complete, tmp_path / "release")


def test_a_logged_row_gets_the_truth_of_the_event_behind_it(flawed):
    logged, true = (data.table("events", truth=True) for data in (flawed, flawed.complete()))
    latent = list(flawed.table("truth/events").columns[2:])
    starts = logged["event"] == "start"
    assert starts.any()
    assert logged.loc[starts, latent].isna().all(axis=None)
    rows = logged[~starts].reset_index(drop=True)
    behind = rows[["machine_id"]].assign(seq=rows["true_seq"].astype(int)).merge(true, how="left")
    pd.testing.assert_frame_equal(rows[latent], behind[latent])
    assert rows["true_time"].equals(behind["time"])
    assert rows["true_event"].equals(behind["event"])


def test_hidden_covariates_fill_no_gap_and_stay_in_the_window():
    hidden = {"kind": "dynamic", "value": "t", "hidden": True}
    data = generator.simulate("cbm_field_sensors", SENSORS | {"model.covariates.clock": hidden})
    seen, joined = data.table("covariates"), data.table("covariates", truth=True)
    assert seen["fuel_flow"].isna().any()
    pd.testing.assert_frame_equal(joined[seen.columns], seen)
    assert (joined["time"] - joined["clock"]).between(0, 1, inclusive="left").all()


def test_it_is_verified_and_rebuilt(flawed, tmp_path):
    generator.verify(flawed.path)
    assert (
        generator.regenerate(flawed.path, tmp_path / "again", {"execution.workers": 1}).verdict == "identical"
    )


def test_cost_rates_count_only_the_time_observed(flawed):
    machines = flawed.table("machines")
    rate = machines["total_cost"].sum() / (machines["horizon"] - machines["start"]).sum()
    assert flawed.cost_summary().loc["total", "cost_rate"] == pytest.approx(rate)


def test_lifelines_recovers_the_lifetime_from_truncated_survival_rows():
    rows = generator.simulate(one_life(3000)).to_survival()
    fit = WeibullFitter().fit(rows["time"], rows["failed"], entry=rows["entry"]).summary
    assert (abs(fit["coef"] - [2.5, 2]) < 3 * fit["se(coef)"]).all()


def test_an_inspection_brackets_the_true_failure():
    data = generator.simulate(one_life(200, events={"minor": {"found_every": 1}}))
    rows = data.to_survival().query("failed == 1").set_index("machine_id")
    true = data.complete().to_survival().set_index("machine_id").loc[rows.index, "time"]
    assert len(rows) > 50
    assert (
        (rows["entry"] <= rows["time_lower"]) & (rows["time_lower"] < true) & (true <= rows["time"])
    ).all()


def test_a_perfect_pm_censors_the_first_life(tmp_path):
    data = generator.simulate("cbm_gamma", SMALL)
    events = data.table("events").query("event != 'imperfect_pm'").drop_duplicates("machine_id")
    generator.export(data, tmp_path / "out", "survival", format="parquet")
    rows = pd.read_parquet(tmp_path / "out/train/survival.parquet")
    assert "perfect_pm" in set(events["event"])
    assert rows["time"].tolist() == events["time"].tolist()
    assert rows["failed"].tolist() == (events["event"] == "failure").tolist()


def test_layouts_hold_the_record_or_refuse_it(flawed, tmp_path):
    for layout in ("csv", "survival"):
        generator.export(flawed, tmp_path / layout, layout)
        assert "The record has flaws: start, " in (tmp_path / layout / "README.txt").read_text("utf-8")
    for layout in ("costleap", "cmapss")[: 1 + (flawed.design["engine"] == "cbm")]:
        with pytest.raises(WearbenchError, match="no place for flawed records"):
            generator.export(flawed, tmp_path / layout, layout)


def test_a_flawed_log_has_no_file_on_virtual_age(tmp_path):
    data = generator.simulate("tbm_field_log", SMALL)
    with pytest.warns(WearbenchWarning, match="a flawed log of events has no virtual age"):
        files = generator.export(data, tmp_path / "out", "counting-process")
    assert "train/minor.csv" not in set(files["file"])
    first = pd.read_csv(tmp_path / "out/train/calendar.csv").groupby("machine_id")["start"].min()
    np.testing.assert_allclose(first, data.table("machines")["start"], atol=1e-6)


def test_a_blind_release_keeps_no_complete_record_and_no_size(tmp_path):
    data = generator.generate(one_life(777, events={"minor": {"lost": 0.2468}}), out=tmp_path / "data")
    with pytest.warns(WearbenchWarning, match="gaps in machine_id"):
        release = generator.publish(data, tmp_path / "blind", blind=True, creators="org: A", license="MIT")
    texts = {
        name: (release.path / name).read_text("utf-8")
        for name in ("README.md", "croissant.json", "manifest.json")
    }
    assert not (release.path / "truth").exists()
    assert not any(
        word in text for text in texts.values() for word in ("0.2468", "complete_", "logged_events")
    )
    machines = release.table("machines")
    assert f"| train | {len(machines)} |" in texts["README.md"]
    assert "| 777 |" not in texts["README.md"]
    assert "**minor events:** some are not logged." in texts["README.md"]
    assert (
        json.loads(texts["manifest.json"])["splits"]["train"]["totals"]["n_minor"]
        == machines["n_minor"].sum()
    )
    with pytest.raises(WearbenchError, match="blind release"):
        release.complete()


def test_true_and_logged_histories_are_drawn_only_with_the_truth(flawed):
    picture = "logged_events" if flawed.design["engine"] == "tbm" else "logged_sensors"
    assert picture in flawed.plot()
    assert picture not in flawed.plot(truth=False)


def test_mean_cumulative_failures_count_a_machine_from_its_start():
    limits = pd.DataFrame({"event": ["start", "end"] * 2, "time": [0.0, 4.0, 2.0, 4.0]})
    assert _mean_cumulative(pd.DataFrame({"time": [1.0, 3.0]}), limits)[1][-1] == 1 + 1 / 2


@pytest.mark.parametrize(("task", "layout"), [("remaining_life", "remaining-life"), ("pm_count", "pm-count")])
def test_exported_questions_are_those_that_a_sealed_model_gets(task, layout, tmp_path):
    data = generator.simulate("tbm_field_log", SMALL | {"model.records.until": "first_failure"})
    generator.export(data, tmp_path / "out", layout, format="parquet")
    sealed = histories(data, task)[0][0]
    pd.testing.assert_frame_equal(pd.read_parquet(tmp_path / "out/test/questions.parquet"), sealed.questions)
    if task == "remaining_life":
        pd.testing.assert_frame_equal(
            pd.read_parquet(tmp_path / "out/test/events.parquet"), sealed.table("events")
        )

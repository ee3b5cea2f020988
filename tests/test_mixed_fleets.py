"""Categories, sites and failure modes, from a stored dataset to arrays, exports, releases and sealed questions."""

import json

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import benchmarks
import generator
from benchmarks.data.observed import matrix, observe
from benchmarks.tasks.base import mean_score
from generator.record.categories import with_codes
from generator.support.errors import WearbenchError

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

SIZES = {"splits.train.machines": 60, "splits.test.machines": 14, "execution.workers": 1}
MAKES = ["make.birch", "make.cedar"]
COVARIATES = {
    "make": {"kind": "fixed", "value": {"categories": {"alder": 0.5, "birch": 0.3, "cedar": 0.2}}},
    "oil": {"kind": "per_life", "value": {"categories": {"thin": 0.5, "=thick": 0.5}}},
    "wind": {"kind": "dynamic", "shared": True, "value": {"dist": "normal", "mean": 0, "sd": 1}},
}


@pytest.fixture(scope="module")
def farm(tmp_path_factory):
    settings = {"model.sites.size": 4, "output.dir": str(tmp_path_factory.mktemp("farm") / "data")}
    return generator.generate("tbm_wind_farm", SIZES | settings)


@pytest.fixture(scope="module")
def worn(tmp_path_factory):
    settings = {f"model.covariates.{name}": value for name, value in COVARIATES.items()}
    settings |= {"model.sites.size": 4, "output.dir": str(tmp_path_factory.mktemp("worn") / "data")}
    return generator.generate("cbm_run_to_failure", SIZES | settings)


@pytest.fixture(params=["farm", "worn"])
def fleet(request):
    return request.getfixturevalue(request.param)


def of_machines(fleet, column, ids):
    return fleet.table("machines", "all").set_index("machine_id")[column][np.asarray(ids)].to_numpy()


def has_indicators(fleet, rows, ids):
    make = of_machines(fleet, "make", ids)
    return np.array_equal(rows[MAKES], np.column_stack([make == "birch", make == "cedar"]))


def test_intervals_have_text_indicators_and_sites(fleet):
    rows = observe(fleet, "train").intervals("minor" if fleet.design["engine"] == "tbm" else "first_failure")
    assert has_indicators(fleet, rows, rows["machine_id"])
    np.testing.assert_array_equal(rows["site_id"], (rows["machine_id"] + 3) // 4)
    np.testing.assert_array_equal(matrix(rows[["make"]], MAKES), rows[MAKES])


def test_the_intervals_of_a_mode_end_in_its_failures(farm):
    rows = observe(farm, "train").intervals(target := "minor.modes.blade")
    times = farm.table("events").query("subtype == 'blade'")["time"]
    assert list(rows["stop"][rows["event"] == target]) == list(times) != []
    assert rows["subtype"][rows["event"].isna()].isna().all()
    with pytest.raises(WearbenchError, match=r"minor\.modes\.blade"):
        observe(farm, "train").intervals("minor.modes.blades")


def test_an_unknown_category_is_not_taken_for_the_reference(farm):
    design = farm._fleet_design()
    assert list(with_codes(design, pd.DataFrame({"make": ["cedar", "alder"]}))["make"]) == [2, 0]
    with pytest.raises(WearbenchError, match="no category 'oak'"):
        with_codes(design, pd.DataFrame({"make": ["oak"]}))


def test_training_arrays_have_indicators(fleet):
    for table in fleet.to_sksurv()[0], fleet.to_start_stop(), fleet.to_start_stop(columns=["make"]):
        assert "make" not in table and table.notna().all(axis=None)
        assert has_indicators(fleet, table, table.index.get_level_values("machine_id"))
    windows = fleet.to_windows(3, stride=5)
    for position in range(3):
        real = windows.mask[:, position]
        values = pd.DataFrame(windows.values[real, position], columns=windows.channels)
        assert has_indicators(fleet, values, windows.machine_id[real])


def test_a_category_that_changes_by_life_follows_the_life(worn):
    table = worn.to_sksurv(columns=["oil"], means=[3])[0].reset_index()
    paths = worn.table("covariates")[["machine_id", "time", "oil"]].sort_values("time")
    held = pd.merge_asof(
        table.sort_values("time"), paths, on="time", by="machine_id", allow_exact_matches=False
    )
    for column in "oil.=thick", "oil.=thick.mean_3":
        np.testing.assert_array_equal(held[column], held["oil"] == "=thick")


def test_windows_mark_the_failed_mode(farm):
    windows = farm.to_windows(5)
    marks = pd.DataFrame(windows.values[windows.mask], columns=windows.channels)
    np.testing.assert_array_equal(marks.filter(like="subtype.").sum(axis=1), marks["event.minor"])
    assert marks["subtype.gearbox"].any()


def test_each_mode_is_exported_on_its_own_clock(tmp_path):
    """Its failures number what its true cumulative intensity over the file's rows expects."""
    farm = generator.simulate("tbm_wind_farm", SIZES | {"splits.train.machines": 400})
    generator.export(farm, tmp_path / "out", "counting-process")
    events = farm.table("events").join(farm.table("truth/events").filter(like="virtual_age"))
    for mode, life, effects in (
        ("gearbox", stats.weibull_min(2.5, scale=5.5), {"make.birch": 0.4, "make.cedar": -0.3, "wind": 0.3}),
        ("blade", stats.lognorm(0.6, scale=np.exp(1.8)), {"offshore": 0.5, "wind": 0.5}),
    ):
        rows = pd.read_csv(tmp_path / f"out/train/minor.modes.{mode}.csv")
        ages = events[f"virtual_age_before_{mode}"][events["subtype"] == mode]
        np.testing.assert_allclose(rows["stop"][rows["event"] == 1], ages)
        factor = np.exp(rows[list(effects)] @ pd.Series(effects))
        expected = factor @ (life.logsf(rows["start"]) - life.logsf(rows["stop"]))
        assert abs(len(ages) - expected) < 4 * expected**0.5
        assert "site_id" in rows and "make" not in rows


def test_costleap_refuses_what_it_cannot_hold(fleet, tmp_path):
    with pytest.raises(WearbenchError, match=r"no place for (failure modes|sites)"):
        generator.export(fleet, tmp_path / "out", "costleap")


def test_readings_are_exported_with_categories_and_sites(worn, tmp_path):
    for layout in "rul", "cmapss", "csv", "counting-process":
        generator.export(worn, tmp_path / layout, layout)
    rows = pd.read_csv(tmp_path / "rul/train/rul.csv")
    for column in "make", "site_id":
        np.testing.assert_array_equal(rows[column], of_machines(worn, column, rows["machine_id"]))
    assert set(rows["oil"]) == {"thin", "'=thick"}
    units = pd.read_csv(tmp_path / "cmapss/units.csv").query("file == 'train_FD001.txt'").set_index("unit")
    cycles = np.loadtxt(tmp_path / "cmapss/train_FD001.txt")
    notes = (tmp_path / "cmapss/README.txt").read_text().splitlines()
    places = [int(line.split()[1][:-1]) - 1 for term in MAKES for line in notes if line.endswith(term)]
    ids = units["machine_id"][cycles[:, 0].astype(int)]
    assert has_indicators(worn, pd.DataFrame(cycles[:, places], columns=MAKES), ids)


def test_exported_questions_are_in_time_order_within_a_site(fleet, tmp_path):
    generator.export(fleet, tmp_path / "out", "remaining-life")
    questions = pd.read_csv(tmp_path / "out/test/questions.csv")
    assert questions.groupby("site_id")["time"].is_monotonic_increasing.all()
    assert has_indicators(fleet, questions, questions["machine_id"])
    assert set(questions) < set(pd.read_csv(tmp_path / "out/train/examples.csv"))
    assert "neighbour's record" in (tmp_path / "out/README.txt").read_text()


def test_a_blind_release_keeps_sites_and_warns_of_the_leak(fleet, tmp_path):
    with pytest.warns(UserWarning, match="neighbour's record"):
        release = generator.publish(fleet, tmp_path / "out", blind=True, questions="remaining-life")
    generator.verify(release.path)
    card = (release.path / "README.md").read_text()
    assert "Sites are independent" in card and "Machines are independent" not in card and "crew" not in card
    sets = json.loads((release.path / "croissant.json").read_text())["recordSet"]
    types = {field["@id"]: field["dataType"] for table in sets for field in table["field"]}
    assert (types["machines/make"], types["machines/site_id"]) == ("sc:Text", "cr:Int64")
    files = generator.export(release, tmp_path / "rows", "counting-process")["file"]
    assert "train/calendar.csv" in set(files) and not files.str.contains("minor").any()


def test_a_site_is_asked_once_a_call_and_forward_in_time(fleet):
    calls = []

    class Spy(benchmarks.Estimator):
        tasks = ("cost",)

        def fit(self, data):
            self.columns = set(data.examples("cost")) - {"cost"}

        def forecast(self, task, history):
            assert set(history.questions) == self.columns
            for table in history.design["tables"]:
                assert history.table(table)["machine_id"].isin(history.questions["machine_id"]).all()
            calls.append(history.questions.merge(history.table("machines", ["machine_id", "site_id"])))
            return 100.0 * history.questions["machine_id"].to_numpy()

    score = benchmarks.evaluate(fleet, Spy).predictions.set_index("metric").loc["cost.mae"]
    asked = pd.concat(calls)
    assert len(calls) > 1 and all(call["site_id"].is_unique for call in calls)
    assert asked.groupby("site_id")["time"].is_monotonic_increasing.all()
    rows = asked.merge(fleet.table("events", "test")[["machine_id", "time", "event", "cost"]])
    errors = (100.0 * rows["machine_id"] - rows["cost"]).abs()
    totals = (errors - errors.mean()).groupby(rows["site_id"]).sum()
    assert f"only {len(totals)} sites" in score["note"]
    assert score["value"] == pytest.approx(errors.mean())
    assert score["se"] == pytest.approx(
        np.sqrt(totals @ totals * len(totals) / (len(totals) - 1)) / len(rows)
    )


def test_the_error_of_equal_sites_is_that_of_their_means():
    values = np.random.default_rng(0).normal(size=(6, 5)) + np.arange(6)[:, None]
    assert mean_score(values.ravel(), np.repeat(np.arange(6), 5)).se == pytest.approx(
        stats.sem(values.mean(axis=1))
    )
    assert np.isnan(mean_score(values[0], np.ones(5)).se)

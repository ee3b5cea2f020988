"""Which rows of a fleet file each split gets."""

import pytest

import generator
from generator import WearbenchError, WearbenchWarning
from tests.support.fleets import tbm


@pytest.fixture
def config(tmp_path):
    """Machine k has the hidden load k, and the heat 10 k."""
    (tmp_path / "fleet.csv").write_text("machine,load\n" + "".join(f"p{k},{k}\n" for k in range(1, 7)))
    load = {"kind": "fixed", "value": {"column": "load"}, "hidden": True}
    model = tbm(dt=5.0, fleet={"file": tmp_path / "fleet.csv"}, covariates={"load": load})
    return {"splits": {"train": {"machines": 4}, "test": {"machines": 2}}, "model": model}


def loads(data):
    return data.table("truth/machines", "all")["load"].tolist()


def test_splits_that_share_rows_keep_them_with_a_warning(config):
    with pytest.warns(WearbenchWarning, match="train and test both get its machines 1 to 2, hidden"):
        data = generator.simulate(config, {"splits.train.machines": 6})
    assert loads(data) == [1, 2, 3, 4, 5, 6, 1, 2]
    assert "rows" not in data.config["model"]["fleet"]


def test_a_split_takes_its_own_rows_of_the_fleet_and_of_a_series(config, tmp_path):
    (tmp_path / "heat.csv").write_text(
        "machine,time,heat\n" + "".join(f"p{k},0,{k}0\n" for k in range(6, 0, -1))
    )
    config["model"]["covariates"]["heat"] = {"kind": "series", "file": tmp_path / "heat.csv"}
    data = generator.generate(config, ["splits.test.model.fleet.rows=[5,6]"], out=tmp_path / "data")
    assert loads(data) == [1, 2, 3, 4, 5, 6]
    assert data.table("covariates", "all")["heat"].tolist() == [10, 20, 30, 40, 50, 60]
    assert not any("rows" in name for name in data.parameters)
    assert generator.regenerate(data.path, tmp_path / "again").verdict == "identical"


def test_rows_without_a_last_reach_the_end_of_the_file(config):
    assert loads(generator.simulate(config, ["splits.test.model.fleet.rows=[5,null]"])) == [1, 2, 3, 4, 5, 6]


def test_a_split_takes_its_own_file(config, tmp_path):
    (tmp_path / "other.csv").write_text("load\n8\n9\n")
    changes = {"splits.train.machines": 6, "splits.test.model.fleet.file": tmp_path / "other.csv"}
    assert loads(generator.simulate(config, changes)) == [1, 2, 3, 4, 5, 6, 8, 9]


@pytest.mark.parametrize(
    ("rows", "warning"), [([4, 5], "both get its machines 4 to 4"), ([6, 6], "test has 2; they repeat")]
)
def test_rows_that_overlap_or_run_out_get_a_warning(config, rows, warning):
    with pytest.warns(WearbenchWarning, match=warning):
        generator.simulate(config, {"splits.test.model.fleet.rows": rows})


@pytest.mark.parametrize(
    ("rows", "problem"),
    [
        ([5, 7], "has 6 machines"),
        ([7, None], "has 6 machines"),
        ([6, 5], "first, last"),
        ([None, 5], "first, last"),
        ([0, 1], "at least 1"),
        ([5], "at least 2"),
    ],
)
def test_impossible_rows_are_refused(config, rows, problem):
    with pytest.raises(WearbenchError, match=rf"splits\.test\.model\.fleet\.rows.*{problem}"):
        generator.simulate(config, {"splits.test.model.fleet.rows": rows})

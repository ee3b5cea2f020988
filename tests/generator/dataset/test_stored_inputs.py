"""A dataset regenerates, and keeps its true model, whatever today's readers make of its input files."""

import json
import shutil

import numpy as np
import pytest

import generator
from generator import WearbenchError
from generator.config.check import check
from generator.dataset.split import Split
from tests.support.fleets import config_of, tbm
from tests.support.shared import SUPPORT

SAME = ("identical", "equal within rounding")
# Written by the first two releases, which read the first three files differently. The cards are left out.
IN_BOTH = ("date_and_time", "machines_h_and_m", "one_machine_h")
FIRST = (
    "increment_column",
    "yyyymmdd",
    "two_digit_years",
    "title_and_total",
    "unknown_event",
    "numbered_fleet",
)
SECOND = ("unusual_machine_header", "numpy_header")


@pytest.fixture(scope="module")
def old(tmp_path_factory):
    folder = tmp_path_factory.mktemp("old")
    for archive in ("format_1/with_inputs.zip", "cases/machines_h_and_m.zip"):
        shutil.unpack_archive(SUPPORT / archive, folder)
    return folder


def break_reader(monkeypatch, name):
    def refuse(*_, **__):
        raise WearbenchError("the reader has changed")

    monkeypatch.setattr(f"generator.readers.{name}", refuse)


@pytest.mark.parametrize("name", ["machines_h_and_m", *(f"first/{name}" for name in (*IN_BOTH, *FIRST))])
def test_a_dataset_of_the_first_release_needs_none_of_todays_guesses(old, name, tmp_path, monkeypatch):
    assert generator.regenerate(old / name, tmp_path / "with").verdict in SAME
    break_reader(monkeypatch, "table.parse_table")
    assert generator.regenerate(old / name, tmp_path / "without").verdict in SAME


@pytest.mark.parametrize("name", [*IN_BOTH, *SECOND])
def test_a_dataset_of_the_second_release_keeps_its_own_reading(old, name, tmp_path):
    assert generator.regenerate(old / "second" / name, tmp_path / "again").verdict in SAME


def test_the_true_model_has_the_series_of_the_machines_h_and_m(old):
    series = Split(generator.load(old / "machines_h_and_m"), "train").model.covariates["heat"]._values
    assert (series.machines, series.values.tolist()) == (2, [20, 28, 24])


@pytest.mark.parametrize("name", ["machines_h_and_m", "first/unknown_event", "second/numpy_header"])
def test_a_new_dataset_needs_no_reader(old, name, tmp_path, monkeypatch):
    new = generator.regenerate(old / name, tmp_path / "new").dataset
    for reader in ("table.parse_table", "first_release.first_reading"):
        break_reader(monkeypatch, reader)
    assert generator.regenerate(new.path, tmp_path / "again").verdict == "identical"


def test_the_stored_values_are_plain_numbers_and_damage_to_them_is_named(tmp_path):
    (tmp_path / "fleet.csv").write_text("machine;every\n2;1,5\n1;\n")
    model = tbm(fleet={"file": tmp_path / "fleet.csv"}, pm={"interval": {"column": "every"}})
    stored = generator.generate(config_of(model, 2), out=tmp_path / "data").path / "truth/input_values.json"
    assert json.loads(stored.read_text()) == {"model.fleet/every": [None, 1.5]}
    stored.write_text('{"model.fleet/every": {}}')
    with pytest.raises(WearbenchError, match=r"input_values\.json .* cannot be trusted"):
        generator.regenerate(tmp_path / "data", tmp_path / "again")
    with pytest.raises(WearbenchError, match=r"input_values\.json: is damaged"):
        _ = Split(generator.load(tmp_path / "data"), "train").model


def test_the_first_reader_takes_the_day_before_a_named_month_whatever_the_date_order(tmp_path):
    (tmp_path / "heat.csv").write_text("date,heat\n01-Mar-24,1\n03-Mar-24,2\n")
    heat = {"kind": "series", "file": str(tmp_path / "heat.csv"), "date_order": "year_first"}
    config = check(config_of(tbm(dt=1.0, covariates={"heat": heat}), 2), first_release=True)
    series = config.models["train"].covariates["heat"]._values
    assert series.at(np.array([0]), np.array([1.0, 2.0])).tolist() == [[1, 2]]

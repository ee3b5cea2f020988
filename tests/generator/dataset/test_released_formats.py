"""Datasets as each format was released. Every later version must open them; never rewrite the archives."""

import json
import shutil

import pandas as pd
import pytest

import benchmarks
import generator
from tests.support.shared import SUPPORT

PARAMETERS = {
    "tbm": ("pm.restoration", 0.5),
    "cbm": ("wear.shape", 0.3),
    "line": ("stations.mill.cycle_s", 70.0),
    "flawed": ("pm.restoration", 0.3),  # format 2: modes, sites, a category and flaws
}


@pytest.fixture(params=PARAMETERS)
def released(request, tmp_path):
    (archive,) = SUPPORT.glob(f"format_*/{request.param}.zip")
    shutil.unpack_archive(archive, tmp_path / request.param)
    return generator.load(tmp_path / request.param)


def test_it_opens_whole(released):
    generator.verify(released.path)
    name, value = PARAMETERS[released.path.name]
    assert released.parameters[name] == value
    for file, entry in json.loads((released.path / "manifest.json").read_bytes())["files"].items():
        *truth, split, table, _ = file.split("/")
        frame = released.table("/".join([*truth, table]), split)
        assert len(frame) == entry["rows"]
        pd.testing.assert_frame_equal(frame, pd.read_parquet(released.path / file))


def test_its_config_still_runs(released):
    assert generator.simulate(released.config).tables == released.tables


def test_it_is_exported_and_drawn(released, tmp_path):
    assert generator.export(released, tmp_path / "csv")["rows"].sum() > 10
    assert generator.plot(released)


@pytest.mark.parametrize("released", ["tbm", "cbm", "flawed"], indirect=True)
def test_a_fleet_is_scored(released):
    name, value = PARAMETERS[released.path.name]
    scores = benchmarks.score(released, pd.DataFrame({"parameter": [name], "estimate": [1.0]})).scores
    assert scores["truth"].tolist() == [value]


@pytest.mark.parametrize("released", ["flawed"], indirect=True)
def test_a_flawed_record_is_rebuilt_with_its_complete_one(released, tmp_path):
    assert generator.regenerate(released.path, tmp_path / "again").verdict != "different"
    flawless = generator.simulate(released.config, {"model.records": None})
    pd.testing.assert_frame_equal(released.complete().table("events"), flawless.table("events"))

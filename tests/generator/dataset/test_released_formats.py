"""Datasets as format 1 was released. Every later version must open them; never rewrite the archives."""

import json
import shutil

import pandas as pd
import pytest

import benchmarks
import generator
from tests.support.shared import SUPPORT

ARCHIVES = SUPPORT / "format_1"
PARAMETERS = {
    "tbm": ("pm.restoration", 0.5),
    "cbm": ("wear.shape", 0.3),
    "line": ("stations.mill.cycle_s", 70.0),
}


@pytest.fixture(params=PARAMETERS)
def released(request, tmp_path):
    shutil.unpack_archive(ARCHIVES / f"{request.param}.zip", tmp_path / "data")
    return generator.load(tmp_path / "data")


def test_it_opens_whole(released):
    generator.verify(released.path)
    name, value = PARAMETERS[released.design["engine"]]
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


@pytest.mark.parametrize("released", ["tbm", "cbm"], indirect=True)
def test_a_fleet_is_scored(released):
    name, value = PARAMETERS[released.design["engine"]]
    scores = benchmarks.score(released, pd.DataFrame({"parameter": [name], "estimate": [1.0]})).scores
    assert scores["truth"].tolist() == [value]

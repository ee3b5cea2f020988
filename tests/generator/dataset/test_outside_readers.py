"""Other libraries read a dataset, offline, from its card and its Croissant file."""

import json
import os

import duckdb
import pandas as pd
import pyarrow.parquet as pq
import pytest

import generator
from generator.engines.cbm import assemble
from tests.support.fleets import SMALL, config_of, dynamic, ramp

os.environ |= {"HF_HUB_OFFLINE": "1", "HF_DATASETS_OFFLINE": "1", "HF_DATASETS_DISABLE_PROGRESS_BARS": "1"}
pytestmark = pytest.mark.filterwarnings("ignore::DeprecationWarning", "ignore::ResourceWarning")

ODD_NAME = {"model.covariates": {"load (é) <b>": dynamic("t")}}
CASES = {
    "tbm_frailty": SMALL,
    "cbm_combined": SMALL | {"model.horizon": 8.0},
    "line_small": {
        "model.years": 0.4,
        "splits.train.runs": 2,
        "model.stations.mill.units.spindle.life_years": 0.1,
    },
}


def by_datasets(data, table, cache):
    import datasets

    loaded = datasets.load_dataset(str(data.path), table.replace("/", "_"), cache_dir=str(cache))
    return {split: rows.to_pandas() for split, rows in loaded.items()}


def by_croissant(data, table, split=None):
    import mlcroissant

    described = mlcroissant.Dataset(data.path / "croissant.json")
    (record_set,) = (
        found for found in described.metadata.record_sets if found.name == table.replace("/", "_")
    )
    records = described.records(record_set.id, filters=split and {f"{record_set.id}/split": split})
    rows = pd.DataFrame(records, columns=[field.id for field in record_set.fields])
    rows.columns = [field.name for field in record_set.fields]
    rows = rows.map(lambda cell: cell.decode() if isinstance(cell, bytes) else cell)
    return {split: part.drop(columns="split") for split, part in rows.groupby("split")}


def assert_same_rows(found, data, table):
    expected = {split: rows for split in data.splits if len(rows := data.table(table, split))}
    assert found.keys() == expected.keys()
    for split, rows in expected.items():
        pd.testing.assert_frame_equal(
            found[split].reset_index(drop=True).astype(rows.dtypes), rows, check_exact=True
        )


@pytest.mark.parametrize("preset", CASES)
def test_every_table_has_the_rows_of_our_loader(preset, tmp_path):
    data = generator.generate(preset, CASES[preset], out=tmp_path / "my data é")
    for table in data.tables:
        assert_same_rows(by_datasets(data, table, tmp_path / "cache"), data, table)
        assert_same_rows(by_croissant(data, table), data, table)
        truth, _, name = table.rpartition("/")
        folders = {split: data.path / truth / split / name for split in data.splits}
        assert_same_rows({split: pd.read_parquet(folder) for split, folder in folders.items()}, data, table)
        found = {split: duckdb.read_parquet(f"{folder}/*.parquet").df() for split, folder in folders.items()}
        assert_same_rows(
            {split: rows.astype(object).where(rows.notna(), None) for split, rows in found.items()},
            data,
            table,
        )


@pytest.mark.parametrize(
    ("preset", "tables"), [("tbm_frailty", ["events", "truth/events"]), ("line_small", ["runs"])]
)
def test_croissant_filters_by_split_and_passes_over_the_files_of_macos(preset, tables, tmp_path):
    size = "runs" if preset == "line_small" else "machines"
    data = generator.generate(preset, CASES[preset] | {f"splits.train_2.{size}": 1}, out=tmp_path / "data")
    for part in list(data.path.rglob("*.parquet")):
        part.with_name(f"._{part.name}").write_bytes(b"\0\5\x16\7")
    for table in tables:
        filtered = {split: by_croissant(data, table, split) for split in data.splits}
        assert all([*found] == [split] for split, found in filtered.items())
        assert_same_rows({split: found[split] for split, found in filtered.items()}, data, table)
    assert_same_rows(by_croissant(data, tables[0]), data, tables[0])


def test_other_values_in_the_same_folder_are_not_served_from_the_cache(tmp_path):
    for drift in (1.0, 2.0):
        changes = {"model.wear.drift": drift, "output.overwrite": True, **ODD_NAME}
        data = generator.generate(config_of(ramp(), 2), changes, out=tmp_path / "data")
        for table in ("readings", "covariates"):
            assert_same_rows(by_datasets(data, table, tmp_path / "cache"), data, table)
            assert_same_rows(by_croissant(data, table), data, table)


def test_tables_that_are_empty_in_a_part_a_split_or_everywhere(tmp_path, monkeypatch):
    monkeypatch.setattr(assemble, "_MOST_MACHINES", 2)
    shocks = {"rate": 1.0, "size": {"dist": "exponential", "scale": 1}, "effects": {"rate": {"calm": -99}}}
    model = ramp(shocks=shocks, covariates={"calm": {"kind": "fixed", "value": [1, 1, 0, 0, 1, 1, 0]}})
    data = generator.generate(config_of(model, 7), {"splits.test.machines": 2}, out=tmp_path / "some")
    assert set(data.table("shocks", "all")["machine_id"]) == {3, 4, 7}
    assert_same_rows(by_datasets(data, "shocks", tmp_path / "cache"), data, "shocks")
    assert_same_rows(by_croissant(data, "shocks"), data, "shocks")

    data = generator.generate(config_of(model, 2), out=tmp_path / "none")
    assert by_croissant(data, "shocks") == {}
    assert_same_rows(by_datasets(data, "events", tmp_path / "cache"), data, "events")
    assert "config_name: shocks" not in (data.path / "README.md").read_text("utf-8")


def test_card_croissant_and_parquet_describe_columns_in_the_same_words(stored):
    card = (stored.path / "README.md").read_text("utf-8").replace("\\", "")
    record_sets = json.loads((stored.path / "croissant.json").read_bytes())["recordSet"]
    described = {found["name"]: found["field"] for found in record_sets}
    for table in stored.tables:
        truth, _, name = table.rpartition("/")
        schema = pq.read_schema(stored.path / truth / "train" / name / "part-00000.parquet")
        meanings = {field.name: field.metadata[b"description"].decode() for field in schema}
        assert {f["name"]: f["description"] for f in described[table.replace("/", "_")][:-1]} == meanings
        assert all(
            f"| {column} |" in card and meaning.replace("<", "&lt;") in card
            for column, meaning in meanings.items()
        )


@pytest.mark.parametrize("split", [None, "test"])
def test_croissant_logs_nothing_for_a_row(split, tmp_path, caplog):
    data = generator.generate("tbm_weibull", SMALL, out=tmp_path / "data")
    assert len(by_croissant(data, "events", split)["test"]) == len(data.table("events", "test"))
    assert "Could not match" not in caplog.text

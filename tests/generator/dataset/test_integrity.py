"""Verifying, regenerating and never overwriting a dataset."""

import hashlib
import json

import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import generator
from generator import WearbenchError
from generator.dataset import manifest as manifests
from tests.support.fleets import contents

PART = "train/events/part-00000.parquet"


def as_if_made_elsewhere(folder, factor):
    """Scale the costs and reseal the dataset, as another NumPy might have written it."""
    table = pq.read_table(folder / PART)
    column = table.schema.get_field_index("cost")
    costs = pa.array(table["cost"].to_numpy() * factor)
    pq.write_table(table.set_column(column, table.field(column), costs), folder / PART)
    data, manifest = (folder / PART).read_bytes(), manifests.read(folder)
    manifest["files"][PART] |= {"sha256": hashlib.sha256(data).hexdigest(), "bytes": len(data)}
    manifest["libraries"]["numpy"] = "0.1"
    manifests.write(folder, manifest)


def test_manifest_lists_every_table_file_with_its_hash_and_rows(stored):
    listed = json.loads((stored.path / "manifest.json").read_bytes())["files"]
    assert {name: (entry["sha256"], entry["rows"]) for name, entry in listed.items()} == {
        name: (hashlib.sha256(data).hexdigest(), pq.read_metadata(stored.path / name).num_rows)
        for name, data in contents(stored.path).items()
        if name.endswith(".parquet")
    }


@pytest.mark.parametrize(
    ("name", "change", "problem"),
    [
        (PART, lambda data: data[:-1], "is cut short"),
        (PART, lambda data: data[::-1], "has changed"),
        (PART, None, "is missing"),
        ("truth/parameters.json", lambda data: data.replace(b"5.5", b"6.5"), "has changed"),
        ("manifest.json", lambda data: data.replace(b'"1.0.0"', b'"1.0.1"'), "has changed"),
    ],
)
def test_verify_names_a_damaged_file(folder, name, change, problem):
    generator.verify(folder)
    if change:
        (folder / name).write_bytes(change((folder / name).read_bytes()))
    else:
        (folder / name).unlink()
    with pytest.raises(WearbenchError, match=f"{name}: {problem}"):
        generator.verify(folder)


def test_verify_names_an_extra_file(folder):
    (folder / "train/events/part-00001.parquet").write_bytes((folder / PART).read_bytes())
    with pytest.raises(WearbenchError, match=r"part-00001\.parquet: is extra"):
        generator.verify(folder)


def test_regenerate_gives_identical_bytes(stored, tmp_path):
    assert generator.regenerate(stored.path, tmp_path / "again").verdict == "identical"
    assert contents(tmp_path / "again") == contents(stored.path)


@pytest.mark.parametrize(("factor", "verdict"), [(1 + 1e-13, "equal within rounding"), (1.0001, "different")])
def test_regenerate_tells_rounding_from_a_difference(folder, tmp_path, factor, verdict):
    as_if_made_elsewhere(folder, factor)
    comparison = generator.regenerate(folder, tmp_path / "again")
    assert comparison.verdict == verdict
    assert comparison.details[-1].startswith("numpy: 0.1 then")


def test_another_dataset_is_replaced_only_on_request(stored, folder):
    with pytest.raises(WearbenchError, match=r"output\.overwrite=true"):
        generator.generate(stored.config, {"seed": 7}, out=folder)
    assert contents(folder) == contents(stored.path)
    assert (
        generator.generate(stored.config, {"seed": 7, "output.overwrite": True}, out=folder).config["seed"]
        == 7
    )


def test_a_folder_that_is_no_dataset_is_never_replaced(stored, tmp_path):
    (tmp_path / "notes.txt").write_bytes(b"mine")
    with pytest.raises(WearbenchError, match="not a dataset"):
        generator.generate(stored.config, {"output.overwrite": True}, out=tmp_path)
    assert contents(tmp_path) == {"notes.txt": b"mine"}

"""The reference collection."""

import hashlib
from pathlib import Path

import pandas as pd
import pytest

import benchmarks
import generator
from benchmarks.runs.remaining_life import remaining_life_scores

COMMITTED = Path(__file__).parents[2] / "datasets_card" / "reference"


def test_every_preset_has_its_card_and_hashes():
    for file in ("README.md", "SHA256SUMS"):
        assert {path.parent.name for path in COMMITTED.glob(f"*/{file}")} == set(generator.presets())


def test_a_rebuild_gives_the_committed_scores_and_the_hashes_of_its_own_files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (row,) = benchmarks.reference("cards", ["tbm_weibull"]).itertuples()
    for line in Path("cards/tbm_weibull/SHA256SUMS").read_text().splitlines():
        digest, name = line.split("  ")
        assert hashlib.sha256(Path(row.path, name).read_bytes()).hexdigest() == digest
    now, then = (pd.read_csv(folder / "tbm_weibull/scores.csv") for folder in (Path("cards"), COMMITTED))
    assert now["estimate"].tolist() == pytest.approx(
        then["estimate"].tolist(), rel=1e-3, abs=1e-5, nan_ok=True
    )


def test_the_brakes_sensors_tell_more_of_remaining_life_than_age_does():
    data = generator.simulate("cbm_brakes", {"splits.train.machines": 60, "splits.test.machines": 30})
    by_age, by_all = remaining_life_scores(data)["value"]
    assert by_all < 0.75 * by_age
    assert "driver" in data.table("truth/machines") and "driver" not in data.table("machines")

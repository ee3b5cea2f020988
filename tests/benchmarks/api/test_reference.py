"""The reference collection."""

import hashlib
from pathlib import Path

import pandas as pd
import pytest

import benchmarks
import generator
from tests.support.shared import ROOT

COMMITTED = ROOT / "datasets_card" / "reference"


def test_every_preset_has_its_card_and_hashes():
    for file in ("README.md", "SHA256SUMS", "summary.csv"):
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
    now, then = (pd.read_csv(folder / "tbm_weibull/summary.csv") for folder in (Path("cards"), COMMITTED))
    pd.testing.assert_frame_equal(now, then, rtol=1e-9)


@pytest.mark.parametrize(
    ("preset", "metric", "has_them"),
    [
        ("cbm_hidden_pace", "remaining_life.crps", True),
        ("cbm_run_to_failure", "remaining_life.crps", True),
        ("cbm_gamma", "remaining_life.crps", False),
        ("tbm_confounded", "pm_count.regret", True),
    ],
)
def test_a_fleet_that_was_made_for_a_task_gets_its_scores(preset, metric, has_them, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    sizes = {"splits.train.machines": 15, "splits.test.machines": 4, "model.dt": 1.0}
    monkeypatch.setattr("benchmarks.api.reference.generate", lambda name: generator.generate(name, sizes))
    benchmarks.reference("cards", [preset])
    scores = pd.read_csv(f"cards/{preset}/predictions.csv").query("metric == @metric")
    assert (len(scores) > 0) == has_them
    assert scores["sealed"].all() and scores["estimator"].is_unique and scores["floor"].notna().all()

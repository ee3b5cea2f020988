"""Fleets that say almost nothing still pass through generating, scoring and plotting."""

import pandas as pd
import pytest

import generator
from benchmarks.cli.main import main

ONE = {"splits.train.machines": 1, "splits.test.machines": 1}
FEW = {"splits.train.machines": 60, "splits.test.machines": 20}
NO_FAILURES = {"model.minor.baseline.scale": 1e9, "model.catastrophic.baseline.scale": 1e9}
FLEETS = {
    "one tbm machine": ("tbm_weibull", ONE, "catastrophic.effects|minor.subtypes"),
    "one cbm machine": ("cbm_gamma", ONE, "wear.effects.scale.environment_class"),
    "no tbm failures": ("tbm_weibull", FEW | NO_FAILURES, "minor|catastrophic"),
    "no cbm failures": ("cbm_gamma", FEW | {"model.failure.level": 1e6}, "failure.cost"),
    "an absent subtype": (
        "tbm_weibull",
        FEW | {"model.minor.subtypes.type_2.intercept": -50},
        "minor.subtypes.type_2",
    ),
}


@pytest.mark.parametrize("case", FLEETS)
def test_what_the_data_cannot_tell_is_left_empty(case, tmp_path):
    preset, changes, unknowable = FLEETS[case]
    data = generator.generate(preset, changes, out=tmp_path / "data")
    assert main([f"dataset={data.path}", f"output.dir={tmp_path / 'scores'}"]) == 0
    scores = pd.read_csv(tmp_path / "scores/scores.csv")
    estimates = scores.loc[scores["parameter"].str.match(unknowable, na=False), "estimate"]
    assert len(estimates) and estimates.isna().all()
    assert (tmp_path / "scores/report.html").exists()
    drawn = generator.plot(data, tmp_path / "plots")
    assert drawn and {path.stem for path in (tmp_path / "plots").glob("[!.]*")} == set(drawn)

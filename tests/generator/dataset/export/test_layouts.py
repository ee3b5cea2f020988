"""The layouts csv and rul, on fleets worked on paper."""

import numpy as np
import pandas as pd
import pytest

import generator
from generator import WearbenchError
from generator.engines.cbm import assemble
from tests.generator.dataset.export.reading import exported
from tests.support.fleets import COIN, SMALL, dynamic, fleet, ramp, tbm, weibull


def test_csv_holds_every_value_of_every_block(tmp_path, monkeypatch):
    monkeypatch.setattr(assemble, "_MOST_MACHINES", 7)
    data = generator.generate("cbm_combined", SMALL, out=tmp_path / "data")
    found = exported(data.path, tmp_path / "out", "csv")
    assert len(found) == 2 * len(data.tables)
    for table in data.tables:
        rows = data.table(table)
        name = f"truth/train/{table[6:]}" if "/" in table else f"train/{table}"
        pd.testing.assert_frame_equal(
            found[name].astype(rows.dtypes), rows.where(rows.notna(), np.nan), check_exact=True
        )


def test_csv_is_safe_in_a_spreadsheet_and_keeps_accents(tmp_path):
    minor = {"baseline": weibull(1, 0.2), "subtypes": {"=1+1": {}, '@é,"x': {}}}
    events = exported(fleet(tbm(minor=minor, covariates={"-SUM(A1)": COIN})), tmp_path, "csv")["train/events"]
    assert set(events["subtype"].dropna()) == {"'=1+1", "'@é,\"x"}
    assert events.columns[-1] == "'-SUM(A1)"
    assert (tmp_path / "train/events.csv").read_bytes().startswith(b"\xef\xbb\xbf")


def test_rul_counts_down_to_each_failure_and_marks_the_rest_censored(tmp_path):
    # Machine 1 is halved at 2 and 4 (3 -> 2), and fails at 6; machine 2 gets a perfect PM at 3 and 6.
    model = ramp(horizon=7.0, failure={"level": 4.0}, pm={"level": [None, 3.0], "interval": [2.0, 100.0]})
    model["covariates"] = {"clock": dynamic("t"), "life": {"kind": "fixed", "value": [5, 6]}}
    rows = exported(fleet(model, 2), tmp_path, "rul")["train/rul"]
    assert rows.drop(columns="ended_by").to_dict("list") == {
        "machine_id": [1] * 7 + [2] * 7,
        "life": [1, 1, 1, 1, 1, 1, 2, 1, 1, 1, 2, 2, 2, 3],
        "time": [1, 2, 3, 4, 5, 6, 7] * 2,
        "age": [1, 2, 3, 4, 5, 6, 1, 1, 2, 3, 1, 2, 3, 1],
        "repairs": [0, 0, 1, 1, 2, 2, 0] + [0] * 7,
        "observed": [1, 2, 2, 3, 3, 4, 1, 1, 2, 3, 1, 2, 3, 1],
        "covariate_life": [5] * 7 + [6] * 7,
        "clock": [0, 1, 2, 3, 4, 5, 6] * 2,
        "rul": [5, 4, 3, 2, 1, 0, 0, 2, 1, 0, 2, 1, 0, 0],
        "censored": [0] * 6 + [1] * 8,
    }
    assert rows["ended_by"].tolist() == ["failure"] * 6 + ["end"] + ["perfect_pm"] * 6 + ["end"]


@pytest.mark.parametrize("layout", ["csv", "rul", "costleap", "counting-process"])
def test_parquet_holds_the_rows_of_csv_also_without_events(layout, tmp_path, monkeypatch):
    monkeypatch.setattr(assemble, "_MOST_MACHINES", 1)
    data = fleet(
        ramp(horizon=[3.0, 10.0, 0.5], failure={"level": 6.0}, covariates={"clock": dynamic("t")}), 3
    )
    generator.export(data, tmp_path / "parquet", layout, format="parquet")
    for name, rows in exported(data, tmp_path / "csv", layout).items():
        found = pd.read_parquet(tmp_path / "parquet" / f"{name}.parquet")
        pd.testing.assert_frame_equal(found.where(found.notna(), np.nan), rows.astype(found.dtypes))


@pytest.mark.parametrize(
    ("model", "overrides", "layout", "message"),
    [
        (tbm(), {}, "rul", "is for cbm datasets"),
        (tbm(), {}, "counting_process", "Did you mean 'counting-process'"),
        (ramp(), {"output.readings": False}, "rul", "needs readings"),
        (ramp(covariates={"x": dynamic("t")}), {"output.every": 2}, "counting-process", "whole path of 'x'"),
    ],
)
def test_a_layout_that_does_not_fit_is_refused_and_leaves_nothing(
    model, overrides, layout, message, tmp_path
):
    with pytest.raises(WearbenchError, match=message):
        generator.export(fleet(model, 1, overrides), tmp_path / "new" / "out", layout)
    assert not list(tmp_path.iterdir())

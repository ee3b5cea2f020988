"""The layouts csv, rul and costleap, on fleets worked on paper."""

import numpy as np
import pandas as pd
import pytest

import generator
from generator import WearbenchError
from generator.engines.cbm import assemble
from tests.support.fleets import COIN, SMALL, dynamic, fleet, ramp, tbm, weibull


def exported(data, folder, layout):
    files = generator.export(data, folder, layout)
    found = {
        file[:-4]: pd.read_csv(
            folder / file, keep_default_na=False, na_values=[""], float_precision="round_trip"
        )
        for file in files["file"]
    }
    assert [len(rows) for rows in found.values()] == files["rows"].tolist()
    return found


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


def test_costleap_condition_based(tmp_path):
    # At 2 the level 2 is halved; at 3 the level 2 falls to 1.5, still at the PM level, so it is renewed.
    model = ramp(horizon=4.0, failure={"level": 3.0, "cost": 9}, pm={"level": [1.5, None], "cost": 5})
    model["repair"]["cost"] = {"fixed": 1, "variable": 0, "noise_sd": 0}
    found = exported(fleet(model, 2), tmp_path, "costleap")
    events, machines = (found[f"train/{name}"].fillna(-1) for name in ("events", "machines"))
    assert " ".join(events) == (
        "machine_id PM_level PM_interval time type trigger_reason level_before_latent level_before_observed "
        "level_after_latent level_after_observed repair_effectiveness cost"
    )
    assert events.to_numpy().tolist() == [
        [1, 1.5, -1, 2, "imperfect_repair", "level_threshold_observed", 2, 2, 1, 1, 0.5, 1],
        [1, 1.5, -1, 3, "imperfect_repair", "level_threshold_observed", 2, 2, 1.5, 1.5, 0.25, 1],
        [
            1,
            1.5,
            -1,
            3,
            "perfect_preventive_maintenance",
            "post_repair_still_above_threshold",
            1.5,
            1.5,
            0,
            0,
            -1,
            5,
        ],
        [2, -1, -1, 3, "catastrophic_failure_replacement", "N/A", 3, 3, 0, 0, -1, 9],
    ]
    assert " ".join(machines) == (
        "machine_id PM_level PM_interval strategy total_cost final_level_latent final_level_observed n_perfect_pm "
        "n_imperfect_pm n_cm total_events cost_perfect_pm cost_imperfect_pm cost_cm"
    )
    assert machines.to_numpy().tolist() == [
        [1, 1.5, -1, "level_only", 7, 1, 1, 1, 2, 0, 3, 5, 2, 0],
        [2, -1, -1, "run_to_failure", 9, 1, 1, 0, 0, 1, 1, 0, 0, 9],
    ]


def test_costleap_time_based(tmp_path):
    data = generator.simulate(
        "tbm_weibull", SMALL | {"model.dt": 0.1, "model.covariates.clock": dynamic("t")}
    )
    found, ours = exported(data, tmp_path, "costleap"), data.table("events")
    events, history = found["train/events"], found["train/history"]
    assert " ".join(events) == (
        "machine_id failure_time absolute_time risk_type failure_type censor_status failure_cost pm_cost "
        "fixed_cov_1 fixed_cov_2 fixed_cov_3 fixed_cov_4 dynamic_cov_1 dynamic_cov_2"
    )
    codes = events[["risk_type", "failure_type", "censor_status"]].itertuples(index=False)
    assert set(zip(ours["subtype"].fillna(ours["event"]), codes, strict=True)) == {
        *((f"type_{number}", (1, number, 1)) for number in (1, 2, 3)),
        *(("catastrophic", (2, -1, 1)), ("pm", (-2, -2, 1)), ("end", (0, 0, 0))),
    }
    assert (
        events["failure_time"].equals(ours["age"]) and events["fixed_cov_3"].tolist() == ours["x3"].tolist()
    )
    assert (events["failure_cost"] + events["pm_cost"]).equals(ours["cost"])
    assert ((events["pm_cost"] > 0) == (ours["event"] == "pm")).all()
    assert history["time_index"].tolist() == list(range(51)) * 30
    assert history["dynamic_cov_2_history"].equals(history["time_point"].clip(upper=4.9))
    assert 0 < history["dynamic_cov_1_history"].mean() < 1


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

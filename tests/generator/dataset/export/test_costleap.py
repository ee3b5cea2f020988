"""The layout costleap, on fleets worked on paper."""

import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import generator
from generator import WearbenchWarning
from generator.dataset.export import costleap, costleap_steps
from generator.dataset.export.blocks import pieces_of
from tests.generator.dataset.export.reading import exported
from tests.support.fleets import SMALL, dynamic, fleet, ramp, tbm, weibull

SECRETS = {"secret": {"kind": "fixed", "value": 77.0, "hidden": True}, "unseen": dynamic("77", hidden=True)}
SIZE = {"size": {"kind": "fixed", "value": [5.0, 6.0]}}


def test_condition_based(tmp_path):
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
        "n_imperfect_pm n_cm total_events cost_perfect_pm cost_imperfect_pm cost_cm obs_time"
    )
    assert machines.to_numpy().tolist() == [
        [1, 1.5, -1, "level_only", 7, 1, 1, 1, 2, 0, 3, 5, 2, 0, 4],
        [2, -1, -1, "run_to_failure", 9, 1, 1, 0, 0, 1, 1, 0, 0, 9, 4],
    ]
    assert list(found) == ["train/events", "train/machines", "train/paths"]
    first, second = (
        own.iloc[:, 1:3].to_numpy().tolist() for _, own in found["train/paths"].groupby("machine_id")
    )
    assert first == [[0, 0], [1, 1], [2, 2], [2, 1], [3, 2], [3, 1.5], [3, 0], [4, 1]]
    assert second == [[0, 0], [1, 1], [2, 2], [3, 3], [3, 0], [4, 1]]


def test_time_based(tmp_path):
    data = generator.simulate(
        "tbm_weibull", SMALL | {"model.dt": 0.1, "model.covariates.clock": dynamic("t")}
    )
    found, ours = exported(data, tmp_path, "costleap"), data.table("events")
    events, history = found["train/events"], found["train/history"]
    assert " ".join(events) == (
        "machine_id failure_time absolute_time risk_type failure_type censor_status failure_cost pm_cost "
        "fixed_cov_1 fixed_cov_2 fixed_cov_3 fixed_cov_4 dynamic_cov_1 dynamic_cov_2 "
        "abs_event_time event_type event_type_label event_cost dynamic_cov_1_at_failure dynamic_cov_2_at_failure"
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
    assert dict(zip(events["event_type"], events["event_type_label"], strict=True)) == {
        -2: "PM",
        -1: "Catastrophic",
        0: "Censored",
        1: "Minor_1",
        2: "Minor_2",
        3: "Minor_3 (combo 1&2)",
    }
    assert events["event_type"].equals(events["failure_type"]) and events["abs_event_time"].equals(
        ours["time"]
    )
    assert events["dynamic_cov_2_at_failure"].equals(ours["clock"])
    assert history["time_index"].tolist() == list(range(51)) * 30
    assert history["dynamic_cov_2_history"].equals(history["time_point"].clip(upper=4.9))
    assert 0 < history["dynamic_cov_1_history"].mean() < 1


@pytest.mark.parametrize("observed", [{}, {"clock": dynamic("t"), "twice": dynamic("2 * t")}])
def test_time_based_columns_without_subtypes(observed, tmp_path):
    # So steep an intensity fails within 0.01 of the age 1.5, and each repair renews the machine.
    minor = {"baseline": weibull(5000, 1.5), "restoration": 1.0, "cost": 7}
    pm = {"interval": 2.25, "restoration": 0.0, "cost": 3}
    model = tbm(horizon=2.5, dt=1.0, covariates=SECRETS | observed, minor=minor, pm=pm)
    events = exported(fleet(model, 1), tmp_path, "costleap")["train/events"]
    expected = [[1.5, 1, "Minor_1", 7, 1, 2], [2.25, -2, "PM", 3, 2, 4], [2.5, 0, "Censored", 0, 2, 4]]
    found = events.loc[:, "abs_event_time":].round(2).to_numpy().tolist()
    assert found == [row[: 4 + len(observed)] for row in expected]
    assert not (events == 77).any(axis=None)


def worn(overrides=None, **parts):
    """Machine 1 fails at 3. The covariate `heat` is 10 more than the level at the start of the step."""
    covariates = SECRETS | {"heat": dynamic("10 + level")} | SIZE
    model = ramp(horizon=[4.5, 2.0], initial_level=0.5, failure={"level": 3.0}, covariates=covariates)
    return fleet(model | parts, 2, overrides)


def test_histories_and_first_values_hold_the_observed_covariates(tmp_path, monkeypatch):
    monkeypatch.setattr(costleap_steps, "_ROWS", 4)
    found = exported(worn(), tmp_path, "costleap")
    assert found["train/covariate_history"].to_dict("list") == {
        "machine_id": [1, 1, 1, 1, 2, 2],
        "time": [0, 1, 2, 3, 0, 1],
        "heat": [10.5, 11.5, 12.5, 10, 10.5, 11.5],
        "size": [5, 5, 5, 5, 6, 6],
    }
    assert found["train/machines"].loc[:, "obs_time":].to_dict("list") == {
        "obs_time": [4.5, 2],
        "covariate_heat": [10.5, 10.5],
        "covariate_size": [5, 6],
    }


def test_thinned_paths_keep_their_events(tmp_path):
    with pytest.warns(WearbenchWarning, match="one step in 2"):
        found = exported(worn({"output.every": 2}), tmp_path, "costleap")
    assert found["train/paths"].iloc[:, :3].to_numpy().tolist() == [
        *([1, 0, 0.5], [1, 2, 2.5], [1, 3, 3.5], [1, 3, 0], [1, 4, 1]),
        *([2, 0, 0.5], [2, 2, 2.5]),
    ]
    assert found["train/covariate_history"]["heat"].tolist() == [10.5, 12.5, 10.5]


def test_what_was_not_stored_is_left_out_with_a_warning(tmp_path):
    with pytest.warns(WearbenchWarning, match="are left out") as said:
        found = exported(worn({"output.covariates": False, "output.levels": False}), tmp_path, "costleap")
    assert len(said) == 2 and list(found) == ["train/events", "train/machines"]
    assert list(found["train/machines"].filter(like="covariate_")) == ["covariate_size"]


def test_fixed_covariates_alone_have_a_history(tmp_path):
    found = exported(worn({"output.covariates": False}, covariates=SIZE), tmp_path, "costleap")
    assert found["train/covariate_history"]["size"].tolist() == [5, 5, 5, 5, 6, 6]


@settings(max_examples=8)
@given(st.sampled_from([0.1, 0.3, 1.0]), st.floats(0.05, 6), st.integers(1, 9))
def test_paths_and_histories_agree_with_the_stored_tables(dt, horizon, every):
    data = worn({"output.every": every}, dt=dt, horizon=[horizon, 5.0], noise={"sd": 0.3}, pm={"level": 2.0})
    found = dict(costleap.frames(pieces_of(data)[0]))
    stored = data.table("covariates")
    assert found["train/covariate_history"][list(stored)].to_numpy().tolist() == stored.to_numpy().tolist()
    events = (
        data.table("events", truth=True).query("event != 'end'").rename(columns={"level_before": "level"})
    )
    known = pd.concat([data.table("readings", truth=True), events]).drop_duplicates(["machine_id", "time"])
    known = known.sort_values(["machine_id", "time"])[["machine_id", "time", "level", "observed"]]
    path = found["train/paths"].query("times > 0")
    assert path.drop_duplicates(["machine_id", "times"]).to_numpy().tolist() == known.to_numpy().tolist()
    assert len(path) == len(known) + len(events)

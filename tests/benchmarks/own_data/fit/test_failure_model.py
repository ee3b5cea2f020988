"""`fit` finds out what repairs and PMs do, and whether machines differ."""

import re

import numpy as np
import pandas as pd
import pytest
import yaml

from benchmarks.cli.main import main
from benchmarks.own_data.fit.log.failure_model import fit_failures
from benchmarks.own_data.fit.result import Calibration
from tests.support.checks import assert_score
from tests.support.fleets import COIN, fleet, tbm, weibull
from tests.support.shared import CASES

REPLACED = ("--event", "failure=catastrophic")


def fit_file(name, out, *flags):
    assert main(["fit", str(CASES / name), "--out", str(out), "--name", "alike", *flags]) == 0
    return yaml.safe_load((out / "preset" / "alike.yaml").read_text("utf-8"))["model"]


@pytest.mark.parametrize(
    ("name", "flags", "expected"),
    [
        ("pm_renews.csv", (), (2.525, 100.7)),
        ("irregular_pm.csv", (), (3.13, 41.8)),
        ("irregular_pm.csv", REPLACED, (3.13, 41.8)),
    ],
)
def test_renewal_at_both_events_gives_the_fit_of_the_lives(name, flags, expected, tmp_path):
    model = fit_file(name, tmp_path, *flags)
    baseline = model["minor"]["baseline"]
    assert (baseline["shape"], baseline["scale"]) == pytest.approx(expected, rel=5e-4)
    assert (model["minor"]["restoration"], model["pm"]["restoration"]) == (1, 1)
    assert "catastrophic" not in model


@pytest.mark.parametrize(("flags", "risk"), [(REPLACED, "catastrophic"), ((), "minor")])
def test_lives_of_length_zero_are_left_out_and_said_so(flags, risk, tmp_path):
    baseline = fit_file("zero_gap.csv", tmp_path, *flags)[risk]["baseline"]
    assert (baseline["shape"], baseline["scale"]) == pytest.approx((2.403, 46.5), rel=5e-4)
    assert re.search(r"lines? 9, (line )?18", (tmp_path / "report.html").read_text("utf-8"))


def choose(events, names=()):
    model, result = {"pm": {}, "covariates": {}}, Calibration([])
    curves = fit_failures(events, list(names), "efron", model, result)
    return model, result, curves


def assert_found(result, name, truth):
    assert result.chosen == [name]
    assert name in [row["model"] for row in result.models]
    rows = pd.DataFrame(result.estimates).set_index(["estimator", "parameter"]).loc[name]
    for parameter, value in truth.items():
        assert_score(rows["estimate"][parameter] - value, rows["se"][parameter] ** 2, parameter)


def repaired(share, memory="last", sd=0.0, machines=150, shape=3.0, **pm):
    hidden = {"kind": "fixed", "value": {"dist": "normal", "mean": 0.0, "sd": sd}, "hidden": True}
    minor = {"baseline": weibull(shape, 1.0), "restoration": share, "effects": {"x": 0.5, "u": 1.0}}
    model = tbm(horizon=3.0, covariates={"x": COIN, "u": hidden}, minor=minor, pm={"memory": memory} | pm)
    return fleet(model, machines).table("events")


@pytest.mark.parametrize(
    ("share", "memory", "sd", "name"),
    [
        (0.0, "last", 0.0, "weibull"),
        (0.0, "last", 0.6, "weibull (frailty)"),
        (0.6, "last", 0.0, "weibull (partial repair, memory last)"),
        (0.3, "all", 0.6, "weibull (partial repair, memory all, frailty)"),
        (1.0, "last", 0.8, "weibull (renewal, frailty)"),
    ],
)
def test_the_generating_model_is_chosen(share, memory, sd, name):
    events = repaired(share, memory, sd)
    model, result, curves = choose(events, ["x"])
    truth = {"minor.baseline.shape": 3.0, "minor.baseline.scale": 1.0, "minor.effects.x": 0.5}
    truth |= {"minor.frailty.sd": sd} if sd else {}
    assert_found(result, name, truth | ({"minor.restoration": share} if 0 < share < 1 else {}))
    assert model["minor"].get("restoration", 0.0) == pytest.approx(share, abs=0.1)
    assert [item["hidden"] for item in model["covariates"].values()] == ([True] if sd else [])
    # At the maximum, the model expects as many failures as there are.
    assert curves[name][1][-1] == pytest.approx((events["event"] == "minor").sum() / 150, rel=1e-3)


def test_replacements_whose_age_a_pm_halves():
    events = repaired(1.0, "all", interval=0.5, restoration=0.5)
    events["event"] = events["event"].astype(str).replace("minor", "catastrophic")
    model, result, _ = choose(events, ["x"])
    assert_found(result, "weibull (renewing repair, memory all)", {"pm.restoration": 0.5})
    assert (model["minor"]["restoration"], model["pm"]["memory"]) == (1, "all")
    assert set(events["event"]) == {"minor", "pm", "end"}


@pytest.mark.parametrize(("share", "name"), [(0.0, "weibull"), (1.0, "weibull (renewal)")])
def test_what_happened_before_observation_began_is_not_needed(share, name):
    events = repaired(share).assign(watched=True)
    starts = events.drop_duplicates("machine_id").assign(time=1.2, event="none", watched=False)
    seen = pd.concat([starts, events[events["time"] > 1.2]]).sort_values("machine_id", kind="stable")
    result = choose(seen.reset_index(drop=True), ["x"])[1]
    assert_found(result, name, {"minor.baseline.shape": 3.0, "minor.baseline.scale": 1.0})


def test_a_constant_rate_on_coarse_dates_is_not_taken_for_renewal():
    """One failure in ten shares its day with the one before, and no other gap is under a day."""
    events = fleet(tbm(horizon=100.0, minor={"baseline": weibull(1.0, 1.0)}), 50).table("events")
    result = choose(events.assign(time=np.ceil(events["time"] * 5)))[1]
    assert result.chosen == ["weibull"]
    assert "cannot tell minimal repair from" in result.conclusions[0]


def test_a_few_failures_decide_nothing_about_repair():
    events = pd.DataFrame({"machine_id": 1, "seq": range(5), "time": [10, 20.1, 29.9, 40, 45.0]})
    result = choose(events.assign(event=["minor"] * 4 + ["end"]))[1]
    assert result.chosen == ["weibull"]
    assert "cannot tell what repairs do" in result.conclusions[0]

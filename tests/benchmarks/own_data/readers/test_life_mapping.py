"""Exports of life data, read by proposal and again with the written mapping. Covariates that must not be taken."""

import numpy as np
import pandas as pd
import pytest
from lifelines import WeibullFitter

import benchmarks
from benchmarks.cli.main import main
from generator.support.errors import WearbenchError
from tests.support.shared import CASES

pytestmark = pytest.mark.filterwarnings("ignore::generator.WearbenchWarning")


@pytest.fixture(autouse=True)
def _no_plot(monkeypatch):
    monkeypatch.setattr("benchmarks.own_data.fit.lives.fit.probability_plot", lambda *_: None)
    monkeypatch.setattr("benchmarks.own_data.fit.lives.fit.modes_plot", lambda *_: None)


def weibull(estimates):
    own = estimates.query("estimator == 'weibull'").set_index("parameter")["estimate"]
    return own["minor.baseline.shape"], own["minor.baseline.scale"]


def run(capsys, case, *flags):
    code = main(["fit", str(CASES / f"{case}.csv"), *map(str, flags)])
    return code, " ".join("".join(capsys.readouterr()).split())


@pytest.mark.parametrize(
    ("case", "flags", "right"),
    [
        ("blank_reason", ["--column", "event=removal_reason"], (1.483, 1077)),
        ("two_columns", [], (1.426, 9970)),
        ("blank_mileage", ["--column", "time=dis"], (2.44, 2200)),
        ("snapshot", ["--column", "time=smart_9_raw", "--covariates", "none"], (3.402, 34835)),
        ("age_twice", [], (1.707, 3302)),
        ("repair_cost", [], (1.544, 873)),
        ("vehicle_id", [], (2.052, 519)),
        ("fifty_sites", [], (2.034, 1031)),
    ],
)
def test_a_case_is_right_and_its_mapping_repeats_it_in_silence(capsys, tmp_path, case, flags, right):
    assert run(capsys, case, "--out", tmp_path / "a", *flags)[0] == 0
    code, printed = run(capsys, case, "--out", tmp_path / "b", "--mapping", tmp_path / "a/mapping.yaml")
    first, again = (pd.read_csv(tmp_path / name / "estimates.csv") for name in "ab")
    assert weibull(first) == pytest.approx(right, rel=2e-3)
    assert code == 0 and again.equals(first) and "warning" not in printed.lower()


@pytest.mark.parametrize(
    ("case", "said"),
    [
        ("blank_reason", "If a blank means still working, give --column event=removal_reason"),
        ("all_left_censored", "all lives are left-censored"),
        ("counts_per_inspection", "number at risk"),
        ("blank_mileage", "--column time=dis"),
        ("snapshot", "--column time=smart_9_raw"),
        ("age_twice", "--column time=months_in_service"),
        ("repair_cost", "'repair_cost' seems to follow from the failures"),
    ],
)
def test_doubt_names_the_column_and_the_option(capsys, tmp_path, case, said):
    printed = run(capsys, case, "--out", tmp_path / "a")[1]
    assert said in printed and "remove the row" not in printed


def test_the_reason_for_leaving_out_a_column_is_the_true_one():
    assert "too many categories: site." in " ".join(benchmarks.fit(CASES / "fifty_sites.csv").notes)


def test_counts_need_the_number_at_risk():
    file = CASES / "counts_per_inspection.csv"
    mapping = benchmarks.propose_mapping(file, kind="lives")
    mapping["lives"]["at_risk"] = 140
    result = benchmarks.fit(file, mapping=mapping)
    assert weibull(result.estimates) == pytest.approx((1.753, 1753), rel=1e-3) and not result.warnings
    mapping["lives"]["at_risk"] = 95
    with pytest.raises(WearbenchError, match="96 failures"):
        benchmarks.fit(file, mapping=mapping)


def lives(size=150, effect=0.0):
    rng = np.random.default_rng(0)
    x = rng.normal(size=size)
    life, stop = 100 * rng.weibull(2, size) * np.exp(-effect * x / 2), rng.uniform(20, 200, size)
    return pd.DataFrame({"hours": np.minimum(life, stop), "status": (life < stop) * 1}), x, rng


def reference(frame):
    fitter = WeibullFitter().fit(frame["hours"], frame["status"])
    return pytest.approx((fitter.rho_, fitter.lambda_), rel=1e-3)


def test_only_the_last_row_of_each_unit_counts():
    last = lives()[0]
    rows = pd.concat([last, last.assign(hours=last["hours"] / 2, status=0)]).reset_index(names="u")
    mapping = {
        "kind": "lives",
        "columns": {"u": "machine", "hours": "time", "status": "event"},
        "labels": {"0": "end", "1": "failure"},
        "lives": {"last_row": True},
    }
    assert weibull(benchmarks.fit(rows, mapping=mapping).estimates) == reference(last)
    with pytest.raises(WearbenchError, match="would hide the failure"):
        benchmarks.fit(rows.assign(status=rows["status"].to_numpy()[::-1]), mapping=mapping)
    with pytest.raises(WearbenchError, match="no meaning to '2'"):
        benchmarks.fit(rows.assign(status=2 * rows["status"]), mapping=mapping)
    with pytest.raises(WearbenchError, match="no column has the role event"):
        benchmarks.fit(rows, mapping=mapping | {"columns": mapping["columns"] | {"status": "ignore"}})


def test_a_number_that_only_failures_have_can_say_which_failed():
    frame, _, rng = lives()
    export = frame[["hours"]].assign(q=np.where(frame["status"], rng.integers(1, 900, len(frame)), np.nan))
    assert "--column event=q" in " ".join(benchmarks.fit(export).warnings)
    assert weibull(benchmarks.fit(export, columns={"event": "q"}).estimates) == reference(frame)


@pytest.mark.parametrize(
    "decoy",
    [
        lambda frame, rng: 5000 + rng.permutation(400)[: len(frame)],
        lambda frame, rng: rng.choice(rng.integers(10**11, 10**12, 300), len(frame)),
        lambda frame, rng: 40 * frame["hours"] * rng.lognormal(0, 0.4, len(frame)),
        lambda frame, rng: rng.uniform(0, 100, len(frame)) + 90 * frame["status"],
        lambda frame, rng: np.where(frame["status"], "scrap", "kept"),
    ],
    ids=["an id", "a serial number that repeats", "a second clock", "a cost", "a fate"],
)
def test_a_decoy_under_a_meaningless_header_is_not_taken(decoy):
    frame, _, rng = lives()
    assert benchmarks.propose_mapping(frame.assign(q=decoy(frame, rng)))["columns"]["q"] == "ignore"


@pytest.mark.parametrize("effect", [-3, 3])
def test_a_strong_cause_is_taken_and_the_fit_without_it_is_shown(effect):
    frame, x, _ = lives(effect=effect)
    result = benchmarks.fit(frame.assign(q=x + 5))
    shape = WeibullFitter().fit(frame["hours"], frame["status"]).rho_
    assert result.mapping["columns"]["q"] == "covariate"
    assert f"Without covariates: Weibull lives, with shape {shape:.3g}"[:-1] in " ".join(result.conclusions)


def test_flags_that_rule_out_one_outcome_are_not_taken():
    frame, x, rng = lives(600, effect=3)
    half = rng.random(len(frame)) < 0.5
    frame = frame.assign(hot=(x > 1) * 1, burnt=frame["status"] & half, pulled=frame["status"] | half)
    roles = benchmarks.propose_mapping(frame)["columns"]
    assert [roles[name] for name in ("hot", "burnt", "pulled")] == ["covariate", "ignore", "ignore"]


@pytest.mark.parametrize("number", ["size", "duration"])
def test_two_dates_are_offered_beside_a_lone_number_and_overrule_any(number):
    frame, _, rng = lives()
    frame["hours"] = np.ceil(frame["hours"])
    first = pd.Timestamp("2020-01-01") + pd.to_timedelta(rng.integers(0, 99, len(frame)), "D")
    export = frame[["status"]].assign(a=first, b=first + pd.to_timedelta(frame["hours"], "D"))
    export[number] = rng.uniform(1, 9, len(frame))
    warnings = " ".join(benchmarks.fit(export).warnings)
    assert ("--column installed=a --column removed=b" in warnings) == (number == "size")
    result = benchmarks.fit(export, columns={"installed": "a", "removed": "b"}, covariates=[])
    assert weibull(result.estimates) == reference(frame)

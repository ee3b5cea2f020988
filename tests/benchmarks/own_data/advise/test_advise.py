"""Advice from logs of known models, against closed forms and against the engine."""

import warnings
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import benchmarks
import generator
from benchmarks.cli.main import main
from benchmarks.own_data.advise import planner
from benchmarks.own_data.advise.prices import prices_of
from benchmarks.own_data.advise.result import counts_of
from benchmarks.own_data.advise.risks import fitted_risks
from benchmarks.own_data.fit.saved_log import FILE, SavedLog
from generator import WearbenchError, WearbenchWarning
from tests.support.shared import CASES
from tests.support.terminal import fitting

COLUMNS = ["machine_id", "time", "event", "cost"]
WEIBULL = {"form": "weibull", "shape": 2.5, "scale": 2.0}
COUNTS = np.arange(120)


@pytest.fixture(scope="module", autouse=True)
def less_work():
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(planner, "_DRAWS", 20)
        patch.setattr(planner, "_SLOW_DRAWS", 20)
        patch.setattr(planner, "RUNS", 64)
        for unused in ("check_log", "cumulative_failures"):
            patch.setattr(f"benchmarks.own_data.fit.log.fit.{unused}", lambda *_, **__: None)
        yield


def quietly(function, *arguments, **options):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", WearbenchWarning)
        return function(*arguments, **options)


def failures(count, shape=2.5, scale=2.0, restoration=0.9):
    """Expected in 5 units of time, with evenly spread PMs."""
    interval = 5 / (count + 1)
    left = (1 - restoration) * interval * np.arange(count + 1)
    return (((left + interval) / scale) ** shape - (left / scale) ** shape).sum()


def true_costs(factors, pm_cost=40):
    return pm_cost * COUNTS + 120 * np.outer(factors, [failures(count) for count in COUNTS])


def simulated(machines, seed=1, **model):
    splits = {"train": {"machines": machines}}
    return generator.simulate(
        {"seed": seed, "splits": splits, "model": {"engine": "tbm", "horizon": 5.0, **model}}
    )


def error_of(fleet):
    return (fleet["saving_high"] - fleet["saving_low"]) / 3.92


@pytest.fixture(scope="module")
def plant(tmp_path_factory):
    """The machines of a confounded log, the folder of its fit, the fit, and the advice."""
    data = generator.simulate("tbm_confounded", {"splits.train.machines": 250})
    log = data.table("events")[[*COLUMNS, "load", "care"]]
    log = log.assign(machine_id="=pump<" + log["machine_id"].astype(str))
    folder = tmp_path_factory.mktemp("fitted")
    fit = quietly(benchmarks.fit, log, out=folder)
    advice = quietly(benchmarks.advise, folder)
    machines = data.table("machines").assign(factor=lambda z: np.exp(0.8 * z["load"] - 0.5 * z["care"]))
    machines.index = "=pump<" + machines["machine_id"].astype(str)
    return machines.loc[advice.machines["machine"]], folder, fit, advice


def test_the_closed_form_has_the_published_values():
    assert true_costs([1.0])[0, [0, 1, 4, 5]] == pytest.approx(
        [1185.854, 515.003, 328.029, 341.201], abs=1e-3
    )


def test_the_curves_are_the_closed_form_at_the_estimates(plant):
    machines, _, fit, advice = plant
    minor, pm = fit.config["model"]["minor"], fit.config["model"]["pm"]
    factors = np.exp(machines[["load", "care"]] @ pd.Series(minor["effects"]))
    law = minor["baseline"]["shape"], minor["baseline"]["scale"], pm["restoration"]
    curves = advice.curves["cost"].to_numpy().reshape(len(machines), -1)[:, :21]
    expected = 40 * COUNTS[:21] + 120 * np.outer(factors, [failures(count, *law) for count in range(21)])
    assert curves == pytest.approx(expected, rel=1e-4)
    assert list(advice.machines["pm_count"]) == list(expected.argmin(axis=1))


def test_the_advice_is_nearly_the_true_best_and_saves_what_it_says(plant):
    machines, _, _, advice = plant
    costs, rows = true_costs(machines["factor"]), np.arange(len(machines))
    assert list(advice.machines["pm_count_now"]) == list(machines["n_pm"])
    advised = costs[rows, advice.machines["pm_count"].to_numpy(int)].sum()
    assert advised < 1.005 * costs.min(axis=1).sum()
    saving = costs[rows, machines["n_pm"]].sum() - advised
    assert abs(advice.fleet["saving"] - saving) < 3 * error_of(advice.fleet) < saving / 3
    assert 0 < advice.fleet["optimism"] < saving / 10


def test_a_toss_up_between_models_does_not_end_all_pm():
    """This log narrowly favours renewal, under which PM hardly pays. In truth no PM costs over four times as much."""
    schedule = "min(20, max(0, floor(4.8 * exp(0.32 * load - 0.2 * care) - 0.4)))"
    changes = {"seed": 1028, "splits.train.machines": 60, "model.pm.count": schedule}
    data = generator.simulate("tbm_confounded", changes)
    advice = quietly(benchmarks.advise, data.table("events")[[*COLUMNS, "load", "care"]])
    assert "(renewal)" in advice.notes[1]
    z = data.table("machines")
    costs = true_costs(np.exp(0.8 * z["load"] - 0.5 * z["care"]))
    advised = costs[np.arange(60), advice.machines["pm_count"].to_numpy(int)].sum()
    assert advised < costs[:, 0].sum() / 3


def assert_costs_as_promised(model, costs, copies):
    size = len(costs)
    totals = simulated(size * copies, seed=2, **model).table("machines")["total_cost"].to_numpy()
    fleets = totals.reshape(copies, size).sum(axis=1)
    assert abs(fleets.mean() - costs.sum()) < 4 * fleets.std(ddof=1) / np.sqrt(copies) < 0.05 * costs.sum()


def test_fleets_under_the_advised_plan_cost_what_was_promised(plant):
    _, _, fit, advice = plant
    model = fit.config["model"]
    pm = model["pm"] | {"interval": None, "count": advice.machines["pm_count"].tolist()}
    assert_costs_as_promised(model | {"pm": pm}, advice.machines["cost_advised"], 60)


def test_the_promise_holds_with_replacements_and_partial_repair(tmp_path):
    model = {
        "pm": {"interval": 2.0, "restoration": 0.9, "cost": 40.0, "clock": "since_replacement"},
        "minor": {"baseline": WEIBULL | {"scale": 1.0}, "restoration": 0.6, "cost": 120.0},
        "catastrophic": {"baseline": WEIBULL | {"scale": 5.0}, "cost": 500.0},
    }
    log = simulated(100, **model).table("events")[COLUMNS]
    fitted = quietly(benchmarks.fit, log, out=tmp_path).config["model"]
    advice = quietly(benchmarks.advise, tmp_path)
    assert "partial repair" in advice.notes[1]
    assert advice.machines["pm_count"].isna().all()  # replacements restart the clock
    assert (advice.machines["pm_interval_now"].round(6) == 2).all()
    pm = fitted["pm"] | {"interval": advice.machines["pm_interval"].iloc[0] * (1 + 1e-6)}
    assert_costs_as_promised(fitted | {"pm": pm}, advice.machines["cost_advised"], 100)


def test_a_pm_that_acts_on_the_whole_age_is_priced_so():
    """Kijima II: each PM leaves a share of all the age, so the age after the next is share · (age + interval)."""
    pm = {"count": [2, 5, 9], "restoration": 0.5, "memory": "all", "cost": 40.0}
    log = simulated(90, minor={"baseline": WEIBULL | {"scale": 0.7}, "cost": 120.0}, pm=pm).table("events")[
        COLUMNS
    ]
    advice = quietly(benchmarks.advise, log)
    assert "memory all" in advice.notes[1]
    costs = advice.curves.groupby("pm_count")["cost"].mean()
    for count in (2, 5, 9):
        interval = 5 / (count + 1)
        left = interval * (1 - 0.5 ** np.arange(count + 1))
        expected = (((left + interval) / 0.7) ** 2.5 - (left / 0.7) ** 2.5).sum()
        # 30 machines had this plan, so their count of failures alone has this relative error.
        assert costs[count] == pytest.approx(40 * count + 120 * expected, rel=4 / np.sqrt(30 * expected))


def test_a_machine_that_always_failed_first_has_an_unknown_interval():
    log = pd.read_csv(CASES / "age_replacement.csv")
    advice = quietly(benchmarks.advise, log)
    had_pm = (log["event"] == "pm").groupby(log["machine"]).any().to_numpy()
    assert advice.machines["schedule_now"].tolist() == np.where(had_pm, "regular", "unknown").tolist()
    intervals = advice.machines["pm_interval_now"]
    assert set(intervals[had_pm].round(2)) == {2, 2.5, 3.33} and intervals[~had_pm].isna().all()
    (warning,) = advice.warnings  # and none of planners who knew which machines are weak
    assert "(PM every 2 to 3.333)" in warning
    assert "unknown for 40 machines" in " ".join(advice.notes)


def test_on_the_calendar_only_a_short_record_hides_an_interval():
    pm, minor = {"interval": [1.0, 1.0, 2.0, None, 2.0], "cost": 40.0}, {"baseline": WEIBULL, "cost": 120.0}
    log = simulated(20, horizon=[5.0, 5.0, 5.0, 5.0, 1.5], pm=pm, minor=minor).table("events")[COLUMNS]
    schedules = quietly(benchmarks.advise, log).machines["schedule_now"]
    assert schedules.tolist() == ["regular", "regular", "regular", "none", "unknown"] * 4


def test_cheap_pm_gives_counts_above_20_and_a_warning(plant):
    machines, folder, _, _ = plant
    advice = quietly(benchmarks.advise, folder, pm_cost=1.0)
    counts, costs = advice.machines["pm_count"].to_numpy(int), true_costs(machines["factor"], 1.0)
    assert counts.max() > 40
    assert costs[np.arange(len(counts)), counts].sum() < 1.005 * costs.min(axis=1).sum()
    assert list(advice.machines["outside_log"]) == list(counts > machines["n_pm"].max())
    assert any("outside the schedules in the log" in text for text in advice.warnings)


def test_the_command_fits_the_terminal_and_keeps_names_as_text(plant, tmp_path, capsys):
    assert main(["advise", str(plant[1]), "--horizon", "6", "--out", str(tmp_path)]) == 0
    printed = capsys.readouterr()
    assert "passes the oldest age" in fitting(printed.err)
    assert (
        max(len(line) for line in (printed.out + printed.err).splitlines() if str(tmp_path) not in line) <= 80
    )
    assert pd.read_csv(tmp_path / "advice.csv")["machine"].str.startswith("'=pump<").all()
    assert pd.read_csv(tmp_path / "saving.csv")["horizon"].tolist() == [6]
    assert "=pump&lt;" in (tmp_path / "report.html").read_text(encoding="utf-8")


def test_a_machines_own_record_tells_its_frailty():
    frailty = {"kind": "fixed", "hidden": True, "value": {"dist": "normal", "mean": 0.0, "sd": 0.8}}
    minor = {"baseline": WEIBULL, "effects": {"u": 1.0}, "cost": 120.0}
    data = simulated(
        80, covariates={"u": frailty}, minor=minor, pm={"count": 1, "restoration": 0.9, "cost": 40.0}
    )
    advice = quietly(benchmarks.advise, data.table("events")[COLUMNS], pm_restoration=0.9)
    costs = true_costs(np.exp(data.table("truth/machines")["u"]))
    advised = costs[np.arange(80), advice.machines["pm_count"].to_numpy(int)].sum()
    assert advised < costs.sum(axis=0).min()  # which no plan that treats all alike can reach
    assert abs(advice.fleet["saving"] - (costs[:, 1].sum() - advised)) < 3 * error_of(advice.fleet)


def test_planners_who_knew_the_weak_machines_are_found_out_and_allowed_for(plant):
    data = generator.simulate(
        "tbm_confounded", {"splits.train.machines": 120, "model.minor.effects.whim": 0.7}
    )
    z, log = data.table("machines", truth=True), data.table("events")[[*COLUMNS, "load", "care"]]
    advice = quietly(benchmarks.advise, log)
    costs = true_costs(np.exp(0.8 * z["load"] - 0.5 * z["care"] + 0.7 * z["whim"]))
    now, advised = (
        costs[z.index, advice.machines[plan].astype(int)].sum() for plan in ("pm_count_now", "pm_count")
    )
    assert abs(now - advised - advice.fleet["saving"]) < 3 * error_of(advice.fleet) and advised < now
    assert "Planners seem to know" in " ".join(advice.warnings)
    assert "tells of its failures" not in " ".join(plant[3].warnings)


@pytest.mark.parametrize("is_regular", [True, False])
def test_only_a_regular_schedule_stands_in_for_hidden_risk(is_regular, tmp_path):
    weak = {"kind": "fixed", "value": [0.0, 2.0], "hidden": True}
    data = simulated(
        20,
        covariates={"weak": weak},
        pm={"count": "2 + weak", "restoration": 1.0},
        minor={"baseline": WEIBULL, "effects": {"weak": 1.0}},
    )
    quietly(benchmarks.fit, data.table("events")[COLUMNS], out=tmp_path)
    log = replace(SavedLog.read(tmp_path / FILE), regular=[is_regular] * 20)
    (risk,) = fitted_risks(log, None)
    assert risk.hidden_risk and risk.adjusted == is_regular


def test_without_ageing_no_pm_is_advised():
    minor = {"baseline": WEIBULL | {"shape": 1.0}, "cost": 120.0}
    log = simulated(40, minor=minor, pm={"interval": 1.0, "cost": 40.0}).table("events")[COLUMNS]
    advice = quietly(benchmarks.advise, log)
    assert (advice.machines["pm_count_now"] == 4).all()  # the PM at the horizon is not charged
    assert (advice.machines["pm_count"] == 0).all()
    assert abs(advice.fleet["saving"] - 40 * 4 * 40) < 3 * error_of(advice.fleet)
    assert any("rise with age" in text for text in advice.warnings)


@pytest.mark.parametrize("risk", ["minor", "catastrophic"])
def test_costs_and_restoration_are_never_invented(risk, tmp_path):
    log = tmp_path
    quietly(
        benchmarks.fit, simulated(25, **{risk: {"baseline": WEIBULL}}).table("events")[COLUMNS[:3]], out=log
    )
    with pytest.raises(WearbenchError, match="--pm-cost X --failure-cost X"):
        quietly(benchmarks.advise, log)
    with pytest.raises(WearbenchError, match="--pm-restoration"):
        quietly(benchmarks.advise, log, pm_cost=10, failure_cost=120)
    machines = quietly(benchmarks.advise, log, pm_cost=10, failure_cost=120, pm_restoration=1).machines
    assert (machines["schedule_now"] == "none").all()
    assert (machines["pm_count"] > 2).all()
    assert machines["outside_log"].all()


def test_a_group_that_never_failed_keeps_its_pm():
    minor, pm = {"baseline": WEIBULL}, {"count": 2, "restoration": 0.9}
    log = simulated(16, minor=minor, pm=pm).table("events")[COLUMNS[:3]]
    log = log.assign(make=np.where(log["machine_id"] > 12, "new", "old")).query(
        "make == 'old' or event != 'minor'"
    )
    advice = quietly(benchmarks.advise, log, pm_cost=1, failure_cost=100, pm_restoration=0.9)
    assert advice.machines["pm_count"].tolist()[12:] == [2] * 4
    assert (advice.machines["pm_count"][:12] > 2).all()
    assert any("4 machines never failed" in text for text in advice.warnings)


def test_other_files_are_sent_to_their_command(tmp_path):
    lives = pd.DataFrame({"time": [9.0, 5, 6, 8, 3], "status": ["failed", "censored"] * 2 + ["failed"]})
    with pytest.raises(WearbenchError, match=r"life data.*benchmarks thresholds"):
        benchmarks.advise(lives)
    with pytest.raises(WearbenchError, match="holds no fit"):
        benchmarks.advise(tmp_path)
    (tmp_path / "fitted_log.parquet").write_text("edited")
    with pytest.raises(WearbenchError, match="Run fit again"):
        benchmarks.advise(tmp_path)


@pytest.mark.parametrize("effect", [0, 30])
def test_a_cost_has_the_error_of_a_mean_and_may_follow_a_covariate(effect):
    size = np.tile([0.0, 1.0], 20)
    costs = 100 + effect * size + np.tile([-10, -10, 10, 10], 10)
    events = pd.DataFrame({"machine_id": np.arange(1, 41), "event": "pm", "cost": costs, "size": size})
    log = SavedLog(events, ["size"], list(map(str, range(40))), "", "", "", [], [])
    price = prices_of(log, {"pm": ("--pm-cost", None)})["pm"]
    assert price.mean == pytest.approx(100 + effect * size)
    assert np.linalg.norm(price.errors, axis=1) == pytest.approx(10 / np.sqrt(19 if effect else 39))


@settings(max_examples=30, derandomize=True, deadline=None)
@given(st.integers(0, 2000), st.floats(1e-3, 1e6))
def test_an_interval_that_divides_the_horizon_is_a_whole_count(count, horizon):
    logged = float(f"{horizon / (count + 1):.6g}")
    assert counts_of(np.array([logged]), horizon)[0] == count

"""Logs as they are exported, through the command line, and the check against them."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import optimize

import benchmarks
import generator
from benchmarks.cli.main import main
from benchmarks.own_data.fit.log.mcf import mean_cumulative
from generator.support.errors import WearbenchError, WearbenchWarning
from tests.support.checks import assert_score
from tests.support.fleets import COIN, fleet, tbm, weibull
from tests.support.shared import CASES
from tests.support.terminal import fitting

RENEWED = ("--event", "failure=catastrophic")


@pytest.fixture
def fit(tmp_path, capsys):
    """Runs `fit`, and gives what it printed, its estimates and its check."""

    def run(file, *flags):
        out = tmp_path / Path(file).stem
        assert main(["fit", str(CASES / file), "--out", str(out), "--name", "alike", *map(str, flags)]) == 0
        estimates = pd.read_csv(out / "estimates.csv", index_col=["estimator", "parameter"])["estimate"]
        check = pd.read_csv(out / "check.csv", index_col="measure")
        return fitting("".join(capsys.readouterr())), estimates, check

    return run


@pytest.mark.parametrize(("case", "flags", "pms"), [("pm_renews", (), 23), ("irregular_pm", RENEWED, 17)])
def test_the_look_alike_gets_the_real_number_of_pms(fit, tmp_path, case, flags, pms):
    said, _, check = fit(f"{case}.csv", *flags)
    machines = generator.simulate("alike", config_dir=tmp_path / case).table("machines")
    assert machines["n_pm"].mean() == pytest.approx(pms, abs=1)
    assert not check["differs"].any()
    assert "--kind lives" in said


def test_lives_of_length_zero_are_named(fit):
    said, estimates, _ = fit("zero_gap.csv", *RENEWED)
    assert "line 9, line 18" in said
    assert estimates["weibull"].tolist() == pytest.approx([2.403, 46.5], rel=3e-4)


def test_dates_without_a_start(fit):
    said = fit("first_day_tie.csv")[0]
    assert (
        "the first row is taken as the start of life, and no event of that date counts: line 2, line 3"
        in said
    )
    assert "7 failures and 0 PMs in 594 days" in said
    said = fit("first_day_tie.csv", "--log-start", "2023-01-01", "--log-end", "2024-01-01")[0]
    assert "10 failures and 0 PMs in 730 days" in said


def test_windows(fit):
    said, estimates, _ = fit("windows.csv")
    assert "4 failures and 0 PMs in 155 units of observed time" in said
    assert "No machine was observed at ages that add up to 15." in said
    times, starts, stops = np.array([[25, 82, 18, 95], [10, 70, 5, 60], [40, 100, 50, 110]], dtype=float)

    def loss(shape):
        return 4 * np.log((stops**shape - starts**shape).sum() / shape) - shape * np.log(times).sum()

    shape = optimize.minimize_scalar(loss, bounds=(0.1, 5)).x
    assert estimates["weibull", "minor.baseline.shape"] == pytest.approx(shape, rel=1e-4)


def test_a_covariate_called_age(fit):
    assert fit("age_covariate.csv")[1]["weibull", "minor.effects.age_z"] == pytest.approx(0.15, abs=0.005)


def test_costleap_s_codes_and_costs(fit):
    said, estimates, _ = fit("coded_events.csv")
    assert "23 failures and 18 PMs" in said
    assert estimates["cost"].to_dict() == {"minor.cost.mean": 400, "pm.cost.mean": 50}


def test_repeated_pm_rows_count_once(fit):
    said, estimates, _ = fit("dup_pm.csv")
    assert "16 PM(s) share their machine and time with another" in said
    pd.testing.assert_series_equal(estimates, fit("ref_log.csv")[1])


def test_the_mean_cumulative_function_follows_the_windows():
    rng = np.random.default_rng(0)
    edges = np.sort(rng.permuted(np.tile(np.arange(20.0), (15, 1)), axis=1)[:, :4]).reshape(-1, 2)
    starts, ends, owners = *edges.T, np.repeat(np.arange(15), 2)
    window = rng.integers(30, size=90)
    time = np.ceil(starts[window] + rng.random(90) * (ends - starts)[window])
    curve = mean_cumulative(owners[window], time, ends, starts, owners)
    counts = np.array([np.bincount(owners[window][time == t], minlength=15) for t in curve["time"]])
    watched = np.array([np.bincount(owners, (starts < t) & (t <= ends)) for t in curve["time"]])
    at_risk = watched.sum(axis=1, keepdims=True)
    jumps = counts.sum(axis=1, keepdims=True) / at_risk
    assert curve["mcf"].to_numpy() == pytest.approx(jumps.cumsum())
    scores = np.cumsum(watched * (counts - jumps) / at_risk, axis=0)
    assert curve["se"].to_numpy() == pytest.approx(np.linalg.norm(scores, axis=1))


@pytest.fixture(scope="module")
def data():
    minor = {"baseline": weibull(2.5, 2.5), "effects": {"x": 0.7}}
    return fleet(
        tbm(horizon=4.0, covariates={"x": COIN}, minor=minor, pm={"interval": 1.5, "restoration": 0.5}), 120
    )


def test_separate_files_and_exports_give_the_same_fit(data, fit, tmp_path):
    events = data.table("events")
    expected = benchmarks.fit(events[["machine_id", "time", "event", "x"]]).estimates
    expected = expected.set_index(["estimator", "parameter"])["estimate"]
    for name, kind in (("failures", "minor"), ("maint", "pm")):
        events[events["event"] == kind][["machine_id", "time"]].to_csv(tmp_path / f"{name}.csv", index=False)
    data.table("machines").to_csv(tmp_path / "machines.csv", index=False)
    assert (data.table("machines")["n_minor"] == 0).any()
    beside = ("--pm", tmp_path / "maint.csv", "--machines", tmp_path / "machines.csv")
    said, estimates, _ = fit(tmp_path / "failures.csv", *beside)
    assert estimates[expected.index].tolist() == pytest.approx(expected.tolist(), rel=1e-4, nan_ok=True)
    assert "n_minor" in said
    generator.export(data, tmp_path / "export", "costleap")
    estimates = fit(tmp_path / "export/train/events.csv")[1].rename(
        lambda name: name.replace("fixed_cov_1", "x")
    )
    assert estimates[expected.index].tolist() == pytest.approx(expected.tolist(), rel=1e-4, nan_ok=True)


def test_a_file_of_machines_is_not_replaced_by_the_results(tmp_path):
    (tmp_path / "models.csv").write_text("id,x\n1,0\n")
    with pytest.raises(WearbenchError, match="is an input of this run"):
        benchmarks.fit(CASES / "windows.csv", machines=tmp_path / "models.csv", out=tmp_path)


def test_observation_from_mid_life_is_told_from_new_machines():
    events = fleet(tbm(horizon=10.0, minor={"baseline": weibull(3.0, 4.0)}), 80).table("events")
    entry = pd.Series(np.random.default_rng(0).uniform(0, 8, 80), index=range(1, 81))
    starts = pd.DataFrame({"machine_id": entry.index, "time": entry, "event": "start"})
    events = events[["machine_id", "time", "event"]]
    old = pd.concat([starts, events[events["time"] > events["machine_id"].map(entry)]])
    new = pd.concat([starts, events.assign(time=events["time"] + events["machine_id"].map(entry))])
    for log in (old, new):
        result = benchmarks.fit(log)
        found = result.estimates.query("estimator == 'weibull'").set_index("parameter")
        for name, value in (("minor.baseline.shape", 3.0), ("minor.baseline.scale", 4.0)):
            assert_score(found["estimate"][name] - value, found["se"][name] ** 2, name)
        assert not result.check["differs"].any()


def test_the_check_sees_a_log_that_holds_only_machines_that_failed():
    events = fleet(tbm(horizon=10.0, minor={"baseline": weibull(1.0, 10.0)}), 400).table("events")
    with (
        pytest.warns(WearbenchWarning, match="too frequent"),
        pytest.warns(WearbenchWarning, match="does not reproduce the file.*--log-end or --machines"),
    ):
        benchmarks.fit(events.query("event == 'minor'")[["machine_id", "time", "event"]])


def test_pm_at_about_a_fixed_age_is_tuned_to_the_real_number():
    rng = np.random.default_rng(0)
    life, due = 10 * rng.weibull(3, 150), rng.uniform(7, 9, 150)
    log = pd.DataFrame(
        {"time": np.minimum(life, due).cumsum(), "event": np.where(life < due, "failure", "pm")}
    )
    result = benchmarks.fit(log)
    assert result.config["model"]["pm"]["clock"] == "since_failure"
    simulated = generator.simulate(result.config).table("machines")["n_pm"]
    assert simulated.mean() == pytest.approx((life >= due).sum(), rel=0.04)


def test_a_pm_that_was_due_at_the_end_and_not_done_is_not_simulated(fit, tmp_path):
    said, _, check = fit("regular_pm.csv")
    assert "warning" not in said and not check["differs"].any()
    assert (
        generator.simulate("alike", config_dir=tmp_path / "regular_pm").table("machines")["n_pm"] == 4
    ).all()


@pytest.mark.parametrize("clock", ["calendar", "since_replacement", "since_failure"])
@pytest.mark.parametrize("interval", [20 / 3, 20 / 6 + 1e-7], ids=["done", "skipped"])
def test_a_machine_that_never_fails_gets_the_pms_of_the_log(clock, interval, monkeypatch):
    monkeypatch.setattr("benchmarks.own_data.fit.log.fit.check_log", lambda *_, **__: None)
    risk = "catastrophic" if clock == "since_replacement" else "minor"
    model = {
        "engine": "tbm",
        "horizon": 20.0,
        "pm": {"interval": interval, "clock": clock},
        risk: {"baseline": weibull(1, 25)},
    }
    real = fleet(model, 30)
    fitted = benchmarks.fit(real.table("events")[["machine_id", "time", "event"]]).config["model"]
    assert fitted["pm"]["clock"] == clock
    sound = fleet(fitted | {risk: {"baseline": weibull(1, 1e9)}}, 30).table("machines")["n_pm"]
    assert set(sound) == set(real.table("machines").query(f"n_{risk} == 0")["n_pm"])


@pytest.mark.filterwarnings("error::generator.support.errors.WearbenchWarning")
def test_a_look_alikes_test_split_may_have_another_size(fit, tmp_path):
    fit("groups_without_failures.csv")
    horizons = (
        generator.simulate("alike", config_dir=tmp_path / "groups_without_failures")
        .table("machines")["horizon"]
        .tolist()
    )
    for size in (5, 300):
        data = generator.simulate(
            "alike", {"splits.test.machines": size}, config_dir=tmp_path / "groups_without_failures"
        )
        assert data.table("machines", "test")["horizon"].tolist() == horizons[:size]

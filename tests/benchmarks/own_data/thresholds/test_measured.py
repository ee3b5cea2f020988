"""`thresholds FILE`."""

import numpy as np
import pandas as pd
import pytest
from lifelines import KaplanMeierFitter

import benchmarks
from benchmarks.cli.main import main
from generator.support.errors import WearbenchError, WearbenchWarning
from tests.benchmarks.own_data.thresholds.exact import assert_rates, lattice_rates
from tests.generator.measured.samples import WORKED_PATHS, one_machine, worn_paths
from tests.support.checks import STANDARD_ERRORS, assert_score
from tests.support.shared import shared_file

QUICK = {"paths": 4000, "resamples": 0}
# Where wear speeds up with the level, a life that starts fast does stay fast.
LEADERS_STAY_AHEAD = pytest.mark.filterwarnings("ignore:some lives wear faster")


def command(file, out, flags):
    assert main(["thresholds", str(file), "--out", str(out), *flags.split()]) == 0
    return pd.read_csv(out / "thresholds.csv")


@pytest.mark.parametrize("restarted", [False, True])
def test_the_worked_example_is_replayed_exactly(tmp_path, capsys, restarted):
    one_machine([*WORKED_PATHS, *[[0]] * restarted]).to_csv(file := tmp_path / "worked.csv", index=False)
    table = command(file, tmp_path / "out", "--pm-cost 100 --failure-cost 1000 --replay --thresholds 5,8,10")
    assert list(table) == ["threshold", "cost_rate", "cost_rate_mcse", "failure_share", "mean_life"]
    assert table["mean_life"].tolist() == [5.5, 8.5, 9]
    assert table["failure_share"].tolist() == [0, 0.5, 1]
    printed = capsys.readouterr()
    assert "Best threshold: 5, at a cost rate of 18.18" in printed.out and "saves 83.6%" in printed.out
    assert "warning" not in printed.err
    assert {path.name for path in (tmp_path / "out").glob("[!.]*")} == {
        "thresholds.csv",
        "thresholds.png",
        "report.html",
        "mapping.yaml",
    }


def exact_curve(file, censored):
    """The cost rate at each hundredth, which is the resolution of the readings."""
    level = (100 * pd.read_csv(file)["Condition"]).round().astype(int).to_numpy()
    rises = np.diff(level) >= 0
    amounts, capped = np.diff(level)[rises], censored & (level[1:][rises] == 5400)
    survival = KaplanMeierFitter().fit(amounts - 0.5 * capped, ~capped).predict(np.arange(amounts.max()))
    return lattice_rates(-np.diff(survival, prepend=1, append=0), 5400, 100, 1600)


@pytest.mark.parametrize(("capped", "best", "rate"), [("censored", 37.5, 7.59), ("as_read", 39.5, 7.17)])
def test_the_course_data_give_the_renewal_equations_answer(tmp_path, capped, best, rate):
    """`best` and `rate` come from a separate simulation of as many paths, on a curve with a flat bottom."""
    file = shared_file("condition_readings.csv")
    table = command(file, tmp_path, f"--pm-cost 100 --failure-cost 1600 --capped {capped} --resamples 0")
    table["exact"] = exact_curve(file, capped == "censored")[
        (100 * table["threshold"]).round().astype(int) - 1
    ]
    optimum, chosen = table.loc[table["exact"].idxmin()], table.loc[table["cost_rate"].idxmin()]
    reference = table.set_index("threshold").loc[best]
    assert_score(reference["exact"] - rate, reference["cost_rate_mcse"] ** 2)
    for row in (chosen, reference):
        assert row["exact"] - optimum["exact"] < STANDARD_ERRORS * row["cost_rate_mcse"]
    assert_rates(table, table["exact"])


@pytest.mark.parametrize(
    ("switch", "cause"),
    [
        ("imperfect_maintenance", {"restart": (0, 10)}),
        ("uncertain_failure_level", {"failure": (12, 28)}),
        pytest.param("non_stationary", {"speeding": 0.1}, marks=LEADERS_STAY_AHEAD),
    ],
)
@pytest.mark.filterwarnings("ignore:the model does not reproduce.*something that is not simulated")
def test_a_sign_is_simulated_unless_it_is_switched_off(switch, cause):
    frame = one_machine(worn_paths(150, **cause))
    usual, on, off = (
        benchmarks.thresholds(frame, 100, 1000, thresholds=[17], **QUICK, **{switch: value})
        for value in (None, True, False)
    )
    (finding,) = [line for line in usual.findings if "signs found" in line]
    assert f"Simulated; --no-{switch.replace('_', '-')}" in finding
    assert any("signs found" in line and "Not simulated" in line for line in off.findings)
    pd.testing.assert_frame_equal(usual.table, on.table)
    error = np.hypot(on.table["cost_rate_mcse"][0], off.table["cost_rate_mcse"][0])
    assert on.cost_rate - off.cost_rate > STANDARD_ERRORS * error


def test_zones_can_be_asked_for_without_a_sign_and_thin_ones_are_reported():
    with pytest.warns(WearbenchWarning, match="thin zones"):
        result = benchmarks.thresholds(
            one_machine(worn_paths(10)), 1, 9, zones={"edges": [10, 19.5]}, **QUICK
        )
    assert "Increments are drawn from 3 zones, split at 10, 19.5." in result.findings


def test_the_interval_from_resampling_has_the_width_that_the_lives_imply():
    """Far below failure the rate is 1 / (mean steps to the threshold), so it is as uncertain as the mean step."""
    paths = worn_paths(20)
    result = benchmarks.thresholds(one_machine(paths), 1, 1.01, thresholds=[12], paths=2000, resamples=200)
    row, steps = result.table.iloc[0], np.concatenate([np.diff(path) for path in paths])
    assert row["cost_rate_low"] < row["cost_rate"] < row["cost_rate_high"]
    residuals = np.array([np.sum(np.diff(path) - steps.mean()) for path in paths])
    expected = 2 * 1.96 * row["cost_rate"] * np.linalg.norm(residuals) / steps.sum()
    relative_error = 0.96 / np.sqrt(200)  # of the distance between two such normal quantiles
    assert row["cost_rate_high"] - row["cost_rate_low"] == pytest.approx(
        expected, STANDARD_ERRORS * relative_error
    )


def test_a_resample_that_never_fails_does_not_end_the_run():
    frame = one_machine([[0, 1, 2, 3, 4, 5], *[[0, 1, 2, 3, 3, 3]] * 5])
    with pytest.warns(WearbenchWarning):
        result = benchmarks.thresholds(
            frame, 1, 9, failure_level=5, zones={"edges": [3]}, paths=20, resamples=40
        )
    assert "left out of the interval" in result.findings[-1]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"replay": True, "step": 2}, "leave out step"),
        ({"failure_level": -1}, "must lie above the level of a new machine"),
        ({"failure_level": 20, "uncertain_failure_level": True}, "not both"),
        ({"zones": 3, "non_stationary": False}, "switched off"),
        ({"thresholds": [np.nan]}, "finite numbers"),
        ({"zone": 3}, "Did you mean 'zones'"),
    ],
)
def test_options_that_cannot_work_are_refused(options, message):
    with pytest.raises(WearbenchError, match=message):
        benchmarks.thresholds(one_machine(worn_paths(10)), 1, 9, **options)


def test_a_grid_too_coarse_for_an_interval_does_not_pass_for_certainty():
    readings = one_machine(worn_paths(30))
    result = benchmarks.thresholds(readings, 1, 10, thresholds=[3, 14], paths=2000, resamples=20)
    assert "best threshold 14, to within the spacing of those tried" in " ".join(result.conclusions)

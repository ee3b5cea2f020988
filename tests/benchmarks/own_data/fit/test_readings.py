"""`fit` and `thresholds` on readings as they are measured and saved."""

import warnings

import numpy as np
import pandas as pd
import pytest

import benchmarks
import generator
from benchmarks.cli.main import main
from generator.support.errors import WearbenchWarning
from tests.generator.measured.samples import from_zero, one_machine, units, worn_paths
from tests.support.checks import STANDARD_ERRORS, assert_score
from tests.support.shared import CASES
from tests.support.terminal import fitting

QUICK = {"paths": 4000, "resamples": 0}
COSTS = "--pm-cost 1 --failure-cost 10 --paths 4000 --resamples 0"


@pytest.fixture
def run(tmp_path, capsys):
    """Runs a command, and returns its main table and all that it said."""

    def command(name, file, flags=""):
        out, words = tmp_path / name, f"{COSTS if name == 'thresholds' else ''} {flags}".split()
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            assert main([name, str(CASES / file), "--out", str(out), *words]) == 0
        table = pd.read_csv(out / ("thresholds.csv" if name == "thresholds" else "estimates.csv"))
        return table, " ".join([*map(fitting, capsys.readouterr()), *(str(item.message) for item in caught)])

    return command


def mean_rate(estimates):
    return estimates.query("parameter == 'wear.mean_rate'")["estimate"].iloc[0]


def check_of(result):
    return result.check.set_index("measure")


@pytest.mark.parametrize(
    ("file", "lives", "mean_life", "words"),
    [
        ("one_dip.csv", 4, 13, "line 19: 1 fall(s) of up to 1.64 are more than noise"),
        ("noisy_accelerating.csv", 20, 107.7, "Non-stationary wear: signs found"),
    ],
)
def test_dips_and_noise_end_no_life(run, file, lives, mean_life, words):
    table, said = run("thresholds", file, "--thresholds 1000")
    assert f"make {lives} lives: {lives} failures" in said and words in said
    assert table["cost_rate"][0] == pytest.approx(10 / mean_life, rel=0.05)
    assert "does not reproduce" not in said


@pytest.mark.parametrize(
    ("file", "flags"),
    [
        ("lone_reading.csv", ""),
        ("no_header.txt", ""),
        ("no_header.txt", "--column time=2"),
        ("no_header.txt", "--column machine=1 --column time=2 --column condition=3"),
    ],
)
def test_the_same_five_lives_give_the_same_thresholds(run, file, flags):
    expected, _ = run("thresholds", "five_lives.csv")
    table, said = run("thresholds", file, flags)
    pd.testing.assert_frame_equal(table, expected)
    assert table["cost_rate"].min() == pytest.approx(0.135, abs=0.003)
    assert ("guessed" in said) == (file == "no_header.txt" and "machine" not in flags)


@pytest.mark.parametrize(
    ("file", "rate", "words"),
    [
        ("wear_999.csv", 0.0275, "line 5: 1 reading(s) such as -999"),
        ("blank_readings.csv", (9.51 + 10.03 + 10.02 + 9.43 + 9.64) / 45, "3 empty reading(s) are skipped"),
        ("falling.csv", (18.5 + 18.7 + 18.6) / 27, "The condition falls by 2.067"),
        ("wide.csv", (12.52 + 10.08 + 10.82) / 27, "each of 'left', 'middle', 'right' is a machine"),
    ],
)
def test_the_wear_rate_is_the_total_wear_over_the_total_time(run, file, rate, words):
    estimates, said = run("fit", file)
    assert mean_rate(estimates) == pytest.approx(rate, rel=2e-3)
    assert words in said


def test_the_hour_that_repeats_in_autumn_is_named(tmp_path, capsys):
    assert main(["fit", str(CASES / "dst_naive.csv"), "--out", str(tmp_path)]) != 0
    said = capsys.readouterr().err
    assert "daylight saving time" in said and "maintenance" not in said


@pytest.mark.parametrize("asked", [None, [12, 15, 17]])
def test_a_falling_signal_mirrors_a_rising_one(asked):
    rising = one_machine(worn_paths(30))
    falling = rising.assign(condition=100 - rising["condition"])
    up = benchmarks.thresholds(
        rising, 1, 10, thresholds=asked, failure_level=20, zones={"edges": [8]}, **QUICK
    )
    mirrored = asked and [100 - value for value in asked]
    down = benchmarks.thresholds(
        falling, 1, 10, thresholds=mirrored, failure_level=80, zones={"edges": [92]}, **QUICK
    )
    assert down.best == pytest.approx(100 - up.best)
    assert down.table["threshold"].to_numpy() == pytest.approx(100 - up.table["threshold"][::-1])
    assert down.table["cost_rate"].to_numpy() == pytest.approx(up.table["cost_rate"][::-1])


def test_the_clearest_of_many_sensors_is_chosen_aloud(run, tmp_path):
    """Engines without a header: unit, cycle, a setting, a constant, and sensors. All fail at their last row."""
    rng, engines = np.random.default_rng(0), []
    for unit, cycles in enumerate(lengths := rng.integers(100, 200, 25)):
        time = np.arange(cycles + 1)
        wear = np.expm1(4 * time / cycles) / np.expm1(4)
        signals = [0 * wear, 0 * wear + 14.6, 640 + wear, 550 - wear, 47 + wear]
        noise = rng.normal(0, [0.01, 0, 0.4, 0.1, 0.3], (len(time), 5))
        engines.append(np.column_stack([0 * time + unit, time, np.transpose(signals) + noise]))
    np.savetxt(file := tmp_path / "engines.txt", np.vstack(engines), fmt="%.6g")
    table, said = run("thresholds", file, "--thresholds 0")
    assert "'6' shows wear most clearly" in said and "fall with wear" in said
    assert "25 lives: 25 failures" in said and "Non-stationary wear: signs found" in said
    assert abs(table["mean_life"][0] - lengths.mean()) < STANDARD_ERRORS * lengths.std() / 5
    assert "25 lives: 25 failures" in run("fit", file)[1]


@pytest.mark.parametrize("layout", ["named increments", "bare increments", "state", "times across"])
def test_other_layouts_give_the_same_rate(run, tmp_path, layout):
    steps, file = np.random.default_rng(0).gamma(2, 0.5, (5, 40)).round(3) + 0.001, tmp_path / "wear.csv"
    frame = {
        "named increments": pd.DataFrame({"increment": steps.ravel()}),
        "bare increments": pd.DataFrame(steps.T),
        "state": units(from_zero(steps)).rename(columns={"condition": "State"}).assign(site="north"),
        "times across": pd.DataFrame(from_zero(steps)).add_prefix("week ").assign(unit=list("abcde")),
    }[layout]
    frame.to_csv(file, index=False, header=layout != "bare increments")
    assert mean_rate(run("fit", file)[0]) == pytest.approx(steps.mean(), rel=1e-4)


def test_wiener_wear_has_its_closed_form_where_most_readings_do_not_move():
    steps = np.random.default_rng(0).gamma(0.05, 1, (10, 1000)).round(3)
    found = benchmarks.fit(units(from_zero(steps))).estimates.query("estimator == 'wiener'")
    assert found["estimate"][:2].tolist() == pytest.approx([steps.mean(), steps.std()])


def noisy(paths, sd, seed=1):
    frame = one_machine(paths).assign(time=lambda frame: frame.index)
    return frame.assign(condition=frame["condition"] + np.random.default_rng(seed).normal(0, sd, len(frame)))


def test_a_noisy_fit_has_one_name_and_finds_the_rate_and_the_noise():
    result = benchmarks.fit(noisy(worn_paths(), 1.5))
    assert result.chosen == result.models["model"].tolist() == result.estimates["estimator"].unique().tolist()
    found = result.estimates.set_index("parameter")
    for name, truth in {"wear.mean_rate": 1.0, "noise.sd": 1.5}.items():
        assert_score(found["estimate"][name] - truth, found["se"][name] ** 2)


@pytest.mark.parametrize(
    "command", [benchmarks.fit, lambda frame: benchmarks.thresholds(frame, 1, 10, **QUICK)]
)
class TestTheCheck:
    @pytest.mark.parametrize("policy", ["none", "level", "age"])
    def test_passes_the_files_own_policy(self, command, policy):
        paths = worn_paths(80)
        ends = [{"none": len(p), "level": np.argmax(p >= 18.5) + 1, "age": 20}[policy] for p in paths]
        paths = [path[:end] for path, end in zip(paths, ends, strict=True)]
        events = ["failure" if path[-1] >= 20 else "pm" for path in paths]
        check = check_of(command(one_machine(paths, events)))
        assert check["real"]["failures per machine"] == events.count("failure")
        assert check["real"]["mean life"] == pytest.approx(np.mean([len(path) - 1 for path in paths]))
        assert not check["differs"].any()

    def test_finds_two_kinds_of_machine(self, command):
        paths = [worn_paths(4 + 8 * (number % 2), seed=number) for number in range(12)]
        frames = [one_machine([*own, [0]]).assign(machine=number) for number, own in enumerate(paths)]
        fleet = pd.concat(frame.assign(time=100 * frame["time"] / frame["time"].max()) for frame in frames)
        fleet = pd.concat([fleet, fleet.groupby("machine").tail(1).assign(time=101, condition=1.0)])
        with pytest.warns(WearbenchWarning) as caught:
            assert check_of(command(fleet))["differs"]["spread of failures"]
        assert any("does not reproduce" in str(item.message) for item in caught)


def test_look_alikes_of_units_that_ran_to_failure_all_fail():
    config = benchmarks.fit(CASES / "five_lives.csv").config
    events = generator.simulate(config).table("events")
    assert events.query("event == 'failure'")["machine_id"].nunique() == events["machine_id"].nunique()

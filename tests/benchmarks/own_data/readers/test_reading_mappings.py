"""The mapping of condition readings: what is proposed, and what a user can correct."""

import numpy as np
import pandas as pd
import pytest
import yaml

import benchmarks
from benchmarks.cli.main import main
from generator.config.schema.files import FileOptions, LifeOptions
from generator.measured.empirical import lives_to_resample
from generator.readers.readings.read import ROLES
from generator.readers.table import read_table
from generator.support.errors import WearbenchError
from tests.generator.measured.samples import from_zero, units
from tests.support.shared import CASES

pytestmark = pytest.mark.filterwarnings("ignore::generator.WearbenchWarning")

COLUMNS = {"machine": "machine", "time": "time", "condition": "condition"}
STEPS = np.random.default_rng(0).gamma(4, 0.25, (6, 60))


def rate_of(estimates):
    return estimates.query("parameter == 'wear.mean_rate'").iloc[0]


def read(frame, columns=COLUMNS, **choices):
    return benchmarks.fit(frame, mapping={"kind": "readings", "columns": columns, "readings": choices})


@pytest.mark.parametrize(
    ("name", "flags", "words", "rate"),
    [
        ("readings_with_events", [], "'degra_level_observed' is the condition", None),
        ("noisy_unit", [], "6 lives", 1.80),
        ("odometer", [], "'groove_loss' is the condition", 0.094),
        ("test_ends", [], "9 lives: 0 failures", None),
    ],
)
def test_a_misread_file_is_right_and_the_same_with_its_mapping(name, flags, words, rate, tmp_path):
    file = CASES / f"{name}.csv"
    assert main(["fit", str(file), "--out", str(tmp_path), *flags]) == 0
    first = rate_of(pd.read_csv(tmp_path / "estimates.csv"))
    again = benchmarks.fit(file, mapping=tmp_path / "mapping.yaml")
    assert words in again.notes[0]
    assert rate_of(again.estimates)["estimate"] == pytest.approx(first["estimate"])
    assert not [warning for warning in again.warnings if name in warning]
    assert rate is None or first["ci_low"] < rate < first["ci_high"]


@pytest.mark.parametrize("layout", ["machine columns", "time columns", "increments"])
def test_a_wide_layout_is_the_same_with_its_mapping(layout, tmp_path):
    levels = from_zero(STEPS)
    frame = {
        "machine columns": pd.DataFrame(levels.T, columns=list("abcdef")).assign(time=np.arange(61)),
        "time columns": pd.DataFrame(levels).add_prefix("week "),
        "increments": pd.DataFrame(STEPS.T).add_prefix("pump "),
    }[layout]
    benchmarks.fit(frame, out=tmp_path)
    again = benchmarks.fit(frame, mapping=yaml.safe_load((tmp_path / "mapping.yaml").read_text()))
    assert rate_of(again.estimates)["estimate"] == pytest.approx(STEPS.mean(), rel=1e-4)


@pytest.mark.parametrize(
    ("choices", "counts"),
    [
        ({}, "18 lives: 12 failures, 0 PMs and 6 unfinished"),
        ({"falls": "pm"}, "18 lives: 0 failures, 12 PMs and 6 unfinished"),
        ({"falls": "pm", "last_reading": "failure"}, "18 lives: 6 failures, 12 PMs and 0 unfinished"),
        ({"falls": "noise"}, "6 lives: 0 failures, 0 PMs and 6 unfinished"),
        ({"last_reading": "failure", "failure_level": 99}, "18 lives: 0 failures, 12 PMs and 6 unfinished"),
    ],
)
def test_a_mapping_says_how_lives_ended(choices, counts):
    assert counts in read(units(from_zero(STEPS.reshape(18, 20)).reshape(6, -1)), **choices).notes[0]


def test_a_mapping_must_say_that_a_signal_falls():
    frame = units(100 - from_zero(STEPS))
    assert rate_of(read(frame, direction="falling").estimates)["estimate"] == pytest.approx(
        STEPS.mean(), rel=1e-4
    )
    with pytest.raises(WearbenchError, match="--direction falling"):
        read(frame)


def test_lives_that_may_be_split_on_noise_beside_real_repairs_give_a_warning():
    frame = pd.read_csv(CASES / "noisy_unit.csv")
    frame.loc[(frame["unit"] == 1) & (frame["time"] > 250), "level"] -= 450
    result = benchmarks.fit(frame)
    assert any("may be split on noise" in warning for warning in result.warnings)
    assert result.mapping["readings"]["falls"] == "failure"


def test_a_unit_whose_noise_is_a_fifth_of_its_range_is_not_cut_up():
    rng = np.random.default_rng(0)
    levels = from_zero(rng.gamma(2, 0.5, (6, 100))) + rng.normal(0, [[1.5]] * 5 + [[20]], (6, 101))
    assert "make 6 lives" in benchmarks.fit(units(levels), kind="readings").notes[0]


def test_an_unused_column_that_could_be_the_signal_is_named():
    frame = units(from_zero(STEPS)).assign(crack=from_zero(STEPS[::-1] ** 2).ravel())
    assert any("--column condition=crack" in warning for warning in benchmarks.fit(frame).warnings)
    chosen = benchmarks.fit(frame, columns={"condition": "condition"})
    assert not any("crack" in warning for warning in chosen.warnings)


def test_a_proposed_covariate_is_shown_beside_the_fit_without_it():
    frame = units(from_zero(STEPS)).assign(load=np.repeat([0.5, 1.5] * 3, 61))
    line = f"Without covariates: The condition rises by {STEPS.mean():.4g}"
    assert any(text.startswith(line) for text in benchmarks.fit(frame).conclusions)


@pytest.mark.parametrize(
    ("name", "signal", "failures"),
    [("noisy_unit", "level", 42), ("odometer", "km_total", 8), ("test_ends", "wear", 9)],
)
def test_the_file_of_a_config_is_read_as_stored_datasets_have_it(name, signal, failures):
    lives = lives_to_resample(
        read_table(CASES / f"{name}.csv", ROLES, FileOptions()), LifeOptions(), clean=True
    )
    assert (lives.readings.axes.values, lives.failed.sum()) == ([signal], failures)

"""Files that feed the engines: fleets, series and measured wear."""

import hashlib
import json
import shutil

import numpy as np
import pandas as pd
import pytest

import generator
from generator.support.errors import WearbenchError, WearbenchWarning
from tests.generator.measured.samples import one_machine, units
from tests.support.checks import assert_chances
from tests.support.fleets import COIN, assert_same_tables, config_of, contents, fleet, ramp, tbm, weibull

FLEET = "Machine;Load;Years;PM\n2;0,5;4;\n1;-1,5;6;2\n3;0;5;1\n"
SERIES = "machine,time,heat\n1,0,1\n1,2,\n1,3,2\n2,0,-1\n3,0,0\n3,1,0.5\n"
HEAT = {1: [1, 1, 1, 2], 2: [-1] * 4, 3: [0, 0.5, 0.5, 0.5]}
EFFECTS = {"load": 0.3, "heat": 0.5}
ENGINES = {
    "tbm": tbm(dt=1.0, minor={"baseline": weibull(2.0, 1.0), "effects": EFFECTS}),
    "cbm": ramp(wear={"process": "gamma", "shape": 2.0, "scale": 1.0, "effects": {"scale": EFFECTS}}),
}


@pytest.fixture
def folder(tmp_path):
    (path := tmp_path / "private_plant").mkdir()
    (path / "secret_fleet.csv").write_text(FLEET)
    (path / "secret_series.csv").write_text(SERIES)
    return path


def from_files(engine, folder):
    return ENGINES[engine] | {
        "fleet": {"file": folder / "secret_fleet.csv"},
        "horizon": {"column": "years"},
        "pm": {"interval": {"column": "pm"}},
        "covariates": {
            "load": {"kind": "fixed", "value": {"column": "load"}},
            "heat": {"kind": "series", "file": folder / "secret_series.csv"},
        },
    }


@pytest.mark.parametrize("engine", ENGINES)
def test_each_machine_gets_its_own_row_and_series(engine, folder):
    data = fleet(from_files(engine, folder), 3)
    expected = [[-1.5, 6, 2], [0.5, 4, np.nan], [0, 5, 1]]
    np.testing.assert_array_equal(data.table("machines")[["load", "horizon", "pm_interval"]], expected)
    for machine, rows in data.table("covariates").groupby("machine_id"):
        assert rows.set_index("time")["heat"].asof([0.0, 1.0, 2.0, 3.0]).tolist() == HEAT[machine]


@pytest.mark.parametrize("engine", ENGINES)
def test_files_act_like_the_same_values_in_the_config(engine, folder):
    (folder / "secret_series.csv").write_text("time,heat\n0,1\n2,-1\n")
    inline = ENGINES[engine] | {
        "horizon": [6.0, 4.0, 5.0],
        "pm": {"interval": [2.0, None, 1.0]},
        "covariates": {
            "load": {"kind": "fixed", "value": [-1.5, 0.5, 0.0]},
            "heat": {"kind": "series", "values": [1, 1, -1]},
        },
    }
    assert_same_tables(fleet(from_files(engine, folder), 3), fleet(inline, 3))


@pytest.mark.parametrize("engine", ENGINES)
def test_a_dataset_keeps_its_inputs_but_not_their_paths(engine, folder, tmp_path):
    generator.generate(config_of(from_files(engine, folder), 3), out=tmp_path / "data")
    shutil.rmtree(folder)
    files = contents(tmp_path / "data")
    copies = {content.decode() for name, content in files.items() if name.startswith("truth/inputs/")}
    assert copies == {FLEET, SERIES}
    for word in ("private_plant", "secret_", str(tmp_path)):
        assert not [name for name, content in files.items() if word.encode() in name.encode() + content]
    assert generator.regenerate(tmp_path / "data", tmp_path / "again").verdict == "identical"


@pytest.mark.parametrize("outside", ["{folder}/secret_fleet.csv", "../../private_plant/secret_fleet.csv"])
def test_a_stored_config_cannot_name_a_file_outside_the_dataset(outside, folder, tmp_path):
    path = generator.generate(config_of(from_files("tbm", folder), 3), out=tmp_path / "data").path
    config, manifest = path / "truth/config.yaml", path / "manifest.json"
    stored = f"inputs/{hashlib.sha256(FLEET.encode()).hexdigest()[:12]}.csv"
    before = config.read_bytes()
    config.write_bytes(after := before.replace(stored.encode(), outside.format(folder=folder).encode()))
    hashes = [hashlib.sha256(content).hexdigest() for content in (before, after)]
    assert hashes[0] in json.dumps(json.loads(manifest.read_text())["documents"])
    manifest.write_text(manifest.read_text().replace(*hashes))
    with pytest.raises(WearbenchError, match="not part of the dataset"):
        generator.regenerate(path, tmp_path / "again")


@pytest.mark.parametrize(
    ("file", "content", "message"),
    [
        ("fleet", FLEET.replace(";4;", ";-4;"), "line 2: 'Years' is -4, but must be above 0"),
        ("fleet", FLEET.replace("3;0;", "3;;"), "line 4: 'Load' has no value"),
        ("fleet", FLEET.replace("3;0;", "2;0;"), "line 4: machine 2 is already in line 2"),
        ("fleet", FLEET.replace("Load", "Lode"), "no column 'load'. Did you mean 'Lode'"),
        ("series", SERIES + "4,0,1\n", "line 8: machine '4' is not in the fleet file"),
        ("series", SERIES + "3,1,9\n", "line 8: gives 'heat' another value than line 7"),
        ("series", SERIES.replace("2,0,-1", "2,1,-1"), "no value at time 0 for machine '2'"),
    ],
)
def test_a_wrong_file_is_named(folder, file, content, message):
    (folder / f"secret_{file}.csv").write_text(content)
    with pytest.raises(WearbenchError, match=rf"secret_{file}\.csv.*{message}"):
        fleet(from_files("tbm", folder), 3)


def test_an_input_above_the_limit_is_refused(folder):
    with pytest.raises(WearbenchError, match=r"model\.fleet\.file: .*limits\.input_megabytes"):
        fleet(from_files("tbm", folder), 3, {"limits.input_megabytes": 1e-5})


def test_a_short_fleet_file_repeats_with_a_warning(folder):
    with pytest.warns(WearbenchWarning, match="has 3 machines.*they repeat"):
        assert fleet(from_files("tbm", folder), 5).table("machines")["horizon"].tolist() == [6, 4, 5, 6, 4]


def empirical(folder, frame, wear=None, **parts):
    frame.to_csv(folder / "readings.csv", index=False)
    return ramp(wear={"process": "empirical", "file": folder / "readings.csv", **(wear or {})}, **parts)


def steps_of(data):
    steps = data.table("readings", truth=True).merge(data.table("machines"), on="machine_id")
    return steps.assign(start=steps["level"] - steps["wear_increment"])


def test_empirical_wear_draws_the_measured_increments_times_the_effects(folder):
    readings = units([np.cumsum([0, *[1, 1, 1, 3] * 10])])
    model = empirical(folder, readings, {"effects": {"scale": {"x": np.log(2)}}}, covariates={"x": COIN})
    steps = steps_of(fleet(model, 300))
    unscaled = (steps["wear_increment"] / 2 ** steps["x"]).round(9)
    assert set(unscaled) == {1, 3} and set(steps["x"]) == {0, 1}
    assert_chances(unscaled == 3, 0.25)


def test_zones_follow_the_level_through_every_life(folder):
    readings = units([np.cumsum([0, *[1] * 30, *[2, 4] * 15])])
    model = empirical(folder, readings, {"zones": {"edges": [30]}}, horizon=100.0, failure={"level": 50.0})
    steps = steps_of(fleet(model, 50))
    low, high = (steps["wear_increment"][rows] for rows in (steps["start"] < 30, steps["start"] >= 30))
    assert set(low) == {1} and set(high) == {2, 4}
    assert_chances(high == 4, 0.5)


def test_measured_levels_are_drawn_once_per_life(folder, tmp_path):
    """A failure level drawn anew at each step would end nearly every life at the lower one."""
    spans = [(0, 10), (0, 20), (2, 10), (2, 20)] * 2  # each restart level follows each failure level
    readings = one_machine([*(np.arange(low, high + 1) for low, high in spans), [0]], ["failure"] * 8 + [""])
    levels = {"restart_level": {"dist": "measured"}, "failure": {"level": {"dist": "measured"}}}
    model = empirical(folder, readings, {"capped": "as_read"}, horizon=100.0, **levels)
    data = generator.generate(config_of(model, 300), out=tmp_path / "data")
    failures = data.table("events", truth=True).query("event == 'failure' and seq < 4")
    assert set(failures["level_before"]) == {10, 20} and set(failures["level_after"]) == {0, 2}
    assert_chances(failures["level_before"] == 20, 0.5)
    assert_chances(failures["level_after"] == 2, 0.5)
    shutil.rmtree(folder)
    assert generator.regenerate(data.path, tmp_path / "again").verdict == "identical"


def test_another_step_than_the_readings_keeps_the_rate_and_says_so(folder):
    readings = pd.DataFrame({"hours": 4 * np.arange(30), "wear": 2 * np.arange(30)})
    with pytest.warns(WearbenchWarning, match="rescaled"):
        assert steps_of(fleet(empirical(folder, readings)))["wear_increment"].tolist() == [0.5] * 10

"""Scaled lines, sweeps and Hydra's flags in the `line` command."""

import re
from pathlib import Path

import pandas as pd
import pytest
import yaml
from pytest import approx

import benchmarks
from benchmarks.cli.main import main
from benchmarks.line_studies.studies import Studies
from generator.support.errors import WearbenchError
from tests.generator.engines.line.lines import HOUR, alarmed, config_of, line, station, unit


def test_scaling_keeps_each_takt_and_each_machines_own_keys():
    keys = {"splits.train.model.stations.mill.machines": [{}, {"cycle_s": 50, "minor": None}]}
    scale = {"scale.machines": 2, "scale.conveyors": 0.25}
    before, after = (Studies("line_small", keys | more, None).model.stations["mill"] for more in ({}, scale))
    assert [(m.cycle_s, bool(m.minor)) for m in after.each] == [(140, True)] * 2 + [(100, False)] * 2
    assert after.takt_s == approx(before.takt_s)
    assert all(machine.units == before.units for machine in after.each)
    assert (after.conveyor.capacity, after.conveyor.travel_s) == (2, 7.5)


def test_scaled_lives_are_longer_whether_given_as_a_life_or_a_rate():
    config = config_of(line(10, a=station(1, by_life=unit(50), by_rate=unit(None, rate=0.01))))
    model = Studies(config, {"scale.lives": 3, "scale.machines": 2}, None).model
    assert [tool.life_seconds(1 / HOUR) for *_, tool in model.units()] == approx([150, 297] * 2)


def test_a_study_keeps_the_alarm_ranges_of_the_line_and_of_a_unit():
    # With false alarms alone, lives of 99 seconds end after 49 and 24.5. One and three of those fit the run.
    tools = {
        "shared": unit(99, repair=1),
        "own": unit(99, repair=1, pdm={"false_positive_range": [0.25, 0.25]}),
    }
    model = line(90, pdm={"false_positive_range": [0.5, 0.5]}, a=station(1000, **tools))
    study = benchmarks.line(
        config_of(model), {"studies": 2, "error_steps": 1, "pdm_share": 1, "steps": 1}
    ).study_2
    assert study["life_wasted_h"].iloc[-1] * 90 * HOUR == approx(50 + 3 * 74.5)


def test_a_range_is_checked_on_units_that_only_the_study_equips():
    with pytest.raises(WearbenchError, match=r"model.pdm.true_positive_range: above 2 .*rough_turn"):
        benchmarks.line("line_fitted", {"model.pdm.true_positive_range": [1, 3]})


def test_a_sweep_compares_its_points(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("benchmarks.line_studies.report.write", lambda *_: None)
    Path("cell.yaml").write_text(yaml.safe_dump(config_of(line(63, a=station(10, tool=alarmed(24))))))
    words = "line -cn cell studies=1 steps=1 prices.part=63 -m prices.install=2,4 output.dir=out"
    assert main(words.split()) == 0
    table = pd.read_csv("out/sweep.csv")[["folder", "prices.install", "parts_gain", "payback_years"]]
    assert table.to_numpy().ravel() == approx([0, 2, 0.25, 2, 1, 4, 0.25, 4])
    assert "prices.install=4: perfect PdM on 1 of 1 units" in capsys.readouterr().out
    assert "pays back in 4 years" in Path("out/report.html").read_text(encoding="utf-8")
    assert Path("out/1/journal.jsonl").exists()


def test_a_sweep_of_the_false_alarms_range_shows_what_that_changes(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("benchmarks.line_studies.report.write", lambda *_: None)
    Path("cell.yaml").write_text(yaml.safe_dump(config_of(line(90, a=station(10, tool=alarmed(60))))))
    words = "line -cn cell studies=2 error_steps=1 pdm_share=1 steps=1 output.dir=out -m"
    assert main([*words.split(), "model.pdm.false_positive_range=[0.5,0.5],[0.25,0.25]"]) == 0
    page = Path("out/report.html").read_text(encoding="utf-8")
    late, early = re.findall("end in a false alarm.*?spares a year", page)
    assert late != early and "do not change its figures" in page


def test_the_printed_config_gives_the_same_study(tmp_path, capsys):
    assert main(["line", "+preset=line_small", "--cfg", "scale.machines=2", "steps=4"]) == 0
    (printed := tmp_path / "printed.yaml").write_text(capsys.readouterr().out)
    first, second = Studies("line_small", ["scale.machines=2", "steps=4"], None), Studies(printed, {}, None)
    assert (second.fingerprint, second.settings, second.units) == (first.fingerprint, first.settings, 4)


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("+preset=line_small -m hydra/launcher=joblib", "no launcher"),
        ("+preset=line_small -m steps=1,0", "steps: "),
        ("+preset=line_small scale.machines=1.5", "scale.machines: "),
        ("steps=2", "+preset=line_fitted"),
    ],
)
def test_a_wrong_command_is_refused(words, message, capsys):
    assert main(["line", *words.split()]) == 2
    assert message in capsys.readouterr().err

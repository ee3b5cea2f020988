"""Result folders under faults, and scores of someone else's dataset."""

import os
import shutil
from unittest.mock import ANY

import pandas as pd
import pytest

import benchmarks
import generator
from benchmarks.cli.main import main
from benchmarks.harness.journal import JOURNAL, resumable
from generator import WearbenchError
from generator.config.run import Execution
from generator.folder import RECORD, ResultFolder
from generator.spreadsheet import csv_text
from tests.support.faults import before_each_change, files_up_to, hidden, resealed
from tests.support.fleets import COIN, config_of, contents, tbm, weibull

NAME = r"=[red]<b>$\x{$"


@pytest.fixture
def data(tmp_path):
    minor = {"baseline": weibull(2.0, 2.0), "effects": {NAME: 0.5}}
    config = config_of(tbm(covariates={NAME: COIN}, minor=minor), 20)
    return generator.generate(config, out=tmp_path / "data").path


def study(out, work=str, overwrite=False):
    return resumable(
        work,
        {str(number): number for number in range(40)},
        fingerprint="f00d",
        folder=ResultFolder(out, "study"),
        overwrite=overwrite,
        execution=Execution(workers=1),
        prefer="threads",
        label="",
        progress=False,
    )


def test_a_result_killed_at_any_step_is_old_or_new_and_the_next_run_clears_up(tmp_path):
    live, states = ResultFolder(tmp_path / "live", "evaluate"), []
    live.write("scores.csv", "old")
    with before_each_change(lambda: states.append(shutil.copytree(live.path, tmp_path / str(len(states))))):
        live.write("scores.csv", "new")
    assert {(state / "scores.csv").read_text() for state in states} == {"old", "new"}
    assert any(hidden(state) != [RECORD] for state in states)
    for state in states:
        ResultFolder(state, "evaluate").write("scores.csv", "next")
        assert set(os.listdir(state)) == {"scores.csv", RECORD}


def test_a_full_disk_spares_earlier_results(data, tmp_path, capsys):
    ResultFolder(out := tmp_path / "out", "evaluate").write("scores.csv", "earlier")
    with files_up_to(100):
        status = main([f"dataset={data}", "estimators=cox", f"output.dir={out}"])
    assert status == 2 and f"error: {out}: File too large" in capsys.readouterr().err
    assert contents(out) == {"scores.csv": b"earlier", RECORD: ANY} and hidden(out) == [RECORD]


@pytest.mark.parametrize("room", [3, 200])
def test_a_study_resumes_after_a_full_disk(room, tmp_path):
    with pytest.raises(OSError) as caught, files_up_to(room):
        study(tmp_path)
    assert caught.value.filename == str(tmp_path) and not hidden(tmp_path)
    results = study(tmp_path, float)
    assert [int(value) for value in results.values()] == list(range(40))
    assert {type(value) for value in results.values()} == ({float} if room == 3 else {str, float})


def test_a_second_study_is_refused_while_the_first_runs(tmp_path):
    def rival(number):
        with pytest.raises(WearbenchError, match="another run is writing"):
            study(tmp_path, overwrite=True)
        return number

    assert study(tmp_path, rival) == study(tmp_path)


@pytest.mark.parametrize("mine", [b'{"day": 1}\n', b"dear diary"])
def test_overwrite_spares_a_journal_that_is_not_ours(mine, tmp_path):
    (tmp_path / JOURNAL).write_bytes(mine)
    with pytest.raises(WearbenchError, match="left alone"):
        study(tmp_path, overwrite=True)
    assert contents(tmp_path) == {JOURNAL: mine}


def test_results_may_go_beside_the_dataset_from_inside_it(data, monkeypatch):
    monkeypatch.chdir(data)
    with pytest.raises(WearbenchError, match="lies in the dataset"):
        ResultFolder("results", "study")
    ResultFolder("../results", "study").write("scores.csv", "beside")
    assert contents(data.parent / "results") == {"scores.csv": b"beside", RECORD: ANY}


def test_a_newer_format_is_not_scored(data, tmp_path, capsys):
    (data / "manifest.json").write_text('{"format_version": 2}')
    for words in ([f"dataset={data}"], ["score", str(data), str(tmp_path / "estimates.csv")]):
        assert main(words) == 2 and "Upgrade wearbench" in capsys.readouterr().err


def test_a_truth_of_the_wrong_type_is_not_scored(data):
    with resealed(data):
        (data / "truth/parameters.json").write_text('{"minor.baseline.shape": "2"}')
    with pytest.raises(WearbenchError, match=r"minor\.baseline\.shape must be a finite number"):
        benchmarks.evaluate(data)


def test_names_stay_text_on_the_page_and_the_terminal(data, tmp_path, capsys, monkeypatch):
    with resealed(data) as manifest:
        manifest |= {"name": "../<b>", "version": "{{ 7 * 7 }}", "description": "<script>"}
    monkeypatch.chdir(tmp_path)
    assert main([f"dataset={data}", "estimators=cox"]) == 0
    page = (tmp_path / "results/data/report.html").read_text(encoding="utf-8")
    assert "<b>" not in page and "<script>" not in page and "../&lt;b&gt; {{ 7 * 7 }}" in page
    assert f"minor.effects.{NAME}" in capsys.readouterr().out


@pytest.mark.parametrize("dtype", [object, "string", "category"])
def test_text_of_any_dtype_is_no_formula_in_a_csv_file(dtype):
    frame = pd.DataFrame({"@name": pd.Series(["=1+1", None], dtype=dtype), "value": [-1.5, 2]})
    assert csv_text(frame) == "'@name,value\n'=1+1,-1.5\n,2.0\n"

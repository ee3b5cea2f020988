"""Result folders under faults, and scores of someone else's dataset."""

import errno
import itertools
import shutil
import warnings
from contextlib import suppress
from pathlib import Path
from unittest.mock import ANY, Mock

import pandas as pd
import pytest

import benchmarks
import generator
from benchmarks.cli.main import main
from benchmarks.harness.journal import JOURNAL, resumable
from benchmarks.own_data.advise.advise import logs_from
from benchmarks.own_data.fit.saved_log import SavedLog
from generator import WearbenchError
from generator.config.schema.run import Execution
from generator.results.folder import LEDGER, ResultFolder, complete
from generator.results.kinds import KINDS
from generator.support.text import csv_text
from tests.support.faults import before_each_change, files_up_to, hidden, resealed
from tests.support.fleets import COIN, config_of, contents, tbm, weibull

NAME = r"=[red]<b>$\x{$"


@pytest.fixture
def data(tmp_path):
    minor = {"baseline": weibull(2.0, 2.0), "effects": {NAME: 0.5}}
    config = config_of(tbm(covariates={NAME: COIN}, minor=minor), 20)
    return generator.generate(config, out=tmp_path / "data").path


def study(out, work=str, overwrite=False):
    with ResultFolder(out, "study") as folder:
        return resumable(
            work,
            {str(number): number for number in range(40)},
            fingerprint="f00d",
            folder=folder,
            overwrite=overwrite,
            execution=Execution(workers=1),
            prefer="threads",
            label="",
            progress=False,
        )


def write(out, kind, files):
    with ResultFolder(out, kind) as folder:
        for name, content in files.items():
            folder.write(name, content)


OLD = dict.fromkeys(["models.csv", "mcf.csv", "fitted_log.parquet", "preset/a.yaml", "report.html"], b"old")
NEW = dict.fromkeys(["models.csv", "check.csv", "fitted_log.parquet", "preset/a.yaml", "report.html"], b"new")
MINE = {"notes.txt": b"mine", "preset/b.yaml": b"mine"}
BEFORE, AFTER = OLD | MINE, NEW | MINE | {"preset/a.yaml.1.bak": b"old"}
backups = pytest.mark.filterwarnings("ignore:.*is kept as")


def visible(folder):
    return {name: data for name, data in contents(folder).items() if not name.startswith(".")}


def old_fit(out):
    write(out, "fit", OLD)
    for name, content in MINE.items():
        (out / name).write_bytes(content)
    return out


def killed_at_each_step(live, action):
    states = []
    with before_each_change(lambda: states.append(shutil.copytree(live, f"{live}-{len(states)}"))):
        action(live)
    return [Path(state) for state in states]


@backups
def test_a_kill_at_any_step_never_mixes_two_runs_and_the_next_command_finds_one_whole(tmp_path):
    states = killed_at_each_step(old_fit(tmp_path / "live"), lambda out: write(out, "fit", NEW))
    halfway = next(state for state in states if not (state / "models.csv").exists())
    states += killed_at_each_step(shutil.copytree(halfway, tmp_path / "again"), complete)
    outcomes = []
    for state in states:
        found = visible(state)
        assert len({found[name] for name in OLD | NEW if name in found}) <= 1
        assert "report.html" not in found or found in (BEFORE, AFTER)
        complete(state)
        outcomes.append([BEFORE, AFTER].index(visible(state)))
        write(state, "fit", NEW)
        assert visible(state) == AFTER and hidden(state) == [LEDGER]
    assert set(outcomes) == {0, 1}


@backups
def test_what_a_user_writes_after_a_kill_is_kept(tmp_path):
    for state in killed_at_each_step(old_fit(tmp_path / "live"), lambda out: write(out, "fit", NEW)):
        (state / "models.csv").write_bytes(b"edited")
        write(state, "fit", NEW)
        assert (state / "models.csv.1.bak").read_bytes() == b"edited"


@backups
@pytest.mark.parametrize("error", [KeyboardInterrupt(), OSError(errno.ENOSPC, "No space left")])
def test_an_error_at_any_step_leaves_all_old_or_all_new(error, tmp_path):
    outcomes = []
    for step in itertools.count():
        out, steps = old_fit(tmp_path / str(step)), itertools.count()

        def fail(step=step, steps=steps):
            if next(steps) == step:
                raise error

        with suppress(type(error)), before_each_change(fail):
            write(out, "fit", NEW)
        outcomes.append([BEFORE, AFTER].index(visible(out)))
        write(out, "fit", NEW)  # so the lock is free, though `error` still holds the run's frames
        assert visible(out) == AFTER and hidden(out) == [LEDGER]
        if next(steps) <= step:
            break
    assert set(outcomes) == {0, 1}


def test_a_fit_that_is_stopped_while_it_draws_leaves_the_earlier_fit(data, tmp_path, monkeypatch):
    log, out = generator.load(data).table("events")[["machine_id", "time", "event"]], tmp_path / "out"
    with warnings.catch_warnings(action="ignore"):
        benchmarks.fit(log, out=out)
        before = contents(out)
        monkeypatch.setattr("benchmarks.own_data.fit.fit.png", Mock(side_effect=KeyboardInterrupt))
        with pytest.raises(KeyboardInterrupt):
            benchmarks.fit(log.assign(time=2 * log["time"]), out=out)
    assert contents(out) == before


def test_advise_reads_the_fit_that_was_killed_while_its_files_moved(tmp_path):
    def fit(out, source):
        log = SavedLog(pd.DataFrame({"time": [1.0]}), [], ["a"], source, "", "", [None], [True])
        write(out, "fit", {"models.csv": source, "fitted_log.parquet": log.as_bytes()})

    fit(tmp_path / "live", "old")
    for state in killed_at_each_step(tmp_path / "live", lambda out: fit(out, "new")):
        assert logs_from(state)[0].source == (state / "models.csv").read_text()


@pytest.mark.parametrize("kind", KINDS)
def test_a_second_run_is_refused_from_the_start_of_the_first(kind, tmp_path):
    name = KINDS[kind].files[0]
    with ResultFolder(out := tmp_path / "out", kind) as first:
        for _ in range(2):
            with pytest.raises(WearbenchError, match="another run is writing"):
                write(out, kind, {name: "second"})
        first.write(name, "first")
    assert contents(out) == {name: b"first", LEDGER: ANY}


def test_a_full_disk_spares_earlier_results(data, tmp_path, capsys):
    write(out := tmp_path / "out", "evaluate", {"scores.csv": "earlier"})
    with files_up_to(100):
        status = main([f"dataset={data}", "estimators=cox", f"output.dir={out}"])
    assert status == 2 and f"error: {out}: File too large" in capsys.readouterr().err
    assert contents(out) == {"scores.csv": b"earlier", LEDGER: ANY} and hidden(out) == [LEDGER]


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
        write("results", "study", {})
    write("../results", "study", {"scores.csv": "beside"})
    assert contents(data.parent / "results") == {"scores.csv": b"beside", LEDGER: ANY}


def test_a_newer_format_is_not_scored(data, tmp_path, capsys):
    (data / "manifest.json").write_text('{"format_version": 3}')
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

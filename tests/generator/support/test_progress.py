"""Stages and bars show on a terminal, and nowhere else."""

import sys

import pytest

import benchmarks
import generator
from generator.cli.main import main
from generator.support.progress import stage, stages, tracker


@pytest.fixture
def terminal(capsys, monkeypatch):
    def turn_on():
        monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
        monkeypatch.setenv("TERM", "xterm")

    return turn_on


def work(shown):
    with stages("reading", shown):
        stage("fitting")


def test_stages_need_a_terminal_and_a_request(terminal, capsys):
    work(True)
    terminal()
    work(False)
    assert capsys.readouterr().err == ""
    with stages("reading", True), tracker("paths", 2, True) as advance:
        advance(1)
        stage("fitting")
    shown = capsys.readouterr().err
    assert all(words in shown for words in ("reading", "fitting", "paths", "50%"))


def test_verify_counts_its_files_from_the_command_line_only(terminal, capsys, tmp_path):
    sizes = {"splits.train.machines": 2, "splits.test.machines": 2}
    folder = generator.generate("tbm_weibull", sizes | {"output.dir": str(tmp_path / "data")}).path
    terminal()
    generator.verify(folder)
    assert capsys.readouterr().err == ""
    assert main(["verify", str(folder)]) == 0
    assert "checking files" in capsys.readouterr().err


def test_a_terminal_names_the_estimator_that_is_being_fitted(terminal, capsys):
    dataset = generator.simulate("tbm_weibull", {"splits.train.machines": 30, "splits.test.machines": 1})
    terminal()
    benchmarks.evaluate(dataset, ["naive_cox"], predict=False, progress=True)
    assert "fitting naive_cox" in capsys.readouterr().err

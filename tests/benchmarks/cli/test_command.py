"""The `wearbench` command."""

import argparse
import re
import shlex
import subprocess
import sys
from pathlib import Path

import pytest

import benchmarks.cli.main
import generator.cli.main
from benchmarks.cli.command import COMMANDS, main
from generator.cli.text import as_typed, typed_as_wearbench
from tests.support.terminal import fitting

FEW = ["+preset=tbm_weibull", "splits.train.machines=3", "splits.test.machines=2"]


@pytest.fixture(autouse=True)
def empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("COLUMNS", "80")


def test_the_overview_lists_every_command_of_both_packages(capsys):
    assert main([]) == 0
    printed = capsys.readouterr().out
    expected = {"generate", "benchmark", *generator.cli.main.COMMANDS, *benchmarks.cli.main.COMMANDS}
    assert set(re.findall(r"^  (\w+)  ", printed, re.MULTILINE)) == expected
    assert "--version" in fitting(printed)


@pytest.mark.parametrize("command", COMMANDS)
def test_every_flag_has_a_help_text_that_suits_the_terminal_and_zsh(command, monkeypatch, capsys):
    parsers, print_help = [], argparse.ArgumentParser.print_help
    monkeypatch.setattr(
        argparse.ArgumentParser, "print_help", lambda parser: (parsers.append(parser), print_help(parser))
    )
    with pytest.raises(SystemExit, match="0"):
        main([command, "--help"])
    (parser,) = parsers
    assert [action.dest for action in parser._actions if not action.help] == []
    printed = capsys.readouterr().out
    assert fitting(printed).startswith(f"usage: wearbench {command} ") and "python -m" not in printed
    assert max(map(len, printed.splitlines())) <= 80
    assert not re.search(r"[][~*]", re.sub(r"'\S+'", "", parser.description))


@pytest.mark.parametrize("package", [generator.cli.main, benchmarks.cli.main])
def test_a_packages_own_help_keeps_its_form(package, capsys):
    with pytest.raises(SystemExit):
        package.main([])
    printed = capsys.readouterr().out
    assert printed.startswith("usage: python -m") and "wearbench" not in printed
    assert max(map(len, printed.splitlines())) <= 80


@pytest.mark.parametrize(
    ("written", "typed"),
    [
        ("python -m generator +preset=a", "wearbench generate +preset=a"),
        ("'python -m generator verify' checks", "'wearbench verify' checks"),
        ("python -m benchmarks dataset=line", "wearbench benchmark dataset=line"),
        ("python -m benchmarks line.a=1", "wearbench benchmark line.a=1"),
        ("See python -m benchmarks line.", "See wearbench line."),
        ("python -m generator is it", "wearbench generate is it"),
        ("python -m benchmarks.speed", "python -m benchmarks.speed"),
    ],
)
def test_a_command_is_named_as_it_was_typed(written, typed):
    with typed_as_wearbench(COMMANDS):
        assert as_typed(written) == typed
    assert as_typed(written) == written


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("genrate", "Did you mean 'generate'?"),
        ("benchmarks dataset=a", "Did you mean 'benchmark'?"),
        ("dataset=a", "as in: wearbench benchmark dataset="),
        ("+preset=a", "as in: wearbench generate +preset="),
        ("generate cbm_gamma", "Did you mean +preset=cbm_gamma?"),
        ("benchmark cbm_gamma", "Did you mean dataset=cbm_gamma or +preset=cbm_gamma?"),
        ("verify nothing", "Make one with: wearbench generate +preset=NAME"),
        ("fit", "See: wearbench fit --help"),
    ],
)
def test_a_mistake_is_explained(line, message, capsys):
    assert main(line.split()) == 2
    assert message in capsys.readouterr().err


def test_an_error_is_wrapped_on_a_terminal(monkeypatch, capsys):
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    assert main(["verify", "nothing"]) == 2
    assert "and none of that name under" in fitting(capsys.readouterr().err)


def test_the_next_step_runs_and_each_command_says_what_a_name_stands_for(capsys):
    for seed in (1, 2):
        assert main(["generate", *FEW, f"seed={seed}"]) == 0
    program, *words = shlex.split(fitting(capsys.readouterr().out).rpartition("Next: ")[2])
    assert (program, words[0]) == ("wearbench", "benchmark")
    folder = words[1].removeprefix("dataset=")
    Path("taken").write_text("")  # so that each stops before its work
    for line in (
        "verify tbm_weibull",
        "benchmark dataset=tbm_weibull estimators=none",
        "score tbm_weibull none.csv",
        *(f"{command} tbm_weibull taken/out" for command in ("regenerate", "plot", "export", "publish")),
    ):
        main(line.split())
        assert fitting(capsys.readouterr().out).startswith(f"Dataset tbm_weibull, the newest of 2: {folder}")
    main(["verify", folder])
    assert "newest" not in capsys.readouterr().out


@pytest.mark.parametrize(
    ("line", "expected"),
    [
        ("p", ["plot", "presets", "publish"]),
        ("generate +preset=cbm_gam", ["+preset=cbm_gamma"]),
        ("generate pl", []),
        ("generate estim", []),
        ("benchmark estim", ["estimators="]),
        ("benchmark +preset=tbm_weibull model.pm.rest", ["model.pm.restoration="]),
        ("fit ", []),
    ],
)
def test_completion(line, expected, monkeypatch, capsys):
    monkeypatch.setenv("COMP_LINE", f"wearbench {line}")
    assert main(["-sc", "query=bash"]) == 0
    assert capsys.readouterr().out.split() == expected


def test_the_installed_script_shows_help_without_a_heavy_library():
    script = Path(sys.executable).with_name("wearbench")
    done = subprocess.run(
        [sys.executable, "-X", "importtime", script, "--help"], capture_output=True, text=True
    )
    loaded = {line.rpartition("|")[2].strip() for line in done.stderr.splitlines()}
    assert done.stdout.startswith("usage: wearbench") and "benchmarks.cli.command" in loaded
    assert not loaded & {"numpy", "pandas", "pydantic", "rich", "hydra"}

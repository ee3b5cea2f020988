"""A printed command reaches the program as it was meant, in each shell."""

import re
import shutil
import subprocess
import sys

import pytest

from generator.cli.main import main
from generator.support.text import quoted

WORDS = [
    "a b",
    "it's",
    '"',
    "~seed",
    "x=[a,b]",
    "=ls",
    "='",
    "$HOME",
    "*",
    "a;b",
    "!x",
    "é",
    "",
    "{a,b}",
    "\\",
]


@pytest.mark.parametrize("shell", ["sh", "bash", "zsh"])
def test_a_real_shell_hands_each_word_on_unchanged(shell):
    if not shutil.which(shell):
        pytest.skip(f"{shell} is not installed")
    line = "printf '%s\\n' " + " ".join(map(quoted, WORDS))
    assert subprocess.check_output([shell, "-c", line], encoding="utf-8").splitlines() == WORDS


@pytest.mark.parametrize(
    ("word", "written"),
    [
        ("+preset=cbm_gamma", "+preset=cbm_gamma"),
        (r"dataset=datasets\a\1.0.0-f", r'"dataset=datasets\a\1.0.0-f"'),
        ("it's R&D", '"it\'s R&D"'),
        ("x=[a,b]", '"x=[a,b]"'),
        ("C:\\my data\\", '"C:\\my data\\\\"'),
        ('time=5" pipe', '"time=5"" pipe"'),
        ("", '""'),
    ],
)
def test_windows_gets_double_quotes_by_the_rules_of_its_c_library(word, written, monkeypatch):
    monkeypatch.setattr(sys, "platform", "win32")
    assert quoted(word) == written


def test_the_next_line_has_no_single_quotes_on_windows(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("generator.support.text.sys", type("Windows", (), {"platform": "win32"}))
    sizes = ["splits.train.machines=2", "splits.test.machines=2"]
    assert main(["+preset=tbm_weibull", *sizes, "output.dir=my data"]) == 0
    assert re.search(r'Next: .* "(dataset=)?my data"', capsys.readouterr().out)

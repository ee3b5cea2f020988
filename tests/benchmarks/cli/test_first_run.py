"""The README's first commands run, and print what it shows."""

import re
import shlex

from benchmarks.cli.command import main
from docs.tools.blocks import BLOCK, ROOT
from tests.support.terminal import fitting


def test_the_first_screen_is_true(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    _, commands, shown, *_ = BLOCK.finditer((ROOT / "README.md").read_text(encoding="utf-8"))
    first, *others = commands["text"].splitlines()
    assert first == "python -m generator +preset=cbm_gamma"
    smaller = "splits.train.machines=10 splits.test.machines=3"  # so the forecast's figures are not checked
    for line in (f"wearbench generate {first.split()[-1]} {smaller}", *others):
        assert main(shlex.split(line)[1:]) == 0
    printed = fitting(capsys.readouterr().out)
    forecast, effect = map(fitting, shown["text"].split("\n\n"))
    assert effect in printed
    assert re.sub(r"[\d.]+", "", forecast) in re.sub(r"[\d.]+", "", printed)

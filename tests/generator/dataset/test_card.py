"""The dataset card."""

import os
import re
import subprocess
import sys

import pytest
import yaml
from markdown_it import MarkdownIt

import generator
from tests.support.fleets import COIN, config_of, ramp, tbm

SECTIONS = [
    "Motivation",
    "Composition",
    "Collection process",
    "Preprocessing",
    "Uses",
    "Distribution",
    "Maintenance",
]


def card_of(data):
    _, front, body = (data.path / "README.md").read_text("utf-8").split("---\n", 2)
    return yaml.safe_load(front), body


@pytest.mark.parametrize(
    "preset", [name for name in generator.presets() if name not in ("line_case_study", "line_fitted")]
)
def test_every_preset_has_a_whole_card(preset, tmp_path):
    small = (
        {"model.years": 0.01}
        if "line" in preset.split("_")
        else {"splits.train.machines": 3, "splits.test.machines": 1}
    )
    data = generator.generate(preset, small, out=tmp_path / "data")
    _, body = card_of(data)
    assert re.findall(r"^## (.*)", body, re.MULTILINE) == [*SECTIONS, "Citation"]
    assert set(re.findall(r"^### `(.*)`", body, re.MULTILINE)) == set(data.tables)
    assert "``" not in body.replace("```", "") and "|  |" not in body.replace("| 1 |  |", "")


def test_counts_and_censoring_are_those_of_a_fleet_worked_on_paper(tmp_path):
    model = ramp(horizon=[10.0, 3.0], failure={"level": 4.0})
    _, body = card_of(generator.generate(config_of(model, 4), out=tmp_path / "data"))
    assert "| train | 4 | 26 | 4 | 0 | 0 | 2 (50.0 %) |" in body
    assert "| `readings` | 26 |" in body


def test_the_cards_own_code_runs(stored, tmp_path, monkeypatch):
    monkeypatch.chdir(stored.path)
    for code in re.findall(r"```python\n(.*?)```", card_of(stored)[1], re.DOTALL):
        offline = os.environ | {"HF_HUB_OFFLINE": "1", "HF_HOME": str(tmp_path)}
        printed = subprocess.check_output([sys.executable, "-c", code + "print(len(rows))"], env=offline)
        assert int(printed) == len(stored.table("events"))


def test_users_text_stays_text(tmp_path):
    text = "<script>x</script> [a](http://b) ![c](d) **e** `f` | {{ 7 * 7 }}\n# g\n---\nlicense: mit"
    model = tbm(covariates={"<i>|*x*": COIN | {"description": text}})
    data = generator.generate(
        config_of(model) | {"name": "_a_ & [b](c)", "description": text}, out=tmp_path / "d"
    )
    front, body = card_of(data)
    page = MarkdownIt("commonmark").enable("table").render(body)
    assert front["pretty_name"] == "_a_ & [b](c)" and "license" not in front
    assert not re.search(r"<(script|a|img|i)\b|<strong>e|<em>[ax]|<h1>g", page)
    assert "**e** `f` | {{ 7 * 7 }} # g" in page and "<td>&lt;i&gt;|*x*</td>" in page

"""The manual's commands run, its links lead somewhere, and its config reference is complete."""

import re
import shlex
import sys
import warnings
from importlib.util import find_spec
from pathlib import Path

import pytest

import benchmarks.cli.command
import benchmarks.cli.main
import benchmarks.speed.__main__
import generator.cli.main
from generator.config.run import Limits
from tests.support.fleets import config_keys

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
BLOCK = re.compile(
    r"(?:<!-- (?P<how>shorter|not run|needs): (?P<words>[^\n]*) -->\n)?"
    r'```(?P<language>\w+)(?: title="(?P<file>[^"]+)")?\n(?P<text>.*?)```',
    re.DOTALL,
)
COMMANDS = {
    "wearbench": benchmarks.cli.command.main,
    "python -m generator": generator.cli.main.main,
    "python -m benchmarks": benchmarks.cli.main.main,
    "python -m benchmarks.speed": benchmarks.speed.__main__.main,
}


def pages(having):
    chosen = [page for page in PAGES if having in page.read_text(encoding="utf-8")]
    return pytest.mark.parametrize("page", chosen, ids=lambda page: page.stem)


@pages("```")
def test_the_blocks_run(page, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", [str(tmp_path), *sys.path])
    names = {}
    for block in BLOCK.finditer(page.read_text(encoding="utf-8")):
        if block["how"] == "not run" or block["language"] == "text":
            continue
        if block["how"] == "needs" and not find_spec(block["words"]):  # a library that is no dependency
            continue
        if block["file"]:
            Path(block["file"]).parent.mkdir(parents=True, exist_ok=True)
            Path(block["file"]).write_text(block["text"], encoding="utf-8")
        elif block["language"] == "python":
            with warnings.catch_warnings(action="ignore", category=generator.WearbenchWarning):
                exec(block["text"], names)
        else:
            for line in block["text"].splitlines():
                words = shlex.split(f"{line} {block['words'] or ''}")
                start = 3 if words[0] == "python" else 1
                assert COMMANDS[" ".join(words[:start])](words[start:]) == 0, (
                    f"{line}\n{capsys.readouterr().err}"
                )
    sys.modules.pop("my_model", None)


@pages("](")
def test_links_lead_to_files_and_headings(page):
    for file, anchor in re.findall(r"\]\((?!https:)([^)#]*)#?([^)]*)\)", page.read_text(encoding="utf-8")):
        target = page.parent / file if file else page
        assert target.exists(), file
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(encoding="utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", text).lower().replace(" ", "-") for text in headings]


def test_every_config_key_is_described():
    text = "".join(
        (ROOT / f"docs/{page}.md").read_text(encoding="utf-8")
        for page in ("config", "line", "own-data", "readings", "files")
    )
    assert config_keys() <= set(re.findall(r"\w+", " ".join(re.findall(r"`([^`\n]+)`", text))))
    for key, value in Limits():
        assert f"| `limits.{key}` | {value:,.12g} |" in text

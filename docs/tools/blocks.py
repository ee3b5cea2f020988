"""Run the code blocks of a page, as a reader would. docs/extending.md lists the comments that steer them."""

import contextlib
import io
import re
import shlex
import sys
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import benchmarks.cli.command
import benchmarks.cli.main
import benchmarks.speed.__main__
import generator.cli.main

ROOT = Path(__file__).resolve().parents[2]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
BLOCK = re.compile(
    r"(?:<!-- (?P<how>shorter|not run|needs|output)(?:: (?P<words>[^\n]*))? -->\n)?"
    r'```(?P<language>\w+)(?: title="(?P<file>[^"]+)")?\n(?P<text>.*?)```',
    re.DOTALL,
)
PICTURE = re.compile(r"<!-- picture: (?P<made>\S+) -->\n!\[[^\]]*\]\((?P<shown>[^)]+)\)")
_COMMANDS: dict[str, Callable[[list[str]], int]] = {
    "wearbench": benchmarks.cli.command.main,
    "python -m generator": generator.cli.main.main,
    "python -m benchmarks": benchmarks.cli.main.main,
    "python -m benchmarks.speed": benchmarks.speed.__main__.main,
}
_NUMBER = re.compile(r"(-?\d+\.\d+|-?\d{1,3}(?:,\d{3})+|-?\d{4,})")


@dataclass(frozen=True)
class Output:
    """A block that shows output, and what the block before it printed."""

    span: tuple[int, int]
    shown: str
    printed: str
    shortened: bool

    @property
    def is_stale(self) -> bool:
        """A shortened run has other findings, so it vouches only for the tables' heads and the last line."""
        printed = _steady(self.printed)
        if self.shortened:
            fixed = re.findall(r"^.+(?=\n─|\n?\Z)", self.shown, re.MULTILINE)
            return not set(" ".join(fixed).split()) <= set(printed.split())
        return not _alike(_steady(self.shown), printed)


def _steady(text: str) -> str:
    """The words without what differs from run to run: sizes, times, and the widths of columns."""
    return " ".join(re.sub(r"\([\d.]+ \w?B in [^)]+\)|─", "", text).split())


def _alike(one: str, other: str) -> bool:
    """Equal, but for one unit in the last place of a rounded number, which another processor may round the other way.

    Results have four digits, so a shorter whole number is a count, and must be equal.
    """
    ones, others = _NUMBER.split(one), _NUMBER.split(other)
    return ones[::2] == others[::2] and all(map(_next_to, ones[1::2], others[1::2]))


def _next_to(one: str, other: str) -> bool:
    places = max(len(one.partition(".")[2]), len(other.partition(".")[2]))
    return bool(abs(float(one.replace(",", "")) - float(other.replace(",", ""))) < 1.5 * 10**-places)


def _excerpt(printed: str, lines: str | None) -> str:
    """All that was printed, or its first so many lines."""
    kept = [line.rstrip() for line in printed.strip("\n").splitlines()]
    if lines and int(lines) < len(kept):
        kept = [*kept[: int(lines)], "..."]
    return "\n".join(kept) + "\n"


def _run_command(line: str) -> None:
    words = shlex.split(line)
    start = 3 if words[0] == "python" else 1
    with contextlib.redirect_stderr(io.StringIO()) as errors:
        status = _COMMANDS[" ".join(words[:start])](words[start:])
    if status:
        raise RuntimeError(f"{line}\n{errors.getvalue()}")


def _run_block(block: re.Match[str], names: dict[str, Any], more_words: str) -> str:
    with contextlib.redirect_stdout(io.StringIO()) as printed:
        if block["file"]:
            Path(block["file"]).parent.mkdir(parents=True, exist_ok=True)
            Path(block["file"]).write_text(block["text"], encoding="utf-8")
        elif block["language"] == "python":
            with warnings.catch_warnings(action="ignore", category=generator.WearbenchWarning):
                exec(block["text"], names)
        else:
            for line in block["text"].splitlines():
                _run_command(f"{line} {more_words}")
    return printed.getvalue()


def _is_run(block: re.Match[str]) -> bool:
    lacks_library = block["how"] == "needs" and not find_spec(block["words"])
    return not (block["how"] == "not run" or block["language"] == "text" or lacks_library)


def run_page(text: str, folder: Path, *, shorten: bool) -> list[Output]:
    """Run a page's blocks in turn, in an empty folder, and return each output that it shows."""
    outputs = []
    names: dict[str, Any] = {}
    printed, more_words = "", ""
    search_path = list(sys.path)
    sys.path.insert(0, str(folder))
    try:
        with contextlib.chdir(folder):
            for block in BLOCK.finditer(text):
                if block["how"] == "output":
                    excerpt = _excerpt(printed, block["words"])
                    outputs.append(Output(block.span("text"), block["text"], excerpt, bool(more_words)))
                elif _is_run(block):
                    more_words = block["words"] if shorten and block["how"] == "shorter" else ""
                    printed = _run_block(block, names, more_words)
    finally:
        sys.path[:] = search_path
        for module in folder.glob("*.py"):  # another page may have a model of the same name
            sys.modules.pop(module.stem, None)
    return outputs

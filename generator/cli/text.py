"""Text on the terminal: within 80 columns, and with commands named as the user typed them.

Messages are written in the first, and name the one that the user typed when they are printed. So that holds for
an error from a worker process too.
"""

import os
import re
from collections.abc import Collection, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar

_MAIN_COMMANDS = {"generator": "generate", "benchmarks": "benchmark"}
_MODULE_FORM = re.compile(r"python -m (generator|benchmarks)(?!\w|\.\w)(?: ([a-z]+|-sc)(?![\w=]|\.\w))?")
_subcommands: ContextVar[Collection[str]] = ContextVar("subcommands", default=())


@contextmanager
def typed_as_wearbench(subcommands: Collection[str]) -> Iterator[None]:
    token = _subcommands.set(subcommands)
    try:
        yield
    finally:
        _subcommands.reset(token)


def is_wearbench() -> bool:
    return bool(_subcommands.get())


def as_typed(text: str) -> str:
    """`text`, with each command in the form that the user typed."""

    def short(found: re.Match[str]) -> str:
        package, following = found.groups()
        if following in (*_subcommands.get(), "-sc"):
            return f"wearbench {following}"
        return " ".join(filter(None, ["wearbench", _MAIN_COMMANDS[package], following]))

    return _MODULE_FORM.sub(short, text) if is_wearbench() else text


WIDTH = 80


def printable(message: str) -> str:
    """A message may quote someone else's file, whose control characters must not reach the terminal."""
    return re.sub(r"[\0-\x08\x0b-\x1f\x7f-\x9f]", lambda found: ascii(found[0])[1:-1], message)


def wrapped(text: str, first: str = "", indent: str = "", width: int = WIDTH) -> list[str]:
    """The lines of a paragraph. Unlike `textwrap`, it counts a Chinese letter as the two columns that it takes.

    A number stays with its % sign. A path stays whole however long it is, so that it can be copied.
    """
    from rich.cells import cell_len

    lines, gap = [first], ""
    for word in _words(printable(text), width - max(len(first), len(indent))):
        if gap and cell_len(f"{lines[-1]} {word}") > width:
            lines.append(indent + word)
        else:
            lines[-1] += gap + word
        gap = " "
    return lines


def _words(text: str, width: int) -> Iterator[str]:
    from rich.cells import chop_cells

    for word in re.findall(r"[^ \t\n]+(?: %[^ \t\n]*)?", text):
        yield from [word] if "/" in word or os.sep in word else chop_cells(word, width)


def say(*paragraphs: str, first: str = "", indent: str = "") -> None:
    """Print each paragraph. An empty one gives a blank line."""
    for paragraph in paragraphs:
        print(*wrapped(as_typed(paragraph), first, indent), sep="\n", flush=True)


def say_points(points: Sequence[str]) -> None:
    say(*points, first="- ", indent="  ")


def say_whole(lead: str, text: object) -> None:
    """Print a command or a path after the words that lead to it. It is never broken, so that it can be copied."""
    from rich.cells import cell_len

    *lines, last = wrapped(lead)
    whole = printable(as_typed(str(text)))
    print(
        *lines, last + (" " if cell_len(f"{last} {whole}") <= WIDTH else "\n") + whole, sep="\n", flush=True
    )

"""Text on the terminal: within 80 columns, and with commands named as the user typed them.

A message names a command as `python -m PACKAGE`. That becomes `wearbench COMMAND` only when it is printed, so an
error from a worker process is rewritten too.
"""

import re
from collections.abc import Collection, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar

from generator.support.text import WIDTH, printable, wrapped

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

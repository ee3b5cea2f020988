"""Text on the terminal, within 80 columns."""

import os
import re
from collections.abc import Iterator, Sequence

from generator.cli.naming import as_typed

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

"""Which row of a page is the header, and which rows below it are no data."""

import re
import unicodedata
from collections.abc import Sequence
from typing import Any

from generator.readers.cells import Page, looks_numeric
from generator.readers.values import is_missing

_HEADER_WITHIN = 100
_SUMMARY = re.compile(r"((grand |sub-? ?)?totals?|sum|summe|gesamt|average):?", re.I)


def plain_name(header: Any) -> str:
    """A header without its case, punctuation, spaces or accents' encoding."""
    return re.sub(r"[\W_]+", "", unicodedata.normalize("NFKC", str(header)).casefold())


def spellings(header: str) -> set[str]:
    """`Time (h)` also goes by `time`."""
    return {plain_name(header), plain_name(re.sub(r"\s*[(\[].*[)\]]$", "", header))}


def count_numbers(cells: Sequence[Any]) -> int:
    return sum(cell != "" and looks_numeric(cell) for cell in cells)


def header_of(page: Page, expected: set[str]) -> tuple[int, int] | None:
    """The header's place among the rows, and how many expected names it has."""
    if page.has_header:
        return 0, len(expected)
    head = [cells for _, cells in page.rows[:_HEADER_WITHIN]]
    hits = [sum(bool(spellings(str(cell)) & expected) for cell in cells) for cells in head]
    filled = [sum(cell != "" for cell in cells) for cells in head]
    # A title is narrower than the data under it, and a row of data holds a number.
    width = sorted(filled)[len(filled) // 2] if filled else 0
    candidates = [
        place
        for place, cells in enumerate(head)
        if hits[place] > 1 or (not count_numbers(cells) and filled[place] >= width - 1)
    ]
    if not candidates:
        return None
    best = max(candidates, key=lambda place: (hits[place], filled[place], -place))
    return best, hits[best]


def gives_units(cells: Sequence[Any], below: Sequence[Any]) -> bool:
    """Whether the row under the header has no number, but a word such as `mm` above a number in the next."""
    return not count_numbers(cells) and any(
        not is_missing(cell) and not re.search(r"\d[.,\d]", cell) and count_numbers([number])
        for cell, number in zip(cells, below, strict=False)
    )


def why_no_data(cells: Sequence[Any], header: Sequence[Any]) -> str | None:
    if cells == header:
        return "repeats the header"
    if all(isinstance(cell, str) and not cell.strip("-–—") for cell in cells):
        return "holds only dashes"
    first = next(cell for cell in cells if cell != "")
    if not isinstance(first, str):
        return None
    if str(cells[0]).startswith(("#", "```")) and not count_numbers(cells[1:]):
        return "is a comment"
    return f"is a summary ('{first}')" if _SUMMARY.fullmatch(first) else None

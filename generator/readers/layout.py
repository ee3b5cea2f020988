"""Which row of a page is the header, and which rows below it are no data."""

import re
import unicodedata
from collections.abc import Sequence
from typing import Any

from generator.readers.cells import Page, looks_numeric
from generator.readers.values import is_missing, looks_like_date, number

_HEADER_WITHIN = 100
_SUMMARY = re.compile(r"((grand |sub-? ?)?totals?|sum|summe|gesamt|average):?", re.I)


def plain_name(header: Any) -> str:
    """A header without its case, punctuation, spaces or accents' encoding."""
    return re.sub(r"[\W_]+", "", unicodedata.normalize("NFKC", str(header)).casefold())


def spellings(header: str) -> set[str]:
    """`Time (h)` also goes by `time`."""
    return {plain_name(header), plain_name(re.sub(r"\s*[(\[].*[)\]]$", "", header))}


def is_value(cell: Any) -> bool:
    """Whether a cell is a number, an amount of money or a date."""
    if cell == "" or looks_numeric(cell):
        return bool(cell != "")
    return any(map(str.isdigit, cell)) and (
        looks_like_date(cell) or any(number(cell, mark) is not None for mark in ("point", "comma"))
    )


def count_numbers(cells: Sequence[Any]) -> int:
    return sum(map(is_value, cells))


def header_of(page: Page, expected: set[str]) -> tuple[int, int] | None:
    """The header's place among the rows, and how many expected names it has. None if there is no header."""
    if page.has_header:
        return 0, len(expected)
    head = [cells for _, cells in page.rows[:_HEADER_WITHIN]]
    hits = [sum(bool(spellings(str(cell)) & expected) for cell in cells) for cells in head]
    filled = [sum(cell != "" for cell in cells) for cells in head]
    values = [{place for place, cell in enumerate(cells) if is_value(cell)} for cells in head]
    # A title is narrower than the data under it, and a row of data holds a number.
    width = sorted(filled)[len(filled) // 2]

    def could_be_header(place: int) -> bool:
        cells, below = head[place], values[place + 1 : place + 6]
        if hits[place] > 1 and not values[place]:
            return True
        words = [
            column
            for column, cell in enumerate(cells)
            if column not in values[place] and not is_missing(cell)
        ]
        if not words or (filled[place] < width - 1 and hits[place] < 2):
            return False
        after_data = place > 0 and bool(values[place - 1]) and values[place - 1] == values[-1 if below else 0]
        if not values[place]:
            return hits[place] > 0 or not after_data
        # Units may be named by numbers, as in `time,1,2,3`. Then a word stands over a column of values.
        if not any(2 * sum(column in row for row in below) > len(below) for column in words):
            return False
        whole = all(re.fullmatch(r"\d+(\.0)?", str(cells[column])) for column in values[place])
        return hits[place] > 1 or (
            not after_data and (hits[place] > 0 or (whole and words == [0] and width > 2))
        )

    candidates = list(filter(could_be_header, range(len(head))))
    if not candidates:
        return None
    best = max(candidates, key=lambda place: (hits[place], filled[place], not values[place], -place))
    return best, hits[best]


def gives_units(cells: Sequence[Any], below: Sequence[Any]) -> bool:
    """Whether the row under the header has no number, but a word such as `mm` above a number in the next."""
    return not count_numbers(cells) and any(
        not is_missing(cell) and not re.search(r"\d[.,\d]", cell) and count_numbers([number])
        for cell, number in zip(cells, below, strict=False)
    )


def why_no_data(cells: Sequence[Any], header: Sequence[Any]) -> str | None:
    if cells == header and count_numbers(cells) < len(cells):
        return "repeats the header"
    if all(isinstance(cell, str) and not cell.strip("-–—") for cell in cells):
        return "holds only dashes"
    first = next(cell for cell in cells if cell != "")
    if not isinstance(first, str):
        return None
    if str(cells[0]).startswith(("#", "```")) and not count_numbers(cells[1:]):
        return "is a comment"
    return f"is a summary ('{first}')" if _SUMMARY.fullmatch(first) else None

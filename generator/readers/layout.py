"""Which row of a page is the header, and which rows below it are no data."""

import re
from collections.abc import Sequence
from itertools import pairwise
from typing import Any

from generator.readers.formats.cells import looks_numeric
from generator.readers.formats.page import Formula, Page
from generator.readers.values import is_missing, number, spells_value
from generator.support.text import plain_name

_HEADER_WITHIN = 100
_UNITS = {
    "seconds": "s|sec|secs|second",
    "minutes": "min|mins|minute",
    "hours": "h|hr|hrs|hour",
    "days": "d|day",
    "weeks": "wk|wks|week",
    "months": "month",
    "years": "yr|yrs|year",
    "cycles": "cycle",
    "miles": "mi|mile",
    "inches": "in|inch",
    **dict.fromkeys(["km", "m", "cm", "mm", "μm", "um", "mil", "mm/s", "in/s", "g", "kg"], ""),
    **dict.fromkeys(["bar", "psi", "kpa", "mpa", "°c", "°f", "%", "ppm", "rpm", "hz"], ""),
}
_UNIT_OF = {word: unit for unit, words in _UNITS.items() for word in (unit, *words.split("|")) if word}
_MARKED = re.compile(r"[<>≤≥~]?=? ?\d[\d.,]*[*+?FSC]?")  # a life with a mark for censoring
_ERROR = re.compile(r"#[^\W\d][\w/]*[!?]|Err:\d+")  # of a spreadsheet's formula, in any language
_SUMMARY = re.compile(r"((grand |sub-? ?)?totals?|sum|summe|gesamt|average):?", re.I)


def spellings(header: str) -> set[str]:
    """`Time (h)` also goes by `time`."""
    return {plain_name(header), plain_name(re.sub(r"\s*[(\[].*[)\]]$", "", header))}


def unit_of(word: str) -> str | None:
    """The unit of measurement that a word stands for. A lone capital is more likely a machine's name."""
    return _UNIT_OF.get(word.casefold() if len(word) > 1 else word)


def unit_in(header: str) -> str | None:
    """As in `Start (h)` or `stop_days`."""
    return unit_of(re.split(r"[\s_(\[]", header.rstrip(")]"))[-1])


def is_value(cell: Any) -> bool:
    """Whether a cell is a number, an amount of money, a date or a duration."""
    if cell == "" or looks_numeric(cell) or isinstance(cell, Formula):
        return bool(cell != "")
    return spells_value(cell) or bool(_MARKED.fullmatch(cell))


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
        if page.delimiter == " " and cells[0] == "#" and not hits[place]:
            return False
        after_data = place > 0 and bool(values[place - 1]) and values[place - 1] == values[-1 if below else 0]
        if not values[place]:
            return hits[place] > 0 or not after_data
        # A row for each unit has its times in the header, as in `unit,0,250,500`.
        if words == [0] and hits[place] and not after_data and _rise(cells[1:]):
            return all(row[0] != cells[0] for row in head[place + 1 :] if row != cells)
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


def _rise(cells: Sequence[Any]) -> bool:
    """Whether the cells are three or more numbers in rising order."""
    found = [number(cell, "point") for cell in cells if cell != ""]
    return len(found) > 2 and all(a is not None and b is not None and a < b for a, b in pairwise(found))


def first_full_row(page: Page) -> int:
    """The place of the first row that is not a title."""
    filled = [sum(cell != "" for cell in cells) for _, cells in page.rows[:_HEADER_WITHIN]]
    width = sorted(filled)[len(filled) // 2]
    return next(place for place, count in enumerate(filled) if count >= width - 1)


def gives_units(cells: Sequence[Any], below: Sequence[Any]) -> bool:
    """Whether the row under the header has no number, but a word such as `mm` above a number in the next."""
    return not count_numbers(cells) and any(
        not is_missing(cell) and not re.search(r"\d[.,\d]", cell) and count_numbers([number])
        for cell, number in zip(cells, below, strict=False)
    )


def is_broken_data(cells: Sequence[Any], rows: Sequence[Sequence[Any]]) -> bool:
    """Whether a row without a number is data after all: it has a formula's error, or a label of the other rows."""
    labels = {
        (place, cell) for place, cell in enumerate(cells) if not is_missing(cell) and not unit_of(str(cell))
    }
    return any(_ERROR.fullmatch(str(cell)) for cell in cells) or any(
        item in labels for row in rows for item in enumerate(row) if isinstance(item[1], str)
    )


def why_no_data(cells: Sequence[Any], header: Sequence[Any]) -> str | None:
    if cells == tuple(header) and count_numbers(cells) < len(cells):
        return "repeats the header"
    if str(cells[0])[:1].isdigit():
        return None
    if all(isinstance(cell, str) and not cell.strip("-–—") for cell in cells):
        return "holds only dashes"
    first = next(cell for cell in cells if cell != "")
    if not isinstance(first, str):
        return None
    if str(cells[0]).startswith(("#", "```")) and not count_numbers(cells[1:]):
        return "is a comment"
    return f"is a summary ('{first}')" if _SUMMARY.fullmatch(first) else None

"""Rows of cells, as every format gives them, and the limit on their size.

The limit applies to the file and to what it unpacks to. A cell of a workbook or Parquet file counts as 4 bytes,
and their unpacked content may be five times the limit.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

from generator.support.errors import WearbenchError

UNPACKED_TIMES = 5  # the content of a workbook or Parquet file may be this much larger than the limit
CELL_BYTES = 4  # what a cell would take in a text file
RAISE_LIMIT = "Raise limits.input_megabytes, or --input-megabytes."

Row = tuple[int, Sequence[Any]]  # a line number and the cells


class BadCell(Exception):
    """The cell at `index` cannot be read. `option` is the setting that would settle it, and its values."""

    def __init__(self, index: int, problem: str, option: tuple[str, ...] | None = None) -> None:
        super().__init__(problem)
        self.index, self.option = index, option


class Formula(str):
    """The text of a workbook's formula, in place of a value that was never calculated."""


@dataclass(frozen=True)
class Page:
    """The rows that are not empty, each with its line number. Text is stripped; "" is an empty cell."""

    name: str
    rows: list[Row]
    delimiter: str = ""
    has_header: bool = False  # whether the format itself says that the first row is the header
    unread: bool = False  # a hidden sheet that nobody asked for
    hidden_rows: frozenset[int] = frozenset()
    encoding: str | None = None

    @property
    def row_word(self) -> str:
        return "line" if self.delimiter else "row"


def check_size(size: float, source: str, megabytes: float) -> None:
    if size > megabytes * 1e6:
        raise WearbenchError(f"{source}: holds more than {megabytes:g} MB of data. {RAISE_LIMIT}")


def filled(rows: Iterable[Row]) -> list[Row]:
    cleaned = ((line, tuple(map(_clean, cells))) for line, cells in rows)
    return [(line, cells) for line, cells in cleaned if cells.count("") < len(cells)]


def _clean(cell: Any) -> Any:
    if isinstance(cell, str):
        return cell if isinstance(cell, Formula) else cell.strip().strip("\ufeff\u200b")
    return "" if cell is None or cell != cell else cell


class Unlikely(BadCell):
    """A cell that can be read in the usual way, which is its last option, but that is probably meant otherwise."""

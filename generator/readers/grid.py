"""The cells of a user's table by row and column, and how to tell the user where one is."""

import copy
import datetime as dt
import re
from collections import Counter
from collections.abc import Mapping, Sequence
from decimal import Decimal
from itertools import compress
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from generator.config.schema.files import FileOptions
from generator.readers.formats.cells import DELIMITERS
from generator.readers.formats.page import Page, Row
from generator.readers.layout import (
    count_numbers,
    gives_units,
    is_broken_data,
    is_value,
    spellings,
    why_no_data,
)
from generator.readers.values import is_missing, label
from generator.support.errors import WearbenchError, suggest, warn
from generator.support.text import plain_name, quoted

_HASHABLE = (str, int, float, Decimal, dt.date, dt.timedelta)


class Grid:
    """The rows below a header. Columns go by their header as it is written, or without one as "1", "2", ..."""

    def __init__(self, page: Page, start: int | None, source: str, options: FileOptions, key: str) -> None:
        """`start` is the header's place among the page's rows. `key` is the config key of the options, if any."""
        self.source, self.options, self._key = source, options, key
        self._delimiter, self._unit = page.delimiter, page.row_word
        self._said: set[str] = set()
        self.has_header = start is not None
        self.filters: dict[str, list[str]] = {}
        layout = {
            "sheet": page.name or None,
            "header": self.has_header,
            "header_row": None if start is None or page.has_header else page.rows[start][0],
            "encoding": page.encoding,
            "delimiter": {sign: name for name, sign in DELIMITERS.items()}.get(page.delimiter),
        }
        self._formats: dict[str, set[Any]] = {name: {value} for name, value in layout.items()}
        header, body = self._without_header(page.rows) if start is None else self._below(page.rows, start)
        rows = [row for row in body if self._is_data(*row, header)]
        # A config's file loses such a row in any case, as it did in the datasets that are stored.
        if (
            len(rows) > 1
            and gives_units(rows[0][1], rows[1][1])
            and (key or not is_broken_data(rows[0][1], [cells for _, cells in rows[1:]]))
        ):
            self._leave_out(rows.pop(0)[0], "seems to give units")
        if not rows:
            raise WearbenchError(
                f"{source}: has no rows below the header in {self._unit} {page.rows[start or 0][0]}"
            )
        self.headers = _names(header)
        self.lines = np.array([line for line, _ in rows])
        self._rows = [cells for _, cells in rows]
        self._columns: dict[int, list[Any]] = {}
        if hidden := sorted(page.hidden_rows.intersection(self.lines.tolist())):
            self.warn_once(
                f"{len(hidden):,} hidden or filtered row(s), from row {hidden[0]}, are read like the others. "
                "To leave them out, delete them."
            )

    def _without_header(self, rows: list[Row]) -> tuple[Sequence[Any], list[Row]]:
        first = next(place for place, (_, cells) in enumerate(rows) if count_numbers(cells))
        for line, _ in rows[:first]:
            self._leave_out(line, "holds no number")
        rows = rows[first:]
        width = max(place for _, cells in rows for place, cell in enumerate(cells, 1) if cell != "")
        line, cells = rows[0]
        if (
            self.options.header is None
            and width > 2
            and _counts([label(cell) for cell in cells[:width]], (0,))
        ):
            self.warn_once(
                f"{self._unit} {line} is read as data. If it names the columns, give {self.header_option()}"
            )
        return [str(place) for place in range(1, width + 1)], rows

    def header_option(self, *, present: bool = True) -> str:
        if self._key:
            return self.setting("header", str(present).lower())
        return "--header" if present else "--no-header"

    def _below(self, rows: list[Row], start: int) -> tuple[Sequence[Any], list[Row]]:
        (line, header), body = rows[start], rows[start + 1 :]
        for above, cells in rows[:start]:
            if count_numbers(cells) >= min(2, len(header)) and len(cells) >= len(header):
                self._leave_out(above, "lies above the header")
        if self._delimiter == " " and header[0] == "#" and body and len(body[0][1]) == len(header) - 1:
            header = header[1:]  # as NumPy writes it
        # With commas, the extra cell could be half of a number.
        if self._delimiter not in ("", ",") and _has_row_names(header, [cells for _, cells in body]):
            self.warn_once(
                f"the header in {self._unit} {line} is one cell short, so the first column is taken as row "
                "names, as R writes them"
            )
            header = ["", *header]
        return header, body

    def _leave_out(self, line: int, reason: str) -> None:
        warn(f"{self.source}, {self._unit} {line}: {reason}, and is left out")

    def _is_data(self, line: int, cells: Sequence[Any], header: Sequence[Any]) -> bool:
        reason = why_no_data(cells, header)
        if reason and (self._key or reason != "is a comment" or not is_broken_data(cells, [])):
            self._leave_out(line, reason)
            return False
        # Without a delimiter to mark an empty cell, there is no telling which cell a short row lacks.
        if (len(cells) > len(header) and any(cell != "" for cell in cells[len(header) :])) or (
            self._delimiter == " " and len(cells) < len(header)
        ):
            hint = " Put quotes around a value that holds the delimiter." if len(cells) > len(header) else ""
            if self._delimiter == "," and len(cells) == len(header) + 1:
                hint += " If the first column holds R's row names, start the header with a comma."
            if len(header) == 1:
                hint = f"{self._if_one_column()} If the header is a title, give {self.header_option(present=False)}"
            raise WearbenchError(
                f"{self.source}, {self._unit} {line}: has {len(cells)} cells, but there are {len(header)} columns."
                f"{hint}"
            )
        return True

    def _if_one_column(self) -> str:
        if not self._delimiter:
            return ""
        other = "pipe" if self._delimiter == ";" else "semicolon"
        return f" If each line is one value, give {self.setting('delimiter', other)}."

    def __len__(self) -> int:
        return len(self._rows)

    def formats(self) -> dict[str, Any]:
        """The formats that were found, but for any in which the columns that were read so far differ."""
        return {name: next(iter(found)) for name, found in self._formats.items() if len(found) == 1}

    def where(self, filters: Mapping[str, Sequence[str]]) -> Self:
        """Only the rows that have one of these values, in any letter case, in each of these columns."""
        if not filters:
            return self
        table, kept = copy.copy(self), np.ones(len(self), dtype=bool)
        table.filters = {self.named(name): list(wanted) for name, wanted in filters.items()}
        for column, wanted in table.filters.items():
            texts = ["" if is_missing(cell) else label(cell) for cell in self.cells(column)]
            keys = ["" if is_missing(value) else label(value).casefold() for value in wanted]
            present = {text.casefold() for text in texts}
            for value in (value for value, key in zip(wanted, keys, strict=True) if key not in present):
                problem = f"no row has '{value}' in '{column}'. {suggest(value, sorted(set(texts) - {''}))}"
                if present.isdisjoint(keys):
                    raise WearbenchError(f"{self.source}: {problem}")
                self.warn_once(problem)
            kept &= [text.casefold() in keys for text in texts]
        if not kept.any():
            raise WearbenchError(f"{self.source}: no row passes the filters on {', '.join(table.filters)}")
        table.lines, table._rows, table._columns = self.lines[kept], list(compress(self._rows, kept)), {}
        return table

    def warn_once(self, message: str) -> None:
        """Warn once, however often a column is read."""
        if message not in self._said:
            self._said.add(message)
            warn(f"{self.source}: {message}")

    def for_a_trial(self) -> Self:
        """A copy to read in silence, after which this one still has its warnings to give."""
        trial = copy.copy(self)
        trial._said = set()
        return trial

    def setting(self, name: str, value: str) -> str:
        """How the user gives an option: as a config key, or as a flag."""
        if self._key:
            return quoted(f"{self._key}.{name}={value}")
        group, dot, item = name.partition(".")
        if not dot:
            return f"--{name.replace('_', '-')} {value and quoted(value)}"
        joint = "=" if item.startswith("-") else " "  # or the item would pass for a flag
        return f"--{group.removesuffix('s')}{joint}{quoted(f'{item}={value}')}"

    def place(self, row: int) -> str:
        """As in `line 7`, or `row 7` in a workbook."""
        return f"{self._unit} {self.lines[row]}"

    def error(self, row: int, problem: str) -> WearbenchError:
        return WearbenchError(f"{self.source}, {self.place(row)}: {problem}")

    def named(self, name: str) -> str:
        """The header that `name` stands for. A number that is no column's name is a position, from 1."""
        found = [h for h in self.headers if h == name] or [
            h for h in self.headers if plain_name(name) in spellings(h) - {""}
        ]
        if not found and name.isdecimal() and len(name) < 9 and 1 <= int(name) <= len(self.headers):
            place = int(name) - 1
            self.headers[place] = self.headers[place] or name
            return self.headers[place]
        if not found:
            raise WearbenchError(
                f"{self.source}: has no column '{name}'. {suggest(name, filter(None, self.headers))}"
            )
        if len(found) > 1:
            raise WearbenchError(
                f"{self.source}: {len(found)} columns are named '{name}'. Rename all but one, or give its position."
            )
        return found[0]

    def cells(self, column: str) -> list[Any]:
        return self._cells_at(self.headers.index(column))

    def _cells_at(self, place: int) -> list[Any]:
        if place not in self._columns:
            cells = [row[place] if place < len(row) else "" for row in self._rows]
            self._columns[place] = [cell if isinstance(cell, _HASHABLE) else str(cell) for cell in cells]
        return self._columns[place].copy()

    def unnamed(self) -> list[int]:
        """The positions of the columns that have no header, but hold more than the rows' numbers."""
        columns = ((place, self._cells_at(place)) for place, header in enumerate(self.headers) if not header)
        return [
            place + 1
            for place, cells in columns
            if any(cell != "" for cell in cells) and not _counts(list(map(label, cells)), (0, 1))
        ]


def _names(header: Sequence[Any]) -> list[str]:
    """Columns that share a name are told apart, as in `load (column 3)`."""
    names = [label(cell) if is_value(cell) and not isinstance(cell, str) else str(cell) for cell in header]
    names[0] = names[0].lstrip("# ")
    uses = Counter(filter(None, names))
    return [f"{name} (column {place})" if uses[name] > 1 else name for place, name in enumerate(names, 1)]


def _counts(labels: list[str], starts: Sequence[int]) -> bool:
    return any(labels == [str(start + place) for place in range(len(labels))] for start in starts)


def _has_row_names(header: Sequence[Any], rows: list[Sequence[Any]]) -> bool:
    """Whether every row has one cell more than the header, the first being a name of its own."""
    return (
        all(len(cells) == len(header) + 1 and not re.fullmatch(r"-?\d*[.,]\d+", cells[0]) for cells in rows)
        and any(cells[-1] != "" for cells in rows)
        and len({cells[0] for cells in rows}) == len(rows)
    )


def first_true(marked: ArrayLike) -> int | None:
    """The first place that is marked, if any: the row that a refusal names."""
    places = np.flatnonzero(marked)
    return int(places[0]) if len(places) else None

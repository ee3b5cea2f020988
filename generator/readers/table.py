"""The one reader of users' tables: it finds the header and the columns, and says where anything is wrong."""

import copy
import datetime as dt
import os
import re
import shlex
import unicodedata
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from generator.arrays import Array
from generator.config.files import FileOptions
from generator.errors import WearbenchError, suggest, warn
from generator.readers import values
from generator.readers.cells import DEFAULT_MEGABYTES, Page, pages, read_bytes
from generator.readers.layout import (
    count_numbers,
    gives_units,
    header_of,
    is_value,
    plain_name,
    spellings,
    why_no_data,
)

Roles = Mapping[str, Sequence[str]]  # each role's usual headers; an earlier group of them, split by "|", wins

MACHINE = [
    "machine id|machine|unit id|system id|system|asset id|asset|engine id|engine|equipment id|equipment",
    "machine name|machine no|machine number|asset name|asset no|equipment no|unit no|unit number",
    "unit|serial number|serial no|serial",
    "id",
]
TIME = [
    "time|t|timestamp|datetime|date",
    "hours|days|cycles|cycle|weeks|months|years|operating hours|hour|day|week|age",
]


class Table:
    """The rows below a header. Columns go by their header as it is written."""

    def __init__(
        self, page: Page, start: int | None, source: str, roles: Roles, options: FileOptions, key: str
    ) -> None:
        """`start` is the header's place among the page's rows. Without one, columns are named "1", "2", ..."""
        self.source, self.options, self._roles, self._key = source, options, roles, key
        self._delimiter, self._unit = page.delimiter, "line" if page.delimiter else "row"
        self.has_header = start is not None
        header: Sequence[Any]
        if start is None:
            first = next(place for place, (_, cells) in enumerate(page.rows) if count_numbers(cells))
            for line, _ in page.rows[:first]:
                self._leave_out(line, "holds no number")
            header_line, body = 0, page.rows[first:]
            width = max(place for _, cells in body for place, cell in enumerate(cells, 1) if cell != "")
            header = [str(place) for place in range(1, width + 1)]
        else:
            (header_line, header), body = page.rows[start], page.rows[start + 1 :]
            for line, cells in page.rows[:start]:
                if count_numbers(cells) >= min(2, len(header)) and len(cells) == len(header):
                    self._leave_out(line, "lies above the header")
        self.headers = [_label(cell, False) if is_value(cell) else str(cell) for cell in header]
        self.headers[0] = self.headers[0].lstrip("# ")
        rows = [row for row in body if self._is_data(*row, header)]
        if len(rows) > 1 and gives_units(rows[0][1], rows[1][1]):
            self._leave_out(rows.pop(0)[0], "seems to give units")
        if not rows:
            raise WearbenchError(f"{source}: has no rows below the header in {self._unit} {header_line}")
        self.lines = np.array([line for line, _ in rows])
        self._rows = [cells for _, cells in rows]
        self._given = {role: self.named(name) for role, name in options.columns.items() if name != "none"}

    def _leave_out(self, line: int, reason: str) -> None:
        warn(f"{self.source}, {self._unit} {line}: {reason}, and is left out")

    def _is_data(self, line: int, cells: Sequence[Any], header: Sequence[Any]) -> bool:
        if reason := why_no_data(cells, header):
            self._leave_out(line, reason)
            return False
        # Without a delimiter to mark an empty cell, there is no telling which cell a short row lacks.
        if any(cell != "" for cell in cells[len(header) :]) or (
            self._delimiter == " " and len(cells) < len(header)
        ):
            hint = " Put quotes around a value that holds the delimiter." if len(cells) > len(header) else ""
            raise WearbenchError(
                f"{self.source}, {self._unit} {line}: has {len(cells)} cells, but there are {len(header)} columns.{hint}"
            )
        return True

    def __len__(self) -> int:
        return len(self._rows)

    def with_roles(self, roles: Roles) -> "Table":
        """The same table, in which `find` and `need` go by these usual headers for these roles."""
        table = copy.copy(self)
        table._roles = {**self._roles, **roles}
        return table

    def need_header(self) -> None:
        if not self.has_header:
            example = ", ".join(list(self._roles)[:3])
            raise self.error(0, f"expected a header row with column names, such as: {example}")

    def setting(self, name: str, value: str) -> str:
        """How the user gives an option: as a config key, or as a flag."""
        if self._key:
            return f"{self._key}.{name}={value}"
        group, _, item = name.partition(".")
        if not item:
            return f"--{name.replace('_', '-')} {value}"
        joint = "=" if item.startswith("-") else " "  # or the item would pass for a flag
        return f"--{group.removesuffix('s')}{joint}{shlex.quote(f'{item}={value}')}"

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
        if not found and name.isdecimal() and 1 <= int(name[:9]) <= len(self.headers):
            place = int(name) - 1
            if not self.headers[place] or self.headers.count(self.headers[place]) > 1:
                self.headers[place] = name
            return self.headers[place]
        if not found:
            raise WearbenchError(
                f"{self.source}: has no column '{name}'. {suggest(name, filter(None, self.headers))}"
            )
        if len(found) > 1:
            raise WearbenchError(
                f"{self.source}: {len(found)} columns are named '{name}'. Rename all but one."
            )
        return found[0]

    def find(self, role: str) -> str | None:
        """The column with this role, if there is one."""
        if role in self.options.columns:
            return self._given.get(role)
        if role == "time" and not self.has_header and len(self.headers) == 1 and not self._given:
            return self.headers[0]
        if found := next(self._candidates(role), None):
            if len(set(found)) > 1:
                raise WearbenchError(
                    f"{self.source}: both '{found[0]}' and '{found[1]}' could be the {role}. "
                    f"Say which, as in {self.setting(f'columns.{role}', found[0])}"
                )
            return self.named(found[0])
        return None

    def _candidates(self, role: str) -> Iterator[list[str]]:
        """The headers that are usual for a role, by group. A time of day belongs to the date beside it."""
        taken = {*self._given.values(), self.clock_column}
        for group in self._roles.get(role, ()):
            usual = {*map(plain_name, group.split("|"))}
            if found := [h for h in self.headers if spellings(h) & usual and h not in taken]:
                yield found

    @cached_property
    def clock_column(self) -> str | None:
        """The column `Time`, if it holds times of day and there is a column of dates."""
        for header in self.headers:
            is_clock = "time" in spellings(header) and values.looks_like_clock(self.cells(header)[0])
            if is_clock and any(map(self.holds_dates, self.headers)):
                return header
        return None

    def need(self, role: str) -> str:
        if found := self.find(role):
            return found
        if not self.has_header:
            raise self.error(
                0,
                f"there is no header, so the columns go by position, 1 to {len(self.headers)}. Say which is the "
                f"{role} with {self.setting(f'columns.{role}', 'NUMBER')}, and likewise for the others.",
            )
        listed = ", ".join(header[:40] for header in self.headers[:20] if header)
        raise WearbenchError(
            f"{self.source}: no column is recognised as the {role}; there are: {listed}. "
            f"Name it with {self.setting(f'columns.{role}', 'NAME')}"
        )

    def cells(self, column: str) -> list[Any]:
        place = self.headers.index(column)
        return [_hashable(row[place]) if place < len(row) else "" for row in self._rows]

    @contextmanager
    def _reading(self, column: str, *, blanks: bool) -> Iterator[list[Any]]:
        cells = self.cells(column)
        if not blanks and (empty := [row for row, cell in enumerate(cells) if values.is_missing(cell)]):
            raise self.error(empty[0], f"'{column}' has no value. Fill it in, or remove the row.")
        try:
            yield cells
        except values.BadCell as bad:
            advice = (
                f". Say which with {self.setting(*bad.option[:2])} or {bad.option[2]}" if bad.option else ""
            )
            raise self.error(
                bad.index, f"'{str(cells[bad.index])[:40]}' in column '{column}' {bad}{advice}"
            ) from None

    @cached_property
    def _marks_in_file(self) -> set[str]:
        return values.decimal_marks(cell for row in self._rows[:2000] for cell in row)

    def _decimal(self, cells: list[Any]) -> str | None:
        marks = values.decimal_marks(cells) or self._marks_in_file
        return self.options.decimal or (next(iter(marks)) if len(marks) == 1 else None)

    def numbers(self, column: str, *, blanks: bool = False) -> Array:
        """With `blanks`, an empty cell is NaN."""
        with self._reading(column, blanks=blanks) as cells:
            presumed = None if self._delimiter == ";" or "comma" in self._marks_in_file else "point"
            return values.numbers(cells, self._decimal(cells), presumed)

    def holds_numbers(self, column: str) -> bool:
        """Whether most of the cells that are filled are numbers."""
        filled = [cell for cell in self.cells(column)[:2000] if not values.is_missing(cell)]
        # An accountant's (5) and 5- count, so that their column is refused and does not pass for words.
        filled = [cell.strip("()").rstrip("-") if isinstance(cell, str) else cell for cell in filled]
        readable = sum(
            any(values.number(cell, mark) is not None for mark in ("point", "comma")) for cell in filled
        )
        return 2 * readable > len(filled)

    def holds_dates(self, column: str) -> bool:
        cells = self.cells(column)[:50]
        return 2 * sum(map(values.looks_like_date, cells)) > len(cells)

    def times(self, *columns: str) -> list[Array]:
        """Numbers as they are, or dates as time since the earliest; both divided by the time scale."""
        if not self.holds_dates(columns[0]):
            return [self.numbers(column) / self.options.time_scale for column in columns]
        self._doubt_dates(columns[0])
        found = [self._seconds(column) for column in columns]
        if self.clock_column and len(columns) == 1 and not (found[0] % values.SECONDS["days"]).any():
            with self._reading(self.clock_column, blanks=False) as cells:
                found[0] += values.seconds_of_day(cells)
        origin = min(map(np.min, found))
        unit = values.SECONDS[self.options.time_unit] * self.options.time_scale
        return [(moments - origin) / unit for moments in found]

    def _seconds(self, column: str) -> Array:
        with self._reading(column, blanks=False) as cells:
            return values.seconds(cells, self.options.date_order)

    def _doubt_dates(self, column: str) -> None:
        """Machines often age with an hour meter and not with the calendar."""
        others = [header for found in self._candidates("time") for header in found if header != column]
        if others and "time" not in self.options.columns:
            warn(
                f"{self.source}: time is counted in {self.options.time_unit} from '{column}'. To take "
                f"'{others[0]}' instead: {self.setting('columns.time', others[0])}"
            )

    def texts(self, column: str, *, blanks: bool = False) -> list[str]:
        """Labels, in which 101 and 101.0 are the same. With `blanks`, an empty cell is ""."""
        with self._reading(column, blanks=True) as cells:
            if not blanks and "" in cells:
                raise self.error(cells.index(""), f"'{column}' has no value. Fill it in, or remove the row.")
            label = {cell: _label(cell, blanks) for cell in set(cells)}
            return [label[cell] for cell in cells]

    def machines(self) -> tuple[Array, list[str]]:
        """Each row's machine as an index, and the machines' names. Without such a column there is one machine."""
        column = self.find("machine")
        labels = self.texts(column) if column else [""] * len(self)
        names: dict[str, str] = {}
        for row, label in enumerate(labels):
            if names.setdefault(label.casefold(), label) != label:
                raise self.error(
                    row,
                    f"'{label}' and '{names[label.casefold()]}' differ only in case. Spell one machine one way.",
                )
        index = {name: place for place, name in enumerate(names.values())}
        return np.array([index[label] for label in labels]), list(index)


def _hashable(cell: Any) -> Any:
    return cell if isinstance(cell, str | int | float | dt.date) or hasattr(cell, "as_tuple") else str(cell)


def _label(cell: Any, blanks: bool) -> str:
    if blanks and values.is_missing(cell):
        return ""
    text = " ".join(unicodedata.normalize("NFC", str(cell)).split())
    return re.sub(
        r"^'?([-+−]?\d+)([.,](0{1,2}|0{4,}))?$", lambda found: found[1].replace("−", "-").lstrip("+"), text
    )


def parse_table(
    data: bytes,
    source: str,
    roles: Roles,
    options: FileOptions,
    *,
    key: str = "",
    megabytes: float = DEFAULT_MEGABYTES,
    also: Sequence[str] = (),
) -> Table:
    """`key` is the config key of the options, if they come from a config. `also` are other expected headers."""
    if unknown := [role for role in options.columns if role not in roles]:
        role = unknown[0]
        raise WearbenchError(
            f"{key + '.columns' if key else '--column'}: there is no role '{role}'. {suggest(role, roles)}"
        )
    usual = [name for groups in roles.values() for group in groups for name in group.split("|")]
    expected = {plain_name(name) for name in [*usual, *options.columns.values(), *also] if not is_value(name)}
    found = [page for page in pages(data, source, options, megabytes) if page.rows]
    if options.sheet is not None and found and found[0].name:
        names = [page.name for page in found]
        if not (found := [page for page in found if page.name.casefold() == options.sheet.casefold()]):
            raise WearbenchError(
                f"{source}: has no sheet '{options.sheet}' with data. {suggest(options.sheet, names)}"
            )
    if not found:
        raise WearbenchError(f"{source}: is empty")
    headed: list[tuple[Page, int | None, int]]
    headed = [(page, *header) for page in found if (header := header_of(page, expected))]
    if not headed:
        headed = [(page, None, 0) for page in found if any(count_numbers(cells) for _, cells in page.rows)]
    if not headed:
        raise WearbenchError(f"{source}: holds neither a header nor a number")
    best = [item for item in headed if item[2] == max(hits for _, _, hits in headed)]
    page, start, _ = best[0]
    table = Table(page, start, f"{source}, sheet '{page.name}'" if page.name else source, roles, options, key)
    if len(best) > 1:
        sheets = " and ".join(f"'{item[0].name}'" for item in best[:4])
        raise WearbenchError(
            f"{source}: the sheets {sheets} could each hold the data. Say which with {table.setting('sheet', 'NAME')}"
        )
    return table


def read_table(file: Any, roles: Roles, options: FileOptions, megabytes: float = DEFAULT_MEGABYTES) -> Table:
    """From a path, or from a pandas frame."""
    if hasattr(file, "to_csv"):
        text = file.to_csv(index=any(name and name not in file for name in file.index.names)).encode()
        return parse_table(
            text, "the frame", roles, options.model_copy(update={"delimiter": "comma", "decimal": "point"})
        )
    if not isinstance(file, str | os.PathLike):
        raise WearbenchError(f"file: must be a path or a pandas frame, got {repr(file)[:60]}")
    path = Path(file).expanduser()
    return parse_table(read_bytes(path, megabytes), str(path), roles, options, megabytes=megabytes)

"""The columns of a user's table as numbers, times and labels."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cached_property
from typing import Any

import numpy as np

from generator.readers import values
from generator.readers.formats import dates
from generator.readers.formats.page import BadCell, Formula, Unlikely
from generator.readers.grid import Grid
from generator.readers.layout import spellings, unit_in, unit_of
from generator.support.arrays import Array
from generator.support.errors import WearbenchError

_SAYS_DATE = re.compile(r"(?<![a-z])(dat(e|um)|fecha|timestamp)|(?-i:Date)|yymmdd", re.I)
_UNCALCULATED = (
    "is a formula that was never calculated. Open the workbook in Excel, recalculate it and save it."
)
_SAMPLE = 2000
_CLOCKS = (*dates.SECONDS, "months", "cycles", "km", "miles")


class Columns(Grid):
    """A cell that cannot be read is refused with its line, and with the option that would settle it."""

    @contextmanager
    def _reading(self, *columns: str, blanks: bool) -> Iterator[list[Any]]:
        """The cells of the columns, one column after the other."""
        cells = [cell for column in columns for cell in self.cells(column)]
        try:
            if not blanks and (missing := next(filter(values.is_missing, cells), None)) is not None:
                place, row = divmod(cells.index(missing), len(self))
                raise self.error(row, f"'{columns[place]}' has no value. Fill it in, or remove the row.")
            yield cells
        except BadCell as bad:
            place, row = divmod(bad.index, len(self))
            cell, problem = cells[bad.index], str(bad)
            if isinstance(cell, Formula):
                problem = _UNCALCULATED
            elif bad.option:
                problem += f". Say which with {' or '.join([self.setting(*bad.option[:2]), *bad.option[2:]])}"
            raise self.error(row, f"'{str(cell)[:40]}' in column '{columns[place]}' {problem}") from None

    @cached_property
    def _marks_in_file(self) -> set[str]:
        return values.decimal_marks(cell for row in self._rows[:_SAMPLE] for cell in row)

    def _decimal(self, cells: list[Any]) -> str | None:
        if self.options.decimal:
            return self.options.decimal
        marks = values.decimal_marks(cells)
        if not marks:
            marks = self._marks_in_file
            try:
                values.check_thousands(cells, marks)
            except Unlikely as unlikely:
                self._usual(unlikely, cells)
        self._formats.setdefault("decimal", set()).update(marks)
        return next(iter(marks)) if len(marks) == 1 else None

    def _usual(self, unlikely: Unlikely, cells: list[Any]) -> str:
        """In a config's file the usual reading holds, with a warning: a stored dataset must still regenerate,
        and its config cannot be given the option."""
        if not self._key or not unlikely.option:
            raise unlikely
        name, other, usual = unlikely.option
        self.warn_once(
            f"'{cells[unlikely.index]}' {unlikely}. It is read as with {self.setting(name, usual)}; "
            f"otherwise give {self.setting(name, other)}"
        )
        return usual

    def numbers(self, column: str, *, blanks: bool = False) -> Array:
        """With `blanks`, an empty cell is NaN. Durations count in the time unit."""
        with self._reading(column, blanks=blanks) as cells:
            if any(map(dates.is_plainly_duration, set(cells))):
                return self._durations(column, cells)
            presumed = None if self._delimiter == ";" or "comma" in self._marks_in_file else "point"
            return values.numbers(cells, self._decimal(cells), presumed)

    def _durations(self, column: str, cells: list[Any]) -> Array:
        lengths = [np.nan if values.is_missing(cell) else dates.duration(cell) for cell in cells]
        if None in lengths:
            raise BadCell(lengths.index(None), "is not a duration like the others, such as 1500:30")
        unit = self.options.time_unit
        if unit == "days" and (self._key or "time_unit" not in self.options.model_fields_set):
            self.warn_once(
                f"'{column}' holds durations, which are counted in days: 36:00 is 1.5. "
                f"For hours, give {self.setting('time_unit', 'hours')}"
            )
        return np.array(lengths, dtype=float) / dates.SECONDS[unit]

    def holds_numbers(self, column: str) -> bool:
        """Whether most of the cells that are filled are numbers."""
        filled = [cell for cell in self.cells(column)[:_SAMPLE] if not values.is_missing(cell)]
        return 2 * sum(
            isinstance(cell, Formula) or dates.is_plainly_duration(cell) or values.is_number(cell)
            for cell in filled
        ) > len(filled)

    def holds_dates(self, column: str) -> bool:
        cells = self.cells(column)
        return 2 * sum(map(dates.looks_like_date, cells[:50])) > len(cells[:50]) or self._unseparated(column)

    def _unseparated(self, column: str) -> bool:
        """Whether a column is read as dates such as 20220103.

        In a config's file such numbers stay numbers, as stored datasets have them, unless a newer key asks for dates.
        """
        if not self._spells_dates(column):
            return False
        is_asked = self.options.date_order == "year_first" or getattr(self.options, "clean", False)
        return not self._key or is_asked or not self.holds_numbers(column)

    def _spells_dates(self, column: str) -> bool:
        """Whether a column holds dates such as 20220103. Of numbers that large, 1 in 27 is a date by chance."""
        cells = [cell for cell in self.cells(column)[:_SAMPLE] if not values.is_missing(cell)]
        if not _SAYS_DATE.search(column):
            return len(set(cells)) >= 5 and all(
                dates.with_separators(cell, any_order=False) for cell in cells
            )
        return 2 * sum(bool(dates.with_separators(cell, any_order=False)) for cell in cells) > len(cells) or (
            bool(cells) and all(dates.with_separators(cell, any_order=True) for cell in cells)
        )

    @cached_property
    def clock_column(self) -> str | None:
        """The column `Time`, if it holds times of day and there is a column of dates."""
        for header in self.headers:
            is_clock = "time" in spellings(header) and dates.looks_like_clock(self.cells(header)[0])
            if is_clock and any(map(self.holds_dates, self.headers)):
                return None if any(map(dates.is_plainly_duration, map(str, self.cells(header)))) else header
        return None

    def times(self, *columns: str) -> list[Array]:
        """Numbers as they are, or dates as time since the earliest; both divided by the time scale."""
        if not self.holds_dates(columns[0]):
            if len({unit_in(column) for column in columns} - {None}) > 1:
                self.warn_once(
                    f"{' and '.join(map(repr, columns))} name different units, but none is converted"
                )
            return [self._plain_times(column) / self.options.time_scale for column in columns]
        found = self.seconds(*columns).reshape(len(columns), -1)
        if self.clock_column and len(columns) == 1 and not (found % dates.SECONDS["days"]).any():
            with self._reading(self.clock_column, blanks=False) as cells:
                found += dates.seconds_of_day(cells)
        elif self.clock_column:
            self.warn_once(f"the times of day in '{self.clock_column}' are not added to '{columns[0]}'")
        return list((found - found.min()) / (dates.SECONDS[self.options.time_unit] * self.options.time_scale))

    def unit_of_times(self, column: str) -> str:
        """What `times` counts in, or "" if the file does not say or the times are scaled.

        Of plain numbers, only a header such as `Hours` or `Age (h)` says so: `Thousand hours` must not.
        """
        if self.holds_dates(column) or any(map(dates.is_plainly_duration, self.cells(column)[:_SAMPLE])):
            unit: str = self.options.time_unit
        else:
            bracketed = re.fullmatch(r"[^\W\d]+ ?[(\[](\w+)[)\]]", column)
            unit = unit_of(bracketed[1] if bracketed else column) or ""
        return unit if unit in _CLOCKS and self.options.time_scale == 1 else ""

    def ranks(self, column: str) -> Array:
        """Numbers in the order of a column's times, for a guess at the layout. NaN if they cannot be read."""
        try:
            return self.seconds(column) if self.holds_dates(column) else self.numbers(column)
        except WearbenchError:
            return np.full(len(self), np.nan)

    def _plain_times(self, column: str) -> Array:
        found = self.numbers(column)
        if self.options.time_unit != "days" and not any(
            map(dates.is_plainly_duration, set(self.cells(column)))
        ):
            self.warn_once(
                f"'{column}' holds plain numbers, which {self.setting('time_unit', self.options.time_unit)} does "
                f"not convert. To divide them, give {self.setting('time_scale', 'X')}"
            )
        if not (self.options.decimal or self._marks_in_file) and (
            text := values.grouped_time(self.cells(column))
        ):
            self._formats.setdefault("decimal", set()).add("point")
            comma, point = (self.setting("decimal", mark) for mark in ("comma", "point"))
            self.warn_once(
                f"every time in '{column}' has three digits after the dot, and {text} is read as a decimal. If it "
                f"is {text.replace('.', '')}, give {comma}; if not, {point}"
            )
        if self._spells_dates(column):
            self.warn_once(
                f"'{column}' holds numbers such as {found[0]:.15g}, which are taken as they stand. If they are "
                f"dates with the year first, give {self.setting('date_order', 'year_first')}. Write other dates "
                "as in 2024-03-31."
            )
        elif _SAYS_DATE.search(column) and found.min() > 1e5:
            self.warn_once(
                f"'{column}' holds numbers such as {found[0]:.15g}, which are taken as they stand. If they are "
                "dates, write them as in 2024-03-31 14:05."
            )
        return found

    def seconds(self, *columns: str) -> Array:
        """Dates as seconds since 1970, one column after the other."""
        with self._reading(*columns, blanks=False) as cells:
            if self._unseparated(columns[0]):
                if not _SAYS_DATE.search(columns[0]) and self.options.date_order != "year_first":
                    self._formats.setdefault("date_order", set()).add("year_first")
                    self.warn_once(
                        f"the numbers in '{columns[0]}', such as {values.label(cells[0])}, are read as dates"
                    )
                cells = [dates.with_separators(cell, any_order=True) or cell for cell in cells]
            try:
                order, ambiguous = (
                    (self.options.date_order, False) if self.options.date_order else dates.order_of(cells)
                )
            except Unlikely as unlikely:
                order, ambiguous = self._usual(unlikely, cells), False
            if ambiguous or any(map(dates.needs_order, cells)):
                self._formats.setdefault("date_order", set()).add(order)
            if ambiguous:
                self.warn_once(
                    f"dates such as '{cells[0]}' are read with the year last. If it comes first, give "
                    f"{self.setting('date_order', 'year_first')}"
                )
            return dates.seconds(cells, order)

    def texts(self, column: str, *, blanks: bool = False) -> list[str]:
        """Labels, in which 101 and 101.0 are the same. With `blanks`, an empty cell is ""."""
        with self._reading(column, blanks=True) as cells:
            for row, cell in enumerate(() if blanks else cells):
                if cell == "":
                    raise self.error(row, f"'{column}' has no value. Fill it in, or remove the row.")
                if isinstance(cell, Formula):
                    raise BadCell(row, "has no value")
            label = {
                cell: "" if blanks and values.is_missing(cell) else values.label(cell) for cell in set(cells)
            }
            return [label[cell] for cell in cells]

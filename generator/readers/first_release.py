"""A config's file as the first release read it, for the datasets that it wrote.

These rules are frozen, and so are stated apart from today's, which keep learning to guess. That release accepted
the file, so nothing is checked or explained here.
"""

import datetime as dt
import re
from collections import Counter
from collections.abc import Mapping, Sequence
from contextlib import suppress
from typing import Any

from generator.config.schema.files import FileOptions, InputFile
from generator.readers import values
from generator.readers.formats import dates
from generator.readers.formats.cells import pages
from generator.readers.formats.page import Page
from generator.readers.table import Roles, Table
from generator.support.arrays import Array
from generator.support.errors import WearbenchError
from generator.support.text import plain_name

_HEADERS = {  # an earlier group wins
    "machine": "machine_id machine unit_id system_id system asset_id asset engine_id engine equipment_id equipment"
    "|machine_name machine_no machine_number asset_name asset_no equipment_no unit_no unit_number"
    "|unit serial_number serial_no serial|id",
    "time": "time t timestamp datetime date|hours days cycles cycle weeks months years operating_hours hour day "
    "week age",
    "condition": "condition reading observed wear degradation deterioration increase"
    "|level value measurement signal",
    "event": "event event_type action maintenance maintenance_type|type status failed failure delta",
}
_EVENTS = {  # any other word was a failure
    "catastrophic": "catastrophic majorfailure",
    "pm": "pm preventive preventative preventivemaintenance planned scheduled perfectpm imperfectpm service",
    "end": "end censored censor suspension suspended endofobservation false no",
    "start": "start install installed installation commissioned",
    "none": "none ok reading inspection running normal",
}
_NUMERIC = re.compile(r"[-+−.,]*\d[-+\d.,:/eETZ\s']*")
_SUMMARY = re.compile(r"((grand |sub-? ?)?totals?|sum|summe|gesamt|average):?", re.I)
_DAY_MONTH = re.compile(r"(\d{1,2})([./-])(\d{1,2})\2(\d{4}|\d{2})(?!\d)")


def first_reading(data: bytes, spec: InputFile, roles: Roles, also: Sequence[str], megabytes: float) -> Table:
    """A table that leaves nothing to guess: every role is given, and times and the columns `also` are floats."""
    known = [role for role in roles if role in _HEADERS]
    try:
        file = _File(_pages(data, spec, megabytes), spec, known, also)
        by_role = file.by_role(known)
        columns = {name: file.numbers(file.named(name)) for name in also}
    except (LookupError, ValueError, values.BadCell) as error:
        raise WearbenchError(f"{spec.file}: the first release could not read it ({error})") from None
    given = {role: f"the column of the {role}" if role in by_role else "none" for role in roles}
    columns |= {given[role]: cells for role, cells in by_role.items()}
    rows = [
        tuple("" if cell != cell else cell for cell in row) for row in zip(*columns.values(), strict=True)
    ]
    page = Page("", [(0, tuple(columns)), *enumerate(rows or [()], 1)], has_header=True)
    return Table(page, 0, spec.file, roles, FileOptions(columns=given), "model")


def _numeric(cells: Sequence[Any]) -> int:
    return sum(not isinstance(cell, str) or bool(_NUMERIC.fullmatch(cell)) for cell in cells)


def _names(header: Any) -> set[str]:
    return {plain_name(text) for text in (str(header), re.sub(r"\s*[(\[].*[)\]]$", "", str(header)))}


def _groups(role: str) -> list[set[str]]:
    return [set(map(plain_name, group.split())) for group in _HEADERS[role].split("|")]


def _pages(data: bytes, spec: InputFile, megabytes: float) -> list[Page]:
    """The delimiter is the first that splits most rows, among them one without a number."""
    if spec.delimiter or b"sep=" in data[:40].replace(b"\0", b""):
        return pages(data, spec.file, spec, megabytes)
    splitting, single = [], []
    for name in ("tab", "semicolon", "pipe", "comma", "space"):
        with suppress(WearbenchError):
            found = pages(data, spec.file, spec.model_copy(update={"delimiter": name}), megabytes)
            if not found[0].delimiter:
                return found
            sample = [cells for line, cells in found[0].rows if line <= 300]
            split = [cells for cells in sample if len(cells) > 1]
            if len(split) < 2 or not (2 * len(split) > len(sample) or len(sample[-1]) == len(sample[-2]) > 1):
                single += found if name == "comma" or (split and name in ("tab", "semicolon")) else []
                continue
            ((width, _),) = Counter(map(len, split)).most_common(1)
            if any(len(cells) >= width and not _numeric(cells) for cells in split):
                return found
            splitting += found
    return [*splitting, *single][:1]


def _header(page: Page, expected: set[str]) -> tuple[int, int]:
    """How many expected names the header has, or -1 if there is none, and its place among the rows."""
    head = [cells for _, cells in page.rows[: 1 if page.has_header else 100]]
    filled = [len(cells) - cells.count("") for cells in head]
    ranked = [(-1, 0, 0)]
    for place, cells in enumerate(head):
        hits = sum(bool(_names(cell) & expected) for cell in cells)
        is_wide = filled[place] >= sorted(filled)[len(filled) // 2] - 1
        if page.has_header or hits > 1 or (is_wide and not _numeric(cells)):
            ranked.append((hits, filled[place], -place))
    return max(ranked)[0], -max(ranked)[2]


def _is_data(cells: Sequence[Any]) -> bool:
    return not (
        all(isinstance(cell, str) and not cell.strip("-–—") for cell in cells)
        or (str(cells[0]).startswith(("#", "```")) and not _numeric(cells[1:]))
        or _SUMMARY.fullmatch(str(next(cell for cell in cells if cell != "")))
    )


def _duration_as_date(cell: Any) -> Any:
    """In an .xls file a duration was the date that Excel stores, whose 1900 has a 29 February."""
    return dt.datetime(1899, 12, 31 - (cell.days >= 60)) + cell if isinstance(cell, dt.timedelta) else cell


class _File:
    """Columns go by their place."""

    def __init__(self, found: list[Page], spec: InputFile, roles: list[str], also: Sequence[str]) -> None:
        expected = set(map(plain_name, [*spec.columns.values(), *also]))
        expected.update(*(group for role in roles for group in _groups(role)))
        if spec.sheet is not None:
            found = [page for page in found if page.name.casefold() in ("", spec.sheet.casefold())]
        page = max(found, key=lambda page: _header(page, expected)[0])
        header, *rows = [cells for _, cells in page.rows[_header(page, expected)[1] :]]
        rows = [cells for cells in rows if cells != header and _is_data(cells)]
        if len(rows) > 1 and not _numeric(rows[0]):
            words = [not values.is_missing(cell) and not re.search(r"\d[.,\d]", cell) for cell in rows[0]]
            if _numeric([below for is_word, below in zip(words, rows[1], strict=False) if is_word]):
                del rows[0]  # it gives units
        self.spec, self.headers = spec, [str(header[0]).lstrip("# "), *map(str, header[1:])]
        self.columns = [[row[i] if i < len(row) else "" for row in rows] for i in range(len(header))]
        self.marks = values.decimal_marks(cell for row in rows[:2000] for cell in row)
        self.clock = None
        if any(dates.looks_like_date(cells[0]) for cells in self.columns):
            times = (place for place, name in enumerate(self.headers) if "time" in _names(name))
            self.clock = next((i for i in times if dates.looks_like_clock(self.columns[i][0])), None)

    def named(self, name: str) -> int:
        if name in self.headers:
            return self.headers.index(name)
        return [plain_name(name) in _names(header) for header in self.headers].index(True)

    def find(self, role: str) -> int | None:
        if (name := self.spec.columns.get(role)) is not None:
            return None if name == "none" else self.named(name)
        taken = set(map(plain_name, self.spec.columns.values()))
        for group in _groups(role):
            for place, header in enumerate(self.headers):
                if _names(header) & (group - taken) and place != self.clock:
                    return place
        return None

    def by_role(self, roles: list[str]) -> Mapping[str, Any]:
        places = {role: place for role in roles if (place := self.find(role)) is not None}
        found: dict[str, Any] = {}
        if "machine" in places:
            found["machine"] = self.columns[places["machine"]]
        if "time" in roles:
            found["time"] = self.times(places["time"])
        if "event" in places:
            found["event"] = self.events(places["event"])
        if "condition" in roles:
            if "condition" not in places:
                (places["condition"],) = (
                    place for place, name in enumerate(self.headers) if name and place not in places.values()
                )
            found["condition"] = self.numbers(places["condition"])
        return found

    def numbers(self, place: int) -> Array:
        marks = values.decimal_marks(self.columns[place]) or self.marks
        return values.numbers(
            self.columns[place], self.spec.decimal or ("comma" if marks == {"comma"} else "point"), None
        )

    def times(self, place: int) -> Array:
        """What can be read as numbers is no date."""
        with suppress(values.BadCell):
            return self.numbers(place) / self.spec.time_scale
        cells = list(map(_duration_as_date, self.columns[place]))
        parts = [match for cell in cells if (match := _DAY_MONTH.match(str(cell)))]
        month_first = any(int(part[3]) > 12 for part in parts) and all(int(part[1]) <= 12 for part in parts)
        order = self.spec.date_order or ("month_first" if month_first else "day_first")
        seconds = dates.seconds(cells, order if parts else "day_first")  # a named month took no order
        if self.clock is not None and not (seconds % 86400).any():
            seconds += dates.seconds_of_day(self.columns[self.clock])
        return (seconds - seconds.min()) / (dates.SECONDS[self.spec.time_unit] * self.spec.time_scale)

    def events(self, place: int) -> list[str]:
        usual = {word: event for event, words in _EVENTS.items() for word in words.split()}
        given = {"": "none", "0": "end"}
        given |= {label.casefold(): event for label, event in getattr(self.spec, "events", {}).items()}
        labels = ["" if values.is_missing(cell) else values.label(cell) for cell in self.columns[place]]
        return [given.get(label.casefold()) or usual.get(plain_name(label), "failure") for label in labels]

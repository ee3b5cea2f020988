"""Cells as numbers and dates. What could be read in two ways is settled by other cells, or refused."""

import datetime as dt
import math
import re
from collections.abc import Iterable, Sequence
from decimal import Decimal
from typing import Any

import numpy as np

from generator.arrays import Array

_MISSING = {"", "na", "n/a", "#n/a", "nan", "null", "none", "-", "–", "—", "."}
_TRUTH = {"true": 1.0, "false": 0.0, "yes": 1.0, "no": 0.0}
_SPACES = " \u00a0\u202f\u2009'’"
_CURRENCY = re.compile(r"^(-?)[$€£¥]\s*|\s*[$€£¥]$")
_PLAIN = str.maketrans("−－＋．，０１２３４５６７８９", "--+.,0123456789")
_LARGEST = 1e100  # so that sums of squares and cubes stay finite
_EITHER = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")  # 1.234 and 1,234
_WRITTEN = {
    name: re.compile(
        rf"[-+]?((\d+|[1-9]\d{{0,2}}([{group}{_SPACES}]\d{{3}})+)([{mark}]\d*)?|[{mark}]\d+)([eE][-+]?\d+)?",
        re.ASCII,
    )
    for name, mark, group in (("point", ".", ","), ("comma", ",", "."))
}
_DAY_MONTH = re.compile(r"(\d{1,2})([./-])(\d{1,2})\2(\d{4}|\d{2})(?!\d),?(.*)")
_YEAR_FIRST = re.compile(r"(\d{4})[./-](\d{1,2})[./-](\d{1,2})(?!\d)(.*)")
_CLOCK = re.compile(
    r"[T ]*(\d{1,2}):(\d\d)(?::(\d\d(?:[.,]\d+)?))?\s*([ap]m)?\s*(z|utc|[-+]\d\d:?(?:\d\d)?)?", re.I
)
_NAMED_MONTH = ("%d %b %Y", "%d %B %Y", "%b %d %Y", "%B %d %Y", "%d %b %y")
SECONDS = {
    "seconds": 1,
    "minutes": 60,
    "hours": 3600,
    "days": 86400,
    "weeks": 7 * 86400,
    "years": 365.25 * 86400,
}


class BadCell(Exception):
    """The cell at `index` cannot be read. `option` is the setting that would settle it."""

    def __init__(self, index: int, problem: str, option: tuple[str, str, str] | None = None) -> None:
        super().__init__(problem)
        self.index, self.option = index, option


def is_missing(cell: Any) -> bool:
    return isinstance(cell, str) and cell.lower() in _MISSING


def _tidy(text: str) -> str:
    return _CURRENCY.sub(r"\1", text.removeprefix("'").translate(_PLAIN))


def decimal_marks(cells: Iterable[Any]) -> set[str]:
    """The decimal marks, `point` and `comma`, that some cell can only be read with."""
    marks = set()
    for text in {_tidy(cell) for cell in cells if isinstance(cell, str) and ("," in cell or "." in cell)}:
        fitting = [name for name, pattern in _WRITTEN.items() if pattern.fullmatch(text)]
        marks |= set(fitting) if len(fitting) == 1 else set()
    return marks


def number(cell: Any, decimal: str) -> float | None:
    """NaN for an empty cell, and None for one that is no number."""
    if not isinstance(cell, str):
        return float(cell) if isinstance(cell, int | float | Decimal) and math.isfinite(cell) else None
    if cell.lower() in _MISSING:
        return math.nan
    if not _WRITTEN[decimal].fullmatch(text := _tidy(cell)):
        return _TRUTH.get(cell.lower())
    group = "," if decimal == "point" else "."
    value = float(re.sub(f"[{group}{_SPACES}]", "", text).replace(",", "."))
    return value if math.isfinite(value) else None


def numbers(cells: Sequence[Any], decimal: str | None, usual: str | None) -> Array:
    """A column as floats. `decimal` is the mark if it is known; `usual` is a mark to presume in 1.234."""
    known = {cell: number(cell, decimal or usual or "point") for cell in set(cells)}
    currencies: set[str] = set()
    for index, cell in enumerate(cells):
        if (value := known[cell]) is None:
            raise BadCell(index, "is not a finite number")
        if abs(value) > _LARGEST:
            raise BadCell(index, "is too large to be a measurement")
        if not isinstance(cell, str):
            continue
        currencies.update(re.findall("[$€£¥]", cell))
        if len(currencies) > 1:
            raise BadCell(index, "is in another currency than the cells above it")
        if not decimal and not (usual and "." in cell) and _EITHER.fullmatch(text := _tidy(cell)):
            whole, part = re.split("[.,]", text)
            raise BadCell(index, f"could be {whole}{part} or {whole}.{part}", ("decimal", "point", "comma"))
    return np.array([known[cell] for cell in cells], dtype=float)


def looks_like_clock(cell: Any) -> bool:
    return bool(_CLOCK.fullmatch(str(cell)))


def seconds_of_day(cells: Sequence[Any]) -> Array:
    try:
        return seconds([f"1970-01-01 {cell}" for cell in cells], None)
    except BadCell as bad:
        raise BadCell(bad.index, "is not a time of day like the others, such as 14:05") from None


def looks_like_date(cell: Any) -> bool:
    if not isinstance(cell, str):
        return isinstance(cell, dt.date)
    return bool(_DAY_MONTH.match(cell) or _YEAR_FIRST.match(cell) or _by_month_name(cell))


def _by_month_name(text: str) -> tuple[int, int, int, str] | None:
    if found := re.fullmatch(r"(\w{1,9})[ -](\w{1,9}),?[ -](\d{2,4}),?(.*)", text):
        for layout in _NAMED_MONTH:
            try:
                day = dt.datetime.strptime(" ".join(found.groups()[:3]), layout)
            except ValueError:
                continue
            return day.year, day.month, day.day, found[4]
    return None


def _day_first(cells: Sequence[Any], order: str | None) -> bool:
    if order:
        return order == "day_first"
    found = [
        (i, m) for i, cell in enumerate(cells) if isinstance(cell, str) and (m := _DAY_MONTH.match(cell))
    ]
    if any(int(m[1]) > 12 for _, m in found):
        return True
    if any(int(m[3]) > 12 for _, m in found):
        return False
    if any(m[2] == "." for _, m in found):  # where dates have dots, the day comes first
        return True
    if ambiguous := [index for index, date in found if int(date[1]) != int(date[3])]:
        raise BadCell(
            ambiguous[0], "could have the day or the month first", ("date_order", "day_first", "month_first")
        )
    return True


def _moment(cell: Any, day_first: bool) -> dt.datetime:
    """Raises `ValueError` for what is no date."""
    if isinstance(cell, dt.date):
        return cell if isinstance(cell, dt.datetime) else dt.datetime(cell.year, cell.month, cell.day)
    if found := _YEAR_FIRST.fullmatch(str(cell)):
        year, month, day, rest = int(found[1]), int(found[2]), int(found[3]), found[4]
    elif found := _DAY_MONTH.fullmatch(str(cell)):
        day, month = (int(found[1]), int(found[3]))[:: 1 if day_first else -1]
        year, rest = dt.datetime.strptime(found[4], "%y" if len(found[4]) == 2 else "%Y").year, found[5]
    else:
        year, month, day, rest = _by_month_name(str(cell)) or (0, 0, 0, "")
    moment = dt.datetime(year, month, day)
    if not rest.strip():
        return moment
    if not (clock := _CLOCK.fullmatch(rest)) or int(clock[1]) > 24 or int(clock[2]) > 59:
        raise ValueError(rest)
    hour = int(clock[1]) % 12 + 12 * (clock[4].lower() == "pm") if clock[4] else int(clock[1])
    moment += dt.timedelta(
        hours=hour, minutes=int(clock[2]), seconds=float((clock[3] or "0").replace(",", "."))
    )
    if not clock[5]:
        return moment
    offset = clock[5].replace(":", "").ljust(5, "0") if clock[5][0] in "+-" else "Z"
    return moment.replace(tzinfo=dt.datetime.strptime(offset, "%z").tzinfo)


def seconds(cells: Sequence[Any], order: str | None) -> Array:
    """A column of dates as seconds since 1970. Those without a time zone are taken as they read."""
    day_first, moments = _day_first(cells, order), []
    for index, cell in enumerate(cells):
        try:
            moments.append(_moment(cell, day_first))
        except (ValueError, OverflowError):
            raise BadCell(index, "is not a date like the others, such as 2024-03-31 14:05") from None
        if (moments[-1].tzinfo is None) != (moments[0].tzinfo is None):
            raise BadCell(index, "and the first date differ in whether they have a time zone")
    return np.array([moment.replace(tzinfo=moment.tzinfo or dt.UTC).timestamp() for moment in moments])

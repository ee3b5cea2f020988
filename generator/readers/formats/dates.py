"""Cells as dates, times of day and durations.

In `24-Mar-01` the year comes last, with a warning if that scatters the dates. So it does in `24/03/01`. If that
scatters them over a far longer period than year first does, `--date-order` is asked for; a close call gets a
warning.
"""

import datetime as dt
import re
from collections.abc import Sequence
from contextlib import suppress
from typing import Any
from zoneinfo import ZoneInfo

import numpy as np

from generator.readers.formats.page import BadCell, Unlikely
from generator.support.arrays import Array

SECONDS = {
    "seconds": 1,
    "minutes": 60,
    "hours": 3600,
    "days": 86400,
    "weeks": 7 * 86400,
    "years": 365.25 * 86400,
}
_DAY_MONTH = re.compile(r"(\d{1,2})([./-])(\d{1,2})\2(\d{4}|\d{2})(?!\d),?(.*)")
_YEAR_FIRST = re.compile(r"(\d{4})[./-](\d{1,2})[./-](\d{1,2})(?!\d)(.*)")
_NAMED_MONTH = ("%d %b %Y", "%d %B %Y", "%b %d %Y", "%B %d %Y", "%d %b %y")
_YEAR, _MONTH, _DAY = r"(19\d\d|20\d\d)", r"(0[1-9]|1[0-2])", r"(0[1-9]|[12]\d|3[01])"
_UNSEPARATED = re.compile(rf"{_YEAR}{_MONTH}{_DAY}(?:[T _]?([0-2]\d):?([0-5]\d):?([0-5]\d)?(Z)?)?")
_CLOCK = re.compile(
    r"[T ]*(\d{1,2}):(\d\d)(?::(\d\d(?:[.,]\d+)?))?\s*([ap]m)?\s*"
    r"(?:(?:utc|gmt)?(?P<offset>[-+]\d\d?:?(?:\d\d)?))?\s*[(\[]?(?P<zone>z|utc|(?-i:[A-Z]{2,4}T|MES?Z|MSK)|[a-z]+/[\w/]+)?[)\]]?",
    re.I,
)
_DURATION = re.compile(r"(?:(\d{1,9}) days?,? )?(\d{1,9}):([0-5]\d)(?::([0-5]\d(?:\.\d+)?))?")
# Hours ahead of UTC. Names such as CST and BST mean several zones, so only names of one line may be mixed.
_ZONES: list[dict[str, float]] = [
    {"WET": 0, "WEST": 1, "CET": 1, "CEST": 2, "MEZ": 1, "MESZ": 2, "EET": 2, "EEST": 3, "MSK": 3, "BST": 1},
    {"EST": -5, "EDT": -4, "CST": -6, "CDT": -5, "MST": -7, "MDT": -6, "PST": -8, "PDT": -7},
    {"AWST": 8, "ACST": 9.5, "ACDT": 10.5, "AEST": 10, "AEDT": 11, "NZST": 12, "NZDT": 13, "JST": 9},
]
_UTC = {"Z": 0.0, "UTC": 0.0, "GMT": 0.0}
_CLEARLY = 4  # the ratio of the periods that two orders give, from which the longer is not believed


def looks_like_clock(cell: Any) -> bool:
    return bool(_CLOCK.fullmatch(str(cell)))


def looks_like_date(cell: Any) -> bool:
    if not isinstance(cell, str):
        return isinstance(cell, dt.date)
    return bool(_DAY_MONTH.match(cell) or _YEAR_FIRST.match(cell) or _by_month_name(cell))


def is_date(cell: Any) -> bool:
    """Whether the whole cell is a date, in some order."""
    return any(_period([cell], order) is not None for order in ("day_first", "month_first", "year_first"))


def with_separators(cell: Any, *, any_order: bool) -> str | None:
    """20220103 as 2022-01-03. With `any_order`, also 220103 and 03012022. None for what is no such date."""
    text = str(cell).removesuffix(".0")
    if found := _UNSEPARATED.fullmatch(text):
        clock = f" {found[4]}:{found[5]}:{found[6] or '00'}{found[7] or ''}" if found[4] else ""
        return f"{found[1]}-{found[2]}-{found[3]}{clock}"
    if any_order and (found := re.fullmatch(rf"(\d\d)(\d\d)(\d\d)|(\d\d?)(\d\d){_YEAR}", text)):
        return date if is_date(date := "/".join(filter(None, found.groups()))) else None
    return None


def duration(cell: Any) -> float | None:
    """The seconds in a workbook's duration, in `1500:30` (hours and minutes) or in `2 days 06:00:00`."""
    if isinstance(cell, dt.timedelta):
        return cell.total_seconds()
    if not isinstance(cell, str) or not (":" in cell or "day" in cell):
        return None
    if found := _DURATION.fullmatch(cell) or re.fullmatch(r"(\d{1,9}) days?", cell):
        return sum(
            float(part or 0) * unit for part, unit in zip(found.groups(), (86400, 3600, 60, 1), strict=False)
        )
    return None


def is_plainly_duration(cell: Any) -> bool:
    """Whether a cell is a duration that cannot be a time of day."""
    length = duration(cell)
    return length is not None and (
        length > SECONDS["days"] or not looks_like_clock(cell) or not isinstance(cell, str)
    )


def _by_month_name(text: str, order: str = "day_first") -> tuple[int, int, int, str] | None:
    if found := re.fullmatch(r"(\w{1,9})[ -](\w{1,9}),?[ -](\d{2,4}),?(.*)", text):
        for layout in ("%y %b %d", *_NAMED_MONTH) if order == "year_first" else _NAMED_MONTH:
            with suppress(ValueError):
                day = dt.datetime.strptime(" ".join(found.groups()[:3]), layout)
                return day.year, day.month, day.day, found[4]
    return None


def needs_order(cell: Any) -> bool:
    return isinstance(cell, str) and bool(_DAY_MONTH.match(cell))


def order_of(cells: Sequence[Any]) -> tuple[str, bool]:
    """The order in dates such as 03/04/24, and whether the year might come first after all."""
    found = {i: m for i, cell in enumerate(cells) if isinstance(cell, str) and (m := _DAY_MONTH.match(cell))}
    if not found:
        return "day_first", _may_start_with_year(cells)
    dates = {match[0][: match.end(4)] for match in found.values()}
    by_year = _period(list(dates), "year_first")
    # Where dates have dots, the day comes first.
    if any(int(m[1]) > 12 for m in found.values()):
        order = "day_first"
    elif any(int(m[3]) > 12 for m in found.values()):
        order = "month_first"
    elif any(m[2] == "." for m in found.values()) or all(int(m[1]) == int(m[3]) for m in found.values()):
        order = "day_first"
    else:
        first = next(index for index, m in found.items() if int(m[1]) != int(m[3]))
        if by_year is None:
            raise BadCell(
                first, "could have the day or the month first", ("date_order", "day_first", "month_first")
            )
        raise BadCell(
            first,
            "could have the day, the month or the year first",
            ("date_order", "day_first", "month_first", "year_first"),
        )
    if by_year is None:
        return order, False
    # Days that are taken for years scatter the dates over decades.
    usual = _period(list(dates), order)
    if usual is None or usual > _CLEARLY * by_year:
        raise (BadCell if usual is None else Unlikely)(
            min(found), "could have the year first or last", ("date_order", "year_first", order)
        )
    return order, len(dates) < 5 or by_year < _CLEARLY * usual


def _may_start_with_year(cells: Sequence[Any]) -> bool:
    """For dates such as 22-Jan-01. Monthly ones, which all start with 01, are no sign of it."""
    dates = [cell for cell in set(cells) if re.match(r"(?!01)\d\d[ -][A-Za-z]{3}[ -]\d\d(?!\d)", str(cell))]
    if not dates or (by_year := _period(dates, "year_first")) is None:
        return False
    usual = _period(dates, "day_first")
    return usual is None or usual > _CLEARLY * by_year


def _period(cells: Sequence[Any], order: str) -> float | None:
    """From the earliest date to the latest, or None if they cannot be in this order."""
    try:
        return float(np.ptp(seconds(cells, order)))
    except BadCell:
        return None


def _day(text: str, order: str) -> tuple[int, int, int, str]:
    """The year, month and day, and the text after them."""
    if found := _YEAR_FIRST.fullmatch(text):
        return int(found[1]), int(found[2]), int(found[3]), found[4]
    if not (found := _DAY_MONTH.fullmatch(text)):
        return _by_month_name(text, order) or (0, 0, 0, "")
    places = {"day_first": (4, 3, 1), "month_first": (4, 1, 3), "year_first": (1, 3, 4)}[order]
    year, month, day = (found[place] for place in places)
    return dt.datetime.strptime(year, "%y" if len(year) == 2 else "%Y").year, int(month), int(day), found[5]


def _moment(cell: Any, order: str) -> tuple[dt.datetime, str]:
    """With the abbreviation of its zone, if that is all it says of it. Raises `ValueError` for what is no date."""
    if isinstance(cell, dt.date):
        return cell if isinstance(cell, dt.datetime) else dt.datetime(cell.year, cell.month, cell.day), ""
    year, month, day, rest = _day(str(cell), order)
    moment = dt.datetime(year, month, day)
    if not rest.strip():
        return moment, ""
    if not (clock := _CLOCK.fullmatch(rest)) or int(clock[1]) > 24 or int(clock[2]) > 59:
        raise ValueError(rest)
    hour = int(clock[1]) % 12 + 12 * (clock[4].lower() == "pm") if clock[4] else int(clock[1])
    moment += dt.timedelta(
        hours=hour, minutes=int(clock[2]), seconds=float((clock[3] or "0").replace(",", "."))
    )
    if offset := clock["offset"]:
        digits = offset[1:].replace(":", "")
        digits = digits.zfill(2 if len(digits) < 3 else 4).ljust(4, "0")
        return moment.replace(tzinfo=dt.datetime.strptime(offset[0] + digits, "%z").tzinfo), ""
    zone = clock["zone"] or ""
    if "/" in zone:
        return moment.replace(tzinfo=ZoneInfo(zone)), ""
    return moment.replace(tzinfo=dt.UTC if zone else None), zone.upper()


def seconds(cells: Sequence[Any], order: str | None) -> Array:
    """A column of dates as seconds since 1970. Those without a time zone are taken as they read."""
    order, moments, zones = order or order_of(cells)[0], [], []
    for index, cell in enumerate(cells):
        try:
            moment, zone = _moment(cell, order)
        except (ValueError, OverflowError, KeyError, OSError):  # the last two for a zone that does not exist
            raise BadCell(index, "is not a date like the others, such as 2024-03-31 14:05") from None
        moments.append(moment)
        zones.append(zone)
        if (moment.tzinfo is None) != (moments[0].tzinfo is None):
            raise BadCell(index, "and the first date differ in whether they have a time zone")
    stamps = np.array([moment.replace(tzinfo=moment.tzinfo or dt.UTC).timestamp() for moment in moments])
    return np.asarray(stamps - 3600 * _hours_ahead(zones))


def _hours_ahead(zones: list[str]) -> Array:
    """A zone that is unknown does no harm where all dates have it, since only their differences count."""
    named = set(zones)
    known = {"": 0.0} | _UTC | max(_ZONES, key=lambda family: len(named & set(family)))
    if len(named) > 1 and (unknown := named - set(known)):
        index = min(map(zones.index, unknown))
        raise BadCell(
            index, "is in a time zone that cannot be related to the others. Write offsets, as in +01:00"
        )
    return np.array([known.get(zone, 0.0) for zone in zones])


def seconds_of_day(cells: Sequence[Any]) -> Array:
    try:
        return seconds([f"1970-01-01 {cell}" for cell in cells], "day_first")
    except BadCell as bad:
        raise BadCell(bad.index, "is not a time of day like the others, such as 14:05") from None

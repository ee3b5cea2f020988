"""The roles of the columns of a log and of its list of machines, and their times on one scale."""

from typing import Any

import numpy as np

from generator.readers import values
from generator.readers.formats import dates
from generator.readers.formats.page import BadCell
from generator.readers.labels import EVENT
from generator.readers.table import MACHINE, TIME, Table
from generator.support.arrays import Array
from generator.support.errors import WearbenchError

_INSTALLED = ["installed|install date|installation date|date installed|commissioned|in service date"]

ROLES = {
    "time": [
        "abs event time",  # the layout costleap has both
        "absolute time",
        f"{TIME[0]}|stop|tstop|end time|event time|failure time",
        *TIME[1:],
        "failure date|event date|maintenance date|pm date|mileage|odometer|miles|km",
    ],
    "machine": MACHINE,
    "event": ["event type label", *EVENT, "risk type"],
    "start": ["start|tstart|start time"],
    "cost": ["cost|costs|event cost", "failure cost"],
    "subtype": ["subtype|failure mode|mode|cause"],
    "failures": ["count|counts|quantity|qty|number of failures|number of events|failures"],
    "censored": ["censored|is censored|censor|censoring|suspended|suspension|censor status"],
    "commissioned": _INSTALLED,
    "pm_cost": [],
    "event_code": [],  # COSTLEAP's, which numbers the subtypes
}
MACHINE_ROLES = {
    "machine": MACHINE,
    "installed": _INSTALLED,
    "from": ["start|start time|start date|observed from|entry|entry age"],
    "until": ["end|end time|end date|observed until|last seen|retired|horizon|obs time"],
}


def unit_of(table: Table, *, dated: bool) -> float:
    """What a difference of `moments` is divided by to give the time that is reported."""
    return dates.SECONDS[table.options.time_unit] * table.options.time_scale if dated else 1.0


def moments(table: Table, *columns: str) -> list[Array]:
    """Numbers over the time scale, or dates in seconds since 1970, so that those of two files compare."""
    times = table.times(*columns)
    if not table.holds_dates(columns[0]):
        return times
    row = int(np.argmin(times[0]))
    earliest = table.seconds(*columns)[row]
    if table.clock_column and len(columns) == 1 and not earliest % dates.SECONDS["days"]:
        earliest += dates.seconds_of_day([table.cells(table.clock_column)[row]])[0]
    return [earliest + np.round((time - times[0][row]) * unit_of(table, dated=True), 5) for time in times]


def _is_date(cell: Any, *, dated: bool) -> bool:
    return dates.looks_like_date(cell) or (dated and bool(dates.with_separators(cell, any_order=False)))


def _seconds(table: Table, cells: list[Any]) -> Array:
    cells = [dates.with_separators(cell, any_order=False) or cell for cell in cells]
    return (
        dates.seconds(cells, table.options.date_order or dates.order_of(cells)[0]) if cells else np.empty(0)
    )


def moments_or_blanks(table: Table, column: str, *, dated: bool) -> Array:
    """As `moments`, with NaN for an empty cell. `dated` says what the log itself holds."""
    cells = table.cells(column)
    filled = [row for row, cell in enumerate(cells) if not values.is_missing(cell)]
    if filled and _is_date(cells[filled[0]], dated=dated) != dated:
        raise table.error(
            filled[0], f"'{column}' must hold {'dates' if dated else 'numbers'}, as the log's times do"
        )
    if not dated:
        return table.numbers(column, blanks=True) / table.options.time_scale
    found = np.full(len(cells), np.nan)
    try:
        found[filled] = _seconds(table, [cells[row] for row in filled])
    except BadCell as bad:
        advice = f". Say which with {table.setting(*bad.option[:2])} or {bad.option[2]}" if bad.option else ""
        raise table.error(filled[bad.index], f"the date in column '{column}' {bad}{advice}") from None
    return found


def given_moment(table: Table, name: str, given: object, *, dated: bool) -> float:
    """The option `name` on the scale of `moments`, or NaN if it was not given."""
    if given is None:
        return np.nan
    try:
        if dated:
            return float(_seconds(table, [str(given)])[0])
        if np.isfinite(number := float(str(given))):
            return number / table.options.time_scale
    except (BadCell, ValueError):
        pass
    example = "a date such as 2024-03-31" if dated else "a number"
    raise WearbenchError(f"{table.setting(name, str(given)[:40])}: must be {example}, as the log's times are")

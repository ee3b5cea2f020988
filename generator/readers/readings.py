"""Condition readings over time, for one machine or several."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from generator.arrays import Array
from generator.errors import warn
from generator.readers.labels import EVENT, meanings
from generator.readers.order import by_machine_and_time, doubt_one_machine, first_true
from generator.readers.reading_layouts import looks_like_readings as looks_like_readings
from generator.readers.table import MACHINE, TIME, Table

ROLES = {
    "time": TIME,
    "condition": [
        "condition|reading|observed|wear|degradation|deterioration|increase",
        "level|value|measurement|signal",
    ],
    "increment": ["increment|increments|wear increment|wear increments|degradation increment"],
    "machine": MACHINE,
    "event": EVENT,
}


@dataclass(frozen=True)
class Readings:
    """Sorted by machine and time. `row` is each one's place in `table`; `event` is None without such a column."""

    table: Table
    row: Array
    machine: Array
    time: Array
    level: Array
    event: Array | None


def readings_of(table: Table, events: Mapping[str, str]) -> Readings:
    columns = {role: table.find(role) for role in ROLES}
    time_column = table.need("time")
    others = [header for header in table.headers if header and header not in columns.values()]
    if columns["condition"] is None and len(others) == 1 and table.holds_numbers(others[0]):
        columns["condition"] = others.pop()
        warn(f"{table.source}: the column '{columns['condition']}' is taken as the condition")
    level, (time,) = table.numbers(columns["condition"] or table.need("condition")), table.times(time_column)
    machine, names = table.machines()
    event = np.array(meanings(table, columns["event"], events, blanks=True)) if columns["event"] else None

    row = by_machine_and_time(machine, time)
    again = (np.diff(machine[row]) == 0) & (np.diff(time[row]) == 0)
    clash = again & ((np.diff(level[row]) > 0) | np.append(False, again[:-1]) & (np.diff(level[row]) != 0))
    if (place := first_true(clash)) is not None:
        advice = "A second row at one time must be the lower reading after maintenance."
        if not columns["machine"]:
            advice += f" For several machines, name their column: {table.setting('columns.machine', 'NAME')}"
        raise table.error(row[place + 1], f"has the same time as {table.place(row[place])}. {advice}")
    repeated = np.append(False, again & (np.diff(level[row]) == 0))
    if event is not None:
        repeated &= (event[row] == np.roll(event[row], 1)) | (event[row] == "none")
    if repeated.any():
        warn(
            f"{table.source}, {table.place(row[repeated][0])}: {repeated.sum()} row(s) repeat the "
            "one before, and count once"
        )
    row = row[~repeated]
    doubt_one_machine(table, machine, time, columns.values())
    if len(lone := np.flatnonzero(np.bincount(machine)[machine] == 1)) and len(names) > 1:
        warn(
            f"{table.source}, {table.place(lone[0])}: {len(lone)} machine(s) have one reading only, and so show no "
            f"wear. Is '{names[machine[lone[0]]]}' misspelt?"
        )
    return Readings(table, row, machine[row], time[row], level[row], None if event is None else event[row])

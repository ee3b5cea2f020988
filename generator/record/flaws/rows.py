"""Taking and finding rows in an engine's tables."""

import numpy as np

from generator.engines.shared.tables import Labels, Table
from generator.support.arrays import Array


def numbers(column: Array | Labels) -> Array:
    return column.codes if isinstance(column, Labels) else column


def take(column: Array | Labels, at: Array) -> Array | Labels:
    return Labels(column.codes[at], column.names) if isinstance(column, Labels) else column[at]


def rows_of(table: Table, at: Array) -> Table:
    return {name: take(column, at) for name, column in table.items()}


def moments(machine: Array, time: Array) -> Array:
    """Keys that sort by machine and then by time, as complex numbers do."""
    keys = np.empty(len(machine), dtype=complex)
    keys.real, keys.imag = machine, time
    return keys


def last_row(table: Table, machine_id: Array, time: Array, *, before: bool = False) -> Array:
    """The place of the table's last row up to, or strictly `before`, each machine's time."""
    keys = moments(numbers(table["machine_id"]), numbers(table["time"]))
    return np.asarray(np.searchsorted(keys, moments(machine_id, time), "left" if before else "right") - 1)

"""Putting a table's rows in order of machine and time."""

from collections.abc import Collection

import numpy as np
from numpy.typing import ArrayLike

from generator.readers.table import Table
from generator.support.arrays import Array
from generator.support.errors import warn


def by_machine_and_time(machine: Array, time: Array) -> Array:
    """The sorting order. Rows at one time keep the file's order, reversed if the file runs newest first."""
    grouped = np.argsort(machine, kind="stable")
    moves = np.diff(time[grouped])[np.diff(machine[grouped]) == 0]
    place = np.arange(len(time))
    return np.lexsort((-place if (moves <= 0).all() and (moves < 0).any() else place, time, machine))


def doubt_one_machine(table: Table, machine: Array, time: Array, used: Collection[str | None]) -> None:
    """Warn if all rows count as one machine's, though an unused column looks like the machines' names."""
    if machine.any() or "machine" in table.options.columns:
        return
    goes_back_and_forth = (np.diff(time) < 0).any() and (np.diff(time) > 0).any()
    for header in (
        header for header in table.headers if header and header not in (*used, table.clock_column)
    ):
        labels = set(table.texts(header, blanks=True))
        repeats = "" not in labels and 1 < len(labels) < len(table)
        if repeats and (goes_back_and_forth or not table.holds_numbers(header)):
            warn(
                f"{table.source}: all rows count as one machine's. If '{header}' names the machines, say so with "
                f"{table.setting('columns.machine', header)}"
            )
            return


def first_true(marked: ArrayLike) -> int | None:
    """The first place that is marked, if any: the row that a refusal names."""
    places = np.flatnonzero(marked)
    return int(places[0]) if len(places) else None

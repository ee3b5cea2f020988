"""Putting a table's rows in order of machine and time."""

import numpy as np

from generator.fleet.block import Array


def by_machine_and_time(machine: Array, time: Array) -> Array:
    """The sorting order. Rows at one time keep the file's order, reversed if the file runs newest first."""
    grouped = np.argsort(machine, kind="stable")
    moves = np.diff(time[grouped])[np.diff(machine[grouped]) == 0]
    place = np.arange(len(time))
    return np.lexsort((-place if (moves <= 0).all() and (moves < 0).any() else place, time, machine))

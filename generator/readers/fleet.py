"""Files that feed the engines: values by machine, and covariate series by machine and time."""

import re
from dataclasses import dataclass

import numpy as np

from generator.readers.grid import first_true
from generator.readers.table import MACHINE, TIME, Table
from generator.support.arrays import Array
from generator.support.errors import WearbenchError, suggest, warn

FLEET_ROLES = {"machine": MACHINE}
SERIES_ROLES = {"time": TIME, "machine": MACHINE}


def _numbering(table: Table, names: list[str]) -> list[str]:
    """The machines' names in the order of their numbers: by name if they are 1 to n, else as in the file."""
    counted = [str(number) for number in range(1, len(names) + 1)]
    if set(names) == set(counted):
        return counted
    if all(name.isdecimal() for name in names):
        warn(
            f"{table.source}: the machines are not numbered 1 to {len(names)}, so they are counted in the file's order"
        )
    return names


class FleetFile:
    """One row per machine."""

    def __init__(self, table: Table) -> None:
        table.need_header()
        self.table, self.names, self._order = table, [], np.arange(len(table))
        if table.find("machine"):
            index, names = table.machines()
            if (row := first_true(index != np.arange(len(index)))) is not None:
                raise table.error(row, f"machine {names[index[row]]} is already in {table.place(index[row])}")
            self.names = _numbering(table, names)
            place = {name: row for row, name in enumerate(names)}
            self._order = np.array([place[name] for name in self.names])

    def column(self, name: str, low: float, high: float, rule: str, *, null: bool) -> Array:
        """A column's values by machine number, checked against the range of the config key that uses it."""
        header = self.table.named(name)
        values = self.table.numbers(header, blanks=null)
        if (row := first_true((values < low) | (values > high))) is not None:
            raise self.table.error(row, f"'{header}' is {values[row]:g}, but must be {rule}")
        return values[self._order]

    def categories(self, name: str) -> list[str] | None:
        """Those of a column of text, in the order of their first rows. None if any cell is like a number.

        So a slip in a column of numbers stays an error.
        """
        header = self.table.named(name)
        try:
            self.table.for_a_trial().numbers(header, blanks=True)
        except WearbenchError:
            labels = self.table.texts(header, blanks=True)
        else:
            return None
        if any(re.fullmatch(r"[-+−]?[\d.,' ]+([eE][-+]?\d+)?", label) for label in labels):
            return None
        spellings: dict[str, str] = {}
        for row, label in enumerate(labels):
            if not label:
                raise self.table.error(
                    row, f"'{header}' has no value. Fill it in, or list the column's categories."
                )
            if not label.isprintable() or len(label) > 200:
                raise self.table.error(
                    row, f"'{header}' must be 1 to 200 printable characters, as a category"
                )
            if (first := spellings.setdefault(label.casefold(), label)) != label:
                raise self.table.error(
                    row, f"'{label}' and '{first}' differ only in case. Spell one category one way."
                )
        if len(spellings) < 2:
            raise WearbenchError(
                f"{self.table.source}: '{header}' is '{labels[0]}' in every row. List two or more categories, "
                f"as in {{column: {name}, categories: [{labels[0]}, OTHER]}}."
            )
        return list(spellings.values())

    def codes(self, name: str, categories: list[str]) -> Array:
        """Each machine's place in `categories`."""
        header, code = self.table.named(name), {category: n for n, category in enumerate(categories)}
        labels = self.table.texts(header)
        if (row := first_true([label not in code for label in labels])) is not None:
            problem = f"'{header}' is '{labels[row]}', which is not among its categories"
            raise self.table.error(row, f"{problem}. {suggest(labels[row], categories)}")
        return np.array([code[label] for label in labels], dtype=float)[self._order]


@dataclass(frozen=True)
class SeriesValues:
    """`keys` are machine (from 0) + 1j · time, sorted. `machines` is None for one series that all share."""

    keys: Array
    values: Array
    machines: int | None

    def at(self, places: Array, times: Array) -> Array:
        """The values in force, for machines by their place in the split. The file repeats over a larger split."""
        machine = places % self.machines if self.machines else np.zeros(1)
        wanted = machine[:, None] + 1j * times * (1 + 1e-12)
        return np.asarray(self.values[np.searchsorted(self.keys, wanted, side="right") - 1])

    def only(self, machines: range) -> "SeriesValues":
        """The series of these machines, which then count from 0."""
        kept = (self.keys.real >= machines.start) & (self.keys.real < machines.stop)
        return SeriesValues(self.keys[kept] - machines.start, self.values[kept], len(machines))


def series_of(table: Table, name: str, fleet: FleetFile | None, dt: float) -> SeriesValues:
    """An empty cell means that the value before still holds."""
    column = table.named(name)
    values, (time,) = table.numbers(column, blanks=True), table.times(table.need("time"))
    index, names = table.machines()
    shared = not table.find("machine")
    numbered = names if shared else fleet.names if fleet and fleet.names else _numbering(table, names)
    number = {name: place for place, name in enumerate(numbered)}
    if (place := first_true([name not in number for name in names])) is not None:
        problem = f"machine '{names[place]}' is not in the fleet file. {suggest(names[place], numbered)}"
        raise table.error(int(np.argmax(index == place)), problem)
    keys = np.array([number[name] for name in names])[index] + 1j * time
    rows = np.flatnonzero(~np.isnan(values))
    rows = rows[np.argsort(keys[rows], kind="stable")]
    if (place := first_true((np.diff(keys[rows]) == 0) & (np.diff(values[rows]) != 0))) is not None:
        raise table.error(
            rows[place + 1],
            f"gives '{column}' another value than {table.place(rows[place])} for the same time",
        )
    if late := set(range(len(numbered))) - set(keys[rows].real[time[rows] <= 0].astype(int)):
        whose = "" if shared else f" for machine '{numbered[min(late)]}'"
        raise WearbenchError(
            f"{table.source}: '{column}' has no value at time 0{whose}. Add a row for time 0."
        )
    if len(off := rows[(time[rows] > 0) & (np.abs(time[rows] / dt - np.round(time[rows] / dt)) > 1e-6)]):
        warn(
            f"{table.source}, {table.place(off.min())}: {len(off)} time(s) are not multiples of model.dt "
            f"({dt:g}). Such a value takes hold at the next step, unless a later one has replaced it by then."
        )
    return SeriesValues(keys[rows], values[rows], None if shared else len(numbered))

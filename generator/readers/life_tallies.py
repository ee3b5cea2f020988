"""Life data whose rows count both the units that failed and those that did not."""

import re
from collections.abc import Mapping

import numpy as np

from generator.arrays import Array
from generator.errors import WearbenchError, warn
from generator.readers.life_columns import LifeColumns
from generator.readers.order import first_true
from generator.readers.table import Table


def counts_in(table: Table, column: str) -> Array:
    count = table.numbers(column)
    if (row := first_true((count < 0) | (count % 1 != 0) | (count > 1e12))) is not None:
        raise table.error(
            row,
            f"'{column}' is {count[row]:g}, but a count must be a whole number from 0. If it is no count of units, "
            f"give {table.setting('columns.count', 'none')}",
        )
    return count.astype(int)


def tallies(
    table: Table, columns: LifeColumns, labels: Mapping[str, str], lower: Array, upper: Array
) -> tuple[Array, Array, Array]:
    """For each row: the age after which its failures came, their number, and the units last seen working in it."""
    header = str(columns.failed)
    failed, said = counts_in(table, header), _said(table, header, labels)
    if columns.survived:
        if not (said or columns.upper or re.search("cens|susp", columns.survived.lower())):
            warn(
                f"{table.source}: the units under '{header}' are taken to fail at their row's age. If they were "
                f"inspected once and found to have failed by then, give {table.setting(f'events.{header}', 'left')}"
            )
        return lower * (said != "left"), failed, counts_in(table, columns.survived)
    total = str(columns.total)
    survived = counts_in(table, total) - failed
    if (row := first_true(survived < 0)) is not None:
        raise table.error(row, f"'{header}' is above '{total}', which must count the failed units too")
    leaving = survived - np.append((survived + failed)[1:], 0)
    is_one_group = len(table) > 2 and (np.diff(upper) > 0).all() and (leaving >= 0).all()
    if is_one_group and said != "left":
        exact = bool(columns.upper) or said == "failure" or "inspect" not in total.lower()
        warn(
            f"{table.source}: '{total}' is taken to follow one group of units as it shrinks, and '{header}' to count "
            f"those that failed {'in their row' if exact else 'since the row before'}. If each row has units of "
            f"its own, inspected once, give {table.setting(f'events.{header}', 'left')}"
        )
        return lower if exact else np.append(0.0, upper[:-1]), failed, leaving
    if "risk" in total.lower() and not said:
        raise WearbenchError(
            f"{table.source}: '{total}' does not follow one group as it shrinks. Give each group a file of its own, "
            "in order of age, or replace that column with one named 'censored' that counts the units which left."
        )
    if not (said or columns.upper):
        warn(
            f"{table.source}: each row is taken as '{total}' units of its own, inspected once, of which '{header}' "
            f"had failed by that age. If they failed at that very age, give "
            f"{table.setting(f'events.{header}', 'failure')}. If rows repeat the same units, list each failure once."
        )
    return lower * (said == "failure" or bool(columns.upper and not said)), failed, survived


def _said(table: Table, header: str, labels: Mapping[str, str]) -> str | None:
    """Whether the user says that the failures came at the row's age (`failure`) or before it (`left`)."""
    said = {label.casefold(): state for label, state in labels.items()}
    if said not in ({}, {header.casefold(): "left"}, {header.casefold(): "failure"}):
        option = table.setting(f"events.{header}", "left")
        raise WearbenchError(f"{table.source}: has counts and no labels, so the only one to give is {option}")
    return said.get(header.casefold())

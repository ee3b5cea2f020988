"""Signs that a table was wrongly read as life data, or with the wrong coding."""

import re

import numpy as np

from benchmarks.own_data.readers.lives.columns import (
    ROLES,
    LifeColumns,
    names_a_length,
    names_failures,
    speaks_of_time,
)
from benchmarks.own_data.readers.lives.signs import FEW, hidden_machines, steps_within
from benchmarks.own_data.readers.lives.states import turned_round
from generator.readers.layout import spellings
from generator.readers.table import Table
from generator.support.arrays import Array
from generator.support.errors import warn
from generator.support.text import plain_name


def warn_of_misreading(
    table: Table, columns: LifeColumns, row: Array, time: Array, failed: Array, count: Array, notes: list[str]
) -> None:
    """For the lives in the table's rows `row`, which were last seen at `time`."""
    if columns.time:
        _warn_of_dates(table, columns, columns.time)
        _warn_of_histories(table, columns, row, time, failed, notes)
    if columns.state:
        _warn_of_coding(table, columns.state, row, time, failed, count)
    elif failed.all():
        _warn_of_unmarked_censoring(table, columns, time, count)
    if columns.count and "count" not in table.options.columns:
        is_sure = spellings(columns.count) & {*map(plain_name, ROLES["count"][0].split("|"))}
        if names_failures(columns.count):
            warn(
                f"{table.source}: '{columns.count}' is taken as the number of units in each row, whose lives end "
                f"there. If more units were at risk, give {table.setting('columns.failed', columns.count)}. "
                "If it counts the repairs in each period, give --kind events."
            )
        elif not is_sure or (re.match("freq", columns.count.lower()) and count.min() > 1):
            warn(
                f"{table.source}: '{columns.count}' is taken as the number of units in each row. If it is not, "
                f"give {table.setting('columns.count', 'none')}"
            )
    if tallies := [header for header in columns.others(table) if names_failures(header)]:
        warn(
            f"{table.source}: '{tallies[0]}' is not read as a number of failures. If it counts the units that "
            f"failed at a row's age, give {table.setting('columns.count', tallies[0])}. Totals over a period are "
            "no life data."
        )


def _warn_of_dates(table: Table, columns: LifeColumns, time: str) -> None:
    """The only column of numbers may be a size or a price, while the life lies between two dates."""
    if "time" in table.options.columns or speaks_of_time(time):
        return
    if len(dates := list(filter(table.holds_dates, columns.others(table)))) > 1:
        warn(
            f"{table.source}: '{time}' is taken as the length of a life. If a life runs between two dates, name them, "
            f"as in {table.setting('columns.installed', dates[0])} {table.setting('columns.removed', dates[1])}"
        )


def _warn_of_histories(
    table: Table, columns: LifeColumns, row: Array, time: Array, failed: Array, notes: list[str]
) -> None:
    as_log = "If they are the ages at which a machine was repaired, give --kind events"
    is_sure = names_a_length(str(columns.time)) or bool(columns.count or columns.failed or columns.entry)
    machine = table.machines()[0][row]
    steps = steps_within(machine, time)
    if columns.machine and len(steps):
        notes.append(
            f"'{columns.machine}' repeats, so its times are taken as times between failures. Each repair is "
            "assumed to renew, and units to be alike."
        )
        if len(steps) > FEW and (steps >= 0).all() and not columns.entry:
            warn(
                f"{table.source}: the times never fall within a '{columns.machine}', yet count as lives. {as_log}. "
                "If the rows are snapshots of a unit, set last_row under lives in the mapping."
            )
        elif not is_sure and not getattr(table.options, "kind", None):
            warn(
                f"{table.source}: the times rise and fall within a '{columns.machine}', so count as lives. {as_log}"
            )
    elif is_sure:
        return
    elif header := hidden_machines(table, columns, time, ~failed) if len(row) == len(table) else None:
        warn(
            f"{table.source}: the times rise within each '{header}', yet count as separate lives. {as_log} "
            f"{table.setting('columns.machine', header)}"
        )
    elif len(steps) > FEW and (steps <= 0).all() and failed.all():
        warn(f"{table.source}: the times only fall, and count as separate lives. {as_log}")
    elif len(steps) and failed.all():
        notes.append(f"The times count as separate lives. {as_log}.")


def _warn_of_coding(table: Table, column: str, row: Array, time: Array, failed: Array, count: Array) -> None:
    """A test that stops at one age leaves many survivors there, but no crowd of failures."""
    last = time == time.max()
    labels = np.array(table.texts(column, blanks=True))[row]
    is_coded = len(set(labels)) == 2 and all(label.isdecimal() for label in labels)
    crowd, distinct = count[last].sum(), len(np.unique(time[~last]))
    if is_coded and failed[last].all() and crowd > FEW and 2 * distinct > count[~last].sum():
        meanings = dict(zip(labels, np.where(failed, "failure", "end"), strict=True))
        warn(
            f"{table.source}: {crowd:,} units fail at the very last age, {time.max():g}, where survivors are usual. "
            f"If '{column}' is coded the other way round, give {turned_round(table, meanings)}"
        )


def _warn_of_unmarked_censoring(table: Table, columns: LifeColumns, time: Array, count: Array) -> None:
    for header in [*filter(None, [columns.mode, columns.cost]), *columns.others(table)]:
        texts = table.texts(header, blanks=True)
        labels = {text.casefold() for text in texts} - {""}
        if labels and "" in texts and "event" not in table.options.columns:
            warn(
                f"{table.source}: every life counts as a failure, but '{header}' is blank in {texts.count(''):,} of "
                f"{len(texts):,} rows. If a blank means still working, give {table.setting('columns.event', header)}"
            )
        elif labels in ({"0", "1"}, {"yes", "no"}, {"y", "n"}, {"true", "false"}) and (
            "event" not in table.options.columns
        ):
            warn(
                f"{table.source}: every life counts as a failure. If '{header}' says which failed, give "
                f"{table.setting('columns.event', header)}"
            )
            return
    last = time == time.max()
    crowd = count[last].sum()
    if crowd >= FEW and crowd > np.bincount(np.unique(time, return_inverse=True)[1], count)[:-1].max(
        initial=0
    ):
        warn(
            f"{table.source}: every life counts as a failure, but {crowd:,} end together at the longest time, as "
            f"survivors do. If a column says which failed, give {table.setting('columns.event', 'NAME')}"
        )

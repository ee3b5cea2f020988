"""Columns of a log that its headers do not name, but its rows show."""

import numpy as np

from generator.arrays import Array
from generator.readers import machine_names
from generator.readers.labels import usual_meaning
from generator.readers.layout import numbered_pair, plain_name
from generator.readers.log.columns import ROLES
from generator.readers.table import Table


def with_guessed_roles(table: Table) -> Table:
    """`day1` and `day2` are the start and stop, and a column under which the rows form histories is the machine."""
    pair = numbered_pair(table.headers)
    if pair and table.find("time") in (None, pair[1]):
        table = table.with_roles({"time": [pair[1]], "start": [pair[0]]})
    if "machine" in table.options.columns or table.find("machine") or not (time := table.find("time")):
        return table
    if header := _names_of_histories(table, table.ranks(time)):
        table.doubt(
            f"'{header}' is taken as the machine, since the rows under each of its names form one history. "
            f"To take another: {table.setting('columns.machine', 'NAME')}"
        )
        return table.with_roles({"machine": [plain_name(header)]})
    return table


def _names_of_histories(table: Table, time: Array) -> str | None:
    used = set(map(table.find, ROLES))
    free = [header for header in table.headers[:60] if header and header not in used]
    columns = {header: table.texts(header, blanks=True) for header in sorted(free, key=table.holds_numbers)}
    columns = {
        h: names for h, names in columns.items() if "" not in names and 1 < len(set(names)) < len(time)
    }
    if start := table.find("start"):
        since = table.ranks(start)
        return next(
            (h for h, names in columns.items() if machine_names.are_chained(names, since, time)), None
        )
    if not (event := table.find("event")):
        return None
    ends = np.array([text == "0" or usual_meaning(text) == "end" for text in table.texts(event, blanks=True)])
    return next((h for h, names in columns.items() if machine_names.end_once(names, ends, time)), None)

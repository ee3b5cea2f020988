"""Reading a user's file: the mapping is the user's or is proposed, and the table is then bound to it.

Each kind has `propose(table, options)`, where all its guesses and their warnings are. It need only give the columns
that it uses, the labels and its own choices, and it lists in `problems` what it cannot settle.
"""

from typing import Any

from benchmarks.own_data.mapping import COVARIATE, IGNORE, Kind, Mapping
from benchmarks.own_data.readers import readings
from benchmarks.own_data.readers.kinds import ROLES, kind_of
from benchmarks.own_data.readers.lives import propose as lives
from benchmarks.own_data.readers.log import propose as log
from generator.readers.table import Table, read_table
from generator.support.errors import WearbenchError

_PROPOSE = {"lives": lives.propose, "events": log.propose, "readings": readings.propose}


def read(file: Any, options: Any, *, likely: Kind = "events") -> tuple[Table, Mapping]:
    """In the table, `find` gives the mapping's column for a role, and no other."""
    table = read_table(file, ROLES, options, options.input_megabytes)
    mapping = _PROPOSE[options.kind or kind_of(table, likely=likely)](table, options)
    if mapping.problems:
        raise WearbenchError("\n".join(mapping.problems))
    if not mapping.columns:
        return table, mapping
    columns = {header: mapping.columns.get(header, IGNORE) for header in table.headers if header}
    mapping = mapping.model_copy(update={"columns": columns})
    roles = {role: header for header in reversed(columns) for role in mapping.roles_of(header)}
    return table.bound({role: roles[role] for role in roles.keys() - {COVARIATE, IGNORE}}), mapping

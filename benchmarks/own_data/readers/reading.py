"""Reading a user's file: the mapping is the user's or is proposed, and the table is then bound to it.

Each kind has `propose(table, options)`, where all its guesses and their warnings are. It need only give the columns
that it uses, the labels and its own choices, and it lists in `problems` what it cannot settle.
"""

from typing import Any

from benchmarks.own_data.mapping import COVARIATE, IGNORE, UNKNOWN, Formats, Kind, Mapping
from benchmarks.own_data.mapping_text import as_dict, load
from benchmarks.own_data.readers import readings
from benchmarks.own_data.readers.kinds import (
    ROLES,
    kind_of,
    layout_hint,
    warn_of_better_time,
    warn_of_hidden_log,
)
from benchmarks.own_data.readers.lives import propose as lives
from benchmarks.own_data.readers.log import propose as log
from generator.config.schema.base import Section
from generator.readers.table import Table, read_table
from generator.support.errors import WearbenchError, suggest

_PROPOSE = {"lives": lives.propose, "events": log.propose, "readings": readings.propose}


def read(file: Any, options: Any, *, likely: Kind = "events", why_no_log: str = "") -> tuple[Table, Mapping]:
    """In the table, `find` gives the mapping's column for a role, and no other."""
    table, mapping = _table(file, options)
    kind = mapping.kind if mapping else options.kind or kind_of(table, likely=likely)
    if kind == "events" and why_no_log:
        raise WearbenchError(f"{table.source}: {why_no_log}")
    mapping = mapping or _proposed(table, options, kind)
    if mapping.problems:
        raise WearbenchError("\n".join(mapping.problems) + layout_hint(table))
    roles = {role: header for header in reversed(mapping.columns) for role in mapping.roles_of(header)}
    return table.bound({role: roles[role] for role in roles.keys() - {COVARIATE, IGNORE}}), mapping


def proposal(file: Any, options: Any, *, likely: Kind = "events") -> tuple[dict[str, Any], list[str]]:
    """The mapping and what it leaves unsettled. Any file that holds a table has one."""
    table, mapping = _table(file, options)
    kind = options.kind
    try:
        mapping = mapping or _proposed(table, options, kind := kind or kind_of(table, likely=likely))
    except WearbenchError as error:
        bare = Mapping(kind=kind or likely, columns=dict.fromkeys(filter(None, table.headers), IGNORE))
        data = recorded(table, _overridden(bare, table, options))
        if not kind:
            del data[likely]
        return data | {"kind": kind or UNKNOWN}, [str(error)]
    return recorded(table, mapping), mapping.problems


def recorded(table: Table, mapping: Mapping) -> dict[str, Any]:
    """The mapping as a dict, with the formats that the table has shown so far."""
    formats = Formats(**_given(table.options, Formats) | table.formats())
    return as_dict(mapping.model_copy(update={"formats": formats, "where": table.filters}))


def _given(options: Section, section: type[Section]) -> dict[str, Any]:
    """The options that were given, of those that a section has too."""
    names = options.model_fields_set & section.model_fields.keys()
    return {name: getattr(options, name) for name in names if getattr(options, name) is not None}


def _table(file: Any, options: Any) -> tuple[Table, Mapping | None]:
    """The rows to read, and the user's mapping with the options laid over it."""
    if options.mapping is None:
        return read_table(file, ROLES, options, options.input_megabytes).where(options.where), None
    mapping = load(options.mapping)
    formats = _given(mapping.formats, type(options)) | _given(options, Formats)
    row = mapping.formats.header_row if formats.get("sheet") == mapping.formats.sheet else None
    table = read_table(
        file,
        ROLES,
        options.model_copy(update=formats),
        options.input_megabytes,
        mapped=list(mapping.columns),
        header_row=None if formats.get("header") is False else row,
    )
    where = {table.named(name): values for name, values in (mapping.where | options.where).items()}
    table = table.where(where)
    mapping = _overridden(mapping, table, options)
    mapping.problems.extend(f"{table.source}: {problem}" for problem in _gaps(mapping, table))
    return table, mapping


def _proposed(table: Table, options: Any, kind: Kind) -> Mapping:
    mapping = _PROPOSE[kind](table, options)
    columns = {header: mapping.columns.get(header, IGNORE) for header in table.headers if header}
    mapping = mapping.model_copy(update={"columns": columns})
    if kind == "lives" and not options.kind:
        warn_of_hidden_log(table, mapping)
    if kind == "lives" and "time" not in options.columns:
        warn_of_better_time(table, mapping)
    return mapping


def _overridden(mapping: Mapping, table: Table, options: Any) -> Mapping:
    """A role that an option gives to a column leaves the column that had it."""
    for header in mapping.columns.keys() - set(table.headers):
        if header.isdecimal() and 0 < int(header) <= len(table.headers):
            table.named(header)  # which gives a column without a header this name
    given = {role: [] if name == "none" else [name] for role, name in options.columns.items()}
    if getattr(options, "covariates", None) is not None:
        given[COVARIATE] = options.covariates
    roles = {
        header: [role for role in mapping.roles_of(header) if role not in (*given, IGNORE)]
        for header in mapping.columns
    }
    for role, names in given.items():
        for header in map(table.named, names):
            roles[header] = [*(own for own in roles.get(header, ()) if own != COVARIATE), role]
    renamed = {label.casefold(): meaning for label, meaning in options.events.items()}
    labels = {label: renamed.pop(label.casefold(), meaning) for label, meaning in mapping.labels.items()}
    if renamed and getattr(options, "pm", None) is None:
        present = {
            text
            for h, own in roles.items()
            if "event" in own and h in table.headers
            for text in table.texts(h, blanks=True)
        }
        for label in sorted(renamed.keys() - {text.casefold() for text in present}):
            raise WearbenchError(f"{table.source}: no event is '{label}'. {suggest(label, sorted(present))}")
    mapping = mapping.model_copy(update={"kind": options.kind or mapping.kind})
    return mapping.model_copy(
        update={
            "columns": {header: ", ".join(own) or IGNORE for header, own in roles.items()},
            "labels": labels | renamed,
            mapping.kind: mapping.choices.model_copy(update=_given(options, type(mapping.choices))),
        }
    )


def _gaps(mapping: Mapping, table: Table) -> list[str]:
    """Where a user's mapping and the table do not fit each other. An ignored column may be absent."""
    gaps, known = [], [*ROLES, COVARIATE, IGNORE]
    if uncovered := [header for header in table.headers if header and header not in mapping.columns]:
        gaps.append(
            f"the mapping does not cover the column(s) {', '.join(map(repr, uncovered))}. Add each under "
            "columns, with its role or ignore."
        )
    for header in mapping.columns:
        if header not in table.headers and mapping.columns[header] != IGNORE:
            gaps.append(f"has no column '{header}', which the mapping uses. {suggest(header, table.headers)}")
        gaps += [
            f"the mapping calls '{header}' '{role}', which is no role. {suggest(role, known)}"
            for role in mapping.roles_of(header)
            if role not in known
        ]
    for role in sorted(ROLES.keys() - {"condition", "increment"}):  # readings may have a column for each unit
        if len(headers := mapping.columns_of(role)) > 1:
            gaps.append(f"the mapping has both '{headers[0]}' and '{headers[1]}' as the {role}. Keep one.")
    if unknown := [label for label, meaning in mapping.labels.items() if meaning == UNKNOWN]:
        gaps.append(f"the mapping gives no meaning to the label(s) {', '.join(map(repr, unknown))}.")
    return gaps

"""The one reader of users' tables: it finds the sheet and the header, and the column for each role."""

import copy
import os
from collections.abc import Collection, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from generator.config.schema.files import FileOptions
from generator.readers import machine_names
from generator.readers.columns import Columns
from generator.readers.formats.cells import DEFAULT_MEGABYTES, pages, read_bytes
from generator.readers.formats.page import Page
from generator.readers.layout import count_numbers, first_full_row, header_of, is_value, spellings, unit_of
from generator.support.arrays import Array
from generator.support.errors import WearbenchError, suggest, warn
from generator.support.text import plain_name

Roles = Mapping[str, Sequence[str]]  # each role's usual headers; an earlier group of them, split by "|", wins

MACHINE = [
    "machine id|machine|unit id|system id|system|asset id|asset|engine id|engine|equipment id|equipment",
    "machine name|machine no|machine number|asset name|asset no|equipment no|unit no|unit number",
    "unit|serial number|serial no|serial",
    "id",
]
TIME = [
    "time|t|timestamp|datetime|date",
    "hours|days|cycles|cycle|weeks|months|years|operating hours|hour|day|week|age",
    "kilohours|kilocycles|megacycles|kcycles|running hours|run hours|engine hours|flight hours|elapsed time",
]
_UNIT_HEADERS = {"unit", "units", "uom", "timeunit", "timeunits", "unitofmeasure", "einheit"}


class Table(Columns):
    """A table whose columns are found by their role, such as `time`."""

    def __init__(
        self,
        page: Page,
        start: int | None,
        source: str,
        roles: Roles,
        options: FileOptions,
        key: str,
        is_mapped: bool = False,
    ) -> None:
        super().__init__(page, start, source, options, key)
        self._roles = roles
        self._given = {role: self.named(name) for role, name in options.columns.items() if name != "none"}
        self._machine_instead: dict[str, str] = {}
        self._unit_columns = [header for header in self.headers if self._holds_units(header)]
        if not is_mapped and (unnamed := self.unnamed()):
            self.warn_once(
                f"column(s) {', '.join(map(str, unnamed[:10]))} have no header, and are left out. To use one, "
                f"give it a header, or a role as in {self.setting(f'columns.{next(iter(roles))}', str(unnamed[0]))}"
            )

    def _holds_units(self, header: str) -> bool:
        """Whether a column such as `unit` says what the numbers are measured in, and so names no machines."""
        if not spellings(header) & _UNIT_HEADERS or header in self._given.values():
            return False
        words = sorted(set(self.texts(header, blanks=True)) - {""})
        units = set(map(unit_of, words))
        if None not in units and len(units) > 1:
            self.warn_once(
                f"'{header}' gives different units ({', '.join(words[:5])}), but the numbers are taken as they "
                "stand. Convert them to one unit."
            )
        return bool(units) and None not in units

    def with_roles(self, roles: Roles) -> "Table":
        """The same table, in which `find` and `need` go by these usual headers for these roles."""
        table = copy.copy(self)
        table._roles = {**self._roles, **roles}
        return table

    def bound(self, columns: Mapping[str, str]) -> "Table":
        """The same table, in which these headers have these roles, and no other role has a column."""
        table = copy.copy(self)
        table._given = dict(columns)
        table.options = self.options.model_copy(
            update={"columns": dict.fromkeys(self._roles, "none") | table._given}
        )
        return table

    def need_header(self) -> None:
        if not self.has_header:
            example = ", ".join(list(self._roles)[:3])
            raise self.error(0, f"expected a header row with column names, such as: {example}")

    def find(self, role: str) -> str | None:
        """The column with this role, if there is one."""
        if role in self.options.columns:
            return self._given.get(role)
        if role == "time" and len(self.headers) == 1 and is_value(self.headers[0]) and not self._given:
            return self.headers[0]
        if found := next(self._candidates(role), None):
            if len(set(found)) > 1:
                raise WearbenchError(
                    f"{self.source}: both '{found[0]}' and '{found[1]}' could be the {role}. "
                    f"Say which, as in {self.setting(f'columns.{role}', found[0])}"
                )
            return self._machine_column(found[0]) if role == "machine" else found[0]
        return None

    def _machine_column(self, column: str) -> str:
        if column not in self._machine_instead:
            self._machine_instead[column] = self._instead_of_row_numbers(column) or column
        return self._machine_instead[column]

    def _instead_of_row_numbers(self, column: str) -> str | None:
        """An id that differs in every row is a unit's in a list of lives, but a row's or work order's in a log."""
        if "time" not in self._roles or len(set(self.cells(column))) < len(self):
            return None
        used = {role: next(self._candidates(role), [None])[0] for role in self._roles} | self._given
        free = [header for header in self.headers if header and header not in used.values()]
        labels = {header: self.texts(header, blanks=True) for header in sorted(free, key=self.holds_numbers)}
        groups = {header: names for header, names in labels.items() if machine_names.groups_rows(names)}
        event, time = used.get("event"), used["time"]
        # In a sudden-death test each group has one failure too, but its units all stop at that time.
        lasting = {
            header: names
            for header, names in groups.items()
            if time and len(set(zip(names, self.cells(time), strict=True))) > len(set(names))
        }
        if event and (better := machine_names.with_histories(lasting, self.texts(event, blanks=True))):
            self.warn_once(
                f"'{column}' differs in every row, so it is taken as a row number, and '{better}' as the machine. "
                f"If each row is a unit of its own, give {self.setting('columns.machine', column)}"
            )
            return better
        for header in (header for header in lasting if not self.holds_numbers(header)):
            if time and machine_names.runs_in_time(groups[header], self.ranks(time)):
                self.warn_once(
                    f"'{column}' differs in every row, so each row counts as a unit of its own. If '{header}' "
                    f"names the machines, give {self.setting('columns.machine', header)}"
                )
                break
        return None

    def _candidates(self, role: str) -> Iterator[list[str]]:
        """The headers that are usual for a role, by group. A time of day belongs to the date beside it."""
        constant = [column for column, values in self.filters.items() if len(values) == 1]
        taken = {*self._given.values(), *self._unit_columns, self.clock_column}
        if role == "event":  # as `status` is not, once only closed orders are left
            taken.update(constant)
        for group in self._roles.get(role, ()):
            usual = {*map(plain_name, group.split("|"))}
            if found := [h for h in self.headers if spellings(h) & usual and h not in taken]:
                yield found

    def need(self, role: str) -> str:
        if found := self.find(role):
            return found
        if not self.has_header:
            one_number = self._delimiter == "," and len(self.headers) == 2
            raise self.error(
                0,
                f"there is no header, so the columns go by position, 1 to {len(self.headers)}. Say which is the "
                f"{role} with {self.setting(f'columns.{role}', 'NUMBER')}, and likewise for the others."
                f"{self._if_one_column() if one_number else ''}",
            )
        listed = ", ".join(header[:40] for header in self.headers[:20] if header)
        raise WearbenchError(
            f"{self.source}: no column is recognised as the {role}; there are: {listed}. "
            f"Name it with {self.setting(f'columns.{role}', 'NAME')}"
        )

    def times(self, *columns: str) -> list[Array]:
        if self.holds_dates(columns[0]):
            self._warn_of_other_times(columns[0])
        return super().times(*columns)

    def _warn_of_other_times(self, column: str) -> None:
        """Machines often age with an hour meter and not with the calendar."""
        others = [header for found in self._candidates("time") for header in found if header != column]
        others = [header for header in others if self.holds_numbers(header) or self.holds_dates(header)]
        if others and "time" not in self.options.columns:
            warn(
                f"{self.source}: time is counted in {self.options.time_unit} from '{column}'. To take "
                f"'{others[0]}' instead: {self.setting('columns.time', others[0])}"
            )

    def machines(self) -> tuple[Array, list[str]]:
        """Each row's machine as an index, and the machines' names. Without such a column there is one machine."""
        column = self.find("machine")
        labels = self.texts(column) if column else [""] * len(self)
        names: dict[str, str] = {}
        for row, label in enumerate(labels):
            if names.setdefault(label.casefold(), label) != label:
                raise self.error(
                    row,
                    f"'{label}' and '{names[label.casefold()]}' differ only in case. Spell one machine one way.",
                )
        if pairs := machine_names.near_duplicates(names.values()):
            more = f", as do {len(pairs) - 1:,} more such pair(s)" if len(pairs) > 1 else ""
            self.warn_once(
                f"'{pairs[0][0]}' and '{pairs[0][1]}' ({self.place(labels.index(pairs[0][1]))}) count as two "
                f"machines{more}. If they are one, spell it one way."
            )
        index = {name: place for place, name in enumerate(names.values())}
        return np.array([index[label] for label in labels]), list(index)


def warn_if_one_machine(table: Table, machine: Array, time: Array, used: Collection[str | None]) -> None:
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


def parse_table(
    data: bytes,
    source: str,
    roles: Roles,
    options: FileOptions,
    *,
    key: str = "",
    megabytes: float = DEFAULT_MEGABYTES,
    also: Sequence[str] = (),
    mapped: Sequence[str] = (),
    header_row: int | None = None,
) -> Table:
    """`key` is the config key of the options, if they come from a config. `also` are other expected headers.

    `mapped` are the headers that a user's mapping has, and `header_row` is their line.
    """
    if unknown := [role for role in options.columns if role not in roles]:
        role = unknown[0]
        raise WearbenchError(
            f"{key + '.columns' if key else '--column'}: there is no role '{role}'. {suggest(role, roles)}"
        )
    usual = [name for groups in roles.values() for group in groups for name in group.split("|")]
    expected = {
        plain_name(name) for name in [*usual, *options.columns.values(), *also, *mapped] if not is_value(name)
    }
    every = pages(data, source, options, megabytes)
    asked = _asked_for(every, source, options)
    stated = (
        [(page, n) for page in asked for n, row in enumerate(page.rows) if row[0] == header_row]
        if header_row
        else []
    )
    if header_row and not stated:
        raise WearbenchError(f"{source}: the mapping's header_row is {header_row}, but that row is empty")
    (page, start), *rivals = stated or _likeliest(asked, expected, source, options)
    sheet = f"{key}.sheet=NAME" if key else "--sheet NAME"
    if rivals:
        names = " and ".join(f"'{item.name}'" for item in [page, *(rival for rival, _ in rivals[:3])])
        raise WearbenchError(f"{source}: the sheets {names} could each hold the data. Say which with {sheet}")
    others = [other for other in every if other is not page and (other.unread or _holds_values(other))]
    if others and options.sheet is None:
        names = ", ".join(f"'{other.name}'" + (" (hidden)" if other.unread else "") for other in others[:10])
        warn(f"{source}: the sheet '{page.name}' is read, and not {names}. Choose another with {sheet}")
    table = Table(
        page,
        start,
        f"{source}, sheet '{page.name}'" if page.name else source,
        roles,
        options,
        key,
        bool(mapped),
    )
    guessed = start is not None and options.header is None and not page.has_header and not stated
    if (
        guessed
        and any(map(is_value, table.headers))
        and not any(spellings(h) & expected for h in table.headers)
    ):
        table.warn_once(
            f"the row that starts with '{table.headers[0][:40]}' is taken as the header, though it holds numbers. "
            f"If it is data, give {table.header_option(present=False)}"
        )
    return table


def _holds_values(page: Page) -> bool:
    return any(count_numbers(cells) for _, cells in page.rows)


def _asked_for(every: list[Page], source: str, options: FileOptions) -> list[Page]:
    found = [page for page in every if page.rows]
    if options.sheet is not None and any(page.name for page in every):
        names = [page.name for page in every if page.rows or page.unread]
        if not (found := [page for page in found if page.name.casefold() == options.sheet.casefold()]):
            raise WearbenchError(
                f"{source}: has no sheet '{options.sheet}' with data. {suggest(options.sheet, names)}"
            )
    if not found:
        hidden = ", ".join(f"'{page.name}'" for page in every if page.unread)
        raise WearbenchError(
            f"{source}: is empty" + (f", but for the hidden sheet(s) {hidden}" if hidden else "")
        )
    return found


def _likeliest(
    found: list[Page], expected: set[str], source: str, options: FileOptions
) -> list[tuple[Page, int | None]]:
    """The pages with the most expected names, each with the place of its header. A page of notes comes last."""
    ranked: list[tuple[tuple[int, bool], Page, int | None]] = []
    for page in found:
        header = header_of(page, expected) if options.header is not False or page.has_header else None
        start, hits = header or (first_full_row(page) if options.header else None, 0)
        if (has_values := _holds_values(page)) or start is not None:
            ranked.append(((hits, has_values), page, start))
    if not ranked:
        raise WearbenchError(f"{source}: holds neither a header nor a number")
    best = max(rank for rank, _, _ in ranked)
    return [(page, start) for rank, page, start in ranked if rank == best]


def read_table(
    file: Any,
    roles: Roles,
    options: FileOptions,
    megabytes: float = DEFAULT_MEGABYTES,
    *,
    mapped: Sequence[str] = (),
    header_row: int | None = None,
) -> Table:
    """From a path, or from a pandas frame."""
    if hasattr(file, "to_csv"):
        text = file.to_csv(index=any(name and name not in file for name in file.index.names)).encode()
        own = {"delimiter": "comma", "decimal": "point", "header": True, "encoding": None}
        return parse_table(text, "the frame", roles, options.model_copy(update=own), mapped=mapped)
    if not isinstance(file, str | os.PathLike):
        raise WearbenchError(f"file: must be a path or a pandas frame, got {repr(file)[:60]}")
    path = Path(file).expanduser()
    return parse_table(
        read_bytes(path, megabytes),
        str(path),
        roles,
        options,
        megabytes=megabytes,
        mapped=mapped,
        header_row=header_row,
    )

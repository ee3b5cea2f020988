"""The covariates among a file's other columns."""

import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from benchmarks.own_data.fit.categories import Categorical, category_names
from benchmarks.own_data.fit.result import Calibration
from generator.config.schema.cbm import CbmModel
from generator.config.schema.tbm import TbmModel
from generator.readers.table import Table
from generator.support.arrays import Array
from generator.support.errors import WearbenchError, warn
from generator.support.text import as_key, plain_name

_MOST_LEVELS = 10
_MOST_NAMED = 50
_FAR_FROM_ZERO = 20  # standard deviations
# What a dataset's own tables hold besides covariates, and what no covariate may be called.
_BOOKKEEPING = re.compile(
    r"seq|(median|adjusted)rank|costpart[12]|enum|life|horizon|pm(interval|level)|total(cost|events|failures)|"
    r"(n|cost)(minor|catastrophic|failures?|cm|(im)?perfectpm|pm)|(numberof|num)?failures|failurecount"
)
_RESERVED = TbmModel.reserved_names() | CbmModel.reserved_names() | {"row", "line", "watched"}


@dataclass(frozen=True)
class Source:
    """A table that may hold covariates. `rows` has its row for each row of the result, or -1 if it has none."""

    table: Table
    used: Collection[str | None]
    rows: Array


def covariates_of(
    table: Table,
    used: Sequence[str | None],
    rows: Array,
    machine: Array,
    chosen: Sequence[str] | None,
    result: Calibration,
) -> pd.DataFrame:
    """Covariates for the table's `rows`. By default, the other columns that are constant within each machine
    and differ between machines. A column of text becomes indicators against its first value."""
    return covariates_from([Source(table, used, rows)], machine, chosen, result)


def covariates_from(
    sources: Sequence[Source], machine: Array, chosen: Sequence[str] | None, result: Calibration
) -> pd.DataFrame:
    """As `covariates_of`, from several tables. A chosen name is looked for in the last table first."""
    notes = result.notes
    others = [
        (source, header)
        for source in sources
        for header in source.table.headers
        if header and header not in (*source.used, source.table.clock_column)
    ]
    if chosen is None:
        books = [header for _, header in others if _BOOKKEEPING.fullmatch(plain_name(header))]
        taken = [(s, h) for s, h in others if h not in books and _describes_machines(s, h, machine)]
        reason = "vary within a machine, are incomplete or do not tell machines apart"
        for source, header in others:
            if source is sources[0] and header not in books:
                _warn_of_incomplete(source, header, machine)
    else:
        books, taken, reason = [], [_holder(sources, name) for name in chosen], "were not chosen"
    found: dict[str, Array] = {}
    texts = {header: _add(source, header, found, notes) for source, header in taken}
    if books:
        notes.append(f"Not used, since they record the history and do not explain it: {listed(books)}.")
    named = {*books, *(header for _, header in taken)}
    if ignored := [header for _, header in others if header not in named]:
        notes.append(f"Not used as covariates, since they {reason}: {listed(ignored)}. --covariates chooses.")
    z = _independent(pd.DataFrame(found, index=range(len(machine))), notes)
    for header, levels in texts.items():
        if levels[1:] and all(indicator in z for _, indicator in levels[1:]):
            name = _name(header, [*found, *(other.name for other in result.categoricals)])
            words, indicators = zip(*levels, strict=True)
            result.categoricals.append(Categorical(name, category_names(words), list(indicators[1:])))
        elif any(indicator in z for _, indicator in levels):
            notes.append(
                f"The preset has indicators for '{header}', since some of its categories are left out."
            )
    return z


def complete_cases(table: Table, rows: Array, machine: Array, chosen: Sequence[str] | None) -> Array:
    """Which of the `rows` are of machines with a value for every chosen covariate of numbers."""
    kept = np.ones(len(rows), dtype=bool)
    names = {plain_name(name) for name in chosen or ()}
    for header in (header for header in table.headers if plain_name(header) in names):
        if (lacking := _lacking(table, header, rows, machine)).any():
            kept &= ~lacking
            warn(
                f"{table.source}: {len(set(machine[lacking])):,} machine(s) have no '{header}', and are left out. "
                "That biases the fit if whether it is missing depends on their failures."
            )
    return kept


def _lacking(table: Table, header: str, rows: Array, machine: Array) -> Array:
    """Which rows are of machines with no value at all, in a column of numbers that the other machines have."""
    blank = pd.Series(np.array(table.texts(header, blanks=True), dtype=object)[rows] == "")
    lacking = blank.groupby(machine).transform("all")
    is_plain = (rows >= 0).all() and lacking.equals(blank) and not blank.all() and table.holds_numbers(header)
    return lacking.to_numpy() & bool(is_plain)


def _warn_of_incomplete(source: Source, header: str, machine: Array) -> None:
    lacking = _lacking(source.table, header, source.rows, machine)
    if 0 < lacking.mean() < 0.5 and _describes_machines(
        replace(source, rows=source.rows[~lacking]), header, machine[~lacking]
    ):
        warn(
            f"{source.table.source}: '{header}' is no covariate, since {len(set(machine[lacking])):,} machine(s) "
            "lack it. Name it in --covariates to fit the others with it."
        )


def listed(headers: Sequence[str]) -> str:
    more = f" and {len(headers) - _MOST_NAMED:,} more" if len(headers) > _MOST_NAMED else ""
    return ", ".join(header[:60] for header in headers[:_MOST_NAMED]) + more


def _holder(sources: Sequence[Source], name: str) -> tuple[Source, str]:
    having = [source for source in sources if plain_name(name) in map(plain_name, source.table.headers)]
    source = (having or sources)[-1]
    return source, source.table.named(name)


def _add(source: Source, header: str, found: dict[str, Array], notes: list[str]) -> list[tuple[str, str]]:
    """For a column of text, returns each value with its indicator's name. The reference has none."""
    table, rows = source.table, source.rows
    if (rows < 0).any():
        raise WearbenchError(
            f"{table.source}: some machines have no row here, and so no '{header}'. Put it in the list of machines."
        )
    if table.holds_numbers(header):
        name = _name(header, found)
        if name.endswith("_z") and not header.endswith("_z"):
            notes.append(f"The covariate '{header}' is called {name}, since its own name is taken.")
        values = table.numbers(header, blanks=True)[rows]
        if np.isnan(values).any():
            table.numbers(header)  # refuses the blank, with its line
        found[name] = _near_zero(header, values, notes)
        return []
    texts = np.array(table.texts(header), dtype=object)[rows]
    reference, *levels = dict.fromkeys(texts)
    if len(levels) >= 5 * _MOST_LEVELS:
        raise table.error(
            int(rows[0]), f"'{header}' holds {len(levels) + 1} different words, too many for a covariate"
        )
    notes.append(f"The effects of '{header}' are against '{reference}'.")
    named = [(reference, "")]
    for level in levels:
        name = _name(f"{header}_{level}", found)
        found[name] = (texts == level).astype(float)
        named.append((level, name))
    return named


def _describes_machines(source: Source, header: str, machine: Array) -> bool:
    table, rows = source.table, source.rows
    if (rows < 0).any():
        return False
    labels = pd.Series(np.array(table.texts(header, blanks=True), dtype=object)[rows])
    per_machine = labels.groupby(machine).nunique()
    most = len(labels) if table.holds_numbers(header) else min(_MOST_LEVELS, len(per_machine) // 2)
    return bool(per_machine.max() == 1 and 2 <= labels.nunique() <= most and (labels != "").all())


def _near_zero(header: str, values: Array, notes: list[str]) -> Array:
    """The baseline is the machine with covariates 0, which for a year of manufacture would overflow."""
    if not 0 < _FAR_FROM_ZERO * values.std() < abs(values.mean()):
        return values
    notes.append(
        f"'{header}' lies far from 0, so it counts from {values.min():.15g}, here and in the preset."
    )
    return np.asarray(values - values.min())


def _independent(z: pd.DataFrame, notes: list[str]) -> pd.DataFrame:
    """Of covariates that say the same, keep the first: together, none would have an identified effect."""
    kept: list[str] = []
    scaled = ((z - z.mean()) / z.std()).drop_duplicates()
    for name in z.columns:
        if z[name].nunique() > 1 and np.linalg.matrix_rank(scaled[[*kept, name]], tol=1e-8) > len(kept):
            kept.append(name)
    if dropped := [name for name in z.columns if name not in kept]:
        notes.append(
            f"Left out, since they are constant or follow from earlier covariates: {listed(dropped)}."
        )
    return z[kept]


def _name(header: str, taken: Collection[str]) -> str:
    name = as_key(header)[:60] or "x"
    while plain_name(name) in {*map(plain_name, [*_RESERVED, *taken, "machine", "unit", "id"])}:
        name += "_z"
    return name

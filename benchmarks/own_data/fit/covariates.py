"""The covariates among a file's other columns."""

from collections.abc import Callable, Collection, Sequence
from contextlib import suppress

import numpy as np
import pandas as pd

from benchmarks.numerics.newton import NoFit
from benchmarks.own_data.fit.categories import Categorical, category_names
from benchmarks.own_data.fit.result import Calibration
from benchmarks.own_data.readers.covariates import MOST_LEVELS, History, Source, listed, propose_covariates
from benchmarks.own_data.warned import withheld
from generator.config.schema.cbm import CbmModel
from generator.config.schema.tbm import TbmModel
from generator.readers.table import Table
from generator.support.arrays import Array
from generator.support.errors import WearbenchError, warn
from generator.support.text import as_key, plain_name

_FAR_FROM_ZERO = 20  # standard deviations
_RESERVED = TbmModel.reserved_names() | CbmModel.reserved_names() | {"row", "line", "watched"}


def covariates_from(
    sources: Sequence[Source], history: History, chosen: Sequence[str] | None, result: Calibration
) -> pd.DataFrame:
    """The `chosen` columns, or else the proposed ones. Text becomes indicators against its first value.

    A chosen name is looked for in the last table first.
    """
    notes, machine = result.notes, history.machine
    if chosen is None:
        taken = [(own, header) for own in sources for header in propose_covariates(own, history, notes)]
    else:
        taken = [_holder(sources, name) for name in chosen]
        named = {"", *(header for _, header in taken)}
        if ignored := [
            header
            for own in sources
            for header in own.table.headers
            if header not in (*named, *own.used, own.table.clock_column)
        ]:
            notes.append(f"Not used as covariates: {listed(ignored)}. --covariates chooses.")
    found: dict[str, Array] = {}
    texts = {header: _add(source, header, found, notes) for source, header in taken}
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


def add_fit_without(result: Calibration, fit: Callable[[Calibration], object]) -> None:
    """Add the conclusions of `fit`, which uses no covariates. A wrong covariate shows in the difference."""
    plain = Calibration([""], time_unit=result.time_unit)
    with withheld(), suppress(NoFit, WearbenchError):
        fit(plain)
    result.conclusions += [f"Without covariates: {line}" for line in plain.conclusions]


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
    if len(levels) >= 5 * MOST_LEVELS:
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

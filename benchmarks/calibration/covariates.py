"""The covariates among a file's other columns."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from generator.internal.basics import Array
from generator.internal.configs import CbmModel, TbmModel
from generator.internal.files import Table, as_key, plain_name

_MOST_LEVELS = 10
_FAR_FROM_ZERO = 20  # standard deviations
# What a dataset's own tables hold besides covariates, and what no covariate may be called.
_BOOKKEEPING = {"seq", "age", "costpart1", "costpart2", "enum", "life", "horizon", "pminterval", "pmlevel"}
_RESERVED = TbmModel.reserved_names() | CbmModel.reserved_names() | {"row"}


def covariates_of(
    table: Table,
    used: Sequence[str | None],
    rows: Array,
    machine: Array,
    chosen: Sequence[str] | None,
    notes: list[str],
) -> pd.DataFrame:
    """Covariates for the table's `rows`. By default, the other columns that are constant within each machine
    and differ between machines. A column of text becomes indicators against its first value."""
    others = [h for h in table.headers if h and h not in used and plain_name(h) not in _BOOKKEEPING]
    found: dict[str, Array] = {}
    ignored = []
    for header in others if chosen is None else [table.named(name) for name in chosen]:
        if chosen is None and not _describes_machines(table, header, rows, machine):
            ignored.append(header)
            continue
        if table.holds_numbers(header):
            values = table.numbers(header)[rows]
            found[_name(header, found)] = _near_zero(header, values, notes)
            continue
        texts = np.array(table.texts(header), dtype=object)[rows]
        reference, *levels = dict.fromkeys(texts)
        if len(levels) >= 5 * _MOST_LEVELS:
            raise table.error(
                int(rows[0]), f"'{header}' holds {len(levels) + 1} different words, too many for a covariate"
            )
        notes.append(f"The effects of '{header}' are against '{reference}'.")
        for level in levels:
            found[_name(f"{header}_{level}", found)] = (texts == level).astype(float)
    if ignored:
        notes.append(
            f"Not used as covariates, since they vary within a machine, are incomplete or do not tell machines "
            f"apart: {', '.join(ignored[:20])}. --covariates chooses."
        )
    return _independent(pd.DataFrame(found, index=range(len(rows))), notes)


def _describes_machines(table: Table, header: str, rows: Array, machine: Array) -> bool:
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
            f"Left out, since they are constant or follow from earlier covariates: {', '.join(dropped[:20])}."
        )
    return z[kept]


def _name(header: str, taken: dict[str, Array]) -> str:
    name = as_key(header)[:60] or "x"
    while plain_name(name) in {*map(plain_name, [*_RESERVED, *taken, "machine", "unit", "id"])}:
        name += "_z"
    return name

"""The covariates among a file's other columns."""

import re
from collections.abc import Sequence

import numpy as np
import pandas as pd

from generator.config.cbm import CbmModel
from generator.config.tbm import TbmModel
from generator.fleet.block import Array
from generator.readers.table import Table, plain_name

_MOST_LEVELS = 10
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
        if chosen is None:
            labels = pd.Series(np.array(table.texts(header, blanks=True), dtype=object)[rows])
            per_machine = labels.groupby(machine).nunique()
            is_text = not table.holds_numbers(header)
            names_machines = is_text and labels.nunique() > min(_MOST_LEVELS, len(per_machine) // 2)
            if per_machine.max() > 1 or labels.nunique() < 2 or (labels == "").any() or names_machines:
                ignored.append(header)
                continue
        if table.holds_numbers(header):
            found[_name(header, found)] = table.numbers(header)[rows]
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
    return pd.DataFrame(found, index=range(len(rows)))


def _name(header: str, taken: dict[str, Array]) -> str:
    name = re.sub(r"\W+", "_", header).strip("_")[:60] or "x"
    while plain_name(name) in {*map(plain_name, [*_RESERVED, *taken, "machine", "unit", "id"])}:
        name += "_z"
    return name

"""The failure mode that ended each life.

Case is ignored, and so is a survivor's mode. A mode with fewer than three failures for each covariate gets no
effects. All failures are fitted together if some are left or interval censored, if there are more than 12 modes,
or if over a quarter are of modes with fewer than three.
"""

from dataclasses import dataclass, replace

import numpy as np

from benchmarks.own_data.readers.lives.read import LifeData
from generator.readers.table import Table
from generator.support.arrays import Array
from generator.support.errors import warn
from generator.support.text import as_key

FEWEST_FOR_A_SHAPE = 3
_MOST_MODES = 12


@dataclass(frozen=True)
class Mode:
    """`name` is fit for a config key. In `lives`, a failure of another mode is right-censored."""

    name: str
    lives: LifeData


def modes_of(table: Table, data: LifeData) -> list[Mode]:
    """In order of name. Empty unless the file has several that can be fitted apart."""
    column = data.columns.mode
    if not column:
        return []
    texts = table.texts(column, blanks=True)
    labels = np.array([" ".join(texts[row].casefold().split()) for row in data.row], dtype=object)
    found = sorted(set(labels[data.failed]), key=lambda label: (not label, label))
    if len(set(found) - {""}) < 2:
        data.notes.append(
            f"'{column}' names fewer than two failure modes, so all failures are fitted together."
        )
        return []
    if obstacle := _obstacle(data, labels):
        warn(f"{table.source}: the failure modes in '{column}' are fitted together, since {obstacle}")
        return []
    if working := data.count[~data.failed & np.isin(labels, [label for label in found if label])].sum():
        warn(
            f"{table.source}: {working:,} unit(s) have a failure mode in '{column}', but count as still working. "
            f"If that column describes units and not failures, give {table.setting('columns.subtype', 'none')}"
        )
    spelt = dict(zip(labels, (texts[row] for row in data.row), strict=True))
    modes: list[Mode] = []
    for label in found:
        own = data.failed & (labels == label)
        name = as_key(label)[:40] or ("mode" if label else "unknown")
        name = name if name[0].isalpha() else f"mode_{name}"
        while name in [mode.name for mode in modes]:
            name += "_2"
        if not label:
            warn(
                f"{table.source}: {data.count[own].sum():,} failure(s) have no '{column}', and form the mode {name}. "
                "If they belong to the other modes, those come out too long-lived."
            )
        elif name != label:
            data.notes.append(f"The mode '{spelt[label][:60]}' is called {name}.")
        modes.append(Mode(name, replace(data, upper=np.where(own, data.upper, np.inf))))
    data.notes[0] += f" '{column}' names the failure mode."
    return modes


def _obstacle(data: LifeData, labels: Array) -> str:
    failures = np.bincount(np.unique(labels[data.failed], return_inverse=True)[1], data.count[data.failed])
    if len(failures) > _MOST_MODES:
        return f"there are {len(failures):,}. Group them into {_MOST_MODES} or fewer."
    if (data.failed & ~data.exact).any():
        return "a fit for each needs every failure's exact age, and some are left or interval censored."
    if 4 * failures[failures < FEWEST_FOR_A_SHAPE].sum() > data.failures:
        return "over a quarter of the failures are of modes too rare to show a shape."
    return ""

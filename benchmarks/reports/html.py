"""One self-contained HTML page of sections, each with text, figures and tables."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

import jinja2
import pandas as pd
from matplotlib.figure import Figure

from benchmarks.reports.cells import MISS, footnoted, is_numeric, sentence
from benchmarks.reports.tiles import tiles
from generator._version import __version__

_LONG_WORD = 20  # letters; a column with a longer one may break anywhere
_MOST_OPEN, _MOST_OPEN_IN_ALL = 45, 200  # rows of a table, and of a section's tables


@dataclass(frozen=True)
class Part:
    """A section. It is left out if it has no content. A long `table` starts folded.

    With a column to `group` by, each of its values gets a table of its own. In a result's `plot()`, its one
    figure goes by `name`, which users rely on.
    """

    title: str
    text: str = ""
    figures: Sequence[Figure | None] = ()
    table: pd.DataFrame | None = None
    bullets: Sequence[str] = ()
    group: str | None = None
    name: str = ""


def _kind(cells: pd.Series) -> str:
    """The CSS class of a column."""
    if is_numeric(cells):
        return "number"
    if max(len(word) for cell in cells for word in [*cell.split(), ""]) > _LONG_WORD:
        return "long"
    return "prose" if cells.str.len().max() > 2 * _LONG_WORD else "word"


def _laid_out(heading: str, table: pd.DataFrame, *, crowded: bool) -> dict[str, Any]:
    table = table.loc[:, (table != "").any()]
    return {
        "heading": heading,
        "folded": crowded or len(table) > _MOST_OPEN,
        "columns": list(table.columns),
        "kinds": [_kind(cells) for _, cells in table.items()],
        "rows": [(any(cell.endswith(MISS) for cell in row), row) for row in table.itertuples(index=False)],
    }


def _section(part: Part) -> dict[str, Any]:
    tables, notes = [], list[str]()
    if part.table is not None and not part.table.empty:
        table, notes = footnoted(part.table.astype(str).reset_index(drop=True), kept="approximate")
        headings = table.pop(part.group) if part.group else pd.Series("", table.index)
        crowded = len(table) > _MOST_OPEN_IN_ALL
        tables = [
            _laid_out(str(heading), rows, crowded=crowded)
            for heading, rows in table.groupby(headings, sort=False)
        ]
    figures = [tiles(figure) for figure in part.figures if figure]
    return {"part": part, "figures": figures, "tables": tables, "notes": notes}


@cache
def _template() -> jinja2.Template:
    loader = jinja2.FileSystemLoader(Path(__file__).parent / "templates")
    return jinja2.Environment(loader=loader, autoescape=True, trim_blocks=True).get_template("page.html.j2")


def render(
    title: str, lead: str, parts: Sequence[Part], findings: Sequence[str], warnings: Sequence[str] = ()
) -> str:
    sections = [s for s in map(_section, parts) if s["figures"] or s["tables"] or s["part"].bullets]
    boxes = {"Findings": findings, "Warnings": list(map(sentence, warnings))}
    return _template().render(title=title, lead=lead, boxes=boxes, sections=sections, version=__version__)

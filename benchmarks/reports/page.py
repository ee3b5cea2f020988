"""One self-contained HTML page of sections, each with text, figures and tables."""

import base64
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import jinja2
import pandas as pd
from matplotlib.figure import Figure

from benchmarks.reports.cells import footnoted, is_numeric
from generator.internal.basics import __version__
from generator.internal.drawing import png


@dataclass(frozen=True)
class Part:
    """A section. It is left out if it has no content. A long `table` starts folded.

    One that has a column to `group` by stays open, with a heading for each of its values.
    """

    title: str
    text: str = ""
    figures: Sequence[Figure | None] = ()
    table: pd.DataFrame | None = None
    bullets: Sequence[str] = ()
    group: str | None = None


def _laid_out(table: pd.DataFrame, group: str | None) -> dict[str, Any]:
    table, notes = footnoted(table)
    headings = table[group].mask(table[group] == table[group].shift(), "") if group else [""] * len(table)
    table = table.drop(columns=[group] if group else [])
    return {
        "columns": list(table.columns),
        "numeric": [is_numeric(cells) for _, cells in table.items()],
        "rows": list(zip(headings, table.itertuples(index=False), strict=True)),
        "notes": notes,
    }


def render(title: str, lead: str, parts: Sequence[Part]) -> str:
    sections = []
    for part in parts:
        images = [base64.b64encode(png(figure)).decode() for figure in part.figures if figure]
        table = (
            None if part.table is None or part.table.empty else part.table.loc[:, (part.table != "").any()]
        )
        if images or part.bullets or table is not None:
            laid_out = None if table is None else _laid_out(table, part.group)
            sections.append({"part": part, "images": images, "table": laid_out})
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).parent / "templates"), autoescape=True, trim_blocks=True
    )
    return environment.get_template("page.html.j2").render(
        title=title, lead=lead, sections=sections, version=__version__
    )

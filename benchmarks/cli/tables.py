"""Tables on the terminal."""

import pandas as pd

from benchmarks.reports.cells import is_numeric


def show(table: pd.DataFrame, group: str | None = None) -> None:
    """Print a frame of text, in sections by the column `group`. No cell is ever cut or wrapped."""
    from rich import box
    from rich.console import Console
    from rich.table import Table
    from rich.text import Text

    console = Console(width=10_000, highlight=False)
    for title, rows in table.groupby(group, sort=False) if group else [("", table)]:
        rows = rows.loc[:, (rows != "").any()].drop(columns=[group] if group else [], errors="ignore")
        grid = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
        for name, column in rows.items():
            grid.add_column(Text(str(name)), justify="right" if is_numeric(column) else "left")
        for row in rows.itertuples(index=False):
            grid.add_row(*(Text(printable(cell)) for cell in row))
        if len(rows):
            console.print(Text(f"\n{printable(str(title))}" if title else "", style="bold"))
            console.print(grid)


def printable(text: str) -> str:
    return "".join(letter if letter.isprintable() else " " for letter in text)

"""Tables on the terminal. They fit its 80 columns, and no letter or digit is lost."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import zip_longest

import pandas as pd
from rich.cells import cell_len, chop_cells
from rich.console import Console
from rich.text import Text

from benchmarks.reports.cells import footnoted, is_numeric
from generator.cli.text import say
from generator.support.text import WIDTH, wrapped

_GAP = "  "
_LEAST_TEXT = 12  # columns, for names that have to be folded


@dataclass
class _Column:
    name: str
    cells: list[str]
    numeric: bool
    width: int

    @classmethod
    def of(cls, name: str, cells: Sequence[str]) -> "_Column":
        width = max(map(cell_len, [name, *cells]))
        return cls(name, list(cells), is_numeric(cells) and width <= WIDTH // 2, width)

    def least(self) -> int:
        """A number is never folded, but its heading may be."""
        if self.numeric:
            return max(map(cell_len, [*self.name.split(), *self.cells]))
        return min(self.width, _LEAST_TEXT)

    def padded(self, text: str) -> str:
        space = " " * (self.width - cell_len(text))
        return space + text if self.numeric else text + space


def show(table: pd.DataFrame, group: str | None = None, title: str = "") -> None:
    """Print a frame of text, in sections by the column `group`. Each `note` is printed once, below."""
    if table.empty:
        return
    table, notes = footnoted(table.map(lambda cell: _one_line(str(cell))))
    if group:
        table = pd.concat(rows for _, rows in table.groupby(group, sort=False))
    sections = list(table.pop(group)) if group else [""] * len(table)
    columns = [_Column.of(_one_line(str(name)), list(cells)) for name, cells in table.items() if any(cells)]
    if group:
        columns[0] = _Column.of(columns[0].name, [_GAP + cell for cell in columns[0].cells])
    console = Console(highlight=False, soft_wrap=True)
    for part in _side_by_side(columns):
        _narrow(part)
        print()
        for line, style in _lines(part, sections, title):
            console.print(Text(line.rstrip(), style))
    say(*notes, indent="    ")


def _one_line(text: str) -> str:
    return "".join(letter if letter.isprintable() else " " for letter in text)


def _total(widths: Sequence[int]) -> int:
    return sum(widths) + len(_GAP) * (len(widths) - 1)


def _side_by_side(columns: list[_Column]) -> Iterator[list[_Column]]:
    """As many columns as can fit. The others follow in a table of their own, beside the rows' names."""
    names = [column for column in columns if not column.numeric][:1] or columns[:1]
    part: list[_Column] = []
    for column in columns:
        if len(part) > 1 and _total([other.least() for other in (*part, column)]) > WIDTH:
            yield part
            part = [_Column.of(name.name, name.cells) for name in names if name is not column]
        part.append(column)
    yield part


def _narrow(columns: list[_Column]) -> None:
    """Fold the headings of numbers first, and then the widest text."""
    while _total([column.width for column in columns]) > WIDTH:
        if not (loose := [column for column in columns if column.width > column.least()]):
            return
        max(loose, key=lambda column: (column.numeric, column.width)).width -= 1


def _lines(columns: list[_Column], sections: list[str], title: str) -> Iterator[tuple[str, str]]:
    """Each line, and its style."""
    if title:
        yield from ((line, "bold") for line in wrapped(title))
    headings = [wrapped(column.name, width=column.width)[::-1] for column in columns]
    yield from ((line, "") for line in _joined(columns, headings)[::-1])
    yield "─" * _total([column.width for column in columns]), ""
    for n, section in enumerate(sections):
        if section and (n == 0 or section != sections[n - 1]):
            yield from ((line, "bold") for line in wrapped(section))
        cells = [column.cells[n] for column in columns]
        if cell_len(cells[0]) > columns[0].width:  # a long name keeps in one piece, above its numbers
            yield from ((line, "") for line in chop_cells(cells[0], WIDTH))
            cells[0] = ""
        folded = [chop_cells(cell, column.width) for cell, column in zip(cells, columns, strict=True)]
        yield from ((line, "") for line in _joined(columns, folded))


def _joined(columns: list[_Column], cells: list[list[str]]) -> list[str]:
    return [_GAP.join(map(_Column.padded, columns, line)) for line in zip_longest(*cells, fillvalue="")]

"""The short forms of a dataset or a result: text for a prompt, and HTML for a notebook."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from html import escape

from generator.support.text import wrapped

_MOST_SENTENCES = 8
_LONGEST_SENTENCE = 1000
_MOST_ROWS = 12
_NUMBER = re.compile(r"$|[-+]?(\d|inf)")
# Jupyter, its exports and Colab would read the text between two dollar signs as a formula.
_NO_FORMULAS = "tex2jax_ignore mathjax_ignore"


@dataclass(frozen=True)
class Excerpt:
    """The first rows of a table of `length` rows, as text."""

    caption: str
    columns: Sequence[str]
    rows: Sequence[Sequence[str]]
    length: int

    @classmethod
    def of(cls, caption: str, columns: Sequence[str], rows: Sequence[Sequence[str]]) -> "Excerpt":
        return cls(caption, columns, rows[:_MOST_ROWS], len(rows))


@dataclass(frozen=True)
class Overview:
    """What an object says of itself. Every string is plain text, and may come from a user.

    Attributes:
        sentences: The findings, most important first.
        tables: Only the HTML form has room for these.
        more: Where the rest is.
    """

    title: str
    sentences: Sequence[str] = ()
    tables: Sequence[Excerpt] = ()
    more: str = ""

    def text(self) -> str:
        points = [_wrapped(sentence, "- ", "  ") for sentence in self._first_sentences()]
        return "\n".join(filter(None, [_wrapped(self.title), *points, _wrapped(self.more)]))

    def html(self) -> str:
        points = "".join(f"<li>{_escaped(sentence)}</li>" for sentence in self._first_sentences())
        parts = [
            f"<p><strong>{_escaped(self.title)}</strong></p>",
            f'<ul style="max-width: 90ch">{points}</ul>' if points else "",
            *(_table(table) for table in self.tables if table.rows),
            f"<p><small>{_escaped(self.more)}</small></p>",
        ]
        return f'<div class="{_NO_FORMULAS}">{"".join(parts)}</div>'

    def _first_sentences(self) -> Iterator[str]:
        yield from self.sentences[:_MOST_SENTENCES]
        if rest := self.sentences[_MOST_SENTENCES:]:
            yield f"... and {len(rest):,} more."


class Displayed:
    """Shows its `_overview` at a prompt and in a notebook. A dataclass needs `repr=False` for that."""

    __slots__ = ()

    def _overview(self) -> Overview:
        raise NotImplementedError

    def __repr__(self) -> str:
        return self._overview().text()

    def _repr_html_(self) -> str:
        return self._overview().html()


def _plain(text: str) -> str:
    """One line of bounded length, without the control characters that a terminal would obey."""
    shown = "".join(c if c.isprintable() else " " if c.isspace() else "?" for c in text[:_LONGEST_SENTENCE])
    return shown if len(text) <= _LONGEST_SENTENCE else f"{shown}..."


def _wrapped(text: str, first: str = "", later: str = "") -> str:
    return "\n".join(wrapped(_plain(text), first, later))


def _escaped(text: str) -> str:
    return escape(_plain(text))


def _table(table: Excerpt) -> str:
    sides = [
        "right; white-space: nowrap" if all(map(_NUMBER.match, cells)) else "left"
        for cells in zip(*table.rows, strict=True)
    ]

    def row(tag: str, cells: Sequence[str]) -> str:
        laid_out = (
            f'<{tag} style="text-align: {side}">{_escaped(cell)}</{tag}>'
            for cell, side in zip(cells, sides, strict=True)
        )
        return f"<tr>{''.join(laid_out)}</tr>"

    cut = f" (the first {len(table.rows)} of {table.length:,} rows)" if table.length > len(table.rows) else ""
    return (
        f'<p>{_escaped(table.caption)}{cut}</p><div style="overflow-x: auto">'
        f'<table style="margin-left: 0; table-layout: auto; width: auto"><thead>{row("th", table.columns)}</thead>'
        f"<tbody>{''.join(row('td', cells) for cells in table.rows)}</tbody></table></div>"
    )

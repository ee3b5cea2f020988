"""Which column tells machines apart, and whether two of its names mean one machine.

An id that differs in every row is a unit's id. It is taken for a row number, with a warning, if another column
splits the rows into histories that each start or end with the same event. If the times merely run in order within
another column, a warning names that column.
"""

import re
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence

import numpy as np

from generator.support.arrays import Array
from generator.support.text import as_key

_MARKUP = re.compile(r"</?[a-z]+\s*/?>|&nbsp;|\x1b\[[\d;]*m")  # of a web page or a terminal


def groups_rows(labels: Sequence[str]) -> bool:
    """Whether a column could name the machines of a log, each of which has several rows."""
    return "" not in labels and 2 <= len(set(labels)) <= len(labels) / 2


def with_histories(columns: Mapping[str, Sequence[str]], events: Sequence[str]) -> str | None:
    """The first column under whose every name one and the same event, such as `end`, comes once: first or last.

    That marks a log. In a list of lives, a column such as the site has no such pattern.
    """
    counts = Counter(events)
    for header, labels in columns.items():
        for step in (1, -1):
            outermost = dict(zip(labels[::step], events[::step], strict=True))
            event, *others = set(outermost.values())
            if not others and counts[event] == len(outermost):
                return header
    return None


def runs_in_time(labels: Sequence[str], time: Array) -> bool:
    """Whether the rows under each name are in order of time, though the file as a whole is not."""
    names = np.array(labels)
    order = np.argsort(names, kind="stable")
    steps = np.diff(time[order])[names[order][1:] == names[order][:-1]]
    return any((sign * steps >= 0).all() and (sign * np.diff(time) < 0).any() for sign in (1, -1))


def near_duplicates(names: Iterable[str]) -> list[tuple[str, str]]:
    """Pairs that differ only in leading zeros, spaces, punctuation or markup, as 007 and 7, or P-01 and P1."""
    first: dict[tuple[str, ...], str] = {}
    pairs = []
    for name in names:
        words = as_key(_MARKUP.sub("", name).casefold())
        parts = re.findall(r"\d+|\D+", re.sub(r"(?<!\d)_+|_+(?!\d)", "", words))
        key = tuple(part.lstrip("0") for part in parts if part.strip("_"))
        if key and first.setdefault(key, name) != name:
            pairs.append((first[key], name))
    return pairs

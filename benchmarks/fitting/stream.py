"""Data that a fitter passes over many times."""

from collections.abc import Callable, Iterable, Iterator
from typing import Any, Generic, TypeVar

Piece = TypeVar("Piece")
Other = TypeVar("Other")

_KEPT_BYTES = 128 * 2**20


class Stream(Generic[Piece]):
    """Pieces that are kept in memory if they are few, and made again on each pass if not.

    A lone piece is always kept. Pieces are dataclasses of arrays, or anything with `nbytes`.
    """

    def __init__(self, make: Callable[[], Iterable[Piece]]) -> None:
        self._make = make
        self._kept: list[Piece] | None = None

    @classmethod
    def of(cls, *pieces: Piece) -> "Stream[Piece]":
        return cls(lambda: pieces)

    def __iter__(self) -> Iterator[Piece]:
        if self._kept is not None:
            yield from self._kept
            return
        kept: list[Piece] | None = []
        size = 0
        for index, piece in enumerate(self._make()):
            size += _bytes(piece)
            kept = [*kept, piece] if kept is not None and (size <= _KEPT_BYTES or index == 0) else None
            yield piece
        self._kept = kept

    def map(self, function: Callable[[Piece], Other]) -> "Stream[Other]":
        return Stream(lambda: map(function, self))

    def total(self, function: Callable[[Piece], tuple[Any, ...]]) -> tuple[Any, ...]:
        """The sums over all pieces of each value that `function` returns."""
        totals: tuple[Any, ...] = ()
        for values in map(function, self):
            totals = tuple(a + b for a, b in zip(totals, values, strict=True)) if totals else values
        return totals


def _bytes(piece: Any) -> int:
    if hasattr(piece, "nbytes"):
        return int(piece.nbytes)
    parts = piece if isinstance(piece, list | tuple) else getattr(piece, "__dict__", {}).values()
    return sum(map(_bytes, parts))

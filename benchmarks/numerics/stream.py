"""Data that a fitter passes over many times."""

import pickle
import tempfile
import weakref
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from typing import IO, Any, Generic, TypeVar

import pandas as pd

Piece = TypeVar("Piece")
Other = TypeVar("Other")

_KEPT_BYTES = 128 * 2**20
_KEPT_BEFORE_SPILLING = 16 * 2**20


class Stream(Generic[Piece]):
    """Pieces that are kept in memory if they are few, and made again on each pass if not.

    With `spill`, which suits pieces that are slow to make, they are read back from a temporary file instead,
    if there is room for one. A lone piece is always kept. Pieces are arrays, data frames, or dataclasses of these.
    """

    def __init__(self, make: Callable[[], Iterable[Piece]], *, spill: bool = False) -> None:
        self._make, self._spill = make, spill
        self._kept: list[Piece] | _Spilled[Piece] | None = None

    @classmethod
    def of(cls, *pieces: Piece) -> "Stream[Piece]":
        return cls(lambda: pieces)

    def __getstate__(self) -> dict[str, Any]:
        """A copy makes its own pieces, since an open file cannot be copied."""
        return vars(self) | {"_kept": None}

    def __iter__(self) -> Iterator[Piece]:
        if self._kept is not None:
            yield from self._kept
            return
        kept: list[Piece] | _Spilled[Piece] | None = []
        size, limit = 0, _KEPT_BEFORE_SPILLING if self._spill else _KEPT_BYTES
        for index, piece in enumerate(self._make()):
            size += _bytes(piece)
            try:
                if isinstance(kept, list) and index and size > limit:
                    kept = _Spilled(kept) if self._spill else None
                if kept is not None:
                    kept.append(piece)
            except OSError:
                kept, self._spill = None, False
            yield piece
        self._kept = kept

    def map(self, function: Callable[[Piece], Other]) -> "Stream[Other]":
        return Stream(lambda: map(function, self), spill=self._spill)

    def where(self, keep: Callable[[Piece], object]) -> "Stream[Piece]":
        return Stream(lambda: filter(keep, self), spill=self._spill)

    def total(self, function: Callable[[Piece], tuple[Any, ...]]) -> tuple[Any, ...]:
        """The sums over all pieces of each value that `function` returns."""
        totals: tuple[Any, ...] = ()
        for values in map(function, self):
            totals = tuple(a + b for a, b in zip(totals, values, strict=True)) if totals else values
        return totals


class _Spilled(Generic[Piece]):
    """Pieces in a file without a name, which goes with this object, or with the process however that ends."""

    def __init__(self, pieces: Iterable[Piece]) -> None:
        self._file = tempfile.TemporaryFile(prefix="wearbench-")  # noqa: SIM115
        weakref.finalize(self, _close, self._file)
        self._places: list[int] = []
        for piece in pieces:
            self.append(piece)

    def append(self, piece: Piece) -> None:
        self._places.append(self._file.tell())
        pickle.dump(piece, self._file, protocol=5)
        self._file.flush()

    def __iter__(self) -> Iterator[Piece]:
        for place in self._places:
            self._file.seek(place)
            yield pickle.load(self._file)


def _close(file: IO[bytes]) -> None:
    with suppress(OSError):  # on a full disk it would try again to write
        file.close()


def _bytes(piece: Any) -> int:
    if isinstance(piece, pd.DataFrame):
        return 8 * piece.size
    if hasattr(piece, "nbytes"):
        return int(piece.nbytes)
    parts = piece if isinstance(piece, list | tuple) else getattr(piece, "__dict__", {}).values()
    return sum(map(_bytes, parts))

"""Placing many numbers in one sorted array, several times as fast as a binary search.

The array's range is cut into equal cells, and a table holds how many entries lie in the cells before each. That
leaves only the entries of a number's own cell to compare it with, and most cells have none or one. Entries and
numbers get their cells by the same rising function, so rounding cannot change a rank.
"""

import numpy as np

from generator.arrays import Array


class Ranking:
    """`Ranking(entries)(numbers)` is `np.searchsorted(entries, numbers, side="right")`. Neither may hold NaN."""

    def __init__(self, entries: Array) -> None:
        entries = np.asarray(entries, dtype=float)
        finite = entries[np.abs(entries) < 1e300]  # so that their range is finite too
        self._low, high = (float(finite[0]), float(finite[-1])) if len(finite) else (0.0, 0.0)
        width = max(high - self._low, 1e-290) / max(2 * len(entries), 1)
        self._high, self._scale = high + 2 * width, 1 / width  # an infinite entry gets a cell of its own
        counts = np.bincount(self._cells(np.append(entries, np.inf)))
        counts[-1] -= 1
        self._before, self._entries = np.cumsum(counts) - counts, np.append(entries, np.nan)
        self._crowded = bool(counts.max() > 1)

    def _cells(self, numbers: Array) -> Array:
        cells = numbers.clip(self._low, self._high)
        cells -= self._low
        cells *= self._scale
        return np.asarray(cells.astype(np.intp))

    def __call__(self, numbers: Array) -> Array:
        flat = numbers.astype(float, copy=False).ravel()
        ranks: Array = self._before.take(self._cells(flat))
        ranks += self._entries.take(ranks) <= flat
        if self._crowded and len(short := (self._entries.take(ranks) <= flat).nonzero()[0]):
            ranks[short] = self._entries[:-1].searchsorted(flat[short], side="right")
        return ranks.reshape(numbers.shape)

"""A block of machines, which is the unit of work, and its random streams."""

import hashlib
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from generator.config.schema.run import Limits, Output
from generator.support.arrays import Array


@dataclass(frozen=True)
class Block:
    """Consecutive machines of one split. `start` and `first_id` are the first one's place and id.

    `site_sizes` repeat over the split. Without them, each machine draws even its shared covariates alone.
    """

    seed: int
    split: str
    index: int
    start: int
    size: int
    first_id: int
    output: Output
    limits: Limits
    site_sizes: tuple[int, ...] = ()

    @property
    def ids(self) -> Array:
        return np.arange(self.first_id, self.first_id + self.size, dtype=np.int64)

    @property
    def places(self) -> Array:
        """Each machine's place in its split, from 0."""
        return np.arange(self.start, self.start + self.size)

    @property
    def sites(self) -> Array:
        """Each machine's site within its split, from 0."""
        return site_of(self.places, self.site_sizes)

    def stream(self, purpose: str) -> np.random.Generator:
        return stream(self.seed, self.split, self.index, purpose)


def site_of(places: Array | int, sizes: tuple[int, ...]) -> Array:
    rounds, rest = np.divmod(places, sum(sizes))
    return np.asarray(rounds * len(sizes) + np.searchsorted(np.cumsum(sizes), rest, side="right"))


def stream(seed: int, split: str, block: int, purpose: str) -> np.random.Generator:
    """A generator that shares nothing with any other seed, split, block or purpose."""
    key = (*_words(split), block, *_words(purpose))
    return np.random.Generator(np.random.SFC64(np.random.SeedSequence(seed, spawn_key=key)))


def _words(text: str) -> list[int]:
    return np.frombuffer(hashlib.sha256(text.encode()).digest()[:16], "<u4").tolist()


class Pool:
    """Draws handed out machine by machine.

    A machine's k-th draw does not depend on what the other machines did, so two policies run with one
    seed share their random numbers. That holds for the first `_ALIGNED` draws; the cap bounds memory.
    """

    _ALIGNED = 64

    def __init__(
        self, block: Block, purpose: str, sample: Callable[[np.random.Generator, int], Array]
    ) -> None:
        self._sample = sample
        self._aligned, self._overflow = block.stream(purpose), block.stream(f"{purpose}/overflow")
        self._table = np.empty((self._ALIGNED, block.size))
        self._filled = 0
        self._taken = np.zeros(block.size, dtype=np.int64)

    def take(self, rows: Array) -> Array:
        """The next draw of each machine in `rows`."""
        turn = self._taken[rows]
        self._taken[rows] = turn + 1
        needed, size = int(turn.max(initial=-1)) + 1, len(self._taken)
        while self._filled < min(needed, self._ALIGNED):
            self._table[self._filled] = self._sample(self._aligned, size)
            self._filled += 1
        if needed <= self._ALIGNED:
            return self._table.ravel()[turn * size + rows]
        values = self._sample(self._overflow, len(rows))
        early = turn < self._ALIGNED
        values[early] = self._table[turn[early], rows[early]]
        return values

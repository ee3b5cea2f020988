"""Weighted particles, their effective sample size, and systematic resampling."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from generator.support.arrays import Array

_DUST = 1e-24  # the variance that rounding leaves in equal levels


@dataclass
class Cloud:
    """Each array has a row of particles for each question.

    Attributes:
        own: The `level`, the `log_weight`, and the `family`, which copies of one particle share. Where
            they matter, also the level `left` by the latest maintenance, the `peak` level of this life, and
            the sums of `moves.SUMS`.
        hidden: The hidden covariates.
    """

    own: dict[str, Array]
    hidden: dict[str, Array]

    @property
    def shape(self) -> tuple[int, ...]:
        return self.own["level"].shape

    def _each(self, change: Callable[[Array], Array]) -> "Cloud":
        return Cloud(
            *({name: change(held) for name, held in part.items()} for part in (self.own, self.hidden))
        )

    def __getitem__(self, rows: Array | slice) -> "Cloud":
        return self._each(lambda held: held[rows])

    def __setitem__(self, rows: Array | slice, other: "Cloud") -> None:
        for mine, theirs in ((self.own, other.own), (self.hidden, other.hidden)):
            for name, held in mine.items():
                held[rows] = theirs[name]

    def copies(self, parents: Array) -> "Cloud":
        """Equally weighted copies of the particles at these flat indices."""
        copied = self._each(lambda held: held.take(parents))
        copied.own["log_weight"][:] = 0.0
        return copied


def weights_of(log_weight: Array) -> Array:
    """The largest in a row is 1, unless all are 0. NaN counts as no weight."""
    defined = np.fmax(log_weight, -np.inf)
    defined -= defined.max(axis=1, keepdims=True, initial=np.finfo(float).min)
    return np.exp(defined, out=defined)


def effective_size(weights: Array) -> Array:
    """Kish's effective sample size of each row, (Σw)² / Σw²."""
    return np.asarray(np.fmax(weights.sum(axis=1) ** 2 / np.einsum("ij,ij->i", weights, weights), 0.0))


def by_family(family: Array, weights: Array) -> Array:
    """The weight of each family, in each row. Families are numbered below the length of a row."""
    cell = family.astype(np.int64) + np.arange(0, family.size, family.shape[1])[:, None]
    return np.bincount(cell.ravel(), weights.ravel(), family.size).reshape(family.shape)


def inherited(family: Array, weights: Array, level: Array) -> Array:
    """For each row, the fraction of the level's variance that lies between families."""
    total = weights.sum(axis=1, keepdims=True)
    apart = level - (weights * level).sum(axis=1, keepdims=True) / total
    between = np.nansum(by_family(family, weights * apart) ** 2 / by_family(family, weights), axis=1)
    return np.asarray(between / ((weights * apart**2).sum(axis=1) + _DUST * total[:, 0]))


def resample(weights: Array, count: int, rng: np.random.Generator) -> Array:
    """The flat indices of `count` particles in each row, by systematic resampling."""
    cdf = weights.cumsum(axis=1)
    cdf /= cdf[:, -1:].copy()
    reached = np.minimum((cdf * count + rng.random((len(cdf), 1))).astype(np.int64), count)
    reached[:, 1:] -= reached[:, :-1].copy()
    return np.arange(weights.size).repeat(reached.ravel()).reshape(-1, count)

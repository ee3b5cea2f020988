"""Cluster-robust (sandwich) errors by machine, with the CR2 correction for few machines.

The plain sandwich sums each machine's squared score. That is too small, because the fit has moved towards
each machine in proportion to its leverage H, its fraction of the information. So each score is first
multiplied by (1 − H)^(−1/2), which makes the variance unbiased if the model is right (the CR2 correction).
The variance is still noisy, so intervals take Student's quantile, with the degrees of freedom of the χ²
that has the same mean and variance (Bell and McCaffrey). Those count the machines that bear on a parameter:
three machines with a rare covariate give it about two, however large the fleet.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import special

from generator.support.arrays import Array

# For G machines and p parameters: the scores (G, p) and the information matrices (G, p, p).
Machines = tuple[Array, Array]

_SLIGHT = 0.01  # below this leverage, the correction's first-order term is enough
_FLAT = 1e-10  # a direction with less than this fraction of the largest information has none


@dataclass(frozen=True)
class Spread:
    """The errors of some estimates, NaN where the machines are too few to give any.

    Attributes:
        plain: The uncorrected sandwich error, which other software reports.
        error: The corrected error.
        freedom: Its degrees of freedom.
        borrowed: Whether one machine alone decides a part of the estimate. That machine's scatter cannot
            be seen, so it is taken to be like the others'.
    """

    plain: Array
    error: Array
    freedom: Array
    borrowed: Array

    def __getitem__(self, index: Any) -> "Spread":
        return Spread(self.plain[index], self.error[index], self.freedom[index], self.borrowed[index])

    @property
    def quantile(self) -> Array:
        return np.asarray(special.stdtrit(self.freedom, 0.975))

    @property
    def margin(self) -> Array:
        """Half the width of the 95 % interval."""
        return np.asarray(self.quantile * self.error)


def clustered(pieces: Iterable[Machines], information: Array, influence: Array) -> Spread:
    """The spread of estimates whose errors are `influence` (estimates, p) times the total score.

    `information` (p, p) is the sum over all machines. It only sets leverages, so its scale is free.
    """
    sizes, axes = np.linalg.eigh(information)
    informed = sizes > _FLAT * sizes.max(initial=0.0)
    whiten = axes[:, informed] / np.sqrt(sizes[informed])
    directions = (influence @ information @ whiten).T
    plain, variance, expected, squares = np.zeros((4, len(influence)))
    overlap = np.zeros((len(influence), len(directions), len(directions)))
    for scores, informations in pieces:
        white, leverage = scores @ whiten, whiten.T @ informations @ whiten
        weights = _inflated(leverage, directions)
        pulled = leverage @ weights
        own, shared = (weights * pulled).sum(axis=1), (pulled**2).sum(axis=1)
        plain += ((white @ directions) ** 2).sum(axis=0)
        variance += (np.einsum("gp,gpe->ge", white, weights) ** 2).sum(axis=0)
        expected += (own - shared).sum(axis=0)
        squares += (own * (own - 2 * shared)).sum(axis=0)
        overlap += pulled.T @ pulled.transpose(2, 0, 1)
    with np.errstate(all="ignore"):
        seen = expected / (directions**2).sum(axis=0)
        seen = np.where(seen > 1e-6, seen, np.nan)
        freedom = expected**2 / (squares + (overlap**2).sum(axis=(1, 2)))
    return Spread(np.sqrt(plain) + 0 * seen, np.sqrt(variance / seen), freedom + 0 * seen, seen < 0.99)


def _inflated(leverage: Array, directions: Array) -> Array:
    """(1 − H)^(−1/2) times `directions` for each machine, and zero where its leverage is 1."""
    weights = directions + leverage @ directions / 2
    large = np.trace(leverage, axis1=1, axis2=2) > _SLIGHT
    fractions, axes = np.linalg.eigh(leverage[large])
    factors = (fractions < 1 - 1e-6) / np.sqrt(np.maximum(1 - fractions, 1e-6))
    weights[large] = (axes * factors[:, None, :]) @ axes.transpose(0, 2, 1) @ directions
    return np.asarray(weights)


class ByMachine:
    """Sums of rows for each machine."""

    def __init__(self, cluster: Array) -> None:
        ids, self._index = np.unique(cluster, return_inverse=True)
        self.count = len(ids)

    def __call__(self, values: Array) -> Array:
        return np.bincount(self._index, values, self.count)

    def columns(self, values: Array) -> Array:
        return np.array([self(column) for column in values.T]).reshape(values.shape[1], self.count).T

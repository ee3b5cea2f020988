"""Covariates whose effect on an intensity has no finite estimate.

If a linear function of the covariates is zero at every failure and negative on some other rows, the
likelihood rises for ever along it. In the limit those rows have no intensity and say nothing more, so the
other parameters are fitted on the rest. The usual case is a group of machines without any failure.
"""

from dataclasses import dataclass

import numpy as np

from benchmarks.fitting.rows import Rows
from benchmarks.fitting.stream import Stream
from benchmarks.fitting.terms import Terms
from generator.internal.basics import Array

_ZERO = 1e-6  # in standard deviations of the covariates


@dataclass(frozen=True)
class Separation:
    """Each column of `directions` is such a function, of an intercept and the standardised covariates."""

    terms: Terms
    directions: Array

    @classmethod
    def of(cls, rows: Stream[Rows]) -> "Separation":
        terms = Terms.of(piece.x for piece in rows)
        at_failures = (terms.with_intercept(piece.x[piece.event]) for piece in rows)
        sizes, axes = np.linalg.eigh(sum(design.T @ design for design in at_failures))
        unseen = axes[:, sizes <= 1e-13 * sizes.max()]
        if not unseen.size:
            return cls(terms, unseen)
        values = [np.unique((terms.with_intercept(p.x[p.at_risk]) @ unseen).round(9), axis=0) for p in rows]
        return cls(terms, unseen @ _one_sided(np.vstack(values)))

    def spares(self, x: Array) -> Array:
        """Which rows have no intensity in the limit."""
        if not self.directions.size:
            return np.zeros(len(x), dtype=bool)
        return np.asarray((self.terms.with_intercept(x) @ self.directions < -_ZERO).any(axis=1))

    @property
    def unbounded(self) -> Array:
        """Which covariates' effects run off to infinity."""
        found = np.zeros(len(self.terms.identified), dtype=bool)
        found[self.terms.kept] = (np.abs(self.directions[1:]) > _ZERO).any(axis=1)
        return found


def _one_sided(values: Array) -> Array:
    """Directions, as columns, each negative on some of the rows that the earlier ones left, and positive on none."""
    from scipy.optimize import linprog

    found = np.empty((values.shape[1], 0))
    while len(values := values[np.abs(values).max(axis=1) > _ZERO]):
        best = linprog(values.sum(axis=0), values, np.full(len(values), 1e-8), bounds=(-1, 1)).x
        if best is None or not (spared := values @ best < -_ZERO).any():
            break
        found, values = np.column_stack([found, best]), values[~spared]
    return found

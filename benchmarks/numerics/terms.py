"""Identifiability of covariates: collinearity, separation, and a scale on which fitting is stable.

If a linear function of the covariates is zero at every failure and negative on some other rows, the
likelihood rises for ever along it. In the limit those rows have no intensity and say nothing more, so the
other parameters are fitted on the rest. The usual case is a group of machines without any failure.
"""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from benchmarks.numerics.rows import Rows
from benchmarks.numerics.stream import Stream
from generator.support.arrays import Array

_NEGLIGIBLE = 1e-9
ENDLESS = 30  # the error of a standardised slope that the data do not bound


def independent(gram: Array) -> tuple[Array, Array]:
    """For a Gram matrix of about unit diagonal: a basis of its columns, and which columns no dependency involves."""
    basis: list[int] = []
    tangled = np.zeros(len(gram), dtype=bool)
    for column in range(len(gram)):
        weights = np.linalg.solve(gram[np.ix_(basis, basis)], gram[basis, column])
        if gram[column, column] - weights @ gram[basis, column] > _NEGLIGIBLE:
            basis.append(column)
        else:
            tangled[[column, *np.array(basis, dtype=int)[np.abs(weights) > 1e-5]]] = True
    return np.array(basis, dtype=int), ~tangled


@dataclass(frozen=True)
class Terms:
    """The columns `kept` of a design matrix, centred and scaled.

    A column that is constant, or a combination of others, is not `identified`; nor are those others; nor
    is the intercept if the combination involves it.
    """

    kept: Array
    mean: Array
    sd: Array
    identified: Array
    intercept_identified: bool

    @classmethod
    def of(cls, matrices: Iterable[Array]) -> "Terms":
        count, origin, sums, products = 0, np.zeros(0), np.zeros(0), np.zeros((0, 0))
        for matrix in matrices:
            if not count:
                width = matrix.shape[1]
                origin = matrix[0] if len(matrix) else np.zeros(width)  # shifting avoids cancellation
                sums, products = np.zeros(width), np.zeros((width, width))
            shifted = matrix - origin
            count, sums, products = (
                count + len(matrix),
                sums + shifted.sum(axis=0),
                products + shifted.T @ shifted,
            )
        offset = sums / max(count, 1)
        covariance, mean = products / max(count, 1) - np.outer(offset, offset), origin + offset
        sd = np.sqrt(np.maximum(np.diag(covariance), 0.0))
        sd = np.where(sd > 1e-12 * np.abs(mean), sd, np.inf)
        kept, identified = independent(covariance / np.outer(sd, sd))
        correlation = covariance[kept] / sd[kept, None]
        slopes = np.linalg.solve(correlation[:, kept] / sd[kept], correlation) / sd[kept, None]
        constant_part = mean - mean[kept] @ slopes
        size = np.abs(mean) + np.where(np.isfinite(sd), sd, 0.0)
        return cls(kept, mean[kept], sd[kept], identified, bool(np.all(np.abs(constant_part) <= 1e-7 * size)))

    def __len__(self) -> int:
        return len(self.kept)

    def standardise(self, matrix: Array) -> Array:
        """In column order, which suits sums over many rows and few terms. A null is put at the mean."""
        standard = np.asfortranarray(matrix[:, self.kept])
        standard -= self.mean
        standard /= self.sd
        if np.isnan(standard.sum()):
            standard[np.isnan(standard)] = 0.0
        return standard

    def with_intercept(self, matrix: Array) -> Array:
        full = np.ones((len(matrix), len(self) + 1), order="F")
        full[:, 1:] = self.standardise(matrix)
        return full

    def at_zero(self, slopes: Array) -> float:
        """What standardised `slopes` add to the linear predictor at z = 0."""
        return -float(slopes @ (self.mean / self.sd))

    def unscale(self) -> Array:
        """The matrix that takes standardised slopes to the covariates' own scale."""
        return np.asarray(np.eye(len(self.identified))[:, self.kept] / self.sd)

    def effects(self, slopes: Array, errors: Array, model_errors: Array | None = None) -> tuple[Array, Array]:
        """Standardised slopes and errors on the covariates' own scale, with NaN for what is not identified.

        A slope that runs off to infinity shows as a huge error in `model_errors`, and is NaN too.
        """
        full = np.full((2, len(self.identified)), np.nan)
        finite = True if model_errors is None else model_errors < ENDLESS
        full[:, self.kept] = np.where(finite, np.array([slopes, errors]) / self.sd, np.nan)
        full[:, ~self.identified] = np.nan
        return full[0], full[1]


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

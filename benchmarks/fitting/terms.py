"""Which covariates a model can tell apart, and a scale for them on which fitting is stable."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from generator.internal.basics import Array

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
        """In column order, which suits sums over many rows and few terms."""
        standard = np.asfortranarray(matrix[:, self.kept])
        standard -= self.mean
        standard /= self.sd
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

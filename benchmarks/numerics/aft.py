"""Weibull accelerated failure time regression of interval-censored lives: S(t) = exp(−(t / exp(β·x))^shape).

A quasi-likelihood regression of the wear rate on the same covariates serves to check it.
"""

from dataclasses import dataclass

import numpy as np

from benchmarks.numerics.cluster_robust import ByMachine, Spread, clustered
from benchmarks.numerics.newton import NoFit, jacobian, maximise
from benchmarks.numerics.terms import ENDLESS
from generator.support.arrays import Array


@dataclass(frozen=True)
class LivesFit:
    """Weibull lives whose log scale is design · `slopes`.

    `spread` is of the slopes, clustered by life or site, and `moves` (lives, slopes) is how far each life moves them.
    """

    slopes: Array
    shape: float
    unbounded: Array
    spread: Spread
    moves: Array


def fit_lives(
    design: Array, after: Array, by: Array, sites: Array | None = None, entry: Array | None = None
) -> LivesFit:
    """Each life ended in (`after`, `by`], where `by` is infinite if it was censored. It is left-truncated at `entry`.

    With z = shape · (log t − design · slopes), a life outlasts t with probability exp(−exp(z)). The fit is in
    the coefficients of z, in which the likelihood is concave but for truncation, measured from a least-squares fit.
    """
    failed, began = np.isfinite(by), after > 0
    middle = np.log(np.maximum(np.where(failed, (after + by) / 2, after), 1e-3 * by[failed].min()))
    rough = np.linalg.lstsq(design, middle, rcond=None)[0]
    if (unit := np.abs(middle - design @ rough).max() / 3) < 1e-9:
        raise NoFit("the lives do not vary")
    entry = np.zeros(len(by)) if entry is None else entry
    early, late, entered = (
        np.column_stack([-design, (np.log(np.where(known, time, 1.0)) - design @ rough) / unit])
        for time, known in ((after, began), (by, failed), (entry, entry > 0))
    )

    def by_life(theta: Array) -> tuple[Array, Array, list[tuple[Array, Array]]]:
        """Log-likelihoods, scores, and information as a sum of (weight, vector) outer products."""
        first, last = (np.exp(np.minimum(z @ theta, 300)) * on for z, on in ((early, began), (late, failed)))
        within = np.where(failed, last - first, np.inf)
        odds = 1 / np.expm1(np.minimum(within, 700))
        by_early, by_late = -first * (1 + odds), last * odds
        widening = last[:, None] * late - first[:, None] * early
        spared = np.exp(np.minimum(entered @ theta, 300)) * (entry > 0)
        parts = [(-by_early, early), (-by_late, late), (odds * (1 + odds), widening), (-spared, entered)]
        scores = by_early[:, None] * early + by_late[:, None] * late + spared[:, None] * entered
        return np.log(-np.expm1(-within)) - first + spared, scores, parts

    def objective(theta: Array) -> tuple[float, Array, Array]:
        values, scores, parts = by_life(theta)
        return values.sum(), scores.sum(axis=0), np.sum([(v.T * w) @ v for w, v in parts], axis=0)

    def slopes(theta: Array) -> Array:
        return np.asarray(rough + unit * theta[:-1] / theta[-1])

    top = maximise(objective, np.append(np.zeros(design.shape[1]), 1.0))
    errors, information, covariance = top.in_the_limit()
    if errors[-1] >= ENDLESS:
        raise NoFit("the lives end in too few different steps")
    _, scores, parts = by_life(top.theta)
    informations = sum(w[:, None, None] * v[:, :, None] * v[:, None, :] for w, v in parts)
    influence = jacobian(slopes, top.theta) @ covariance
    units = scores, np.asarray(informations)
    if sites is not None:
        total, width = ByMachine(sites).columns, len(information)
        units = total(scores), total(units[1].reshape(-1, width**2)).reshape(-1, width, width)
    spread = clustered([units], information, influence)
    shape = float(top.theta[-1] / unit)
    return LivesFit(slopes(top.theta), shape, errors[:-1] >= ENDLESS, spread, scores @ influence.T)


def fit_wear_rate(design: Array, rise: Array, span: Array) -> tuple[Array, Array]:
    """The slopes of the log wear rate, and how far each life moves them.

    A life's mean rise is its rate times its mean span, wherever it starts and stops (Wald's identity).
    """
    if not rise.sum() > 0:
        raise NoFit("the readings do not rise")
    rise = rise / rise.mean()

    def objective(theta: Array) -> tuple[float, Array, Array]:
        mean = span / span.mean() * np.exp(design @ theta)
        return rise @ design @ theta - mean.sum(), (rise - mean) @ design, (design.T * mean) @ design

    top = maximise(objective, np.zeros(design.shape[1]))
    residual = rise - span / span.mean() * np.exp(design @ top.theta)
    return top.theta, residual[:, None] * design @ top.covariance()

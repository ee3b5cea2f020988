"""Estimating equations from Stein's identity: the mean wear rate and sensor noise, free of selection by PM.

Take the step from a reading y to the next, and its residual r = (next − y) − mean wear. Only readings below
the PM level start such a step, and those have negative noise on average. But for Gaussian noise and any
function h of y and the past, Stein's identity gives

    E[h · r] + σ² · E[∂h/∂y] = 0.

If h fades to zero as y nears the PM level, the selection changes nothing, and the identity is an unbiased
estimating equation. One h for each term of the mean, and one that follows the step before (which shares
y's noise), give as many equations as unknowns. Errors are clustered by machine.
"""

from dataclasses import dataclass
from itertools import combinations_with_replacement

import numpy as np

from benchmarks.numerics.cluster_robust import ByMachine, Machines, Spread, clustered
from benchmarks.numerics.newton import NoFit, jacobian
from benchmarks.numerics.stream import Stream
from benchmarks.numerics.terms import Terms
from generator.support.arrays import Array


@dataclass(frozen=True)
class Steps:
    """Pairs of consecutive readings without maintenance between them.

    `rise` is their difference, less any known shocks; `rise_before` is that of the step before, or NaN;
    `room` is how far the first reading was below the PM level (infinite without one).
    """

    rise: Array
    rise_before: Array
    span: Array
    room: Array
    x: Array
    cluster: Array


@dataclass(frozen=True)
class NoisyWearFit:
    """Each is (value, standard error), with NaN where not identified. `spread` is of all three, in order."""

    mean_rate: tuple[float, float]
    effects: tuple[Array, Array]
    noise_variance: tuple[float, float]
    spread: Spread


@dataclass(frozen=True)
class _Equations:
    rise: Array
    span: Array
    x: Array
    h: Array
    h_slope: Array
    cluster: Array


def _step_size(steps: Stream[Steps]) -> float:
    """A robust size of a step, which sets how fast h fades. Any value keeps the equations unbiased."""
    for piece in (piece for piece in steps if len(piece.rise) > 2):
        deviations = np.abs(piece.rise - np.median(piece.rise))
        return float(1.5 * np.median(deviations) or deviations.mean() or 1.0)
    raise NoFit("there are too few consecutive readings")


def fit_noisy_wear(steps: Stream[Steps], *, wear: bool, noise: bool) -> NoisyWearFit:
    """`wear` and `noise` say whether the model has them; what it lacks is held at zero."""
    terms, size = Terms.of(piece.x for piece in steps), _step_size(steps)
    free = np.array([wear] * (len(terms) + 1) + [noise])

    def equations(p: Steps) -> _Equations:
        fade = np.minimum(p.room / (3 * size), 1.0) if noise else np.ones(len(p.rise))
        fade_slope = (fade < 1) / (-3 * size)
        has_before = ~np.isnan(p.rise_before)
        echo = np.tanh(np.where(has_before, p.rise_before, 0.0) / (2 * size))
        x = terms.with_intercept(p.x)
        h, h_slope = (np.asfortranarray(np.vstack([x.T * f, echo * f]).T) for f in (fade, fade_slope))
        h_slope[:, -1] += fade * has_before * (1 - echo**2) / (2 * size)
        return _Equations(p.rise, p.span, x, h, h_slope, p.cluster)

    pieces = steps.map(equations)
    # The unknowns are the rate at the covariates' mean, in units of `size` per step; the slopes; and σ² / spread².
    unit = size / max(float(np.mean(p.span)) for p in steps if len(p.span))

    def surprise(p: _Equations, theta: Array) -> tuple[Array, Array]:
        per_rate = unit * p.span * np.exp(p.x[:, 1:] @ theta[1:-1])
        return p.rise - theta[0] * per_rate, per_rate

    def sums(p: _Equations, theta: Array) -> tuple[Array, Array]:
        r, per_rate = surprise(p, theta)
        by_variance = size**2 * p.h_slope.sum(axis=0)
        by_mean = -((p.h.T * per_rate) @ p.x) * np.append(1.0, np.full(len(terms), theta[0]))
        return r @ p.h + theta[-1] * by_variance, np.column_stack([by_mean, by_variance])

    def by_machine(p: _Equations) -> Machines:
        """For leverages, the mean is taken as a weighted regression, and the noise as a mean of its own."""
        total, (r, per_rate) = ByMachine(p.cluster), surprise(p, theta)
        scores = total.columns(p.h * r[:, None] + theta[-1] * size**2 * p.h_slope)
        information = np.zeros((total.count, len(free), len(free)))
        for i, j in combinations_with_replacement(range(len(free) - 1), 2):
            information[:, i, j] = information[:, j, i] = total(p.h[:, i] * p.x[:, j] * per_rate / size)
        information[:, -1, -1] = total(p.h[:, 0])
        return scores[:, free], information[:, free][:, :, free]

    rise, time = steps.total(lambda p: (p.rise.sum(), p.span.sum()))
    theta = np.zeros(len(free))
    theta[0] = wear * rise / time / unit
    for _ in range(50):
        with np.errstate(all="ignore"):
            value, slopes = pieces.total(lambda p: sums(p, theta))
        slopes = slopes[np.ix_(free, free)]
        if not np.isfinite(slopes).all() or np.linalg.cond(slopes) > 1e14:
            raise NoFit("the readings do not determine the wear rate")
        step = -np.linalg.solve(slopes, value[free])
        theta[free] += step / max(1.0, np.abs(step[1:-1]).max(initial=0.0))
        if np.abs(step).max() < 1e-5:
            break
    else:
        raise NoFit("the estimating equations did not converge")

    def reported(theta: Array) -> Array:
        rate = unit * theta[0] * np.exp(terms.at_zero(theta[1:-1]))
        return np.array([rate, *terms.unscale() @ theta[1:-1], theta[-1] * size**2])

    machines = pieces.map(by_machine)
    influence = jacobian(reported, theta)[:, free] @ np.linalg.inv(slopes)
    found = clustered(machines, np.sum([own.sum(axis=0) for _, own in machines], axis=0), influence)
    known = np.where([terms.intercept_identified, *terms.identified, True], 1.0, np.nan)
    values, errors = known * reported(theta), known * found.error
    return NoisyWearFit((values[0], errors[0]), (values[1:-1], errors[1:-1]), (values[-1], errors[-1]), found)

"""The steps until the level of `random_pace` reaches the failure level.

The damage of the next h steps, from wear and shocks together, is taken as gamma with its right mean and
variance. The life is at most h if that covers the gap to the failure level. This is averaged over evenly spread
draws of the pace and the gap.
"""

import numpy as np
from scipy.special import exprel, gammaincc, ndtr, ndtri

from benchmarks.fitting.random_pace import PaceModel, Stretches, filtered
from generator.internal.basics import Array

_PACES = 67
_DRAWS, _STRIDE = 55, 34  # Fibonacci numbers, which make an even lattice in the unit square
_HORIZONS = 36


def passage_quantiles(
    model: PaceModel, s: Stretches, rows: Array, shocks: tuple[Array, Array], levels: Array, most: int
) -> Array:
    """In whole steps from the end of the stretches `rows`, up to `most`.

    `shocks` has the mean and the variance of the damage that shocks do in a step, for each of `rows`.
    """
    known, draw = filtered(model, s, _PACES), np.arange(_DRAWS)
    below = np.cumsum(known.weights[rows], axis=1)[:, :-1, None]
    pace = (below < (draw + 0.5) / _DRAWS).sum(axis=1)
    room = model.failure_level - known.level[rows[:, None], pace]
    sd = np.sqrt(known.variance[rows[:, None], pace] + model.failure_sd**2)
    # The machine has not failed, so the gap is positive.
    gap = np.maximum(room - sd * ndtri(ndtr(room / sd) * (draw * _STRIDE % _DRAWS + 0.5) / _DRAWS), 0.0)
    gap[~np.isfinite(gap)] = 0.0
    wear = np.exp(model.log_wear(s, s.steps.sum(axis=0)))[rows, None] * known.paces[pace]

    horizons = np.unique(np.rint(np.geomspace(1, most, _HORIZONS)))
    failed = np.empty((len(rows), len(horizons)))
    for column, h in enumerate(horizons):
        growth = min((model.ageing + model.drift) * h, 50.0)
        mean = h * (wear * exprel(growth) + shocks[0][:, None]) + 1e-100
        variance = h * (model.roughness * wear**2 * exprel(2 * growth) + shocks[1][:, None]) + 1e-100
        failed[:, column] = gammaincc(mean**2 / variance, gap * mean / variance).mean(axis=1)
    # Normal scores are nearly linear in the log of the horizon.
    scores = ndtri(np.clip(np.maximum.accumulate(failed, axis=1), 1e-4, 1 - 1e-4))
    steps = np.exp([np.interp(ndtri(levels), row, np.log(horizons)) for row in scores])
    return np.ceil(steps - 1e-9)

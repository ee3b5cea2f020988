"""Harrell's concordance, and the Brier score with inverse-probability-of-censoring weights (Graf and others, 1999).

    C = P(risk_i > risk_j | i fails before j ends)
    Brier(h) = mean of 1[T <= h, failed] (1 - p)² / G(T-) + 1[T > h] p² / G(h)

p is the predicted probability of failing by h, and G the Kaplan-Meier estimate of staying uncensored.
"""

from collections.abc import Callable

import numpy as np

from generator.support.arrays import Array


def concordance(time: Array, failed: Array, risk: Array) -> float:
    """Harrell's C: how often, of two lives, the one that fails first had the higher risk. Ties count half.

    A pair can be compared if one life fails and the other is known to last longer; one that is censored at t
    outlasts one that fails at t. Going through all pairs would take n² steps. So the lives are put in order,
    longest first: those that outlast a failure are then the first m, and we need to know how many of them
    have a lower risk. Written in binary, m cuts them into at most one block of each size 1, 2, 4, ...: the
    first 13 are 8 + 4 + 1. For each size in turn, the risks are sorted within all blocks at once, and a binary
    search in the one block that a failure needs counts the lower risks there. That takes n log² n steps.

    Args:
        time: (n,) the length of each life.
        failed: (n,) True if it ended in failure, and False if it was censored.
        risk: (n,) any numbers that are higher for a life that should fail sooner.

    Returns:
        A fraction between 0 and 1, where 0.5 is chance; NaN if no pair can be compared.
    """
    order = np.lexsort((failed, -time))
    time, failed, rank = time[order], failed[order], np.unique(risk, return_inverse=True)[1][order]
    index, size = np.arange(len(time)), len(time) + 1
    differs = (np.diff(time, prepend=np.inf) != 0) | np.diff(failed, prepend=False)
    outlived_by, own = np.maximum.accumulate(np.where(differs, index, 0))[failed], rank[failed]
    doubled = 0  # lower risks count twice, and equal ones once
    for bit in range(len(time).bit_length()):
        # The key block · size + rank sorts by block first, so that one sorted array holds all blocks.
        blocks, uses = np.sort((index >> bit) * size + rank), (outlived_by >> bit) & 1 == 1
        block = (outlived_by[uses] >> bit) - 1
        key = block * size + own[uses]
        doubled += np.sum(blocks.searchsorted(key) + blocks.searchsorted(key, "right") - 2 * (block << bit))
    return float(doubled / (2 * outlived_by.sum())) if outlived_by.sum() else np.nan


def uncensored(time: Array, failed: Array) -> Callable[[Array], Array]:
    """The Kaplan-Meier chance of not having been censored before a given time."""
    cuts, lost = np.unique(time[~failed], return_counts=True)
    at_risk = len(time) - np.searchsorted(np.sort(time), cuts, side="right") + lost
    chances = np.append(1.0, np.cumprod(1 - lost / at_risk))
    return lambda when: chances[np.searchsorted(cuts, when)]


def brier(time: Array, failed: Array, probability: Array, horizon: float) -> float:
    """The squared error of the `probability` of failing within `horizon`, weighted against censoring.

    The weights are the inverse of the Kaplan-Meier chance of staying uncensored (Graf and others, 1999).
    """
    staying = uncensored(time, failed)
    hit, survived = failed & (time <= horizon), time > horizon
    total = np.sum((1 - probability[hit]) ** 2 / staying(time[hit]))
    if survived.any():
        total += np.sum(probability[survived] ** 2) / staying(np.nextafter(horizon, np.inf))
    return float(total / len(time))

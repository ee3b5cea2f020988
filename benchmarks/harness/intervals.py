"""A Monte Carlo interval for a mean, from the means of subsets (Hartigan's typical values).

If n independent values are symmetric about their centre, the means of their 2^n − 1 subsets cut the line
into pieces that are equally likely to hold it. For skewed values that holds as n grows. This is the interval
of the sign-flip test.

Unlike a t interval, neither end can fall when a value rises. Under a t interval, a model that is slightly
but surely behind could crash once, and so widen its interval into a tie.
"""

from functools import lru_cache

import numpy as np

from generator.internal.basics import Array

_ALL_SUBSETS_UP_TO = 12  # values; beyond that, as many random subsets as twelve values have
_TAIL = 0.025


def mean_interval(values: Array) -> tuple[float, float]:
    means = np.sort(_subset_weights(len(values)) @ values)
    cut = _cut(len(means))
    return float(means[cut - 1]), float(means[-cut])


def confidence(count: int) -> float:
    """At least 0.95 from six values on. With fewer, the interval is their range, which holds less often."""
    subsets = len(_subset_weights(count))
    return min(0.95, 1 - 2 * _cut(subsets) / (subsets + 1))


def _cut(subsets: int) -> int:
    return max(1, int(_TAIL * (subsets + 1)))


@lru_cache(maxsize=4)
def _subset_weights(count: int) -> Array:
    """A row for each subset, that averages its members."""
    if count <= _ALL_SUBSETS_UP_TO:
        members = (np.arange(1, 2**count)[:, None] >> np.arange(count)) & 1
    else:
        members = np.random.default_rng(0).integers(2, size=(2**_ALL_SUBSETS_UP_TO - 1, count))
        members = members[members.any(axis=1)]
    return members / members.sum(axis=1, keepdims=True)

"""Statistical assertions. Each raises a false alarm about once in 10,000 seeds."""

import numpy as np
from scipy import stats

STANDARD_ERRORS = 4
P_FLOOR = 1e-4
FEWEST = 200  # a smaller sample would pass almost any check


def assert_score(total, variance, what="score"):
    """`total` has mean 0 and the given variance."""
    z = total / np.sqrt(variance)
    assert abs(z) < STANDARD_ERRORS, f"{what} is off by {z:.1f} standard errors"


def assert_mean(values, expected, what="mean"):
    values = np.asarray(values, dtype=float)
    assert len(values) >= FEWEST
    assert_score(values.mean() - expected, values.var(ddof=1) / len(values), what)


def assert_chances(happened, chance, weight=1.0):
    """Each trial came up with its own chance; `weight` points the check at some of them."""
    happened, chance, weight = np.broadcast_arrays(happened, chance, weight)
    assert len(happened) >= FEWEST
    assert_score(np.sum(weight * (happened - chance)), np.sum(weight**2 * chance * (1 - chance)), "share")


def assert_uncorrelated(first, second):
    assert len(first) >= FEWEST
    assert_score(np.corrcoef(first, second)[0, 1], 1 / len(first), "correlation")


def assert_follows(values, law, unrelated_to=()):
    """`values` are independent draws from a frozen scipy law, whose parameters may differ by value."""
    values = np.asarray(values, dtype=float)
    quantiles = law.cdf(values)
    if isinstance(law.dist, stats.rv_discrete):  # spread each atom evenly over its quantiles
        quantiles = quantiles - np.random.default_rng(0).random(len(values)) * law.pmf(values)
    assert_mean(quantiles, 0.5, "mean quantile")
    assert stats.kstest(quantiles, "uniform").pvalue > P_FLOOR
    assert_uncorrelated(quantiles[1:], quantiles[:-1])
    for other in unrelated_to:
        assert_uncorrelated(quantiles, other)
        assert_uncorrelated(np.abs(quantiles - 0.5), other)

"""Cost rates of a threshold policy, worked out without simulation."""

import numpy as np


def exponential_rate(threshold, failure_level, pm_cost, failure_cost):
    """Steps of mean 1 make the levels a Poisson process, and the overshoot of the threshold is exponential."""
    return (pm_cost + (failure_cost - pm_cost) * np.exp(threshold - failure_level)) / (1 + threshold)


def lattice_rates(chances, failure_level, pm_cost, failure_cost):
    """For the thresholds 1 to `failure_level`, when a step rises by the whole number j with `chances[j]`.

    The mean number of visits to each level solves the renewal equation. A life takes one step from each
    visit below the threshold, and fails if that step reaches the failure level.
    """
    chances, visits = np.pad(chances, (0, failure_level)), np.zeros(failure_level)
    for level in range(failure_level):
        visits[level] = ((level == 0) + visits[:level] @ chances[level:0:-1]) / (1 - chances[0])
    fails = 1 - np.cumsum(chances)[:failure_level][::-1]
    return (pm_cost + (failure_cost - pm_cost) * np.cumsum(visits * fails)) / np.cumsum(visits)


def assert_rates(table, expected):
    errors = np.abs(table["cost_rate"] - expected) / table["cost_rate_mcse"]
    assert (errors < 4).all(), f"cost rates are off by {errors.round(1).tolist()} standard errors"

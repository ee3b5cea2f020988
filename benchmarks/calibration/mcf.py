"""The mean cumulative function of recurrent events."""

import numpy as np
import pandas as pd

from benchmarks.fitting.newton import Z95
from generator.internal.basics import Array


def mean_cumulative(machine: Array, time: Array, ends: Array) -> pd.DataFrame:
    """Nelson's estimate with Lawless and Nadeau's robust error, at each event time.

    `machine` indexes `ends`, the times to which machines were followed. A machine's score is its own
    jumps minus the common drift up to its end. Squares of scores are summed by running totals, in O(n log n).
    """
    times, index, counts = np.unique(time, return_inverse=True, return_counts=True)
    at_risk = len(ends) - np.searchsorted(np.sort(ends), times)
    drift, jump, size = np.cumsum(counts / at_risk**2), 1 / at_risk[index], len(times) + 1
    order = np.lexsort((index, machine))
    own = pd.Series(jump[order]).groupby(machine[order]).cumsum().to_numpy()
    squares = np.bincount(index[order], own**2 - (own - jump[order]) ** 2, size)
    sums = np.bincount(index, jump, size)

    leaves, total = np.searchsorted(times, ends, side="right"), np.bincount(machine, jump, len(ends))
    settled = np.bincount(leaves, (total - np.append(0.0, drift)[leaves]) ** 2 - total**2, size)
    running_sum = np.cumsum(sums - np.bincount(leaves, total, size))[:-1]
    variance = np.cumsum(squares + settled)[:-1] - 2 * drift * running_sum + at_risk * drift**2
    mcf, se = np.cumsum(counts / at_risk), np.sqrt(np.maximum(variance, 0.0))
    factor = np.exp(Z95 * se / mcf)
    return pd.DataFrame(
        {
            "time": times,
            "at_risk": at_risk,
            "mcf": mcf,
            "se": se,
            "ci_low": mcf / factor,
            "ci_high": mcf * factor,
        }
    )

"""Telling from its numbers alone whether a column is a signal of wear, and which way that runs."""

import numpy as np

from generator.arrays import Array

PLAIN_SIGNAL = 0.4  # of `strength`
_NINES = (999, 999.25, 999.9, 999.99, 9999, 99999)
_CODES = (*_NINES, *(-code for code in _NINES), -99, -99.9, -32768, 32767, 65535)


def missing_codes(values: Array) -> Array:
    """Which values are a logger's code for no reading, such as −999, and lie far from all others."""
    coded = np.isin(values, _CODES)
    rest = values[~coded & ~np.isnan(values)]
    if not len(rest):
        return np.zeros(len(values), dtype=bool)
    gap = np.maximum(rest.min() - values, values - rest.max())
    return np.asarray(coded & ((gap > np.ptp(rest) / 2) | ((values < 0) & (rest.min() > values / 10))))


def strength(machine: Array, time: Array, values: Array) -> float:
    """From 0 for scatter to 1 for steady wear. A counter, a flag and a constant of each machine get 0.

    It is the largest of three signs: correlation with time, steps that go one way, and (by half, as the
    weather has it too) likeness to the reading before.
    """
    rows = np.lexsort((time, machine))
    rows = rows[~(np.isnan(values) | missing_codes(values))[rows]]
    machine, time, values = np.unique(machine[rows], return_inverse=True)[1], time[rows], values[rows]
    steps = np.diff(values)[np.diff(machine) == 0]
    if len(steps) < 4 or len(np.unique(values)) < 4 or np.ptp(steps) == 0:
        return 0.0
    t, y = (v - (np.bincount(machine, v) / np.bincount(machine))[machine] for v in (time, values))
    trend = abs(t @ y) / (np.linalg.norm(t) * np.linalg.norm(y) + 1e-300)
    if trend > 1 - 1e-9:
        return 0.0
    one_way = abs(np.sign(steps).sum()) / (np.count_nonzero(steps) + 1)
    likeness = 1 - np.mean(steps**2) / (2 * np.mean(y**2))
    return float(max(trend if trend**2 * len(steps) > 4 else 0.0, one_way, likeness / 2))


def falls_with_wear(machine: Array, time: Array, level: Array) -> bool:
    """For sorted readings. Wear is the many small moves, and maintenance the few large ones the other way.

    Noise hides the direction of single steps, so ever longer ones are tried until it is plain.
    """
    leanings = []
    for lag in 2 ** np.arange(12):
        apart = (machine[lag:] == machine[:-lag]) & (time[lag:] > time[:-lag])
        signs = np.sign(level[lag:] - level[:-lag])[apart]
        moves = max(int(np.count_nonzero(signs)), 1)
        leanings.append(signs.sum() / moves)
        if abs(leanings[-1]) > max(0.2, 3 * np.sqrt(lag / moves) / (1 if lag == 1 else 2)):
            return bool(leanings[-1] < 0)
    if abs(leanings[0]) > 0.3:
        return bool(leanings[0] < 0)
    return bool(np.diff(level)[(np.diff(machine) == 0) & (np.diff(time) > 0)].sum() < 0)

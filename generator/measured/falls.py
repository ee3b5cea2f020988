"""Which falls in condition are maintenance, and which are noise, dips or faulty readings.

An unlabelled fall ends a life if it is more than noise and looks like maintenance: it undoes a third of the range,
or a tenth that is also half of the wear so far. Where such falls and lesser ones both recur, the lesser count as
repairs too. A rare one must also undo a fifth, and land in the lowest third. Falls within their own machine's
noise give a warning. If all are such, none ends a life.
"""

import numpy as np
from scipy import ndimage, special, stats

from generator.readers.readings.read import Readings
from generator.support.arrays import Array
from generator.support.errors import warn

_FALSE_ALARMS = 0.001  # for a whole file
_WINDOW = 5  # readings on either side of a fall that noise hides


def falls_of(readings: Readings) -> tuple[Array, Array]:
    """The fall after each reading but the last, and whether the next is a second row at the same time."""
    same_machine = np.diff(readings.machine) == 0
    return np.where(same_machine, -np.diff(readings.level), 0.0), same_machine & (np.diff(readings.time) == 0)


def _steps(readings: Readings) -> Array:
    return np.asarray((np.diff(readings.machine) == 0) & (np.diff(readings.time) > 0))


def _usual_range(readings: Readings) -> tuple[float, float]:
    """The level of a new machine, and how far wear goes from it. A few wild readings change neither."""
    low, high = np.quantile(readings.level, [0.03, 0.99], method="closest_observation")
    return float(low), float(high - low)


def largest_noise_fall(readings: Readings) -> float:
    """The fall that noise alone would hardly give once in the file.

    The steps' scatter below their median is measured without the large falls, and the limit grows from that
    until it takes in no more of them.
    """
    steps, limit = np.diff(readings.level)[_steps(readings)], _usual_range(readings)[1] / 8
    if not len(steps) or np.mean((steps < 0) & (steps >= -limit)) < 0.02:
        return 0.0
    reach = -special.ndtri(_FALSE_ALARMS / len(steps))
    for _ in range(20):
        kept = steps[steps >= -limit]
        middle = np.median(kept)
        scatter = np.sqrt(np.mean((middle - kept[kept <= middle]) ** 2))
        limit = max(reach * scatter - middle, 0.0)
        if np.sum(steps >= -limit) <= len(kept):
            break
    return float(limit)


def without_outliers(readings: Readings) -> Readings:
    """Leaves out a lone reading far from both neighbours, where the path goes on as if it were not there."""
    level, (fall, _), steps = readings.level, falls_of(readings), _steps(readings)
    (new, extent), noise = _usual_range(readings), largest_noise_fall(readings)
    large = fall > max(noise, extent / 10)
    calm = steps & ~ndimage.binary_dilation(large)
    if calm.sum() < 10:
        return readings
    leap = -fall > 1.5 * np.abs(fall[calm]).max()
    between = steps[:-1] & steps[1:] & (level[2:] >= level[:-2] - noise)
    dropout = large[:-1] & leap[1:] & ~np.append(large[2:], False)
    spike = leap[:-1] & large[1:] & ((level[2:] > new + extent / 4) | (level[1:-1] > new + 3 * extent))
    wild = np.pad(between & (dropout | spike), 1)
    if readings.event is not None:
        wild &= ~ndimage.binary_dilation(np.isin(readings.event, ["failure", "catastrophic", "pm"]))
    if not wild.any():
        return readings
    table, place = readings.table, np.argmax(wild)
    warn(
        f"{table.source}, {table.place(readings.row[place])}: {wild.sum():,} reading(s) such as "
        f"{readings.converted(level[place]):g} lie far from both neighbours, and are skipped as faulty. "
        f"{table.setting('noise_fall', f'{noise:.3g}')} keeps them."
    )
    return readings.only(~wild)


def by_shape(readings: Readings) -> tuple[Array, Array]:
    """The falls that are maintenance, and the dips: falls that are more than noise, but give back too little.

    Maintenance takes away a third of the range, or a tenth of it that is also half of the wear so far. Where
    that happens often, and lesser falls recur too, those count as lesser repairs. Where it is rare, it
    must also take a fifth and land in the lowest third, since a wild reading or a rest is then as likely.
    """
    level, (fall, at_once) = readings.level, falls_of(readings)
    (new, extent), noise = _usual_range(readings), largest_noise_fall(readings)
    large = fall > max(noise, extent / 10)
    deep = large & ((fall > extent / 3) | (fall > (level[:-1] - new) / 2))
    if deep.sum() < max(3, readings.machine[-1] / 5):
        deep &= (level[1:] < new + extent / 3) & (fall > extent / 5)
    lesser = (large | (by_size(readings, None) & (fall > 1.5 * noise))) & ~deep
    maintained = deep | (lesser & (min(deep.sum(), lesser.sum()) >= 3)) | (at_once & (fall > 0))
    if noise > extent / 4:
        maintained |= _hidden_by_noise(readings, maintained, extent)
    elif not noise:
        maintained |= _landing_alike(level, fall, maintained)
    return maintained, (fall > max(2 * noise, extent / 20)) & ~maintained


def may_be_noise(level: Array, readings: Readings, cuts: Array) -> Array:
    """Which falls of the measured `level` after the readings `cuts` could be their machine's own noise.

    That machine falls in a third of its steps, mostly without a cut. The fall is within its scatter, and the
    readings after it lie little below those before. A machine far noisier than the rest may have many cuts, and
    large gaps by chance.
    """
    machine, steps = readings.machine, _steps(readings)
    extent, found = _usual_range(readings)[1], np.zeros(len(cuts), dtype=bool)
    usual = stats.median_abs_deviation(np.diff(level)[steps], scale="normal")
    for unit in np.unique(machine[cuts]):
        start, stop = np.searchsorted(machine, [unit, unit + 1])
        moves, own = (
            np.diff(level[start:stop])[steps[start : stop - 1]],
            np.flatnonzero(machine[cuts] == unit),
        )
        scatter = stats.median_abs_deviation(moves, scale="normal") if len(moves) >= 20 else 0.0
        stands_out = scatter > 2 * usual
        if not scatter or np.sum(moves < 0) < max(len(moves) / 3, 0 if stands_out else 2 * len(own)):
            continue
        limit = -special.ndtri(_FALSE_ALARMS / len(moves)) * scatter
        for place, cut in zip(own, cuts[own] + 1, strict=True):
            before, after = level[max(cut - _WINDOW, start) : cut], level[cut : min(cut + _WINDOW, stop)]
            chance = limit * np.sqrt((1 / len(before) + 1 / len(after)) / 2) * stands_out
            lasts = before.mean() - after.mean() > max(extent / 3, chance)
            found[place] = before[-1] - after[0] < limit and not lasts
    return found


def _hidden_by_noise(readings: Readings, known: Array, extent: float) -> Array:
    """Falls that show only in the means of several readings before and after."""
    level, steps = readings.level, np.diff(readings.level)[_steps(readings)]
    moves = (level[_WINDOW:] - level[:-_WINDOW])[readings.machine[_WINDOW:] == readings.machine[:-_WINDOW]]
    if not len(moves):
        return np.zeros_like(known)
    kernel = np.repeat([1.0, -1.0], _WINDOW) / _WINDOW
    drop = ndimage.correlate1d(level, kernel, mode="nearest")[1:] + np.median(moves)
    ends = known | (np.diff(readings.machine) != 0)
    drop[ndimage.maximum_filter1d(ends, 2 * _WINDOW - 1, mode="constant", cval=1)] = 0.0
    scatter = stats.median_abs_deviation(steps, scale="normal") / np.sqrt(_WINDOW)
    limit = max(-special.ndtri(_FALSE_ALARMS / len(steps)) * scatter, extent / 3)
    return np.asarray((drop == ndimage.maximum_filter1d(drop, 2 * _WINDOW + 1)) & (drop > limit))


def _landing_alike(level: Array, fall: Array, maintained: Array) -> Array:
    """Falls that are too rare for noise, and land exactly where maintenance does."""
    small = (fall > 0) & ~maintained
    return np.asarray(small & (small.mean() < 0.02) & np.isin(level[1:], level[1:][maintained]))


def by_size(readings: Readings, noise_fall: float | None) -> Array:
    """The falls above `noise_fall`. By default that is five deviations of a step, or a quarter of the range."""
    level, (fall, at_once) = readings.level, falls_of(readings)
    if noise_fall is not None:
        return np.asarray((fall > noise_fall) | (at_once & (fall > 0)))
    steps = fall[_steps(readings)]
    spread = np.quantile(np.abs(steps - np.median(steps)), 0.8) / 1.28 if len(steps) else 0.0
    maintained = by_size(readings, min(5 * spread, np.ptp(level) / 4))
    return np.asarray(maintained | _landing_alike(level, fall, maintained))

"""What a flawed sensor records of the true values, for whole paths or a step at a time.

    recorded = true + noise + spike + slope × age

A stuck sensor then repeats its last value, and an outage or a missing value leaves a null.
"""

from collections.abc import Callable

import numpy as np

from generator.config.schema.records import ColumnFlaws, Spells
from generator.engines.shared.block import Block
from generator.support.arrays import Array

# Takes a probability's config path and its number or formula. Returns its value at each step and machine.
Chance = Callable[[str, float | str], Array | float]


class Sensor:
    """One column of a block of machines. Each flaw has its own streams, with a draw for each step and machine.

    So the record is the same however the steps are split between calls of `read`, and fleets under different
    PM rules meet the same random numbers.
    """

    def __init__(self, name: str, flaws: ColumnFlaws, block: Block, spared: Array) -> None:
        """`spared` marks the machines whose values are recorded as they are."""
        self._key, self._flaws, self._spared = f"records.columns.{name}", flaws, spared
        purposes = [*flaws.names, "spikes/size"]
        self._streams = {purpose: block.stream(f"{self._key}.{purpose}") for purpose in purposes}
        self._time, self._slope = np.zeros(block.size), np.zeros(block.size)
        self._born, self._last = np.full(block.size, np.nan), np.full(block.size, np.nan)
        self._spell_ends = {flaw: np.full(block.size, -np.inf) for flaw in ("outages", "stuck")}

    def read(self, true: Array, time: Array, born: Array, chance: Chance) -> Array:
        """The recorded values of the next steps, with NaN for null. `born` is when each value's life began.

        Arrays are (steps, machines). A machine past its horizon may have any finite entries.
        """
        flaws, streams, values = self._flaws, self._streams, true
        if flaws.noise_sd:
            values = values + flaws.noise_sd * streams["noise_sd"].standard_normal(true.shape)
        if spikes := flaws.spikes:
            hit = streams["spikes"].random(true.shape) < chance(f"{self._key}.spikes.share", spikes.share)
            values = values + hit * spikes.sd * streams["spikes/size"].standard_normal(true.shape)
        if flaws.drift_sd:
            drawn = flaws.drift_sd * streams["drift_sd"].standard_normal(true.shape)
            slopes = _held(drawn, born == np.vstack([self._born, born[:-1]]), self._slope)
            values = values + slopes * (time - born)
            self._slope = slopes[-1]
        if flaws.stuck:
            stuck = self._in_spell("stuck", flaws.stuck, time)
            stuck[0] &= ~np.isnan(self._last)  # the first value has none to repeat
            values = _held(values, stuck, self._last)
            self._last = values[-1].copy()
        null = np.zeros(true.shape, dtype=bool)
        if flaws.outages:
            null |= self._in_spell("outages", flaws.outages, time)
        if flaws.missing is not None:
            null |= streams["missing"].random(true.shape) < chance(f"{self._key}.missing", flaws.missing)
        self._time, self._born = time[-1].copy(), born[-1].copy()
        return np.where(self._spared, true, np.where(null, np.nan, values))

    def _in_spell(self, flaw: str, spells: Spells, time: Array) -> Array:
        """Spells begin from time 0, and may overlap (an M/G/∞ queue).

        Those that began within the last `span` and outlast `time + x` are a Poisson count, of the mean
        `running` · exp(−x / length). So one exponential draw gives the latest of their ends, exactly.
        """
        if not (spells.rate and spells.length):
            return np.zeros(time.shape, dtype=bool)
        span = np.maximum(np.diff(time, axis=0, prepend=self._time[None]), 0.0)
        draws = self._streams[flaw].standard_exponential(time.shape)
        with np.errstate(divide="ignore", over="ignore"):
            running = spells.rate * (spells.length * -np.expm1(-span / spells.length))
            ends = time + spells.length * np.log(running / draws)
        ends = np.maximum(np.maximum.accumulate(ends), self._spell_ends[flaw])
        self._spell_ends[flaw] = ends[-1]
        return np.asarray(ends > time)


def _held(values: Array, holds: Array, before: Array) -> Array:
    """Each step that `holds` takes the value of the step before it. `before` precedes the first."""
    source = np.maximum.accumulate(np.where(holds, 0, np.arange(1, len(values) + 1)[:, None]))
    return np.take_along_axis(np.vstack([before, values]), source, axis=0)

"""The predictive check of readings: simulated lives, censored as the file's were."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from benchmarks.own_data.checks.compare import FAILURE_SPREAD, FAILURES, MEAN_LIFE, PM_SPREAD, PMS, Summary
from generator.measured import checks
from generator.measured.lives import Lives
from generator.support.arrays import Array


@dataclass(frozen=True)
class Censoring:
    """Each machine is observed until its `horizon` (type I), or until `most_lives` have ended (type II).

    Either may be infinite. `machines` are the file's machines that show wear, and `real` is their summary.
    """

    machines: Array
    horizon: Array
    most_lives: Array
    real: Summary

    @classmethod
    def of(cls, lives: Lives) -> Self:
        lived = lives.lengths > 0
        lengths, failed, ended = _until_failure(lives)[lived], lives.failed[lived], ~lives.unfinished[lived]
        machines, machine = np.unique(lives.readings.machine[lives.first[lived]], return_inverse=True)
        failures, pms = (np.bincount(machine, marked) for marked in (failed, ended & ~failed))
        horizon, most = np.bincount(machine, lengths), np.full(len(machines), np.inf)
        closed = ended[np.append(np.diff(machine) > 0, True)]
        if len(machine) == len(machines):
            most[:], horizon[closed] = 1, _imputed_censoring_times(horizon[closed], np.sort(horizon[~closed]))
        elif closed.mean() > 0.5:
            most[closed], horizon[closed] = (failures + pms)[closed], np.inf
        return cls(machines, horizon, most, Summary(failures, pms, lengths[ended]))

    def summary(self, machine: Array, length: Array, failed: Array) -> Summary:
        """From finished lives, sorted by machine and then time."""
        own_first, total = np.searchsorted(machine, machine), np.cumsum(length)
        end, number = total - (total - length)[own_first], np.arange(len(machine)) - own_first
        seen = (end <= self.horizon[machine] * (1 + 1e-9)) & (number < self.most_lives[machine])
        failures, pms = (np.bincount(machine, seen & kind, len(self.horizon)) for kind in (failed, ~failed))
        return Summary(failures, pms, length[seen])


def _until_failure(lives: Lives) -> Array:
    """The lives' lengths. A unit that was measured on past the failure level failed when it first got there."""
    if lives.failure_level is None or lives.noise:
        return lives.lengths
    time = lives.readings.time
    reached = np.minimum.reduceat(
        np.where(lives.readings.level >= lives.failure_level, time, np.inf), lives.first
    )
    return np.where(lives.failed, np.minimum(reached - time[lives.first], lives.lengths), lives.lengths)


def _imputed_censoring_times(ended: Array, unfinished: Array) -> Array:
    """For units that ended, the median censoring time of those that were still running by then."""
    later = np.searchsorted(unfinished, ended)
    return np.asarray(np.append(unfinished, np.inf)[(later + len(unfinished)) // 2])


def pm_level(lives: Lives) -> float | None:
    """The lowest reading at a PM, if nearly every life ended once it passed that."""
    if not lives.ended_by_pm.any():
        return None
    lowest, lived = lives.measured[lives.last[lives.ended_by_pm]].min(), lives.last > lives.first
    before_the_end = lives.measured.copy()
    before_the_end[lives.last] = -np.inf
    passed = np.maximum.reduceat(before_the_end, lives.first)[lived] > lowest
    return float(lowest) if passed.mean() < 0.05 else None


def causes(measured: Lives, likely: str) -> dict[str, str]:
    """The likely cause of each difference. `likely` is one that the command knows of, if any."""
    if not likely and checks.lives_differ(measured):
        likely = "Some lives wear faster than others throughout. Try each group of like machines alone."
    lives = likely or (
        "The readings may be cut into lives wrongly (try --noise-fall), or some lives did not end in failure "
        "(try --failure-level, or an event column), or another column shows wear better "
        "(try --column condition=NAME)."
    )
    spread = "Machines may differ in ways that the model leaves out. Try each group of like machines alone."
    return {FAILURES: lives, PMS: lives, MEAN_LIFE: lives, FAILURE_SPREAD: spread, PM_SPREAD: spread}

"""How each life ended: in failure, in PM, or still running (right-censored).

Without labels or a failure level, units that were each followed for a different time are taken to have failed at
their last reading. If they stop in groups and at unlike levels, those are the planned ends of a test, and none
failed.
"""

import numpy as np

from generator.readers.readings.read import Readings
from generator.support.arrays import Array
from generator.support.errors import warn

RUNNING, FAILURE, PM, UNKNOWN = range(4)
_OUTCOMES = {"failure": FAILURE, "catastrophic": FAILURE, "pm": PM}


def labels_of(readings: Readings, maintained: Array, at_once: Array) -> Array:
    """Each reading's outcome. A label may stand on the reading before the maintenance, or on the one after."""
    labels = np.full(len(readings.level), RUNNING)
    if readings.event is None:
        return labels
    same_time, fell = np.append(False, at_once), np.append(False, maintained)
    stands_after = same_time | (fell & ~np.append(maintained, False))
    for place in np.flatnonzero(np.isin(readings.event, list(_OUTCOMES))):
        outcome = _OUTCOMES[readings.event[place]]
        moves_back = stands_after[place] and labels[place - 1] in (RUNNING, outcome)
        labels[place - 1 if moves_back else place] = outcome
    return labels


def at_level(outcome: Array, reached: Array, shown_level: float, notes: list[str]) -> Array:
    """With a known failure level, which the lives that are marked in `reached` came to."""
    if lower := int(np.sum(~reached & (outcome == UNKNOWN))):
        notes.append(f"{lower} lives end short of the failure level {shown_level:g}, and count as PMs.")
    return np.where(reached & (outcome != PM), FAILURE, np.where(outcome == UNKNOWN, PM, outcome))


def assumed(readings: Readings, outcome: Array, notes: list[str]) -> Array:
    if unknown := int(np.sum(outcome == UNKNOWN)):
        notes.append(
            f"Without event labels or a failure level, {unknown} finished lives are assumed to have ended in failure. "
            f"If some were PMs, give {readings.table.setting('failure_level', 'X')} or an event column."
        )
    return np.where(outcome == UNKNOWN, FAILURE, outcome)


def stop_apart(lengths: Array) -> bool:
    """Whether units were each followed for a different time, as when they are run until they fail."""
    return bool(len(lengths) and np.ptp(lengths) > 0 and np.mean(lengths == lengths.max()) <= 0.5)


def ran_to_failure(readings: Readings, first: Array, last: Array, outcome: Array, remedy: str) -> bool:
    """A guess at whether the machines were followed until they were worn out. `remedy` is how to deny that."""
    time, level = readings.time, readings.level
    open_ended = (outcome == RUNNING) & (last > first)
    starts = np.searchsorted(readings.machine, readings.machine[last[open_ended]])
    if readings.event is not None or not stop_apart(time[last[open_ended]] - time[starts]):
        return False
    worn = level[last] - np.median(level[first])
    alike = np.quantile(worn[open_ended], 0.1) > 0.6 * np.quantile(worn[last > first], 0.9)
    if (outcome != RUNNING).any() and not (alike and open_ended.sum() >= 5):
        return False
    if not alike and open_ended.sum() >= 5:
        warn(
            f"{readings.table.source}: each unit is taken to have failed at its last reading, but those lie far "
            f"apart. If some were still running, give {remedy}."
        )
    return True

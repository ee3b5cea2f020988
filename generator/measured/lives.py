"""Cutting readings into lives, and saying how each ended."""

from dataclasses import dataclass

import numpy as np

from generator.arrays import Array
from generator.config.measured import LifeOptions
from generator.errors import WearbenchError, warn
from generator.readers.readings import Readings

RUNNING, FAILURE, PM, UNKNOWN = range(4)
_OUTCOMES = {"failure": FAILURE, "catastrophic": FAILURE, "pm": PM}


@dataclass(frozen=True)
class Increments:
    """The rise `amount` over `span` from the level `start`, in the life `life`. A `censored` one was at least that."""

    start: Array
    amount: Array
    span: Array
    censored: Array
    life: Array

    def __getitem__(self, rows: Array) -> "Increments":
        return Increments(*(column[rows] for column in vars(self).values()))


@dataclass(frozen=True)
class Lives:
    """Life i is the readings `first[i]` to `last[i]`. `restarted` marks those that follow a maintenance.

    `failure_level` is the level at which all failures come, if one is known. `notes` say what was assumed.
    """

    readings: Readings
    first: Array
    last: Array
    outcome: Array
    restarted: Array
    failure_level: float | None
    capped: bool
    increments: Increments
    notes: list[str]

    @property
    def failed(self) -> Array:
        return np.asarray(self.outcome == FAILURE)

    @property
    def ended_by_pm(self) -> Array:
        return np.asarray(self.outcome == PM)

    @property
    def unfinished(self) -> Array:
        return np.asarray(self.outcome == RUNNING)

    @property
    def restart_levels(self) -> Array:
        """The levels after maintenance; without any, the machines' first readings."""
        return np.asarray(
            self.readings.level[self.first[self.restarted] if self.restarted.any() else self.first]
        )

    @property
    def failure_levels(self) -> Array:
        if self.failure_level is not None:
            return np.array([self.failure_level])
        return np.asarray(self.readings.level[self.last[self.failed]])

    @property
    def survived(self) -> Array:
        """Which readings the machine is known to have outlived. An unfinished life may fail at its last."""
        known = np.ones(len(self.readings.level), dtype=bool)
        known[self.last[~self.ended_by_pm]] = False
        return known

    def fixed_failure_level(self, times: Array | int = 1) -> float:
        """The one level that best parts failures from the rest, with each life counted `times`.

        As many failures read below it as survivors above it, so sensor noise cancels. Without noise it is
        the lowest reading at a failure, since the others overshoot.
        """
        if self.failure_level is not None:
            return self.failure_level
        times, failed, judged = (
            np.broadcast_to(times, len(self.first)),
            self.failed,
            self.survived,
        )
        judged[self.last[failed]] = True
        levels = np.repeat(self.readings.level, judged * np.repeat(times, self.last - self.first + 1))
        return float(np.sort(levels)[-times[failed].sum()])


def lives_of(readings: Readings, options: LifeOptions, *, all_ends_fail: bool = False) -> Lives:
    """With `all_ends_fail`, a life without a label ended in failure even if it stayed below the cap."""
    level, notes = readings.level, list[str]()
    same_machine = np.diff(readings.machine) == 0
    _check_direction(readings, same_machine)
    maintained, labels = _maintenance(readings, same_machine, options, notes)
    last = np.flatnonzero(np.append(maintained | ~same_machine, True))
    first, finished = np.append(0, last[:-1] + 1), np.append(maintained, False)[last]
    outcome = np.where(labels[last] != RUNNING, labels[last], np.where(finished, UNKNOWN, RUNNING))

    life = np.repeat(np.arange(len(first)), last - first + 1)
    inner = np.flatnonzero((np.diff(life) == 0) & (np.diff(readings.time) > 0))
    amount = level[inner + 1] - level[inner]
    if len(inner) < 2:
        raise WearbenchError(f"{readings.table.source}: has too few readings of any one life to show wear")
    if amount.sum() <= 0:
        raise WearbenchError(
            f"{readings.table.source}: the condition must rise with wear, but it does not. If it falls, give the "
            "loss since new."
        )
    # Lives that end at one and the same highest reading show that the sensor stops there.
    at_top = level[last] == level.max()
    capped = bool(at_top.sum() >= 2 and (at_top.all() or (at_top.sum() >= 3 and at_top.mean() >= 0.1)))
    failure_level = options.failure_level
    if capped and failure_level is None and not all_ends_fail and (outcome[at_top] != PM).all():
        failure_level = float(level.max())
    outcome = _outcomes(readings, first, last, outcome, failure_level, notes)
    if (
        failure_level is not None
        and (level[last[outcome == FAILURE]] < failure_level).any()
        and options.failure_level is None
    ):
        failure_level = None  # the labels show failures below the cap too

    reaches_cap = capped & (level[inner + 1] == level.max())
    censored = reaches_cap & (options.capped == "censored")
    if capped:
        how = "censored" if options.capped == "censored" else "they read, which understates wear"
        notes.append(
            f"Readings are capped at {level.max():g}. The {reaches_cap.sum()} increments that reach the "
            f"cap count as {how}."
        )
    increments = Increments(level[inner], amount, np.diff(readings.time)[inner], censored, life[inner])
    informative = ~(capped & (level[inner] == level.max()))
    return Lives(
        readings,
        first,
        last,
        outcome,
        np.append(False, finished[:-1]),
        failure_level,
        capped,
        increments[informative],
        notes,
    )


def _check_direction(readings: Readings, same_machine: Array) -> None:
    """A health index falls in many small steps, and its few large rises would pass for the wear."""
    moves = np.diff(readings.level)[same_machine & (np.diff(readings.time) > 0)]
    falls, rises = int(np.sum(moves < 0)), int(np.sum(moves > 0))
    if falls - rises > 3 * np.sqrt(falls + rises) and falls > 2 * rises:
        raise WearbenchError(
            f"{readings.table.source}: the condition must rise with wear, but it falls in {falls:,} of "
            f"{len(moves):,} steps. Give the loss since new instead."
        )


def _maintenance(
    readings: Readings, same_machine: Array, options: LifeOptions, notes: list[str]
) -> tuple[Array, Array]:
    """Whether maintenance follows each reading but the last, and the label of each reading that ends a life."""
    level, table = readings.level, readings.table
    fall = np.where(same_machine, -np.diff(level), 0.0)
    at_once = same_machine & (np.diff(readings.time) == 0)
    tolerance = (
        _noise_tolerance(level, fall[same_machine & ~at_once])
        if options.noise_fall is None
        else options.noise_fall
    )
    maintained = (fall > tolerance) | (at_once & (fall > 0))
    small = (fall > 0) & ~maintained
    if options.noise_fall is None and maintained.any() and small.mean() < 0.02:
        # Too rare for noise: an early maintenance, if it lands exactly where the others do.
        maintained |= small & np.isin(level[1:], level[1:][maintained])

    labels = _labels(readings, maintained, at_once)
    if readings.event is not None:
        if len(bare := np.flatnonzero(maintained & (labels[:-1] == RUNNING))):
            warn(
                f"{table.source}, {table.place(readings.row[bare[0] + 1])}: {len(bare)} large fall(s) have "
                "no event, and count as maintenance"
            )
        maintained |= same_machine & (labels[:-1] != RUNNING)
    if count := int(np.sum((fall > 0) & ~maintained)):
        largest = fall[~maintained].max()
        notes.append(
            f"{count:,} falls of up to {largest:.3g} count as noise, not maintenance "
            f"({table.setting('noise_fall', '0')} changes that)."
        )
    return maintained, labels


def _labels(readings: Readings, maintained: Array, at_once: Array) -> Array:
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


def _noise_tolerance(level: Array, falls: Array) -> float:
    """Five standard deviations of a step, judged without the largest; and at most a quarter of the range."""
    if not len(falls):
        return 0.0
    spread = np.quantile(np.abs(falls - np.median(falls)), 0.8) / 1.28
    return float(min(5 * spread, np.ptp(level) / 4))


def _outcomes(
    readings: Readings,
    first: Array,
    last: Array,
    outcome: Array,
    failure_level: float | None,
    notes: list[str],
) -> Array:
    if failure_level is not None:
        reached = np.maximum.reduceat(readings.level, first) >= failure_level
        if lower := int(np.sum(~reached & (outcome == UNKNOWN))):
            notes.append(f"{lower} lives end below the failure level {failure_level:g}, and count as PMs.")
        return np.where(reached & (outcome != PM), FAILURE, np.where(outcome == UNKNOWN, PM, outcome))
    # Units that were each followed for a different time, and never maintained, were run until they failed.
    lengths = readings.time[last] - readings.time[first]
    if (
        readings.event is None
        and (outcome == RUNNING).all()
        and np.ptp(lengths) > 0
        and np.mean(lengths == lengths.max()) <= 0.5
    ):
        outcome = np.full(len(outcome), UNKNOWN)
    if unknown := int(np.sum(outcome == UNKNOWN)):
        notes.append(
            f"Without event labels or a failure level, {unknown} finished lives are assumed to have ended in failure. "
            f"If some were PMs, give {readings.table.setting('failure_level', 'X')} or an event column."
        )
    return np.where(outcome == UNKNOWN, FAILURE, outcome)

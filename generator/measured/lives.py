"""Cutting readings into lives, and saying how that was done."""

from dataclasses import dataclass, replace

import numpy as np

from generator.config.schema.files import LifeOptions
from generator.measured import falls, outcomes
from generator.measured.noise import Increments, hides_steps, noise_variance, smoothed
from generator.measured.outcomes import FAILURE, PM, RUNNING, UNKNOWN
from generator.readers.readings.read import Readings
from generator.support.arrays import Array
from generator.support.errors import WearbenchError, warn


@dataclass(frozen=True)
class Ends:
    """What no label says: a large fall is a `failure`, a `pm` or `noise`, and a machine's last reading is a `failure`
    or `running`. A failure level overrules `failure`. None leaves the last reading to a guess."""

    falls: str = "failure"
    last_reading: str | None = None


_GUESSED = Ends()


@dataclass(frozen=True)
class Lives:
    """Life i is the readings `first[i]` to `last[i]`. `restarted` marks those that follow a maintenance.

    `failure_level` is the level at which all failures come, if one is known. `notes` say what was assumed.
    `fall_notes` are those of them that take small falls for noise, which a fit may overrule.

    `noise` is the variance of the sensor's noise. Where it hides single steps, the lives are `smooth`: their
    levels come from a curve through the `measured` ones, while increments keep their measured amounts. `error` is
    the variance that is left in a level.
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
    noise: float
    error: float
    measured: Array
    smooth: bool
    fall_notes: list[str]

    @property
    def lengths(self) -> Array:
        return np.asarray(self.readings.time[self.last] - self.readings.time[self.first])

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
    def after_pm(self) -> Array:
        """Which lives follow a PM."""
        return np.asarray(self.restarted & np.roll(self.ended_by_pm, 1))

    @property
    def after_failure(self) -> Array:
        return np.asarray(self.restarted & np.roll(self.failed, 1))

    @property
    def restarts_by_kind(self) -> tuple[Array, Array]:
        """The levels after a PM, and those after a failure."""
        starts = self.readings.level[self.first]
        return starts[self.after_pm], starts[self.after_failure]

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
        the lowest reading at a failure, since the others overshoot. On smooth lives, it lies midway through
        the last step.
        """
        if self.failure_level is not None:
            return self.failure_level
        times, failed, judged = (
            np.broadcast_to(times, len(self.first)),
            self.failed,
            self.survived,
        )
        if self.smooth:
            ends = self.readings.level[self.last] + self.readings.level[np.maximum(self.last - 1, self.first)]
            return float(np.average(ends / 2, weights=times * failed))
        judged[self.last[failed]] = True
        levels = np.repeat(self.readings.level, judged * np.repeat(times, self.last - self.first + 1))
        return float(np.sort(levels)[-times[failed].sum()])


def lives_of(
    readings: Readings,
    options: LifeOptions,
    ends: Ends = _GUESSED,
    *,
    all_ends_fail: bool = False,
    clean: bool = True,
) -> Lives:
    """With `all_ends_fail`, a life without a label ended in failure even if it stayed below the cap.

    Without `clean`, the size of a fall alone says whether it is maintenance, and no reading is skipped or
    smoothed. Stored datasets rest on that rule, so it must not change.
    """
    if clean and options.noise_fall is None:
        readings = falls.without_outliers(readings)
    maintained, labels, fall_notes = _maintenance(readings, options.noise_fall, ends, clean)
    level, notes = readings.level, list(fall_notes)
    last = np.flatnonzero(np.append(maintained | (np.diff(readings.machine) != 0), True))
    first, finished = np.append(0, last[:-1] + 1), np.append(maintained, False)[last]
    unlabelled = np.where(finished, PM if ends.falls == "pm" else UNKNOWN, RUNNING)
    outcome = np.where(labels[last] != RUNNING, labels[last], unlabelled)
    life = np.repeat(np.arange(len(first)), last - first + 1)

    # Lives that end at one and the same highest reading show that the sensor stops there.
    at_top = level[last] == level.max()
    capped = bool(at_top.sum() >= 2 and (at_top.all() or (at_top.sum() >= 3 and at_top.mean() >= 0.1)))
    steps, inner = _increments(readings, life, options.capped if capped else None, notes)
    noise = error = noise_variance(steps, clean=clean)
    if hidden := clean and hides_steps(steps, noise):
        level, error = smoothed(level, readings.time, life, noise)
        steps = replace(steps, start=level[inner])
        _warn_of_smooth_falls(readings, level, life)
        notes.append(
            "Single steps are mostly noise, so levels are read from a smooth curve through each life."
        )

    failure_level = None if options.failure_level is None else readings.converted(options.failure_level)
    if capped and failure_level is None and not all_ends_fail and (outcome[at_top] != PM).all():
        failure_level = float(readings.level.max())
    lives = Lives(
        replace(readings, level=level),
        first,
        last,
        outcome,
        np.append(False, finished[:-1]),
        failure_level,
        capped,
        steps,
        notes,
        noise,
        error,
        readings.level,
        hidden,
        fall_notes,
    )
    outcome = _outcomes(lives, ends.last_reading if options.failure_level is None else None, clean)
    below = failure_level is not None and (readings.level[last[outcome == FAILURE]] < failure_level).any()
    if below and options.failure_level is None:
        failure_level = None  # the labels show failures below the cap too
    return replace(lives, outcome=outcome, failure_level=failure_level)


def _warn_of_smooth_falls(readings: Readings, level: Array, life: Array) -> None:
    extent = np.ptp(level)
    stacked = level + 2 * extent * life  # so that each life has its own running peak
    if (lost := np.maximum.accumulate(stacked) - stacked).max() > extent / 3:
        table = readings.table
        warn(
            f"{table.source}, {table.place(readings.row[lost.argmax()])}: the wear goes far back here, but under so "
            "much noise that no maintenance can be placed. Lives may count as too long. Mark their ends in an "
            "event column."
        )


def _increments(
    readings: Readings, life: Array, capped: str | None, notes: list[str]
) -> tuple[Increments, Array]:
    """The steps that show wear, and the reading at which each starts. `capped` is how to treat a cap, if any."""
    level, table = readings.level, readings.table
    inner = np.flatnonzero((np.diff(life) == 0) & (np.diff(readings.time) > 0))
    amount = level[inner + 1] - level[inner]
    if len(inner) < 2:
        raise WearbenchError(f"{table.source}: has too few readings of any one life to show wear")
    if amount.sum() <= 0:
        raise WearbenchError(
            f"{table.source}: the condition does not {'rise' if readings.top is None else 'fall'} over time, so it "
            f"shows no wear. It was read so: {readings.words}. Check that, and any "
            f"{table.setting('direction', 'WAY')}"
        )
    at_cap = (level == level.max()) & bool(capped)
    if capped:
        how = "censored" if capped == "censored" else "they read, which understates wear"
        notes.append(
            f"Readings are capped at {readings.converted(level.max()):g}. The {at_cap[inner + 1].sum()} "
            f"increments that reach the cap count as {how}."
        )
    censored = at_cap[inner + 1] & (capped == "censored")
    steps = Increments(level[inner], amount, np.diff(readings.time)[inner], censored, life[inner])
    return steps[~at_cap[inner]], inner[~at_cap[inner]]


def _maintenance(
    readings: Readings, noise_fall: float | None, ends: Ends, clean: bool
) -> tuple[Array, Array, list[str]]:
    """Whether maintenance follows each reading but the last, the labels of those that end a life, and notes."""
    table, (fall, at_once) = readings.table, falls.falls_of(readings)
    word = "fall" if readings.top is None else "rise"
    if clean and noise_fall is None:
        maintained, dips = falls.by_shape(readings)
    else:
        maintained, dips = falls.by_size(readings, noise_fall), np.zeros(len(fall), dtype=bool)
    # Where a label says that there was maintenance, even a dip shows on which side of it the label stands.
    labels = outcomes.labels_of(readings, maintained | dips, at_once)
    if ends.falls == "noise":
        maintained, dips = at_once & (fall > 0), np.zeros_like(dips)
    if readings.event is not None:
        if len(bare := np.flatnonzero(maintained & (labels[:-1] == RUNNING))):
            warn(
                f"{table.source}, {table.place(readings.row[bare[0] + 1])}: {len(bare)} large {word}(s) have "
                "no event, and count as maintenance"
            )
        maintained |= (np.diff(readings.machine) == 0) & (labels[:-1] != RUNNING)
    if (dips := dips & ~maintained).any():
        warn(
            f"{table.source}, {table.place(readings.row[np.argmax(dips) + 1])}: {dips.sum():,} {word}(s) of up to "
            f"{fall[dips].max():.3g} are more than noise, but undo too little wear for maintenance, so the life "
            f"goes on. To end it there: {table.setting('noise_fall', f'{0.9 * fall[dips].min():.2g}')}"
        )
    notes = []
    if (small := (fall > 0) & ~maintained & ~dips).any():
        notes.append(
            f"{small.sum():,} {word}s of up to {fall[small].max():.3g} count as noise, not maintenance "
            f"({table.setting('noise_fall', 'X')} sets the limit)."
        )
    return maintained, labels, notes


def _outcomes(lives: Lives, last_reading: str | None, clean: bool) -> Array:
    readings, first, last, outcome = lives.readings, lives.first, lives.last, lives.outcome
    if last_reading is None and lives.failure_level is None and clean:
        remedy = f"{readings.table.setting('failure_level', 'X')} or an event column"
        last_reading = "failure" if outcomes.ran_to_failure(readings, first, last, outcome, remedy) else None
    if last_reading == "failure":
        open_ended = (outcome == RUNNING) & (last > first)
        if readings.event is not None:
            open_ended &= readings.event[last] != "end"
        outcome = np.where(open_ended, UNKNOWN if lives.failure_level is None else FAILURE, outcome)
    if lives.failure_level is None:
        if not clean and readings.event is None and (outcome == RUNNING).all():
            outcome = np.full(len(outcome), UNKNOWN if outcomes.stop_apart(lives.lengths) else RUNNING)
        return outcomes.assumed(readings, outcome, lives.notes)
    highest = np.maximum.reduceat(lives.measured if lives.capped else readings.level, first)
    if clean and lives.noise and not lives.capped:
        # A life that ended within the noise of the failure level may well have reached it.
        ended = (outcome != RUNNING) | outcomes.stop_apart(lives.lengths)
        ended &= (readings.event is None) | (outcome == UNKNOWN)
        highest = highest + 3 * lives.error**0.5 * ended
    shown = readings.converted(lives.failure_level)
    return outcomes.at_level(outcome, highest >= lives.failure_level, shown, lives.notes)


def describe(lives: Lives) -> str:
    readings, lived = lives.readings, lives.last > lives.first
    failures, pms, unfinished = (
        np.sum(lived & ends) for ends in (lives.failed, lives.ended_by_pm, lives.unfinished)
    )
    way = "" if readings.top is None else " that fall with wear"
    return (
        f"Read as condition readings{way}: {readings.words}. {len(readings.level):,} readings of "
        f"{readings.machine.max() + 1:,} machine(s) make {lived.sum():,} lives: {failures:,} failures, "
        f"{pms:,} PMs and {unfinished:,} unfinished."
    )

"""Monte Carlo paths of resampled increments, run to failure once for all thresholds.

With restart levels by kind, half of the paths begin after a PM and half after a failure. If these fail with the
probabilities p and q, the long-run fraction of failures is p / (1 − q + p), and that fraction weights the two mean
lives.

Uncertain failure levels are taken as they read. Those readings overshoot the level, so simulated lives are up to a
step too long.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from benchmarks.own_data.thresholds.tally import Tally, TallyByKind
from generator.measured.resampling import Resampler
from generator.support.arrays import Array
from generator.support.errors import WearbenchError

_WINDOW_CELLS = 2**13  # steps drawn at once when few paths are left
_FEW_ROWS = 24  # up to which a loop over the rows beats NumPy's scan of each column
_MOST_STEPS = 5_000_000


@dataclass(frozen=True)
class LifeModel:
    """Lives of resampled increments, each with a restart and a failure level drawn once.

    With `by_kind`, a life that follows a PM restarts at one of its first levels, and one that follows a failure at
    one of its second. `restart_levels` are then both together.
    """

    wear: Resampler
    restart_levels: Array
    failure_levels: Array
    by_kind: tuple[Array, Array] | None = None

    @cached_property
    def usual_steps(self) -> float:
        return max(
            (self.failure_levels.mean() - self.restart_levels.mean()) / max(self.wear.mean, 1e-300), 1.0
        )

    def sweep(
        self,
        thresholds: Array,
        paths: int,
        rng: np.random.Generator,
        advance: Callable[[int], None] = lambda _: None,
    ) -> Tally | TallyByKind:
        if self.by_kind is None:
            return self._tally(thresholds, paths, rng, advance)
        after_pm, after_failure = (
            replace(self, restart_levels=levels)._tally(thresholds, max(count, 1), rng, advance)
            for levels, count in zip(self.by_kind, (paths - paths // 2, paths // 2), strict=True)
        )
        return TallyByKind(after_pm, after_failure)

    def _tally(
        self, thresholds: Array, paths: int, rng: np.random.Generator, advance: Callable[[int], None]
    ) -> Tally:
        tally = Tally(thresholds)
        for start in range(0, paths, 2**16):
            self._run(tally, count := min(paths - start, 2**16), rng)
            advance(count)
        return tally

    def _run(self, tally: Tally, paths: int, rng: np.random.Generator) -> None:
        level, limit = rng.choice(self.restart_levels, paths), rng.choice(self.failure_levels, paths)
        # Readings have few digits, so their sums often hit a threshold exactly, and must not round to below it.
        level = level + 1e-10 * (np.abs(level) + np.abs(limit))
        peak, done, most = np.full(paths, -np.inf), 0, min(200 * self.usual_steps + 1000, _MOST_STEPS)
        failures = []
        while len(level):
            if done > most or self.usual_steps > most:
                raise WearbenchError(
                    f"paths do not reach the failure level within {most:,.0f} steps. Check the failure level, use "
                    "fewer zones, or take a longer --step."
                )
            window = (
                1 if len(self.wear.edges) else min(max(_WINDOW_CELLS // len(level), 1), int(self.usual_steps))
            )
            ahead = self.wear.draw(level, rng.random((window, len(level))))
            ahead[0] += level
            peaks, steps = _climb(ahead, peak), np.arange(done + 1, done + window + 1)
            before, running = peaks[:-1], peaks[-1] < limit
            ended = (~running).nonzero()[0]
            last = np.zeros_like(ended)
            if window > 1:  # a path may end before its window does
                lived = (own := before[:, ended]) < limit[ended]
                before[:, ended], last = np.where(lived, own, np.inf), lived.sum(axis=0) - 1
            failures.append((before[last, ended], steps[last]))
            tally.add_steps(before, steps)
            level, limit, peak, done = ahead[-1][running], limit[running], peaks[-1][running], done + window
        tally.add_failures(*map(np.concatenate, zip(*failures, strict=True)))


def _climb(steps: Array, peak: Array) -> Array:
    """Sum the rows of `steps` in place, and return the running peaks: a row before each step, and one after all."""
    peaks = np.empty((len(steps) + 1, len(peak)))
    peaks[0] = peak
    if len(steps) > _FEW_ROWS:
        peaks[1:] = np.cumsum(steps, axis=0, out=steps)
        return np.maximum.accumulate(peaks, out=peaks)
    for row in range(len(steps)):
        if row:
            steps[row] += steps[row - 1]
        np.maximum(peaks[row], steps[row], out=peaks[row + 1])
    return peaks

"""Every threshold read off the same paths.

Under the threshold M a life ends at the first step with level ≥ M, or at failure. So a step is lived exactly
when the highest level before it is below M, and every sum over lives is a cumulative histogram of those peaks.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from generator.internal.basics import Array, WearbenchError
from generator.internal.files import Ranking, Resampler

_WINDOW_CELLS = 2**13  # steps drawn at once when few paths are left
_FEW_ROWS = 24  # up to which a loop over the rows beats NumPy's scan of each column
_MOST_STEPS = 5_000_000


class Tally:
    """Sums over lives for each of the rising `thresholds`."""

    def __init__(self, thresholds: Array) -> None:
        self.thresholds, self.lives = thresholds, 0
        self._sums = np.zeros((4, len(thresholds) + 1))  # of steps, steps², failures, steps · failure
        self._first_lived = Ranking(thresholds)

    def add_steps(self, peak: Array, step: Array) -> None:
        """Steps of paths, each with the peak before it, which is infinite if the step is not lived.

        `step` has their numbers from 1: one for each entry of `peak`, or for each row.
        """
        first_lived, size = self._first_lived(peak).ravel(), self._sums.shape[1]
        counts, odd = np.bincount(first_lived, minlength=size), 2.0 * step - 1
        self._sums[0] += counts
        # n² is the sum of the first n odd numbers.
        self._sums[1] += (
            odd * counts if len(odd) == 1 else np.bincount(first_lived, odd.repeat(peak[0].size), size)
        )

    def add_failures(self, peak: Array, step: Array) -> None:
        """Paths that have ended: the peak before the step that failed, and its number from 1."""
        first_lived, size = np.searchsorted(self.thresholds, peak, side="right"), self._sums.shape[1]
        self.lives += len(peak)
        self._sums[2] += np.bincount(first_lived, minlength=size)
        self._sums[3] += np.bincount(first_lived, step, size)

    def add_paths(self, readings: Sequence[Array]) -> None:
        """Whole paths: the reading after each step, up to and including the one that fails."""
        peaks = [np.maximum.accumulate(np.append(-np.inf, path[:-1])) for path in readings]
        self.add_steps(
            np.concatenate(peaks), np.concatenate([np.arange(1, len(path) + 1) for path in readings])
        )
        self.add_failures(np.array([own[-1] for own in peaks]), np.array([len(own) for own in peaks]))

    def rates(self, pm_cost: float, failure_cost: float, dt: float) -> dict[str, Array]:
        """Cost rate = mean cost of a life / mean length of a life, with the error of that ratio."""
        steps, squares, failures, both = np.cumsum(self._sums, axis=1)[:, :-1] / self.lives
        extra = failure_cost - pm_cost
        per_step = (pm_cost + extra * failures) / steps
        variance = extra**2 * failures * (1 - failures) + per_step**2 * (squares - steps**2)
        variance -= 2 * extra * per_step * (both - failures * steps)
        error = (
            np.sqrt(np.maximum(variance, 0) / (self.lives - 1)) / steps if self.lives > 1 else np.nan * steps
        )
        return {
            "cost_rate": per_step / dt,
            "cost_rate_mcse": error / dt,
            "failure_share": failures,
            "mean_life": steps * dt,
        }

    def table(self, pm_cost: float, failure_cost: float, dt: float) -> pd.DataFrame:
        return pd.DataFrame({"threshold": self.thresholds, **self.rates(pm_cost, failure_cost, dt)})


@dataclass(frozen=True)
class LifeModel:
    """Lives of resampled increments, each with a restart and a failure level drawn once."""

    wear: Resampler
    restart_levels: Array
    failure_levels: Array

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

"""Renewal-reward cost rates of every control limit, from the same paths (common random numbers).

The rate is (pm_cost + (failure_cost − pm_cost) · P(failure)) / E[length of a life].
Under the threshold M a life ends at the first step with level ≥ M, or at failure. So a step is lived exactly
when the highest level before it is below M, and every sum over lives is a cumulative histogram of those peaks.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from generator.measured.resampling import Ranking
from generator.support.arrays import Array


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

    def means(self) -> Array:
        """Of a life's steps, their square, its failure (0 or 1), and steps · failure: a row for each."""
        return np.asarray(np.cumsum(self._sums, axis=1)[:, :-1] / self.lives)

    def error(self, extra: Array | float, per_step: Array) -> Array:
        """The standard error of the mean of extra · failure − per_step · steps."""
        steps, squares, failures, both = self.means()
        variance = extra**2 * failures * (1 - failures) + per_step**2 * (squares - steps**2)
        variance -= 2 * extra * per_step * (both - failures * steps)
        return np.asarray(
            np.sqrt(np.maximum(variance, 0) / (self.lives - 1)) if self.lives > 1 else np.nan * steps
        )

    def rates(self, pm_cost: float, failure_cost: float, dt: float) -> dict[str, Array]:
        """Cost rate = mean cost of a life / mean length of a life, with its delta-method standard error."""
        (steps, _, failures, _), extra = self.means(), failure_cost - pm_cost
        per_step = (pm_cost + extra * failures) / steps
        return _rates(per_step, self.error(extra, per_step) / steps, failures, steps, dt)

    def table(self, pm_cost: float, failure_cost: float, dt: float) -> pd.DataFrame:
        return pd.DataFrame({"threshold": self.thresholds, **self.rates(pm_cost, failure_cost, dt)})


@dataclass(frozen=True)
class TallyByKind:
    """For lives that restart at other levels after a PM than after a failure.

    How lives end is then a Markov chain. If a life fails with the probability p after a PM and q after a failure,
    the stationary probability of failure solves f = (1 − f) · p + f · q. That fraction of lives also follows
    a failure, which weights the two mean lengths.
    """

    after_pm: Tally
    after_failure: Tally

    def rates(self, pm_cost: float, failure_cost: float, dt: float) -> dict[str, Array]:
        (pm_steps, _, p, _), (failure_steps, _, q, _) = self.after_pm.means(), self.after_failure.means()
        switches = np.where(
            p > 0, 1 - q + p, 1.0
        )  # with p = 0, a machine that has had a PM never fails again
        f, extra = p / switches, failure_cost - pm_cost
        steps = (1 - f) * pm_steps + f * failure_steps
        per_step = (pm_cost + extra * f) / steps
        # For the delta method, a failure also costs what it changes in the lives that follow it.
        in_all = (extra - per_step * (failure_steps - pm_steps)) / switches
        error = np.hypot(
            (1 - f) * self.after_pm.error(in_all, per_step),
            f * self.after_failure.error(in_all, per_step),
        )
        return _rates(per_step, error / steps, f, steps, dt)

    def table(self, pm_cost: float, failure_cost: float, dt: float) -> pd.DataFrame:
        return pd.DataFrame({"threshold": self.after_pm.thresholds, **self.rates(pm_cost, failure_cost, dt)})


def _rates(per_step: Array, error: Array, failures: Array, steps: Array, dt: float) -> dict[str, Array]:
    return {
        "cost_rate": per_step / dt,
        "cost_rate_mcse": error / dt,
        "failure_share": failures,
        "mean_life": steps * dt,
    }

"""`filter_policy`: a Bayes filter for each machine's rate and level, and backward induction on a fitted wear model.

It does PM if that saves cost on average over its belief (QMDP; Littman, Cassandra and Kaelbling, 1995).
"""

import numpy as np
import pandas as pd

from benchmarks.data.observed import matrix
from benchmarks.estimators.shared.policy_baseline import PolicyBaseline
from benchmarks.numerics.wear_chain import pm_gains
from generator.support.arrays import Array

_PRICE_STEP = np.log(1.5)  # machines whose price ratios round to the same power of this share a plan
_TINY = 1e-18  # added to every belief, since none may vanish, and subnormal numbers are slow


class FilterPolicy(PolicyBaseline):
    """It reads no other sensor than the reading. It skips one that is missing, or stuck at its last value."""

    name = "filter_policy"

    def plan(self, step: pd.DataFrame) -> None:
        chain, size = self._chain, len(step)
        self._machines, self._most = pd.Index(step["machine_id"]), self._steps_to(step["horizon"]).max()
        self._moves, self._fails = chain.moves.astype(np.float32), chain.fails.astype(np.float32)
        self._centres, self._last = self._centres_of(step), np.full(size, np.nan)
        # Shape (rates, machines, levels).
        self._belief = (chain.rates_given(self._centres)[:, :, None] * chain.initial + _TINY).astype(
            np.float32
        )
        self._renewed = np.zeros(size, bool)
        self._usual_ratio = float(np.median(_log_price_ratio(step)))
        self._gains: dict[float, Array] = {}

    def due(self, step: pd.DataFrame) -> Array:
        if not self._machines.equals(running := pd.Index(step["machine_id"])):
            rows, self._machines = self._machines.get_indexer(running), running
            self._belief, self._centres = self._belief[:, rows], self._centres[rows]
            self._last, self._renewed = self._last[rows], self._renewed[rows]
        failed = step["failed"].to_numpy(bool)
        self._renew(step)
        self._update(step["observed"].to_numpy(float, na_value=np.nan), failed)
        due = self._expected_gain(step) > 0
        self._renewed = due | failed
        return due

    def _centres_of(self, step: pd.DataFrame) -> Array:
        return self._log_rates(self._wear.standardised(matrix(step, self._wear.names)))

    def _renew(self, step: pd.DataFrame) -> None:
        """Start the new lives. One whose covariates have changed keeps nothing of the last life's rate."""
        chain, rows = self._chain, np.flatnonzero(self._renewed)
        centres = self._centres_of(step)[rows]
        keeps = chain.keeps_rate * np.isclose(centres, self._centres[rows])
        rates = keeps * self._belief[:, rows].sum(axis=2) + (1 - keeps) * chain.rates_given(centres)
        self._belief[:, rows], self._centres[rows] = rates[:, :, None] * chain.restart + _TINY, centres

    def _update(self, readings: Array, failed: Array) -> None:
        """A failure tells of the rate alone, since the next life starts afresh."""
        fresh = np.where(readings == self._last, np.nan, readings) / self._wear.unit
        belief = self._belief @ self._moves
        belief *= self._chain.likelihood(fresh).astype(np.float32)
        belief[:, failed] = self._belief[:, failed] * self._fails[:, None] + _TINY
        belief /= belief.sum(axis=0).sum(axis=1)[:, None]
        belief += _TINY
        self._belief, self._last = belief, readings

    def _expected_gain(self, step: pd.DataFrame) -> Array:
        left = self._steps_to(step["horizon"]) - self._steps_to(step["time"])
        powers = np.rint((_log_price_ratio(step) - self._usual_ratio) / _PRICE_STEP)
        gain = np.empty(len(step))
        for power in np.unique(powers):
            if power not in self._gains:
                ratio = np.exp(self._usual_ratio + power * _PRICE_STEP)
                self._gains[power] = pm_gains(self._chain, 1.0, ratio, self._most)
            rows = slice(None) if (powers == power).all() else powers == power
            gain[rows] = np.einsum("rml,mrl->m", self._belief[:, rows], self._gains[power][left[rows]])
        return gain


def _log_price_ratio(step: pd.DataFrame) -> Array:
    """Of a failure to a PM. Either may be free."""
    failure, pm = np.maximum(step[["failure_cost", "pm_cost"]].to_numpy(float), 1e-100).T
    return np.log(np.clip(failure / pm, 0.5, 1e4))

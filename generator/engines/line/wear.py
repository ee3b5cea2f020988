"""The wear of one life of a unit, sampled exactly without an event for each shock.

Production time alternates between normal intervals and shocks, both exponential. The totals of n of each are
gamma, so a whole life is drawn in one go; and given the totals, the fraction in the first m is beta. So the
path is filled in by gamma bridge sampling, only around the point where the wear runs out.

With π the fraction of production time in shock, the rate of wear is r = (1 − failure point) / (life in seconds ·
(1 − π + shock factor · π)). A renewed unit starts outside a shock, which adds about 26 seconds to the mean life at
the default rates.
"""

import math
from bisect import bisect_left, bisect_right
from typing import NamedTuple

import numpy as np

from generator.config.schema.line import Unit

_TOLERANCE_S = 1e-6  # the line's clock resolves no less
_CHECK_ALWAYS_S = 5.0  # with so little production left, a check at every change of state is cheap


class _Knot(NamedTuple):
    """The path after some intervals, of which every second is a shock."""

    intervals: int
    normal: float
    shock: float

    @property
    def time(self) -> float:
        return self.normal + self.shock


class Outlook(NamedTuple):
    """The wear cannot run out before one of these times has passed. If `state_bound`, only while the state holds."""

    producing: float
    idle: float
    state_bound: bool


class WearPath:
    """Wear is counted in seconds of normal production, and runs out at `budget`."""

    def __init__(self, unit: Unit, budget: float, rng: np.random.Generator) -> None:
        self._unit, self._budget, self._rng = unit, budget, rng
        self._knots = [_Knot(0, 0.0, 0.0)]
        if not unit.shock_entry_rate:
            self._knots.append(_Knot(1, budget + 1, 0.0))
        while (missing := budget - self._wear(last := self._knots[-1])) >= 0:
            per_pair = 1 / unit.shock_entry_rate + unit.shock_factor / unit.shock_exit_rate
            pairs = math.ceil(1.05 * missing / per_pair) + 1
            normal, shock = (
                rng.gamma(pairs, 1 / unit.shock_entry_rate),
                rng.gamma(pairs, 1 / unit.shock_exit_rate),
            )
            self._knots.append(_Knot(last.intervals + 2 * pairs, last.normal + normal, last.shock + shock))

    def _wear(self, knot: _Knot) -> float:
        return knot.normal + self._unit.shock_factor * knot.shock

    def _interval_reaching(self, wear: float) -> int:
        """The index of the knot that ends the single interval in which the path reaches `wear`."""
        while True:
            index = max(bisect_left(self._knots, wear, key=self._wear), 1)
            low, high = self._knots[index - 1 : index + 1]
            pairs = (high.intervals - low.intervals) // 2
            if pairs == 0:
                return index
            if pairs == 1:
                middle = _Knot(low.intervals + 1, high.normal, low.shock)
            else:
                normal, shock = (self._rng.beta(pairs // 2, pairs - pairs // 2) for _ in range(2))
                middle = _Knot(
                    low.intervals + 2 * (pairs // 2),
                    low.normal + normal * (high.normal - low.normal),
                    low.shock + shock * (high.shock - low.shock),
                )
            self._knots.insert(index, middle)

    def outlook(self, producing: float, idle: float) -> Outlook | None:
        """After so many seconds of production and of idling; None if the wear has run out."""
        idle_factor = self._unit.idle_factor
        room = self._budget - idle_factor * idle
        index = self._interval_reaching(room)
        start = self._knots[index - 1]
        rate = self._unit.shock_factor if start.intervals % 2 else 1.0
        left = start.time + (room - self._wear(start)) / rate - producing
        if left < _TOLERANCE_S:
            return None
        ahead = self._knots[
            bisect_right(self._knots, producing + _TOLERANCE_S, key=lambda knot: knot.time) : index
        ]
        if not ahead and not idle_factor:
            return Outlook(left, math.inf, False)
        if not ahead:  # this interval is the last, but may be long: production and idling each get half of it
            state_bound = left < _CHECK_ALWAYS_S
            safe = left if state_bound else left / 2
            return Outlook(safe, safe * rate / idle_factor, state_bound)
        # Any knot ahead is right. The farthest that leaves room for some idling needs the fewest checks.
        roomy = [
            knot for knot in ahead if self._wear(knot) + 2 * idle_factor * (knot.time - producing) < room
        ]
        goal = roomy[-1] if roomy else ahead[0]
        return Outlook(
            goal.time - producing, (room - self._wear(goal)) / idle_factor if idle_factor else math.inf, False
        )

"""Kijima's virtual age, rebuilt from an event log for any restoration by PM and by repair.

A PM leaves the fraction q of an age, and the repair of a minor failure the fraction r. Each is 1 − its
restoration. These events and replacements cut a machine's history into intervals, of lengths xₙ.

- Memory `all` is Kijima II: vₙ = q · (vₙ₋₁ + xₙ), with r in place of q at a repair.
- Memory `last` is Kijima I: vₙ = vₙ₋₁ + r · xₙ at a repair, and a PM multiplies all that was gained since the
  PM before by q. So each earlier interval of a life counts r times if a failure ended it, and q times if a PM
  has come since it began.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from itertools import combinations_with_replacement

import numpy as np
import pandas as pd
import scipy

from generator.support.arrays import Array, starts_machine


@dataclass(frozen=True)
class Rejuvenation:
    """The virtual age that the latest event left, in each start-stop row.

    Attributes:
        origin: The machine's age at that event, or 0.
        repairs: Whether minor failures are among the events. If not, repair is minimal.
    """

    origin: Array
    memory: str
    repairs: bool
    _interval: Array  # of each row
    _gap: Array  # for each interval, the length of the one before it in the same life
    _after_pm: Array
    _after_repair: Array

    @classmethod
    def of(
        cls, rows: pd.DataFrame, memory: str, repairs: bool = False, mode: str | None = None
    ) -> "Rejuvenation":
        """The virtual age of a failure `mode` is restored by that mode's repairs alone."""
        age = rows["age"].to_numpy()
        if "machine_id" in rows:  # a machine that enters late is taken to have had no event before
            age = np.where(starts_machine(rows["machine_id"].to_numpy()), 0.0, age)
        after_pm, after_repair = (
            np.roll((rows["event"] == event).to_numpy(), 1) & (age > 0) for event in ("pm", "minor")
        )
        after_repair &= repairs
        if repairs and mode:
            after_repair &= np.roll((rows["subtype"] == mode).to_numpy(bool, na_value=False), 1)
        same_age = age == np.roll(age, 1)
        repeated = same_age & (after_pm & np.roll(after_pm, 1) | after_repair & np.roll(after_repair, 1))
        begins = (age == 0) | (after_pm | after_repair) & ~repeated
        interval, origin = np.cumsum(begins) - 1, age[begins]
        gap = np.diff(origin, prepend=0.0) * (origin > 0)
        return cls(origin[interval], memory, repairs, interval, gap, after_pm[begins], after_repair[begins])

    def take(self, rows: Array) -> "Rejuvenation":
        """That of some rows. The events that ended the others still count."""
        return replace(self, origin=self.origin[rows], _interval=self._interval[rows])

    @property
    def events(self) -> list[str]:
        """Those that take place, and so have a restoration to estimate."""
        return [
            name for name, after in (("pm", self._after_pm), ("repair", self._after_repair)) if after.any()
        ]

    def left(self, q: float, r: float = 1.0, order: int = 0) -> tuple[Array, dict[str, Array]]:
        """The virtual age left, and at least its derivatives up to `order`, under "q", "qr" and so on.

        Those in r need `repairs`, and one that is zero is left out.
        """
        if self.memory == "last":
            if not self.repairs:
                return q * self.origin, {"q": self.origin}
            by_pm, by_both, by_repair = self._lengths
            by_q = by_pm + r * by_both
            return q * by_q + r * by_repair, {"q": by_q, "r": q * by_both + by_repair, "qr": by_both}
        kept = q * self._after_pm + r * self._after_repair
        left, found = _running(kept, kept * self._gap), {}
        after = {"q": self._after_pm, "r": self._after_repair} if self.repairs else {"q": self._after_pm}
        if order >= 1:
            before = np.roll(left, 1) + self._gap
            found = {name: _running(kept, before * after[name]) for name in after}
        if order >= 2:
            for one, other in combinations_with_replacement(after, 2):
                added = np.roll(found[one], 1) * after[other] + np.roll(found[other], 1) * after[one]
                found[one + other] = _running(kept, added)
        return left[self._interval], {name: values[self._interval] for name, values in found.items()}

    @cached_property
    def _lengths(self) -> tuple[Array, Array, Array]:
        """For each row, the lengths of the earlier intervals that count q times, q r times and r times."""
        same_life = self._after_pm | self._after_repair
        since_pm = _running(self._after_repair, self._gap * self._after_repair)
        before_pm = _running(same_life, np.roll(since_pm, 1) * self._after_pm)
        ended_by_pm = _running(same_life, self._gap * self._after_pm)
        return ended_by_pm[self._interval], before_pm[self._interval], since_pm[self._interval]


def _running(kept: Array, added: Array) -> Array:
    """y[i] = kept[i] · y[i − 1] + added[i], solved as a banded system so that long histories need no loop."""
    bands = np.ones((2, len(kept)), order="F")
    bands[1] = -np.roll(kept, -1).astype(float)
    return np.asarray(scipy.linalg.lapack.dtbtrs(bands, added, uplo="L", diag="U")[0]).reshape(len(kept))

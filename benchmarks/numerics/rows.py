"""Start-stop rows, as the intensity fitters take them."""

from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np

from benchmarks.numerics.virtual_age import Rejuvenation
from generator.support.arrays import Array

# An age is a difference of two times, so just after a renewal it is mostly rounding error. A falling Weibull
# baseline puts real failures there. Fits therefore begin at this fraction of the oldest age, by left truncation.
YOUNGEST = 1e-10


@dataclass(frozen=True)
class Rows:
    """Each row is at risk on (start, stop] with covariates `x`, and ends in a failure if `event`.

    `past` holds the events that may have restored each row's age, where those are to be allowed for.
    `cluster` is the machine, and `site` its site, if there are sites.

    A failure that an inspection found lies somewhere in the rows that share its `window` (interval censoring).
    Other rows have -1. With `first_only`, it is the first of perhaps several.
    """

    start: Array
    stop: Array
    event: Array
    x: Array
    cluster: Array
    stratum: Array | None = None
    past: Rejuvenation | None = None
    site: Array | None = None
    window: Array | None = None
    first_only: bool = False

    @classmethod
    def joined(cls, pieces: Iterable["Rows"]) -> "Rows":
        """All in one piece, without their past."""
        columns = zip(*((p.start, p.stop, p.event, p.x, p.cluster, p.stratum) for p in pieces), strict=True)
        *parts, strata = columns
        start, stop, event, x, cluster = map(np.concatenate, parts)
        return cls(start, stop, event, x, cluster, None if strata[0] is None else np.concatenate(strata))

    @property
    def at_risk(self) -> Array:
        return np.asarray((self.stop > self.start) | self.event)

    def take(self, rows: Array) -> "Rows":
        arrays = {name: values[rows] for name, values in vars(self).items() if isinstance(values, np.ndarray)}
        return replace(self, past=self.past and self.past.take(rows), **arrays)  # type: ignore[arg-type]

    def shifted(self, by: Array | float) -> "Rows":
        """The same rows on a clock that is ahead by `by`. Rounding never leaves a failure out of its own risk set."""
        start, stop = self.start + by, self.stop + by
        return replace(
            self, start=start, stop=np.where(self.event & (stop <= start), np.nextafter(start, np.inf), stop)
        )

    def after(self, age: float) -> "Rows":
        """The same rows, without the time and the failures up to this age."""
        start, stop = np.maximum(self.start, age), np.maximum(self.stop, age)
        counts = self.stop > age if self.window is None else (self.stop > age) | (self.window >= 0)
        return replace(self, start=start, stop=stop, event=self.event & counts)


def has_sites(rows: Iterable[Rows]) -> bool:
    return any(piece.site is not None for piece in rows)

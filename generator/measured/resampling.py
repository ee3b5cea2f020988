"""Bootstrap of measured increments by zone of level, with Kaplan-Meier (1958) weights for the censored ones.

F(x) = 1 − Π_{x_i ≤ x} (1 − d_i / n_i),   and a draw is F⁻¹(U) for a uniform U.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from generator.config.schema.files import Zones
from generator.measured.lives import Lives
from generator.measured.noise import Increments, wear_variance
from generator.support.arrays import Array
from generator.support.errors import WearbenchError


class Ranking:
    """`Ranking(entries)(numbers)` is `np.searchsorted(entries, numbers, side="right")`. Neither may hold NaN.

    The entries' range is cut into equal cells, and a table holds how many entries lie in the cells before each. That
    leaves only the entries of a number's own cell to compare it with, and most cells have none or one. Entries and
    numbers get their cells by the same rising function, so rounding cannot change a rank.
    """

    def __init__(self, entries: Array) -> None:
        entries = np.asarray(entries, dtype=float)
        finite = entries[np.abs(entries) < 1e300]  # so that their range is finite too
        self._low, high = (float(finite[0]), float(finite[-1])) if len(finite) else (0.0, 0.0)
        width = max(high - self._low, 1e-290) / max(2 * len(entries), 1)
        self._high, self._scale = high + 2 * width, 1 / width  # an infinite entry gets a cell of its own
        counts = np.bincount(self._cells(np.append(entries, np.inf)))
        counts[-1] -= 1
        self._before, self._entries = np.cumsum(counts) - counts, np.append(entries, np.nan)
        self._crowded = bool(counts.max() > 1)

    def _cells(self, numbers: Array) -> Array:
        cells = numbers.clip(self._low, self._high)
        cells -= self._low
        cells *= self._scale
        return np.asarray(cells.astype(np.intp))

    def __call__(self, numbers: Array) -> Array:
        flat = numbers.astype(float, copy=False).ravel()
        ranks: Array = self._before.take(self._cells(flat))
        ranks += self._entries.take(ranks) <= flat
        if self._crowded and len(short := (self._entries.take(ranks) <= flat).nonzero()[0]):
            ranks[short] = self._entries[:-1].searchsorted(flat[short], side="right")
        return ranks.reshape(numbers.shape)


_THIN = 20  # increments in a zone
_MOST_ZONES = 1000


def usual_step(increments: Increments) -> float:
    """The median time between readings, to 12 digits."""
    return float(f"{np.quantile(increments.span, 0.5, method='lower'):.12g}")


def zone_edges(increments: Increments, zones: Zones | None) -> Array:
    """The levels between zones. A level on an edge belongs to the zone above."""
    low, high = increments.start.min(), (increments.start + increments.amount).max()
    if zones is None or zones.edges is not None:
        return np.array(zones.edges if zones else [], dtype=float)
    if zones.width is None:
        return np.linspace(low, high, (zones.count or 1) + 1)[1:-1]
    if high - low > _MOST_ZONES * zones.width:
        raise WearbenchError(
            f"zones: a width of {zones.width:g} makes over {_MOST_ZONES} zones between {low:g} and {high:g}"
        )
    return zones.width * np.arange(np.floor(low / zones.width) + 1, np.ceil(high / zones.width))


def on_step(lives: Lives, step: float, edges: Array) -> tuple[Increments, list[str]]:
    """The increments as wear over `step`, without sensor noise, and notes on what that took.

    Wear has a mean and a variance that grow with time, and noise adds twice its own variance. So each
    increment's departure from its zone's mean is scaled to the variance that wear alone has over `step`.
    """
    steps, noise, notes = lives.increments, lives.noise, []
    uneven = np.abs(steps.span / step - 1) > 1e-6
    if not uneven.any() and not noise:
        return steps, []
    zone = np.searchsorted(edges, steps.start, side="right")

    def zone_sum(values: Array) -> Array:
        return np.asarray(np.bincount(zone, values)[zone])

    rises = steps.amount
    if lives.smooth:
        ends = np.append(np.diff(steps.life) != 0, True)
        rises = (
            np.where(ends, lives.readings.level[lives.last[steps.life]], np.roll(steps.start, -1))
            - steps.start
        )
    rate = zone_sum(rises) / zone_sum(steps.span)
    residual = steps.amount - rate * steps.span
    variance = np.maximum(zone_sum(residual**2 - 2 * noise) / zone_sum(steps.span), 0.0)
    if lives.smooth:
        variance = wear_variance(steps, residual, noise, zone)
    scaled = residual * np.sqrt(variance * step / (variance * steps.span + 2 * noise + 1e-300))
    if uneven.any():
        notes.append(
            f"{uneven.sum():,} of {len(uneven):,} increments span another time than the step of {step:g}. They are "
            "rescaled to it, which keeps their mean and variance but not their exact shape."
        )
    if noise:
        notes.append(
            f"The sensor has noise of about {noise**0.5:.3g}. Increments are shrunk to leave it out, so levels "
            "and thresholds are those of the wear itself."
        )
    amount = rate * step + scaled - zone_sum(scaled) / zone_sum(np.ones(len(zone)))
    return replace(steps, amount=amount, span=np.full(len(zone), step)), notes


def size_order(amount: Array, censored: Array) -> Array:
    """The order of rising size, with a censored amount before its equals. It is quick on sorted amounts."""
    return np.argsort(amount - 1e-9 * np.abs(amount) * censored, kind="stable")


def kaplan_meier(amount: Array, censored: Array) -> tuple[Array, Array]:
    """The sorted amounts and the distribution function at each.

    A censored amount hands its weight to the amounts that are at least as large, since a step that lands
    exactly on the cap reads as capped too. The largest keeps what is left.
    """
    order = size_order(amount, censored)
    survival = np.cumprod(1 - ~censored[order] / np.arange(len(order), 0, -1))
    survival[-1] = 0.0
    return amount[order], 1 - survival


@dataclass(frozen=True)
class Resampler:
    """`cumulative` is the zone's number plus the distribution function, so one search serves all zones."""

    edges: Array
    counts: Array
    values: Array
    cumulative: Array

    @classmethod
    def of(cls, increments: Increments, edges: Array) -> "Resampler":
        zone = np.searchsorted(edges, increments.start, side="right")
        counts = np.bincount(zone, minlength=len(edges) + 1)
        filled = np.flatnonzero(counts)
        values, cumulative = [], []
        for number in range(len(counts)):
            own = zone == filled[np.argmin(np.abs(filled - number))]  # an empty zone borrows from the nearest
            amounts, cdf = kaplan_meier(increments.amount[own], increments.censored[own])
            values.append(amounts)
            cumulative.append(number + cdf)
        return cls(edges, counts, np.concatenate(values), np.concatenate(cumulative))

    def draw(self, level: Array | float, uniform: Array) -> Array:
        """The increments at these uniform quantiles, for machines at `level`."""
        if len(self.edges):
            uniform = uniform * (1 - 1e-12) + self._zone_of(np.asarray(level))
        return np.asarray(self.values.take(self._place_of(uniform)))

    @cached_property
    def _zone_of(self) -> Ranking:
        return Ranking(self.edges)

    @cached_property
    def _place_of(self) -> Ranking:
        return Ranking(self.cumulative)

    @cached_property
    def mean(self) -> float:
        """The mean increment, averaged over the zones."""
        return float(np.diff(self.cumulative, prepend=0.0) @ self.values / len(self.counts))

    def warnings(self, shown: Callable[[Array], Array] = np.asarray) -> Iterator[str]:
        """`shown` gives levels as the file has them."""
        if not len(self.edges):
            if self.counts[0] < _THIN:
                yield f"there are only {self.counts[0]} increments to draw from"
            return
        bounds = shown(np.array([-np.inf, *self.edges, np.inf]))
        thin = [
            f"{bounds[i]:.4g} to {bounds[i + 1]:.4g} has {n}" for i, n in enumerate(self.counts) if n < _THIN
        ]
        if thin:
            borrows = " An empty zone borrows from its nearest neighbour." if 0 in self.counts else ""
            listed = "; ".join(thin[:6]) + (f"; and {len(thin) - 6} more" if len(thin) > 6 else "")
            yield f"thin zones, with under {_THIN} increments: {listed}.{borrows}"

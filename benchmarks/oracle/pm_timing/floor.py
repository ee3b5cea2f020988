"""The optimal policy for one who sees the level, and the constants of the machine and its present life.

With V the expected cost from the start of a step, and R its mean over the draws of a new life:

    V(step, level) = E[failure cost + R(step + 1) if the step fails,
                       else min(V(step + 1, level'), PM cost + R(step + 1))]

Machines that are all but alike share one solution. The policy reads nothing that is drawn later.
"""

from collections.abc import Iterable, Mapping

import numpy as np
import pandas as pd
import scipy

from benchmarks.oracle.pm_timing.drivers import COSTS, Drivers, check_size
from benchmarks.oracle.pm_timing.increments import Increments
from benchmarks.oracle.priors import Intractable, grid
from generator.config.schema.cbm import CbmModel
from generator.config.schema.covariates import ByLife
from generator.engines.cbm.fleet import Fleet
from generator.support.arrays import Array
from generator.support.process import check_cancelled

_ALIKE = 0.02  # in log parameters and relative costs; a policy loses only in its square
_LIFE_POINTS = 48
_MOST_CELLS = 2e9  # of machines × lives × steps × levels, at a bit each


def why_no_oracle(model: CbmModel) -> str | None:
    """None if nothing that the floor uses is latent, so that it is the oracle too."""
    names = Drivers(model, _LIFE_POINTS).names
    if model.noise.reading_sd(model.dt):
        latent = "the level is read with noise"
    elif hidden := [name for name in names if model.covariates[name].hidden]:
        latent = f"the covariate '{hidden[0]}' is hidden"
    elif flawed := [name for name in ("observed", *names) if model.records and name in model.records.columns]:
        latent = f"the column '{flawed[0]}' has flaws"
    else:
        return None
    return f"{latent}, and the optimum of a partially observed decision process cannot be computed exactly"


class Floor:
    """The policy for a fleet that has not yet stepped. `fineness` refines every grid. Raises `Intractable`.

    Attributes:
        value: Each machine's expected cost under it, given its fixed covariates, horizon and initial level.
    """

    def __init__(self, fleet: Fleet, fineness: int = 1) -> None:
        self._fleet, model, steps = fleet, fleet.model, fleet.grid.steps
        self._drivers = drivers = Drivers(model, _LIFE_POINTS * fineness + 1)
        restarts = [grid(level, 1025) for level in model.restart_levels.values()]
        top = drivers.failure_level
        if (fleet.initial_level >= top).any() or any(
            r.weights[r.values >= top].sum() > 1e-4 for r in restarts
        ):
            raise Intractable("a life can start at or above the failure level")
        lowest = min(fleet.initial_level.min(), *(r.values[r.weights > 1e-7].min() for r in restarts))

        probes = drivers.at(fleet, np.arange(len(steps)), np.linspace(lowest, top, 5))
        rough = _distinct(model, probes, _ALIKE)[0]
        mean, sd = rough.moments()
        # Nearly certain wear leaves no room for error in its rate.
        self._alike = _ALIKE / fineness * float(np.clip(2 * np.median(sd / (np.abs(mean) + 1e-300)), 1e-4, 1))
        width = min(np.quantile(sd, 0.25) / 4, (top - lowest) / 100)
        if rough.deepest_fall:  # the least of a random walk: within the horizon, and ever
            soon = 4 * sd * steps.max() ** 0.5 - np.minimum(mean, 0) * steps.max()
            lowest -= np.minimum(soon, 4 * sd**2 / np.maximum(mean, 1e-100)).max()
        span = top - lowest
        self._width = _round_below(max(width, span / 1000)) / fineness
        self._levels = top - self._width * np.arange(np.ceil(span / self._width - 1e-9), -1, -1)

        timed = any(values.shape[2] > 1 for values in probes.values())
        self._kind = _groups([steps * timed, *_traits(probes, self._alike)])
        self._skipped = np.zeros_like(steps) if timed else steps.max() - steps
        chosen = np.unique(self._kind, return_index=True)[1]
        z = drivers.covariates(fleet, chosen, np.array([top]))
        self._lives = {
            name: np.broadcast_to(z[name][:, :, 0, 0], (len(chosen), len(drivers.chances)))
            for name in drivers.names
            if isinstance(model.covariates[name], ByLife)
        }
        check_size((len(chosen), len(drivers.chances), steps.max(), len(self._levels)), most=_MOST_CELLS)
        given = drivers.at(fleet, chosen, self._levels)
        for key, values in probes.items():
            if len(first := values[:, 0, 0, 0]) > 1:  # from the chosen machine to the mean of its kind
                shift = np.bincount(self._kind, first) / np.bincount(self._kind) - first[chosen]
                given[key] = given[key] + shift[:, None, None, None]
        self._solve(chosen, given, [self._on_grid(r.values, r.weights) for r in restarts])

    def decide(self, rows: Array, step: int) -> Array:
        """Whether to do PM on these machines of the block, at the end of the step with this number from 0."""
        fleet, kind = self._fleet, self._kind[rows]
        distance = np.zeros((len(rows), 1))
        for name, values in self._lives.items():
            drawn = fleet.covariates.at(rows, step)[name]
            distance = distance + ((values[kind] - drawn[:, None]) / (np.ptp(values) or 1.0)) ** 2
        node = np.ceil(self._place(fleet.level[rows]) - 1e-6).astype(int)  # the node above is the safe one
        bits = self._pm[step + self._skipped[rows], kind, distance.argmin(axis=1), node // 8]
        return np.asarray(bits >> (7 - node % 8) & 1, dtype=bool)

    def _place(self, level: Array) -> Array:
        return np.asarray(np.clip((level - self._levels[0]) / self._width, 0, len(self._levels) - 1))

    def _between(self, level: Array) -> tuple[Array, Array]:
        """The node below, and the weight of the one above."""
        place = self._place(level)
        node = np.minimum(place.astype(int), len(self._levels) - 2)
        return node, place - node

    def _on_grid(self, levels: Array, weights: Array) -> Array:
        (node, part), size = self._between(levels), len(self._levels)
        return np.bincount(node, weights * (1 - part), size) + np.bincount(node + 1, weights * part, size)

    def _solve(self, chosen: Array, given: Mapping[str, Array], restarts: list[Array]) -> None:
        fleet, chances, size = self._fleet, self._drivers.chances, len(self._levels)
        increments, which = _distinct(fleet.model, given, self._alike / 2)
        moves = _Moves(increments, self._width, size)
        end = (fleet.grid.steps + self._skipped)[chosen, None, None]
        cost = np.zeros((len(chosen), len(chances), size))
        self._pm = np.zeros((end.max(), *cost.shape[:2], -(-size // 8)), dtype=np.uint8)
        self.value = np.zeros(len(self._kind))
        node, part = self._between(fleet.initial_level)
        for step in reversed(range(end.max())):
            check_cancelled()
            failure, pm, now = (v[:, :, step % v.shape[2]] for v in (*(given[key] for key in COSTS), which))
            new_life = chances @ cost
            renewed = np.where(step + 1 < end, pm + (new_life @ restarts[0])[:, None, None], np.inf)
            self._pm[step] = np.packbits(renewed < cost - 1e-9 * np.abs(renewed.clip(max=1e300)), axis=-1)
            failed = failure + (new_life @ restarts[-1])[:, None, None]
            cost = moves.expected(np.minimum(cost, renewed), failed, now) * (step < end)
            if len(at := np.flatnonzero(self._skipped == step)):
                first, kind = chances @ cost, self._kind[at]
                self.value[at] = first[kind, node[at]] * (1 - part[at]) + first[kind, node[at] + 1] * part[at]


class _Moves:
    """Expectations over a step, by FFT. The top node is just below failure; the lowest stands for all below."""

    def __init__(self, increments: Increments, width: float, size: int) -> None:
        self._down = down = int(np.ceil(increments.deepest_fall / width))
        check_size((len(increments.moments()[0]), 4 * (size + down)))
        weights, short = increments.weights(width, down, size - 1)
        self._to_top = short[:, down:][:, ::-1]
        self._fails = 1 - (weights.cumsum(axis=1) - weights + short)[:, down:][:, ::-1]
        reach = np.flatnonzero(np.abs(weights).max(axis=0) > 1e-11).max(initial=0) + 1
        self._length = scipy.fft.next_fast_len(int(size + max(reach, down + 1)), real=True)
        self._spectra = scipy.fft.rfft(weights[:, :reach], self._length).conj()

    def expected(self, value: Array, failed: Array, which: Array) -> Array:
        """The mean of `value` after a step from each node, or of `failed`. `which` picks the distribution."""
        kinds, lives, size = value.shape
        padded = np.concatenate([np.repeat(value[..., :1], self._down, axis=-1), value[..., :-1]], axis=-1)
        spectrum = scipy.fft.rfft(padded, self._length)
        if which.shape[2] == 1:
            at: Array | tuple[Array, Array] = which[..., 0]
            inside = scipy.fft.irfft(spectrum * self._spectra[at], self._length)[..., :size]
        else:  # one convolution for each distribution that a row uses
            at, count = (which, np.arange(size)), len(self._spectra)
            row = np.arange(kinds * lives).reshape(kinds, lives, 1)
            pair, pairs = pd.factorize((row * count + which).ravel())
            product = spectrum.reshape(kinds * lives, -1)[pairs // count] * self._spectra[pairs % count]
            inside = scipy.fft.irfft(product, self._length)[pair.reshape(value.shape), np.arange(size)]
        return np.asarray(inside + self._to_top[at] * value[..., -1:] + self._fails[at] * failed)


def _round_below(width: float) -> float:
    """A round width puts round increments, such as geometric jumps, on the grid exactly."""
    unit = 10.0 ** np.floor(np.log10(width))
    return float(unit * max(m for m in (1, 2, 2.5, 5) if m * unit <= width * (1 + 1e-9)))


def _groups(columns: Iterable[Array]) -> Array:
    """The same number, from 0, for the rows that agree in all columns."""
    group = np.zeros(1, dtype=np.int64)
    for column in columns:
        codes, values = pd.factorize(column)
        group = pd.factorize(group * len(values) + codes)[0]
    return group


def _traits(given: Mapping[str, Array], alike: float) -> Iterable[Array]:
    """What tells machines apart: each driver's first value, and its changes over lives, steps and levels."""
    for key, values in given.items():
        if len(values) > 1:
            flat = values.reshape(len(values), -1) / alike
            if key in COSTS:
                flat = flat / (np.quantile(np.abs(values), 0.1) or alike)
            yield np.rint(flat[:, 0])
            changes = np.rint(flat - flat[:, :1] + 0.123).astype(np.int64)  # off the ties of round numbers
            yield np.array([row.tobytes() for row in changes], dtype=object)


def _distinct(model: CbmModel, given: Mapping[str, Array], alike: float) -> tuple[Increments, Array]:
    """The distributions of an increment, each at the mean of those that are alike, and which one holds where."""
    moved = {key: values for key, values in given.items() if key not in COSTS}
    shape = np.broadcast_shapes(*(values.shape for values in moved.values()))
    check_size(shape)
    flat = {key: np.broadcast_to(values, shape).ravel() for key, values in moved.items()}
    which = _groups(np.rint(values / alike) for values in flat.values())
    means = {key: np.bincount(which, values) / np.bincount(which) for key, values in flat.items()}
    return Increments(model, means), which.reshape(shape)

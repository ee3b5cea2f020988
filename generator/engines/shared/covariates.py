"""The covariates of one block of machines."""

from collections.abc import Iterable, Mapping
from functools import partial
from typing import Any

import numpy as np

from generator.config.schema.base import covariate_of
from generator.config.schema.covariates import (
    AfterFailure,
    ByLife,
    Covariate,
    Dynamic,
    Fixed,
    History,
    Series,
    SeriesFile,
)
from generator.config.schema.distributions import Column
from generator.config.schema.formula import Formula
from generator.engines.shared.block import Block, Pool
from generator.engines.shared.callables import State, call
from generator.engines.shared.clock import Grid
from generator.engines.shared.effects import LazyValues, Values
from generator.engines.shared.sampling import finite_sample, per_machine, sample
from generator.engines.shared.sites import Draw, by_site_and_step, check_shared, once_by_site
from generator.support.arrays import Array
from generator.support.errors import WearbenchError


class Covariates:
    """Holds each covariate's value at the start of every step.

    What does not depend on the machine's own path is worked out at once, in `table`, whose arrays
    broadcast to (machines, steps). The `stateful` rest is filled in by `refresh` as the engine advances.
    Of those, the `reactive` ones also change at events, in the middle of a step. `drawn` has the part of `table`
    that was needed before the grid was known.
    """

    def __init__(
        self,
        specs: Mapping[str, Covariate],
        block: Block,
        grid: Grid,
        *,
        has_level: bool,
        drawn: Mapping[str, Array] | None = None,
    ) -> None:
        self.specs, self.grid, self._block = specs, grid, block
        self.table: dict[str, Array] = {}
        self.stateful: list[str] = []
        self.reactive = [
            name for name, spec in specs.items() if isinstance(spec, History | AfterFailure | ByLife)
        ]
        self.has_dynamic_callable = False
        self._formulas: dict[str, Formula] = {}
        self._noise: dict[str, Array] = {}
        self._memory: dict[str, Array] = {}  # a count, the time of the last event, or the present value
        self._streams = {name: block.stream(f"covariates.{name}") for name in specs}
        self._born = np.zeros(block.size)
        self._draws: dict[str, Pool] = {}  # of what is drawn for each life, by purpose
        for name, spec in specs.items():
            if drawn and name in drawn:
                self.table[name] = drawn[name]
            else:
                self._add(name, spec, has_level)
        self._begin_life(np.arange(block.size), self._born)

    def _add(self, name: str, spec: Covariate, has_level: bool) -> None:
        size = self._block.size
        source = getattr(spec, "value", None)
        if isinstance(source, str):
            self._formulas[name] = Formula(source)
        if isinstance(spec, ByLife):
            self._memory[name] = np.zeros(size)
            for purpose, draw in ((name, partial(sample, source)), (f"{name}/noise", _standard_normal)):
                self._draws[purpose] = Pool(self._block, f"covariates.{purpose}/life", draw)
        elif spec.noise_sd and self._is_shared(spec):
            self._noise[name] = spec.noise_sd * self._by_site(spec, f"{name}/noise", _standard_normal)
        elif spec.noise_sd:
            shape = (size, 1) if isinstance(spec, Fixed) else self.grid.shape
            self._noise[name] = self._block.stream(f"covariates.{name}/noise").standard_normal(shape)
            self._noise[name] *= spec.noise_sd
        if isinstance(spec, History):
            self._memory[name] = np.zeros(size)
        elif isinstance(spec, AfterFailure):
            self._memory[name] = per_machine(spec.value, self._block, f"covariates.{name}.value")
        reads = self._formulas[name].names if name in self._formulas else set()
        is_dynamic_callable = isinstance(spec, Dynamic) and callable(source)
        self.has_dynamic_callable |= is_dynamic_callable
        reads_path = self.follows_path(reads) or "age" in reads or (has_level and "level" in reads)
        if name in self._memory or is_dynamic_callable or reads_path:
            self.stateful.append(name)
            self.table[name] = np.zeros(self.grid.shape)
        else:
            values = clipped(spec, self._in_advance(name, spec, source), self._noise.pop(name, None))
            self.table[name] = self._finite_in_advance(name, values)

    def _is_shared(self, spec: Covariate) -> bool:
        return spec.shared and bool(self._block.site_sizes)

    def _by_site(self, spec: Covariate, purpose: str, draw: Draw) -> Array:
        if isinstance(spec, Fixed):
            return once_by_site(self._block, f"covariates.{purpose}", draw)
        return by_site_and_step(self._block, f"covariates.{purpose}", draw, self.grid.shape[1])

    def _in_advance(self, name: str, spec: Covariate, source: Any) -> Array:
        size, width = self.grid.shape
        if isinstance(spec, Series):
            return np.array(spec.values)[np.minimum(np.arange(width), len(spec.values) - 1)][None, :]
        if isinstance(spec, SeriesFile):
            return np.asarray(spec._values.at(self._block.places, self.grid.edges[:-1]))
        if name in self._formulas:
            starts = self.grid.common_starts if spec.shared else self.grid.edges[:-1]
            return np.atleast_2d(self._formulas[name]({"t": starts[None, :], **self.table}))
        if self._is_shared(spec):
            key = f"covariates.{name}.value"
            if not isinstance(source, Column):
                return self._by_site(spec, name, partial(finite_sample, source, key))
            check_shared(name, per_machine(source, self._block, key), self._block)
        if isinstance(spec, Dynamic):
            return sample(source, self._streams[name], size * width).reshape(size, width)
        if callable(source):
            earlier = [other for other in self.table if isinstance(self.specs[other], Fixed)]
            state = State(np.zeros(size), self._streams[name], self.at(np.arange(size), 0, earlier))
            return call(source, state, f"covariates.{name}.value")[:, None]
        return per_machine(source, self._block, f"covariates.{name}.value")[:, None]

    def _finite_in_advance(self, name: str, values: Array) -> Array:
        """Values beyond a machine's horizon never act, so they need not be defined."""
        if (finite := np.isfinite(values)).all():
            return values
        lived = np.arange(self.grid.shape[1]) < np.maximum(self.grid.steps, 1)[:, None]
        steps, rows = np.nonzero((~finite & lived).T)
        check_finite(name, np.broadcast_to(values, self.grid.shape)[rows, steps], self.grid.edges[steps])
        return np.where(finite, values, 0.0)

    def follows_path(self, terms: Iterable[str]) -> bool:
        return not set(self.stateful).isdisjoint(map(covariate_of, terms))

    def at(self, rows: Array, steps: Array | int, names: Iterable[str] | None = None) -> Values:
        """The values at the start of `steps`, which broadcasts against `rows`."""

        def fetch(name: str) -> Array:
            values = self.table[name]
            if values.shape == (self._block.size, 1):
                return values[:, 0][rows]
            if isinstance(steps, int):  # one index is several times as fast as two
                column = values[:, steps if values.shape[1] > 1 else 0]
                return column[rows] if len(column) > 1 else np.full(rows.shape, column[0])
            return np.broadcast_to(values, self.grid.shape)[rows, steps]

        return LazyValues(self.table if names is None else names, fetch)

    def now(self, rows: Array, steps: Array | int) -> Values:
        """The values inside `steps`, after the events recorded so far."""
        held = self.at(rows, steps)
        reacted = {name: self._reactive_value(name, rows, steps) for name in self.reactive}
        return LazyValues(self.table, lambda name: reacted[name] if name in reacted else held[name])

    def _reactive_value(self, name: str, rows: Array, steps: Array | int) -> Array:
        spec, values = self.specs[name], self._memory[name][rows]
        if isinstance(spec, ByLife):
            return values
        if isinstance(spec, History) and spec.statistic == "time_since":
            values = np.maximum(self.grid.edges[steps] - values, 0.0)
        return clipped(spec, values, self._noise[name][rows, steps] if spec.noise_sd else None)

    def refresh(self, rows: Array, steps: Array | int, level: Array | None = None) -> None:
        """Set the stateful covariates at the start of `steps`, from the history so far."""
        time = np.broadcast_to(self.grid.edges[steps], rows.shape)
        for name in self.stateful:
            if name in self._memory:
                _put(self.table[name], rows, steps, self._reactive_value(name, rows, steps))
                continue
            spec = self.specs[name]
            earlier = self.at(rows, steps, list(self.specs)[: list(self.specs).index(name)])
            if name in self._formulas:
                formula = self._formulas[name]
                values = formula(
                    {
                        "t": time,
                        "age": time - self._born[rows] if "age" in formula.names else None,
                        "level": level,
                    }
                    | {n: earlier[n] for n in formula.names & {*earlier}}
                )
            else:
                previous = np.where(np.equal(steps, 0), np.nan, self.table[name][rows, steps - 1])
                state = State(
                    time, self._streams[name], earlier, previous, None if level is None else level.copy()
                )
                values = call(getattr(spec, "value"), state, f"covariates.{name}.value")  # noqa: B009
            values = clipped(spec, values, self._noise[name][rows, steps] if spec.noise_sd else None)
            check_finite(name, values, time)
            _put(self.table[name], rows, steps, values)

    def record(self, event: str, rows: Array, time: Array, subtype: str | None = None) -> None:
        """Tell the history covariates of events. A machine may appear more than once, in time order."""
        for name, memory in self._memory.items():
            remember(self.specs[name], memory, event, rows, time, subtype)

    def renew(self, rows: Array, time: Array) -> None:
        """Machines start a new life: clear their history, and draw what is drawn for each life."""
        self._born[rows] = time
        for name, memory in self._memory.items():
            if isinstance(spec := self.specs[name], History):
                memory[rows] = time if spec.statistic == "time_since" else 0.0
        self._begin_life(rows, time)

    def _begin_life(self, rows: Array, time: Array) -> None:
        drawn: dict[str, Array] = {}
        for name, spec in self.specs.items():
            if not isinstance(spec, ByLife):
                continue
            if formula := self._formulas.get(name):
                values = formula({**self.at(rows, 0, formula.names), **drawn})
            else:
                values = self._draws[name].take(rows)
            noise = spec.noise_sd * self._draws[f"{name}/noise"].take(rows) if spec.noise_sd else None
            self._memory[name][rows] = drawn[name] = clipped(spec, np.broadcast_to(values, rows.shape), noise)
            check_finite(name, drawn[name], time)

    def update_after_failure(
        self, event: str, rows: Array, time: Array, before: Values, subtype: str | None = None
    ) -> None:
        for name, memory in self._memory.items():
            if isinstance(spec := self.specs[name], AfterFailure) and len(rows):
                state = State(time.copy(), self._streams[name], before, memory[rows], None, event, subtype)
                memory[rows] = call(spec.update, state, f"covariates.{name}.update")

    def names(self, *, hidden: bool, fixed: bool | None = None) -> list[str]:
        return [
            name
            for name, spec in self.specs.items()
            if spec.hidden == hidden and fixed in (None, isinstance(spec, Fixed))
        ]


def remember(
    spec: Covariate, memory: Array, event: str, rows: Array, time: Array, subtype: str | None = None
) -> None:
    """Add events to the `memory` of a covariate, if it is a history of such events."""
    if isinstance(spec, History) and spec.event == event and spec.subtype in (None, subtype):
        if spec.statistic == "count":
            np.add.at(memory, rows, 1.0)
        elif spec.statistic == "any":
            memory[rows] = 1.0
        else:
            np.maximum.at(memory, rows, time)


def _put(table: Array, rows: Array, steps: Array | int, values: Array) -> None:
    if isinstance(steps, int):
        table[:, steps][rows] = values
    else:
        table[rows, steps] = values


def _standard_normal(rng: np.random.Generator, size: int) -> Array:
    return rng.standard_normal(size)


def clipped(spec: Covariate, values: Array, noise: Array | None) -> Array:
    if noise is not None:
        values = np.add(noise, values, out=noise)
    return values if spec.min is None and spec.max is None else np.clip(values, spec.min, spec.max)


def check_finite(name: str, values: Array, time: Array) -> None:
    if not (finite := np.isfinite(values)).all():
        first = np.argmin(np.where(finite, np.inf, time))
        raise WearbenchError(
            f"model.covariates.{name}: is {values[first]} at time {time[first]:g}. A covariate must be "
            "finite: guard logs, roots and divisions with max() or where()."
        )

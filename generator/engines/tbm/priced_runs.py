"""Running given machines under given PM counts, for their total cost alone."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from generator.arrays import Array
from generator.config.covariates import AfterFailure, Covariate, Fixed, History, SeriesFile
from generator.config.distributions import Column, Distribution
from generator.config.run import Limits, Output
from generator.config.tbm import TbmModel
from generator.engines.tables import BLOCK_CELLS, EventLog
from generator.engines.tbm.expected_cost import event_cost
from generator.engines.tbm.fleet import Fleet
from generator.engines.tbm.prospects import Mixture, Prospects, that_cost
from generator.fleet.block import Block
from generator.fleet.effects import Values
from generator.fleet.sampling import per_machine

_LIMITS = Limits(
    steps=2**40, cells_per_block=2**40
)  # a dataset stores none, but its machines did fit in memory
MOST_EVENTS = _LIMITS.events_per_machine
_RUNS_AT_ONCE = 2**14  # so that a round's arrays stay in the processor's cache
_CHECK_EVERY = 32  # rounds


class Pricer:
    """Simulates one model. `exploded` says whether a run so far was stopped at `MOST_EVENTS`."""

    def __init__(self, model: TbmModel, rng: np.random.Generator) -> None:
        self._model, self._rng = model, rng
        self.exploded = False

    def costs(self, machines: Prospects, counts: Array, runs: int) -> tuple[Array, Array]:
        """The mean cost of `runs` new runs under `counts`, which is (machines, plans), and the mean square of
        the difference from each plan to the next. All of a machine's plans share their random numbers.
        """
        total, squares = np.zeros(counts.shape), np.zeros((len(counts), counts.shape[1] - 1))
        size = self._runs_at_once(machines)
        step = max(size // runs, 1)
        for start in range(0, len(machines), step):
            some = np.arange(start, min(start + step, len(machines)))
            drawn = {
                name: values
                for mixture in machines.mixtures
                for name, values in _drawn(mixture.of(some), runs, self._rng).items()
            }
            owner = some.repeat(runs)
            for part in (slice(first, first + size) for first in range(0, len(owner), size)):
                rows, given = owner[part], {name: values[part] for name, values in drawn.items()}
                costs = self._run(machines.place[rows], machines.horizon[rows], given, counts[rows])
                firsts = np.flatnonzero(np.diff(rows, prepend=-1))
                total[rows[firsts]] += np.add.reduceat(costs, firsts)
                squares[rows[firsts]] += np.add.reduceat(np.diff(costs) ** 2, firsts)
        return total / runs, squares / runs

    def _runs_at_once(self, machines: Prospects) -> int:
        model = self._model
        if not model.dt or not any(model.covariates[name].stepwise for name in that_cost(model)):
            return _RUNS_AT_ONCE
        return int(np.clip(BLOCK_CELLS * model.dt / machines.horizon.max(), 1, _RUNS_AT_ONCE))

    def _run(self, place: Array, horizon: Array, given: Mapping[str, Array], counts: Array) -> Array:
        model, seed = self._model, int(self._rng.integers(2**63))
        block = Block(seed, "plans", 0, 0, len(place), 1, Output(), _LIMITS)
        changes: dict[str, Any] = {
            "horizon": _by_row(horizon),
            "covariates": _covariates(model, place, given, block),
        }
        if model.minor:
            changes["minor"] = model.minor.model_copy(
                update={"restoration": _by_row(given["minor.restoration"])}
            )
        plan = {"interval": None, "clock": "calendar", "restoration": _by_row(given["pm.restoration"])}
        costs = np.empty(counts.shape)
        for column, count in enumerate(counts.T):
            changes["pm"] = model.pm.model_copy(update=plan | {"count": _by_row(count)})
            fleet = _PricedFleet(model.model_copy(update=changes), block)
            fleet.run()
            costs[:, column] = fleet.cost
            self.exploded |= fleet.exploded
        return costs


def _drawn(mixture: Mixture, runs: int, rng: np.random.Generator) -> dict[str, Array]:
    """`runs` values for the first machine, then for the second, and so on: one from each slice of its law."""
    size, nodes = mixture.weights.shape
    rows = np.arange(size)[:, None]
    node = np.zeros((size, runs), dtype=np.int64)
    if nodes > 1:
        slices = rng.permuted(np.tile(np.arange(runs), (size, 1)), axis=1)
        shares = (slices + rng.random((size, runs))) / runs
        found = np.searchsorted((mixture.weights.cumsum(axis=1) + rows).ravel(), shares + rows)
        node = np.clip(found - rows * nodes, 0, nodes - 1)
    return {name: values[rows, node].ravel() for name, values in mixture.values.items()}


def _by_row(values: Array) -> Column:
    column = Column(column="given")
    column._values = np.asarray(values, dtype=float)
    return column


@dataclass(frozen=True)
class _SeriesByRow:
    """A series by machine, for a block whose rows are the machines at `place`."""

    series: Any
    place: Array

    def at(self, rows: Array, times: Array) -> Any:
        return self.series.at(self.place[rows], times)


def _covariates(
    model: TbmModel, place: Array, given: Mapping[str, Array], block: Block
) -> dict[str, Covariate]:
    """Those of the machines at `place`. One that has no bearing on costs is not simulated."""
    specs: dict[str, Covariate] = dict.fromkeys(model.covariates, Fixed(value=0.0))
    for name in that_cost(model):
        spec = specs[name] = model.covariates[name].model_copy()
        if isinstance(spec, Fixed):
            specs[name] = Fixed.model_construct(value=_by_row(given[name]))
        elif isinstance(spec, SeriesFile):
            spec._values = _SeriesByRow(spec._values, place)
        elif isinstance(spec, AfterFailure) and not isinstance(spec.value, float | Distribution):
            first = int(place.min())
            span = Block(block.seed, "plans", 0, first, place.max() - first + 1, 1, Output(), _LIMITS)
            starts = per_machine(spec.value, span, f"covariates.{name}.value")[place - first]
            specs[name] = spec.model_copy(update={"value": _by_row(starts)})
    return specs


class _Tally(EventLog):
    def add(self, rows: Array, columns: Mapping[str, Array]) -> None:
        self.counts[rows] += 1


class _PricedFleet(Fleet):
    """Sums each machine's `cost`, with the same mean as the costs in a dataset, but far less noise.

    An event is charged its mean cost. Where that holds from one event to the next, a risk is charged for its
    integrated intensity instead of its failures. Minor failures that then change nothing are left out.
    """

    def __init__(self, model: TbmModel, block: Block) -> None:
        super().__init__(model, block)
        self.log, self.cost, self.exploded = _Tally(block.size), np.zeros(block.size), False
        specs = model.covariates
        prices = {
            name
            for path, effects in model.effect_maps().items()
            if path.removesuffix(".effects") not in model.risks
            for name in effects
        }
        self._by_intensity = not any(specs[name].stepwise for name in prices)
        self._reprices = not prices.isdisjoint(self.covariates.reactive)
        self._price = {event: np.zeros(block.size) for event in ("pm", *model.risks)}
        self._set_prices(np.arange(block.size))
        remembers = any(
            isinstance(spec, AfterFailure) or (isinstance(spec, History) and spec.event == "minor")
            for spec in specs.values()
        )
        if model.minor and self._by_intensity and self._minimal_repair and not remembers:
            self._budget["minor"][:] = np.inf

    def run(self) -> None:
        for rounds, (rows, _) in enumerate(self._rounds(), 1):
            if self._reprices:
                self._set_prices(rows)
            if rounds % _CHECK_EVERY == 0:
                self._check_explosion(rows[self._now[rows] < self.horizon[rows]])

    def _set_prices(self, rows: Array) -> None:
        z = self.covariates.now(rows, self._step(rows, self._now[rows], just_before=True))
        for event, price in self._price.items():
            price[rows] = event_cost(self.model, event, z)

    def _spend(self, risk: str, rows: Array | slice, budget: Array, intensity: Array) -> None:
        if self._by_intensity:
            self.cost[rows] += self._price[risk][rows] * np.fmin(intensity, budget)
        super()._spend(risk, rows, budget, intensity)

    def _charge(self, event: str, rows: Array, z: Values) -> None:
        if not self._by_intensity:
            self.cost[rows] += event_cost(self.model, event, z)
        elif event == "pm":
            self.cost[rows] += self._price[event][rows]

    def _repair(self, rows: Array, time: Array, z: Values) -> Array:
        self._charge("minor", rows, z)
        return super()._repair(rows, time, z)

    def _replace(self, rows: Array, time: Array, z: Values) -> None:
        self._charge("catastrophic", rows, z)
        super()._replace(rows, time, z)

    def _maintain(self, rows: Array, time: Array, z: Values) -> None:
        self._charge("pm", rows, z)
        super()._maintain(rows, time, z)

    def _explode(self, risk: str, rows: Array) -> None:
        """Charge the failures that are left before the limit, and end these runs."""
        self.exploded = True
        self._set_prices(rows)
        left = np.maximum(MOST_EVENTS - self.log.counts[rows], 0)
        self.cost[rows] += left * self._price[risk][rows]
        self._now[rows], self.schedule.due[rows] = self.horizon[rows], np.inf

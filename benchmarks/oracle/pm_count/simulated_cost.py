"""Monte Carlo estimates of machines' total costs under given PM counts.

Counts share common random numbers, and hidden covariates are drawn by stratified importance sampling.
A risk is charged its compensator, c · ∫ λ(t) dt, which has the mean of c · N(T) and less variance.

- Events are charged their mean cost. Each machine is priced on 4 to 32 runs of its own.
- The oracle and the floor choose on other runs. Like machines pool theirs, and uncertain counts get more. The
  `note` gives a cautious estimate of what their counts still cost above the best, 0.1 % at the least.
- `curve_rmse` is net of the Monte Carlo variance of the oracle's curves.
- Where failures explode under a count, the run is stopped and charged for 50,000 events.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from benchmarks.oracle.pm_count.expected_cost import (
    Prospects,
    failure_cost,
    fixed_factor,
    mean_cost,
    that_cost,
)
from generator.config.schema.covariates import AfterFailure, Covariate, Fixed, History, SeriesFile
from generator.config.schema.distributions import Column, Distribution
from generator.config.schema.run import Limits, Output
from generator.config.schema.tbm import CompetingRisk, TbmModel
from generator.engines.shared.block import Block
from generator.engines.shared.effects import Values, covariates_in
from generator.engines.shared.sampling import per_machine
from generator.engines.shared.tables import BLOCK_CELLS, EventLog
from generator.engines.tbm.fleet import Fleet
from generator.support.arrays import Array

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
        """The mean cost of `runs` new runs under `counts`, which is (machines, plans), and the variance in one run
        of the difference from each plan to the next. All of a machine's plans share their random numbers.

        The variance goes by neighbouring runs, since those of a machine are spread evenly over its hidden values.
        """
        means, variances = [], []
        size = int(np.clip(BLOCK_CELLS / self.steps(machines), 1, _RUNS_AT_ONCE))
        for some in _parts(len(machines), max(size // runs, 1)):
            drawn, weights = _drawn(self._model, machines[some], runs, self._rng)
            owner, parts = some.repeat(runs), []
            for part in _parts(len(owner), size):
                rows, given = owner[part], {name: values[part] for name, values in drawn.items()}
                parts.append(self._run(machines.place[rows], machines.horizon[rows], given, counts[rows]))
            costs = np.concatenate(parts).reshape(len(some), runs, -1) * weights[:, :, None]
            means.append(costs.mean(axis=1))
            variances.append((np.diff(np.diff(costs), axis=1) ** 2).mean(axis=1) / 2)
        return np.concatenate(means), np.concatenate(variances)

    def steps(self, machines: Prospects) -> float:
        """How many steps the longest run takes: 1 if no covariate that matters changes by step."""
        model = self._model
        if not model.dt or not any(model.covariates[name].stepwise for name in that_cost(model)):
            return 1.0
        return float(machines.horizon.max() / model.dt)

    def _run(self, place: Array, horizon: Array, given: Mapping[str, Array], counts: Array) -> Array:
        model, seed = self._model, int(self._rng.integers(2**63))
        block = Block(seed, "plans", 0, 0, len(place), 1, Output(), _LIMITS)
        changes: dict[str, Any] = {
            "horizon": _by_row(horizon),
            "covariates": _covariates(model, place, given, block),
        }
        for risk in model.risks:
            if not risk.replaces:
                key = f"{risk.path}.restoration"
                model = _with(model, key.split("."), _by_row(given[key]))
        plan = {"interval": None, "clock": "calendar", "restoration": _by_row(given["pm.restoration"])}
        costs = np.empty(counts.shape)
        for column, count in enumerate(counts.T):
            changes["pm"] = model.pm.model_copy(update=plan | {"count": _by_row(count)})
            fleet = _PricedFleet(model.model_copy(update=changes), block)
            fleet.run()
            costs[:, column] = fleet.cost
            self.exploded |= fleet.exploded
        return costs


def _with(node: Any, keys: list[str], value: Any) -> Any:
    """A copy of a section or a mapping, with `value` under these keys."""
    if not keys:
        return value
    change = {keys[0]: _with(dict(node)[keys[0]], keys[1:], value)}
    return node | change if isinstance(node, dict) else node.model_copy(update=change)


def _parts(size: int, at_once: int) -> Iterator[Array]:
    return (np.arange(start, min(start + at_once, size)) for start in range(0, size, at_once))


def _drawn(
    model: TbmModel, machines: Prospects, runs: int, rng: np.random.Generator
) -> tuple[dict[str, Array], Array]:
    """`runs` values of each quantity for the first machine, then the second, and so on; and the runs' weights.

    Rare frail machines bear much of the cost. So covariates are drawn half by their posterior, and half by their
    fraction of the failures, and from the sturdiest to the frailest.
    """
    z, rows = machines.covariates, np.arange(len(machines))[:, None]
    factor = np.sum(
        [fixed_factor(risk, z) for risk in model.risks if risk.event == model.risks[0].event], axis=0
    )
    boost = (1 + factor / z.mean(factor)[:, None]) / 2
    order = np.argsort(factor, axis=1)
    nodes = order[rows, _stratified((z.weights * boost)[rows, order], runs, rng)]
    drawn = {name: values[rows, nodes].ravel() for name, values in z.values.items()}
    for key, restoration in machines.restorations.items():
        drawn[key] = restoration.values[key][
            rows, rng.permuted(_stratified(restoration.weights, runs, rng), axis=1)
        ].ravel()
    return drawn, 1 / boost[rows, nodes]


def _stratified(weights: Array, runs: int, rng: np.random.Generator) -> Array:
    """For each row of weights, a node from each of `runs` equally likely slices, in order."""
    (size, nodes), rows = weights.shape, np.arange(len(weights))[:, None]
    quantiles = (np.arange(runs) + rng.random((size, runs))) / runs
    found = np.searchsorted((weights.cumsum(axis=1) + rows).ravel(), quantiles + rows)
    return np.clip(found - rows * nodes, 0, nodes - 1)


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
        self._left = np.full(block.size, float(MOST_EVENTS))  # of the intensity that a run can be charged
        specs = model.covariates
        parts = {risk.part for risk in self.risks}
        prices = covariates_in(
            term for part, effects in model.effect_maps().items() if part not in parts for term in effects
        )
        self._by_intensity = not any(specs[name].stepwise for name in prices)
        self._price = {path: np.zeros(block.size) for path in ("pm", *self._budget)}
        self._set_prices(np.arange(block.size))
        for risk in self.risks:
            remembered = any(
                isinstance(spec, AfterFailure) or (isinstance(spec, History) and spec.event == risk.event)
                for spec in specs.values()
            )
            if self._by_intensity and risk.minimal_repair and not (risk.replaces or remembered):
                self._budget[risk.path][:] = np.inf

    def run(self) -> None:
        for rounds, (rows, _) in enumerate(self._rounds(), 1):
            if self.stepwise and self._by_intensity and self.covariates.reactive:
                self._set_prices(rows)
            if rounds % _CHECK_EVERY == 0:
                self._check_explosion(rows[self._now[rows] < self.horizon[rows]])

    def _set_factors(self, rows: Array) -> None:
        super()._set_factors(rows)
        self._set_prices(rows)

    def _set_prices(self, rows: Array) -> None:
        z = self.covariates.now(rows, self._step(rows, self._now[rows], just_before=True))
        self._price["pm"][rows] = mean_cost(self.model.pm.cost, z)
        for risk in self.risks:
            self._price[risk.path][rows] = failure_cost(risk, z)

    def _spend(self, risk: CompetingRisk, rows: Array | slice, budget: Array, intensity: Array) -> None:
        if self._by_intensity:
            failures, left = np.fmin(intensity, budget), self._left[rows]
            if (failures > left).any():
                self.exploded, failures = True, np.minimum(failures, left)
            self.cost[rows] += self._price[risk.path][rows] * failures
            self._left[rows] = left - failures
        super()._spend(risk, rows, budget, intensity)

    def _fail(self, risk: CompetingRisk, rows: Array, time: Array, z: Values) -> Array | int:
        if not self._by_intensity:
            self.cost[rows] += failure_cost(risk, z)
        return super()._fail(risk, rows, time, z)

    def _maintain(self, rows: Array, time: Array, z: Values) -> None:
        self.cost[rows] += self._price["pm"][rows] if self._by_intensity else mean_cost(self.model.pm.cost, z)
        super()._maintain(rows, time, z)

    def _explode(self, risk: CompetingRisk, rows: Array) -> None:
        """Charge the failures that are left before the limit, and end these runs."""
        self.exploded = True
        self._set_prices(rows)
        left = np.maximum(MOST_EVENTS - self.log.counts[rows], 0)
        self.cost[rows] += left * self._price[risk.path][rows]
        self._now[rows], self.schedule.due[rows] = self.horizon[rows], np.inf

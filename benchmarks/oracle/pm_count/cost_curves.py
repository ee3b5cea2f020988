"""What each number of PMs truly costs, and which is best: exactly where that can be done, or else by simulation."""

from typing import NamedTuple

import numpy as np

from benchmarks.oracle.pm_count.expected_cost import Prospects, exact_curves, has_closed_form, that_cost
from benchmarks.oracle.pm_count.simulated_cost import Pricer
from generator.config.schema.covariates import AfterFailure, SeriesFile
from generator.config.schema.distributions import ByMachine, Column
from generator.config.schema.tbm import TbmModel
from generator.record.pm_count import COUNTS
from generator.support.arrays import Array

_RUNS = 2**13  # under every count, over all machines, as long as each gets between these two:
_FEWEST_RUNS, _MOST_RUNS = 4, 32
_CHEAP_STEPS = 32  # runs of more steps than this are fewer in proportion
_ROUNDS, _MOST_ROUNDS = 4, 16  # of further runs near the best counts, each with four times as many runs
_TOLERATED = 1e-3  # the fleet's loss, as a fraction of its cost, above which rounds go on past `_ROUNDS`
_MIN_RUNS = 16  # runs; fewer may all agree by chance
_SETTLED = 5e-5  # the fraction of a machine's cost that a wrong choice may be expected to add


class Advice(NamedTuple):
    """Each array has a row for each machine.

    Attributes:
        best: The cheapest count. If simulated, it rests on more runs than `curves`, whose lowest point may differ.
        curves: The expected cost at each of `COUNTS`.
        variance: The Monte Carlo variance of `curves`, averaged over the counts. It is estimated without bias.
        loss: About how much more `best` costs than the count that endless runs would find.
    """

    best: Array
    curves: Array
    variance: Array
    loss: Array


class Costing:
    """The true costs of one model. No two calls share a draw, so one may choose a count and another price it."""

    def __init__(self, model: TbmModel, rng: np.random.Generator) -> None:
        self._model, self._pricer = model, Pricer(model, rng)
        self.exact = has_closed_form(model)

    @property
    def exploded(self) -> bool:
        """Whether a run so far was stopped, and charged for `MOST_EVENTS`."""
        return self._pricer.exploded

    def curves(self, machines: Prospects, runs: int | None = None) -> Array:
        """The expected total cost at each of `COUNTS`, as (machines, counts).

        Each machine has its own `runs`, so a standard error over machines includes the Monte Carlo error.
        """
        if self.exact:
            return exact_curves(self._model, machines)
        counts = np.tile(COUNTS, (len(machines), 1))
        return self._pricer.costs(machines, counts, runs or self._runs_each(machines))[0]

    def smooth_curves(self, machines: Prospects) -> Array:
        """`curves` from many more runs, to draw a few machines."""
        return self.curves(machines, max(self._affordable(machines) // 4, _MOST_RUNS))

    def _affordable(self, machines: Prospects) -> int:
        return int(_RUNS / max(self._pricer.steps(machines) / _CHEAP_STEPS, 1))

    def _runs_each(self, machines: Prospects) -> int:
        return int(np.clip(self._affordable(machines) // len(machines), _FEWEST_RUNS, _MOST_RUNS))

    def advice(self, machines: Prospects) -> Advice:
        """Machines that are alike pool their runs."""
        if self.exact:
            curves, none = self.curves(machines), np.zeros(len(machines))
            return Advice(curves.argmin(axis=1), curves, none, none)
        firsts, kind = _kinds(self._model, machines)
        found = self._search(machines[firsts], self._runs_each(machines) * len(machines))
        return Advice(*(column[kind] for column in found))

    def _search(self, machines: Prospects, budget: int) -> Advice:
        """Price every count in two independent halves, and then run on where the choice is uncertain."""
        rows, runs = np.arange(len(machines)), min(budget // len(machines), _RUNS) // 2
        slopes, counts = _Slopes(len(machines)), np.tile(COUNTS, (len(machines), 1))
        means, variances = self._pricer.costs(machines[np.tile(rows, 2)], np.tile(counts, (2, 1)), runs)
        halves = np.split(means, 2)
        curves = np.mean(halves, axis=0)
        slopes.add(rows, counts, 2 * runs, curves, np.mean(np.split(variances, 2), axis=0))
        best, loss, uncertain = slopes.choice()
        cost = np.abs(curves.min(axis=1))
        for done in range(_MOST_ROUNDS):
            if runs >= _MIN_RUNS:
                rows = np.flatnonzero(loss > _SETTLED * cost)
            if not len(rows) or (done >= _ROUNDS and loss.sum() <= _TOLERATED * cost.sum()):
                break
            counts = np.clip(uncertain[rows, None], 1, COUNTS[-2]) + np.arange(-1, 2)
            runs = min(4 * budget // max(len(rows), len(machines) // 8), _RUNS)
            slopes.add(rows, counts, runs, *self._pricer.costs(machines[rows], counts, runs))
            best, loss, uncertain = slopes.choice()
        return Advice(best, curves, ((halves[0] - halves[1]) ** 2).mean(axis=1) / 4, loss)


def _kinds(model: TbmModel, machines: Prospects) -> tuple[Array, Array]:
    """The first machine of each kind, and each machine's kind."""
    columns = [machines.horizon]
    for spec in (model.covariates[name] for name in that_cost(model)):
        if isinstance(spec, SeriesFile):
            columns.append(machines.place % (spec._values.machines or 1))
        elif isinstance(spec, AfterFailure) and isinstance(spec.value, list):
            columns.append(machines.place % len(spec.value))
        elif isinstance(spec, AfterFailure) and isinstance(spec.value, ByMachine | Column):
            columns.append(machines.place)
    for mixture in machines.mixtures:
        columns += [mixture.weights, *mixture.values.values()]
    table = np.ascontiguousarray(np.column_stack(columns))
    _, firsts, kind = np.unique(
        table.view(f"V{table[0].nbytes}").ravel(), return_index=True, return_inverse=True
    )
    return firsts, kind


class _Slopes:
    """For each machine, what the runs so far say that one more PM costs, from each count to the next."""

    def __init__(self, size: int) -> None:
        self._runs, self._sums, self._variances = np.zeros((3, size, len(COUNTS) - 1))

    def add(self, rows: Array, counts: Array, runs: int, means: Array, variances: Array) -> None:
        at = rows[:, None], counts[:, :-1]
        self._runs[at] += runs
        self._sums[at] += runs * np.diff(means)
        self._variances[at] += runs * variances

    def choice(self) -> tuple[Array, Array, Array]:
        """The best count, the expected loss to its closest rival, and the count around which to run again."""
        from scipy.special import ndtr  # slow to import

        slope, error = self._sums / self._runs, self._variances / self._runs**2
        curve, spread = (np.pad(values.cumsum(axis=1), ((0, 0), (1, 0))) for values in (slope, error))
        best = curve.argmin(axis=1)[:, None]
        gap, variance = (np.abs(total - np.take_along_axis(total, best, axis=1)) for total in (curve, spread))
        sd = np.sqrt(variance)
        score = np.minimum(np.divide(gap, sd, out=np.full(gap.shape, np.inf), where=sd > 0), 30.0)
        loss = sd * (np.exp(-(score**2) / 2) / np.sqrt(2 * np.pi) - score * ndtr(-score))
        rival = loss.argmax(axis=1)[:, None]
        between = (np.minimum(best, rival) <= COUNTS[:-1]) & (COUNTS[:-1] < np.maximum(best, rival))
        weakest = np.where(between, error, -1.0).argmax(axis=1)[:, None]
        uncertain = np.where(between.any(axis=1, keepdims=True), weakest + (rival < best), best)
        return best[:, 0], loss.max(axis=1), uncertain[:, 0]

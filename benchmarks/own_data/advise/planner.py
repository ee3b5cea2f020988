"""The cheapest PM plan for each machine, and the uncertainty of its saving.

A plan is a number n of PMs, or the interval horizon / (n + 1). A machine's present interval need not divide the
horizon. Priced as it stands, it would be charged for a last PM just before the end, which is no fault of the
schedule. So it counts as a fractional n, and is read off the same cost curve as the advice.

Costs are averaged over the models that fit about equally well. Those agree on the logged schedules and may differ
vastly beyond them, so the chosen one alone could stake a fleet on a toss-up, for a small gain.

A plan that is chosen and priced on one fit looks better than it is. Each draw measures by how much: it chooses
its own plan, whose saving under the draw is set against its saving under the fit.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import compress, product

import numpy as np
from scipy.interpolate import CubicSpline

from benchmarks.numerics.plan_costs import RUNS, events_of_counts
from benchmarks.numerics.plan_events import FittedFleet
from benchmarks.own_data.advise.prices import Price
from benchmarks.own_data.advise.risks import Draw, FittedRisk
from generator.support.arrays import Array
from generator.support.progress import tracker

MOST_PMS = 2000
_FIRST_COUNTS = 20
_EVERY_COUNT_TO = 40
_SPACING = 1.04  # of the counts beyond. Half such a step from the best count costs under 0.1 % more
_LEAST_WEIGHT = 0.04  # of a combination of models that is priced, against that of the chosen one
_ROOM = 0.8  # of the highest count tried, which no best count may pass
# Where costs are simulated, a draw gets fewer runs and counts. Only its ratio to the fit, priced alike, is used.
_DRAWS, _SLOW_DRAWS, _QUICK_TO = 500, 200, 100
_DRAW_RUNS, _DRAW_COUNTS = 16, 6


@dataclass(frozen=True)
class Plans:
    """Arrays have an item for each machine, unless said otherwise.

    Attributes:
        counts: The plans that were tried.
        curves: Shape (machines, counts): expected costs.
        now: The present plan, as a count that may be fractional.
        savings: Shape (draws, machines): of `advised` against `now`.
        excesses: Shape (draws, machines): by how much a draw overrates the plan that it chooses.
        fleet_curves: Shape (draws, counts): the fleet's cost if all machines get the same count.
    """

    counts: Array
    curves: Array
    now: Array
    advised: Array
    savings: Array
    excesses: Array
    fleet_curves: Array

    def cost_of(self, plan: Array) -> Array:
        return _read_off(self.counts, self.curves, plan)


@dataclass(frozen=True)
class Planner:
    """`prices` has the key `pm`, and the `event` of each risk."""

    risks: Sequence[FittedRisk]
    prices: Mapping[str, Price]
    horizon: float
    clock: str

    def plan(self, now: Array, most: Array, kept: Array, seed: int, progress: bool) -> Plans:
        """No machine gets more PMs than its `most`, and those that are `kept` stay as they are."""
        rivals, weights = self._rivals()
        models = rivals[0]

        def best(counts: Array, curves: Array) -> Array:
            allowed = np.where(counts <= most[:, None], curves, np.inf)
            stays = kept | (allowed.min(axis=1) > _read_off(counts, curves, now) * (1 + 1e-12))
            return np.where(stays, now, counts[allowed.argmin(axis=1)])

        means = {event: price.mean for event, price in self.prices.items()}
        top = max(_FIRST_COUNTS, int(np.ceil(now.max())))
        counts, events = np.zeros(0), np.zeros((len(rivals), 1 + len(models), len(now), 0))
        while True:
            more = np.setdiff1d(_counts_to(top, now), counts)
            further = np.array([self._events(own, more, RUNS)[0] for own in rivals])
            counts, events = np.append(counts, more), np.concatenate([events, further], axis=-1)
            counts, events = np.sort(counts), events[..., counts.argsort()]
            curves = self._priced(np.tensordot(weights, events, 1), means)
            advised = best(counts, curves)
            if top >= MOST_PMS or advised[~kept].max(initial=0) <= _ROOM * top:
                break
            top = min(top * 3 // 2, MOST_PMS)

        def saving(under: Array, plan: Array) -> Array:
            return _read_off(counts, under, now) - _read_off(counts, under, plan)

        is_quick = top <= _QUICK_TO and all(self._fleet(own).has_closed_form for own in rivals)
        draws, rng = _DRAWS if is_quick else _SLOW_DRAWS, np.random.default_rng(seed)
        events_under = self._pricer(models, counts, events[0])
        savings, fleet_curves, excesses = [], [], []
        with tracker("draws from the fit", draws, progress and not is_quick) as advance:
            for _ in range(draws):
                costs = {event: price.draw(rng) for event, price in self.prices.items()}
                drawn = events_under([risk.draw(rng) for risk in self.risks], rng)
                expected, actual = (self._priced(own, costs) for own in drawn)
                its_own = best(counts, expected)
                # The same excess for the advised plan is chance alone, and is taken off as noise.
                excesses.append(saving(expected - curves, its_own) - saving(expected - curves, advised))
                savings.append(saving(actual, advised))
                fleet_curves.append(actual.sum(axis=0))
                advance(1)
        return Plans(
            counts, curves, now, advised, np.array(savings), np.array(excesses), np.array(fleet_curves)
        )

    def _rivals(self) -> tuple[list[list[Draw]], Array]:
        """Combinations of a model for each risk, the chosen one first, and their weights."""
        estimates = [[model.estimate() for model in risk.models] for risk in self.risks]
        weights = np.prod([*product(*(risk.weights for risk in self.risks))], axis=1)
        counted = weights >= _LEAST_WEIGHT * weights[0]
        rivals = [list(models) for models in compress(product(*estimates), counted)]
        return rivals, weights[counted] / weights[counted].sum()

    def _priced(self, events: Array, costs: Mapping[str, Array]) -> Array:
        order = ["pm", *(risk.event for risk in self.risks)]
        return np.asarray(sum(costs[event][:, None] * own for event, own in zip(order, events, strict=True)))

    def _pricer(
        self, fitted: list[Draw], counts: Array, events: Array
    ) -> Callable[[list[Draw], np.random.Generator], Array]:
        """A quick `_events` for draws, given the `events` of the `fitted` models."""
        few = np.unique(np.round(np.geomspace(1, counts[-1] + 1, _DRAW_COUNTS))) - 1
        spread = CubicSpline(np.log1p(few), np.eye(len(few)), bc_type="natural")(np.log1p(counts)).T
        # With one more PM the ratio is defined where there are none, and is 1 on the calendar.
        offset = np.array([1.0, *[1e-12] * len(fitted)])[:, None, None]
        alike = self._events(fitted, few, _DRAW_RUNS)[0] + offset

        def events_under(models: list[Draw], rng: np.random.Generator) -> Array:
            if self._fleet(models).has_closed_form:
                return self._events(models, counts, RUNS, rng)
            ratio = (self._events(models, few, _DRAW_RUNS, rng) + offset) / alike
            return np.asarray(np.maximum((events + offset) * np.exp(np.log(ratio) @ spread) - offset, 0.0))

        return events_under

    def _fleet(self, models: Sequence[Draw]) -> FittedFleet:
        fleet = FittedFleet(self.horizon, tuple(model.risk for model in models), clock=self.clock)
        if repaired := next((model for model in models if not model.risk.replaces), None):
            memory = repaired.candidate.upkeep.memory or "last"
            return replace(fleet, pm_restoration=repaired.pm_restoration, memory=memory)
        return fleet

    def _events(
        self, models: Sequence[Draw], counts: Array, runs: int, rng: np.random.Generator | None = None
    ) -> Array:
        """PMs and each risk's failures, of shape (2, 1 + risks, machines, counts).

        First as expected given each machine's record, by two values of each frailty that have its mean and
        spread. Then at one drawn value of each frailty, if there is an `rng`.
        """
        frailties = [
            [np.exp(side * model.log_frailty_sd) / np.cosh(model.log_frailty_sd) for side in (-1, 1)]
            if model.log_frailty_sd.any()
            else [1.0]
            for model in models
        ]
        cases = list(product(*frailties))
        nodes = len(cases)
        if rng and nodes > 1:
            cases.append(
                tuple(rng.lognormal(-(model.log_frailty_sd**2) / 2, model.log_frailty_sd) for model in models)
            )
        stacked = [
            replace(
                model,
                risk=replace(model.risk, factor=np.concatenate([model.risk.factor * w for w in values])),
            )
            for model, values in zip(models, zip(*cases, strict=True), strict=True)
        ]
        events = events_of_counts(self._fleet(stacked), counts, runs)
        events = events.reshape(len(events), len(cases), -1, len(counts))
        return np.stack([events[:, :nodes].mean(axis=1), events[:, -1]])


def _counts_to(top: int, now: Array) -> Array:
    """Every count at first, and then a few per cent apart. Present counts are among them, unless they are many."""
    steps = np.arange(np.ceil(np.log(max(top / _EVERY_COUNT_TO, 1)) / np.log(_SPACING)))
    own = np.unique([np.floor(now), np.ceil(now)])
    first, later = np.arange(min(top, _EVERY_COUNT_TO) + 1), np.round(_EVERY_COUNT_TO * _SPACING**steps)
    return np.unique(np.concatenate([first, later, own if len(own) <= _FIRST_COUNTS else [], [top]]))


def _read_off(counts: Array, curves: Array, plan: Array) -> Array:
    """Each machine's cost at its own count, along a straight line between those that were tried."""
    above = np.clip(np.searchsorted(counts, plan), 1, len(counts) - 1)
    weight = (plan - counts[above - 1]) / (counts[above] - counts[above - 1])
    machine = np.arange(len(curves))
    return np.asarray((1 - weight) * curves[machine, above - 1] + weight * curves[machine, above])

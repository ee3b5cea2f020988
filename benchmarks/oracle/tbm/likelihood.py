"""The counting-process likelihood of a time-based machine's history (Andersen and Gill, 1982), given its unknowns.

    log L = Σ_risks [Σ_failures log λ(t) − ∫ λ(t) dt],   λ(t) = baseline(age(t)) · exp(effects·z(t))

Subtypes, costs and noisy covariates add their log-densities where they depend on a hidden covariate.
Arrays have the intervals along their first axis, and one more axis for each unknown. They broadcast.
"""

from collections.abc import Iterator, Mapping
from functools import reduce
from typing import Any

import numpy as np
from scipy import special

from benchmarks.oracle.priors import Intractable, log_equal, log_gamma, log_seen
from benchmarks.oracle.settings import formula
from benchmarks.oracle.tbm.intervals import Intervals
from benchmarks.oracle.tbm.unknowns import reads, scope_of
from generator.config.schema import covariates
from generator.config.schema.fleet import GammaCost
from generator.config.schema.tbm import CompetingRisk, SumCost, TbmModel
from generator.engines.shared.callables import State, call
from generator.engines.shared.effects import LazyValues, covariates_in, linear
from generator.support.arrays import Array


class Course:
    """What a machine went through if its unknowns had the values `drawn`.

    Attributes:
        z: The covariates in force in each interval: the observed ones, and `hidden`.
        virtual_ages: Each of `TbmModel.virtual_ages`, at the end of each interval, before its event.
    """

    def __init__(
        self, model: TbmModel, hidden: list[str], intervals: Intervals, drawn: Mapping[str, Array]
    ) -> None:
        self._model, self._hidden, self._record, self._drawn = model, hidden, intervals, drawn
        self._axes = (1,) * len(drawn)
        self.z = {name: self._column(values) for name, values in intervals.seen.items()}
        for name in hidden:
            spec, values = model.covariates[name], self._before_noise(name)
            if spec.noise_sd:
                values = values + spec.noise_sd * drawn[f"covariates.{name}.noise_sd"]
            self.z[name] = (
                np.clip(values, spec.min, spec.max) if (spec.min, spec.max) != (None, None) else values
            )
        self._risks, age = model.risks, self._column(intervals.stop - intervals.born)
        self._ages = {risk.path: age if risk.replaces else self._virtual_age(risk) for risk in self._risks}
        self.virtual_ages = [self._ages.get(path, age) for path in model.virtual_ages]

    def _column(self, values: Any) -> Array:
        return np.reshape(values, (-1, *self._axes))

    def _before_noise(self, name: str) -> Array:
        spec, intervals = self._model.covariates[name], self._record
        time = intervals.start[intervals.head]
        if isinstance(spec, covariates.History):
            memory = intervals.memory(spec)
            return self._column(np.maximum(time - memory, 0.0) if spec.statistic == "time_since" else memory)
        if isinstance(spec, covariates.Series):
            return self._column(np.array(spec.values)[np.minimum(intervals.step, len(spec.values) - 1)])
        if isinstance(spec, covariates.SeriesFile):
            return self._column(spec._values.at(np.array([intervals.place]), time))
        if not isinstance(spec, covariates.Fixed | covariates.ByLife | covariates.Dynamic):
            raise Intractable(f"the filter does not know covariates of the kind '{spec.kind}'")
        if not isinstance(spec.value, str):
            return self._drawn[f"covariates.{name}"]
        rows = (
            intervals.head if spec.kind == "dynamic" else slice(None)
        )  # it keeps the value of its step's start
        clocks = {"t": self._column(time), "age": self._column(time - intervals.born[intervals.head])}
        values = formula(spec.value)(clocks | {n: _at(self.z[n], rows) for n in reads(self._model, name)})
        return values if np.ndim(values) else self._column(values)

    def _virtual_age(self, risk: CompetingRisk) -> Array:
        """Kijima I or II. The repairs of other risks leave it alone."""
        model, intervals, events = self._model, self._record, self._record.ending["event"]
        acts = intervals.failed(risk) | np.isin(events, ["pm", *model.RENEWING_EVENTS])
        age = left_by_pm = left_by_event = self._column(0.0)
        times, ages = [0.0], [age]
        for interval in np.flatnonzero(acts).tolist():
            event, age = events[interval], age + (intervals.stop[interval] - times[-1])
            if event in model.RENEWING_EVENTS:
                age = left_by_pm = self._column(0.0)
            elif event == "pm" and model.pm.rule:
                age = left_by_pm = self._ruled(model.pm.rule, interval, age, left_by_pm)
            else:
                kept = 0.0 if model.pm.memory == "all" else left_by_pm if event == "pm" else left_by_event
                path = "pm" if event == "pm" else risk.path
                age = age - self._drawn[f"{path}.restoration"] * (age - kept)
                left_by_pm = age if event == "pm" else left_by_pm
            left_by_event = age
            times.append(intervals.stop[interval])
            ages.append(age)
        before: Array = np.cumsum(acts) - acts
        left = np.concatenate(np.broadcast_arrays(*ages))[before]
        return left + self._column(intervals.stop - np.array(times)[before])

    def _ruled(self, rule: Any, interval: int, age: Array, left: Array) -> Array:
        """What `pm.rule` makes of the virtual age, provided that the history decides it."""
        age, left = np.broadcast_arrays(age, left)

        def shown(name: str) -> Array:
            if name not in self._record.seen:
                raise Intractable(f"pm.rule reads the hidden covariate '{name}'")
            return np.full(age.size, self._record.seen[name][interval])

        rng, z = np.random.default_rng(0), LazyValues(self._model.covariates, shown)
        untouched, time = rng.bit_generator.state, np.full(age.size, self._record.stop[interval])
        result = call(rule, State(time, rng, z, left.flatten(), age.flatten()), "pm.rule")
        if rng.bit_generator.state != untouched:
            raise Intractable("pm.rule draws at random, and its distribution is not known")
        return result.reshape(age.shape)

    def log_likelihood(self, shape: tuple[int, ...]) -> Array:
        """That of each interval, less a constant. `shape` is that of the grid."""
        total = np.zeros((len(self._record), *shape))
        with np.errstate(all="ignore"):
            for part in (self._failures, self._subtypes, self._costs, self._covariates):
                for rows, term in part():
                    total[rows] += term
        total[np.isnan(total)] = -np.inf  # the engine refuses a machine whose covariate is not a number
        return total

    def last_intensity(self, risk: CompetingRisk) -> Array:
        """That at the question."""
        last = slice(-1, None)
        return np.asarray(
            risk.baseline.rate(self._ages[risk.path][last]) * np.exp(self._linear(risk.effects, last))
        )[0]

    def _ending_in(self, column: str, value: str) -> Array:
        return np.flatnonzero(self._record.ending[column] == value)

    def _linear(self, effects: Mapping[str, float], rows: Array | slice) -> Any:
        return linear(effects, {name: _at(self.z[name], rows) for name in covariates_in(effects)})

    def _tells(self, *effects: Mapping[str, float]) -> bool:
        return any(name in self._hidden for one in effects for name in covariates_in(one))

    def _failures(self) -> Iterator[tuple[Array | slice, Array]]:
        intervals = self._record
        span = self._column(intervals.stop - intervals.start)
        for risk in self._risks:
            age, rows = self._ages[risk.path], np.flatnonzero(intervals.failed(risk))
            exposure = risk.baseline.cumulative(np.maximum(age - span, 0.0), span)
            yield slice(None), -exposure * np.exp(self._linear(risk.effects, slice(None)))
            yield rows, np.log(risk.baseline.rate(age[rows])) + self._linear(risk.effects, rows)

    def _subtypes(self) -> Iterator[tuple[Array, Array]]:
        subtypes = self._model.subtypes
        if not self._tells(*(subtype.effects for subtype in subtypes.values())):
            return
        for name in subtypes:
            rows = self._ending_in("subtype", name)
            logits = {key: s.intercept + self._linear(s.effects, rows) for key, s in subtypes.items()}
            yield rows, logits[name] - reduce(np.logaddexp, logits.values())

    def _costs(self) -> Iterator[tuple[Array, Array]]:
        if self._tells(self._model.pm.cost.effects):
            rows = self._ending_in("event", "pm")
            yield rows, self._log_cost(self._model.pm.cost, "cost", rows)
        for risk in self._risks:
            owned = [self._ending_in("subtype", name) for name in risk.subtypes]
            owned = owned or [np.flatnonzero(self._record.failed(risk))]
            for rows, cost in zip(owned, risk.costs().values(), strict=True):
                if isinstance(cost, SumCost):
                    parts = {f"cost_part_{n}": part for n, part in enumerate(risk.summands(cost), 1)}
                    yield from self._paired_costs(parts, cost.frank_theta, rows)
                elif self._tells(cost.effects):
                    yield rows, self._log_cost(cost, "cost", rows)

    def _paired_costs(
        self, parts: Mapping[str, GammaCost], theta: float, rows: Array
    ) -> Iterator[tuple[Array, Array]]:
        telling = {column: cost for column, cost in parts.items() if self._tells(cost.effects)}
        for column, cost in telling.items():
            yield rows, self._log_cost(cost, column, rows)
        if telling and theta and all(cost.scale for cost in parts.values()):
            first, second = (
                special.gammainc(cost.shape, np.maximum(self._gamma_part(cost, column, rows), 0) / cost.scale)
                for column, cost in parts.items()
            )
            yield rows, _log_frank(first, second, theta)

    def _gamma_part(self, cost: GammaCost, column: str, rows: Array) -> Any:
        paid = self._column(self._record.ending[column][rows])
        return paid - (cost.location + self._linear(cost.effects, rows))

    def _log_cost(self, cost: GammaCost, column: str, rows: Array) -> Array:
        if cost.scale:
            return log_gamma(self._gamma_part(cost, column, rows), cost.shape, cost.scale)
        paid = self._column(self._record.ending[column][rows])
        return log_equal(paid, cost.location + self._linear(cost.effects, rows))

    def _covariates(self) -> Iterator[tuple[Array, Array]]:
        for name in self._record.seen:
            if reads(self._model, name).intersection(self._hidden):
                spec = self._model.covariates[name]
                rows = self._record.firsts(scope_of(spec))
                yield rows, log_seen(spec, self.z[name][rows], _at(self._before_noise(name), rows))


def _at(values: Array, rows: Array | slice) -> Array:
    return values[rows] if len(values) > 1 else values


def _log_frank(u: Array, v: Array, theta: float) -> Array:
    """The log-density of Frank's copula, less its constant. Its denominator is summed from positive terms."""
    if theta < 0:
        v, theta = 1 - v, -theta
    terms = np.log(-np.expm1(-theta * v)) - theta * u, np.log(-np.expm1(-theta * (1 - v))) - theta * v
    return np.asarray(-theta * (u + v) - 2 * np.logaddexp(*terms))

"""Cox's partial likelihood on start-stop rows (Andersen and Gill), with Efron's or Breslow's ties, in O(n log n).

    log L = Σ_failures (β·x − log Σ_at risk exp(β·x))

A row is at risk for a run of consecutive event times, so every sum over a risk set is a cumulative sum
of what enters and leaves. A row of no length counts as an event without being at risk, which lets a
caller give several events to one row under Breslow's rule.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import combinations_with_replacement

import numpy as np

from benchmarks.numerics.cluster_robust import ByMachine, Machines, Spread, clustered
from benchmarks.numerics.newton import NoFit, maximise
from benchmarks.numerics.rows import Rows
from benchmarks.numerics.stream import Stream
from benchmarks.numerics.terms import ENDLESS, Terms, independent
from generator.support.arrays import Array

_KNOTS = 30


@dataclass(frozen=True)
class _Intensity:
    """What predictions need. It holds no rows, so a model that keeps it does not keep them."""

    terms: Terms
    slopes: Array
    knots: dict[float, tuple[Array, Array]]  # by stratum: ages, and the cumulative baseline at them

    @cached_property
    def _baselines(self) -> dict[float, Callable[[Array], Array]]:
        return {stratum: _smooth(*knots) for stratum, knots in self.knots.items()}

    def expected(self, x: Array, start: Array, stop: Array, stratum: Array | None = None) -> Array:
        """The expected events on (start, stop], from Breslow's baseline smoothed between knots."""
        stratum = np.zeros(len(x)) if stratum is None else stratum
        total = np.full(len(x), np.nan)
        for value, hazard in self._baselines.items():
            here = stratum == value
            total[here] = hazard(stop[here]) - hazard(start[here])
        return np.asarray(total * np.exp(self.terms.standardise(x) @ self.slopes))


@dataclass(frozen=True)
class CoxFit:
    """Coefficients with model-based errors; NaN where not identified.

    `unbounded` marks those that run off to infinity. `robust` computes the errors clustered by machine.
    `expected` takes covariates, two ages and perhaps a stratum, and gives the events expected between them.
    """

    coefficients: Array
    errors: Array
    unbounded: Array
    robust: Callable[[], Spread]
    expected: Callable[..., Array]
    log_likelihood: float
    _terms: Terms


@dataclass(frozen=True)
class _Indexed:
    """Rows at risk for the event times `enter` to `leave − 1`. `failed` are the rows that end in an event."""

    enter: Array
    leave: Array
    failed: Array
    x: Array
    cluster: Array

    @classmethod
    def of(cls, rows: Rows, times: Array, terms: Terms) -> "_Indexed":
        enter, leave = (
            np.searchsorted(times, _key(rows, time), side="right") for time in (rows.start, rows.stop)
        )
        return cls(enter, leave, np.flatnonzero(rows.event), terms.standardise(rows.x), rows.cluster)

    def while_at_risk(self, running: Array, gone: Array | None) -> Array:
        """For each row, the sum of a value over the factors in whose risk set it is. See `_Likelihood.running`."""
        total = running[self.leave] - running[self.enter]
        if gone is not None:
            total[self.failed] -= gone[self.leave[self.failed] - 1]
        return np.asarray(total)


def _key(rows: Rows, time: Array) -> Array:
    return time if rows.stratum is None else rows.stratum + 1j * time


class _Likelihood:
    def __init__(self, rows: Stream[Rows], terms: Terms, efron: bool) -> None:
        self.times = times = np.unique(np.concatenate([np.unique(_key(p, p.stop)[p.event]) for p in rows]))
        if not (size := len(times)):
            raise NoFit("there are no events")
        self.pieces = rows.map(lambda piece: _Indexed.of(piece, times, terms))
        self.deaths, self._observed = np.zeros(size, dtype=int), np.zeros(len(terms))
        for p in self.pieces:
            np.add.at(self.deaths, p.leave[p.failed] - 1, 1)
            self._observed += p.x[p.failed].sum(axis=0)
        # One factor of the likelihood for each event under Efron, and for each time under Breslow.
        self.efron = efron and self.deaths.max() > 1
        self.time_of = np.repeat(np.arange(size), self.deaths) if self.efron else np.arange(size)
        rank = np.arange(len(self.time_of)) - (np.cumsum(self.deaths) - self.deaths)[self.time_of]
        self.fraction_gone = rank / self.deaths[self.time_of] if self.efron else 0.0
        self._latest: tuple[bytes, Array, Array] | None = None
        self.power = np.ones(len(rank)) if self.efron else self.deaths.astype(float)

    def _risk_sets(self, beta: Array) -> tuple[Array, Array]:
        """Each factor's denominator, and its weighted mean of x. The latest are often asked for again."""
        if self._latest is None or self._latest[0] != beta.tobytes():
            self._latest = beta.tobytes(), *self._sum_risk_sets(beta)
        return self._latest[1:]

    def _sum_risk_sets(self, beta: Array) -> tuple[Array, Array]:
        net = np.zeros((len(beta) + 1, len(self.times) + 1))
        tied = np.zeros_like(net) if self.efron else None
        for p in self.pieces:
            weight = np.exp(p.x @ beta)
            for place, column in enumerate([weight, *(weight * column for column in p.x.T)]):
                values = column.view(float)  # with the dtype of an unpickled array, `at` is 20 times as slow
                np.add.at(net[place], p.leave, values)
                np.subtract.at(net[place], p.enter, values)
                if tied is not None:
                    np.add.at(tied[place], p.leave[p.failed], values[p.failed])
        at_risk = np.cumsum(net[:, :0:-1], axis=1)[:, ::-1]
        if tied is not None:
            at_risk = at_risk[:, self.time_of] - self.fraction_gone * tied[:, 1:][:, self.time_of]
        return at_risk[0], (at_risk[1:] / at_risk[0]).T

    def by_time(self, values: Array) -> Array:
        return np.bincount(self.time_of, values, len(self.times)) if self.efron else values

    def running(self, per_factor: Array) -> tuple[Array, Array | None]:
        """The sum of `per_factor` before each event time, and under Efron what a row failing then is spared of it."""
        gone = self.by_time(per_factor * self.fraction_gone) if self.efron else None
        return np.concatenate([[0.0], np.cumsum(self.by_time(per_factor))]), gone

    def __call__(self, beta: Array) -> tuple[float, Array, Array]:
        denominator, mean = self._risk_sets(beta)
        hazard = self.running(self.power / denominator)
        (second_moment,) = self.pieces.total(
            lambda p: ((p.x.T * (np.exp(p.x @ beta) * p.while_at_risk(*hazard))) @ p.x,)
        )
        value = self._observed @ beta - self.power @ np.log(denominator)
        return float(value), self._observed - self.power @ mean, second_moment - (mean.T * self.power) @ mean

    def jumps(self, beta: Array) -> Array:
        """The baseline's jump at each event time."""
        return self.by_time(self.power / self._risk_sets(beta)[0])

    def by_machine(self, beta: Array) -> Iterator[Machines]:
        """Each machine's score and information, for the baseline's level and then the slopes.

        The level is there because a machine also pulls the baseline towards itself.
        """
        denominator, mean = self._risk_sets(beta)
        jump, width = self.power / denominator, len(beta) + 1
        pairs = list(combinations_with_replacement(range(len(beta)), 2))
        hazard, of_means = self.running(jump), [self.running(jump * x_mean) for x_mean in mean.T]
        of_products = [self.running(jump * mean[:, i] * mean[:, j]) for i, j in pairs]
        at_failures = [self.by_time(self.power * x_mean) / self.deaths for x_mean in mean.T]
        for p in self.pieces:
            total, weight = ByMachine(p.cluster), np.exp(p.x @ beta)
            expected = weight * p.while_at_risk(*hazard)
            # Each row's expected events, weighted by how far it lies from the mean of its risk sets.
            excess = [
                x * expected - weight * p.while_at_risk(*of_mean)
                for x, of_mean in zip(p.x.T, of_means, strict=True)
            ]
            scores, information = np.empty((total.count, width)), np.empty((total.count, width, width))
            information[:, 0, 0] = total(expected)
            scores[:, 0] = total(np.bincount(p.failed, minlength=len(weight))) - information[:, 0, 0]
            for j, at_failure in enumerate(at_failures):
                observed = np.zeros(len(weight))
                observed[p.failed] = p.x[p.failed, j] - at_failure[p.leave[p.failed] - 1]
                information[:, 0, j + 1] = information[:, j + 1, 0] = total(excess[j])
                scores[:, j + 1] = total(observed) - information[:, 0, j + 1]
            for (i, j), of_product in zip(pairs, of_products, strict=True):
                square = weight * p.while_at_risk(*of_product)
                square += p.x[:, i] * (excess[j] - p.x[:, j] * expected) + p.x[:, j] * excess[i]
                information[:, i + 1, j + 1] = information[:, j + 1, i + 1] = total(square)
            yield scores, information


def fit_cox(rows: Stream[Rows], ties: str = "efron") -> CoxFit:
    """Maximise the partial likelihood. A cluster's rows must lie in one piece of the stream."""
    terms = Terms.of(piece.x for piece in rows)
    likelihood = _Likelihood(rows, terms, ties == "efron")
    # A covariate that is the same throughout each risk set carries no information either.
    with np.errstate(all="ignore"):
        at_zero = likelihood(np.zeros(len(terms)))[2]
        basis, clear = independent(at_zero / likelihood.deaths.sum())
    if len(basis) < len(terms):
        identified = terms.identified.copy()
        identified[terms.kept[~clear]] = False
        terms = replace(
            terms, kept=terms.kept[basis], mean=terms.mean[basis], sd=terms.sd[basis], identified=identified
        )
        likelihood = _Likelihood(rows, terms, ties == "efron")
    top = maximise(likelihood, np.zeros(len(terms)))
    errors, information, covariance = top.in_the_limit()
    unbounded = np.zeros(len(terms.identified), dtype=bool)
    errors_at_zero = np.sqrt(np.diag(np.linalg.inv(at_zero[np.ix_(basis, basis)])))
    unbounded[terms.kept] = (errors >= ENDLESS) & (errors_at_zero < ENDLESS)
    coefficients, model_errors = terms.effects(top.theta, errors, errors)

    def robust() -> Spread:
        influence = np.pad(
            terms.unscale() @ covariance * np.isfinite(coefficients)[:, None], ((0, 0), (1, 0))
        )
        with_level = np.pad(information, (1, 0))
        with_level[0, 0] = likelihood.deaths.sum()
        return clustered(likelihood.by_machine(top.theta), with_level, influence)

    knots = _knots(likelihood.times, likelihood.jumps(top.theta), likelihood.deaths)
    expected = _Intensity(terms, top.theta, knots).expected
    return CoxFit(coefficients, model_errors, unbounded, robust, expected, top.log_likelihood, terms)


def _knots(keys: Array, jumps: Array, deaths: Array) -> dict[float, tuple[Array, Array]]:
    """Each stratum's cumulative baseline at knots with equal numbers of events between them."""
    strata, times = (keys.real, keys.imag) if np.iscomplexobj(keys) else (np.zeros(len(keys)), keys)
    baselines = {}
    for stratum in np.unique(strata):
        here = strata == stratum
        events = np.cumsum(deaths[here])
        count = int(np.clip(np.sqrt(events[-1]) / 2, 1, _KNOTS))
        at = np.unique(np.searchsorted(events, np.linspace(0, events[-1], count + 1)[1:]))
        knots, hazard = np.append(0.0, times[here][at]), np.append(0.0, np.cumsum(jumps[here])[at])
        baselines[float(stratum)] = knots, hazard
    return baselines


def _smooth(knots: Array, hazard: Array) -> Callable[[Array], Array]:
    """A rising curve through the knots, so that it has an intensity. Its last slope carries on."""
    from scipy.interpolate import CubicHermiteSpline

    slopes = np.diff(hazard) / np.diff(knots)
    inner = 2 / (1 / slopes[:-1] + 1 / slopes[1:])  # a harmonic mean keeps the cubic rising
    ends = np.concatenate([slopes[:1], inner, slopes[-1:]])
    ends[0] = np.clip(2 * slopes[0] - ends[1], 0.1 * slopes[0], 2 * slopes[0])
    curve = CubicHermiteSpline(knots, hazard, ends)
    return lambda age: curve(np.minimum(age, knots[-1])) + slopes[-1] * np.maximum(age - knots[-1], 0.0)

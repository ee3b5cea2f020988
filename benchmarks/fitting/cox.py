"""Cox regression on start-stop rows in O(n log n).

A row is at risk for a run of consecutive event times, so every sum over a risk set is a cumulative sum
of what enters and leaves. A row of no length counts as an event without being at risk, which lets a
caller give several events to one row under Breslow's rule.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from itertools import combinations_with_replacement

import numpy as np
from scipy.linalg import block_diag

from benchmarks.fitting.clusters import ByMachine, Machines, Spread, clustered
from benchmarks.fitting.newton import NoFit, maximise
from benchmarks.fitting.rows import Rows
from benchmarks.fitting.stream import Stream
from benchmarks.fitting.terms import ENDLESS, Terms, independent
from generator.internal.basics import Array

_KNOTS = 30


@dataclass(frozen=True)
class CoxFit:
    """Coefficients with model-based errors; NaN where not identified.

    `unbounded` marks those that run off to infinity. `robust` computes the errors clustered by machine.
    """

    coefficients: Array
    errors: Array
    unbounded: Array
    robust: Callable[[], Spread]
    log_likelihood: float
    _terms: Terms
    _slopes: Array
    _baselines: dict[float, Callable[[Array], Array]]

    def expected(self, x: Array, start: Array, stop: Array, stratum: Array | None = None) -> Array:
        """The expected events on (start, stop], from Breslow's baseline smoothed between knots."""
        stratum = np.zeros(len(x)) if stratum is None else stratum
        total = np.full(len(x), np.nan)
        for value, hazard in self._baselines.items():
            here = stratum == value
            total[here] = hazard(stop[here]) - hazard(start[here])
        return np.asarray(total * np.exp(self._terms.standardise(x) @ self._slopes))


@dataclass(frozen=True)
class _Indexed:
    """Rows at risk for the event times `enter` to `leave − 1`. `failed` are the rows that end in an event."""

    enter: Array
    leave: Array
    failed: Array
    x: Array
    cluster: Array


def _key(rows: Rows, time: Array) -> Array:
    return time if rows.stratum is None else rows.stratum + 1j * time


class _Likelihood:
    def __init__(self, rows: Stream[Rows], terms: Terms, efron: bool) -> None:
        self.times = np.empty(0)
        for piece in rows:
            self.times = np.union1d(self.times, _key(piece, piece.stop)[piece.event])
        if not len(self.times):
            raise NoFit("there are no events")
        self.pieces = rows.map(lambda piece: self._index(piece, terms))
        size = len(self.times)
        (self.deaths,) = self.pieces.total(lambda p: (np.bincount(p.leave[p.failed] - 1, minlength=size),))
        # One factor of the likelihood for each event under Efron, and for each time under Breslow.
        self.efron = efron and self.deaths.max() > 1
        self.time_of = np.repeat(np.arange(size), self.deaths) if self.efron else np.arange(size)
        rank = np.arange(len(self.time_of)) - np.searchsorted(self.time_of, self.time_of)
        self.share_gone = rank / self.deaths[self.time_of]
        self.power = np.ones(len(rank)) if self.efron else self.deaths

    def _index(self, rows: Rows, terms: Terms) -> _Indexed:
        enter, leave = (
            np.searchsorted(self.times, _key(rows, t), side="right") for t in (rows.start, rows.stop)
        )
        return _Indexed(enter, leave, np.flatnonzero(rows.event), terms.standardise(rows.x), rows.cluster)

    def _risk_sets(self, beta: Array) -> tuple[Array, Array]:
        """Each factor's denominator, and its weighted mean of x."""
        size = len(self.times) + 1

        def sums(p: _Indexed) -> tuple[Array, Array]:
            weight = np.exp(p.x @ beta)
            columns = [weight, *(weight * column for column in p.x.T)]
            net = [np.bincount(p.leave, c, size) - np.bincount(p.enter, c, size) for c in columns]
            tied = (
                [np.bincount(p.leave[p.failed], c[p.failed], size) for c in columns] if self.efron else [0.0]
            )
            return np.array(net), np.array(tied)

        net, tied = self.pieces.total(sums)
        at_risk = np.cumsum(net[:, :0:-1], axis=1)[:, ::-1]
        if self.efron:
            at_risk = at_risk[:, self.time_of] - self.share_gone * tied[:, 1:][:, self.time_of]
        return at_risk[0], (at_risk[1:] / at_risk[0]).T

    def by_time(self, values: Array) -> Array:
        return np.bincount(self.time_of, values, len(self.times))

    def _while_at_risk(self, p: _Indexed, per_factor: Array) -> Array:
        """For each row, the sum of `per_factor` over the factors in whose risk set it is."""
        running = np.concatenate([[0.0], np.cumsum(self.by_time(per_factor))])
        total = running[p.leave] - running[p.enter]
        if self.efron:
            total[p.failed] -= self.by_time(per_factor * self.share_gone)[p.leave[p.failed] - 1]
        return np.asarray(total)

    def __call__(self, beta: Array) -> tuple[float, Array, Array]:
        denominator, mean = self._risk_sets(beta)

        def sums(p: _Indexed) -> tuple[Array, Array]:
            expected = np.exp(p.x @ beta) * self._while_at_risk(p, self.power / denominator)
            return p.x[p.failed].sum(axis=0), (p.x.T * expected) @ p.x

        observed, second_moment = self.pieces.total(sums)
        value = observed @ beta - self.power @ np.log(denominator)
        return float(value), observed - self.power @ mean, second_moment - (mean.T * self.power) @ mean

    def jumps(self, beta: Array) -> Array:
        """The baseline's jump at each event time."""
        return self.by_time(self.power / self._risk_sets(beta)[0])

    def by_machine(self, beta: Array) -> Iterator[Machines]:
        """Each machine's score and information, for the baseline's level and then the slopes.

        The level is there because a machine also pulls the baseline towards itself.
        """
        denominator, mean = self._risk_sets(beta)
        jump, width = self.power / denominator, len(beta) + 1
        for p in self.pieces:
            total, weight = ByMachine(p.cluster), np.exp(p.x @ beta)
            expected = weight * self._while_at_risk(p, jump)
            # Each row's expected events, weighted by how far it lies from the mean of its risk sets.
            excess = [
                x * expected - weight * self._while_at_risk(p, jump * x_mean)
                for x, x_mean in zip(p.x.T, mean.T, strict=True)
            ]
            scores, information = np.empty((total.count, width)), np.empty((total.count, width, width))
            information[:, 0, 0] = total(expected)
            scores[:, 0] = total(np.bincount(p.failed, minlength=len(weight))) - information[:, 0, 0]
            for j, x_mean in enumerate(mean.T):
                observed = np.zeros(len(weight))
                at_failure = self.by_time(self.power * x_mean) / self.deaths
                observed[p.failed] = p.x[p.failed, j] - at_failure[p.leave[p.failed] - 1]
                information[:, 0, j + 1] = information[:, j + 1, 0] = total(excess[j])
                scores[:, j + 1] = total(observed) - information[:, 0, j + 1]
            for i, j in combinations_with_replacement(range(len(beta)), 2):
                square = weight * self._while_at_risk(p, jump * mean[:, i] * mean[:, j])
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
        with_level = block_diag(likelihood.deaths.sum(), information)
        return clustered(likelihood.by_machine(top.theta), with_level, influence)

    baselines = _baselines(likelihood.times, likelihood.jumps(top.theta), likelihood.deaths)
    return CoxFit(
        coefficients, model_errors, unbounded, robust, top.log_likelihood, terms, top.theta, baselines
    )


def _baselines(keys: Array, jumps: Array, deaths: Array) -> dict[float, Callable[[Array], Array]]:
    """Each stratum's cumulative baseline at knots with equal numbers of events between them."""
    strata, times = (keys.real, keys.imag) if np.iscomplexobj(keys) else (np.zeros(len(keys)), keys)
    baselines = {}
    for stratum in np.unique(strata):
        here = strata == stratum
        events = np.cumsum(deaths[here])
        count = int(np.clip(np.sqrt(events[-1]) / 2, 1, _KNOTS))
        at = np.unique(np.searchsorted(events, np.linspace(0, events[-1], count + 1)[1:]))
        knots, hazard = np.append(0.0, times[here][at]), np.append(0.0, np.cumsum(jumps[here])[at])
        baselines[float(stratum)] = _smooth(knots, hazard)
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

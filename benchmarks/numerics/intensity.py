"""Maximum likelihood for the intensity w · λ₀(virtual age) · exp(β·x): baseline, effects, restorations, frailty."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import chdtri, stdtrit

from benchmarks.numerics.baselines import SLOPE, BaselineForm, PiecewiseForm, WeibullForm
from benchmarks.numerics.frailty import LARGEST_VARIANCE, spread_of
from benchmarks.numerics.likelihood import Layout, Likelihood
from benchmarks.numerics.newton import Z95, Maximum, NoFit, delta
from benchmarks.numerics.restoration import with_restorations
from benchmarks.numerics.rows import YOUNGEST, Rows, has_sites
from benchmarks.numerics.stream import Stream
from benchmarks.numerics.terms import ENDLESS, Separation, Terms
from generator.support.arrays import Array

# An estimate, its error and its 95 % interval.
Summary = tuple[float, float, float, float]

UNKNOWN = (np.nan, np.nan, np.nan, np.nan)
_SPARED = 1e-9  # the factor on the predicted intensity of rows that have none in the limit

# A restoration means nothing under a constant baseline. It is reported only if a likelihood-ratio test rejects
# a constant baseline at this level.
_AGEING_LEVEL = 0.005


@dataclass(frozen=True)
class IntensityFit:
    """What is not identified is NaN.

    Attributes:
        baseline: Values and standard errors, like `effects`. Those in `form.logged` are logarithms.
        events: Which of `pm` and `repair` may restore the age.
        restorations: For those of them whose restoration was estimated.
        frailty: The standard deviation of its logarithm, if there is one.
        site_frailty: The same for the factor that a site's machines share.
        stand_in: Whether a restoration that it uses is a guess, such as from a fit of another form.
        left_out: The number of failures at age zero.
        k: With `repair`, the restorations by PM and by repair that the fit uses, whether identified or not.
        ageing: With virtual age, twice the log-likelihood ratio against a constant baseline.
    """

    form: BaselineForm
    baseline: tuple[Array, Array]
    effects: tuple[Array, Array]
    events: list[str]
    restorations: dict[str, Summary]
    frailty: Summary | None
    separation: Separation
    left_out: int
    k: float
    repair: float
    ageing: float
    log_likelihood: float
    parameter_count: int
    _theta: Array
    _terms: Terms
    _unit: float
    _rate: float
    _covariance: Array
    site_frailty: Summary | None = None
    stand_in: bool = False

    @property
    def at(self) -> Layout:
        return Layout(self.form, self.site_frailty is not None)

    @property
    def variance(self) -> float:
        """Of the log frailty, a machine's and its site's together; 0 without one."""
        return float(self._theta[self.at.variances].sum())

    @property
    def values(self) -> Array:
        """The config's baseline parameters, NaN where they are not identified."""
        return self.form.unlogged(self.baseline[0])

    def typical(self, theta: Array | None = None) -> Array:
        """The baseline parameters of a machine whose `factor` is 1, by default at the estimate. Never NaN."""
        own = (self._theta if theta is None else theta)[self.at.baseline]
        return self.form.unlogged(self.form.natural(own, np.log(self._rate), self._unit))

    def is_negative(self, age: float) -> bool:
        return self.form.is_negative(self._theta[self.at.baseline], np.array([age / self._unit]))

    @property
    def slopes(self) -> Array:
        """The effects that the fit uses, whether identified or not."""
        return np.asarray(self._terms.unscale() @ self._theta[self.at.slopes])

    def factor(self, x: Array) -> Array:
        """What covariates multiply the `typical` baseline by."""
        factor = np.exp(self._terms.standardise(x) @ self._theta[self.at.slopes])
        return np.asarray(factor * np.where(self.separation.spares(x), _SPARED, 1))

    def expected(self, x: Array, start: Array, stop: Array) -> Array:
        """The expected events between two virtual ages, at a frailty of 1."""
        own, unit = self._theta[self.at.baseline], self._unit
        total = self.form.total(own, stop / unit, unit) - self.form.total(own, start / unit, unit)
        return np.asarray(np.maximum(total, 0.0) * self._rate * self.factor(x))


def fit_intensity(
    rows: Stream[Rows],
    form: BaselineForm,
    known: Mapping[str, float] | None = None,
    frailty: bool = False,
) -> IntensityFit:
    """Fit on rows whose start and stop are ages.

    If they have a `past`, also fit the restorations of its events, unless they are `known`.
    """
    search = begin(rows, form, known, frailty)
    return search.finish(*search.climb())


@dataclass(frozen=True)
class Search:
    """A fit whose restorations are still at their starting values, in `top`.

    Attributes:
        free: The place in theta of each restoration to fit.
        constant: With virtual age, the log-likelihood of a constant baseline.
    """

    likelihood: Likelihood
    top: Maximum
    rows: Stream[Rows]
    terms: Terms
    separation: Separation
    events: list[str]
    free: dict[str, int]
    repairs: bool
    constant: float
    left_out: int

    def climb(self, carried: Array | float = 0.0) -> tuple[Maximum, Array, dict[int, tuple[float, float]]]:
        """See `with_restorations`."""
        if self.free:
            return with_restorations(self.likelihood, self.top, self.repairs, carried)
        return self.top, self.top.covariance() + carried, {}

    @property
    def ageing_parameters(self) -> int:
        return len(self.likelihood.form.parameters) - 1 + len(self.free)

    def finish(
        self, top: Maximum, covariance: Array, intervals: dict[int, tuple[float, float]]
    ) -> IntensityFit:
        likelihood, terms, free = self.likelihood, self.terms, self.free
        form, at = likelihood.form, likelihood.at
        if isinstance(form, WeibullForm) and top.theta[SLOPE] <= form.lowest[SLOPE]:
            raise NoFit("the Weibull shape runs off to zero")
        if top.theta[at.variances].max() >= LARGEST_VARIANCE:
            raise NoFit("the frailty's spread runs off to infinity")
        errors, size = np.sqrt(np.diag(covariance)), len(form.parameters)
        ageing = 2 * (top.log_likelihood - self.constant)
        restorations = dict.fromkeys(free, UNKNOWN)
        if free and shows_ageing(ageing, self.ageing_parameters):
            for name, index in free.items():
                low, high = intervals[index]
                restorations[name] = 1 - top.theta[index], errors[index] or np.nan, 1 - high, 1 - low
        spread = site_spread = None
        if at.variance not in likelihood.known:
            machines = sum(len(np.unique(p.cluster[p.at_risk])) for p in self.rows)
            spread = spread_of(top.theta[at.variance], errors[at.variance], machines, likelihood.events)
        if likelihood.sites:
            sites, fitted = self._sites()
            # What a site's failures are worth, given that its machines differ too.
            worth = 1 / (1 / likelihood.events + top.theta[at.variance] / machines)
            site_spread = spread_of(top.theta[at.variances[1]], errors[at.variances[1]], sites, worth, fitted)
            covariance = covariance + self._for_few_sites(top, sites, sites - fitted)
            errors = np.sqrt(np.diag(covariance))

        def natural(theta: Array) -> Array:
            log_factor = np.log(likelihood.rate) + terms.at_zero(theta[at.slopes])
            return form.natural(theta[at.baseline], log_factor, likelihood.unit)

        baseline = np.array(delta(natural, top.theta, covariance))
        if not terms.intercept_identified or (errors[at.slopes] >= ENDLESS).any():
            absorbs_level = form.natural(np.ones(size), 0.0, 1.0) != form.natural(np.ones(size), 1.0, 1.0)
            baseline[:, absorbs_level | (not form.proportional)] = np.nan
        if not form.smooth:  # a piece without failures, or without time at risk
            baseline[:, (baseline[1] >= ENDLESS) | np.isin(range(size), likelihood.known)] = np.nan
        return IntensityFit(
            form,
            (baseline[0], baseline[1]),
            terms.effects(top.theta[at.slopes], errors[at.slopes], errors[at.slopes]),
            self.events,
            restorations,
            spread,
            self.separation,
            self.left_out,
            float(1 - top.theta[at.pm]),
            float(1 - top.theta[at.repair]),
            ageing,
            top.log_likelihood,
            size + len(self.separation.terms) + len(free) + bool(spread) + bool(site_spread),
            top.theta,
            terms,
            likelihood.unit,
            likelihood.rate,
            covariance,
            site_spread,
        )

    def _sites(self) -> tuple[int, int]:
        """Their number, and that of the means fitted to them: the level, and the terms that no site varies in."""
        count, varies = 0, np.zeros(len(self.terms), dtype=bool)
        for p in self.rows:
            _, first, site = np.unique(np.asarray(p.site), return_index=True, return_inverse=True)
            count += len(first)
            varies |= (p.x != p.x[first[site]]).any(axis=0)[self.terms.kept]
        return count, 1 + int(np.sum(~varies))

    def _for_few_sites(self, top: Maximum, sites: int, freedom: int) -> Array:
        """What to add to the covariance, so that its part from between sites has Student's interval.

        Maximum likelihood makes that part too small by the factor `freedom` / `sites`, and takes it as known.
        """
        if freedom < 1:
            raise NoFit("there are too few sites to tell their frailty from the effects that they share")
        at, theta = self.likelihood.at, top.theta.copy()
        theta[at.variances[1]] = 0.0
        means = np.r_[at.baseline, at.slopes.start : len(theta)]
        block, added = np.ix_(means, means), np.zeros_like(top.information)
        without = self.likelihood(theta, range(at.pm))[2]
        sizes, axes = np.linalg.eigh(np.linalg.pinv(top.information[block]) - np.linalg.pinv(without[block]))
        factor = sites / freedom * (stdtrit(freedom, 0.975) / Z95) ** 2
        added[block] = (factor - 1) * (axes * np.maximum(sizes, 0.0)) @ axes.T
        return added


def shows_ageing(ratio: float, parameters: int) -> bool:
    """Whether twice this log-likelihood ratio rejects a constant baseline."""
    return bool(ratio > round(chdtri(parameters, _AGEING_LEVEL), 1))


def begin(rows: Stream[Rows], form: BaselineForm, known: Mapping[str, float] | None, frailty: bool) -> Search:
    oldest, restoring, repairs, has_past = 0.0, set(), False, False
    for piece in rows:
        oldest = max(oldest, float(piece.stop.max(initial=0.0)))
        if piece.past:
            restoring.update(piece.past.events)
            has_past, repairs = True, piece.past.repairs
    aged = rows.map(lambda p: p.shifted(-p.past.origin if p.past else 0.0).after(YOUNGEST * oldest))
    logged, events = (sum(int(piece.event.sum()) for piece in stream) for stream in (rows, aged))
    if events < 2:
        raise NoFit("there are fewer than two events" + (" after age zero" if logged > events else ""))
    separation = Separation.of(aged)
    used, terms = aged, separation.terms
    if separation.directions.size:
        used = aged.map(lambda p: replace(p, stop=np.where(separation.spares(p.x), p.start, p.stop)))
        terms = Terms.of(piece.x[piece.at_risk] for piece in used)

    if not form.proportional:  # it cannot absorb the effects at the mean, so covariates are not centred
        if not terms.intercept_identified:
            raise NoFit(f"the covariates span a constant, whose effect a {form.name} baseline cannot absorb")
        terms = replace(terms, mean=np.zeros(len(terms)))

    known, at = known or {}, Layout(form, frailty and has_sites(rows))
    free = {name: index for name, index in at.by_event.items() if name in restoring and name not in known}
    if free and not form.smooth:
        raise NoFit(f"under a {form.name} baseline the likelihood jumps as a restoration moves")
    rest = [*(1 - known.get(name, 0.0) for name in at.by_event), *np.zeros(len(at.variances) + len(terms))]

    def likelihood_at(theta: Array, form: BaselineForm = form) -> Likelihood:
        """Repairs can keep a machine far younger than its age, so its oldest virtual age is then the unit."""
        unit, kijima = oldest, theta[list(Layout(form).by_event.values())]
        if repairs:
            unit = max(float((p.stop + p.past.left(*kijima)[0]).max()) for p in used if p.past)
        likelihood = Likelihood(used, terms, form, unit, list(free), frailty)
        if isinstance(form, PiecewiseForm):
            ages = (p.stop + p.past.left(*kijima)[0] if p.past else p.stop for p in used)
            likelihood.known += form.unreached(max(age.max(initial=0.0) for age in ages))
        return likelihood

    level, start = np.nan, np.array([*form.start(1.0), *rest])
    if not has_past:
        likelihood = likelihood_at(start)
        top = likelihood.maximise(likelihood.started(start), {})
    else:
        nesting = form if form.proportional else WeibullForm()
        flat = np.array([*nesting.start(1.0), *rest])
        held = {index: flat[index] for index in range(1, len(nesting.parameters))}
        simple = likelihood_at(flat, nesting)
        constant = simple.maximise(flat, held | dict.fromkeys(simple.free, 1.0))
        start = (
            constant.theta
            if form.proportional
            else np.append(start[at.baseline], constant.theta[simple.at.pm :])
        )
        level = constant.log_likelihood
        likelihood, top = _best_start(likelihood_at, start, list(free.values()), repairs)
    restored = [name for name in at.by_event if name in restoring]
    return Search(likelihood, top, used, terms, separation, restored, free, repairs, level, logged - events)


def _best_start(
    likelihood_at: Callable[[Array], Likelihood], constant: Array, free: list[int], repairs: bool
) -> tuple[Likelihood, Maximum]:
    """A restoration has no gradient while the baseline is constant, so fit the baseline first, with q held.

    Under repairs the likelihood may have a peak for a rising baseline and one for a falling one, so several
    values of q = 1 − restoration are tried.
    """
    fits, failure = [], NoFit()
    for q in (0.3, 0.0, 0.03, 0.9) if repairs and free else (0.3,):
        theta = constant.copy()
        theta[free] = q
        likelihood = likelihood_at(theta)
        start = theta if likelihood.form.proportional else likelihood.started(theta)
        try:
            fits.append((likelihood, likelihood.maximise(start, dict.fromkeys(free, q))))
        except NoFit as reason:
            failure = reason
    if not fits:
        raise failure
    return max(fits, key=lambda fit: fit[1].log_likelihood)

"""Age replacement (Barlow and Proschan), from life data.

A unit is replaced when it fails or reaches the age T. By the renewal-reward theorem the long-run cost rate is
(pm_cost · S(T) + failure_cost · F(T)) / ∫₀ᵀ S. Nothing is simulated, so all uncertainty is the fit's.
The confidence intervals are percentiles over draws from the estimates' asymptotic normal distribution.

With modes, S is the product of theirs. For Weibull(2.5, 10) with costs 1 and 5, the best age is 4.930, at the rate
0.3462.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from pydantic import Field

from benchmarks.numerics.competing_lives import CompetingLives
from benchmarks.numerics.kaplan_meier import product_limit
from benchmarks.numerics.life_distributions import LifeFit
from benchmarks.numerics.newton import Z95, NoFit
from benchmarks.own_data.checks.life_data import check_lives, misfits
from benchmarks.own_data.life_models import fit_modes, fit_preferred
from benchmarks.own_data.mapping import Mapping
from benchmarks.own_data.readers.lives.modes import modes_of
from benchmarks.own_data.readers.lives.read import LifeData, life_data_of
from benchmarks.own_data.thresholds.result import ThresholdOptions, Thresholds, grid
from benchmarks.reports.cells import amount
from generator.config.schema.base import Text
from generator.readers.table import Table
from generator.support.arrays import Array
from generator.support.errors import WearbenchError, warn
from generator.support.progress import stage

_DRAWS, _RESAMPLES = 2000, 200
_WORTH_SAVING = 1e-3  # the fraction of the cost below which PM is said not to pay


class Options(ThresholdOptions):
    events: dict[Text, str] = Field(default_factory=dict)
    observed_until: Text | None = None


@dataclass(frozen=True)
class AgeReplacement:
    """For one distribution of lives, or for draws of it."""

    law: CompetingLives
    pm_cost: float
    failure_cost: float

    def failure_probability(self, age: Array | float) -> Array:
        return np.asarray(-np.expm1(-self.law.cumulative_hazard(age)))

    def _cycle_cost(self, age: Array | float) -> Array:
        return self.pm_cost + (self.failure_cost - self.pm_cost) * self.failure_probability(age)

    def cost_rate(self, age: Array | float) -> Array:
        return np.asarray(self._cycle_cost(age) / self.law.mean_life(age))

    def best_age(self) -> Array:
        """Where (failure_cost − pm_cost) · hazard overtakes the cost rate; infinite if PM does not pay.

        That may happen more than once, so the search starts around the cheapest knot.
        """
        knots = self.law.knots
        rates = self._cycle_cost(np.exp(knots)) / self.law.mean_life_at_knots
        cheapest = np.nan_to_num(rates, nan=np.inf).argmin(axis=0, keepdims=True)
        low, high = (
            np.take_along_axis(knots, (cheapest + step).clip(0, len(knots) - 1), axis=0)[0]
            for step in (-1, 1)
        )
        for _ in range(40):
            middle = (low + high) / 2
            age = np.exp(middle)
            late = (self.failure_cost - self.pm_cost) * self.law.hazard(age) > self.cost_rate(age)
            low, high = np.where(late, low, middle), np.where(late, middle, high)
        return np.where(self.pays(age), age, np.inf)

    def pays(self, age: Array | float) -> Array:
        return np.asarray(self.cost_rate(age) < (1 - _WORTH_SAVING) * self.cost_rate(np.inf))


def best_age(
    table: Table, mapping: Mapping, settings: Options, thresholds: Sequence[float] | None
) -> Thresholds:
    if not settings.pm_cost > 0:
        raise WearbenchError(
            "pm_cost: must be above 0 for life data, or replacing all the time would be free"
        )
    data = life_data_of(table, mapping)
    stage("finding the best age")
    modes = modes_of(table, data)
    try:
        fits = fit_modes(modes, table.source) if modes else [fit_preferred(data)]
    except NoFit as reason:
        raise WearbenchError(f"{table.source}: no Weibull distribution can be fitted: {reason}") from None
    if others := mapping.covariates:
        warn(
            f"{table.source}: all units count as alike, and these columns are not used: {', '.join(others[:20])}. "
            "If `fit` shows that one has an effect, give each group a file of its own."
        )
    law, rng = CompetingLives.of(fits), np.random.default_rng(settings.seed)
    draws = rng.multivariate_normal(law.theta, law.covariance, _DRAWS)
    policy, drawn = (
        AgeReplacement(own, settings.pm_cost, settings.failure_cost) for own in (law, law.at(draws))
    )
    with np.errstate(all="ignore"):
        ages, best = _ages(policy, thresholds)
        low, high = np.transpose([_interval(drawn.cost_rate(age)) for age in ages])
        frame = pd.DataFrame({"threshold": ages, "cost_rate": policy.cost_rate(ages), "cost_rate_mcse": 0.0})
        frame = frame.assign(failure_share=policy.failure_probability(ages), mean_life=law.mean_life(ages))
        frame = frame.assign(cost_rate_low=low, cost_rate_high=high)
        rate, baseline = float(policy.cost_rate(best)), float(policy.cost_rate(np.inf))
        conclusions = list(
            _conclusions(policy, drawn, best, frame, data.time_unit, are_given=thresholds is not None)
        )
    if data.last_seen.max() < best < np.inf:
        warn(
            f"the best age, {best:.6g}, lies beyond the oldest unit in the file ({data.last_seen.max():.6g}), so it "
            "rests on the fitted distribution and not on the data"
        )
    steepest = max(_shapes(fit)[0] for fit in fits)
    if steepest <= 1 and best < np.inf and "lognormal" not in law.distributions:
        warn(
            f"the shape may be as low as {steepest:.2f}, so the file does not show that units wear out or that PM pays"
        )
    if modes:
        each = "; ".join(f"{mode.name} is {_described(fit)}" for mode, fit in zip(modes, fits, strict=True))
        lives = f"A life ends with the first of {len(modes)} modes, taken as independent and equally costly: {each}"
    else:
        lives = f"Lives are {_described(fits[0])}"
    findings = [
        *data.notes,
        f"{lives}; `fit` shows the probability plot. A PM and a failure each renew the unit.",
    ]
    z = np.empty((len(data.row), 0))
    check = check_lives(data, fits, z, findings)
    if misfits(data, fits, z, check):
        conclusions[:0] = [
            _without_a_model(data, settings, rng),
            "The rest, with the table and the plot, comes from a model that misfits.",
        ]
    saving = 1 - rate / baseline if baseline else 0.0
    return Thresholds(
        frame, best, rate, baseline, saving, findings, conclusions, check, time_unit=data.time_unit
    )


def _shapes(fit: LifeFit) -> Array:
    """The 95 % interval of a Weibull shape."""
    return np.asarray(np.exp(np.array([-Z95, Z95]) * np.sqrt(fit.covariance[1, 1])) / fit.spread)


def _described(fit: LifeFit) -> str:
    if fit.distribution == "lognormal":
        return f"lognormal, with mu {fit.theta[0]:.4g} and sigma {fit.spread:.4g}"
    scale = f"scale {np.exp(fit.theta[0]):.5g}"
    if fit.distribution == "exponential":
        return f"exponential, with {scale}"
    low, high = _shapes(fit)
    return f"Weibull, with shape {1 / fit.spread:.4g} (95 %: {low:.3g} to {high:.3g}) and {scale}"


def _without_a_model(data: LifeData, settings: Options, rng: np.random.Generator) -> str:
    """The best age under the Kaplan-Meier estimate, which lies just before a failure or at the oldest unit."""
    if (data.failed & ~data.exact).any() or data.entry.min() > 0:
        return "No model fits. A Kaplan-Meier answer would need exact ages, and some units observed from new."
    oldest = data.last_seen.max()

    def cheapest(count: Array) -> tuple[float, float]:
        ages, survival = product_limit(data.lower, data.upper, data.entry, count)
        ages, before = np.append(ages, oldest), np.append(1.0, survival)
        cost = settings.failure_cost - (settings.failure_cost - settings.pm_cost) * before
        rates = cost / np.cumsum(before * np.diff(ages, prepend=0))
        return ages[rates.argmin()], rates.min()

    age, rate = cheapest(data.count)
    total = data.count.sum()
    resampled = [cheapest(rng.multinomial(total, data.count / total)) for _ in range(_RESAMPLES)]
    ages, rates = ("{:.4g} to {:.4g}".format(*_interval(values)) for values in np.transpose(resampled))
    when = amount(f"{age:.6g}", data.time_unit)
    answer = (
        f"PM does not pay before the oldest unit's age, {when}"
        if age == oldest
        else f"replace just before {when}"
    )
    return (
        f"No model fits, so rely on the Kaplan-Meier estimate: {answer}. Replacing then has a cost rate of {rate:.4g}. "
        f"95 % bootstrap intervals: cost rate {rates}; best age {ages}."
    )


def _ages(policy: AgeReplacement, thresholds: Sequence[float] | None) -> tuple[Array, float]:
    """The ages to show, and the best. By default they cover most lives, and include the exact optimum."""
    best = float(policy.best_age())
    usual = min(
        float(np.exp(location) * 3 ** np.minimum(spread, 1.0)) for _, location, spread in policy.law.modes
    )
    ages = grid(thresholds, 0.0, usual if best == np.inf else min(max(usual, 1.3 * best), 5 * best), 100)[:-1]
    if ages[0] <= 0:
        raise WearbenchError(f"thresholds: a replacement age must be above 0, got {ages[0]:g}")
    if thresholds is None:
        return (ages if best == np.inf else np.union1d(ages, [best])), best
    cheapest = float(ages[policy.cost_rate(ages).argmin()])
    return ages, cheapest if policy.pays(cheapest) else np.inf


def _interval(values: Array) -> Array:
    return np.asarray(np.nanquantile(values, [0.025, 0.975], method="nearest"))


def _conclusions(
    policy: AgeReplacement,
    drawn: AgeReplacement,
    best: float,
    frame: pd.DataFrame,
    unit: str,
    *,
    are_given: bool,
) -> Iterator[str]:
    rate, baseline, optimum = policy.cost_rate(best), policy.cost_rate(np.inf), policy.best_age()
    rates = "cost rate {:.4g} to {:.4g}".format(*_interval(drawn.cost_rate(best)))
    if are_given and optimum < np.inf and not policy.cost_rate(optimum) > 0.99 * rate:
        elsewhere = [
            f"The age {optimum:.4g}, which was not among those given, costs only {policy.cost_rate(optimum):.4g}."
        ]
    else:
        elsewhere = []
    if best == np.inf:
        why = (
            "the hazard does not rise with age"
            if all(name != "lognormal" and spread >= 1 for name, _, spread in policy.law.modes)
            else "the hazard rises too little for these costs"
        )
        yield (
            f"PM does not pay{' at the ages given' if elsewhere else f', since {why}'}. Run to failure, at a cost "
            f"rate of {baseline:.4g}."
        )
        yield f"95 % confidence interval: {rates}."
        if (
            not elsewhere
            and (gain := _interval(1 - drawn.cost_rate(drawn.best_age()) / drawn.cost_rate(np.inf))[1]) > 0.01
        ):
            yield f"More data could change that: at the 95 % confidence limit, PM may save up to {gain:.0%}."
    else:
        age = amount(f"{float(f'{best:.4g}'):,.10g}", unit)
        yield f"Best replacement age: {age}, at a cost rate of {rate:.4g}."
        yield (
            f"That saves {1 - rate / baseline:.1%} against running to failure ({baseline:.4g}), and "
            f"{policy.failure_probability(best):.1%} of units still fail first."
        )
        first, last = (
            f"{float(f'{age:.4g}'):,.10g}".replace("inf", "never") for age in _interval(drawn.best_age())
        )
        yield f"95 % confidence intervals: {rates}; best age {first} to {last}."
        near = frame["threshold"][frame["cost_rate"] <= 1.01 * rate]
        if len(near) > 1:
            upwards = " and beyond" if baseline <= 1.01 * rate else ""
            yield f"From {near.min():g} to {near.max():g}{upwards} the cost rate comes within 1 % of the best."
    yield from elsewhere

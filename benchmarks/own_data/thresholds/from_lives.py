"""Age replacement (Barlow and Proschan), from life data.

A unit is replaced when it fails or reaches the age T. By the renewal-reward theorem the long-run cost rate is
(pm_cost · S(T) + failure_cost · F(T)) / ∫₀ᵀ S. That is exact for Weibull lives, so all uncertainty is the fit's.
The confidence intervals are percentiles over draws from the estimates' asymptotic normal distribution.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from pydantic import Field
from scipy import special

from benchmarks.numerics.life_distributions import PLAINLY_BETTER, LifeFit, fit_distribution
from benchmarks.numerics.newton import Z95, NoFit
from benchmarks.own_data.checks.life_data import check_lives
from benchmarks.own_data.readers.lives.read import LifeData, life_data_of
from benchmarks.own_data.thresholds.result import ThresholdOptions, Thresholds, grid
from benchmarks.reports.cells import amount
from generator.config.schema.base import Text
from generator.readers.table import Table
from generator.support.arrays import Array
from generator.support.errors import WearbenchError, warn
from generator.support.progress import stage

_DRAWS = 2000
_WORTH_SAVING = 1e-3  # the fraction of the cost below which PM is said not to pay


class Options(ThresholdOptions):
    events: dict[Text, str] = Field(default_factory=dict)
    observed_until: Text | None = None


@dataclass(frozen=True)
class AgeReplacement:
    """For one Weibull distribution, or for arrays of them."""

    shape: Array
    scale: Array
    pm_cost: float
    failure_cost: float

    def failure_probability(self, age: Array | float) -> Array:
        return np.asarray(-np.expm1(-((age / self.scale) ** self.shape)))

    def mean_life(self, age: Array | float) -> Array:
        """The restricted mean life, ∫₀ᵀ S."""
        hazard = (age / self.scale) ** self.shape
        life = self.scale * special.gamma(1 + 1 / self.shape) * special.gammainc(1 / self.shape, hazard)
        return np.where(hazard < 1e-12, age, life)

    def cost_rate(self, age: Array | float) -> Array:
        cost = self.pm_cost + (self.failure_cost - self.pm_cost) * self.failure_probability(age)
        return np.asarray(cost / self.mean_life(age))

    def best_age(self) -> Array:
        """Where (failure_cost − pm_cost) · hazard overtakes the cost rate; infinite if PM does not pay."""
        low, high = (
            np.full_like(self.shape, -60.0),
            np.full_like(self.shape, 4.0),
        )  # logs of the cumulative hazard
        for _ in range(50):
            middle = (low + high) / 2
            age = self.scale * np.exp(middle / self.shape)
            hazard = self.shape * np.exp(middle) / age
            late = (self.failure_cost - self.pm_cost) * hazard > self.cost_rate(age)
            low, high = np.where(late, low, middle), np.where(late, middle, high)
        return np.where(self.pays(age), age, np.inf)

    def pays(self, age: Array | float) -> Array:
        return np.asarray(self.cost_rate(age) < (1 - _WORTH_SAVING) * self.cost_rate(np.inf))


def best_age(table: Table, settings: Options, thresholds: Sequence[float] | None) -> Thresholds:
    if not settings.pm_cost > 0:
        raise WearbenchError(
            "pm_cost: must be above 0 for life data, or replacing all the time would be free"
        )
    data = life_data_of(table, settings.events, settings.observed_until)
    stage("finding the best age")
    try:
        fit = fit_distribution("weibull", data)
    except NoFit as reason:
        raise WearbenchError(f"{table.source}: no Weibull distribution can be fitted: {reason}") from None
    _warn_of_misfit(table, data, fit)
    draws = np.random.default_rng(settings.seed).multivariate_normal(fit.theta, fit.covariance, _DRAWS)
    policy, drawn = (
        AgeReplacement(np.exp(-theta[..., 1]), np.exp(theta[..., 0]), settings.pm_cost, settings.failure_cost)
        for theta in (fit.theta, draws)
    )
    with np.errstate(all="ignore"):
        ages, best = _ages(policy, thresholds)
        low, high = np.transpose([_interval(drawn.cost_rate(age)) for age in ages])
        frame = pd.DataFrame({"threshold": ages, "cost_rate": policy.cost_rate(ages), "cost_rate_mcse": 0.0})
        frame = frame.assign(failure_share=policy.failure_probability(ages), mean_life=policy.mean_life(ages))
        frame = frame.assign(cost_rate_low=low, cost_rate_high=high)
        rate, baseline = float(policy.cost_rate(best)), float(policy.cost_rate(np.inf))
        conclusions = list(
            _conclusions(policy, drawn, best, frame, data.time_unit, are_given=thresholds is not None)
        )
    if data.last_seen.max() < best < np.inf:
        warn(
            f"the best age, {best:.6g}, lies beyond the oldest unit in the file ({data.last_seen.max():.6g}), so it "
            "rests on the Weibull distribution and not on the data"
        )
    shapes = policy.shape * np.exp(np.array([-Z95, Z95]) * np.sqrt(fit.covariance[1, 1]))
    if shapes[0] <= 1 and best < np.inf:
        warn(
            f"the shape may be as low as {shapes[0]:.2f}, so the file does not show that units wear out or that PM pays"
        )
    findings = [
        *data.notes,
        f"Lives are Weibull, with shape {policy.shape:.4g} (95 %: {shapes[0]:.3g} to {shapes[1]:.3g}) and scale "
        f"{policy.scale:.5g}; `fit` shows the probability plot. A PM and a failure each renew the unit.",
    ]
    check = check_lives(data, fit, np.empty((len(data.row), 0)), findings)
    saving = 1 - rate / baseline if baseline else 0.0
    return Thresholds(
        frame, best, rate, baseline, saving, findings, conclusions, check, time_unit=data.time_unit
    )


def _ages(policy: AgeReplacement, thresholds: Sequence[float] | None) -> tuple[Array, float]:
    """The ages to show, and the best. By default they cover most lives, and include the exact optimum."""
    best = float(policy.best_age())
    usual = float(policy.scale * 3 ** np.minimum(1 / policy.shape, 1.0))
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
            if policy.shape <= 1
            else "the hazard rises too slowly for these costs"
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


def _warn_of_misfit(table: Table, data: LifeData, fit: LifeFit) -> None:
    if others := data.columns.others(table):
        warn(
            f"{table.source}: all units count as alike, and these columns are not used: {', '.join(others[:20])}. "
            "If `fit` shows that one has an effect, give each group a file of its own."
        )
    try:
        lead = fit.aic - fit_distribution("lognormal", data).aic
    except NoFit:
        return
    if lead > PLAINLY_BETTER:
        warn(
            f"lognormal lives fit better than the Weibull ones used here, by {lead:.1f} in AIC. Their hazard "
            "levels off, so PM may save less than is stated. `fit` shows the probability plot."
        )

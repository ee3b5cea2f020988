"""Maximum likelihood fits of censored, left-truncated life data, and a preset that renews at each failure.

In the preset `minor.restoration` is 1, and a machine runs for about 20 lives.

A model misfits if the check differs, or if a chi-squared test on its Cox-Snell residuals rejects it at 0.1 %. The
test needs 30 failures, at exact ages. The Kaplan-Meier B10 and median life of all units then lead. Each is the
first age by which more than that fraction have failed. Their intervals are Brookmeyer and Crowley's.
"""

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from benchmarks.estimators.base import Estimate
from benchmarks.numerics.competing_lives import CompetingLives
from benchmarks.numerics.life_distributions import DISTRIBUTIONS, PLAINLY_BETTER, LifeFit, fit_distribution
from benchmarks.numerics.newton import NoFit
from benchmarks.own_data.checks.life_data import check_lives, misfits
from benchmarks.own_data.fit.covariates import add_fit_without, complete_cases, covariates_from
from benchmarks.own_data.fit.lives import estimates
from benchmarks.own_data.fit.lives.probability_plot import modes_plot, probability_plot
from benchmarks.own_data.fit.result import Calibration, FitOptions, rounded
from benchmarks.own_data.life_models import fit_modes, fit_preferred, preferred, with_effects
from benchmarks.own_data.mapping import Mapping
from benchmarks.own_data.readers.covariates import History, Source
from benchmarks.own_data.readers.lives.modes import Mode, modes_of
from benchmarks.own_data.readers.lives.read import LifeData, life_data_of
from benchmarks.reports.cells import amount
from generator.config.schema.base import Text
from generator.readers.table import Table
from generator.support.arrays import Array
from generator.support.errors import WearbenchError, warn
from generator.support.progress import stage

_MOST_MACHINES = 2000
_LIVES_IN_HORIZON = 20
_BETTER = 2.0  # a lead in AIC that is worth a mention
_FEW_FAILURES = 10


class Options(FitOptions):
    observed_until: Text | None = None


def calibrate(table: Table, mapping: Mapping, options: Options) -> Calibration:
    data = life_data_of(table, mapping)
    if not (kept := complete_cases(table, data.row, data.row, mapping.covariates)).all():
        data = data[kept]
        data.notes[0] += f" The fit uses the {data.count.sum():,} that have every covariate."
    modes, result = modes_of(table, data), Calibration(data.notes, time_unit=data.time_unit)
    history = History(np.arange(len(data.row)), data.last_seen, data.failed)
    covariates = covariates_from(
        [Source(table, table.headers, data.row)], history, mapping.covariates, result
    )
    z, names = covariates.to_numpy(dtype=float), list(covariates.columns)
    if names:
        result.notes[0] += f" The covariates are {', '.join(names[:12])}{' and more' if names[12:] else ''}."
    fits, found = {}, {}
    for family in DISTRIBUTIONS:
        stage(f"fitting the {family} distribution")
        try:
            fit = fits[family] = fit_distribution(family, data, z)
        except NoFit as reason:
            if family == "weibull":
                advice = " Try fewer --covariates, or none." if names else ""
                raise WearbenchError(
                    f"{table.source}: no Weibull distribution can be fitted: {reason}.{advice}"
                ) from None
            result.add_model("minor", family, np.nan, None, f"failed: {reason}")
            continue
        result.add_model("minor", family, fit.log_likelihood, fit.parameter_count)
        items = [*estimates.parameters(fit, names, z), *estimates.average_lives(fit)]
        found[family] = {item.parameter: item for item in items}
        result.add_estimates(family, items)
    if modes:
        risks, own = _by_mode(table, data, modes, covariates, result)
    else:
        best = preferred(fits)
        risks, own = [best], found[best.distribution]
        result.chosen = [best.distribution]
        result.conclusions = list(_conclusions(data, fits, best, found))
        result.figure = probability_plot(data, fits, best, z)
    if names:
        add_fit_without(result, partial(_without_covariates, data))
    if lost := [name for name, item in own.items() if np.isnan(item.estimate)]:
        warn(
            f"{table.source}: there is no finite estimate of {', '.join(lost)}, as when a group has no failures. "
            "Merge that group with another, or leave it out of --covariates."
        )
    if apart := fits["weibull"].unbounded:
        result.notes.append(
            f"The average covariates leave out the {apart:,} units whose life has no finite estimate. In the preset, "
            "a group without failures almost never fails."
        )
    _add_preset(table, data, modes, risks, fits["weibull"] if modes else best, covariates, result)
    stage("checking against the file")
    if (check := check_lives(data, risks, z, result.notes)) is not None:
        result.tables["check"] = check
    if misfits(data, risks, z, check):
        _lead_with_observed(data, result)
    return result


def _by_mode(
    table: Table, data: LifeData, modes: list[Mode], covariates: pd.DataFrame, result: Calibration
) -> tuple[list[LifeFit], dict[str, Estimate]]:
    """Each mode's fit, and all estimates by name."""
    z, names = covariates.to_numpy(dtype=float), list(covariates.columns)
    stage("fitting each failure mode")
    plain = fit_modes(modes, table.source)
    fits = [with_effects(mode, fit, z, result.notes) for mode, fit in zip(modes, plain, strict=True)]
    result.conclusions = [f"{len(modes)} failure modes compete. Each is fitted as if it acted alone."]
    own: dict[str, Estimate] = {}
    for mode, fit in zip(modes, fits, strict=True):
        path = f"minor.modes.{mode.name}"
        items = {item.parameter: item for item in estimates.parameters(fit, names, z, path)}
        result.add_model(path, fit.distribution, fit.log_likelihood, fit.parameter_count)
        text = " ".join(_described(fit, items, data.time_unit, alone=False))
        result.conclusions.append(f"{mode.name}, {mode.lives.failures:,} failure(s): {text}")
        own |= items
    note = "of all units together" if names else ""
    own |= {item.parameter: item for item in estimates.lives_under_all(CompetingLives.of(plain), note)}
    result.add_estimates("modes", own.values())
    result.chosen = ["modes"]
    result.conclusions += _life_in_words(data, own, f" {note or 'under all modes'}")
    if few := [mode.name for mode in modes if mode.lives.failures < _FEW_FAILURES]:
        result.conclusions.append(f"With so few failures, the intervals of {', '.join(few)} are too narrow.")
    result.notes.append(
        "The modes are assumed to be independent, which life data cannot show. The report also has the fits of all "
        "failures together, whose AIC is not comparable with a mode's."
    )
    result.figure = modes_plot(data, modes, plain)
    return fits, own


def _lead_with_observed(data: LifeData, result: Calibration) -> None:
    is_exact, unit = data.exact[data.failed].all(), data.time_unit
    name, method = ("kaplan_meier", "Kaplan-Meier") if is_exact else ("turnbull", "Turnbull")
    b10, median = items = list(estimates.observed_lives(data))
    result.add_estimates(name, items)
    result.chosen.insert(0, name)
    b10_is, median_is = (
        f"beyond the oldest unit, at {data.last_seen.max():.6g}"
        if np.isnan(item.estimate)
        else _with_ci(item, unit)
        for item in (b10, median)
    )
    whose = f", among units that reach the age {data.entry.min():.6g}" if data.entry.min() > 0 else ""
    result.conclusions[:0] = [
        f"No model fits, so rely on the {method} estimate of all units together{whose}. The B10 life, by which "
        f"10 % have failed, is {b10_is}. The median life is {median_is}."
        + ("" if is_exact else " These are the first inspection ages by which so many had failed."),
        "The rest, and the preset, come from a model that misfits.",
    ]


def _without_covariates(data: LifeData, result: Calibration) -> None:
    fit = fit_preferred(data)
    items = [*estimates.parameters(fit, [], np.empty((len(data.row), 0))), *estimates.average_lives(fit)]
    own, unit = {item.parameter: item for item in items}, data.time_unit
    result.conclusions.append(
        f"{next(_described(fit, own, unit))} The B10 life is {_with_ci(own['life.b10'], unit)}."
    )


def _with_ci(item: Estimate, unit: str = "") -> str:
    if np.isnan(item.estimate):
        return "unknown"
    value, low, high = (f"{float(f'{x:.4g}'):,.10g}" for x in (item.estimate, item.ci_low, item.ci_high))
    if np.isnan(item.ci_low):
        return amount(value, unit)
    return f"{amount(value, unit)} (95 %: {low} {'or more' if np.isinf(item.ci_high) else f'to {high}'})"


def _described(fit: LifeFit, own: dict[str, Estimate], unit: str, *, alone: bool = True) -> Iterator[str]:
    """`own` begins with the baseline's estimates. Only a risk that acts `alone` decides whether PM pays."""
    first, *others = own.values()
    if fit.distribution == "exponential":
        yield f"A constant hazard is assumed, with scale {_with_ci(first, unit)}."
        return
    if fit.distribution == "lognormal":
        yield f"Lognormal lives, whose log has mean {_with_ci(first)} and standard deviation {_with_ci(others[0])}."
        yield "The hazard rises to a peak, and then falls."
        return
    shape = first
    yield f"Weibull lives, with shape {_with_ci(shape)} and scale {_with_ci(others[0], unit)}" + (
        " at covariates 0. An effect is the log hazard ratio for each unit of its covariate."
        if fit.centre.size > fit.fixed_slopes
        else "."
    )
    if shape.ci_low > 1:
        yield "The hazard rises with age: units wear out."
    elif shape.ci_high < 1:
        yield "The hazard falls with age: failures come early" + (
            ", and replacing a working unit does harm." if alone else "."
        )
    else:
        yield "The data cannot tell the hazard from a constant one, so wear-out is not shown."


def _life_in_words(data: LifeData, own: dict[str, Estimate], whose: str) -> Iterator[str]:
    unit = data.time_unit
    yield f"The B10 life{whose}, by which 10 % have failed, is {_with_ci(own['life.b10'], unit)}."
    oldest = data.last_seen.max()
    beyond = (
        f" That extrapolates beyond the oldest unit, at {oldest:.6g}."
        if own["life.mean"].estimate > oldest
        else ""
    )
    yield f"The mean life is {_with_ci(own['life.mean'], unit)}.{beyond}"


def _conclusions(
    data: LifeData, fits: dict[str, LifeFit], best: LifeFit, found: dict[str, dict[str, Estimate]]
) -> Iterator[str]:
    own, unit = found[best.distribution], data.time_unit
    whose = " of a unit with average covariates" if best.centre.size else ""
    if best.unbounded:
        whose += " among the groups with a finite estimate"
    yield from _described(best, own, unit)
    yield from _life_in_words(data, own, whose)
    lead = fits["weibull"].aic - fits["lognormal"].aic if "lognormal" in fits else 0.0
    if best.distribution == "lognormal":
        b10 = _with_ci(found["weibull"]["life.b10"], unit)
        yield f"Weibull lives fit worse, by {lead:.1f} in AIC, and have a B10 life of {b10}."
    elif lead > _BETTER:
        b10 = _with_ci(found["lognormal"]["life.b10"], unit)
        text = f"lognormal lives fit better, by {lead:.1f} in AIC, and have a B10 life of {b10}"
        why = (
            "its effects multiply the hazard, and theirs the life"
            if best.centre.size
            else "that lead is small"
        )
        yield f"But {text}. The preset stays Weibull, since {why}."
        if lead > PLAINLY_BETTER:
            warn(f"{text}. See the probability plot before you rely on the Weibull distribution.")
    if data.failures < _FEW_FAILURES:
        yield f"With {data.failures} failures the shape tends to come out too high, and the intervals too narrow."


def _risk(table: Table, data: LifeData, fit: LifeFit, names: list[str]) -> dict[str, Any]:
    """The config of the failures in `data`."""
    shape, slopes = 1 / fit.spread, fit.theta[1:-1]
    location = fit.theta[0] - slopes @ fit.centre
    _refuse_extremes(table, np.exp([location]))
    risk: dict[str, Any] = {
        "baseline": {"form": "lognormal", "mu": rounded(location), "sigma": rounded(fit.spread)}
        if fit.distribution == "lognormal"
        else {"form": "weibull", "shape": rounded(shape), "scale": rounded(np.exp(location))},
        "effects": {name: rounded(-shape * slope) + 0 for name, slope in zip(names, slopes, strict=True)},
        "restoration": 1.0,
    }
    if column := data.columns.cost:
        costs = table.numbers(column, blanks=True)[data.row]
        if (known := data.failed & np.isfinite(costs)).any():
            risk["cost"] = rounded(np.average(costs[known], weights=data.count[known]))
    return risk


def _refuse_extremes(table: Table, times: Array) -> None:
    if (extreme := times[~((times > 1e-90) & (times < 1e90))]).size:
        raise WearbenchError(
            f"{table.source}: the fitted scale, {extreme[0]:.3g}, is too extreme to simulate. Check the times, or "
            "count each covariate from a usual value."
        )


def _add_preset(
    table: Table,
    data: LifeData,
    modes: list[Mode],
    fits: list[LifeFit],
    pooled: LifeFit,
    z: pd.DataFrame,
    result: Calibration,
) -> None:
    """A horizon holds many lives of the `pooled` fit, so that it cuts few of them short."""
    lives = [mode.lives for mode in modes] or [data]
    risks = [_risk(table, own, fit, list(z.columns)) for own, fit in zip(lives, fits, strict=True)]
    mean = CompetingLives.of([pooled]).mean_life()
    horizon = min(_LIVES_IN_HORIZON * float(mean), 1e4 * np.exp(pooled.theta[0]))
    horizons = horizon * pooled.time_ratio(z.to_numpy(dtype=float))
    if modes:  # the pooled fit may miss a late wear-out, and so overrate the mean
        each = [np.exp(fit.theta[0]) * fit.time_ratio(z.to_numpy(dtype=float)) for fit in fits]
        horizons = np.minimum(horizons, _LIVES_IN_HORIZON * np.min(each, axis=0))
    _refuse_extremes(table, horizons)
    total = int(data.count.sum())
    picked = np.searchsorted(np.cumsum(data.count), np.linspace(0.5, total - 0.5, min(total, _MOST_MACHINES)))
    fleet = z.assign(horizon=[rounded(value) for value in horizons]).iloc[picked]
    # In no order, so that a smaller split is a fair sample of a sorted file.
    result.fleet = fleet.sample(frac=1, random_state=0).reset_index(drop=True)
    if any("cost" in risk for risk in risks):
        result.notes.append(f"A failure in the preset costs the mean of the failures' '{data.columns.cost}'.")
    result.model = {
        "engine": "tbm",
        "fleet": {"file": "fleet.csv"},
        "horizon": {"column": "horizon"},
        "covariates": {name: {"kind": "fixed", "value": {"column": name}} for name in z.columns},
        "minor": {"modes": {mode.name: risk for mode, risk in zip(modes, risks, strict=True)}}
        if modes
        else risks[0],
    }
    result.notes.append(
        "The preset has the modes. A machine's first failure is like the file's. A repair then renews only the "
        "part that failed, and the other modes keep their age."
        if modes
        else f"The preset takes the {fits[0].distribution.replace('w', 'W')} distribution. Each failure renews its "
        f"machine, which runs for about {_LIVES_IN_HORIZON} lives."
    )

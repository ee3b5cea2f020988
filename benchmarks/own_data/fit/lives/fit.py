"""Maximum likelihood fits of censored, left-truncated life data, and a preset that renews at each failure."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from benchmarks.estimators.base import Estimate
from benchmarks.numerics.life_distributions import DISTRIBUTIONS, PLAINLY_BETTER, LifeFit, fit_distribution
from benchmarks.numerics.newton import Z95, NoFit, delta
from benchmarks.own_data.checks.life_data import check_lives
from benchmarks.own_data.fit.covariates import covariates_of
from benchmarks.own_data.fit.lives.probability_plot import probability_plot
from benchmarks.own_data.fit.result import Calibration, FitOptions, rounded
from benchmarks.own_data.readers.lives.read import LifeData, life_data_of
from benchmarks.reports.cells import amount
from generator.config.schema.base import Text
from generator.readers.table import Table
from generator.support.arrays import Array
from generator.support.errors import WearbenchError, warn
from generator.support.progress import stage

_MOST_MACHINES = 2000
_LIVES_IN_HORIZON = 20
_FEW_FAILURES = 10
_UNBOUNDED = 30.0  # a standard error of a logarithm that only an estimate on its way to infinity has


class Options(FitOptions):
    observed_until: Text | None = None


def calibrate(table: Table, options: Options) -> Calibration:
    data = life_data_of(table, options.events, options.observed_until)
    result = Calibration(data.notes, chosen=["weibull"])
    covariates = _covariates(table, data, options, result.notes)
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
        found[family] = {item.parameter: item for item in _estimates(fit, names, z)}
        result.add_estimates(family, found[family].values())
    if lost := [name for name, item in found["weibull"].items() if np.isnan(item.estimate)]:
        warn(
            f"{table.source}: there is no finite estimate of {', '.join(lost)}, as when a group has no failures. "
            "Merge that group with another, or leave it out of --covariates."
        )
    if apart := fits["weibull"].unbounded:
        result.notes.append(
            f"The average covariates leave out the {apart:,} units whose life has no finite estimate. In the preset, "
            "a group without failures almost never fails."
        )
    result.conclusions = list(_conclusions(data, fits, found, names))
    _add_preset(table, data, fits["weibull"], covariates, result)
    stage("checking against the file")
    if (check := check_lives(data, fits["weibull"], z, result.notes)) is not None:
        result.tables["check"] = check
    result.time_unit = data.time_unit
    result.figure = probability_plot(data, fits, z)
    return result


def _covariates(table: Table, data: LifeData, options: Options, notes: list[str]) -> pd.DataFrame:
    """By default no serial numbers or dates, and no more than the failures can bear."""
    others = [header for header in table.headers if header and header not in data.columns.used]
    counters = [header for header in others if options.covariates is None and _numbers_rows(table, header)]
    if counters:
        notes.append(f"Not used as covariates, since they number or date the rows: {', '.join(counters)}.")
    used, each = [*data.columns.used, *counters], np.arange(len(data.row))
    z = covariates_of(table, used, data.row, each, options.covariates, notes)
    if options.covariates is None and z.shape[1] > max(data.failures // 3, 1):
        warn(
            f"{table.source}: {data.failures} failures are too few for {z.shape[1]} covariates, so none is used. "
            "--covariates chooses."
        )
        return z.iloc[:, :0]
    return z


def _numbers_rows(table: Table, header: str) -> bool:
    texts = table.texts(header, blanks=True)
    counts_up = all(map(str.isdecimal, texts)) and bool((np.diff(np.array(texts, dtype=float)) == 1).all())
    return counts_up or table.holds_dates(header)


def _estimates(fit: LifeFit, names: list[str], z: Array) -> Iterator[Estimate]:
    """Parameters are at covariates 0, as in a config, and lives at the covariates' means."""

    def estimate(
        name: str, function: Callable[[Array], Any], *, log: bool = True, size: float = 1.0
    ) -> Estimate:
        (value,), (se,) = delta(lambda theta: np.atleast_1d(function(theta)), fit.theta, fit.covariance)
        if not se * size < _UNBOUNDED:
            return Estimate(name, np.nan, note="not identified")
        if not log:
            return Estimate(name, value, se)
        note = "at the covariates' means" if names and name.startswith("life.") else ""
        low, high = np.exp([value - Z95 * se, value + Z95 * se])
        return Estimate(name, np.exp(value), np.exp(value) * se, low, high, note=note)

    def location(theta: Array) -> Any:
        return theta[0] - theta[1:-1] @ fit.centre

    def log_mean(theta: Array) -> Any:
        spread = np.exp(theta[-1])
        return theta[0] + (spread**2 / 2 if fit.distribution == "lognormal" else special.gammaln(1 + spread))

    if fit.distribution == "lognormal":
        yield estimate("lognormal.mu", location, log=False)
        yield estimate("lognormal.sigma", lambda theta: theta[-1])
    else:
        if fit.distribution == "weibull":
            yield estimate("minor.baseline.shape", lambda theta: -theta[-1])
        yield estimate("minor.baseline.scale", location)
    for place, name in enumerate(names):

        def effect(theta: Array, place: int = place) -> Any:
            return theta[place + 1] * (1 if fit.distribution == "lognormal" else -np.exp(-theta[-1]))

        path = f"lognormal.slopes.{name}" if fit.distribution == "lognormal" else f"minor.effects.{name}"
        yield estimate(path, effect, log=False, size=z[:, place].std())
    yield estimate("life.b10", lambda theta: fit.log_quantile(0.1, theta))
    yield estimate("life.median", lambda theta: fit.log_quantile(0.5, theta))
    yield estimate("life.mean", log_mean)


def _with_ci(item: Estimate, unit: str = "") -> str:
    if np.isnan(item.estimate):
        return "unknown"
    value, low, high = (f"{float(f'{x:.4g}'):,.10g}" for x in (item.estimate, item.ci_low, item.ci_high))
    return f"{amount(value, unit)} (95 %: {low} to {high})"


def _conclusions(
    data: LifeData, fits: dict[str, LifeFit], found: dict[str, dict[str, Estimate]], names: list[str]
) -> Iterator[str]:
    own, unit = found["weibull"], data.time_unit
    shape, whose = own["minor.baseline.shape"], " of a unit with average covariates" if names else ""
    if fits["weibull"].unbounded:
        whose += " among the groups with a finite estimate"
    yield (
        f"Weibull lives, with shape {_with_ci(shape)} and scale {_with_ci(own['minor.baseline.scale'], unit)}"
        + (
            " at covariates 0. An effect is the log hazard ratio for each unit of its covariate."
            if names
            else "."
        )
    )
    if shape.ci_low > 1:
        yield "The hazard rises with age: units wear out."
    elif shape.ci_high < 1:
        yield "The hazard falls with age: failures come early, and replacing a working unit does harm."
    else:
        yield "The data cannot tell the hazard from a constant one, so wear-out is not shown."
    yield f"The B10 life{whose}, by which 10 % have failed, is {_with_ci(own['life.b10'], unit)}."
    oldest = data.last_seen.max()
    beyond = (
        f" That extrapolates beyond the oldest unit, at {oldest:.6g}."
        if own["life.mean"].estimate > oldest
        else ""
    )
    yield f"The mean life is {_with_ci(own['life.mean'], unit)}.{beyond}"
    if "lognormal" in fits and (lead := fits["weibull"].aic - fits["lognormal"].aic) > 2:
        b10 = _with_ci(found["lognormal"]["life.b10"], unit)
        text = f"lognormal lives fit better, by {lead:.1f} in AIC, and have a B10 life of {b10}"
        yield f"But {text}. The preset keeps the Weibull distribution, since the generator has no lognormal baseline."
        if lead > PLAINLY_BETTER:
            warn(f"{text}. See the probability plot before you rely on the Weibull distribution.")
    if data.failures < _FEW_FAILURES:
        yield f"With {data.failures} failures the shape tends to come out too high, and the intervals too narrow."


def _add_preset(table: Table, data: LifeData, fit: LifeFit, z: pd.DataFrame, result: Calibration) -> None:
    """Each failure renews the unit, and a horizon holds many lives, so that it cuts few of them short."""
    shape, slopes = 1 / fit.spread, fit.theta[1:-1]
    scale = np.exp(fit.theta[0] - slopes @ fit.centre)
    lives = min(_LIVES_IN_HORIZON * special.gamma(1 + fit.spread), 1e4)
    horizon = lives * np.exp(fit.theta[0]) * fit.time_ratio(z.to_numpy(dtype=float))
    if not (min(scale, horizon.min()) > 1e-90 and max(scale, horizon.max()) < 1e90):
        raise WearbenchError(
            f"{table.source}: the fitted scale, {scale:.3g}, is too extreme to simulate. Check the times, or count "
            "each covariate from a usual value."
        )
    total = int(data.count.sum())
    picked = np.searchsorted(np.cumsum(data.count), np.linspace(0.5, total - 0.5, min(total, _MOST_MACHINES)))
    fleet = z.assign(horizon=[rounded(value) for value in horizon]).iloc[picked]
    # In no order, so that a smaller split is a fair sample of a sorted file.
    result.fleet = fleet.sample(frac=1, random_state=0).reset_index(drop=True)
    minor = {
        "baseline": {"form": "weibull", "shape": rounded(shape), "scale": rounded(scale)},
        "effects": {name: rounded(-shape * slope) for name, slope in zip(z.columns, slopes, strict=True)},
        "restoration": 1.0,
    }
    if column := data.columns.cost:
        costs = table.numbers(column, blanks=True)[data.row]
        if (known := data.failed & np.isfinite(costs)).any():
            minor["cost"] = rounded(np.average(costs[known], weights=data.count[known]))
            result.notes.append(f"A failure in the preset costs the mean of the failures' '{column}'.")
    result.model = {
        "engine": "tbm",
        "fleet": {"file": "fleet.csv"},
        "horizon": {"column": "horizon"},
        "covariates": {name: {"kind": "fixed", "value": {"column": name}} for name in z.columns},
        "minor": minor,
    }
    result.notes.append(
        f"The preset takes the Weibull distribution. Each failure renews its machine, which runs for about "
        f"{_LIVES_IN_HORIZON} lives."
    )

"""Fitting condition readings, and the condition-based model that looks like them."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy import stats

from benchmarks.calibration.covariates import covariates_of
from benchmarks.calibration.figures import wear_paths
from benchmarks.calibration.options import FitOptions
from benchmarks.calibration.result import Calibration, rounded
from benchmarks.estimators.base import Estimate, effects, estimate, positive
from benchmarks.fitting.newton import NoFit
from benchmarks.fitting.noisy_wear import Steps, fit_noisy_wear
from benchmarks.fitting.stream import Stream
from benchmarks.fitting.wear import PROCESSES, Increments, fit_wear
from benchmarks.policies.measured import describe
from generator.internal.basics import Array, WearbenchError
from generator.internal.configs import LifeOptions
from generator.internal.files import READING_ROLES, Lives, Table, checks, lives_of, readings_of, usual_step

# An effect that multiplies the mean wear by f multiplies its variance by this power of f.
_VARIANCE_POWERS = {"wiener": 0, "gamma": 2, "inverse_gaussian": 3}


class Options(FitOptions, LifeOptions):
    pass


def calibrate(table: Table, options: Options) -> Calibration:
    readings, covariates = readings_of(table, options.events), options.covariates
    lives = lives_of(readings, options)
    result = Calibration([describe(lives), *lives.notes])
    z = covariates_of(
        table,
        [table.find(role) for role in READING_ROLES],
        readings.row,
        readings.machine,
        covariates,
        result.notes,
    )
    if varying := [name for name in z if z[name].groupby(readings.machine).nunique().max() > 1]:
        raise WearbenchError(
            f"{table.source}: '{varying[0]}' varies within a machine, but covariates of wear must be fixed"
        )
    names, x = list(z.columns), z.to_numpy(float)[lives.first[lives.increments.life]]
    wear, noise = (
        _by_moments(lives, names, x, result)
        if checks.sensor_noise(lives)
        else (_by_likelihood(lives, names, x, result), 0.0)
    )
    if checks.lives_differ(lives) and not names:
        result.notes.append(f"Note that {checks.UNEQUAL_LIVES}.")
    if checks.non_stationary(lives):
        result.notes.append(
            "The wear rate seems to change with the level. The empirical process with zones would follow that."
        )

    step = usual_step(lives.increments)
    result.fleet = (
        z.assign(horizon=readings.time)
        .groupby(readings.machine)
        .agg(dict.fromkeys(names, "first") | {"horizon": np.ptp})
    )
    result.fleet["horizon"] = result.fleet["horizon"].clip(lower=step)
    first_readings = readings.level[lives.first[~lives.restarted]]
    result.model = {
        "engine": "cbm",
        "fleet": {"file": "fleet.csv"},
        "horizon": {"column": "horizon"},
        "dt": step,
        "covariates": {name: {"kind": "fixed", "value": {"column": name}} for name in names},
        "wear": wear,
        "noise": {"form": "additive", "sd": rounded(noise)} if noise else {"form": "none"},
        "initial_level": _levels(first_readings, noise),
        "restart_level": _levels(lives.restart_levels, noise),
        **_policy(lives, float(result.fleet["horizon"].max()), noise, result.notes),
    }
    result.notes.append("Readings say nothing of costs, so the preset keeps the default ones.")
    result.figure = wear_paths(lives, wear["process"], *_moments(wear, x))
    return result


def _moments(wear: dict[str, Any], x: Array) -> tuple[float, float]:
    """The mean and variance of wear per unit of time, for a machine with the average covariates."""
    factors = {
        key: np.exp(x.mean(axis=0) @ list(slopes.values())) for key, slopes in wear.get("effects", {}).items()
    }
    a, b = (wear[key] * factors.get(key, 1.0) for key in PROCESSES[wear["process"]].names)
    moments = {"gamma": (a * b, a * b * b), "inverse_gaussian": (a, a**3 / b), "wiener": (a, b * b)}
    return moments[wear["process"]]


def _by_likelihood(lives: Lives, names: list[str], x: Array, result: Calibration) -> dict[str, Any]:
    steps = lives.increments
    amount, bound = steps.amount.copy(), steps.censored.astype(int)
    # A reading that did not move rose by less than the sensor resolves.
    floor = 1e-9 * np.ptp(lives.readings.level)
    if (still := (np.abs(amount) < floor) & ~steps.censored).any():
        floor = max(floor, amount[amount >= floor].min() / 2)
        amount[still], bound[still] = floor, -1
        result.notes.append(
            f"{still.sum():,} increments are too small to read, and count as below {floor:.2g}."
        )
    gammas = [("gamma", 1), ("gamma", 0)] if names else [("gamma", 1)]
    candidates = [*gammas, ("inverse_gaussian", 0), ("wiener", 0)]
    ranked = []
    for process, side in candidates:
        keys = PROCESSES[process].names
        label = f"gamma (effects on {keys[side]})" if process == "gamma" and names else process
        data = Increments(amount, steps.span, (x[:, :0], x) if side else (x, x[:, :0]), bound)
        try:
            fit = fit_wear(Stream.of(data), process)
        except NoFit as reason:
            result.add_model("wear", label, np.nan, None, f"failed: {reason}")
            continue
        levels = [positive(f"wear.{key}", *fit.levels[key]) for key in (*keys, "mean_rate")]
        result.add_estimates(
            label, [*levels, *effects(f"wear.effects.{keys[side]}", names, fit.effects[keys[side]])]
        )
        wear = _section(
            process, [fit.levels[key][0] for key in keys], keys[side], names, fit.effects[keys[side]][0]
        )
        ranked.append((result.add_model("wear", label, fit.log_likelihood, fit.parameter_count), label, wear))
    if not ranked:
        raise WearbenchError(
            f"{lives.readings.table.source}: no wear process could be fitted: {result.models[-1]['note']}"
        )
    _, label, wear = min(ranked, key=lambda item: item[0])
    result.notes.append(f"The preset takes {label} wear, the best by AIC.")
    return wear


def _section(
    process: str, values: Sequence[float], affected: str, names: list[str], slopes: Array
) -> dict[str, Any]:
    if not np.isfinite(values).all():
        raise WearbenchError(
            f"the covariates {', '.join(names)} cannot be told apart. Choose fewer with --covariates."
        )
    wear = {"process": process, **dict(zip(PROCESSES[process].names, map(rounded, values), strict=True))}
    return wear | (
        {"effects": {affected: dict(zip(names, map(rounded, slopes), strict=True))}} if names else {}
    )


def _by_moments(
    lives: Lives, names: list[str], x: Array, result: Calibration
) -> tuple[dict[str, Any], float]:
    """Noisy readings have no simple likelihood. Gaussian noise has no skew, so the skew chooses the process."""
    steps = lives.increments
    before = np.where(np.append(False, np.diff(steps.life) == 0), np.roll(steps.amount, 1), np.nan)
    room = steps.start.max() - steps.start if lives.ended_by_pm.any() else np.full(len(x), np.inf)
    try:
        fit = fit_noisy_wear(
            Stream.of(Steps(steps.amount, before, steps.span, room, x, steps.life)), wear=True, noise=True
        )
    except NoFit as reason:
        raise WearbenchError(f"{lives.readings.table.source}: {reason}") from None
    rate, noise = fit.mean_rate[0], max(fit.noise_variance[0], 0.0)
    factor = np.exp(x @ np.nan_to_num(fit.effects[0]))
    surprise = steps.amount - rate * factor * steps.span
    scatter = max(np.sum(surprise**2 - 2 * noise), 1e-9 * rate**2 * steps.span @ steps.span)
    variance = {name: scatter / (factor**power @ steps.span) for name, power in _VARIANCE_POWERS.items()}
    skew = np.sum(surprise**3) / (factor**3 @ steps.span) * rate / variance["gamma"] ** 2
    clear = stats.ttest_1samp(surprise**3, 0, alternative="greater").pvalue < checks.LEVEL
    process = "wiener" if not clear or skew < 1 else "gamma" if skew < 2.5 else "inverse_gaussian"
    affected = PROCESSES[process].mean_parts[-1]
    values = PROCESSES[process].from_moments(rate, variance[process])
    sd_error = fit.noise_variance[1] / (2 * noise**0.5) if noise else np.nan
    result.add_estimates(
        "readings",
        [
            estimate("wear.mean_rate", *fit.mean_rate),
            *(
                Estimate(f"wear.{key}", value)
                for key, value in zip(PROCESSES[process].names, values, strict=True)
            ),
            *effects(f"wear.effects.{affected}", names, fit.effects),
            estimate("noise.sd", noise**0.5, sd_error),
        ],
    )
    result.notes.append(
        "The readings are noisy, so there is no likelihood and no AIC. Third cumulant · mean / variance² is "
        f"{skew:.2g}{'' if clear else ' and not clearly above 0'}, where Wiener wear has 0, gamma 2 and inverse "
        f"Gaussian 3; the preset takes {process} wear."
    )
    return _section(process, values, affected, names, fit.effects[0]), noise**0.5


def _levels(values: Array, noise: float) -> Any:
    """A constant, or a choice among up to 20 quantiles."""
    if values.std() <= 1.5 * noise or np.ptp(values) == 0:
        return rounded(np.median(values))
    count = min(len(values), 20)
    return {
        "dist": "choice",
        "values": [rounded(value) for value in np.quantile(values, (np.arange(count) + 0.5) / count)],
    }


def _failure_level(lives: Lives, noise: float, notes: list[str]) -> Any:
    if checks.uncertain_failure_level(lives):
        return _levels(lives.failure_levels, noise)
    if len(lives.failure_levels):
        return rounded(lives.fixed_failure_level())
    beyond = lives.readings.level.max() + np.ptp(lives.readings.level)
    notes.append(
        f"No failure was seen, so the preset's failure level ({beyond:.4g}) is a placeholder. Give --failure-level."
    )
    return rounded(beyond)


def _policy(lives: Lives, horizon: float, noise: float, notes: list[str]) -> dict[str, Any]:
    policy = {"failure": {"level": _failure_level(lives, noise, notes)}}
    if not lives.ended_by_pm.any():
        return policy
    return policy | (_pm_at_level(lives, horizon, notes) or _pm_at_age(lives, notes))


def _pm_at_level(lives: Lives, horizon: float, notes: list[str]) -> dict[str, Any] | None:
    """None unless nearly every life ended once it passed the lowest reading at which there was a PM."""
    lowest, steps = lives.readings.level[lives.last[lives.ended_by_pm]].min(), lives.increments
    highest_passed = np.maximum.reduceat(steps.start, np.unique(steps.life, return_index=True)[1])
    if np.mean(highest_passed > lowest) >= 0.05:
        return None
    notes.append(
        f"PM comes at a reading of {lowest:.4g}. The preset's pm.interval lies beyond the horizon, "
        "and only makes it perfect."
    )
    return {"pm": {"level": rounded(lowest), "interval": rounded(2 * horizon)}}


def _pm_at_age(lives: Lives, notes: list[str]) -> dict[str, Any]:
    """The usual age at PM if there is one, or else the age that would end the same share of lives."""
    lengths = lives.readings.time[lives.last] - lives.readings.time[lives.first]
    is_pm, lived = lives.ended_by_pm, lives.last > lives.first
    planned, others = lengths[is_pm], lengths[lived & ~is_pm]
    regular = not len(others) or planned.std() <= 0.1 * planned.mean()
    age = np.median(planned) if regular else np.quantile(others, 1 - is_pm[lived].mean())
    interval = max(age, usual_step(lives.increments))
    notes.append(f"PMs follow no one level. The preset renews the machine after {interval:.4g} instead.")
    return {
        "pm": {"interval": rounded(interval)},
        "repair": {"p_major": 1.0, "major": {"form": "proportional", "rho": 1.0}},
    }

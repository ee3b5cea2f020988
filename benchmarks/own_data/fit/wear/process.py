"""Choosing and fitting the wear process: gamma, inverse Gaussian or Wiener.

Exact readings are fitted by maximum likelihood, and the lowest AIC wins. Noisy ones are fitted by the method of
moments, and the cumulant ratio κ₃ · κ₁ / κ₂² chooses: it is 0 for Wiener wear, 2 for gamma and 3 for inverse Gaussian.

Increments too small to read count as censored.

Gamma and inverse Gaussian wear never fall. If steps are clearly skewed and at most 2 % of them fall, those falls
may be small repairs: each process is then fitted without them and pays for them in its AIC, and Wiener wear is
also fitted with them. More frequent falls that are too small for Wiener wear count as sensor noise.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from scipy import stats

from benchmarks.estimators.base import Estimate, effects, positive
from benchmarks.estimators.readings import noise_estimate
from benchmarks.estimators.shared.caveats import robust_estimate
from benchmarks.numerics.newton import NoFit
from benchmarks.numerics.noisy_wear import Steps, fit_noisy_wear
from benchmarks.numerics.stream import Stream
from benchmarks.numerics.wear import PROCESSES, Increments, fit_wear
from benchmarks.own_data.fit.result import Calibration, rounded
from generator.measured import checks
from generator.measured.lives import Lives
from generator.measured.noise import wear_variance
from generator.support.arrays import Array
from generator.support.errors import WearbenchError
from generator.support.progress import stage

# An effect that multiplies the mean wear by f multiplies its variance by this power of f.
_VARIANCE_POWERS = {"wiener": 0, "gamma": 2, "inverse_gaussian": 3}
_RARE = 0.02  # falls in a larger fraction of the steps are noise or wear, and never repairs


def moments(wear: dict[str, Any], x: Array) -> tuple[float, float]:
    """The mean and variance of wear per unit of time, for a machine with the average covariates."""
    factors = {
        key: np.exp(x.mean(axis=0) @ list(slopes.values())) for key, slopes in wear.get("effects", {}).items()
    }
    a, b = (wear[key] * factors.get(key, 1.0) for key in PROCESSES[wear["process"]].names)
    moments = {"gamma": (a * b, a * b * b), "inverse_gaussian": (a, a**3 / b), "wiener": (a, b * b)}
    return moments[wear["process"]]


def is_noisy(lives: Lives) -> bool:
    """Faint noise does not show in the covariance of increments.

    It shows in falls that are too many for repairs, and too small for Wiener wear: there they would come to half a
    standard deviation of a step or more.
    """
    amount = lives.increments.amount
    falls = amount[amount < -_floor(lives)]
    faint = len(falls) > _most_repairs(amount) and np.mean(falls**2) < amount.var() / 16
    return bool(lives.noise or (faint and _skewed(lives)))


def _skewed(lives: Lives) -> bool:
    """Whether steps are clearly skewed about their own life's rate, as those of Wiener wear are not."""
    steps = lives.increments
    rate = np.bincount(steps.life, steps.amount)[steps.life] / np.bincount(steps.life, steps.span)[steps.life]
    residual = (steps.amount - rate * steps.span) / np.sqrt(steps.span)
    return bool(
        len(residual) >= 20 and np.ptp(residual) > 0 and stats.skewtest(residual).pvalue < checks.LEVEL
    )


def _floor(lives: Lives) -> float:
    return float(1e-9 * np.ptp(lives.readings.level))


def _most_repairs(amount: Array) -> float:
    return max(_RARE * len(amount), 2)


def _repairs_log_likelihood(falls: Array, steps: int) -> float:
    """The log-likelihood that some steps hold a repair, at random, with these exponential falls: two parameters."""
    fraction = len(falls) / steps
    return float(
        len(falls) * (np.log(fraction / falls.mean()) - 1) + (steps - len(falls)) * np.log1p(-fraction)
    )


def by_likelihood(lives: Lives, names: list[str], x: Array, result: Calibration) -> dict[str, Any]:
    """Rare falls may be small repairs or Wiener wear. Every model accounts for them, so AIC can tell which."""
    steps = lives.increments
    amount, bound = steps.amount.copy(), steps.censored.astype(int)
    # A reading that did not move is left-censored at the sensor's resolution.
    floor = _floor(lives)
    if (still := (np.abs(amount) < floor) & ~steps.censored).any():
        floor = max(floor, amount[amount >= floor].min() / 2)
        amount[still], bound[still] = floor, -1
        result.notes.append(
            f"{still.sum():,} increments are too small to read, and count as below {floor:.2g}."
        )
    fell = amount < 0
    rare = bool(0 < fell.sum() <= _most_repairs(amount) and _skewed(lives))
    gammas = [("gamma", 1), ("gamma", 0)] if names else [("gamma", 1)]
    candidates = [(*choice, rare) for choice in (*gammas, ("inverse_gaussian", 0), ("wiener", 0))]
    if rare:
        candidates.append(("wiener", 0, False))
    ranked = []
    for process, side, repairs in candidates:
        stage(f"fitting {process} wear")
        keys = PROCESSES[process].names
        label = f"gamma (effects on {keys[side]})" if process == "gamma" and names else process
        label += " (falls as repairs)" if process == "wiener" and repairs else ""
        rows = ~fell if repairs else slice(None)
        z = x[rows]
        data = Increments(
            amount[rows], steps.span[rows], (z[:, :0], z) if side else (z, z[:, :0]), bound[rows]
        )
        rest = _repairs_log_likelihood(-amount[fell], len(amount)) if repairs else 0.0
        if process == "wiener":
            # This wear can fall, so an unmoved reading lay within the floor on either side of 0.
            unmoved = np.where(still[rows], 0.0, data.amount)
            data = replace(data, amount=unmoved, bound=np.maximum(bound[rows], 0))
            rest += still.sum() * np.log(2 * floor)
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
        aic = result.add_model("wear", label, fit.log_likelihood + rest, fit.parameter_count + 2 * repairs)
        ranked.append((aic, label, wear, repairs))
    if not ranked:
        raise WearbenchError(
            f"{lives.readings.table.source}: no wear process could be fitted: {result.models[-1]['note']}"
        )
    _, label, wear, repairs = min(ranked, key=lambda item: item[0])
    result.chosen.append(label)
    result.conclusions.append(f"The preset takes {label} wear, the best by AIC.")
    if repairs:
        result.notes[:] = [note for note in result.notes if note not in lives.fall_notes]
        result.notes.append(
            f"The condition goes back in {fell.sum():,} of {len(amount):,} steps within lives, by up to "
            f"{-amount.min():.3g}. The other steps show that this is not wear, so these count as small repairs, "
            "and are left out of the fit."
        )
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


def by_moments(lives: Lives, names: list[str], x: Array, result: Calibration) -> tuple[dict[str, Any], float]:
    """Noisy readings have no simple likelihood. Gaussian noise has no skew, so the skew chooses the process."""
    steps = lives.increments
    stage("fitting noisy wear")
    before = np.where(steps.follows, np.roll(steps.amount, 1), np.nan)
    climbed = np.cumsum(steps.amount) - steps.amount
    start = (
        lives.measured[lives.first[steps.life]] + climbed - climbed[np.searchsorted(steps.life, steps.life)]
    )
    room = start.max() - start if lives.ended_by_pm.any() else np.full(len(x), np.inf)
    try:
        fit = fit_noisy_wear(
            Stream.of(Steps(steps.amount, before, steps.span, room, x, steps.life)), wear=True, noise=True
        )
    except NoFit as reason:
        raise WearbenchError(f"{lives.readings.table.source}: {reason}") from None
    rate, noise = fit.mean_rate[0], max(fit.noise_variance[0], 0.0)
    factor = np.exp(x @ np.nan_to_num(fit.effects[0]))
    residual = steps.amount - rate * factor * steps.span
    sum_of_squares = np.sum(residual**2 - 2 * noise)
    if lives.smooth:
        sum_of_squares = wear_variance(steps, residual, lives.noise, np.zeros_like(steps.life)) @ steps.span
    sum_of_squares = max(sum_of_squares, 1e-9 * rate**2 * steps.span @ steps.span)
    variance = {
        name: sum_of_squares / (factor**power @ steps.span) for name, power in _VARIANCE_POWERS.items()
    }
    skew = np.sum(residual**3) / (factor**3 @ steps.span) * rate / variance["gamma"] ** 2
    clear = stats.ttest_1samp(residual**3, 0, alternative="greater").pvalue < checks.LEVEL
    process = "wiener" if not clear or skew < 1 else "gamma" if skew < 2.5 else "inverse_gaussian"
    affected = PROCESSES[process].mean_parts[-1]
    values = PROCESSES[process].from_moments(rate, variance[process])
    result.chosen.append(label := f"{process} (noisy readings)")
    result.add_model("wear", label, np.nan, None, "fitted by moments, so there is no likelihood")
    result.add_estimates(
        label,
        [
            robust_estimate("wear.mean_rate", fit.mean_rate[0], fit.spread[0]),
            *(
                Estimate(f"wear.{key}", value)
                for key, value in zip(PROCESSES[process].names, values, strict=True)
            ),
            *(
                robust_estimate(f"wear.effects.{affected}.{name}", fit.effects[0][i], fit.spread[i + 1])
                for i, name in enumerate(names)
            ),
            noise_estimate(fit),
        ],
    )
    result.conclusions.append(
        f"The preset takes {process} wear, with sensor noise of about {noise**0.5:.3g}."
    )
    result.notes.append(
        "The readings are noisy, so there is no likelihood and no AIC. Third cumulant · mean / variance² is "
        f"{skew:.2g}{'' if clear else ' and not clearly above 0'}, where Wiener wear has 0, gamma 2 and inverse "
        "Gaussian 3."
    )
    return _section(process, values, affected, names, fit.effects[0]), noise**0.5

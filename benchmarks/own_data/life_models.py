"""The choice of a distribution for life data, which `fit` and `thresholds` share.

With covariates the answer stays Weibull, since a config's effects multiply the hazard.
"""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np

from benchmarks.numerics.life_distributions import PLAINLY_BETTER, LifeFit, Lives, fit_distribution
from benchmarks.numerics.newton import NoFit
from benchmarks.own_data.readers.lives.modes import FEWEST_FOR_A_SHAPE, Mode
from generator.support.arrays import Array
from generator.support.errors import WearbenchError, warn

_FAILURES_PER_EFFECT = 3


def preferred(fits: Mapping[str, LifeFit]) -> LifeFit:
    """With covariates it is the Weibull: only there does a ratio of lives equal a ratio of hazards, as in a config."""
    weibull, lognormal = fits["weibull"], fits.get("lognormal")
    if lognormal and not weibull.centre.size and weibull.aic - lognormal.aic > PLAINLY_BETTER:
        return lognormal
    return weibull


def fit_preferred(data: Lives, z: Array | None = None) -> LifeFit:
    """Raises `NoFit` if the Weibull has no fit."""
    fits = {"weibull": fit_distribution("weibull", data, z)}
    with suppress(NoFit):
        fits["lognormal"] = fit_distribution("lognormal", data, z)
    return preferred(fits)


def fit_modes(modes: Sequence[Mode], source: str) -> list[LifeFit]:
    """Without covariates. A mode that cannot show a shape gets a constant hazard."""
    fits = []
    for mode in modes:
        fit = None
        if mode.lives.failures >= FEWEST_FOR_A_SHAPE:
            with suppress(NoFit):
                fit = fit_preferred(mode.lives)
        if fit is None:
            warn(
                f"{source}: the {mode.lives.failures:,} failure(s) of the mode {mode.name} do not determine a shape, "
                "so its hazard is taken as constant"
            )
            try:
                fit = fit_distribution("exponential", mode.lives)
            except NoFit as reason:
                raise WearbenchError(f"{source}: the mode {mode.name} has no fit: {reason}") from None
        fits.append(fit)
    return fits


def with_effects(mode: Mode, plain: LifeFit, z: Array, notes: list[str]) -> LifeFit:
    """The mode's fit with covariates, or else `plain` with slopes that are fixed at 0."""
    count = z.shape[1]
    if not count:
        return plain
    if plain.distribution != "exponential" and mode.lives.failures >= _FAILURES_PER_EFFECT * count:
        with suppress(NoFit):
            return fit_distribution("weibull", mode.lives, z)
    notes.append(f"The mode {mode.name} has no effects, since its failures do not determine them.")
    spread = np.eye(count + 2)[:, [0, -1]]
    return replace(
        plain,
        theta=spread @ plain.theta,
        covariance=spread @ plain.covariance @ spread.T,
        centre=np.zeros(count),
        fixed_slopes=count,
    )

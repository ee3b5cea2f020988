"""`cox`: Andersen-Gill regression on each risk's own age scale."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np

from benchmarks.data.observed import FAILURE_TARGETS, Observed
from benchmarks.estimators.base import Estimate, effects
from benchmarks.estimators.risks import (
    PARTS,
    Predictor,
    RiskEstimator,
    full_likelihood,
    has_pm,
    own_clock,
    predictor,
    risk_rows,
)
from benchmarks.fitting.cox import CoxFit, fit_cox
from benchmarks.fitting.curves import CURVES
from benchmarks.fitting.newton import NoFit
from benchmarks.fitting.rows import Rows
from benchmarks.fitting.stream import Stream
from generator.internal.basics import Array, WearbenchError, suggest


class Cox(RiskEstimator):
    """Virtual age needs the restoration factor k. The partial likelihood cannot estimate k consistently,
    so it comes from whichever parametric baseline fits best, and its error is carried into the intervals.

    Args:
        ties: "efron" or "breslow".
        robust: Whether errors are clustered by machine.
        strata: Covariates whose every combination of values has its own baseline.
    """

    name = "cox"
    targets: tuple[str, ...] = FAILURE_TARGETS

    def __init__(
        self,
        terms: str | Sequence[str] = "design",
        ties: str = "efron",
        robust: bool = True,
        strata: Sequence[str] = (),
    ) -> None:
        super().__init__(terms)
        if ties not in ("efron", "breslow"):
            raise WearbenchError(f"options.{self.name}.ties: must be efron or breslow, got {ties!r}")
        if not isinstance(robust, bool):
            raise WearbenchError(f"options.{self.name}.robust: must be true or false, got {robust!r}")
        self.ties, self.robust, self.strata = (
            ties,
            robust,
            [strata] if isinstance(strata, str) else list(strata),
        )

    def coefficients(self, rows: Stream[Rows], own: CoxFit) -> tuple[Array, Array]:
        """The coefficients and errors to report."""
        return own.coefficients, own.robust_errors if self.robust else own.errors

    def fit_risk(self, data: Observed, target: str, names: list[str]) -> tuple[list[Estimate], Predictor]:
        for name in set(self.strata) - set(observed := data._design.covariates):
            raise WearbenchError(
                f"options.{self.name}.strata: no covariate '{name}'. {suggest(name, observed)}"
            )

        def fit_at(k: float) -> tuple[Stream[Rows], CoxFit]:
            rows = risk_rows(data, target, names, own_clock(data._design, target, k), self.strata)
            if target == "shock":
                return rows, fit_cox(rows.map(lambda piece: _by_step(piece, data._design.step)), "breslow")
            return rows, fit_cox(rows, self.ties)

        k, k_error = _restoration(data, names) if has_pm(data, target) else (0.0, 0.0)
        rows, fit = fit_at(k)
        predict = predictor(target, names, own_clock(data._design, target, k), fit.expected, self.strata)
        if target == "first_failure":  # its coefficients estimate no parameter of the wear
            return [], predict
        values, errors = self.coefficients(rows, fit)
        if k_error > 0 and names:
            errors = np.hypot(errors, k_error * _slope(lambda k: fit_at(k)[1].coefficients, k, k_error))
        return list(effects(PARTS[target][0], names, (values, errors))), predict


def _restoration(data: Observed, names: list[str]) -> tuple[float, float]:
    """k and its error; the error is 0 where k hardly matters, under a baseline that is nearly constant."""
    fits = []
    for form in CURVES:
        with suppress(NoFit):
            fits.append(full_likelihood(data, "minor", names, form))
    if not fits:
        raise NoFit("the restoration factor could not be estimated")
    best = max(fits, key=lambda fit: fit.log_likelihood)
    return best.k, float(np.nan_to_num(best.restoration[1]))


def _slope(coefficients: Callable[[float], Array], k: float, k_error: float) -> Array:
    """How the coefficients move with k. They move in small jumps, so the secant spans k's whole interval."""
    low, high = max(k - 2 * k_error, 0.0), min(k + 2 * k_error, 1.0)
    return np.nan_to_num((coefficients(high) - coefficients(low)) / (high - low))


def _by_step(rows: Rows, dt: float) -> Rows:
    """Move each shock to the end of its step.

    A shock takes no machine out of the risk set, and covariates hold through a step. So Breslow's rule on
    whole steps is the exact partial likelihood, with as many event times as there are steps.
    """
    start, stop = (np.ceil(time / dt * (1 - 1e-13)) * dt for time in (rows.start, rows.stop))
    return replace(rows, start=start, stop=stop)

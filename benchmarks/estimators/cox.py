"""`cox`: Andersen-Gill regression on each risk's own age scale."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np

from benchmarks.data.observed import FAILURE_TARGETS, Observed
from benchmarks.estimators.base import Estimate, effects, named
from benchmarks.estimators.caveats import FEW, explain_unbounded, robust_estimate, without_age_zero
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
from benchmarks.fitting.intensity import IntensityFit
from benchmarks.fitting.newton import Z95, NoFit
from benchmarks.fitting.rows import YOUNGEST, Rows
from benchmarks.fitting.stream import Stream
from benchmarks.fitting.virtual_age import Rejuvenation
from generator.internal.basics import Array, WearbenchError, suggest


class Cox(RiskEstimator):
    """Virtual age needs the restoration factor k. The partial likelihood cannot estimate k consistently,
    so it comes from whichever parametric baseline fits best, and its error is carried into the intervals.

    Args:
        ties: "efron" or "breslow".
        robust: Whether errors are clustered by machine. The standard error is then the usual sandwich,
            as R gives it, and the interval is corrected for the number of machines.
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
        """The coefficients and model-based errors to report."""
        return own.coefficients, own.errors

    def fit_risk(self, data: Observed, target: str, names: list[str]) -> tuple[list[Estimate], Predictor]:
        for name in set(self.strata) - set(observed := data._design.covariates):
            raise WearbenchError(
                f"options.{self.name}.strata: no covariate '{name}'. {suggest(name, observed)}"
            )

        def fit_at(k: float) -> tuple[Stream[Rows], CoxFit]:
            rows = risk_rows(data, target, names, own_clock(data._design, target, 0.0), self.strata)
            if target == "shock":
                return rows, fit_cox(rows.map(lambda piece: _by_step(piece, data._design.step)), "breslow")
            pm = Rejuvenation.of(data._intervals(target), data._design.pm.memory) if parametric else None
            rows = rows.map(lambda piece: _on_virtual_age(piece, pm, k))
            return rows, fit_cox(rows, self.ties)

        parametric = _best_parametric(data, names) if has_pm(data, target) else None
        k = parametric.k if parametric else 0.0
        rows, fit = fit_at(k)
        predict = predictor(target, names, own_clock(data._design, target, k), fit.expected, self.strata)
        if target == "first_failure" or not names:  # a first failure's coefficients are no parameter of wear
            return [], predict
        from_k = _carried(lambda k: fit_at(k)[1].coefficients, parametric) if parametric else 0.0
        part, (values, errors) = PARTS[target][0], self.coefficients(rows, fit)
        if self.robust:
            estimates = list(_robust(named(part, names), fit, from_k))
        else:
            estimates = list(effects(part, names, (values, np.hypot(errors, from_k))))
        left_out = 0
        if target != "shock":
            left_out = (data._intervals(target)["event"] == target).sum() - sum(p.event.sum() for p in rows)
        return without_age_zero(explain_unbounded(estimates, fit.unbounded), left_out), predict


def _robust(parameters: list[str], fit: CoxFit, from_k: Array | float) -> Iterator[Estimate]:
    spread = fit.robust()
    # A few machines may agree by chance, so their interval is never narrower than the model's own.
    floor = np.where(spread.freedom < FEW, fit.errors * Z95 / spread.quantile, 0.0)
    error = np.hypot(np.maximum(spread.error, floor), from_k)
    spread, usual = replace(spread, error=error), np.hypot(spread.plain, from_k)
    for place, parameter in enumerate(parameters):
        yield replace(
            robust_estimate(parameter, fit.coefficients[place], spread[place]), se=float(usual[place])
        )


def _best_parametric(data: Observed, names: list[str]) -> IntensityFit:
    fits = []
    for form in CURVES:
        with suppress(NoFit):
            fits.append(full_likelihood(data, "minor", names, form))
    if not fits:
        raise NoFit("the restoration factor could not be estimated")
    return max(fits, key=lambda fit: fit.log_likelihood)


def _carried(coefficients: Callable[[float], Array], parametric: IntensityFit) -> Array | float:
    """The error that k's error gives the coefficients; 0 under a nearly constant baseline, where k hardly matters.

    They move with k in small jumps, so the secant spans k's whole interval.
    """
    _, error, low, high = parametric.restoration
    if not high > low:
        return 0.0
    return np.nan_to_num((coefficients(high) - coefficients(low)) * min(error / (high - low), 1 / Z95))


def _on_virtual_age(rows: Rows, pm: Rejuvenation | None, k: float) -> Rows:
    """From rows on age. The first instant after each PM or replacement is left out, whatever k is."""
    youngest = YOUNGEST * rows.stop.max(initial=0.0)
    if pm is None:
        return rows.after(youngest)
    since_pm, left = rows.shifted(-pm.age_at_pm).after(youngest), pm.left(1 - k)[0]
    return since_pm.shifted(left)


def _by_step(rows: Rows, dt: float) -> Rows:
    """Move each shock to the end of its step.

    A shock takes no machine out of the risk set, and covariates hold through a step. So Breslow's rule on
    whole steps is the exact partial likelihood, with as many event times as there are steps.
    """
    start, stop = (np.ceil(time / dt * (1 - 1e-13)) * dt for time in (rows.start, rows.stop))
    return replace(rows, start=start, stop=stop)

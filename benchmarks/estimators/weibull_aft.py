"""`weibull_aft`: an accelerated failure time model of each machine's first life, through lifelines."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from benchmarks.data.observed import Observed, matrix
from benchmarks.estimators.base import Claim, Estimate, effects, failures, named
from benchmarks.estimators.risks import Predictor, RiskEstimator, calendar, predictor
from benchmarks.fitting.newton import NoFit
from benchmarks.fitting.terms import Terms
from generator.internal.basics import Array
from generator.internal.datasets import FleetDesign

_PART = "wear.effects.shape"


def _only_rescales_time(design: FleetDesign) -> bool:
    """Gamma wear run to failure, with fixed covariates on its shape: their effects speed up the clock."""
    plain = design.wear == "gamma" and design.policy == "run_to_failure" and not design.shocks
    on_shape = design.terms.get(_PART, ())
    return (
        plain
        and not design.terms["wear.effects.scale"]
        and all(design.covariates[n].kind == "fixed" for n in on_shape)
    )


class WeibullAft(RiskEstimator):
    """First passage is not Weibull. The slopes are still right if no life is censored, with robust errors."""

    name = "weibull_aft"
    targets = ("first_failure",)

    def only_predicts(self, design: FleetDesign) -> bool:
        return not _only_rescales_time(design)

    def fit_risk(self, data: Observed, target: str, names: list[str]) -> tuple[list[Estimate], Predictor]:
        lives = data._intervals(target)
        failed, x = (lives["event"] == target).to_numpy(), matrix(lives, names)
        terms = Terms.of([x])
        if failed.sum() < len(terms) + 3:
            raise NoFit(f"only {failed.sum()} first lives end in failure")
        design, time = terms.with_intercept(x), lives["stop"].to_numpy()
        slopes, shape, covariance = _fit(design, time, failed)

        def expected(x: Array, start: Array, stop: Array) -> Array:
            scale = np.exp(terms.with_intercept(x) @ slopes)
            return np.asarray((stop / scale) ** shape - (start / scale) ** shape)

        predict = predictor(target, names, calendar, expected)
        if not _only_rescales_time(data._design):
            return [], predict
        log_ratio = shape * (np.log(time) - design @ slopes)
        residual = failed - np.exp(log_ratio)
        scores = np.column_stack([-shape * residual[:, None] * design, failed + residual * log_ratio])
        errors = np.sqrt(np.diag(covariance @ scores.T @ scores @ covariance))
        claim: Claim = "exact" if failed.all() else "approximate"
        return list(effects(_PART, names, terms.effects(-slopes[1:], errors[1:-1]), claim)), predict

    def failed(self, data: Observed, target: str, names: list[str], reason: NoFit) -> Iterator[Estimate]:
        if _only_rescales_time(data._design) and names:
            return failures(named(_PART, names), reason)
        return super().failed(data, target, names, reason)


def _fit(design: Array, time: Array, failed: Array) -> tuple[Array, float, Array]:
    """The slopes of the log scale, the shape, and the covariance of the slopes and the log shape."""
    from lifelines import WeibullAFTFitter
    from lifelines.exceptions import ConvergenceError

    unit = time.mean()
    frame = pd.DataFrame(design[:, 1:]).add_prefix("x")
    order = [("lambda_", name) for name in ["Intercept", *frame.columns]] + [("rho_", "Intercept")]
    try:
        fitted = WeibullAFTFitter().fit(frame.assign(time=time / unit, failed=failed), "time", "failed")
    except ConvergenceError as error:
        raise NoFit("lifelines did not converge") from error
    theta = fitted.params_.loc[order].to_numpy().copy()
    theta[0] += np.log(unit)
    return theta[:-1], float(np.exp(theta[-1])), fitted.variance_matrix_.loc[order, order].to_numpy()

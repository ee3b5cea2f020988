"""`weibull_aft`: an accelerated failure time model of each machine's first life."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd
from scipy import special

from benchmarks.data.observed import Observed, matrix
from benchmarks.estimators.base import Claim, Estimate, covariate_of, failures, named
from benchmarks.estimators.shared.caveats import explain_unbounded, noted, robust_estimate, unit_of
from benchmarks.estimators.shared.flawed import is_complete
from benchmarks.estimators.shared.risks import Predictor, RiskEstimator, ages, predictor, since_replacement
from benchmarks.numerics.aft import LivesFit, fit_lives, fit_wear_rate
from benchmarks.numerics.newton import NoFit
from benchmarks.numerics.terms import Terms
from generator.config.schema.design import FleetDesign
from generator.support.arrays import Array

_PART = "wear.effects.shape"
_SLIGHT = 0.25  # a bias of this many standard errors takes coverage from 95 to 94.3 %
_FALSE_ALARM = 1e-6  # one false alarm would mark a whole study as approximate


def _only_rescales_time(design: FleetDesign) -> bool:
    """Gamma wear run to failure, with fixed covariates on its shape: their effects speed up the clock."""
    plain = design.wear == "gamma" and design.policy == "run_to_failure" and not design.shocks
    on_shape = design.terms.get(_PART, ())
    return (
        plain
        and not design.terms["wear.effects.scale"]
        and all(covariate_of(design, n).kind == "fixed" for n in on_shape)
    )


class WeibullAft(RiskEstimator):
    """First passage is not Weibull. The slopes are still right, with robust errors, if the covariates only
    rescale time, no life is censored, and the step is short. What the data can show of that is checked.
    """

    name = "weibull_aft"
    fits_tbm, cbm_targets = False, ("first_failure",)

    def only_predicts(self, design: FleetDesign) -> bool:
        return not _only_rescales_time(design)

    def fit_risk(self, data: Observed, target: str, names: list[str]) -> tuple[list[Estimate], Predictor]:
        lives = data._intervals(target)
        lives = lives[is_complete(lives, names)]
        failed, x = (lives["event"] == target).to_numpy(), matrix(lives, names)
        terms = Terms.of([x])
        if failed.sum() < len(terms) + 3:
            raise NoFit(f"only {failed.sum()} first lives end in failure")
        design, step = terms.with_intercept(x), data._design.step
        entry, middle = ages(lives, since_replacement)
        # A failure stands in the middle of the step in which it happened.
        sites = lives["site_id"].to_numpy() if data._design.sites else None
        after = middle - failed * step / 2
        if "time_lower" in lives:  # NaN unless an inspection found the failure
            lower = np.where(failed, lives["time_lower"].to_numpy(float) - since_replacement(lives), np.nan)
            after = np.fmin(after, lower)
        by = np.where(failed, np.maximum(middle, entry) + step / 2, np.inf)
        fit = fit_lives(design, np.maximum(after, entry), by, sites, entry)

        def expected(x: Array, start: Array, stop: Array) -> Array:
            scale = np.exp(terms.with_intercept(x) @ fit.slopes)
            return np.asarray((stop / scale) ** fit.shape - (start / scale) ** fit.shape)

        predict = predictor(target, names, since_replacement, expected)
        if not _only_rescales_time(data._design) or not names:
            return [], predict
        if lives["start"].any():
            caveat = "first passage is not Weibull, which matters for lives that records.start truncates"
        else:
            caveat = _caveat(data, lives, design, fit) if failed.all() else "some lives are censored"
        claim: Claim = "approximate" if caveat else "exact"
        values = terms.effects(np.where(fit.unbounded, np.nan, -fit.slopes)[1:], fit.spread.error[1:])[0]
        unbounded = terms.unscale() @ fit.unbounded[1:] > 0
        estimates = []
        for parameter, value, row in zip(named(_PART, names), values, terms.unscale(), strict=True):
            spread = fit.spread[np.append(0.0, row).argmax()]
            spread = replace(spread, error=spread.error * row.sum())
            estimates.append(
                noted(robust_estimate(parameter, value, spread, claim, unit_of(data._design)), caveat)
            )
        return list(explain_unbounded(estimates, unbounded)), predict

    def failed(self, data: Observed, target: str, names: list[str], reason: NoFit) -> Iterator[Estimate]:
        if _only_rescales_time(data._design) and names:
            return failures(named(_PART, names), reason)
        return super().failed(data, target, names, reason)


def _caveat(data: Observed, lives: pd.DataFrame, design: Array, fit: LivesFit) -> str:
    """Why the slopes of uncensored lives may miss the effects on wear, or ""."""
    if design.shape[1] == 1:
        return ""
    if _step_matters(design, lives["stop"].to_numpy(), data._design.step, fit):
        return "the step is too coarse for lives this short"
    if _readings_disagree(data, lives, design, fit):
        return (
            "the readings give other effects, so covariates do more than rescale time, such as shift a level"
        )
    return ""


def _step_matters(design: Array, middle: Array, step: float, fit: LivesFit) -> bool:
    """Within a step the fit leans on the Weibull distribution, which is wrong. It must make little difference."""
    deviation = np.exp(design @ fit.slopes) / fit.shape  # roughly that of each life
    if fit.unbounded.any() or np.quantile(deviation, 0.1) < step:
        return True
    at_middle = fit_lives(design, middle - step / 100, middle + step / 100)
    return bool((np.abs(at_middle.slopes - fit.slopes) > _SLIGHT * fit.spread.error)[1:].any())


def _readings_disagree(data: Observed, lives: pd.DataFrame, design: Array, fit: LivesFit) -> bool:
    """Hausman's test against the wear rate, whose effects do not depend on initial or failure levels."""
    if "readings" not in data._design.tables:
        return False
    columns, ids = ["machine_id", "time", "observed"], lives["machine_id"]
    first = pd.concat(
        piece.table("readings", columns).drop_duplicates("machine_id") for piece in data.pieces()
    )
    events = data.table("events", [*columns, "event"])
    ends = events.loc[events["event"] != "start", columns].drop_duplicates("machine_id")
    change = (ends.set_index("machine_id") - first.set_index("machine_id")).reindex(ids)
    span, rise = (np.where(change["time"] > 0, change[name], 0.0) for name in ("time", "observed"))
    try:
        slopes, moves = fit_wear_rate(design, rise, span)
    except NoFit:
        return False
    gap, error = np.abs(slopes + fit.slopes)[1:], np.linalg.norm(moves + fit.moves, axis=0)[1:]
    critical = special.stdtrit(fit.spread.freedom[1:], 1 - _FALSE_ALARM / (2 * len(gap)))
    return bool(((gap > critical * error) & (gap > _SLIGHT * fit.spread.error[1:])).any())

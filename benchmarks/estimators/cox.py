"""`cox`: Andersen-Gill regression on each risk's own age scale."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np

from benchmarks.data.observed import Observed
from benchmarks.estimators.base import Estimate, effects, estimate, failures, named
from benchmarks.estimators.shared.caveats import (
    FEW,
    explain_unbounded,
    on_its_clock,
    robust_estimate,
    without_age_zero,
)
from benchmarks.estimators.shared.risks import (
    CBM_TARGETS,
    Predictor,
    RiskEstimator,
    full_likelihood,
    own_clock,
    part_of,
    predictor,
    repaired,
    restoration_path,
    restoring,
    rows_on_age,
)
from benchmarks.numerics.baselines import COMPARED
from benchmarks.numerics.cox import CoxFit, fit_cox
from benchmarks.numerics.intensity import IntensityFit
from benchmarks.numerics.newton import Z95, NoFit
from benchmarks.numerics.rows import YOUNGEST, Rows
from benchmarks.numerics.stream import Stream
from generator.config.schema.design import RiskDesign
from generator.support.arrays import Array, starts_machine
from generator.support.errors import WearbenchError, suggest


class Cox(RiskEstimator):
    """Virtual age needs the restorations. The partial likelihood cannot estimate them consistently, so they
    come from whichever parametric baseline fits best, and their errors are carried into the intervals.

    Args:
        ties: "efron" or "breslow".
        robust: Whether errors are clustered. The standard error is then the usual sandwich,
            as R gives it, and the interval is corrected for the number of clusters.
        strata: Covariates whose every combination of values has its own baseline.
        cluster: "site", which is the machine where there are no sites, or "machine".
    """

    name = "cox"
    cbm_targets: tuple[str, ...] = CBM_TARGETS

    def __init__(
        self,
        terms: str | Sequence[str] = "design",
        ties: str = "efron",
        robust: bool = True,
        strata: Sequence[str] = (),
        cluster: str = "site",
    ) -> None:
        super().__init__(terms)
        if ties not in ("efron", "breslow"):
            raise WearbenchError(f"options.{self.name}.ties: must be efron or breslow, got {ties!r}")
        if not isinstance(robust, bool):
            raise WearbenchError(f"options.{self.name}.robust: must be true or false, got {robust!r}")
        if cluster not in ("site", "machine"):
            raise WearbenchError(f"options.{self.name}.cluster: must be site or machine, got {cluster!r}")
        self.cluster = cluster
        self.ties, self.robust, self.strata = (
            ties,
            robust,
            [strata] if isinstance(strata, str) else list(strata),
        )

    def coefficients(self, rows: Stream[Rows], own: CoxFit) -> tuple[Array, Array]:
        """The coefficients and model-based errors to report."""
        return own.coefficients, own.errors

    def fit_risk(self, data: Observed, target: str, names: list[str]) -> tuple[list[Estimate], Predictor]:
        return self.fit_beside(data, target, names, None)

    def fit_beside(
        self, data: Observed, target: str, names: list[str], parametric: IntensityFit | None
    ) -> tuple[list[Estimate], Predictor]:
        """`fit_risk` on the virtual age of a parametric fit; by default, the best one."""
        for name in set(self.strata) - set(observed := data._design.covariates):
            raise WearbenchError(
                f"options.{self.name}.strata: no covariate '{name}'. {suggest(name, observed)}"
            )

        strata, unit = data._design.terms_of(self.strata), self.cluster if data._design.sites else "machine"
        on_age = rows_on_age(data, target, names, strata)
        if data._design.records:  # the partial likelihood takes a failure at its logged time
            on_age = on_age.map(lambda piece: replace(piece, window=None))
        if target == "shock":
            on_age = on_age.map(lambda piece: _by_step(piece, data._design.step))
        if unit == "site":
            on_age = on_age.map(lambda piece: replace(piece, cluster=np.asarray(piece.site)))
        oldest = 0.0 if target == "shock" else max(piece.stop.max(initial=0.0) for piece in on_age)

        def fit_at(restorations: dict[str, float]) -> tuple[Stream[Rows], CoxFit]:
            if target == "shock":
                return on_age, fit_cox(on_age, "breslow")
            rows = on_age.map(lambda piece: _on_virtual_age(piece, oldest, restorations))
            return rows, fit_cox(rows, self.ties)

        if restoring(data, target) and not parametric:
            risk = data._design.risk(target)
            if len(repaired(data._design)) > 1 or risk.form not in COMPARED:
                parametric = self.fit_with_others(data, target, None)
            else:
                parametric = _best_parametric(data, risk, names)
        k, repair = (parametric.k, parametric.repair) if parametric else (0.0, 0.0)
        rows, fit = fit_at({"pm": k, "repair": repair})
        clock = own_clock(data._design, target, k, repair)
        predict = predictor(target, names, clock, fit.expected, strata)
        of_repair = []
        if parametric and "repair" in parametric.restorations:
            of_repair = [estimate(restoration_path(target, "repair"), *parametric.restorations["repair"])]
        if target == "first_failure" or not names:  # a first failure's coefficients are no parameter of wear
            return on_its_clock(of_repair, parametric), predict
        from_k = (
            _carried(lambda restorations: fit_at(restorations)[1].coefficients, parametric)
            if parametric
            else 0.0
        )
        part, (values, errors) = part_of(target), self.coefficients(rows, fit)
        if self.robust:
            estimates = list(_robust(named(part, names), fit, from_k, unit))
        else:
            estimates = list(effects(part, names, (values, np.hypot(errors, from_k))))
        left_out = 0
        if target != "shock":
            left_out = sum(p.event.sum() for p in on_age) - sum(p.event.sum() for p in rows)
        estimates = on_its_clock([*explain_unbounded(estimates, fit.unbounded), *of_repair], parametric)
        return without_age_zero(estimates, left_out), predict

    def failed(self, data: Observed, target: str, names: list[str], reason: NoFit) -> Iterator[Estimate]:
        yield from super().failed(data, target, names, reason)
        if "repair" in restoring(data, target):
            yield from failures([restoration_path(target, "repair")], reason)


def _robust(parameters: list[str], fit: CoxFit, from_k: Array | float, unit: str) -> Iterator[Estimate]:
    spread = fit.robust()
    # A few machines may agree by chance, so their interval is never narrower than the model's own.
    floor = np.where(spread.freedom < FEW, fit.errors * Z95 / spread.quantile, 0.0)
    error = np.hypot(np.maximum(spread.error, floor), from_k)
    spread, usual = replace(spread, error=error), np.hypot(spread.plain, from_k)
    for place, parameter in enumerate(parameters):
        yield replace(
            robust_estimate(parameter, fit.coefficients[place], spread[place], unit=unit),
            se=float(usual[place]),
        )


def _best_parametric(data: Observed, risk: RiskDesign, names: list[str]) -> IntensityFit:
    """Of the common forms.

    What a repair seems to restore depends much on the form, so unless repair is minimal only the design's is used.
    """
    fits = []
    for form in COMPARED if risk.minimal_repair else [risk.form]:
        with suppress(NoFit):
            fits.append(full_likelihood(data, risk.path, names, form))
    if not fits:
        raise NoFit("the restoration factor could not be estimated")
    return max(fits, key=lambda fit: fit.log_likelihood)


def _carried(coefficients: Callable[[dict[str, float]], Array], parametric: IntensityFit) -> Array | float:
    """The error that the restorations' errors give the coefficients; 0 under a nearly constant baseline.

    They move with a restoration in small jumps, so the secant spans its whole interval.
    """
    restorations = {"pm": parametric.k, "repair": parametric.repair}
    carried: Array | float = 0.0
    for event, (_, error, low, high) in parametric.restorations.items():
        if high > low:
            change = coefficients(restorations | {event: high}) - coefficients(restorations | {event: low})
            carried = np.hypot(carried, np.nan_to_num(change * min(error / (high - low), 1 / Z95)))
    return carried


def _on_virtual_age(rows: Rows, oldest: float, restorations: dict[str, float]) -> Rows:
    """From rows on age. The first instant after each event that may restore is left out, whatever it restores."""
    if rows.past is None:
        return rows.after(YOUNGEST * oldest)
    left = rows.past.left(1 - restorations["pm"], 1 - restorations["repair"])[0]
    return replace(rows, past=None).shifted(-rows.past.origin).after(YOUNGEST * oldest).shifted(left)


def _by_step(rows: Rows, dt: float) -> Rows:
    """Move each shock to the end of its step.

    A shock takes no machine out of the risk set, and covariates hold through a step. So Breslow's rule on
    whole steps is the exact partial likelihood, with as many event times as there are steps. A machine that
    enters within a step joins at its end.
    """
    start, stop = (np.ceil(time / dt * (1 - 1e-13)) * dt for time in (rows.start, rows.stop))
    first = starts_machine(rows.cluster) | (rows.start > np.roll(rows.stop, 1) + 1e-9 * dt)
    entry = start[np.maximum.accumulate(np.where(first, np.arange(len(start)), 0))]
    return replace(rows, start=start, stop=stop, event=rows.event & (stop > entry))

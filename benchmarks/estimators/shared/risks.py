"""What the estimators of failure intensities share: which risks a dataset has, and the clock of each."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from benchmarks.data.observed import Observed, matrix
from benchmarks.estimators.base import Claim, Estimate, Regression, failures, fixed_terms, named
from benchmarks.estimators.shared.flawed import (
    earlier_pms,
    inspected,
    is_complete,
    rejuvenation,
    with_schedule,
)
from benchmarks.numerics.baselines import form_of
from benchmarks.numerics.intensity import IntensityFit, fit_intensity
from benchmarks.numerics.modes import Fits, fit_modes
from benchmarks.numerics.newton import NoFit
from benchmarks.numerics.rows import Rows
from benchmarks.numerics.stream import Stream
from benchmarks.numerics.virtual_age import Rejuvenation
from generator.config.schema.design import FleetDesign, RiskDesign
from generator.support.arrays import Array, starts_machine

# Takes a part of the test split, and returns what `Estimator.predict` gives for one target.
Predictor = Callable[[Observed], Callable[[Array], Array]]
# Takes start-stop rows, and returns how far a risk's own clock is behind calendar time in each.
Lag = Callable[[pd.DataFrame], Array]

# A target is the config path of a TBM risk, or one of these.
CBM_TARGETS = ("shock", "first_failure")


@dataclass(frozen=True)
class KnownIntensity:
    """A prediction that also has its derivative, so that the scorer need not work that out from outside."""

    expected: Callable[[Array], Array]
    intensity: Callable[[Array], Array]

    def __call__(self, span: Array) -> Array:
        return self.expected(span)


def part_of(target: str) -> str:
    """The map of effects on a target's intensity."""
    return "shocks.effects.rate" if target == "shock" else f"{target}.effects"


def parts_of(design: FleetDesign, target: str) -> list[str]:
    """The maps of effects that act on a target."""
    if target == "first_failure":
        return [part for part in design.terms if part.startswith(("wear.effects.", "shocks.effects."))]
    return [part_of(target)]


def targets_of(design: FleetDesign) -> list[str]:
    if design.engine == "cbm":
        return ["shock", "first_failure"] if design.shocks else ["first_failure"]
    return [risk.path for risk in design.competing_risks]


def risk_of(design: FleetDesign, target: str) -> RiskDesign | None:
    return None if target in CBM_TARGETS else design.risk(target)


def is_failure(rows: pd.DataFrame, risk: RiskDesign) -> Array:
    """Which events, or which start-stop rows' ends, are failures of this risk."""
    failed = np.asarray((rows["event"] == risk.event).to_numpy())
    return failed & (rows["subtype"] == risk.mode).to_numpy(bool, na_value=False) if risk.mode else failed


def repaired(design: FleetDesign) -> list[RiskDesign]:
    """The risks that run on a virtual age, and so share the restoration by PM."""
    return [risk for risk in design.competing_risks if not risk.replaces]


def has_minor_modes(design: FleetDesign) -> bool:
    return any(risk.mode for risk in repaired(design))


class RiskEstimator(Regression):
    """Fits risk by risk, so that one without events does not spoil the others."""

    fits_tbm = True
    cbm_targets: tuple[str, ...] = ()
    claim: Claim = "exact"

    def suits(self, design: FleetDesign) -> bool:
        return bool(self._targets(design))

    def _targets(self, design: FleetDesign) -> list[str]:
        if design.engine == "tbm":
            return targets_of(design) if self.fits_tbm else []
        return [target for target in targets_of(design) if target in self.cbm_targets]

    def fit_risk(self, data: Observed, target: str, names: list[str]) -> tuple[list[Estimate], Predictor]:
        raise NotImplementedError

    def failed(self, data: Observed, target: str, names: list[str], reason: NoFit) -> Iterator[Estimate]:
        if target == "first_failure":
            return failures([target], reason, "none")
        return failures(named(part_of(target), names), reason, self.claim)

    def fit(self, data: Observed) -> Iterator[Estimate]:
        self._predictors: dict[str, Predictor] = {}
        found: dict[str, Estimate] = {}
        for target in self._targets(data._design):
            names = self.terms_of(data, *parts_of(data._design, target))
            if target == "first_failure":
                names = [name for name in names if name in fixed_terms(data._design)]
            try:
                estimates, self._predictors[target] = self.fit_risk(data, target, names)
            except NoFit as reason:
                estimates = list(self.failed(data, target, names, reason))
            for item in estimates:  # each minor mode gives `pm.restoration`, unless its fit failed
                found[item.parameter] = min(found.get(item.parameter, item), item, key=_doubt)
        yield from found.values()

    def fit_with_others(
        self, data: Observed, target: str, form: str | None, frailty: bool = False
    ) -> IntensityFit:
        """A TBM risk's full likelihood, with the modes that share its PM. `form` None is the design's for each."""
        risk = data._design.risk(target)
        risks = [risk] if risk.replaces else repaired(data._design)
        forms = {other.path: form_of(form or other.form, other.breaks) for other in risks}
        names = {other.path: self.terms_of(data, other.part) for other in risks}
        if len(risks) == 1 and forms[target].smooth:
            return full_likelihood(data, target, names[target], forms[target].name, frailty=frailty)

        def fit() -> Fits:
            return fit_modes(
                {path: (rows_on_age(data, path, names[path]), forms[path]) for path in names}, frailty
            )

        key = tuple((path, forms[path].name, *names[path]) for path in names)
        found = data._shared((key, frailty), fit)[target]
        if isinstance(found, NoFit):
            raise NoFit(*found.args)
        return found

    def predict(self, data: Observed) -> dict[str, Any]:
        return {target: predictor(data) for target, predictor in self._predictors.items()}


def _doubt(item: Estimate) -> tuple[bool, bool]:
    return bool(np.isnan(item.estimate)), item.claim != "exact"


def calendar(rows: pd.DataFrame) -> Array:
    return np.zeros(len(rows))


def since_replacement(rows: pd.DataFrame) -> Array:
    """The time of the latest replacement. It is read where a life begins, so that rounding cannot vary it."""
    start, age = rows["start"].to_numpy(), rows["age"].to_numpy()
    opens = (age == 0) | starts_machine(rows["machine_id"].to_numpy())
    return np.asarray((start - age)[np.maximum.accumulate(np.where(opens, np.arange(len(rows)), 0))])


def own_clock(design: FleetDesign, target: str, k: float, repair: float = 0.0) -> Lag:
    """Age for a risk that replaces, virtual age for any other, and calendar time for shocks.

    `k` and `repair` are the restorations by PM and by repair.
    """

    def virtual(rows: pd.DataFrame) -> Array:
        past = rejuvenation(design, rows, repair > 0, risk.mode if risk else None)
        return np.asarray(since_replacement(rows) + (past.origin - past.left(1 - k, 1 - repair)[0]))

    if (risk := risk_of(design, target)) is None:
        return calendar if target == "shock" else since_replacement
    return virtual if (k or repair) and not risk.replaces else since_replacement


def ages(rows: pd.DataFrame, lag: Lag) -> tuple[Array, Array]:
    behind = lag(rows)
    return np.maximum(rows["start"].to_numpy() - behind, 0.0), np.maximum(
        rows["stop"].to_numpy() - behind, 0.0
    )


def risk_rows(
    data: Observed,
    target: str,
    names: Sequence[str],
    lag: Lag,
    strata: Sequence[str] = (),
    past: bool = False,
    windows: bool = False,
) -> Stream[Rows]:
    """A risk's complete cases on its own clock, in pieces of whole machines.

    With `past`, each has its `Rejuvenation`. With `windows`, failures that inspections found are interval-censored.
    """
    design, record, risk = data._design, data._record, risk_of(data._design, target)
    repairs = bool(risk and not risk.minimal_repair)

    def build(rows: pd.DataFrame) -> Rows:
        rows = with_schedule(data, rows)
        start, stop = ages(rows, lag)
        failed = is_failure(rows, risk) if risk else (rows["event"] == target).to_numpy()
        if not (at_risk := record.at_risk(rows)).all():
            failed, stop = failed & at_risk, np.where(at_risk, stop, start)
        stop = np.where(failed, np.maximum(stop, np.nextafter(start, np.inf)), stop)
        x, machine = matrix(rows, names), rows["machine_id"].to_numpy()
        restored = rejuvenation(design, rows, repairs, risk.mode) if past and risk else None
        site = rows["site_id"].to_numpy() if design.sites else None
        found = Rows(start, stop, failed, x, machine, stratum_of(rows, strata), restored, site)
        if not design.records:
            return found
        found = replace(found, x=np.where(is_complete(rows, strata)[:, None], x, np.nan))
        if windows and risk:
            found = replace(inspected(found, rows), first_only=risk.replaces or bool(design.records.until))
        return found.take(np.flatnonzero(~np.isnan(found.x).any(axis=1)))

    pieces = data._interval_pieces(target)
    if not design.records:
        return pieces.map(build)
    cases = pieces.where(len).map(build).where(lambda piece: len(piece.start))
    if next(iter(cases), None) is None:
        raise NoFit("there are no complete cases")
    return cases


def rows_on_age(
    data: Observed, target: str, names: Sequence[str], strata: Sequence[str] = ()
) -> Stream[Rows]:
    """`risk_rows` as if nothing restored the age, with the past that may have. Several fits start from these."""

    def build() -> Stream[Rows]:
        clock = own_clock(data._design, target, 0.0)
        return risk_rows(data, target, names, clock, strata, past=bool(restoring(data, target)), windows=True)

    return (
        build() if target == "shock" else data._shared(("rows", target, tuple(names), tuple(strata)), build)
    )


def stratum_of(rows: pd.DataFrame, strata: Sequence[str]) -> Array | None:
    """A number for each combination of values, the same in every split."""
    if not strata:
        return None
    return np.asarray(
        pd.util.hash_pandas_object(pd.DataFrame(matrix(rows, strata)), index=False).to_numpy() >> 12, float
    )


def predictor(
    target: str, names: Sequence[str], lag: Lag, expected: Callable[..., Array], strata: Sequence[str] = ()
) -> Callable[[Observed], KnownIntensity]:
    """Predictions from a fit whose `expected` takes covariates, two ages and perhaps a stratum."""

    def prepare(data: Observed) -> KnownIntensity:
        rows = with_schedule(data, data._intervals(target))
        x, start = matrix(rows, names), ages(rows, lag)[0]
        extra = [stratum_of(rows, strata)] if strata else []

        def intensity(span: Array) -> Array:
            # The fitted curves are smooth and in double precision, and a step in age may pass the row's start.
            age = start + span
            return np.asarray(expected(x, age * (1 - 1e-6), age * (1 + 1e-6), *extra) / (2e-6 * age))

        return KnownIntensity(lambda span: expected(x, start, start + span, *extra), intensity)

    return prepare


def restoring(data: Observed, target: str) -> list[str]:
    """The events with a restoration to estimate: `pm` if any takes place, and `repair` unless repair is minimal."""
    risk = risk_of(data._design, target)
    if risk is None or risk.replaces:
        return []

    def follows_pm(rows: pd.DataFrame) -> bool:
        return bool(rows["age_at_pm"].any() or len(earlier_pms(data._design, with_schedule(data, rows))[0]))

    after_pm = data._shared("after pm", lambda: sum(map(follows_pm, data._interval_pieces(target))))
    events = ["pm"] if after_pm else []
    one_life = data._design.records and data._design.records.until
    return events if risk.minimal_repair or one_life else [*events, "repair"]


def restoration_path(target: str, event: str) -> str:
    """The config path of the restoration by `pm`, or by the `repair` of this target's failures."""
    return "pm.restoration" if event == "pm" else f"{target}.restoration"


def past_of(data: Observed, target: str) -> Rejuvenation | None:
    """Of all rows at once. None where virtual age is age."""
    if not restoring(data, target):
        return None
    risk = data._design.risk(target)
    return Rejuvenation.of(
        data._intervals(target), data._design.pm.memory, not risk.minimal_repair, risk.mode
    )


def full_likelihood(
    data: Observed,
    target: str,
    names: list[str],
    form: str,
    known: Mapping[str, float] | None = None,
    frailty: bool = False,
) -> IntensityFit:
    def fit() -> IntensityFit:
        breaks = data._design.breaks.get(target, ())
        return fit_intensity(rows_on_age(data, target, names), form_of(form, breaks), known, frailty)

    return data._shared((target, form, frailty, tuple((known or {}).items()), *names), fit)

"""From a training log to a model whose plans can be priced for machines of which only fixed covariates are known."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from benchmarks.data.observed import Observed, matrix
from benchmarks.estimators.base import covariate_of, fixed_terms
from benchmarks.estimators.shared.imputation import MeanImputer
from benchmarks.estimators.shared.risks import full_likelihood, is_failure
from benchmarks.numerics.costs import LeastSquares
from benchmarks.numerics.intensity import IntensityFit
from benchmarks.numerics.newton import NoFit
from benchmarks.numerics.plan_events import FittedFleet, PastEffect, Risk
from generator.config.schema.design import RiskDesign
from generator.support.arrays import Array


class FleetModel:
    """Each risk's full likelihood, and mean costs that are linear in the `fixed` covariates.

    The likelihood takes complete cases. In costs and plans, a missing covariate counts as its mean.

    Args:
        names: The covariates of each risk.
        form: Of every baseline, or None for those that the design names.

    Raises:
        NoFit: If a risk cannot be fitted, or the log does not show what a PM or a repair restores.
    """

    def __init__(
        self,
        data: Observed,
        names: Mapping[str, list[str]],
        fixed: list[str],
        form: str | None,
        frailty: bool,
    ) -> None:
        design, events = data._design, data._events()
        self._memory, self._filled = (
            design.pm.memory,
            MeanImputer(data.table("machines"), fixed_terms(design)),
        )
        self._risks: dict[RiskDesign, _FittedRisk] = {}
        for risk in design.competing_risks:
            if risk.replaces and is_failure(events, risk).sum() < 2:
                continue  # too rare to fit, and so to move a plan
            try:
                fit = full_likelihood(data, risk.path, names[risk.path], form or risk.form, frailty=frailty)
            except NoFit as reason:
                raise NoFit(f"{risk.path} failures: {reason}") from None
            if any(np.isnan(summary[0]) for summary in fit.restorations.values()):
                raise NoFit("the log shows no clear ageing, so what a PM restores is not identified")
            self._risks[risk] = _FittedRisk(data, risk, names[risk.path], fit)
        events = self._filled(events)
        self._pm_cost, *self._costs = (
            _Mean(events["cost"].to_numpy()[own], events[own], fixed)
            for own in ((events["event"] == "pm").to_numpy(), *(is_failure(events, r) for r in self._risks))
        )

    def of(self, machines: pd.DataFrame) -> FittedFleet:
        """`machines` has `horizon` and the fixed covariates. A count of PMs goes by the calendar."""
        machines, risks = self._filled(machines), zip(self._risks.values(), self._costs, strict=True)
        return FittedFleet(
            machines["horizon"].to_numpy(float),
            tuple(risk.of(machines, cost(machines)) for risk, cost in risks),
            self._pm_cost(machines),
            next((fitted.fit.k for risk, fitted in self._risks.items() if not risk.replaces), 0.0),
            self._memory,
        )


class _Mean:
    """Linear in some covariates, within the range of the values seen. Of a few values, just their mean."""

    def __init__(self, values: Array, rows: pd.DataFrame, names: list[str]) -> None:
        if not (known := ~np.isnan(values)).any():
            raise NoFit("the log shows no cost of a PM, or of a kind of failure")
        values, rows = values[known], rows[known]
        self._names, self._mean, self._range = names, values.mean(), (values.min(), values.max())
        self._line = (
            LeastSquares(values, matrix(rows, names)) if len(values) >= 10 * (len(names) + 1) else None
        )

    def __call__(self, rows: pd.DataFrame) -> Array:
        if self._line is None:
            return np.full(len(rows), self._mean)
        return np.asarray(np.clip(self._line.predict(matrix(rows, self._names)), *self._range))


class _FittedRisk:
    """History covariates are run with the plan. Others that vary act by their mean effect over time in the log."""

    def __init__(self, data: Observed, risk: RiskDesign, names: list[str], fit: IntensityFit) -> None:
        design, rows = data._design, data._intervals(risk.path)
        self.fit, self._names, self._replaces = fit, names, risk.replaces
        self._fixed = fixed_terms(design)
        kinds = np.array([covariate_of(design, name).kind for name in names], dtype=object)
        self._history = tuple(
            _past_effect(data, name, slope)
            for name, slope, kind in zip(names, fit.slopes, kinds, strict=True)
            if kind == "history" and slope
        )
        varies = (kinds != "fixed") & (kinds != "history")
        rows = MeanImputer(rows, [*{*names, *self._fixed}])(rows) if design.records else rows
        x, span = matrix(rows, names)[:, varies], (rows["stop"] - rows["start"]).to_numpy()
        self._held = dict.fromkeys(np.array(names)[kinds == "history"], 0.0)
        self._held |= dict(zip(np.array(names)[varies], x.mean(axis=0), strict=True))
        self._varying: tuple[_Mean, float] | None = None
        if varies.any():
            _, first, machine = np.unique(rows["machine_id"], return_index=True, return_inverse=True)
            effect = np.exp((x - x.mean(axis=0)) @ fit.slopes[varies])
            logs = np.log(np.bincount(machine, effect * span) / np.bincount(machine, span))
            line = _Mean(logs, rows.iloc[first], self._fixed)
            self._varying = line, np.exp(logs - line(rows.iloc[first])).mean()

    def of(self, machines: pd.DataFrame, cost: Array) -> Risk:
        factor = self.fit.factor(matrix(machines.assign(**self._held), self._names))
        if self._varying:
            line, scatter = self._varying
            factor *= np.exp(line(machines)) * scatter
        fit = self.fit
        return Risk(
            fit.form,
            fit.typical(),
            factor,
            cost,
            fit.variance**0.5,
            self._history,
            self._replaces,
            fit.repair,
        )


def _past_effect(data: Observed, name: str, effect: float) -> PastEffect:
    """A subtype has its fraction of the log's minor failures, on every machine."""
    design, covariate = data._design, data._design.covariates[name]
    low, high = 0.0, 1.0
    if covariate.subtype:
        counts = data._events()["subtype"].value_counts().reindex(design.subtypes, fill_value=0)
        ends = np.append(0, counts.cumsum()) / max(counts.sum(), 1)
        low, high = ends[design.subtypes.index(covariate.subtype) :][:2]
    delay = (design.dt or 0.0) / 2
    return PastEffect(float(effect), str(covariate.event), covariate.statistic or "any", (low, high), delay)

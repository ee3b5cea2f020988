"""From a training log to a model whose plans can be priced for machines of which only fixed covariates are known."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from benchmarks.data.observed import Observed, matrix
from benchmarks.estimators.shared.risks import full_likelihood
from benchmarks.numerics.costs import LeastSquares
from benchmarks.numerics.intensity import IntensityFit
from benchmarks.numerics.newton import NoFit
from benchmarks.numerics.plan_events import FittedFleet, PastEffect, Risk
from generator.support.arrays import Array


class FleetModel:
    """Each risk's full likelihood, and mean costs that are linear in the `fixed` covariates.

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
        self._memory, self._risks = design.pm.memory, {}
        for risk, own_form in design.risks.items():
            if risk == "catastrophic" and (events["event"] == risk).sum() < 2:
                continue  # too rare to fit, and so to move a plan
            try:
                fit = full_likelihood(data, risk, names[risk], form or own_form, frailty=frailty)
            except NoFit as reason:
                raise NoFit(f"{risk} failures: {reason}") from None
            if any(np.isnan(summary[0]) for summary in fit.restorations.values()):
                raise NoFit("the log shows no clear ageing, so what a PM restores is not identified")
            self._risks[risk] = _FittedRisk(data, risk, names[risk], fit)
        self._costs = {}
        for event in ("pm", *self._risks):
            rows = events[events["event"] == event]
            self._costs[event] = _Mean(rows["cost"].to_numpy(), rows, fixed)

    def of(self, machines: pd.DataFrame) -> FittedFleet:
        """`machines` has `horizon` and the fixed covariates. A count of PMs goes by the calendar."""
        risks = {name: risk.of(machines, self._costs[name](machines)) for name, risk in self._risks.items()}
        minor = self._risks.get("minor")
        return FittedFleet(
            machines["horizon"].to_numpy(float),
            risks.get("minor"),
            risks.get("catastrophic"),
            self._costs["pm"](machines),
            minor.fit.k if minor else 0.0,
            minor.fit.repair if minor else 0.0,
            self._memory,
        )


class _Mean:
    """Linear in some covariates, within the range of the values seen. Of a few values, just their mean."""

    def __init__(self, values: Array, rows: pd.DataFrame, names: list[str]) -> None:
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

    def __init__(self, data: Observed, risk: str, names: list[str], fit: IntensityFit) -> None:
        design, rows = data._design, data._intervals(risk)
        self.fit, self._names = fit, names
        self._fixed = design.covariate_names(fixed=True)
        kinds = np.array([design.covariates[name].kind for name in names], dtype=object)
        self._history = tuple(
            _past_effect(data, name, slope)
            for name, slope, kind in zip(names, fit.slopes, kinds, strict=True)
            if kind == "history" and slope
        )
        varies = (kinds != "fixed") & (kinds != "history")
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
        return Risk(self.fit.form, self.fit.typical(), factor, cost, self.fit.variance**0.5, self._history)


def _past_effect(data: Observed, name: str, effect: float) -> PastEffect:
    """A subtype has its share of the log's minor failures, on every machine."""
    design, covariate = data._design, data._design.covariates[name]
    low, high = 0.0, 1.0
    if covariate.subtype:
        counts = data._events()["subtype"].value_counts().reindex(design.subtypes, fill_value=0)
        ends = np.append(0, counts.cumsum()) / max(counts.sum(), 1)
        low, high = ends[design.subtypes.index(covariate.subtype) :][:2]
    delay = (design.dt or 0.0) / 2
    return PastEffect(float(effect), str(covariate.event), covariate.statistic or "any", (low, high), delay)

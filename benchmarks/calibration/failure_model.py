"""Choosing the model of a log's failures."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from benchmarks.calibration.result import Calibration, rounded
from benchmarks.data.observed import Observed
from benchmarks.estimators.cox import Cox
from benchmarks.estimators.parametric import Linear, LogLinear, Weibull
from benchmarks.estimators.risks import full_likelihood, has_pm
from benchmarks.fitting.curves import CURVES
from benchmarks.fitting.newton import NoFit
from generator.internal.basics import Array


def as_observed(
    events: pd.DataFrame, names: list[str], memory: str, subtypes: Sequence[str] = ()
) -> Observed:
    """The log as the estimators' input."""
    risks = {risk: "unknown" for risk in ("minor", "catastrophic") if (events["event"] == risk).any()}
    parts = [f"{risk}.effects" for risk in risks] + [f"minor.subtypes.{name}.effects" for name in subtypes]
    design = {
        "engine": "tbm",
        "risks": risks,
        "pm": {"memory": memory},
        "covariates": {name: {"kind": "fixed", "stepwise": False} for name in names},
        "terms": dict.fromkeys(parts, names),
        "subtypes": list(subtypes),
        "tables": ["events"],
        "every": 1,
    }
    return Observed(design, [lambda table, columns: events if columns is None else events[list(columns)]])


def fit_failures(
    events: pd.DataFrame, names: list[str], ties: str, model: dict[str, Any], result: Calibration
) -> dict[str, tuple[Array, Array]]:
    """Put the best model of each risk into `model`, and return fitted mean cumulative failures by name."""
    by_memory = {memory: as_observed(events, names, memory) for memory in ("last", "all")}
    expected = {}
    for risk in by_memory["last"]._design.risks:
        expected[risk] = _fit_risk(by_memory, risk, names, ties, model, result)
    ends = events.groupby("machine_id")["time"].max().to_numpy()
    return _fitted_curves(by_memory["last"], expected, ends)


def _fit_risk(
    by_memory: dict[str, Observed],
    risk: str,
    names: list[str],
    ties: str,
    model: dict[str, Any],
    result: Calibration,
) -> dict[str, Any]:
    """Fit every form, put the best into `model`, and return each form's predictions."""
    memories = list(by_memory) if has_pm(by_memory["last"], risk) else ["last"]
    ranked, expected = [], {}
    for estimator in (Weibull(), Linear(), LogLinear()):
        for memory in memories:
            data, label = (
                by_memory[memory],
                estimator.name + (f" (memory {memory})" if len(memories) > 1 else ""),
            )
            try:
                estimates, predictor = estimator.fit_risk(data, risk, names)
            except NoFit as reason:
                result.add_model(risk, label, np.nan, None, f"failed: {reason}")
                continue
            fit = full_likelihood(data, risk, names, estimator.name)
            aic = result.add_model(risk, label, fit.log_likelihood, fit.parameter_count)
            ranked.append((aic, estimator.name, memory, fit, result.add_estimates(label, estimates)))
            if aic <= min(item[0] for item in ranked if item[1] == estimator.name):
                expected[estimator.name] = predictor(data)
    horizon = by_memory["last"]._events()["time"].max()
    for _, form, memory, fit, values in sorted(ranked, key=lambda item: item[0]):
        first, second = (values[f"{risk}.baseline.{key}"] for key in CURVES[form].names)
        if not np.isfinite([first, second]).all() or (form == "linear" and first + second * horizon < 0):
            continue  # the generator could not run it
        baseline = {"form": form, **dict(zip(CURVES[form].names, map(rounded, (first, second)), strict=True))}
        model[risk] = {
            "baseline": baseline,
            "effects": {name: rounded(values[f"{risk}.effects.{name}"]) for name in names},
        }
        if len(memories) > 1:
            model["pm"] |= {"restoration": rounded(fit.k), "memory": memory}
        result.notes.append(
            f"For {risk} failures the preset takes the {form} baseline, the best by AIC that can be simulated."
        )
        if names:
            try:
                result.add_estimates("cox", Cox(ties=ties).fit_risk(by_memory[memory], risk, names)[0])
            except NoFit as reason:
                result.notes.append(f"Cox regression failed for {risk} failures: {reason}.")
        break
    return expected


def _fitted_curves(
    data: Observed, expected: dict[str, dict[str, Any]], ends: Array
) -> dict[str, tuple[Array, Array]]:
    """Each form's expected failures per machine under observation, summed like the observed ones."""
    rows = data._intervals("minor")
    start, stop = rows["start"].to_numpy(), rows["stop"].to_numpy()
    times = np.linspace(0, ends.max(), 121)
    at_risk = np.diff(np.minimum(ends[:, None], times).sum(axis=0)) / np.diff(times)
    curves = {}
    for form in set.intersection(*(set(forms) for forms in expected.values())):
        totals = [
            sum(forms[form](np.clip(t - start, 0, stop - start)).sum() for forms in expected.values())
            for t in times
        ]
        curves[form] = times, np.append(0.0, np.cumsum(np.diff(totals) / at_risk))
    return dict(sorted(curves.items()))

"""Scoring predictions on the test split, one piece of it at a time."""

from collections import defaultdict
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from benchmarks.data.observed import Observed
from benchmarks.estimators.multinomial import minor_failures
from benchmarks.estimators.risks import targets_of
from benchmarks.predict import metrics
from generator.internal.basics import Array, WearbenchError, suggest
from generator.internal.datasets import starts_machine

ORACLE = "true parameters"
_QUANTILES = 200


class Scoreboard:
    """Collects each model's predictions, as the few numbers per event that the metrics need."""

    def __init__(self) -> None:
        self._parts: dict[tuple[str, str], list[tuple[Array, ...]]] = defaultdict(list)
        self._horizons: dict[str, float] = {}

    def add(self, model: str, data: Observed, predictions: Mapping[str, Any]) -> None:
        design = data._design
        offered = [
            *targets_of(design),
            "cost",
            *["subtype"] * bool(design.subtypes),
            *["repair_cost"] * (design.engine == "cbm"),
        ]
        for target, predicted in predictions.items():
            if target not in offered:
                raise WearbenchError(
                    f"{model}: predicts '{target}', which this dataset lacks. {suggest(target, offered)}"
                )
            if target == "subtype":
                labels = minor_failures(data)[1]
                probabilities = _shaped(predicted, (len(labels), len(design.subtypes)), model, target)
                if (probabilities < 0).any() or not np.allclose(probabilities.sum(axis=1), 1, atol=1e-4):
                    raise WearbenchError(
                        f"{model}: each row of subtype probabilities must be at least 0 and sum to 1"
                    )
                part: tuple[Array, ...] = probabilities, labels
            elif target.endswith("cost"):
                actual = data.costed_events(target)["cost"].to_numpy()
                part = _shaped(predicted, actual.shape, model, target), actual
            elif not callable(predicted):
                raise WearbenchError(
                    f"{model}: the prediction for '{target}' must be a function of the spans"
                )
            elif len(rows := data._intervals(target)):
                part = self._failure_part(rows, target, predicted, model)
            else:
                continue
            self._parts[model, target].append(part)

    def _failure_part(
        self, rows: pd.DataFrame, target: str, function: Callable[[Array], Any], model: str
    ) -> tuple[Array, ...]:
        def expected(span: Array) -> Array:
            return _shaped(function(span), span.shape, model, target)

        start, stop = rows["start"].to_numpy(), rows["stop"].to_numpy()
        failed, first = (rows["event"] == target).to_numpy(), starts_machine(rows["machine_id"].to_numpy())
        total, nudge = expected(stop - start), 1e-7 * stop
        if (total < -1e-9).any():  # it would raise the log-likelihood without limit
            raise WearbenchError(f"{model}: the expected events for '{target}' must be at least 0")
        intensity = (expected(stop - start + nudge) - total)[failed] / nudge[failed]
        log_likelihood = np.log(np.maximum(intensity, 1e-300)).sum() - total.sum()

        # A spell begins at time 0 or at a PM, and ends at the next event of any kind.
        spells = np.flatnonzero(first | np.roll((rows["event"] == "pm").to_numpy(), 1))
        event_rows = np.flatnonzero(rows["event"].notna().to_numpy() | np.roll(first, -1))
        ends = event_rows[np.searchsorted(event_rows, spells)]
        length = stop[ends] - start[spells]
        horizon = self._horizons.setdefault(target, 0.9 * float(np.median(length)))
        risk = expected(np.full(len(rows), horizon))[spells]
        # Laid end to end, the machines' rescaled times are one unit Poisson process.
        gaps = np.diff(np.cumsum(total)[failed], prepend=0.0)
        return np.array([[log_likelihood, first.sum()]]), length, failed[ends], risk, gaps

    def _joined(self) -> dict[tuple[str, str], list[Array]]:
        joined = {
            key: [np.concatenate(column) for column in zip(*parts, strict=True)]
            for key, parts in self._parts.items()
        }
        return {key: columns for key, columns in joined.items() if len(columns[0])}

    def rows(self) -> list[dict[str, Any]]:
        """A row for each model and metric, with the oracle's value beside it."""
        found = {
            (model, f"{target}.{metric}"): value
            for (model, target), columns in self._joined().items()
            for metric, value in self._metrics(target, columns).items()
        }
        return [
            {
                "estimator": model,
                "metric": metric,
                "value": value,
                "oracle": found.get((ORACLE, metric), np.nan),
            }
            for (model, metric), value in found.items()
            if model != ORACLE
        ]

    def _metrics(self, target: str, columns: list[Array]) -> dict[str, float]:
        if target == "subtype":
            return metrics.classification(*columns)
        if target.endswith("cost"):
            return metrics.errors(*columns)
        sums, length, failed, risk, _ = columns
        usable = np.isfinite(risk).all()
        return {
            "log_likelihood": float(sums[:, 0].sum() / sums[:, 1].sum()),
            # Rounded, so that equal risks are not ranked by their last digits.
            "concordance": metrics.concordance(length, failed, risk.astype(np.float32)) if usable else np.nan,
            "brier": metrics.brier(length, failed, -np.expm1(-risk), self._horizons[target]),
        }

    def diagnostics(self, subtypes: list[str]) -> dict[str, Any]:
        """The points of the QQ and calibration plots, as plain lists."""
        rescaled: dict[str, dict[str, Any]] = defaultdict(dict)
        calibration = {}
        for (model, target), columns in self._joined().items():
            if target == "subtype":
                curves = metrics.reliability_curves(*columns)
                calibration[model] = {
                    name: [c.tolist() for c in curve] for name, curve in zip(subtypes, curves, strict=True)
                }
            elif not target.endswith("cost") and len(gaps := np.sort(columns[-1])):
                # Even in the exponential's own scale, so that the tail is drawn too.
                shares = -np.expm1(-np.linspace(0, np.log(len(gaps)), _QUANTILES))
                at = np.unique((shares * len(gaps)).astype(int).clip(0, len(gaps) - 1))
                rescaled[target][model] = [(-np.log1p(-(at + 0.5) / len(gaps))).tolist(), gaps[at].tolist()]
        return {"rescaled": dict(rescaled), "calibration": calibration}


def _shaped(values: Any, shape: tuple[int, ...], model: str, target: str) -> Array:
    array = np.asarray(values, dtype=float)
    if array.shape != shape:
        raise WearbenchError(
            f"{model}: the prediction for '{target}' must have the shape {shape}, got {array.shape}"
        )
    return array

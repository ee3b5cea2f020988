"""Scoring predictions on the test split, one piece of it at a time."""

from collections import defaultdict
from collections.abc import Mapping
from typing import Any

import numpy as np

from benchmarks.data.observed import Observed
from benchmarks.estimators.multinomial import minor_failures
from benchmarks.estimators.shared.risks import KnownIntensity, targets_of
from benchmarks.oracle.predictions import NoValue, TrueRisk
from benchmarks.tasks.cost import errors
from benchmarks.tasks.predict import failures
from benchmarks.tasks.predict.failures import Score
from benchmarks.tasks.predict.intervals import Clock, Intervals
from benchmarks.tasks.subtype import calibration_curves, classification_scores
from generator.config.schema.design import FleetDesign
from generator.support.arrays import Array
from generator.support.errors import WearbenchError, suggest

ORACLE = "true parameters"
# The metrics that a leaderboard shows. Higher is better for each.
RANKED = {
    "minor.log_likelihood": "predicting minor failures",
    "catastrophic.log_likelihood": "predicting catastrophic failures",
    "shock.log_likelihood": "predicting shocks",
    "first_failure.log_likelihood": "predicting first failures",
}
_QUANTILES = 200
_MARK_METRICS = {
    "subtype": ("log_loss", "accuracy", "calibration_error"),
    "cost": ("rmse", "mae"),
    "repair_cost": ("rmse", "mae"),
}
# The metrics on which another answer than the truth can do better.
_NO_BOUND = {
    "mae": "is no bound, since it gives the mean cost and this error is least at the median",
    "calibration_error": "is no bound, since a constant can be calibrated too",
}


class Scoreboard:
    """Collects each model's predictions, as the few numbers per event that the metrics need."""

    def __init__(self) -> None:
        self._parts: dict[tuple[str, str], list[Any]] = defaultdict(list)
        self._unscored: dict[tuple[str, str], str] = {}
        self._horizons: dict[str, float] = {}

    def add(self, model: str, data: Observed, predictions: Mapping[str, Any]) -> None:
        design = data._design
        offered = [*dict.fromkeys([*_events(design), *targets_of(design)]), "cost"]
        if design.subtypes:
            offered.append("subtype")
        if design.engine == "cbm":
            offered.append("repair_cost")
        for target in predictions:
            if target not in offered:
                raise WearbenchError(
                    f"{model}: predicts '{target}', which this dataset lacks. {suggest(target, offered)}"
                )
        for target, predicted in _by_event(model, design, predictions).items():
            parts = self._parts[model, target]
            try:
                if isinstance(predicted, NoValue):
                    raise predicted
                if target in _MARK_METRICS:
                    parts += _marks(model, data, target, predicted)
                else:
                    parts += self._failures(model, data, target, predicted)
            except NoValue as reason:
                self._unscored[model, target] = str(reason)

    def _failures(self, model: str, data: Observed, target: str, predicted: Any) -> list[failures.Piece]:
        function = predicted.expected if isinstance(predicted, TrueRisk) else predicted
        if not callable(function):
            raise WearbenchError(f"{model}: the prediction for '{target}' must be a function of the spans")
        if not len(data._intervals(target)):
            return []

        def expected(span: Array) -> Array:
            return _checked(function(span.copy()), span.shape, model, target)

        if target not in self._horizons:
            self._horizons[target] = Clock.of(data, target).horizon(Intervals.of(data, target).length)
        return [failures.reduce(data, target, model, expected, predicted, self._horizons[target])]

    def _scores(self, model: str, target: str) -> dict[str, Score]:
        if reason := self._unscored.get((model, target)):
            return dict.fromkeys(_MARK_METRICS.get(target, failures.METRICS), Score(note=reason))
        if not (parts := self._parts.get((model, target))):
            return {}
        if target not in _MARK_METRICS:
            return failures.scores(parts)
        predicted, actual = _columns(parts)
        values = (
            classification_scores(predicted, actual) if target == "subtype" else errors(predicted - actual)
        )
        notes = _NO_BOUND if model == ORACLE else {}
        # Their errors would take a machine's events for independent.
        return {metric: Score(score.value, note=notes.get(metric, "")) for metric, score in values.items()}

    def rows(self) -> list[dict[str, Any]]:
        """A row for each model and metric, with the oracle's value beside it, and a note on either."""
        found = {key: self._scores(*key) for key in self._parts}
        rows = []
        for (model, target), scores in found.items():
            for metric, score in scores.items() if model != ORACLE else ():
                oracle = found.get((ORACLE, target), {}).get(metric, Score())
                lead = "no oracle: " if np.isnan(oracle.value) else "the oracle "
                notes = [score.note, lead + oracle.note if oracle.note not in ("", score.note) else ""]
                rows.append(
                    {
                        "estimator": model,
                        "metric": f"{target}.{metric}",
                        "value": score.value,
                        "oracle": oracle.value,
                        "se": score.se,
                        "note": "; ".join(filter(None, notes)),
                    }
                )
        return rows

    def diagnostics(self, subtypes: list[str]) -> dict[str, Any]:
        """The points of the QQ and calibration plots, as plain lists."""
        rescaled: dict[str, dict[str, Any]] = defaultdict(dict)
        calibration = {}
        for (model, target), parts in self._parts.items():
            if not parts or (model, target) in self._unscored:
                continue
            if target == "subtype":
                probabilities, labels = _columns(parts)
                calibration[model] = calibration_curves(probabilities, labels, subtypes)
            elif target not in _MARK_METRICS and len(
                gaps := np.sort(np.concatenate([p.gaps for p in parts]))
            ):
                # Even in the exponential's own scale, so that the tail is drawn too.
                levels = -np.expm1(-np.linspace(0, np.log(len(gaps)), _QUANTILES))
                at = np.unique((levels * len(gaps)).astype(int).clip(0, len(gaps) - 1))
                rescaled[target][model] = [(-np.log1p(-(at + 0.5) / len(gaps))).tolist(), gaps[at].tolist()]
        return {"rescaled": dict(rescaled), "calibration": calibration}


def _events(design: FleetDesign) -> list[str]:
    """The failures and shocks that are scored. Failure modes count under their event."""
    events = {risk.path: risk.event for risk in design.competing_risks}
    return list(dict.fromkeys(events.get(target, target) for target in targets_of(design)))


def _by_event(model: str, design: FleetDesign, predictions: Mapping[str, Any]) -> dict[str, Any]:
    """Predictions under the paths of an event's modes are summed, unless the event has one of its own."""
    modes = {risk.path: risk.event for risk in design.competing_risks if risk.mode}
    found = {}
    for target in predictions:
        event = modes.get(target, target)
        if event in predictions:
            found[event] = predictions[event]
        elif event not in found:
            found[event] = _summed(model, [path for path in modes if modes[path] == event], predictions)
    return found


def _summed(model: str, paths: list[str], predictions: Mapping[str, Any]) -> Any:
    if missing := [path for path in paths if path not in predictions]:
        return NoValue(f"there is no prediction for {', '.join(missing)}, so the modes cannot be summed")
    own = {path: predictions[path] for path in paths}
    for path, function in own.items():
        if not callable(function):
            raise WearbenchError(f"{model}: the prediction for '{path}' must be a function of the spans")

    def expected(span: Array) -> Array:
        return np.sum([_checked(f(span.copy()), span.shape, model, path) for path, f in own.items()], axis=0)

    if not all(isinstance(function, KnownIntensity) for function in own.values()):
        return expected
    return KnownIntensity(expected, lambda span: np.sum([f.intensity(span) for f in own.values()], axis=0))


def _marks(model: str, data: Observed, target: str, predicted: Any) -> list[tuple[Array, Array]]:
    """The predicted and the actual subtypes or costs, if there are any."""
    if target == "subtype":
        actual = minor_failures(data)[1]
        values = _checked(predicted, (len(actual), len(data._design.subtypes)), model, target)
        if (values < 0).any() or not np.allclose(values.sum(axis=1), 1, atol=1e-4):
            raise WearbenchError(
                f"{model}: each row of subtype probabilities must be at least 0 and sum to 1"
            )
    else:
        actual = data.costed_events(target)["cost"].to_numpy()
        values = _checked(predicted, actual.shape, model, target)
    return [(values, actual)] if len(actual) else []


def _columns(parts: list[tuple[Array, Array]]) -> list[Array]:
    return [np.concatenate(column) for column in zip(*parts, strict=True)]


def _checked(values: Any, shape: tuple[int, ...], model: str, target: str) -> Array:
    array = np.array(values, dtype=float)
    if array.shape != shape:
        raise WearbenchError(
            f"{model}: the prediction for '{target}' must have the shape {shape}, got {array.shape}"
        )
    if not np.isfinite(array).all():
        raise NoValue("the prediction holds values that are NaN or infinite")
    return array


def metrics_offered(train: FleetDesign, test: FleetDesign) -> list[str]:
    return [f"{target}.log_likelihood" for target in _events(train) if target in _events(test)]

"""`subtype`: a minor failure is about to happen. Of which subtype will it be?"""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from benchmarks.data.history import History, history_before
from benchmarks.data.observed import Observed
from benchmarks.estimators.multinomial import minor_failures
from benchmarks.oracle.at_events import minor_modes, mode_probabilities, true_probabilities
from benchmarks.oracle.priors import Intractable
from benchmarks.oracle.truth import Truth
from benchmarks.tasks.at_events import (
    IF_FLAWED,
    can_be_asked,
    first_after_uniform_time,
    hidden_cause,
    known_at,
)
from benchmarks.tasks.base import BadAnswer, Exam, Marks, Score, Task, Unknown, as_array, mean_score
from generator.config.schema.design import FleetDesign
from generator.support.arrays import Array
from generator.support.errors import suggest

_BINS = 20
_LEAST_PROBABILITY = 1e-15  # so that one impossible outcome costs 34.5, and not infinity


class Subtype(Task):
    """Asked just before the first minor failure after a uniform time.

    The answer is a probability for each subtype, in the design's order or in columns named after them.
    """

    name = "subtype"
    title = "predicting subtypes"
    needs = "minor failures of two or more subtypes" + IF_FLAWED
    metrics = ("log_loss", "accuracy", "calibration_error")
    ranking = "log_loss"

    def offered(self, design: FleetDesign) -> bool:
        return len(design.subtypes) > 1 and can_be_asked(design)

    def examples(self, data: Observed) -> pd.DataFrame:
        failures = minor_failures(data)[0].dropna(subset="subtype")
        return known_at(data, failures).assign(subtype=failures["subtype"].to_numpy())

    def exam(self, data: Observed, truth: Truth, rng: np.random.Generator) -> Exam:
        subtypes = data._design.subtypes
        asked = first_after_uniform_time(data, minor_failures(data)[0], rng)
        floor = true_probabilities(asked, data, truth)
        history = history_before(data, known_at(data, asked), asked["seq"].to_numpy())
        return Exam(
            history,
            outcomes=pd.Index(subtypes).get_indexer(pd.Index(asked["subtype"])),
            oracle=_oracle(history, floor, data, truth),
            floor=floor,
        )

    def constant(self, exam: Exam) -> Array:
        counts = np.bincount(exam.outcomes, minlength=len(exam.history._design.subtypes))
        return np.tile(counts / counts.sum(), (len(exam.outcomes), 1))

    def checked(self, answer: Any, exam: Exam) -> Array:
        subtypes = exam.history._design.subtypes
        if isinstance(answer, pd.DataFrame) and not isinstance(answer.columns, pd.RangeIndex):
            if unknown := [name for name in answer if name not in subtypes]:
                raise BadAnswer(
                    f"has a column '{unknown[0]}', which is no subtype. {suggest(unknown[0], subtypes)}"
                )
            if not answer.columns.is_unique:
                raise BadAnswer("has two columns for one subtype")
            answer = answer.reindex(columns=subtypes, fill_value=0.0)
        probabilities = as_array(answer, exam.history.questions, len(subtypes))
        totals = probabilities.sum(axis=1, keepdims=True)
        if (probabilities < 0).any() or (np.abs(totals[np.isfinite(totals)] - 1) > 1e-4).any():
            raise BadAnswer("must be probabilities: at least 0, and summing to 1 in each row")
        return np.asarray(probabilities / totals)

    def mark(self, answer: Array, exam: Exam) -> Marks:
        return {"probabilities": answer, "labels": exam.outcomes}

    def losses(self, marks: Marks) -> Array:
        return _log_losses(marks["probabilities"], marks["labels"])

    def scores(self, marks: Marks) -> dict[str, Score]:
        return classification_scores(marks["probabilities"], marks["labels"], marks.get("site"))

    def diagnostics(self, marks: Marks, design: FleetDesign) -> dict[str, Any]:
        return {"calibration": calibration_curves(marks["probabilities"], marks["labels"], design.subtypes)}


def _oracle(history: History, floor: Array, data: Observed, truth: Truth) -> Array | Unknown:
    if not minor_modes(data._design):
        return (
            hidden_cause([f"minor.subtypes.{name}.effects" for name in data._design.subtypes], truth) or floor
        )
    try:
        return mode_probabilities(history, floor, data, truth) if len(floor) else floor
    except Intractable as reason:
        return Unknown(str(reason))


def _log_losses(probabilities: Array, labels: Array) -> Array:
    return -np.log(np.maximum(probabilities[np.arange(len(labels)), labels], _LEAST_PROBABILITY))


def classification_scores(
    probabilities: Array, labels: Array, sites: Array | None = None
) -> dict[str, Score]:
    """The calibration error is the gap between predicted and observed frequency, averaged over bins and classes.

    That is the mean of each question's miss, signed as its bin's gap is, which gives it a standard error.
    """
    signed_misses = []
    for code, predicted in enumerate(probabilities.T):
        bins, miss = _bin_of(predicted), predicted - (labels == code)
        signed_misses.append(np.sign(np.bincount(bins, miss))[bins] * miss)
    return {
        "log_loss": mean_score(_log_losses(probabilities, labels), sites),
        "accuracy": mean_score(probabilities.argmax(axis=1) == labels, sites),
        "calibration_error": mean_score(np.mean(signed_misses, axis=0), sites),
    }


def calibration_curves(probabilities: Array, labels: Array, names: Sequence[str]) -> dict[str, list[Any]]:
    """For each class, by bin of predicted probability: the mean prediction, the observed frequency and the count."""
    curves = {}
    for code, (name, predicted) in enumerate(zip(names, probabilities.T, strict=True)):
        bins = _bin_of(predicted)
        counts = np.bincount(bins)
        used = counts > 0
        means = [np.bincount(bins, values)[used] / counts[used] for values in (predicted, labels == code)]
        curves[name] = [column.tolist() for column in (*means, counts[used])]
    return curves


def _bin_of(probability: Array) -> Array:
    return np.minimum((probability * _BINS).astype(int), _BINS - 1)

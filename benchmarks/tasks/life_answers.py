"""The forms in which a model may forecast a life, each turned into the quantiles at `LEVELS`."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from benchmarks.tasks.base import BadAnswer, as_array, by_machine
from generator.record.remaining_life import LEVELS, QUANTILE_COLUMNS
from generator.support.arrays import Array

_ROUNDING = 1e-9
_SLACK = 1e-6  # of a probability, which may be in single precision
_FORMS = 'Give survival curves as {"times": times, "survival": curves}, and samples as {"samples": lives}.'


def as_quantiles(answer: Any, questions: pd.DataFrame) -> Array:
    """From quantiles, survival curves, samples, or one number, which stands for all quantiles."""
    if isinstance(answer, Mapping):
        if set(answer) == {"times", "survival"}:
            return _of_curves(answer["times"], _matrix(answer["survival"], questions))
        if set(answer) == {"samples"}:
            lives = _matrix(answer["samples"], questions)
            return np.where(np.isnan(lives).any(axis=1, keepdims=True), np.nan, quantiles(lives))
        raise BadAnswer(f"has the keys {list(answer)!s:.100}. {_FORMS}")
    if _is_from_lifelines(answer, questions):
        curves = answer.T
        if "machine_id" in curves.index.names:
            curves.index = curves.index.get_level_values("machine_id")
        return _of_curves(answer.index, _matrix(curves, questions))
    if isinstance(answer, pd.DataFrame) and set(QUANTILE_COLUMNS) <= set(answer):
        answer = answer[list(QUANTILE_COLUMNS)]
    items = np.asarray(answer, dtype=object)
    if items.ndim == 1 and len(items) and all(hasattr(item, "x") and callable(item) for item in items):
        rows = [_of_curves(step.x, np.atleast_2d(step(step.x)))[0] for step in items]  # scikit-survival's
        return as_array(rows, questions, len(LEVELS))
    if items.ndim != 2 or items.shape[1] <= 1:
        return np.repeat(as_array(answer, questions)[:, None], len(LEVELS), axis=1)
    try:
        given = as_array(answer, questions, len(LEVELS))
    except BadAnswer as fault:
        raise BadAnswer(f"{fault}. {_FORMS}") from None
    if _are_curves(given) and (given[:, 0] > given[:, -1] + _SLACK).any():
        raise BadAnswer(f"falls from at most 1 towards 0 like a survival curve, but quantiles rise. {_FORMS}")
    return given


def quantiles(lives: Array) -> Array:
    """For each row of lives, the lives at `LEVELS`. These have the least pinball loss, also where lives tie."""
    places = np.ceil(LEVELS * lives.shape[1] - _ROUNDING).astype(int) - 1
    return np.sort(lives, axis=1)[:, places]


def _matrix(values: Any, questions: pd.DataFrame) -> Array:
    values = by_machine(values)
    shape = np.shape(values if hasattr(values, "shape") else np.asarray(values, dtype=object))
    if len(shape) != 2 or not shape[1]:
        raise BadAnswer(f"needs a row of samples or of survival for each question, but has the shape {shape}")
    return as_array(values, questions, shape[1])


def _are_curves(rows: Array) -> bool:
    """NaN passes, since it is reported as a missing answer."""
    return not ((rows < -_SLACK).any() or (rows > 1 + _SLACK).any() or (np.diff(rows) > _SLACK).any())


def _is_from_lifelines(answer: Any, questions: pd.DataFrame) -> bool:
    """Its curves have a row for each time, and a column for each question."""
    return (
        isinstance(answer, pd.DataFrame)
        and len(answer) > 1
        and answer.shape[1] == len(questions)
        and all(pd.api.types.is_float_dtype(kind) for kind in (answer.index.dtype, *answer.dtypes))
        and _are_curves(answer.to_numpy(float).T)
    )


def _of_curves(times: Any, survival: Array) -> Array:
    """The first time at which each step function is at most 1 − level, or the last time if it never is."""
    try:
        times = np.asarray(times, dtype=float)
    except (TypeError, ValueError):
        raise BadAnswer("has times that are not numbers") from None
    if times.shape != survival.shape[1:]:
        raise BadAnswer(f"has curves of {survival.shape[1]} points, but times of the shape {times.shape}")
    if not ((times >= 0).all() and (np.diff(times) > 0).all()):
        raise BadAnswer("must have times that rise, from 0 or later. They count from the question.")
    if not _are_curves(survival):
        raise BadAnswer("must have survival curves that lie between 0 and 1, and never rise")
    places = np.column_stack([(survival > 1 - level + _SLACK).sum(axis=1) for level in LEVELS])
    found = times[np.minimum(places, len(times) - 1)]
    return np.where(np.isnan(survival).any(axis=1, keepdims=True), np.nan, found)

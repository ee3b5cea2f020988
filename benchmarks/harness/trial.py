"""One dataset put to a line-up of estimators: fit on train, score against the truth and on test."""

import math
import traceback
import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks.data.observed import Observed, observe
from benchmarks.estimators.base import Estimate, Estimator, Regression, failures
from benchmarks.estimators.registry import name_of
from benchmarks.estimators.risks import targets_of
from benchmarks.predict.oracle import Oracle
from benchmarks.predict.predictions import ORACLE, Scoreboard
from benchmarks.recovery.scores import Row, score_estimates
from benchmarks.recovery.truth import Truth
from generator.internal.basics import WearbenchError
from generator.internal.datasets import Dataset, Split

_NUMBERS = ("estimate", "se", "ci_low", "ci_high")


@dataclass
class Trial:
    """Plain lists and dicts, so that a study can store it as JSON."""

    scores: list[Row] = field(default_factory=list)
    predictions: list[Row] = field(default_factory=list)
    diagnostics: dict[str, Any] = field(default_factory=dict)
    crashes: list[str] = field(default_factory=list)


def training_split(splits: Sequence[str]) -> str:
    return "train" if "train" in splits else splits[0]


def check_engine(engine: str) -> None:
    if engine == "line":
        raise WearbenchError(
            "a line dataset has no parameters to recover. See: python -m benchmarks line --help"
        )


def training_data(dataset: Dataset) -> tuple[Observed, Truth]:
    check_engine(dataset.design["engine"])
    data = observe(dataset, split := training_split(dataset.splits))
    return data, Truth(Split(dataset, split))


def run_trial(
    dataset: Dataset,
    estimators: Sequence[Estimator],
    *,
    predict: bool,
    advance: Callable[[int], None] = lambda _: None,
) -> Trial:
    train, truth = training_data(dataset)
    trial, fitted = Trial(), []
    for estimator in estimators:
        if not predict and isinstance(estimator, Regression) and estimator.only_predicts(train._design):
            advance(1)
            continue
        name, estimates = name_of(estimator), None
        with _guarded(estimator, "fit", trial):
            estimates = _checked(name, estimator.fit(train._viewed(estimator.reads_truth)))
            fitted.append(estimator)
        if estimates is None:
            estimates = list(failures(["(all)"], trial.crashes[-1], "none"))
        trial.scores += score_estimates(name, estimates, truth, bool(estimator.reads_truth))
        advance(1)
    others = [split for split in dataset.splits if split != training_split(dataset.splits)]
    if predict and others:
        _predict(dataset, "test" if "test" in others else others[0], fitted, trial)
    return trial


def _predict(dataset: Dataset, split: str, fitted: list[Estimator], trial: Trial) -> None:
    test, board = observe(dataset, split), Scoreboard()
    truth = Truth(Split(dataset, split))
    absent = set(targets_of(training_data(dataset)[0]._design)) - set(targets_of(test._design))
    for piece in test.pieces():
        targets: set[str] = set()
        for estimator in fitted:
            with _guarded(estimator, "predict", trial):
                offered = estimator.predict(piece._viewed(estimator.reads_truth))
                predictions = {target: offered[target] for target in offered if target not in absent}
                board.add(name_of(estimator), piece, predictions)
                targets |= set(predictions)
        with np.errstate(all="ignore"):
            board.add(ORACLE, piece, Oracle(truth, piece._viewed(True)).predict(targets))
    spoiled = {crash.partition(".predict")[0] for crash in trial.crashes}
    trial.predictions = [row for row in board.rows() if row["estimator"] not in spoiled]
    trial.diagnostics = board.diagnostics(list(test._design.subtypes))


@contextmanager
def _guarded(estimator: Estimator, method: str, trial: Trial) -> Iterator[None]:
    """Record an estimator's exception as a failed fit. A built-in one reports trouble in its estimates,
    so its libraries' warnings would only repeat that."""
    try:
        with warnings.catch_warnings(), np.errstate(all="ignore"):
            if isinstance(estimator, Regression):
                warnings.simplefilter("ignore")
            yield
    except (WearbenchError, MemoryError):
        raise
    except Exception as error:
        own_file = getattr(getattr(getattr(estimator, method), "__code__", None), "co_filename", None)
        frames = traceback.extract_tb(error.__traceback__)
        frame = next((frame for frame in reversed(frames) if frame.filename == own_file), frames[-1])
        where = f"{Path(frame.filename).name}, line {frame.lineno}"
        trial.crashes.append(
            f"{name_of(estimator)}.{method} raised {type(error).__name__}: {error} ({where})"
        )


def _checked(name: str, result: Any) -> list[Estimate]:
    """A `fit` may also return nothing, or a mapping from parameter to an estimate or (estimate, se)."""
    if isinstance(result, Mapping):
        result = [Estimate(key, *np.atleast_1d(value)) for key, value in result.items()]
    items = [] if result is None else list(result)
    if not all(isinstance(item, Estimate) for item in items):
        raise WearbenchError(f"{name}: fit must return or yield benchmarks.Estimate objects")
    parameters = [item.parameter for item in items]
    for parameter in {parameter for parameter in parameters if parameters.count(parameter) > 1}:
        raise WearbenchError(f"{name}: fit gave two estimates of {parameter}")
    return [replace(item, **{key: _number(getattr(item, key)) for key in _NUMBERS}) for item in items]


def _number(value: Any) -> Any:
    return math.nan if value is None else float(value)

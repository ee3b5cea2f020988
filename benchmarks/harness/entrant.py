"""An estimator in one trial: what it takes part in, and the copies and guards that keep its failures apart."""

import copy
import errno
import traceback
import warnings
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks.data.observed import NotOffered
from benchmarks.estimators.base import Estimator, Regression
from benchmarks.estimators.registry import built_in, name_of
from benchmarks.tasks.base import Control
from benchmarks.tasks.registry import tasks
from generator.support.errors import WearbenchError, suggest, warn
from generator.support.process import interruptible


class Crash(Exception):
    """An estimator raised, or tried to exit. The message says which, what and where."""


@contextmanager
def guarded(estimator: Estimator, method: str) -> Iterator[None]:
    """Turn an exception into a `Crash`. A mistake that would recur in every replication ends the run instead.

    So does what is no fault of the estimator's: a signal, such as a scheduler's timeout, or a lack of memory or disk.
    A built-in estimator reports trouble in its estimates, so its libraries' warnings would only repeat that.
    """
    signalled: list[BaseException] = []
    try:
        with interruptible() as signalled, warnings.catch_warnings(), np.errstate(all="ignore"):
            if isinstance(estimator, Regression):
                warnings.simplefilter("ignore")
            yield
    except (Exception, SystemExit) as error:
        if signalled or (isinstance(error, OSError) and error.errno in (errno.ENOSPC, errno.EDQUOT)):
            raise
        if isinstance(error, WearbenchError | MemoryError) and not isinstance(error, NotOffered):
            raise
        own_file = getattr(getattr(getattr(estimator, method), "__code__", None), "co_filename", None)
        frames = traceback.extract_tb(error.__traceback__)
        frame = next((frame for frame in reversed(frames) if frame.filename == own_file), frames[-1])
        where = f"{Path(frame.filename).name}, line {frame.lineno}"
        raise Crash(
            f"{name_of(estimator)}.{method} raised {type(error).__name__}: {error} ({where})"
        ) from None


def overrides(estimator: Estimator, method: str) -> bool:
    return getattr(getattr(estimator, method), "__func__", None) is not getattr(Estimator, method)


def _declared(estimator: Estimator) -> list[str]:
    declared = estimator.tasks
    listed = isinstance(declared, list | tuple | set | frozenset)
    return [str(task) for task in declared] if listed else [str(declared)]


def decides(estimator: Estimator, task: str) -> bool:
    return (
        isinstance(tasks()[task], Control) and task in _declared(estimator) and overrides(estimator, "decide")
    )


def tasks_of(estimator: Estimator, named: Collection[str] | None = None) -> list[str]:
    """The tasks that an estimator takes. A forecaster takes a `Control` only if the run has `named` it.

    A class may use `tasks`, `forecast` and `decide` for its own ends, so a mismatch is no error.
    """
    name, names, forecasts = name_of(estimator), _declared(estimator), overrides(estimator, "forecast")
    taken, lacking = [], {}
    for key, task in tasks().items():
        if not isinstance(task, Control):
            takes, method = forecasts and key in names, "forecast(self, task, history)"
        else:
            by_rule = forecasts and task.forecast_task in names and key in (named or ())
            takes, method = by_rule or decides(estimator, key), "decide(self, step)"
        if takes:
            taken.append(key)
        elif key in names:
            lacking[method] = key
    for method, key in lacking.items():
        warn(f"{name}: has tasks, but no method {method}, so it is not asked '{key}'")
    if methods := [method for method in ("forecast", "decide") if overrides(estimator, method)]:
        if not names:
            warn(
                f"{name}: has a {methods[0]} method, but no tasks, so it is not asked. {suggest('', tasks())}"
            )
        for key in (key for key in names if key not in tasks()):
            warn(f"{name}.tasks: there is no task '{key}', so it is left out. {suggest(key, tasks())}")
    return taken


@dataclass
class Entrant:
    """An estimator, and how its fit went.

    Attributes:
        tasks: Those that it takes and the dataset offers.
        crash: Why it has no fit, if so.
        failure: What its fit gave as the reason for the first part that failed, if any did.
    """

    estimator: Estimator
    tasks: list[str]
    crash: str = ""
    failure: str = ""

    @property
    def name(self) -> str:
        return name_of(self.estimator)

    @property
    def labels(self) -> dict[str, Any]:
        """The columns that say whose a score is."""
        return {
            "estimator": self.name,
            "reads_truth": bool(self.estimator.reads_truth),
            "built_in": type(self.estimator) in built_in(),
        }

    @property
    def predicts(self) -> bool:
        return not self.crash and overrides(self.estimator, "predict")

    def model_for(self, task: str) -> Estimator:
        """One task's history holds another's answers, so each gets the model as `fit` left it.

        Whatever runs last takes the model itself, so one with a single use need not be copyable.
        """
        if task == self.tasks[-1] and not self.predicts:
            return self.estimator
        return copy_of(self.estimator, "task")


def copy_of(model: Estimator, user: str) -> Estimator:
    """`user` is what needs the copy, a task or a block."""
    try:
        return copy.deepcopy(model)
    except Exception as error:
        other_way = ", or use one class for each task" if user == "task" else ""
        raise WearbenchError(
            f"{name_of(model)}: each {user} needs its own copy of the fitted model, but copy.deepcopy failed "
            f"({type(error).__name__}: {error}). Give it a __deepcopy__{other_way}."
        ) from error

"""An estimator in one trial: what it takes part in, and the copies of it that keep those apart."""

import copy
from dataclasses import dataclass
from typing import Any

from benchmarks.estimators.base import Estimator
from benchmarks.estimators.registry import built_in, name_of
from benchmarks.tasks.registry import tasks
from generator.internal.basics import WearbenchError, suggest, warn


def overrides(estimator: Estimator, method: str) -> bool:
    return getattr(getattr(estimator, method), "__func__", None) is not getattr(Estimator, method)


def tasks_of(estimator: Estimator) -> list[str]:
    """The tasks that an estimator takes. A class may use `tasks` and `forecast` for its own ends, so a
    mismatch is no error."""
    name, declared = name_of(estimator), estimator.tasks
    listed = isinstance(declared, list | tuple | set | frozenset)
    names = [str(task) for task in declared] if listed else [str(declared)]
    known = [task for task in tasks() if task in names]
    if not overrides(estimator, "forecast"):
        if known:
            warn(f"{name}: has tasks, but no method forecast(self, task, history), so it is not asked")
        return []
    if not names:
        warn(f"{name}: has a forecast method, but no tasks, so it is not asked. {suggest('', tasks())}")
    for task in names:
        if task not in known:
            warn(f"{name}.tasks: there is no task '{task}', so it is left out. {suggest(task, tasks())}")
    return known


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
        try:
            return copy.deepcopy(self.estimator)
        except Exception as error:
            raise WearbenchError(
                f"{self.name}: each task needs its own copy of the fitted model, but copy.deepcopy failed "
                f"({type(error).__name__}: {error}). Give it a __deepcopy__, or use one class for each task."
            ) from error

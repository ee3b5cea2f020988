"""`pm_count`: how many evenly spread PMs make this machine's expected total cost lowest?"""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from benchmarks.data.history import History
from benchmarks.data.observed import Observed
from benchmarks.recovery.truth import Truth
from benchmarks.tasks.base import (
    BadAnswer,
    Exam,
    Marks,
    Score,
    Task,
    Unknown,
    as_array,
    mean_score,
    root_mean_score,
)
from generator.internal.basics import Array, WearbenchError
from generator.internal.configs import TbmModel
from generator.internal.datasets import FleetDesign
from generator.internal.plans import (
    COUNTS,
    CURVE_COLUMNS,
    exact_curves,
    fixed_that_cost,
    has_closed_form,
    pm_count,
)


@dataclass(frozen=True)
class PlanExam(Exam):
    """`outcomes` has each machine's true cost at every count.

    Attributes:
        yardstick: The answer that others are measured against: the oracle's, or else the floor's.
    """

    yardstick: Array


class PmCount(Task):
    """Asked once of each machine, at time 0. The answer is a count, or the expected cost of each of `COUNTS`.

    Once checked, an answer has the count in its first column, and the costs, if any, in the others.
    """

    name = "pm_count"
    title = "choosing how much PM to do"
    needs = "time-based machines that can fail"
    metrics = ("regret", "cost", "count_error", "curve_rmse")
    ranking = "regret"
    answer_columns = (("pm_count",), CURVE_COLUMNS)

    def offered(self, design: FleetDesign) -> bool:
        return design.engine == "tbm" and bool(design.risks)

    def examples(self, data: Observed) -> pd.DataFrame:
        pieces = [pm_count.examples(piece._design, piece.table) for piece in data.pieces()]
        return pd.concat(pieces, ignore_index=True)

    def exam(self, data: Observed, truth: Truth, rng: np.random.Generator) -> PlanExam:
        model, questions = truth.split.model, pm_count.ask(data._design, data.table)
        assert isinstance(model, TbmModel)
        if not has_closed_form(model):
            raise WearbenchError("pm_count: this model's costs have no closed form")
        history = History(questions, {"machines": questions.drop(columns="time")}, data._design)
        costs = exact_curves(model, pm_count.true_machines(truth.split, data.table))
        floor = _cheapest(costs)
        if any(model.covariates[name].hidden for name in fixed_that_cost(model)) or not isinstance(
            model.pm.restoration, float
        ):
            return PlanExam(history, costs, Unknown("something hidden bears on the costs"), floor, floor)
        return PlanExam(history, costs, floor, floor, floor)

    def constant(self, exam: Exam) -> Array:
        return _cheapest(np.tile(exam.outcomes.mean(axis=0), (len(exam.outcomes), 1)))

    def checked(self, answer: Any, exam: Exam) -> Array:
        if isinstance(answer, pd.DataFrame) and set(CURVE_COLUMNS) <= set(answer):
            answer = answer[list(CURVE_COLUMNS)]
        questions, shape = exam.history.questions, np.shape(np.asarray(answer, dtype=object))
        if len(shape) == 2 and shape[1] > 1:
            return _cheapest(as_array(answer, questions, len(COUNTS)))
        counts = as_array(answer, questions)
        if len(wrong := np.flatnonzero(np.isfinite(counts) & ~np.isin(counts, COUNTS))):
            raise BadAnswer(
                f"must be a whole number of PMs from 0 to {COUNTS[-1]}, "
                f"but is {counts[wrong[0]]:.15g} for machine {questions['machine_id'].iloc[wrong[0]]}"
            )
        return counts[:, None]

    def mark(self, answer: Array, exam: Exam) -> Marks:
        assert isinstance(exam, PlanExam)
        rows, chosen, best = (
            np.arange(len(answer)),
            answer[:, 0].astype(int),
            exam.yardstick[:, 0].astype(int),
        )
        curves = answer[:, 1:] if answer.shape[1] > 1 else np.full(exam.outcomes.shape, np.nan)
        return {
            "cost": exam.outcomes[rows, chosen],
            "best_cost": exam.outcomes[rows, best],
            "count_error": (chosen - best) ** 2.0,
            "curve_error": ((curves - exam.yardstick[:, 1:]) ** 2).mean(axis=1),
        }

    def scores(self, marks: Marks) -> dict[str, Score]:
        scores = {"regret": regret(marks["cost"], marks["best_cost"])}
        scores |= {name: mean_score(marks[name]) for name in ("cost", "count_error")}
        if not np.isnan(marks["curve_error"]).any():
            scores["curve_rmse"] = root_mean_score(marks["curve_error"])
        return scores


def _cheapest(curves: Array) -> Array:
    """The answer that follows from cost curves. Of counts that tie, it takes the lowest."""
    return np.column_stack([curves.argmin(axis=1), curves])


def regret(cost: Array, best: Array) -> Score:
    """mean(cost) / mean(best) − 1. Both are of the same machines, so the error is that of cost − ratio × best."""
    excess, base = (cost - best).mean(), best.mean()
    if base == 0:
        return Score(float(np.sign(excess) * np.inf) if excess else 0.0, np.nan)
    residuals = mean_score(cost - best - excess / base * best)
    return Score(float(excess / abs(base)), float(residuals.se / abs(base)))

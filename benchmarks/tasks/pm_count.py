"""`pm_count`: how many evenly spread PMs make this machine's expected total cost lowest?"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from benchmarks.data.history import History
from benchmarks.data.observed import Observed
from benchmarks.oracle.cache import remembered
from benchmarks.oracle.flaws import task_obstacle
from benchmarks.oracle.pm_count.cost_curves import Advice, Costing
from benchmarks.oracle.pm_count.expected_cost import true_machines
from benchmarks.oracle.pm_count.posterior import hides_something, posterior
from benchmarks.oracle.pm_count.simulated_cost import MOST_EVENTS
from benchmarks.oracle.priors import Intractable
from benchmarks.oracle.truth import Truth
from benchmarks.tasks.base import (
    BadAnswer,
    Exam,
    Marks,
    Score,
    Task,
    Trail,
    Unknown,
    as_array,
    mean_score,
    regret,
    root_mean_score,
)
from generator.config.schema.design import FleetDesign
from generator.config.schema.tbm import TbmModel
from generator.dataset.split import Split
from generator.record import logged, pm_count
from generator.record.pm_count import COUNTS, CURVE_COLUMNS
from generator.support.arrays import Array

_SHOWN = (0.05, 0.35, 0.65, 0.95)  # the machines in a report, as quantiles of how much PM they need
_A_COUNT = f"must be a whole number of PMs from 0 to {COUNTS[-1]}"


@dataclass(frozen=True)
class PlanExam(Exam):
    """`outcomes` has each machine's true cost at every count.

    Attributes:
        yardstick: What answers are measured against: the oracle's advice, or else the floor's.
        fallback: The floor's advice, which takes its place if another piece of the split has no oracle.
    """

    yardstick: Advice
    fallback: Advice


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
        pieces = [pm_count.examples(piece._record) for piece in data.pieces()]
        return pd.concat(pieces, ignore_index=True)

    def exam(self, data: Observed, truth: Truth, rng: np.random.Generator) -> PlanExam:
        split, questions = truth.split, pm_count.ask(data._record)
        gap, remarks, costs, *arrays = _references(split, data, questions, rng)
        floor, best = Advice(*arrays[: len(Advice._fields)]), Advice(*arrays[len(Advice._fields) :])
        oracle = Unknown(gap.item()) if gap.item() else _answer(best)
        history = _history(questions, data)
        return PlanExam(history, costs, oracle, _answer(floor), best, floor, remarks=remarks.tolist())

    def flawed_exams(
        self, data: Observed, complete: Observed, truth: Truth, rng: np.random.Generator
    ) -> tuple[Exam, Exam]:
        """A new machine has no record, so only a flaw of a fixed covariate changes its question."""
        exam = self.exam(complete, Truth(truth.split.complete), rng)
        questions = logged.new_machines(data._record, exam.history.questions)
        oracle, remarks, flawed = exam.oracle, list(exam.remarks), logged.flawed_fixed(data._record)
        if (reason := task_obstacle(truth.split, self.name)) and not isinstance(oracle, Unknown):
            oracle = Unknown(f"{reason}, so answers are measured against the complete record's")
        if flawed and len(data.table("machines", ["machine_id"])) < len(questions):
            remarks.append("machines that the record lacks are asked with their flawed covariates null")
        machines = exam.history.table("machines").assign(**{name: questions[name] for name in flawed})
        history = History(questions, {"machines": machines}, data._design)
        return replace(exam, history=history, oracle=oracle, remarks=remarks), exam

    def constant(self, exam: Exam) -> Array:
        return _cheapest(np.tile(exam.outcomes.mean(axis=0), (len(exam.outcomes), 1)))

    def checked(self, answer: Any, exam: Exam) -> Array:
        if isinstance(answer, pd.DataFrame):
            answer = _named_columns(answer)
        questions, shape = exam.history.questions, np.shape(np.asarray(answer, dtype=object))
        if len(shape) == 2 and shape[1] > 1:
            return _cheapest(as_array(answer, questions, len(COUNTS)))
        counts = as_array(answer, questions)
        if np.asarray(answer).dtype == bool:
            raise BadAnswer(f"{_A_COUNT}, but is True or False")
        if (row := _first_wrong(counts)) is not None:
            raise BadAnswer(
                f"{_A_COUNT}, but is {counts[row]:.15g} for machine {questions['machine_id'].iloc[row]}"
            )
        return counts[:, None]

    def fault_in_file(self, values: Array) -> tuple[int, str] | None:
        if values.shape[1] > 1 or (row := _first_wrong(values[:, 0])) is None:
            return None
        return row, f"pm_count {_A_COUNT}, but is {values[row, 0]:.15g}"

    def mark(self, answer: Array, exam: Exam) -> Marks:
        """The Monte Carlo variance of a simulated yardstick is no error of the answer, so it is taken off."""
        assert isinstance(exam, PlanExam)
        rows, chosen = np.arange(len(answer)), answer[:, 0].astype(int)
        curves = answer[:, 1:] if answer.shape[1] > 1 else np.full(exam.outcomes.shape, np.nan)
        marks = {
            "cost": exam.outcomes[rows, chosen],
            "has_curve": np.full(len(answer), answer.shape[1] > 1),
            "has_oracle": np.full(len(answer), not isinstance(exam.oracle, Unknown)),
        }
        for prefix, advice in (("", exam.yardstick), ("floor_", exam.fallback)):
            marks[f"{prefix}best_cost"] = exam.outcomes[rows, advice.best]
            marks[f"{prefix}count_error"] = (chosen - advice.best) ** 2.0
            marks[f"{prefix}curve_error"] = ((curves - advice.curves) ** 2).mean(axis=1) - advice.variance
        return marks

    def losses(self, marks: Marks) -> Array:
        return marks["cost"] - marks["best_cost" if marks["has_oracle"].all() else "floor_best_cost"]

    def scores(self, marks: Marks) -> dict[str, Score]:
        prefix, sites = "" if marks["has_oracle"].all() else "floor_", marks.get("site")
        scores = {
            "regret": regret(marks["cost"], marks[f"{prefix}best_cost"], sites),
            "cost": mean_score(marks["cost"], sites),
            "count_error": mean_score(marks[f"{prefix}count_error"], sites),
        }
        if marks["has_curve"].all():
            squares = marks[f"{prefix}curve_error"]
            within_noise = Score(0.0, mean_score(squares, sites).se ** 0.5)
            scores["curve_rmse"] = within_noise if squares.mean() < 0 else root_mean_score(squares, sites)
        return scores

    def trail(self, exam: Exam, data: Observed, truth: Truth, rng: np.random.Generator) -> Trail:
        """A few machines that need little and much PM. Simulated curves get many more runs than scores need."""
        assert isinstance(exam, PlanExam)
        order = np.lexsort((exam.yardstick.curves.min(axis=1), exam.yardstick.best))
        rows = pd.unique(order[(np.array(_SHOWN) * len(order)).astype(int)])
        split, questions = truth.split, exam.history.questions.iloc[rows].reset_index(drop=True)
        costing = Costing(_model(split), rng)
        true = costing.smooth_curves(true_machines(split, data._record)[rows])
        oracle = None if isinstance(exam.oracle, Unknown) else true.copy()
        if oracle is not None and hides_something(_model(split)):
            for part, machines in posterior(_model(split), questions, split.first_id):
                oracle[part] = costing.smooth_curves(machines)
        again = Exam(_history(questions, data), true, Unknown("it is in the backdrop"), _cheapest(true))
        backdrop = {
            "machines": questions[
                ["machine_id", "horizon", *data._design.covariate_names(fixed=True)]
            ].to_dict("records"),
            "oracle": None if oracle is None else _cheapest(oracle).tolist(),
        }
        return Trail([again], backdrop)


def _model(split: Split) -> TbmModel:
    assert isinstance(split.model, TbmModel)
    return split.model


def _history(questions: pd.DataFrame, data: Observed) -> History:
    """A new machine has no record."""
    design = data._design
    machines = questions[["machine_id", "horizon", *design.covariate_names(fixed=True)]]
    if design.sites:
        machines = machines.assign(site_id=data._record.clusters(questions))
    return History(questions, {"machines": machines}, design)


@remembered
def _references(
    split: Split, data: Observed, questions: pd.DataFrame, rng: np.random.Generator
) -> tuple[Array, ...]:
    """Why there is no oracle, the remarks, the true costs, and the fields of the floor's and the best advice."""
    machines, costing, gap = true_machines(split, data._record), Costing(_model(split), rng), ""
    costs, floor = costing.curves(machines), costing.advice(machines)
    try:
        best = _oracle(split, costing, questions) if hides_something(_model(split)) else floor
    except Intractable as reason:
        best, gap = floor, f"{reason}, so answers are measured against the floor"
    return np.array(gap), np.array(list(_remarks(costing, best, costs)), dtype=str), costs, *floor, *best


def _oracle(split: Split, costing: Costing, questions: pd.DataFrame) -> Advice:
    """It averages over all that a question leaves open."""
    parts = posterior(_model(split), questions, split.first_id)
    rows, found = zip(*((rows, costing.advice(machines)) for rows, machines in parts), strict=True)
    order = np.argsort(np.concatenate(rows))
    return Advice(*(np.concatenate(column)[order] for column in zip(*found, strict=True)))


def _remarks(costing: Costing, best: Advice, costs: Array) -> Iterator[str]:
    if not best.curves.any():
        yield "no event has a cost, so every count is as good as any other"
    elif not costs[np.arange(len(costs)), best.best].any():
        yield "the best plans cost nothing, so any cost is an infinite regret: compare pm_count.cost"
    elif not costing.exact:
        loss, cost = best.loss.sum(), np.abs(best.curves.min(axis=1)).sum()
        bound = next((percent for percent in (0.1, 0.3, 1, 3, 10, 30) if 100 * loss <= percent * cost), 100)
        yield f"true costs are simulated, and the counts taken as best cost up to about {bound} % too much"
    if costing.exploded:
        yield f"failures explode under some counts, and such a run is charged for {MOST_EVENTS:,} events"


def _named_columns(answer: pd.DataFrame) -> pd.DataFrame:
    """The count, or the costs in the order of their counts. A frame that names neither is read by position."""
    labels = {str(label): label for label in answer}
    for names in (CURVE_COLUMNS, [str(count) for count in COUNTS]):
        if labels.keys() >= set(names):
            if "pm_count" in labels:
                raise BadAnswer("has both pm_count and the cost of each count. Give one of them")
            if names is CURVE_COLUMNS or len(labels) == len(names):
                return answer[[labels[name] for name in names]]
    return answer[["pm_count"]] if "pm_count" in labels else answer


def _first_wrong(counts: Array) -> int | None:
    wrong = np.flatnonzero(np.isfinite(counts) & ~np.isin(counts, COUNTS))
    return int(wrong[0]) if len(wrong) else None


def _answer(advice: Advice) -> Array:
    return np.column_stack([advice.best, advice.curves])


def _cheapest(curves: Array) -> Array:
    """The answer that follows from cost curves. Of counts that tie, it takes the lowest."""
    return np.column_stack([curves.argmin(axis=1), curves])

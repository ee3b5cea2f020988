"""`cost`: an event of a given kind is about to happen. What will it cost?"""

from typing import Any

import numpy as np
import pandas as pd

from benchmarks.data.history import history_before
from benchmarks.data.observed import Observed
from benchmarks.oracle.at_events import (
    gamma_parts,
    true_cost_over_depths,
    true_gamma_costs,
    true_repair_costs,
)
from benchmarks.oracle.truth import Truth
from benchmarks.tasks.at_events import (
    IF_FLAWED,
    can_be_asked,
    first_after_uniform_time,
    hidden_cause,
    known_at,
)
from benchmarks.tasks.base import Exam, Marks, Score, Task, Unknown, as_array, mean_score, root_mean_score
from generator.config.schema.design import FleetDesign
from generator.support.arrays import Array


class Cost(Task):
    """Asked at the first event that has a cost, after a uniform time. The answer is its expected cost."""

    name = "cost"
    title = "predicting costs"
    needs = "a fleet" + IF_FLAWED
    metrics = ("rmse", "mae")
    ranking = "rmse"

    def offered(self, design: FleetDesign) -> bool:
        return can_be_asked(design)

    def examples(self, data: Observed) -> pd.DataFrame:
        events = _costed(data)
        return _questions(data, events).assign(cost=events["cost"].to_numpy())

    def exam(self, data: Observed, truth: Truth, rng: np.random.Generator) -> Exam:
        asked = first_after_uniform_time(data, _costed(data), rng)
        history = history_before(data, _questions(data, asked), asked["seq"].to_numpy())
        return Exam(history, asked["cost"].to_numpy(), *_references(asked, data, truth))

    def constant(self, exam: Exam) -> Array:
        return np.full(len(exam.outcomes), exam.outcomes.mean())

    def checked(self, answer: Any, exam: Exam) -> Array:
        return as_array(answer, exam.history.questions)

    def mark(self, answer: Array, exam: Exam) -> Marks:
        return {"miss": answer - exam.outcomes}

    def losses(self, marks: Marks) -> Array:
        return marks["miss"] ** 2

    def scores(self, marks: Marks) -> dict[str, Score]:
        return errors(marks["miss"], marks.get("site"))


def errors(miss: Array, sites: Array | None = None) -> dict[str, Score]:
    return {"rmse": root_mean_score(miss**2, sites), "mae": mean_score(np.abs(miss), sites)}


def _costed(data: Observed) -> pd.DataFrame:
    events = data._events()
    return events[~events["event"].isin(["start", "end"])]


def _questions(data: Observed, events: pd.DataFrame) -> pd.DataFrame:
    if data._design.engine == "tbm":
        return known_at(data, events, ["event", "subtype"])
    questions = known_at(data, events, ["event"])
    return questions if "subtype" in questions else questions.assign(subtype=None)


def _references(asked: pd.DataFrame, data: Observed, truth: Truth) -> tuple[Array | Unknown, Array | Unknown]:
    """The oracle and the floor."""
    floor = true_gamma_costs(asked, data, truth)
    parts = [f"{part}.effects" for part, owned in gamma_parts(data._design, asked) if owned.any()]
    if not (repairs := (asked["event"] == "imperfect_pm").to_numpy()).any():
        return hidden_cause(parts, truth) or floor, floor

    if truth.value("repair.cost.variable") == 0:
        floor[repairs] = true_repair_costs(asked[repairs], np.zeros(repairs.sum()), data, truth)
        return hidden_cause([*parts, "repair.cost.effects"], truth) or floor, floor
    if truth.split.setting("repair.rule"):
        unknown = Unknown("a repair's cost depends on its depth, which a callable decides")
        return unknown, unknown
    floor[repairs] = true_cost_over_depths(asked[repairs], data, truth)
    return Unknown("a repair's cost depends on the latent level, which would have to be inferred"), floor

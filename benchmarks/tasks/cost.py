"""`cost`: an event of a given kind is about to happen. What will it cost?"""

from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from benchmarks.data.history import history_before
from benchmarks.data.observed import Observed
from benchmarks.estimators.cost import cost_owners, subtype_cost
from benchmarks.numerics.repair_cost import mean_above_zero
from benchmarks.oracle.truth import Truth
from benchmarks.tasks.at_events import first_after_uniform_time, hidden_cause, known_at, true_effect
from benchmarks.tasks.base import Exam, Marks, Score, Task, Unknown, as_array, mean_score, root_mean_score
from generator.config.schema.design import FleetDesign
from generator.support.arrays import Array

_NODES = 128  # of the quadrature over a repair's depth


class Cost(Task):
    """Asked at the first event other than `end` after a uniform time. The answer is its expected cost."""

    name = "cost"
    title = "predicting costs"
    needs = "a fleet"
    metrics = ("rmse", "mae")
    ranking = "rmse"

    def offered(self, design: FleetDesign) -> bool:
        return True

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

    def scores(self, marks: Marks) -> dict[str, Score]:
        return errors(marks["miss"])


def errors(miss: Array) -> dict[str, Score]:
    return {"rmse": root_mean_score(miss**2), "mae": mean_score(np.abs(miss))}


def _costed(data: Observed) -> pd.DataFrame:
    events = data._events()
    return events[events["event"] != "end"]


def _questions(data: Observed, events: pd.DataFrame) -> pd.DataFrame:
    if data._design.engine == "tbm":
        return known_at(data, events, ["event", "subtype"])
    questions = known_at(data, events, ["event"])
    return questions if "subtype" in questions else questions.assign(subtype=None)


def _references(asked: pd.DataFrame, data: Observed, truth: Truth) -> tuple[Array | Unknown, Array | Unknown]:
    """The oracle and the floor."""
    floor = true_gamma_costs(asked, data, truth)
    parts = [f"{part}.effects" for part, owned in _gamma_parts(data._design, asked) if owned.any()]
    if not (repairs := (asked["event"] == "imperfect_pm").to_numpy()).any():
        return hidden_cause(parts, truth) or floor, floor

    if truth.value("repair.cost.variable") == 0:
        floor[repairs] = true_repair_costs(asked[repairs], np.zeros(repairs.sum()), data, truth)
        return hidden_cause([*parts, "repair.cost.effects"], truth) or floor, floor
    if truth.split.setting("repair.rule"):
        unknown = Unknown("a repair's cost depends on its depth, which a callable decides")
        return unknown, unknown
    floor[repairs] = _mean_over_depths(asked[repairs], data, truth)
    return Unknown("a repair's cost depends on the latent level, which would have to be inferred"), floor


def _gamma_parts(design: FleetDesign, events: pd.DataFrame) -> list[tuple[str, Array]]:
    """The config path of each gamma cost, with the events that incur it, alone or in a sum."""
    sums = {subtype_cost(name): [*map(subtype_cost, parts)] for name, parts in design.sums.items()}
    owners = cost_owners(design, events)
    return [(part, owned) for path, owned in owners.items() for part in sums.get(path, [path])]


def true_gamma_costs(events: pd.DataFrame, data: Observed, truth: Truth) -> Array:
    """The expected cost of each of `events`; 0 for an imperfect PM."""
    expected = np.zeros(len(events))
    for part, owned in _gamma_parts(data._design, events):
        scale = truth.value(f"{part}.scale")
        mean = truth.value(f"{part}.location") + (truth.value(f"{part}.shape") * scale if scale else 0.0)
        expected[owned] += mean + true_effect(f"{part}.effects", events[owned], data, truth)
    return expected


def true_repair_costs(repairs: pd.DataFrame, removed: Array, data: Observed, truth: Truth) -> Array:
    """The expected cost of repairs that remove a given share of the level. `removed` is (..., repairs)."""
    fixed, variable, curvature, sd = (
        truth.value(f"repair.cost.{key}") for key in ("fixed", "variable", "curvature", "noise_sd")
    )
    factor = np.exp(true_effect("repair.cost.effects", repairs, data, truth))
    return mean_above_zero(fixed * factor + variable * removed**curvature, sd)


def _mean_over_depths(repairs: pd.DataFrame, data: Observed, truth: Truth) -> Array:
    """The expected cost of repairs, given the level before each and the one that the last maintenance left."""
    levels = data.table("truth/events", ["level_before", "level_after"])
    initial = data.table("truth/machines").set_index("machine_id")["initial_level"]
    upper = levels["level_before"].to_numpy()[repairs.index]
    last = np.where(
        repairs["seq"] > 0,
        levels["level_after"].to_numpy()[repairs.index - 1],
        repairs["machine_id"].map(initial),
    )
    p_major, expected = truth.value("repair.p_major"), np.zeros(len(repairs))
    for depth, chance, lower in (("major", p_major, 0.0), ("minor", 1 - p_major, last)):
        left, weights = _shares_left(depth, truth)
        after = np.where(upper > last, lower + left[:, None] * (upper - lower), 0.0)
        removed = np.divide(upper - after, upper, out=np.zeros_like(after), where=upper > 0)
        expected += chance * weights @ true_repair_costs(repairs, removed, data, truth)
    return expected


def _shares_left(depth: str, truth: Truth) -> tuple[Array, Array]:
    """The law of the share that a repair leaves, as nodes and weights."""
    form, part = truth.split.setting(f"repair.{depth}.form") or "uniform", f"repair.{depth}"
    if form == "proportional":
        return np.array([1 - truth.value(f"{part}.rho")]), np.ones(1)
    a, b = {"uniform": (1.0, 1.0), "beta": (truth.value(f"{part}.a"), truth.value(f"{part}.b"))}[form]
    quantiles, weights = special.roots_sh_legendre(_NODES)
    return special.betaincinv(a, b, quantiles), weights

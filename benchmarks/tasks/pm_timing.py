"""`pm_timing`: the model runs the test fleet, and says after each reading which machines get a perfect PM."""

import json
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Annotated, Any, Self

import numpy as np
import pandas as pd
from pydantic import Field

from benchmarks.data.history import History
from benchmarks.data.observed import Observed
from benchmarks.data.run_log import Columns, RunLog, step_frame
from benchmarks.oracle.cache import remembered
from benchmarks.oracle.priors import Intractable
from benchmarks.oracle.truth import Truth
from benchmarks.tasks.base import (
    BadAnswer,
    Control,
    Exam,
    Marks,
    NoAnswer,
    Score,
    Unknown,
    as_array,
    by_machine,
    linearised,
    mean_score,
    regret,
)
from benchmarks.tasks.life_answers import as_quantiles
from generator.config.schema.base import Count, Number, Section, validate
from generator.config.schema.cbm import CbmModel
from generator.config.schema.covariates import Fixed
from generator.config.schema.design import FleetDesign
from generator.config.schema.run import Limits, Output
from generator.dataset.split import Split
from generator.engines.shared.block import Block
from generator.record.controlled import ControlledFleet
from generator.record.keys import latest_row, picked
from generator.record.record import pm_settings, site_column
from generator.record.remaining_life import LEVELS, known_at
from generator.support.arrays import Array
from generator.support.errors import WearbenchError

# Takes the fleet and its latest step. Returns a boolean for each row.
Rule = Callable[[ControlledFleet, Columns], Array]
# The dataset has kept its own limits, and a policy may do PM at every step.
_NO_LIMITS = Limits().model_copy(update=dict.fromkeys(Limits.model_fields, 2**62))
_YES_OR_NO = "must be True or False, or 1 or 0, for each machine"


class Options(Section):
    """A forecaster is asked every `review` steps. PM is done if its `risk` quantile ends by the next review."""

    review: Count = 5
    risk: Annotated[Number, Field(ge=0.05, le=0.95)] = 0.05


@dataclass(frozen=True)
class Machines:
    """A block of test machines, with their true fixed covariates. Every fleet of them meets the same draws."""

    model: CbmModel
    block: Block
    fixed: Columns
    horizon: Array

    def fleet(self) -> ControlledFleet:
        return ControlledFleet(self.model, self.block, self.fixed, self.horizon)


@dataclass(frozen=True)
class TimingExam(Exam):
    """An answer has each machine's cost, failures and PMs. `outcomes` is that of the config's own rule.

    Attributes:
        shown: The place of the machine whose path is kept.
        floor_path: Its path under the floor, if there is one.
    """

    machines: Machines
    design: FleetDesign
    shown: int
    floor_path: dict[str, Any] | None


@dataclass(frozen=True)
class PmTiming(Control):
    """Each event counts at its expected cost. Wear is drawn anew, and all policies meet the same random numbers."""

    options: Options = Options()  # noqa: RUF009

    name = "pm_timing"
    title = "choosing when to do PM"
    needs = "condition-based machines, and the default output.readings and output.every"
    metrics = ("cost", "excess", "saving", "failures", "pms")
    ranking = "cost"
    forecast_task = "remaining_life"

    def with_options(self, given: Mapping[str, Any]) -> Self:
        return replace(self, options=validate(Options, dict(given), f"options.{self.name}"))

    @property
    def forecast_rule(self) -> str:
        review, risk = self.options.review, self.options.risk
        return f"asked every {review} steps, with PM if its {risk:g} quantile of life left is at most {review} steps"

    def offered(self, design: FleetDesign) -> bool:
        return design.engine == "cbm" and "readings" in design.tables and design.every == 1

    def examples(self, data: Observed) -> pd.DataFrame:
        if clash := [name for name in ("failed", "pm") if name in data._design.covariates]:
            raise WearbenchError(
                f"the covariate '{clash[0]}' has the name of a label of this task. Rename it."
            )
        return pd.concat([_logged_steps(piece) for piece in data.pieces()], ignore_index=True)

    def exam(self, data: Observed, truth: Truth, rng: np.random.Generator) -> TimingExam:
        split, design = truth.split, data._design
        table = data.table("machines", ["machine_id", *site_column(design)])
        history = History(table[["machine_id"]].assign(time=0.0), {"machines": table}, design)
        machines = _machines(split, data, rng)
        own = machines.fleet()
        own.run_own_rule()
        shown = int(np.argsort(own.cost, kind="stable")[3 * len(own.cost) // 4])
        totals, told = _floor_as_arrays(split, machines, shown)
        gap, path = json.loads(told.item())
        floor = Unknown(gap) if path is None else totals
        oracle = _oracle(machines.model, floor)
        return TimingExam(history, _totals(own), oracle, floor, machines, design, shown, path)

    def flawed_exams(
        self, data: Observed, complete: Observed, truth: Truth, rng: np.random.Generator
    ) -> tuple[Exam, Exam]:
        """Every test machine runs from time 0, so only the flaws of `records.columns` reach the model."""
        exam, records = self.exam(complete, Truth(truth.split.complete), rng), data._design.records
        if not (records and records.columns):
            return exam, exam
        machines = replace(exam.machines, model=_model(truth.split))
        oracle = _oracle(machines.model, exam.floor)
        return replace(exam, machines=machines, design=data._design, oracle=oracle), exam

    def constant(self, exam: Exam) -> Array:
        """No PM, or PM at every step."""
        assert isinstance(exam, TimingExam)
        prices = []

        def never(fleet: ControlledFleet, step: Columns) -> Array:
            prices.append(step["pm_cost"][~step["failed"]].sum())
            return np.zeros(len(fleet.rows), dtype=bool)

        answers = [_run(exam.machines.fleet(), never, exam.shown)[0]]
        if sum(prices) < 2 * answers[0][:, 0].sum():  # else it is far too dear to be worth a run
            answers.append(_run(exam.machines.fleet(), lambda fleet, step: ~step["failed"], exam.shown)[0])
        return min(answers, key=lambda totals: totals[:, 0].sum())

    def run_by_decisions(
        self, exam: Exam, decide: Callable[[pd.DataFrame], Any]
    ) -> tuple[Array, dict[str, Any]]:
        assert isinstance(exam, TimingExam)

        def rule(fleet: ControlledFleet, step: Columns) -> Array:
            answer = decide(frame := step_frame(exam.design, step))
            labels = (frame.index, frame.get("machine_id", frame.index))
            if not all(label.is_monotonic_increasing for label in labels):
                raise BadAnswer("has no clear order, since `step` was reordered in place. Sort a copy.")
            return _decisions(answer, step)

        return _run(exam.machines.fleet(), rule, exam.shown)

    def run_by_forecasts(
        self, exam: Exam, forecast: Callable[[History], Any]
    ) -> tuple[Array, dict[str, Any]]:
        assert isinstance(exam, TimingExam)
        design, review = exam.design, self.options.review
        log = RunLog(
            design, exam.history.table("machines"), int(exam.machines.horizon.max() / design.step) + 1
        )
        weights = np.array([np.interp(self.options.risk, LEVELS, unit) for unit in np.eye(len(LEVELS))])

        def rule(fleet: ControlledFleet, step: Columns) -> Array:
            log.add_step(fleet.rows, step)
            asked, pm = ~step["failed"], np.zeros(len(fleet.rows), dtype=bool)
            if round(step["time"][0] / design.step) % review == 0 and asked.any():
                shocks = fleet._fleet.shocks if "shocks" in design.tables else None
                history = log.history(asked, shocks.table() if shocks else None)
                lives = as_quantiles(by_machine(forecast(history._copy())), history.questions)
                _refuse_gaps(~np.isfinite(lives.sum(axis=1)), step)
                pm[asked] = lives @ weights <= review * design.step * (1 + 1e-9)
                log.add_pm(pm)
            return pm

        return _run(exam.machines.fleet(), rule, exam.shown)

    def backdrop(self, exam: Exam) -> dict[str, Any]:
        assert isinstance(exam, TimingExam)
        level = exam.machines.model.failure.level
        return {
            "machine": int(exam.machines.block.ids[exam.shown]),
            "failure_level": float(level) if isinstance(level, int | float) else None,
            "floor": exam.floor_path,
        }

    def mark(self, answer: Array, exam: Exam) -> Marks:
        floor = np.full(len(answer), np.nan) if isinstance(exam.floor, Unknown) else exam.floor[:, 0]
        marks = dict(zip(("cost", "failures", "pms"), answer.T, strict=True))
        return marks | {"floor_cost": floor, "own_cost": exam.outcomes[:, 0]}

    def scores(self, marks: Marks) -> dict[str, Score]:
        sites = marks.get("site")
        means = {name: mean_score(marks[name], sites) for name in ("cost", "failures", "pms")}
        loss = regret(marks["cost"], marks["own_cost"], sites)
        scores = means | {
            "excess": regret(marks["cost"], marks["floor_cost"], sites),
            "saving": linearised(
                0.0 - loss.value, loss.se, -getattr(loss, "influence", marks["cost"] * np.nan)
            ),
        }
        return {name: scores[name] for name in self.metrics}


def _model(split: Split) -> CbmModel:
    assert isinstance(split.model, CbmModel)
    return split.model


def _machines(split: Split, data: Observed, rng: np.random.Generator) -> Machines:
    model, table = _model(split), data.table("machines").merge(data.table("truth/machines"), on="machine_id")
    fixed = {
        name: pd.Index(spec.categories).get_indexer(pd.Index(table[name]))
        if spec.categories
        else table[name].to_numpy()
        for name, spec in model.covariates.items()
        if isinstance(spec, Fixed)
    }
    first, seed = int(table["machine_id"].iloc[0]), int(rng.integers(2**63))
    sites = model.sites.sizes if model.sites else ()
    block = Block(seed, split.name, 0, first - split.first_id, len(table), first, Output(), _NO_LIMITS, sites)
    return Machines(model, block, fixed, table["horizon"].to_numpy())


@remembered
def _floor_as_arrays(split: Split, machines: Machines, shown: int) -> tuple[Array, Array]:
    """The floor's totals, and as JSON why there are none and the path. `split` is for the cache."""
    floor, path = _floor(machines, shown)
    totals, gap = (np.empty(0), floor.reason) if isinstance(floor, Unknown) else (floor, "")
    return totals, np.array(json.dumps([gap, path]))


def _floor(machines: Machines, shown: int) -> tuple[Array | Unknown, dict[str, Any] | None]:
    """It runs like any other policy, so that it meets the same random numbers."""
    from benchmarks.oracle.pm_timing.floor import Floor

    fleet = machines.fleet()
    try:
        floor = Floor(fleet._fleet)
    except Intractable as reason:
        return Unknown(str(reason)), None
    dt = machines.model.dt
    return _run(fleet, lambda fleet, step: floor.decide(fleet.rows, round(step["time"][0] / dt) - 1), shown)


def _oracle(model: CbmModel, floor: Array | Unknown) -> Array | Unknown:
    from benchmarks.oracle.pm_timing.floor import why_no_oracle

    if isinstance(floor, Unknown):
        return Unknown("there is no floor")
    return Unknown(reason) if (reason := why_no_oracle(model)) else floor


def _run(fleet: ControlledFleet, rule: Rule, shown: int) -> tuple[Array, dict[str, Any]]:
    """Each machine's totals, and the path of the one at the place `shown`."""
    readings: list[float] = []
    events: dict[str, list[float]] = {"pm": [], "failure": []}
    while step := fleet.advance():
        fleet.apply(rule(fleet, step))
        if len(readings) + 1 < fleet.steps[shown]:
            readings.append(float(step["observed"][np.searchsorted(fleet.rows, shown)]))
            for times, count in zip(events.values(), (fleet.pms, fleet.failures), strict=True):
                times += [float(step["time"][0])] * (count[shown] - len(times))
    steps = fleet.steps[shown]
    time = fleet._fleet.grid.edges[1 : steps + 1].tolist()
    events["failure"] += time[-1:] * (fleet.failures[shown] - len(events["failure"]))
    path = {
        "time": time,
        "level": fleet._fleet.levels[shown, :steps].tolist(),
        "observed": [None if np.isnan(value) else value for value in [*readings, np.nan][:steps]],
        "cost": float(fleet.cost[shown]),
    }
    return _totals(fleet), path | events


def _totals(fleet: ControlledFleet) -> Array:
    return np.column_stack([fleet.cost, fleet.failures, fleet.pms])


def _decisions(answer: Any, step: Columns) -> Array:
    """A failed machine's answer is ignored, so it may be any number."""
    ids, counts = step["machine_id"], ~step["failed"]
    answer = by_machine(answer)
    values = as_array(answer, pd.DataFrame({"machine_id": ids}))
    given = np.asarray(answer)
    if given.dtype.kind in "OSUT" and any(isinstance(value, str | bytes) for value in given.flat):
        raise BadAnswer(f"{_YES_OR_NO}, but is text")
    if len(wrong := np.flatnonzero(counts & (values != 0) & (values != 1) & ~np.isnan(values))):
        raise BadAnswer(f"{_YES_OR_NO}, but is {values[wrong[0]]:.15g} for machine {ids[wrong[0]]}")
    _refuse_gaps(np.isnan(values[counts]), step)
    return np.asarray(values == 1)


def _refuse_gaps(missing: Array, step: Columns) -> None:
    if missing.any():
        raise NoAnswer(
            f"{missing.sum():,} of {len(missing):,} answers at time {step['time'][0]:g} are NaN or infinite"
        )


def _logged_steps(data: Observed) -> pd.DataFrame:
    """A row for each reading, with what the log says followed it. `age` is that before any PM."""
    record = data._record
    at = record.table("readings", ["machine_id", "time"])
    steps = known_at(record, at).drop(columns=pm_settings(record.design))
    horizons = record.table("machines", ["machine_id", "horizon"]).set_index("machine_id")["horizon"]
    steps.insert(2, "horizon", horizons.loc[at["machine_id"]].to_numpy())
    for label, kinds in (("failed", ["failure"]), ("pm", ["perfect_pm", "imperfect_pm"])):
        events = record.events_of(*kinds)
        since = at["time"].to_numpy() - picked(events["time"], latest_row(events, at))
        steps[label] = since < record.design.step * (1 - 1e-6)  # a late date falls within a step
    steps["age"] = np.where(steps["failed"], 0.0, record.ages(at, "left")["age"])
    return steps

"""One dataset put to a line-up of estimators: what it asks, the fits on train, and the scores on test."""

import math
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

import numpy as np

from benchmarks.data.observed import Observed
from benchmarks.estimators.base import FAILED, Estimate, Estimator, Regression, failures
from benchmarks.estimators.registry import name_of
from benchmarks.estimators.shared.risks import targets_of
from benchmarks.harness.entrant import Crash, Entrant, guarded, overrides, tasks_of
from benchmarks.harness.forecasts import ON_COMPLETE, TaskRun, blocks_of, price
from benchmarks.oracle.predictions import Oracle
from benchmarks.oracle.truth import Truth
from benchmarks.tasks.base import Task
from benchmarks.tasks.predict.predictions import ORACLE, RANKED, Scoreboard, metrics_offered
from benchmarks.tasks.recovery import Row, parameters_by_group, score_estimates
from benchmarks.tasks.registry import tasks
from benchmarks.tasks.remaining_life import training_lives
from generator.dataset.dataset import Dataset
from generator.dataset.split import Split, split_for_testing, training_split
from generator.support.errors import WearbenchError, suggest, warn
from generator.support.progress import stages, tracker

_NUMBERS = ("estimate", "se", "ci_low", "ci_high")


@dataclass
class Trial:
    """Plain lists and dicts, so that a study can store it as JSON."""

    scores: list[Row] = field(default_factory=list)
    predictions: list[Row] = field(default_factory=list)
    diagnostics: dict[str, Any] = field(default_factory=dict)
    crashes: list[str] = field(default_factory=list)
    ran: list[str] = field(default_factory=list)  # also those that left no row
    answers: list[Any] = field(default_factory=list)  # frames, which a study drops

    def add_diagnostics(self, plots: Mapping[str, Mapping[str, Any]]) -> None:
        for plot, points in plots.items():
            self.diagnostics[plot] = {**points, **self.diagnostics.get(plot, {})}


@dataclass(frozen=True)
class Cases:
    """The true parameters of each recovery group, and the ranking metrics on offer. It can be stored as JSON."""

    parameters: dict[str, dict[str, float]]
    metrics: list[str]


@dataclass(frozen=True)
class RankingMetric:
    name: str
    title: str
    higher_is_better: bool


def ranking_metrics() -> list[RankingMetric]:
    sealed = [RankingMetric(f"{name}.{task.ranking}", task.title, False) for name, task in tasks().items()]
    return sealed + [RankingMetric(name, title, True) for name, title in RANKED.items()]


def check_split(splits: Sequence[str], split: str | None, predict: bool) -> None:
    """Refuse a `split` that cannot be scored. If none is named, mention those that go unused."""
    train = training_split(splits)
    others = [name for name in splits if name != train]
    if split is None:
        if predict and len(others) > 1:
            scored = "test" if "test" in others else others[0]
            unused = [name for name in others if name != scored]
            warn(
                f"scoring on the split '{scored}'. Unused: {', '.join(unused)}. To score one, give split={unused[0]}."
            )
    elif split not in splits:
        raise WearbenchError(f"split: there is no '{split}'. {suggest(str(split), splits)}")
    elif not predict:
        raise WearbenchError("split: names where predictions are scored, so it cannot go with predict=false")
    elif split == train:
        warn(f"split: the models are fitted on '{split}' too, so its scores are in-sample and flatter them.")


def _scored_split(dataset: Dataset, split: str | None) -> Split | None:
    return Split(dataset, split) if split else split_for_testing(dataset)


def cases_of(dataset: Dataset, split: str | None = None) -> Cases:
    train = Split(dataset, training_split(dataset.splits))
    if not (test := _scored_split(dataset, split)):
        return Cases(parameters_by_group(train), [])
    sealed = [
        f"{name}.{task.ranking}"
        for name, task in tasks().items()
        if task.offered(train.design) and task.offered(test.design)
    ]
    return Cases(parameters_by_group(train), sealed + metrics_offered(train.design, test.design))


def check_engine(engine: str) -> None:
    if engine == "line":
        raise WearbenchError(
            "a line dataset has no parameters to recover. See: python -m benchmarks line --help"
        )


def is_flawed(dataset: Dataset) -> bool:
    """A split may have flaws of its own."""
    return any(Split(dataset, name).design.records for name in dataset.splits)


def training_data(dataset: Dataset) -> tuple[Observed, Truth]:
    check_engine(dataset.design["engine"])
    split = Split(dataset, training_split(dataset.splits))
    examples = {name: task.examples if task.offered(split.design) else None for name, task in tasks().items()}
    run_on = partial(training_lives, split)
    return Observed(split.design, split.readers, examples=examples, run_on=run_on), Truth(split)


def run_trial(
    dataset: Dataset,
    estimators: Sequence[Estimator],
    *,
    predict: bool,
    only: Collection[str] | None = None,
    options: Mapping[str, Mapping[str, Any]] | None = None,
    for_report: bool = False,
    progress: bool = False,
    twins: Sequence[Estimator] | None = None,
    split: str | None = None,
) -> Trial:
    """`only` names the sealed tasks to ask; by default all that an estimator takes. `options` go by task.

    `for_report` adds the questions that only a report needs. `twins` are fresh copies of the estimators, to be run
    on the complete record of a flawed dataset. `split` is scored in place of the test split.
    """
    trial, paired, complete = Trial(), Trial(), None
    asked = [task.with_options((options or {}).get(name, {})) for name, task in tasks().items()]
    entrants = _fitted(dataset, estimators, trial, predict, only, progress)
    if twins is not None:
        design = Split(dataset, training_split(dataset.splits)).complete.design
        twins = [twin for twin in twins if name_of(twin) in trial.ran and twin.applies(design.plain())]
        complete = _fitted(dataset.complete(), twins, paired, predict, only, progress)
    if predict and (test := _scored_split(dataset, split)):
        # First, while no model has seen the whole test split.
        _forecast(asked, entrants, complete, test, trial, for_report, progress)
        train = training_data(dataset)[0]
        _predict(entrants, train, test, trial, progress)
        if complete is not None:
            _predict(complete, train, test, paired, progress)
        if split not in (None, "test"):
            remark = f"scored on the split '{split}'"
            remark += ", in-sample" if split == training_split(dataset.splits) else ""
            for row in trial.predictions:
                row["note"] = "; ".join(filter(None, (row["note"], remark)))
        names = [entrant.name for entrant in entrants]
        trial.predictions.sort(key=lambda row: names.index(row["estimator"]))
    if complete is not None:
        _set_beside(trial, paired)
    return trial


def _set_beside(trial: Trial, on_complete: Trial) -> None:
    """Add what the twins gave to the estimates and to the unsealed scores."""
    estimates = {(row["estimator"], row["parameter"]): row for row in on_complete.scores}
    for row in trial.scores:
        twin = estimates.get((row["estimator"], row["parameter"]), {})
        row["estimate_on_complete"] = twin.get("estimate", math.nan)
        row["covered_on_complete"] = twin.get("covered")
    values = {(row["estimator"], row["metric"]): row["value"] for row in on_complete.predictions}
    for row in trial.predictions:
        if not row["sealed"]:
            row |= price(row["value"], values.get((row["estimator"], row["metric"]), math.nan))
    trial.crashes += [ON_COMPLETE + crash for crash in on_complete.crashes]


def _fitted(
    dataset: Dataset,
    estimators: Sequence[Estimator],
    trial: Trial,
    predict: bool,
    only: Collection[str] | None,
    progress: bool,
) -> list[Entrant]:
    (train, truth), entrants = training_data(dataset), []
    with tracker("fitting", len(estimators), progress) as advance:
        for estimator in estimators:
            declared = tasks_of(estimator, only)
            if _has_something_to_say(estimator, declared, train, predict):
                asked = [task for task in train.tasks if task in declared and (only is None or task in only)]
                entrants.append(Entrant(estimator, asked))
                with stages(f"fitting {entrants[-1].name}", progress):
                    _fit(entrants[-1], train, truth, trial)
            advance(1)
    return entrants


def _has_something_to_say(estimator: Estimator, declared: list[str], train: Observed, predict: bool) -> bool:
    if isinstance(estimator, Regression):
        return predict or not estimator.only_predicts(train._design)
    return not declared or overrides(estimator, "applies") or not set(declared).isdisjoint(train.tasks)


def _fit(entrant: Entrant, train: Observed, truth: Truth, trial: Trial) -> None:
    estimator = entrant.estimator
    try:
        with guarded(estimator, "fit"):
            estimates = _checked(entrant.name, estimator.fit(train._viewed(estimator.reads_truth)))
    except Crash as crash:
        entrant.crash = str(crash)
        trial.crashes.append(entrant.crash)
        estimates = list(failures(["(all)"], crash, "none"))
    notes = (str(item.note) for item in estimates)
    entrant.failure = next((note.removeprefix(FAILED) for note in notes if note.startswith(FAILED)), "")
    trial.scores += score_estimates(
        entrant.name, estimates, truth, bool(estimator.reads_truth), ours=entrant.labels["built_in"]
    )
    trial.ran.append(entrant.name)


def _forecast(
    asked: Sequence[Task],
    entrants: list[Entrant],
    twins: list[Entrant] | None,
    test: Split,
    trial: Trial,
    for_report: bool,
    progress: bool,
) -> None:
    for task in asked:
        name = task.name
        if (takers := [entrant for entrant in entrants if name in entrant.tasks]) and task.offered(
            test.design
        ):
            task_run = TaskRun(task, takers, test, twins and [twin for twin in twins if name in twin.tasks])
            task_run.run(for_report=for_report, progress=progress)
            trial.predictions += task_run.rows()
            trial.answers += task_run.answers()
            trial.crashes += task_run.crashes
            trial.add_diagnostics(task_run.diagnostics(ORACLE))


def _predict(entrants: list[Entrant], train: Observed, split: Split, trial: Trial, progress: bool) -> None:
    """A prediction is for a row, and a flawed record's rows are not what happened. So it gets the complete record."""
    remark = "predicted from the complete record of the test split" if split.design.records else ""
    split, entrants = split.complete, [entrant for entrant in entrants if entrant.predicts]
    truth, board = Truth(split), Scoreboard()
    absent = set(targets_of(train._design)) - set(targets_of(split.design))
    running = {entrant.name: entrant for entrant in entrants}
    for piece in blocks_of(split, "predicting", progress and bool(entrants)):
        targets: set[str] = set()
        for entrant in list(running.values()):
            estimator = entrant.estimator
            try:
                with guarded(estimator, "predict"):
                    offered = estimator.predict(piece._viewed(estimator.reads_truth))
                    predictions = {target: offered[target] for target in offered if target not in absent}
                    board.add(entrant.name, piece, predictions)
                    targets |= set(predictions)
            except Crash as crash:
                trial.crashes.append(str(crash))
                del running[entrant.name]
        with np.errstate(all="ignore"):
            board.add(ORACLE, piece, Oracle(truth, piece._viewed(True)).predict(targets))
    unsealed = {"floor": math.nan, "se": math.nan, "sealed": False}
    trial.predictions += [
        unsealed
        | row
        | running[row["estimator"]].labels
        | {"note": "; ".join(filter(None, (row["note"], remark)))}
        for row in board.rows()
        if row["estimator"] in running
    ]
    trial.add_diagnostics(board.diagnostics(list(split.design.subtypes)))


def _checked(name: str, result: Any) -> list[Estimate]:
    """A `fit` may also return nothing, itself, or a mapping from parameter to an estimate or (estimate, se)."""
    if isinstance(result, Mapping):
        result = [Estimate(key, *np.atleast_1d(value)) for key, value in result.items()]
    items = [] if result is None or isinstance(result, Estimator) else list(result)
    if not all(isinstance(item, Estimate) for item in items):
        raise WearbenchError(f"{name}: fit must return or yield benchmarks.Estimate objects")
    parameters = [item.parameter for item in items]
    for parameter in {parameter for parameter in parameters if parameters.count(parameter) > 1}:
        raise WearbenchError(f"{name}: fit gave two estimates of {parameter}")
    return [replace(item, **{key: _number(getattr(item, key)) for key in _NUMBERS}) for item in items]


def _number(value: Any) -> Any:
    return math.nan if value is None else float(value)

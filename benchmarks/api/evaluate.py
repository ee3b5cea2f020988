"""Scoring estimators on one dataset."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import pandas as pd

from benchmarks.estimators.base import Regression
from benchmarks.estimators.registry import Lineup, Spec, name_of
from benchmarks.harness.forecasts import ANSWER_COLUMNS, PAIRED_COLUMNS, PRICE_COLUMNS
from benchmarks.harness.trial import Trial, check_split, is_flawed, run_trial, training_data
from benchmarks.oracle import cache
from benchmarks.reports import presentations
from benchmarks.result import EVERYTHING, Focus, Tabulated
from benchmarks.tasks.recovery import as_frame
from benchmarks.tasks.registry import chosen_tasks
from benchmarks.tasks.registry import tasks as all_tasks
from generator.dataset.dataset import Dataset, opened
from generator.dataset.split import time_unit_of
from generator.dataset.verify import verify
from generator.results.folder import ResultFolder
from generator.support.errors import WearbenchError, warn
from generator.support.filesystem import PathLike

PREDICTION_COLUMNS = [
    "estimator",
    "metric",
    "value",
    "oracle",
    "floor",
    "se",
    "sealed",
    "reads_truth",
    "note",
]


@dataclass(frozen=True, repr=False)
class Evaluation(Tabulated):
    """The result of `evaluate` and `score`.

    Attributes:
        scores: The frame of `scores.csv`: each estimate and its interval beside the truth.
        predictions: The frame of `predictions.csv`: each score on the test split beside the oracle's.
        answers: The frame of `answers.csv`: each model's loss on each question, beside the references'.
    """

    scores: pd.DataFrame
    predictions: pd.DataFrame
    answers: pd.DataFrame


def evaluate(
    dataset: Dataset | PathLike,
    estimators: Spec | Sequence[Spec] | None = None,
    *,
    terms: str | Sequence[str] = "design",
    options: Mapping[str, Mapping[str, Any]] | None = None,
    tasks: str | Sequence[str] | None = None,
    split: str | None = None,
    predict: bool = True,
    on_complete: bool = True,
    out: PathLike | None = None,
    progress: bool = False,
) -> Evaluation:
    """Fit on the training split; score against the truth and on the test split.

    Args:
        dataset: A `Dataset`, its folder or its name. One on disk is verified first.
        estimators: Names, `Estimator` classes or instances. By default, or with "all", every one that applies.
        terms: The covariates of built-in estimators: "design", "all" or a list of names.
        options: Constructor arguments by estimator, such as `{"cox": {"ties": "breslow"}}`, and the
            options of a task that `tasks` names, such as `{"pm_timing": {"review": 2}}`.
        tasks: Ask only these sealed tasks, by default of the built-in estimators that take them.
            `tasks="remaining_life"` runs its baselines, which are too slow to run unasked.
        split: The split on which predictions are scored, such as "val" for tuning; by default the test split.
        predict: Whether to score predictions on the test split.
        on_complete: Whether to run each model on the complete record of a flawed dataset too, to price the flaws.
        out: A folder for `scores.csv`, `predictions.csv`, `answers.csv` and `report.html`; by default none.
        progress: Whether to show progress.

    Returns:
        The frames `scores`, `predictions` and `answers`. It prints its findings, and `plot()` draws them.

    Raises:
        WearbenchError: If the dataset is damaged, blind or a line, an estimator or task is unknown, or a
            model answers in the wrong form. A model that raises gets a warning and an empty score.

    Examples:
        >>> import benchmarks, generator
        >>> data = generator.simulate("tbm_weibull", {"splits.train.machines": 50})
        >>> result = benchmarks.evaluate(data, ["cox", "naive_cox"], predict=False)
        >>> list(result.scores["estimator"].unique())
        ['cox', 'naive_cox']
    """
    lineup, dataset = Lineup.of(estimators, terms, options, chosen_tasks(tasks)), trusted(dataset)
    train = training_data(dataset)[0]
    check_split(dataset.splits, split, predict)
    chosen = lineup.for_design(train._design)
    twins = lineup.for_design(train._design) if on_complete and is_flawed(dataset) else None
    if missing := [task for task in lineup.tasks or () if task not in train.tasks]:
        raise WearbenchError(
            f"tasks: this dataset does not offer '{missing[0]}', which needs {all_tasks()[missing[0]].needs}"
        )
    with ResultFolder.optional(out, "evaluate") as folder:
        trial = run_trial(
            dataset,
            chosen,
            predict=predict,
            only=lineup.tasks,
            options=lineup.task_options,
            for_report=bool(folder),
            progress=progress,
            twins=twins,
            split=split,
        )
        heard = {row["estimator"] for row in (*trial.scores, *trial.predictions)}
        for estimator in chosen:
            if predict and not isinstance(estimator, Regression) and name_of(estimator) not in heard:
                warn(
                    f"{name_of(estimator)}: has no score. It gave no estimate, and the test split had no question "
                    f"for it. This dataset's tasks are: {', '.join(train.tasks)}."
                )
        return conclude(dataset, trial, folder, Focus(lineup.named, bool(lineup.tasks), tuple(trial.ran)))


def trusted(dataset: Dataset | PathLike) -> Dataset:
    """A dataset whose files are what its manifest says, so that its truth belongs to its data."""
    dataset = opened(dataset)
    if dataset.path:
        verify(dataset.path, data_only=True)
    cache.admit(dataset)
    return dataset


def conclude(
    dataset: Dataset, trial: Trial, folder: ResultFolder | None, focus: Focus = EVERYTHING
) -> Evaluation:
    for crash in dict.fromkeys(trial.crashes):
        warn(crash)
    prices = PRICE_COLUMNS if any("price" in row for row in trial.predictions) else ()
    predictions = pd.DataFrame(trial.predictions, columns=[*PREDICTION_COLUMNS, *prices, *PAIRED_COLUMNS])
    answers = pd.concat(trial.answers or [pd.DataFrame(columns=ANSWER_COLUMNS)], ignore_index=True)
    result = Evaluation(as_frame(trial.scores), predictions, answers)
    if folder:
        from benchmarks.reports.pages import dataset_page

        folder.write_tables(scores=result.scores, predictions=result.predictions, answers=answers)
        folder.write(
            "report.html", dataset_page(dataset, result.scores, result.predictions, trial.diagnostics, focus)
        )
    title = f"Evaluation on {dataset.name} {dataset.version}"
    return result._shown_as(
        presentations.of_evaluation(title, trial.diagnostics, time_unit_of(dataset), focus)
    )

"""`suite`: a suite's run, with its tables and report."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import pandas as pd

from benchmarks.estimators.registry import Lineup, Spec
from benchmarks.harness.leaderboard import leaderboard
from benchmarks.harness.losses import losses_by_task
from benchmarks.harness.suite import Suite
from benchmarks.reports import presentations
from benchmarks.result import Tabulated
from benchmarks.tasks.registry import chosen_tasks
from generator.config.compose.overrides import as_mapping
from generator.config.compose.resolve import Overrides
from generator.results.folder import ResultFolder
from generator.support.filesystem import PathLike


@dataclass(frozen=True, repr=False)
class SuiteResult(Tabulated):
    """The result of `suite`. Each frame is that of the CSV file of its name.

    Attributes:
        leaderboard: The rank and score of each estimator in each task.
        summary: As `Study.summary`, by scenario.
        estimates: The estimates of every replication.
        predictions: The mean scores on the test splits, by scenario.
        draws: The true values that were drawn for each replication.
    """

    leaderboard: pd.DataFrame
    summary: pd.DataFrame
    estimates: pd.DataFrame
    predictions: pd.DataFrame
    draws: pd.DataFrame


def run_suite(chosen: Suite, out: PathLike | None, progress: bool) -> SuiteResult:
    with ResultFolder.optional(out, "suite") as folder:
        study = (chosen.experiment.showing(0) if folder else chosen.experiment).run(folder, progress)
        board = leaderboard(losses_by_task(study._replications))
        draws = pd.DataFrame(
            [
                item.point.labels | item.labels | {"key": key, "value": value}
                for item in study._replications
                for key, value in item.point.drawn(item.number).items()
            ],
            columns=["scenario", "replication", "seed", "key", "value"],
        )
        if folder:
            from benchmarks.reports.pages import suite_page

            folder.write_tables(leaderboard=board, draws=draws)
            folder.write("report.html", suite_page(chosen, board, study))
    shown = presentations.of_suite(chosen.title, chosen.experiment.points, study._diagnostics)
    return SuiteResult(board, study.summary, study.estimates, study.predictions, draws)._shown_as(shown)


def suite(
    name: str = "standard",
    overrides: Overrides = None,
    *,
    estimators: Spec | Sequence[Spec] | None = None,
    terms: str | Sequence[str] = "design",
    options: Mapping[str, Mapping[str, Any]] | None = None,
    tasks: str | Sequence[str] | None = None,
    replications: int | None = None,
    scenarios: Sequence[str] | None = None,
    on_complete: bool = True,
    config_dir: PathLike | None = None,
    out: PathLike | None = None,
    progress: bool = False,
) -> SuiteResult:
    """Run a suite of scenarios, and rank the estimators.

    `estimators=["all", MyModel]` ranks your model among the built-in ones.

    Args:
        name: The name of a suite.
        overrides: Changes to every scenario, by dotted key. One of a key that the suite draws fixes it.
        estimators: Names, `Estimator` classes or instances. By default, or with "all", every one that applies.
        terms: The covariates of built-in estimators: "design", "all" or a list of names.
        options: Constructor arguments by estimator, such as `{"cox": {"ties": "breslow"}}`, and the
            options of a task that `tasks` names, such as `{"pm_timing": {"review": 2}}`.
        tasks: Ask only these sealed tasks, as for `evaluate`.
        replications: The number of datasets of each scenario, for a shorter run.
        scenarios: The names of the scenarios to run; by default all.
        on_complete: Whether to run each model on the complete record of a flawed dataset too, to price the flaws.
        config_dir: A folder with suites and presets of your own.
        out: A folder for the tables and `report.html`. A suite that was interrupted resumes from it.
        progress: Whether to show progress.

    Returns:
        The `leaderboard`, and the frames behind it. It prints its findings, and `plot()` draws them.

    Raises:
        WearbenchError: If there is no such suite, scenario or estimator.

    Examples:
        >>> import benchmarks
        >>> short = {"replications": 2, "scenarios": ["small_fleet"], "estimators": ["cox"]}
        >>> result = benchmarks.suite("standard", {"execution.workers": 1, "splits.test.machines": 5}, **short)
        >>> set(result.leaderboard["estimator"]) >= {"cox"}
        True
    """
    lineup = Lineup.of(estimators, terms, options, chosen_tasks(tasks), check=False)
    return run_suite(
        Suite.of(name, as_mapping(overrides), lineup, replications, scenarios, config_dir, on_complete),
        out,
        progress,
    )

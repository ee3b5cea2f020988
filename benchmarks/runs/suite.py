"""`suite`: a suite's run, with its tables and report."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import pandas as pd

from benchmarks.estimators.registry import Lineup, Spec
from benchmarks.harness.leaderboard import leaderboard
from benchmarks.harness.losses import losses_by_task
from benchmarks.harness.suite import Suite
from benchmarks.tasks.registry import chosen_tasks
from generator.internal.basics import PathLike
from generator.internal.configs import Overrides, as_mapping
from generator.internal.results import ResultFolder


@dataclass(frozen=True)
class SuiteResult:
    """The frames of `leaderboard.csv`, `summary.csv`, `estimates.csv`, `predictions.csv` and `draws.csv`."""

    leaderboard: pd.DataFrame
    summary: pd.DataFrame
    estimates: pd.DataFrame
    predictions: pd.DataFrame
    draws: pd.DataFrame


def run_suite(chosen: Suite, out: PathLike | None, progress: bool) -> SuiteResult:
    folder = None if out is None else ResultFolder(out, "suite")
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
        from benchmarks.reports.recovery import suite_page

        folder.write_tables(leaderboard=board, draws=draws)
        folder.write("report.html", suite_page(chosen, board, study))
    return SuiteResult(board, study.summary, study.estimates, study.predictions, draws)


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
    config_dir: PathLike | None = None,
    out: PathLike | None = None,
    progress: bool = False,
) -> SuiteResult:
    """Run a suite. `estimators=["all", MyModel]` ranks your model among the built-in ones.

    `replications` and `scenarios` make a shorter run. An override of a key that the suite draws fixes it.
    The other arguments are those of `study`.
    """
    lineup = Lineup.of(estimators, terms, options, chosen_tasks(tasks))
    return run_suite(
        Suite.of(name, as_mapping(overrides), lineup, replications, scenarios, config_dir), out, progress
    )

"""`suite`: a suite's run, with its tables and report."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import pandas as pd

from benchmarks.estimators.registry import Lineup, Spec
from benchmarks.harness.leaderboard import leaderboard
from benchmarks.harness.suite import Suite
from generator.internal.basics import PathLike
from generator.internal.configs import Overrides, as_mapping
from generator.internal.results import ResultFolder


@dataclass(frozen=True)
class SuiteResult:
    """The frames of `leaderboard.csv`, `summary.csv`, `estimates.csv` and `predictions.csv`."""

    leaderboard: pd.DataFrame
    summary: pd.DataFrame
    estimates: pd.DataFrame
    predictions: pd.DataFrame


def run_suite(chosen: Suite, out: PathLike | None, progress: bool) -> SuiteResult:
    folder = None if out is None else ResultFolder(out, "suite")
    study = chosen.experiment.run(folder, progress)
    board = leaderboard(study.summary, study.predictions)
    if folder:
        from benchmarks.reports.recovery import suite_page

        folder.write_tables(leaderboard=board)
        folder.write("report.html", suite_page(chosen, board, study))
    return SuiteResult(board, study.summary, study.estimates, study.predictions)


def suite(
    name: str = "standard",
    overrides: Overrides = None,
    *,
    estimators: Spec | Sequence[Spec] | None = None,
    terms: str | Sequence[str] = "design",
    options: Mapping[str, Mapping[str, Any]] | None = None,
    replications: int | None = None,
    scenarios: Sequence[str] | None = None,
    config_dir: PathLike | None = None,
    out: PathLike | None = None,
    progress: bool = False,
) -> SuiteResult:
    """Run a suite. `estimators=["all", MyModel]` ranks your model among the built-in ones.

    `replications` and `scenarios` make a shorter run. The other arguments are those of `study`.
    """
    lineup = Lineup.of(estimators, terms, options)
    return run_suite(
        Suite.of(name, as_mapping(overrides), lineup, replications, scenarios, config_dir), out, progress
    )

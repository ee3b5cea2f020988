"""A fixed, versioned set of scenarios, and its leaderboard."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Annotated, Any

import pandas as pd
from pydantic import Field

from benchmarks.estimators.registry import Lineup, Spec
from benchmarks.recovery.leaderboard import leaderboard
from benchmarks.recovery.study import Experiment, Point, numbered
from generator.config.base import Count, Name, Section, validate
from generator.config.catalogue import PathLike, find
from generator.config.compose import Overrides, resolve
from generator.config.overrides import as_mapping
from generator.config.run import FolderName
from generator.config.yaml_io import read_yaml
from generator.errors import WearbenchError, suggest
from generator.folder import ResultFolder


class Scenario(Section):
    description: str = ""
    preset: str
    replications: Count
    overrides: dict[str, Any] = Field(default_factory=dict)


class Definition(Section):
    name: FolderName
    version: FolderName
    predict: bool = True
    scenarios: Annotated[dict[Name, Scenario], Field(min_length=1)]


@dataclass(frozen=True)
class SuiteResult:
    """The frames of `leaderboard.csv`, `summary.csv`, `estimates.csv` and `predictions.csv`."""

    leaderboard: pd.DataFrame
    summary: pd.DataFrame
    estimates: pd.DataFrame
    predictions: pd.DataFrame


@dataclass(frozen=True)
class Suite:
    """`changes` names what was altered, in which case results are not the suite's own."""

    definition: Definition
    experiment: Experiment
    changes: list[str]

    @classmethod
    def of(
        cls,
        name: str,
        overrides: Mapping[str, Any],
        lineup: Lineup,
        replications: int | None,
        scenarios: Sequence[str] | None,
        config_dir: PathLike | None,
    ) -> "Suite":
        definition = validate(
            Definition, {"name": name} | read_yaml(find("suite", name, config_dir)), f"suite {name}"
        )
        offered = definition.scenarios
        chosen = (
            list(offered)
            if scenarios is None
            else [scenarios]
            if isinstance(scenarios, str)
            else list(scenarios)
        )
        for unknown in (set(chosen) - set(offered)) if chosen else [""]:
            raise WearbenchError(f"scenarios: the suite has no '{unknown}'. {suggest(unknown, offered)}")
        points = [
            Point(
                {"scenario": key},
                resolve(scenario.preset, scenario.overrides | dict(overrides), config_dir),
                numbered(scenario.replications if replications is None else replications),
            )
            for key, scenario in offered.items()
            if key in chosen
        ]
        changes = [
            key
            for key in overrides
            if not key.startswith(("execution.", "output.dir", "output.overwrite", "limits."))
        ]
        changes += ["replications"] * (replications is not None) + ["scenarios"] * (
            len(points) < len(offered)
        )
        return cls(definition, Experiment(points, lineup, definition.predict), changes)

    @property
    def title(self) -> str:
        changed = f", with changed {', '.join(self.changes)}" if self.changes else ""
        return f"Suite {self.definition.name}, version {self.definition.version}{changed}"

    def run(self, out: PathLike | None, progress: bool) -> SuiteResult:
        folder = None if out is None else ResultFolder(out)
        study = self.experiment.run(folder, progress)
        board = leaderboard(study.summary, study.predictions)
        if folder:
            from benchmarks.reports.recovery import suite_page

            folder.write_tables(leaderboard=board)
            folder.write("report.html", suite_page(self, board, study))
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
    return Suite.of(name, as_mapping(overrides), lineup, replications, scenarios, config_dir).run(
        out, progress
    )

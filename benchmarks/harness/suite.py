"""A fixed, versioned set of scenarios, and its leaderboard."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Annotated, Any

from pydantic import Field

from benchmarks.estimators.registry import Lineup
from benchmarks.harness.study import Experiment, Point, numbered
from generator.internal.basics import PathLike, WearbenchError, suggest
from generator.internal.configs import Count, FolderName, Name, Section, find, read_yaml, resolve, validate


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

"""A fixed, versioned set of scenarios."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Annotated, Any, Self

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from benchmarks.estimators.registry import Lineup
from benchmarks.harness.draws import Draws, not_overridden
from benchmarks.harness.study import Experiment, Point, numbered
from benchmarks.tasks.registry import chosen_tasks
from generator.config.compose.catalogue import find
from generator.config.compose.resolve import compose, resolve
from generator.config.compose.yaml_io import read_yaml
from generator.config.schema.base import Count, Name, Number, Section, validate
from generator.config.schema.keys import leaves
from generator.config.schema.run import FolderName
from generator.support.errors import WearbenchError, suggest
from generator.support.filesystem import PathLike


def _in_the_model(key: str) -> str:
    if not key.startswith("model."):
        raise ValueError("only keys under model can be drawn, such as model.pm.restoration")
    return key


def _is_pair(ends: Any) -> Any:
    if not isinstance(ends, list) or len(ends) != 2:
        raise ValueError(f"must be a range [low, high], got {repr(ends)[:60]}")
    return ends


def _rises(ends: tuple[float, float]) -> tuple[float, float]:
    if not 0 < ends[1] - ends[0] < math.inf:
        raise ValueError("low must be below high. A fixed value belongs under overrides.")
    return ends


Range = Annotated[tuple[Number, Number], BeforeValidator(_is_pair), AfterValidator(_rises)]


class Scenario(Section):
    description: str = ""
    preset: str
    replications: Count
    overrides: dict[str, Any] = Field(default_factory=dict)
    draws: dict[Annotated[str, AfterValidator(_in_the_model)], Range] = Field(default_factory=dict)

    @model_validator(mode="after")
    def _fixed_or_drawn(self) -> Self:
        if both := [key for key, _ in leaves(self.overrides) if key in self.draws]:
            raise ValueError(f"{both[0]} is under both overrides and draws. Keep one.")
        return self

    def point(
        self, name: str, overrides: Mapping[str, Any], replications: int | None, config_dir: PathLike | None
    ) -> Point:
        """A key that `overrides` reach has their value, and is not drawn."""
        changes = self.overrides | dict(overrides)
        config = resolve(self.preset, changes, config_dir)
        ranges = (
            not_overridden(
                self.draws, compose(self.preset, self.overrides, config_dir), overrides, config_dir
            )
            if self.draws
            else {}
        )
        return Point(
            {"scenario": name},
            config,
            numbered(self.replications if replications is None else replications),
            Draws(name, ranges, compose(self.preset, changes, config_dir, resolve=False)) if ranges else None,
        )


class Definition(Section):
    name: FolderName
    version: FolderName
    predict: bool = True
    tasks: list[str] | None = None
    estimators: list[str] | None = None  # unless the run names its own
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
        on_complete: bool = True,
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
        if unknown := [key for key in chosen or [""] if key not in offered]:
            raise WearbenchError(
                f"scenarios: the suite has no '{unknown[0]}'. {suggest(unknown[0], offered)}"
            )
        points = [
            scenario.point(key, overrides, replications, config_dir)
            for key, scenario in offered.items()
            if key in chosen
        ]
        changes = [
            key
            for key in overrides
            if not key.startswith(("execution.", "output.dir", "output.overwrite", "limits."))
        ]
        if replications is not None:
            changes.append("replications")
        if len(points) < len(offered):
            changes.append("scenarios")
        own = chosen_tasks(definition.tasks)
        if lineup.tasks not in (None, own):
            changes.append("tasks")
        specs = definition.estimators if lineup.specs is None else lineup.specs
        lineup = Lineup.of(specs, lineup.terms, lineup.options, lineup.tasks or own)
        changes += [f"options.{task}" for task in lineup.task_options]
        return cls(
            definition, Experiment(points, lineup, definition.predict, on_complete=on_complete), changes
        )

    @property
    def title(self) -> str:
        changed = f", with changed {', '.join(self.changes)}" if self.changes else ""
        return f"Suite {self.definition.name}, version {self.definition.version}{changed}"

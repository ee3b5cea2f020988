"""Running a line with PdM on chosen units."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import pandas as pd

from benchmarks.harness.journal import resumable
from generator.config.check import Config
from generator.config.schema.base import plain, validate
from generator.config.schema.line import LineModel
from generator.dataset.experiment import Experiment, Frames
from generator.dataset.recipe import digest
from generator.results.folder import ResultFolder

Where = tuple[str, int, str]  # station, machine number, unit

# What the rankings read, and the outcomes.
_KEPT = {
    "machines": ["station", "blocked_share", "starved_share", "mean_active_period_s"],
    "conveyors": ["station", "capacity", "mean_level", "fill_q80"],
    "units": ["station", "unit", "downtime_h", "spares"],
    "runs": None,
}


@dataclass(frozen=True)
class Scenario:
    units: frozenset[Where] = frozenset()
    false_positive: float = 0.0
    false_negative: float = 0.0

    @property
    def key(self) -> str:
        errors = [self.false_positive, self.false_negative] if self.units else [0.0, 0.0]
        return digest(sorted(self.units), errors)[:16]

    def applied_to(self, model: LineModel) -> LineModel:
        """The line with PdM on exactly these units. The line and each unit keep their alarm ranges."""
        errors = {"false_positive": self.false_positive, "false_negative": self.false_negative}
        data = plain(model) | {"pdm": plain(model.pdm) | errors}
        for name, station in model.stations.items():
            machines = plain(station.each)
            for number, machine in enumerate(machines, 1):
                for unit, spec in machine["units"].items():
                    own = spec["pdm"] | errors if isinstance(spec["pdm"], dict) else True
                    spec["pdm"] = (name, number, unit) in self.units and own
            data["stations"][name] = {"machines": machines, "conveyor": plain(station.conveyor)}
        return validate(LineModel, data, "model")


def _simulate(run: Callable[[], Frames]) -> dict[str, Any]:
    return {name: frame.to_dict("list") for name, frame in run().items()}


class Runner:
    """Common random numbers: run r of every scenario takes the streams of run r of the first split."""

    def __init__(self, config: Config, folder: ResultFolder | None, progress: bool) -> None:
        self._config, self._folder, self._progress = config, folder, progress
        self._experiment = experiment = Experiment(config)
        assert isinstance(experiment.model, LineModel)
        self.model, self.runs, self.fingerprint = experiment.model, experiment.size, experiment.fingerprint
        self._done: dict[str, dict[str, pd.DataFrame]] = {}

    def run(self, scenarios: Sequence[Scenario], label: str) -> None:
        todo = {scenario.key: scenario for scenario in scenarios if scenario.key not in self._done}
        if not todo:
            return
        settings = self._config.run
        results = resumable(
            _simulate,
            {
                f"{key}/{index}": run
                for key, scenario in todo.items()
                for index, run in enumerate(
                    self._experiment.line_runs(scenario.applied_to(self.model), _KEPT)
                )
            },
            fingerprint=self.fingerprint,
            folder=self._folder,
            overwrite=settings.output.overwrite and not self._done,
            execution=settings.execution,
            prefer="threads",
            label=label,
            progress=self._progress,
        )
        for key in todo:
            runs = [results[f"{key}/{index}"] for index in range(self.runs)]
            self._done[key] = {
                name: pd.concat([pd.DataFrame(run[name]) for run in runs], ignore_index=True)
                for name in runs[0]
            }

    def tables(self, scenario: Scenario) -> dict[str, pd.DataFrame]:
        return self._done[scenario.key]

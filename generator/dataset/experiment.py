"""Simulating one split again and again under other settings, as a study of policies does."""

import json
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import partial
from typing import Any

import pandas as pd

from generator._version import __version__
from generator.config.check import Config, check
from generator.config.compose.overrides import apply
from generator.config.schema.base import plain
from generator.config.schema.keys import leaves
from generator.config.schema.line import LineModel
from generator.dataset.recipe import ENGINE_REVISION, digest
from generator.engines.shared.block import Block
from generator.engines.shared.tables import Labels
from generator.execution.parallel import mapped
from generator.execution.plan import Job, Plan

Frames = dict[str, pd.DataFrame]  # by table; text columns are categorical
Wanted = Mapping[str, Sequence[str] | None]  # the columns of each table, or None for all


class Experiment:
    """The first split of a config. Every simulation takes that split's random streams, and writes nothing.

    Attributes:
        split: The split's name.
        model: Its model, with the split's own changes.
        size: Its number of machines, or of runs of a line.
    """

    def __init__(self, config: Config) -> None:
        self.split, self.model = next(iter(config.models.items()))
        self.size, self.execution = config.sizes[self.split], config.run.execution
        self._run = config.run
        unit = "runs" if isinstance(self.model, LineModel) else "machines"
        self._base = plain(config.run) | {
            "model": plain(self.model),
            "splits": {self.split: {unit: self.size}},
        }

    @property
    def values(self) -> dict[str, Any]:
        """The config's values, by the dotted keys that `simulate` can change."""
        return dict(leaves(self._base))

    @property
    def fingerprint(self) -> str:
        """Stands for all that decides a run. The size is left out, so that a study can be extended."""
        return digest(__version__, ENGINE_REVISION, self._run.seed, self.split, json.dumps(plain(self.model)))

    def simulate(self, changes: Mapping[str, Any], wanted: Wanted, *, parallel: bool) -> Iterator[Frames]:
        """The tables under `changes`, one block of whole machines at a time."""
        plan, work = Plan(check(apply(self._base, changes))), partial(_frames, wanted)
        if not parallel:
            yield from map(work, plan)
            return
        with mapped(work, plan, len(plan), self.execution, "threads") as results:
            yield from results

    def line_runs(self, model: LineModel, wanted: Wanted) -> list[Callable[[], Frames]]:
        """For each run, a function that simulates it with another model. It can be sent to a worker."""
        seed, limits = self._run.seed, self._run.limits
        output = self._run.output.model_copy(update={"state_hours": 0.0})
        blocks = (Block(seed, self.split, run, run, 1, run + 1, output, limits) for run in range(self.size))
        return [partial(_frames, wanted, Job(model, block)) for block in blocks]


def check_limits(config: Config) -> None:
    """Refuse now what simulating would refuse before its first block."""
    Plan(config)


def _frames(wanted: Wanted, job: Job) -> Frames:
    tables = job.simulate()
    return {
        name: pd.DataFrame({key: _column(tables[name][key]) for key in columns or tables[name]}, copy=False)
        for name, columns in wanted.items()
    }


def _column(values: Any) -> Any:
    if isinstance(values, Labels):
        return pd.Categorical.from_codes(values.codes, pd.Index(values.names))
    return values

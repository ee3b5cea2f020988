"""Monte Carlo studies: many datasets from one config, each fitted and scored."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import asdict, dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

import pandas as pd

from benchmarks.estimators.registry import Lineup
from benchmarks.fingerprint.values import code_of
from benchmarks.harness.draws import Draws
from benchmarks.harness.journal import resumable, resumable_jobs
from benchmarks.harness.summary import summarise, summarise_predictions
from benchmarks.harness.trial import Cases, Trial, cases_of, check_engine, check_split, is_flawed, run_trial
from benchmarks.result import Tabulated
from benchmarks.tasks.recovery import as_frame
from generator._version import __version__
from generator.config.check import Config
from generator.config.schema.base import plain
from generator.config.schema.keys import leaves
from generator.config.schema.run import Execution
from generator.dataset import recipe
from generator.dataset.replications import checked_count, replicate, replication_seed
from generator.dataset.split import Split, training_split
from generator.results.folder import ResultFolder
from generator.support.errors import WearbenchError, warn

if TYPE_CHECKING:
    from generator.cli.launcher import Launcher


@dataclass(frozen=True)
class Point:
    """One config of a sweep or suite, with the replications to run. They count from 1.

    If it is `shown`, a report will draw its first replication. In a sweep of options it has its own `lineup`.
    """

    labels: dict[str, Any]
    config: Config
    replications: range
    draws: Draws | None = None
    shown: bool = False
    lineup: Lineup | None = None

    def __post_init__(self) -> None:
        check_engine(self.config.run.model.engine)
        self.config.check_study_size()

    def drawn(self, replication: int) -> dict[str, float]:
        return self.draws.values(self.config.run.seed, replication) if self.draws else {}

    def config_of(self, replication: int) -> Config:
        return self.draws.config(self.drawn(replication)) if self.draws else self.config


def alike_but_for(points: Sequence[Point], keys: tuple[str, ...]) -> list[Point]:
    """The largest set of points that differ only in these config keys, or in what is under them."""
    families: dict[str, list[Point]] = {}
    for point in points:
        settings = [item for item in leaves(point.config.recipe()) if not item[0].startswith(keys)]
        rest = point.draws and dict(point.draws.ranges), point.lineup and point.lineup.options
        families.setdefault(repr((settings, rest)), []).append(point)
    return max(families.values(), key=len)


@dataclass(frozen=True)
class Replication:
    """One dataset of a study: what it asked, and what the estimators answered."""

    point: Point
    number: int
    cases: Cases
    trial: Trial

    @property
    def labels(self) -> dict[str, int]:
        return {"replication": self.number, "seed": replication_seed(self.point.config.run.seed, self.number)}


@dataclass(frozen=True, repr=False)
class Study(Tabulated):
    """The result of `study`. In a sweep, each frame starts with a column for every swept key.

    Attributes:
        summary: The frame of `summary.csv`: the bias, error and coverage of each estimator and parameter.
        estimates: The frame of `estimates.csv`, with the estimates of every replication.
        predictions: The frame of `predictions.csv`: the mean scores on the test splits.
    """

    summary: pd.DataFrame
    estimates: pd.DataFrame
    predictions: pd.DataFrame
    _diagnostics: list[dict[str, Any]] = field(repr=False)  # of each point's first replication
    _replications: list[Replication] = field(repr=False)


@dataclass(frozen=True)
class Experiment:
    """With a `launcher`, each point runs as one of its jobs."""

    points: Sequence[Point]
    lineup: Lineup
    predict: bool
    launcher: "Launcher | None" = None
    on_complete: bool = True
    split: str | None = None

    @property
    def fingerprint(self) -> str:
        configs = [recipe.stored_config(point.config) for point in self.points]
        code = [
            code_of(v) for point in self.points for _, v in leaves(plain(point.config.run)) if callable(v)
        ]
        draws = [[i, p.draws.scenario, dict(p.draws.ranges)] for i, p in enumerate(self.points) if p.draws]
        return recipe.digest(
            __version__,
            recipe.ENGINE_REVISION,
            configs,
            code,
            self.lineup.fingerprint(),
            self.lineup.tasks,
            self.predict,
            *draws,
            *([name, dict(given)] for name, given in self.lineup.task_options.items()),
            *([] if self.on_complete else ["on_complete=false"]),
            *([f"split={self.split}"] if self.split else []),
            *([p.lineup.fingerprint(), p.lineup.task_options] for p in self.points if p.lineup),
        )

    def showing(self, index: int) -> Self:
        """The same, for a report that draws the point at `index`."""
        points = list(self.points)
        points[index] = replace(points[index], shown=True)
        return replace(self, points=points)

    def _results(self, folder: ResultFolder | None, progress: bool) -> dict[str, Any]:
        """What `_run_one` gives for each replication, under the key POINT/NUMBER."""
        settings, fingerprint = self.points[0].config.run, self.fingerprint
        overwrite, execution = settings.output.overwrite, settings.execution
        shared = self.predict, self.on_complete, len(self.points) == 1, self.split
        by_point = [
            {
                f"{index}/{number}": (point, number, point.lineup or self.lineup, *shared)
                for number in point.replications
            }
            for index, point in enumerate(self.points)
        ]
        run = partial(
            resumable,
            _run_one,
            fingerprint=fingerprint,
            overwrite=overwrite,
            prefer="processes",
            label="replications",
        )
        if self.launcher is None:
            items = {key: item for items in by_point for key, item in items.items()}
            return run(items, folder=folder, execution=execution, progress=progress)
        assert folder, "jobs need somewhere to write"
        launch = partial(
            self.launcher.map,
            partial(_run_job, run, execution),
            folder=folder.path,
            workers=execution.workers,
        )
        scratch = self.launcher.logs_in(folder.path)
        return resumable_jobs(
            launch, by_point, fingerprint=fingerprint, folder=folder, overwrite=overwrite, scratch=scratch
        )

    def run(self, folder: ResultFolder | None, progress: bool) -> Study:
        for splits in dict.fromkeys(tuple(point.config.run.splits) for point in self.points):
            check_split(splits, self.split, self.predict)
        results = self._results(folder, progress)
        by_point: list[list[Replication]] = [[] for _ in self.points]
        for index, point in enumerate(self.points):
            for number in point.replications:
                cases, trial = results[f"{index}/{number}"]
                by_point[index].append(Replication(point, number, Cases(**cases), Trial(**trial)))
        study = collect(by_point)
        if crashes := [crash for item in study._replications for crash in item.trial.crashes]:
            warn(f"{len(crashes)} fits or predictions failed with an exception. The first: {crashes[0]}")
        if study.estimates.empty and study.predictions.empty:
            raise WearbenchError(
                "estimators: none of them applies to these datasets, or has anything to report"
            )
        if folder:
            folder.write_tables(
                summary=study.summary, estimates=study.estimates, predictions=study.predictions
            )
        return study


def collect(by_point: list[list[Replication]]) -> Study:
    frames: tuple[list[pd.DataFrame], ...] = [], [], []
    for items in by_point:
        point = items[0].point
        rows = [labels | row for item in items for labels in [item.labels] for row in item.trial.scores]
        estimates = as_frame(rows, ["replication", "seed"])
        summary = summarise(estimates, len(items), drawn=point.draws is not None)
        predictions = summarise_predictions(
            [row for item in items for row in item.trial.predictions], len(items)
        )
        for found, frame in zip(frames, (summary, estimates, predictions), strict=True):
            found.append(frame.assign(**point.labels)[[*point.labels, *frame.columns]])
    summary, estimates, predictions = (
        pd.concat([f for f in found if len(f)] or found[:1], ignore_index=True) for found in frames
    )
    diagnostics = [items[0].trial.diagnostics for items in by_point]
    return Study(summary, estimates, predictions, diagnostics, [item for items in by_point for item in items])


def _run_job(
    run: Callable[..., Any], execution: Execution, job: tuple[Path, dict[str, Any]], cores: int
) -> Any:
    with ResultFolder(job[0], "study") as folder:
        return run(
            job[1], folder=folder, execution=execution.model_copy(update={"workers": cores}), progress=True
        )


def _run_one(item: tuple[Point, int, Lineup, bool, bool, bool, str | None]) -> list[dict[str, Any]]:
    point, number, lineup, predict, on_complete, strict, split = item
    dataset = replicate(point.config_of(number), number, with_test=predict)
    cases = cases_of(dataset, split)
    design = Split(dataset, training_split(dataset.splits)).design
    estimators = lineup.for_design(design, strict=strict)
    twins = lineup.for_design(design, strict=strict) if on_complete and is_flawed(dataset) else None
    first = number == point.replications[0]
    trial = run_trial(
        dataset,
        estimators,
        predict=predict,
        only=lineup.tasks,
        options=lineup.task_options,
        for_report=point.shown and first,
        twins=twins,
        split=split,
    )
    if not first:
        trial = replace(trial, diagnostics={})
    return [asdict(cases), asdict(replace(trial, answers=[]))]


def numbered(replications: Any, replication: Any = None) -> range:
    """The replications to run: all of them, or one alone."""
    key, value = ("replications", replications) if replication is None else ("replication", replication)
    last = checked_count(value, key)
    return range(1 if replication is None else last, last + 1)


def labels(swept: Mapping[str, Any]) -> dict[str, Any]:
    """Swept values as they appear in a table, which has a column `seed` already: each replication's."""
    return {"study_seed" if key == "seed" else key: _label(value) for key, value in swept.items()}


def _label(value: Any) -> Any:
    return value if isinstance(value, int | float) else "null" if value is None else str(value)

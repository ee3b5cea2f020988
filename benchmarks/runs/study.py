"""`study`: a Monte Carlo study, with its tables and report."""

import itertools
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from benchmarks.estimators.registry import Lineup, Spec
from benchmarks.harness.study import Experiment, Point, Study, labels, numbered
from benchmarks.tasks.registry import chosen_tasks
from generator.internal.basics import PathLike, WearbenchError
from generator.internal.configs import Overrides, Source, as_mapping, resolve
from generator.internal.results import ResultFolder


def run_study(experiment: Experiment, out: PathLike | None, progress: bool) -> Study:
    folder = None if out is None else ResultFolder(out, "study")
    result = (experiment.showing(-1) if folder else experiment).run(folder, progress)
    if folder:
        from benchmarks.reports.recovery import study_page

        folder.write("report.html", study_page(experiment.points, result))
    return result


def study(
    config: Source,
    overrides: Overrides = None,
    *,
    replications: int = 100,
    replication: int | None = None,
    sweep: Mapping[str, Sequence[Any]] | None = None,
    estimators: Spec | Sequence[Spec] | None = None,
    terms: str | Sequence[str] = "design",
    options: Mapping[str, Mapping[str, Any]] | None = None,
    tasks: str | Sequence[str] | None = None,
    predict: bool = True,
    config_dir: PathLike | None = None,
    out: PathLike | None = None,
    progress: bool = False,
) -> Study:
    """Generate `replications` datasets in memory, and score the estimators on each, in parallel.

    Args:
        config: With `overrides` and `config_dir`, as for `generator.generate`.
        replication: Run only this one, counted from 1.
        sweep: Values to try by config key, such as `{"splits.train.machines": [100, 400]}`.
        estimators: With `terms`, `options`, `tasks` and `predict`, as for `evaluate`.
        out: A folder for the tables and `report.html`. A study that was interrupted resumes from it.
    """
    sweep, numbers = sweep or {}, numbered(replications, replication)
    for key in (key for key, values in sweep.items() if isinstance(values, str) or not np.iterable(values)):
        raise WearbenchError(f"sweep: {key} needs a list of values, got {sweep[key]!r}")
    runs = [dict(zip(sweep, values, strict=True)) for values in itertools.product(*sweep.values())]
    if not runs:
        raise WearbenchError("sweep: every key needs at least one value")
    points = [
        Point(
            labels(run),
            resolve(config, as_mapping(overrides) | run, config_dir),
            numbers,
        )
        for run in runs
    ]
    return run_study(
        Experiment(points, Lineup.of(estimators, terms, options, chosen_tasks(tasks)), predict), out, progress
    )

"""`study`: a Monte Carlo study, with its tables and report."""

import itertools
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from benchmarks.estimators.registry import Lineup, Spec
from benchmarks.harness.study import Experiment, Point, Study, labels, numbered
from benchmarks.reports import presentations
from benchmarks.result import Focus
from benchmarks.tasks.registry import chosen_tasks
from generator.config.compose.overrides import as_mapping
from generator.config.compose.resolve import Overrides, Source, resolve
from generator.results.folder import ResultFolder
from generator.support.errors import WearbenchError
from generator.support.filesystem import PathLike


def run_study(experiment: Experiment, out: PathLike | None, progress: bool) -> Study:
    with ResultFolder.optional(out, "study") as folder:
        result = (experiment.showing(-1) if folder else experiment).run(folder, progress)
        if folder:
            from benchmarks.reports.pages import study_page

            folder.write("report.html", study_page(experiment.points, result, _focus(experiment, result)))
    return result._shown_as(presentations.of_study(experiment.points, _focus(experiment, result)))


def _focus(experiment: Experiment, result: Study) -> Focus:
    ran = dict.fromkeys(name for item in result._replications for name in item.trial.ran)
    return Focus(experiment.lineup.named, bool(experiment.lineup.tasks), tuple(ran))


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
    split: str | None = None,
    predict: bool = True,
    on_complete: bool = True,
    config_dir: PathLike | None = None,
    out: PathLike | None = None,
    progress: bool = False,
) -> Study:
    """Generate many datasets in memory, and score the estimators on each, in parallel.

    Args:
        config: A preset's name, the path of a YAML file, or the config as nested dicts.
        overrides: Changes by dotted key, as for `generator.generate`.
        replications: The number of datasets.
        replication: Run only this one, counted from 1.
        sweep: Values to try by config key, such as `{"splits.train.machines": [100, 400]}`, or by option,
            such as `{"options.cox.ties": ["efron", "breslow"]}`. Each value of an option meets the same datasets.
        estimators: Names, `Estimator` classes or instances. By default, or with "all", every one that applies.
        terms: The covariates of built-in estimators: "design", "all" or a list of names.
        options: Constructor arguments by estimator, such as `{"cox": {"ties": "breslow"}}`, and the
            options of a task that `tasks` names, such as `{"pm_timing": {"review": 2}}`.
        tasks: Ask only these sealed tasks, as for `evaluate`.
        split: The split on which predictions are scored, such as "val" for tuning; by default the test split.
        predict: Whether to score predictions on the test split.
        on_complete: Whether to run each model on the complete record of a flawed dataset too, to price the flaws.
        config_dir: A folder whose `preset/` holds presets of your own.
        out: A folder for the tables and `report.html`. A study that was interrupted resumes from it.
        progress: Whether to show progress.

    Returns:
        The frames `summary`, `estimates` and `predictions`. It prints its findings, and `plot()` draws them.

    Raises:
        WearbenchError: If the config has a mistake or is a line's, or no estimator applies to it.

    Examples:
        >>> import benchmarks
        >>> small = {"splits.train.machines": 50, "execution.workers": 1}
        >>> result = benchmarks.study("tbm_weibull", small, replications=3, estimators="cox", predict=False)
        >>> int(result.summary["replications"].max())
        3
    """
    sweep, numbers = sweep or {}, numbered(replications, replication)
    for key in (key for key, values in sweep.items() if isinstance(values, str) or not np.iterable(values)):
        raise WearbenchError(f"sweep: {key} needs a list of values, got {sweep[key]!r}")
    runs = [dict(zip(sweep, values, strict=True)) for values in itertools.product(*sweep.values())]
    if not runs:
        raise WearbenchError("sweep: every key needs at least one value")
    lineup, points = Lineup.of(estimators, terms, options, chosen_tasks(tasks), check=False), []
    for run in runs:
        tuned = {key: value for key, value in run.items() if key.partition(".")[0] == "options"}
        changes = as_mapping(overrides) | {key: run[key] for key in run if key not in tuned}
        resolved, own = resolve(config, changes, config_dir), lineup.varied(tuned)
        points.append(Point(labels(run), resolved, numbers, lineup=own if tuned else None))
    return run_study(Experiment(points, own, predict, on_complete=on_complete, split=split), out, progress)

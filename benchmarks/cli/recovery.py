"""The harness's main command: one dataset, a study or a suite."""

from argparse import Namespace
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from pydantic import Field

from benchmarks.api.evaluate import Evaluation, evaluate
from benchmarks.api.study import run_study
from benchmarks.api.suite import run_suite
from benchmarks.cli import results
from benchmarks.estimators.registry import Lineup
from benchmarks.harness.study import Experiment, Point, labels, numbered
from benchmarks.harness.suite import Suite
from benchmarks.reports.price import prices
from benchmarks.tasks.registry import chosen_tasks
from generator.cli.flags import group_of, take_source
from generator.cli.launcher import Launcher, take_launcher
from generator.cli.shell import named_dataset
from generator.cli.showing import Composed, show_configs
from generator.cli.text import say, say_whole
from generator.config.check import check
from generator.config.compose.catalogue import groups
from generator.config.compose.overrides import apply, expand
from generator.config.compose.resolve import compose
from generator.config.schema.base import Count, Section, validate
from generator.config.schema.run import TOP_LEVEL_KEYS, Execution, Output
from generator.dataset.dataset import Dataset, load
from generator.dataset.replications import replication_seed
from generator.results.folder import DEFAULT_ROOT
from generator.support.errors import WearbenchError, suggest, warn


class _Harness(Section):
    """The keys that the harness adds to the generator's."""

    estimators: list[str] | str | None = None
    terms: list[str] | str = "design"
    options: dict[str, dict[str, Any]] = Field(default_factory=dict)
    tasks: list[str] | str | None = None
    split: str | None = None
    predict: bool = True
    on_complete: bool = True
    replications: Count | None = None
    replication: Count | None = None
    scenarios: list[str] | str | None = None

    def lineup(self, *, check: bool = True) -> Lineup:
        return Lineup.of(self.estimators, self.terms, self.options, chosen_tasks(self.tasks), check=check)


class _Place(Section):
    output: Output = Field(default_factory=Output)
    execution: Execution = Field(default_factory=Execution)


def _split(overrides: Mapping[str, Any]) -> tuple[_Harness, dict[str, Any]]:
    """The harness's settings, and the overrides that are left for the generator."""
    own = {key: value for key, value in overrides.items() if key.partition(".")[0] in _Harness.model_fields}
    return validate(_Harness, apply({}, own)), {key: overrides[key] for key in overrides if key not in own}


def run(arguments: Namespace) -> None:
    config_dir = arguments.config_dir
    launcher, words = take_launcher(arguments.overrides, arguments.multirun, config_dir)
    runs = expand(words, sweep=arguments.multirun, config_dir=config_dir)
    known = [*_Harness.model_fields, *TOP_LEVEL_KEYS, "dataset", "preset", "suite", *groups(config_dir)]
    if unknown := [key for key in runs[0] if group_of(key) not in known]:
        raise WearbenchError(f"{unknown[0]}: unknown key. {suggest(group_of(unknown[0]), known)}")
    swept = [key for key in runs[0] if any(other[key] != runs[0][key] for other in runs)]
    modes: list[str] = [key for key in ("dataset", "preset", "suite") if key in runs[0]]
    if arguments.config_name and "preset" not in modes:
        modes.append("--config-name")
    if len(modes) > 1:
        raise WearbenchError(f"give only one of {' and '.join(modes)}")
    if arguments.info in ("plugins", "searchpath") or arguments.cfg == "hydra":
        show_configs([], arguments, launcher)
    elif modes not in (["dataset"], ["suite"]):
        _study(runs, swept, arguments, launcher)
    elif arguments.cfg or arguments.info:
        raise WearbenchError(
            f"--cfg and --info show the config of a study, not of a {modes[0]}. Give +preset=NAME."
        )
    elif modes == ["dataset"]:
        _datasets(runs, bool(swept), launcher)
    elif swept:
        raise WearbenchError(f"{swept[0]}: a suite is fixed, and cannot be swept")
    else:
        _suite(runs[0], config_dir, launcher)


def default_folder(dataset: Dataset) -> Path:
    """Named after the folders that the user chose, never after text inside someone else's dataset."""
    assert dataset.path
    path = dataset.path.resolve()
    return DEFAULT_ROOT / (path.parent.name if path.parent.name == dataset.name else "") / path.name


def _datasets(runs: list[dict[str, Any]], swept: bool, launcher: Launcher | None) -> None:
    jobs = (_dataset(overrides, str(number) if swept else "") for number, overrides in enumerate(runs))
    if launcher is None:
        for job in jobs:
            _show(_evaluate(job), job, swept)
        return
    listed = dict(enumerate(jobs))
    folder = Path(runs[0].get("output.dir") or DEFAULT_ROOT)
    for number, result in launcher.map(_evaluate, listed, folder, 1):
        _show(result, listed[number], swept)


def _show(result: Evaluation, job: tuple[Path, _Harness, Path], swept: bool) -> None:
    if swept:
        say("")
        say_whole("Results for", job[0])
    results.show_evaluation(result.scores, result.predictions, job[2], result._shown().focus)


def _evaluate(job: tuple[Path, _Harness, Path], cores: int = 1) -> Evaluation:
    dataset, harness, out = job
    settings: dict[str, Any] = {
        "terms": harness.terms,
        "options": harness.options,
        "tasks": harness.tasks,
        "split": harness.split,
        "predict": harness.predict,
        "on_complete": harness.on_complete,
    }
    return evaluate(dataset, harness.estimators, **settings, out=out, progress=True)


def _dataset(overrides: dict[str, Any], subfolder: str) -> tuple[Path, _Harness, Path]:
    """The dataset's folder, the harness's settings, and the folder for the results."""
    if not (name := overrides.pop("dataset")):
        raise WearbenchError("dataset: give a dataset's folder or name")
    harness, rest = _split(overrides)
    for key in overrides:
        if key.startswith(("replication", "scenarios")) or (
            key in rest and not key.startswith(("output.", "execution."))
        ):
            raise WearbenchError(
                f"{key}: a stored dataset cannot be changed or replicated. Use +preset=NAME for a study."
            )
    dataset, place = load(named_dataset(str(name))), validate(_Place, apply({}, rest))
    out = (Path(place.output.dir) if place.output.dir else default_folder(dataset)) / subfolder
    assert dataset.path
    return dataset.path, harness, out


def _study(
    runs: list[dict[str, Any]], swept: list[str], arguments: Namespace, launcher: Launcher | None
) -> None:
    tuned = [key for key in swept if key.startswith("options.")]
    for key in swept:
        if key not in tuned and key.partition(".")[0] in (*_Harness.model_fields, "execution"):
            raise WearbenchError(
                f"{key}: only the generator's keys can be swept, and options.NAME.KEY. Write a list as {key}=[a,b]."
            )
    points, composed, harnesses = [], [], []
    for overrides in runs:
        varied = labels({key: overrides[key] for key in swept})
        source = take_source(overrides, arguments, ", or a dataset, as in dataset=cbm_gamma")
        data = compose(source, overrides, arguments.config_dir)
        stated = {key: data.pop(key) for key in _Harness.model_fields if key in data}
        harness, config = validate(_Harness, stated), check(data)
        for warning in config.warnings():
            warn(warning)
        harnesses.append(harness)
        composed.append(Composed(source, overrides, config, stated))
        numbers = numbered(harness.replications or 100, harness.replication)
        points.append(Point(varied, config, numbers, lineup=harness.lineup() if tuned else None))
    for key in (
        "estimators",
        "terms",
        *([] if tuned else ["options"]),
        "tasks",
        "split",
        "predict",
        "on_complete",
    ):
        if any(getattr(one, key) != getattr(harness, key) for one in harnesses):
            raise WearbenchError(
                f"{key}: the swept configs differ in it. Give one value on the command line."
            )
    if harness.scenarios:
        raise WearbenchError("scenarios: only a suite has these. Use +suite=standard.")
    if arguments.cfg or arguments.info:
        show_configs(composed, arguments, launcher)
        return
    experiment = Experiment(
        points, harness.lineup(), harness.predict, launcher, harness.on_complete, harness.split
    )
    run = points[0].config.run
    out = Path(run.output.dir or DEFAULT_ROOT / run.name / f"study-{experiment.fingerprint[:10]}")
    if harness.replication:
        out /= f"replication-{harness.replication}"
    study = run_study(experiment, out, progress=True)
    if harness.replication:
        seed = replication_seed(run.seed, harness.replication)
        results.show_replication(study.estimates, study.predictions, seed, out, study._shown().focus)
    else:
        results.show_study(study.summary, study.predictions, out, study._shown().focus)


def _suite(overrides: dict[str, Any], config_dir: str | None, launcher: Launcher | None) -> None:
    name = str(overrides.pop("suite"))
    harness, rest = _split(overrides)
    if harness.replication or not harness.predict:
        raise WearbenchError("a suite takes neither replication nor predict. Run its scenario as a study.")
    if harness.split:
        raise WearbenchError("split: a suite is scored on its test splits. Tune on a study of your own.")
    suite = Suite.of(
        name,
        rest,
        harness.lineup(check=False),
        harness.replications,
        harness.scenarios,
        config_dir,
        harness.on_complete,
    )
    default = (
        DEFAULT_ROOT
        / f"suite-{suite.definition.name}"
        / f"{suite.definition.version}-{suite.experiment.fingerprint[:10]}"
    )
    out = Path(rest.get("output.dir") or default)
    suite = replace(suite, experiment=replace(suite.experiment, launcher=launcher))
    result = run_suite(suite, out, progress=True)
    paid = prices(result.estimates, result.predictions)
    results.show_suite(suite.title, result.leaderboard, out, result.summary, paid, result.predictions)

"""The generator's main command: one dataset, or a sweep of them."""

import time
from argparse import Namespace
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

from generator.cli.flags import take_source
from generator.cli.launcher import Launcher, take_launcher
from generator.cli.showing import Composed, show_configs
from generator.cli.summary import summary
from generator.cli.text import say, say_whole
from generator.config.compose import resolve
from generator.config.overrides import expand
from generator.config.run import Config
from generator.dataset.manifest import DEFAULT_ROOT
from generator.errors import WearbenchError
from generator.quoting import quoted


def generate(arguments: Namespace) -> None:
    launcher, words = take_launcher(arguments.overrides, arguments.multirun, arguments.config_dir)
    sweep = expand(words, sweep=arguments.multirun, config_dir=arguments.config_dir)
    if arguments.info in ("plugins", "searchpath") or arguments.cfg == "hydra":
        sweep = []
    runs = []
    for number, overrides in enumerate(sweep):
        if len(sweep) > 1 and overrides.get("output.dir"):
            overrides["output.dir"] = str(Path(overrides["output.dir"], str(number)))
        source = take_source(overrides, arguments)
        runs.append(Composed(source, overrides, resolve(source, overrides, arguments.config_dir)))
    if arguments.cfg or arguments.info:
        show_configs(runs, arguments, launcher)
        return
    if len(folders := [run.config.run.output.dir for run in runs if run.config.run.output.dir]) > len(
        set(folders)
    ):
        raise WearbenchError(
            "the preset sets output.dir, so the sweep's runs would collide. Give output.dir=FOLDER."
        )

    configs = [run.config for run in runs]
    for number, (folder, seconds) in (
        _launch(launcher, configs) if launcher else enumerate(map(_write, configs))
    ):
        if len(runs) > 1:
            say(_label(runs[number].overrides), indent="  ")
        wrote, *splits = summary(folder, seconds).splitlines()
        say(wrote, indent="  ")
        say(*splits, first="  ", indent="    ")
    if configs[-1].run.model.engine == "line":
        say_whole("Next:", f"python -m generator plot {quoted(folder)} pictures")
    else:
        say_whole("Next:", f"python -m benchmarks {quoted(f'dataset={folder}')}")


def _label(overrides: dict[str, Any]) -> str:
    return " ".join(f"{key}={value}" for key, value in overrides.items() if key != "output.dir")


def _launch(launcher: Launcher, configs: list[Config]) -> Iterator[tuple[int, Any]]:
    """The logs go beside the datasets: a dataset's own folder holds only what its manifest lists."""
    stated = configs[0].run.output.dir
    folder = Path(stated).expanduser().absolute().parent if stated else DEFAULT_ROOT
    workers = max(config.run.execution.workers or 0 for config in configs) or None
    return launcher.map(_write, dict(enumerate(configs)), folder, workers)


def _write(config: Config, cores: int | None = None) -> tuple[Path, float | None]:
    """The dataset's folder, and the seconds that it took unless it was there already."""
    from generator.dataset.write import write_dataset

    if cores:
        workers = min(config.run.execution.workers or cores, cores)
        execution = config.run.execution.model_copy(update={"workers": workers})
        config = replace(config, run=config.run.model_copy(update={"execution": execution}))
    started = time.perf_counter()
    folder, fresh = write_dataset(config, progress=True)
    return folder, time.perf_counter() - started if fresh else None

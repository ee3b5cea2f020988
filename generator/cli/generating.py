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
from generator.cli.text import say, say_whole
from generator.config.check import Config
from generator.config.compose.overrides import expand
from generator.config.compose.resolve import resolve
from generator.dataset import manifest as manifests
from generator.dataset.manifest import DEFAULT_ROOT
from generator.support.errors import WearbenchError
from generator.support.text import quoted


def summary(folder: Path, seconds: float | None) -> str:
    """`seconds` is None for a dataset that was there already."""
    from generator.config.schema.design import LineDesign, design_of  # which loads pydantic

    manifest = manifests.read(folder)
    megabytes = sum(entry["bytes"] for entry in manifest["files"].values()) / 1e6
    if seconds is None:
        lines = [f"{folder} is already there; checked, and intact ({megabytes:,.1f} MB)"]
    else:
        lines = [f"Wrote {folder} ({megabytes:,.1f} MB in {seconds:.1f} s)"]
    for name, split in manifest["splits"].items():
        totals, design = split["totals"], design_of(split.get("design", manifest["design"]))
        if isinstance(design, LineDesign):
            years = split["size"] * design.years
            yearly = ", ".join(
                f"{total / years:,.{0 if total >= 10 * years else 1}f} {key.replace('_', ' ')}"
                for key, total in totals.items()
            )
            lines.append(f"  {name}: {split['size']:,} run(s); a year has {yearly}")
            continue
        counts = ", ".join(f"{totals[f'n_{event}']:,} {event}" for event in design.events)
        rate = totals["total_cost"] / totals.get("time_observed", totals["horizon"])
        lines.append(
            f"  {name}: {manifests.recorded_sizes(manifest)[name]:,} machines; {counts}; cost rate {rate:,.4g}"
        )
    return "\n".join(lines)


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

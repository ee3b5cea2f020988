"""Running the jobs of a sweep through one of Hydra's Launcher plugins.

Configs are composed and checked before anything is launched. Hydra composes only its own settings, and sweeps
over the numbers of the jobs.

For `generate`, `.launch/` is in `output.dir` for a sweep, its parent for a single dataset, or `datasets/`. For
`benchmark dataset=a,b` it is in `output.dir` or `results/`.
"""

import os
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from importlib.machinery import PathFinder
from pathlib import Path
from typing import Any

from generator.cli import job
from generator.cli.text import is_wearbench, say_whole
from generator.support.errors import WearbenchError, suggest, warn
from generator.support.filesystem import unique_folder
from generator.support.process import ONE_THREAD

LOGS = ".launch"

_PLUGINS = {
    "joblib": "hydra-joblib-launcher",
    "submitit_local": "hydra-submitit-launcher",
    "submitit_slurm": "hydra-submitit-launcher",
}
_LOCAL = ("JoblibLauncher", "LocalLauncher")
_KEYS = ("hydra/launcher", "hydra.launcher", "hydra.sweep.dir", "hydra.job.name", "hydra.job.env_set")
_COUNTS = ("n_jobs", "cpus_per_task", "cpus_per_gpu", "nodes", "tasks_per_node")
_QUIET = ("hydra/hydra_logging=none", "hydra/job_logging=none", "hydra.output_subdir=null")


def take_launcher(
    words: Sequence[str], sweep: bool, config_dir: str | None
) -> tuple["Launcher | None", list[str]]:
    """The launcher that the words ask for, and the words that are not about it."""
    own = [word for word in words if word.lstrip("+~").startswith(("hydra/", "hydra."))]
    if not own:
        return None, list(words)
    keys = [word.lstrip("+~").partition("=")[0] for word in own]
    for key in keys:
        if not any(key == known or key.startswith(f"{known}.") for known in _KEYS):
            advice = "Use output.dir." if key == "hydra.run.dir" else suggest(key, _KEYS)
            raise WearbenchError(f"{key}: this setting of Hydra's does not apply here. {advice}")
    if "hydra/launcher" not in keys:
        raise WearbenchError(f"{keys[0]}: needs a launcher, as in -m hydra/launcher=joblib")
    if not sweep:
        raise WearbenchError("hydra/launcher: a launcher runs a sweep, which needs -m")
    launcher = Launcher(own, config_dir)
    launcher.settings()  # so that a mistake in them is found first
    return launcher, [word for word in words if word not in own]


@dataclass(frozen=True)
class Launcher:
    """`words` are Hydra's own overrides. `config_dir` may hold more launchers, in `hydra/launcher/`."""

    words: list[str]
    config_dir: str | None

    def offered(self) -> list[str]:
        """The launchers that are installed."""
        with self._hydra() as hydra:
            return sorted(hydra.config_loader.get_group_options("hydra/launcher"))

    def settings(self) -> dict[str, Any]:
        """The plugin's settings, with references resolved only in the counts of cores and tasks."""
        from hydra import compose
        from omegaconf import OmegaConf

        for key, _, name in (word.partition("=") for word in self.words):
            if key == "hydra/launcher" and name not in (offered := self.offered()):
                raise WearbenchError(_missing(name, offered))
        with self._hydra():
            node = compose(None, self.words, return_hydra_config=True).hydra.launcher
            found: Any = OmegaConf.to_container(node)
            found |= {key: node[key] for key in _COUNTS if key in found}
        for key in ("nodes", "tasks_per_node"):
            if found.get(key, 1) != 1:
                raise WearbenchError(
                    f"hydra.launcher.{key}: must be 1, or every task would repeat the same job. "
                    "For more cores a job, raise hydra.launcher.cpus_per_task."
                )
        return dict(found)

    def map(
        self, work: Callable[[Any, int], Any], items: Mapping[int, Any], folder: Path, workers: int | None
    ) -> Iterator[tuple[int, Any]]:
        """Each job's number and its `work(item, cores)`. A failure is raised after the other jobs' results.

        Args:
            folder: The output folder, which gets the logs.
            workers: The cores for each job, if the user has said.
        """
        from hydra.core.utils import env_override

        from generator.execution.parallel import cores

        if not items:
            return
        settings = self.settings()
        workers, sharing = share_cores(settings, len(items), workers, cores())
        owner = os.getpid() if _plugin(settings) in _LOCAL else None
        logs = self._new_logs(folder)
        for number, item in items.items():
            job.prepare(logs / str(number), partial(work, item, workers))
        words = [*_QUIET, *self.words, *sharing, f"hydra.sweep.dir={_literal(logs)}"]
        words += ["hydra.sweep.subdir=${job}", f"+job={','.join(map(str, items))}"]
        say_whole(f"Launching {len(items):,} job(s) of {workers} core(s); the logs are in", logs)
        # submitit starts a job with `python -m`, where a user's own generator.py would come before ours.
        environment = ONE_THREAD | ({"PYTHONSAFEPATH": "1"} if is_wearbench() and _is_hidden() else {})
        with self._hydra(f" The logs are in {logs}.") as hydra, env_override(environment):
            batches = hydra.multirun(None, partial(job.run, logs, Path.cwd(), owner), words)
        outcomes = {run.cfg.job: run.return_value for batch in batches for run in batch}
        for number in items:
            job.tidy(logs / str(number))
        for number, outcome in outcomes.items():
            for message in outcome.warnings:
                warn(message)
            if outcome.error is None:
                yield number, outcome.value
        if failed := [number for number, outcome in outcomes.items() if outcome.error is not None]:
            raise WearbenchError(
                f"job {failed[0]}: {outcomes[failed[0]].error}\n"
                f"{len(failed):,} of {len(items):,} job(s) failed. See {logs / str(failed[0]) / job.LOG}"
            )

    @staticmethod
    def logs_in(folder: Path) -> Path:
        return folder / LOGS

    def _new_logs(self, folder: Path) -> Path:
        stated = [word.partition("=")[2] for word in self.words if word.startswith("hydra.sweep.dir=")]
        if stated:
            from hydra import compose

            with self._hydra():
                folder = Path(compose(None, self.words, return_hydra_config=True).hydra.sweep.dir)
        parent = (folder if stated else self.logs_in(folder)).expanduser()
        parent.mkdir(parents=True, exist_ok=True)
        return unique_folder(parent, time.strftime("%Y-%m-%d_%H-%M-%S_")).absolute()

    @contextmanager
    def _hydra(self, hint: str = "") -> Iterator[Any]:
        """Hydra, with whatever it or a plugin raises made into a short error."""
        from hydra import __version__, initialize, initialize_config_dir
        from hydra.core.global_hydra import GlobalHydra

        options: dict[str, Any] = {"job_name": "wearbench"}
        if __version__.startswith("1.3."):
            options["version_base"] = None  # 1.3 warns without it, and 1.4 with it
        try:
            with (
                initialize_config_dir(os.path.abspath(os.path.expanduser(self.config_dir)), **options)
                if self.config_dir
                else initialize(None, **options)
            ):
                yield GlobalHydra.instance().hydra
        except WearbenchError:
            raise
        except Exception as error:
            raise WearbenchError(f"hydra/launcher: {_cause(error)}{hint}") from None


def _is_hidden() -> bool:
    """Whether the working folder has a module with the name of one of our packages."""
    return any(PathFinder.find_spec(name, [os.getcwd()]) for name in ("generator", "benchmarks"))


def _plugin(settings: Mapping[str, Any]) -> str:
    return str(settings["_target_"]).rpartition(".")[2]


def share_cores(
    settings: Mapping[str, Any], jobs: int, workers: int | None, cores: int
) -> tuple[int, list[str]]:
    """The cores for each job, and the overrides that keep the jobs within the cores that there are."""
    plugin, asked = _plugin(settings), settings.get("cpus_per_task")
    if plugin == "SlurmLauncher":
        if workers and not asked and not settings.get("cpus_per_gpu"):
            return workers, [f"hydra.launcher.cpus_per_task={workers}"]
        return min(workers or asked, asked) if asked else workers or 1, []
    if plugin == "BasicLauncher":
        return workers or cores, []
    if plugin not in _LOCAL:
        return workers or 1, []
    stated = settings.get("n_jobs", -1)
    room = max(cores // (workers or asked or 1), 1)
    at_once = min(jobs, room if stated == -1 else stated if stated >= 0 else max(cores + 1 + stated, 1))
    if not at_once:
        raise WearbenchError("hydra.launcher.n_jobs: cannot be 0")
    # submitit would start all its local jobs together.
    key = "hydra.launcher.n_jobs" if plugin == "JoblibLauncher" else "hydra.sweeper.max_batch_size"
    return workers or asked or max(cores // at_once, 1), [f"{key}={at_once}"]


def _cause(error: Exception) -> str:
    """The opening of an error, and of the one behind it if Hydra only names the override."""
    text = " ".join(str(error).strip().split("\n\n")[0].splitlines()[:3])[:400] or type(error).__name__
    if text.startswith("Error merging") and error.__cause__:
        text += ": " + str(error.__cause__).partition("\n")[0]
    return text if text.endswith((".", "?")) else f"{text}."


def _missing(name: str, offered: list[str]) -> str:
    if name in _PLUGINS:
        return f"hydra/launcher={name} needs a plugin, which is optional. Install it: pip install {_PLUGINS[name]}"
    return (
        f"hydra/launcher: there is no launcher '{name}'. {suggest(name, sorted({*offered, *_PLUGINS}))} "
        "Any other needs its plugin installed."
    )


def _literal(path: Path) -> str:
    from hydra.core.override_parser.types import Quote, QuotedString

    return QuotedString(str(path).replace("${", r"\${"), Quote.single).with_quotes()

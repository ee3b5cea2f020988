"""One launched job. Its work reaches it in a file, so that no job has to carry that of all the others."""

import os
import pickle
import sys
import traceback
import warnings
from collections.abc import Callable
from contextlib import redirect_stderr
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from generator.cli.shell import explained
from generator.support.errors import WearbenchError, WearbenchWarning
from generator.support.process import end_with, interruptible

LOG = "job.log"
_WORK = "work.pickle"
_RESUME = "Run the command again to resume, perhaps with a higher hydra.launcher.timeout_min."


@dataclass
class Outcome:
    value: Any = None
    error: str | None = None
    warnings: list[str] = field(default_factory=list)


def prepare(folder: Path, work: Callable[[], Any]) -> None:
    from joblib.externals.loky.backend.reduction import dumps

    from generator.support.installation import deciding_versions

    folder.mkdir()
    (folder / _WORK).write_bytes(pickle.dumps(deciding_versions()) + bytes(dumps(work)))


def tidy(folder: Path) -> None:
    (folder / _WORK).unlink(missing_ok=True)


def run(logs: Path, working_folder: Path, owner: int | None, config: Any) -> Outcome:
    """Hydra's task function. A failure is returned, since raising it would end the whole sweep.

    Args:
        owner: The launching process, if the job runs on its machine and must not outlive it.
    """
    if owner:
        end_with(owner)
    folder, outcome = logs / str(config.job), Outcome()
    signalled: list[BaseException] = []
    with (
        (folder / LOG).open("a", buffering=1, encoding="utf-8", errors="backslashreplace") as log,
        redirect_stderr(log),
        warnings.catch_warnings(record=True) as caught,
    ):
        warnings.simplefilter("always", WearbenchWarning)
        try:
            os.chdir(working_folder)
            if str(working_folder) not in sys.path:  # for the user's models
                sys.path.append(str(working_folder))
            with interruptible() as signalled:
                outcome.value = _load(folder / _WORK)()
        except (WearbenchError, OSError, MemoryError) as error:
            outcome.error = explained(error)
        except Exception as error:
            outcome.error = f"{type(error).__name__}: {error}"
            if signalled:
                outcome.error = f"stopped by its launcher ({outcome.error}). {_RESUME}"
            else:
                traceback.print_exc()
        outcome.warnings = list(dict.fromkeys(str(warning.message) for warning in caught))
        log.writelines(f"warning: {message}\n" for message in outcome.warnings)
        log.write("finished\n" if outcome.error is None else f"error: {outcome.error}\n")
    return outcome


def _load(path: Path) -> Any:
    from generator.support.installation import deciding_versions

    with path.open("rb") as file:
        submitted = pickle.load(file)
        for name, own in deciding_versions().items():
            if own != submitted[name]:
                raise WearbenchError(
                    f"this job has {name} {own}, but the machine that launched it has {submitted[name]}, so "
                    "their data could differ. Install the same versions everywhere."
                )
        return pickle.load(file)

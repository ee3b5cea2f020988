"""Making and moving folders in ways that also work on Windows."""

import errno
import os
import secrets
import shutil
import time
from collections.abc import Callable
from pathlib import Path

from generator.support.errors import WearbenchError

PathLike = str | os.PathLike[str]
MANIFEST = "manifest.json"  # marks a folder as a dataset
PARTIAL = ".wearbench-partial-"  # starts the name of a folder in which a run works

_HELD = (5, 32, 33)  # Windows' codes for access denied, and for a sharing or a lock violation
_WAITS_S = (0.01, 0.04, 0.15, 0.3, 0.5, 1, 2, 3, 3)


def unique_folder(parent: Path, prefix: str) -> Path:
    """A new folder with ordinary permissions.

    On Windows, `tempfile.mkdtemp` admits only the owner, and whatever is made inside keeps that when it moves out.
    """
    folder = parent / f"{prefix}{secrets.token_hex(6)}"
    folder.mkdir()
    return folder


def when_free(path: Path, change: Callable[[], object]) -> None:
    """Make a change to `path`, which Windows refuses while a scanner or an indexer has a file of it open."""
    for wait in (0, *_WAITS_S):
        if wait:
            time.sleep(wait)
        try:
            change()
        except OSError as error:
            if getattr(error, "winerror", None) not in _HELD:
                raise
        else:
            return
    raise WearbenchError(
        f"{path}: Windows has denied access for {sum(_WAITS_S):.0f} s. Close any program that has it open, "
        "or check its permissions, and run again."
    )


def rename(source: Path, target: Path) -> None:
    """Move a file or a folder to a name that is free."""
    when_free(target, lambda: source.rename(target))


def replace(source: Path, target: Path) -> None:
    """Move a file over whichever is at `target`."""
    when_free(target, lambda: source.replace(target))


def move(source: Path, target: Path) -> None:
    """As `replace`, but a link on the way may lead to another file system."""
    try:
        replace(source, target)
    except OSError as error:
        if error.errno != errno.EXDEV:
            raise
        shutil.move(source, target)

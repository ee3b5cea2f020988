"""Making a folder appear whole or not at all.

It is built in a hidden sibling and renamed. The sibling holds a lock for as long as its run lives, which
is how the next run tells the remains of a killed one from work in progress.
"""

import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from filelock import FileLock, Timeout

from generator.errors import WearbenchError

_PREFIX = ".wearbench-partial-"


class Stage:
    """`folder` is where to build."""

    def __init__(self, home: Path) -> None:
        self._home = home
        self.folder = home / "new"

    def commit(self, target: Path, *, replace: bool = False) -> bool:
        """Move the folder to `target`. False if something other than an empty folder is there."""
        aside = self._home / "old" / target.name
        if replace:
            aside.parent.mkdir()
            target.rename(aside)
        try:
            with suppress(OSError):
                target.rmdir()
            self.folder.rename(target)
        except OSError:
            if not target.exists():
                raise
            return False
        return True


@contextmanager
def staged(parent: Path) -> Iterator[Stage]:
    """A stage in `parent`, which is removed on the way out, with any folders that were made for it."""
    made = [folder for folder in (parent, *parent.parents) if not folder.exists()]
    try:
        home, lock = _claim(parent)
        try:
            stage = Stage(home)
            stage.folder.mkdir()
            yield stage
        finally:
            _dismantle(home, lock)
    finally:
        for folder in made:
            with suppress(OSError):
                folder.rmdir()  # only if still empty


def _claim(parent: Path) -> tuple[Path, FileLock]:
    for _ in range(20):
        parent.mkdir(parents=True, exist_ok=True)
        clear_remains(parent)
        # Another run may clear this home in the instant before it is locked; then try again.
        with suppress(FileNotFoundError, Timeout):
            home = Path(tempfile.mkdtemp(prefix=_PREFIX, dir=parent))
            home.chmod(parent.stat().st_mode | 0o700)  # workers on a cluster may run as another user
            lock = FileLock(home / "lock")
            lock.acquire(timeout=0)
            if (home / "lock").exists():
                return home, lock
            lock.release()
    raise WearbenchError(f"cannot make a working folder in {parent}")


def clear_remains(parent: Path) -> None:
    for home in parent.glob(f"{_PREFIX}*"):
        if home.is_dir() and not home.is_symlink():
            with suppress(OSError):  # `Timeout` is one: that run is alive
                lock = FileLock(home / "lock")
                lock.acquire(timeout=0)
                _dismantle(home, lock)


def _dismantle(home: Path, lock: FileLock) -> None:
    """Remove a stage. A folder that was set aside and never replaced goes back first."""
    for aside in home.glob("old/*"):
        if (home / "new").exists() and not (home.parent / aside.name).exists():
            aside.rename(home.parent / aside.name)
    for manifest in home.glob("**/manifest.json"):  # first, so that what is left never looks like a dataset
        manifest.unlink(missing_ok=True)
    for name in ("old", "new"):
        shutil.rmtree(home / name, ignore_errors=True)
    with suppress(OSError):
        (home / "lock").unlink()
    lock.release()
    shutil.rmtree(home, ignore_errors=True)


def is_vacant(target: Path) -> bool:
    return not target.exists() or (target.is_dir() and not any(target.iterdir()))


def real_target(target: Path) -> Path:
    """`target` with links followed, so that a link to a folder stays a link."""
    real = target.expanduser().resolve()
    if Path.cwd().is_relative_to(real):
        raise WearbenchError(f"{target} holds the working folder, and cannot be replaced. Name a new folder.")
    return real


def check_outside(target: Path, dataset: Path | None) -> None:
    if dataset and target.expanduser().resolve().is_relative_to(dataset.resolve()):
        raise WearbenchError(f"{target} is, or lies in, the dataset itself. Name a folder outside it.")


@contextmanager
def new_folder(target: Path, apart_from: Path | None) -> Iterator[Path]:
    """A folder to fill, which becomes `target` if all goes well. `target` must be new or empty."""
    check_outside(target, apart_from)
    real = real_target(target)
    occupied = WearbenchError(f"{target} exists and is not empty. Name a new folder, or remove it first.")
    if not is_vacant(real):
        raise occupied
    with staged(real.parent) as stage:
        yield stage.folder
        if not stage.commit(real):
            raise occupied

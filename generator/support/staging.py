"""Making a folder appear whole or not at all.

It is built in a hidden sibling and renamed. The sibling holds a lock for as long as its run lives, which
is how the next run tells the remains of a killed one from work in progress.
"""

import errno
import os
import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from filelock import FileLock, Timeout

from generator.support import filesystem
from generator.support.errors import WearbenchError
from generator.support.filesystem import MANIFEST, PARTIAL

_NO_ROOM = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)


class Stage:
    """`folder` is where to build."""

    def __init__(self, home: Path) -> None:
        self._home = home
        self.folder = home / "new"

    def commit(self, target: Path, *, replace: bool = False) -> bool:
        """Move the folder to `target`. False if something other than an empty folder is there."""
        aside = self._home / "old" / target.name
        if replace:
            _remove(aside)  # set aside in an earlier try, which another run won
            aside.parent.mkdir(exist_ok=True)
            filesystem.when_free(target, lambda: target.rename(aside))
        try:
            with suppress(OSError):
                filesystem.when_free(target, target.rmdir)
            filesystem.rename(self.folder, target)
        except OSError as error:
            if error.errno not in (errno.ENOTEMPTY, errno.EEXIST) and is_vacant(target):
                raise
            return False
        return True


@contextmanager
def writing_to(folder: Path) -> Iterator[None]:
    """Say where the disk is full, which neither Python nor Arrow does when a write fails."""
    try:
        yield
    except OSError as error:
        if error.errno not in _NO_ROOM:
            raise
        raise OSError(error.errno, os.strerror(error.errno), str(folder)) from None


@contextmanager
def provisional(folder: Path) -> Iterator[None]:
    """On the way out, remove `folder` and its parents if they are new and empty."""
    made = [path for path in (folder, *folder.parents) if not path.exists()]
    try:
        yield
    finally:
        for path in made:
            with suppress(OSError):
                path.rmdir()


@contextmanager
def staged(parent: Path) -> Iterator[Stage]:
    """A stage in `parent`, which is removed on the way out, with any folders that were made for it."""
    with provisional(parent):
        home, lock = _claim(parent)
        try:
            stage = Stage(home)
            stage.folder.mkdir()
            with writing_to(parent):
                yield stage
        finally:
            _dismantle(home, lock)


def _claim(parent: Path) -> tuple[Path, FileLock]:
    for _ in range(20):
        parent.mkdir(parents=True, exist_ok=True)
        clear_remains(parent)
        # Another run may clear this home in the instant before it is locked; then try again.
        with suppress(FileNotFoundError, Timeout):
            home = filesystem.unique_folder(parent, PARTIAL)
            home.chmod(parent.stat().st_mode | 0o700)  # workers on a cluster may run as another user
            lock = FileLock(home / "lock")
            lock.acquire(timeout=0)
            if (home / "lock").exists():
                return home, lock
            lock.release()
    raise WearbenchError(f"cannot make a working folder in {parent}")


def clear_remains(parent: Path) -> None:
    for home in parent.glob(f"{PARTIAL}*"):
        if home.is_dir() and not any(path.is_symlink() for path in (home, home / "lock", home / "old")):
            with suppress(OSError, WearbenchError):  # `Timeout` is an `OSError`: that run is alive
                lock = FileLock(home / "lock")
                lock.acquire(timeout=0)
                _dismantle(home, lock)


def _dismantle(home: Path, lock: FileLock) -> None:
    """Remove a stage. A folder that was set aside and never replaced goes back first."""
    try:
        for aside in home.glob("old/*"):
            place = home.parent / aside.name
            if (home / "new").exists() and (aside / MANIFEST).exists() and is_vacant(place):
                with suppress(OSError):
                    filesystem.when_free(place, place.rmdir)
                filesystem.rename(aside, place)
        for entry in [*home.glob("old/*"), *home.glob("*")]:
            if entry != home / "lock":
                _remove(entry)
        with suppress(OSError):
            (home / "lock").unlink()
    finally:
        lock.release()
    with suppress(OSError):  # not empty if its run has only now locked it
        home.rmdir()


def _remove(path: Path) -> None:
    with suppress(OSError):
        if path.is_symlink() or path.is_file():
            path.unlink()
        else:  # the manifest goes first, so that what is left never looks like a dataset
            (path / MANIFEST).unlink(missing_ok=True)
    shutil.rmtree(path, ignore_errors=True)


def is_vacant(target: Path) -> bool:
    return not target.exists() or (target.is_dir() and not any(target.iterdir()))


def real_target(target: Path) -> Path:
    """`target` with links followed, so that a link to a folder stays a link."""
    real = _resolved(target)
    if Path.cwd().is_relative_to(real):
        raise WearbenchError(f"{target} holds the working folder, and cannot be replaced. Name a new folder.")
    if os.path.ismount(real):
        raise WearbenchError(
            f"{target} is a mount point, and cannot be replaced. Name a new folder inside it."
        )
    check_in_no_dataset(target, real.parent)
    return real


def _resolved(path: Path) -> Path:
    return Path(os.path.realpath(path.expanduser()))  # `Path.resolve` raises on a loop of links


def check_outside(target: Path, dataset: Path | None) -> None:
    if dataset and _resolved(target).is_relative_to(_resolved(dataset)):
        raise WearbenchError(f"{target} is, or lies in, the dataset itself. Name a folder outside it.")


def check_in_no_dataset(target: Path, written: Path) -> None:
    """Refuse `target` if the folder `written`, which gets new entries for it, is part of any dataset."""
    real = _resolved(written)
    for folder in (real, *real.parents):
        if (folder / MANIFEST).is_file() and any(folder.glob("*/*/part-00000.parquet")):
            raise WearbenchError(
                f"{target} lies in the dataset {folder}, which must stay as it is. Choose another folder."
            )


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

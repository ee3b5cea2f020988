"""The folder that a run's results go to.

A hidden ledger in it names the kind of run and the hash of each file that it wrote. A run replaces or removes
only such files of its own kind. One that may have been edited is kept under another name.

The folder may hold other files, so it cannot be renamed into place as a dataset is. A run stages its files, and
commits them by renaming the stage to `PENDING`. Then all old files leave before any new one enters. An error
undoes these moves. After a kill, the next command that uses the folder completes them.
"""

import errno
import hashlib
import itertools
import json
import os
import shutil
import subprocess
from collections.abc import Iterator, Sequence
from contextlib import AbstractContextManager, ExitStack, contextmanager, nullcontext, suppress
from pathlib import Path
from typing import TYPE_CHECKING, Self

from filelock import FileLock, Timeout

from generator.results import kinds
from generator.results.kinds import KINDS, Kind
from generator.support import filesystem
from generator.support.errors import WearbenchError, warn
from generator.support.filesystem import PathLike

if TYPE_CHECKING:
    import pandas as pd

DEFAULT_ROOT = Path("results")
LEDGER = ".wearbench.json"
PENDING = ".wearbench-pending"
_LOCK = ".wearbench.lock"


class ResultFolder:
    """A context for a whole run. Entering checks and locks the folder. Leaving without an error commits.

    Args:
        kind: A key of `kinds.KINDS`.
        inputs: What the run reads. Anything but a path is ignored.
    """

    def __init__(self, path: PathLike, kind: str, inputs: Sequence[object] = ()) -> None:
        self.path, self._name, self._kind = Path(path).expanduser(), kind, KINDS[kind]
        self._inputs = [Path(item).expanduser() for item in inputs if isinstance(item, str | os.PathLike)]
        self._drafts: dict[str, bytes] = {}

    @classmethod
    def optional(
        cls, path: PathLike | None, kind: str, inputs: Sequence[object] = ()
    ) -> AbstractContextManager["ResultFolder | None"]:
        return nullcontext() if path is None else cls(path, kind, inputs)

    def __enter__(self) -> Self:
        _check_writable(self.path)
        with ExitStack() as stack:
            stack.enter_context(_locked(self.path))
            owner, hashes = _read_ledger(self.path)
            self._check_inputs(hashes)
            self._check_owner(owner, hashes)
            for part, place in kinds.parts(self._name, self.path):
                if place.exists():
                    with ResultFolder(place, part):
                        pass
            self._lock = stack.pop_all()
        return self

    def __exit__(self, error: type[BaseException] | None, *_: object) -> None:
        with self._lock:
            if self._drafts and not error:
                self._commit()

    def _check_inputs(self, hashes: dict[str, list[str]]) -> None:
        for name, source in itertools.product([*self._kind.files, *hashes], self._inputs):
            if source.exists() and (self.path / name).exists() and source.samefile(self.path / name):
                raise WearbenchError(
                    f"{source} is an input of this run, whose results would replace it. Choose another folder."
                )

    def _check_owner(self, owner: str | None, hashes: dict[str, list[str]]) -> None:
        """Refuse another kind's folder, and any file in the way that no run of this kind wrote."""
        owners = [owner] if owner else kinds.recognised(self.path)
        other = KINDS[owners[0]].title if owners and self._name not in owners else None
        if not owners and not self._kind.resumes and kinds.has_journal(self.path):
            other = "an unfinished study"
        if other:
            raise WearbenchError(
                f"{self.path} holds the results of {other}, and those of {self._kind.title} would mix with them. "
                "Choose another folder."
            )
        for name in self._kind.files:
            _check_no_folder(self.path / name)
            if not os.path.lexists(self.path / name) or name in hashes:
                continue
            if not owners or (owner and not _is_in_git(self.path / name, self._kind)):
                raise WearbenchError(
                    f"{self.path / name} was not written by {self._kind.title}, so it is left alone. "
                    "Move it, or choose another folder."
                )

    def write(self, name: str, content: str | bytes) -> None:
        """Add a file to the results. One in a subfolder is the user's to edit, and no later run removes it."""
        self._drafts[name] = content.encode() if isinstance(content, str) else content

    def write_tables(self, **tables: "pd.DataFrame") -> None:
        from generator.support.text import csv_text

        for name, table in tables.items():
            self.write(f"{name}.csv", csv_text(table))

    def set_aside(self, name: str) -> str:
        """Keep a file under another name, which is returned."""
        aside = _backup_of(self.path / name)
        filesystem.rename(self.path / name, aside)
        return aside.name

    def _commit(self) -> None:
        from generator.support.staging import staged

        hashes = {name: [_sha256(data)] for name, data in self._drafts.items() if "/" not in name}
        self.write(
            LEDGER, json.dumps({"kind": self._name, "sha256": hashes}, indent=1, sort_keys=True) + "\n"
        )
        with staged(self.path) as stage:
            for name, data in self._drafts.items():
                (draft := stage.folder / "new" / name).parent.mkdir(parents=True, exist_ok=True)
                draft.write_bytes(data)
            filesystem.rename(stage.folder, self.path / PENDING)
            _install(self.path, untouched=True)


def complete(folder: Path) -> None:
    """Before reading results: finish the commit of a run that was killed in the middle of it."""
    if (folder / PENDING).exists():
        with _locked(folder):
            pass


@contextmanager
def _locked(folder: Path) -> Iterator[None]:
    """The folder for this run alone, and with no commit pending."""
    from generator.support.staging import provisional, writing_to

    with provisional(folder):
        lock = FileLock(folder / _LOCK)
        try:
            with writing_to(folder):
                folder.mkdir(parents=True, exist_ok=True)
                lock.acquire(timeout=0)
        except Timeout:
            raise WearbenchError(
                f"another run is writing to {folder}. Wait for it, or choose another folder."
            ) from None
        try:
            if (folder / PENDING).exists():
                _install(folder, untouched=False)
            yield
        finally:
            try:
                with suppress(OSError):
                    (folder / _LOCK).unlink()  # while it is held, or this could remove the next run's lock
            finally:
                lock.release()


def _install(folder: Path, *, untouched: bool) -> None:
    """Move the pending files in, and their ledger last. An error undoes the moves.

    Args:
        untouched: Whether the old results are still whole, so that the new ones can be dropped after an error.
    """
    pending, moves = folder / PENDING, []
    ledger = pending / "new" / LEDGER
    if any(path.is_symlink() for path in (pending, *pending.rglob("*")) if path.parent.name != "old"):
        raise WearbenchError(f"{pending} holds a link, so no run left it. Remove it.")
    try:
        if ledger.exists():
            moves = _moves(folder)
            for source, target in moves:
                target.parent.mkdir(exist_ok=True)
                filesystem.move(source, target)
            filesystem.replace(ledger, folder / LEDGER)
    except BaseException:
        if ledger.exists():
            for source, target in reversed(moves):
                if os.path.lexists(target) and not os.path.lexists(source):
                    filesystem.move(target, source)
            if untouched:
                ledger.unlink()
        raise
    finally:
        if not ledger.exists():
            shutil.rmtree(pending, ignore_errors=True)
    if kept := [target.relative_to(folder).as_posix() for _, target in moves if target.suffix == ".bak"]:
        warn(f"in {folder}, what differed and may have been edited is kept as {', '.join(kept)}")


def _moves(folder: Path) -> list[tuple[Path, Path]]:
    """What is left to do of a commit. The file that completes a run is the first to leave and the last to enter."""
    new, old = folder / PENDING / "new", folder / PENDING / "old"
    ledger, hashes = json.loads((new / LEDGER).read_bytes()), _read_ledger(folder)[1]
    kind = KINDS[ledger["kind"]]
    drafts = {path.relative_to(new).as_posix() for path in new.rglob("*") if path.is_file()} - {LEDGER}
    stale = {*hashes, *kind.files} - ledger["sha256"].keys()
    names, moves = sorted(drafts | stale, key=lambda name: (name != kind.last, name)), []
    for name in names:
        path = folder / name
        if name in drafts:
            _check_no_folder(path)
        if path.is_file():
            ours = [*hashes.get(name, []), *([_sha256((new / name).read_bytes())] if name in drafts else [])]
            spare = _sha256(path.read_bytes()) in ours or _is_in_git(path, kind)
            moves.append((path, old / path.name if spare else _backup_of(path)))
    return moves + [(new / name, folder / name) for name in reversed(names) if name in drafts]


def _is_in_git(path: Path, kind: Kind) -> bool:
    if not kind.committed:
        return False
    try:
        command = ["git", "cat-file", "blob", f"HEAD:./{path.name}"]
        stored = subprocess.run(command, cwd=path.parent, capture_output=True, check=True).stdout
        return stored == path.read_bytes()
    except (OSError, subprocess.CalledProcessError):
        return False


def _read_ledger(folder: Path) -> tuple[str | None, dict[str, list[str]]]:
    """The kind of run, and the hashes of those of its files that are still there. A damaged ledger is none."""
    try:
        ledger = json.loads((folder / LEDGER).read_bytes())
        present = set(os.listdir(folder))  # so that no ledger can name a file elsewhere
        hashes = {name: list(found) for name, found in ledger["sha256"].items() if name in present}
        return (ledger["kind"], hashes) if hashes and ledger["kind"] in KINDS else (None, {})
    except (OSError, ValueError, LookupError, TypeError, AttributeError):
        return None, {}


def _backup_of(path: Path) -> Path:
    names = (path.with_name(f"{path.name}.{number}.bak") for number in itertools.count(1))
    return next(name for name in names if not os.path.lexists(name))


def _sha256(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()


def _check_writable(path: Path) -> None:
    from generator.support.staging import check_in_no_dataset

    check_in_no_dataset(path, path)
    existing = next(folder for folder in (path.absolute(), *path.absolute().parents) if folder.exists())
    if not existing.is_dir():
        raise WearbenchError(f"{existing} is a file, so results cannot go to {path}")
    if not os.access(existing, os.W_OK):
        raise PermissionError(errno.EACCES, os.strerror(errno.EACCES), str(existing))


def _check_no_folder(path: Path) -> None:
    if path.is_dir():
        raise WearbenchError(f"{path} is a folder, so it is left alone. Choose another folder.")

"""The folder that a run's results go to.

A hidden record in it names the kind of run and the hash of each file that it wrote. A run replaces or removes
only such files of its own kind. One that may have been edited is kept under another name.
"""

import errno
import hashlib
import itertools
import json
import os
import subprocess
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from generator import filesystem, result_kinds
from generator.config.catalogue import PathLike
from generator.errors import WearbenchError, warn
from generator.result_kinds import KINDS

if TYPE_CHECKING:
    import pandas as pd

DEFAULT_ROOT = Path("results")
RECORD = ".wearbench.json"


class ResultFolder:
    """Checked at once, so that a long run does not end in a folder it cannot write to. Made on first use.

    Args:
        kind: A key of `result_kinds.KINDS`.
        inputs: What the run reads. Anything but a path is ignored.
    """

    def __init__(self, path: PathLike, kind: str, inputs: Sequence[object] = ()) -> None:
        self.path, self._name, self._kind = Path(path).expanduser(), kind, KINDS[kind]
        self._written: set[str] = set()
        self._kept: list[str] = []
        _check_writable(self.path)
        owner, self._hashes = _read_record(self.path)
        self._check_inputs(
            [Path(item).expanduser() for item in inputs if isinstance(item, str | os.PathLike)]
        )
        if self._kind.files:
            self._check_owner(owner)
        for part, place in result_kinds.parts(kind, self.path):
            if place.exists():
                ResultFolder(place, part)

    def _check_inputs(self, inputs: list[Path]) -> None:
        for name, source in itertools.product([*self._kind.files, *self._hashes], inputs):
            if source.exists() and (self.path / name).exists() and source.samefile(self.path / name):
                raise WearbenchError(
                    f"{source} is an input of this run, whose results would replace it. Choose another folder."
                )

    def _check_owner(self, owner: str | None) -> None:
        """Refuse another kind's folder, and any file in the way that no run of this kind wrote."""
        owners = [owner] if owner else result_kinds.recognised(self.path)
        other = KINDS[owners[0]].title if owners and self._name not in owners else None
        if not owners and not self._kind.resumes and result_kinds.has_journal(self.path):
            other = "an unfinished study"
        if other:
            raise WearbenchError(
                f"{self.path} holds the results of {other}, and those of {self._kind.title} would mix with them. "
                "Choose another folder."
            )
        for name in self._kind.files:
            _check_no_folder(self.path / name)
            if not os.path.lexists(self.path / name) or name in self._hashes:
                continue
            if not owners or (owner and not self._is_committed(name)):
                raise WearbenchError(
                    f"{self.path / name} was not written by {self._kind.title}, so it is left alone. "
                    "Move it, or choose another folder."
                )
            self._hashes[name] = []  # from a run that kept no record, and perhaps edited since

    def write(self, name: str, content: str | bytes) -> None:
        """Replace one file, whole or not at all. The last file of the run's kind finishes the run."""
        from generator.dataset.staging import staged

        target, data = self.path / name, content.encode() if isinstance(content, str) else content
        _check_no_folder(target)
        with staged(self.path) as stage:
            (draft := stage.folder / name).write_bytes(data)
            if self._kind.files:
                # The old and the new hash both count until the run ends, in case it is killed in between.
                self._hashes[name] = [*self._hashes.get(name, []), _sha256(data)]
                self._write_record(stage.folder)
                self._rescue(name)
            filesystem.replace(draft, target)
        self._written.add(name)
        if name == self._kind.last:
            self.finish()

    def write_tables(self, **tables: "pd.DataFrame") -> None:
        from generator.spreadsheet import csv_text

        for name, table in tables.items():
            self.write(f"{name}.csv", csv_text(table))

    def keep_if_different(self, name: str, content: str) -> str | None:
        """Set aside a file that its owner may have edited, and return its new name."""
        path = self.path / name
        return _set_aside(path) if path.exists() and path.read_bytes() != content.encode() else None

    def remove(self, *names: str) -> None:
        """Remove results of an earlier run that would not belong with this one's."""
        for name in (name for name in names if name in self._hashes):
            self._rescue(name)
            if (path := self.path / name).is_file():
                filesystem.when_free(path, path.unlink)
            del self._hashes[name]

    def finish(self) -> None:
        """Remove what only an earlier run wrote, and say which files were set aside."""
        from generator.dataset.staging import staged

        self.remove(*(self._hashes.keys() - self._written))
        self._hashes = {name: hashes[-1:] for name, hashes in self._hashes.items()}
        with staged(self.path) as stage:
            self._write_record(stage.folder)
        kept, self._kept = self._kept, []
        if kept:
            warn(f"in {self.path}, what differed and may have been edited is kept as {', '.join(kept)}")

    def _rescue(self, name: str) -> None:
        """Set a file aside, unless it is as a run wrote it."""
        path = self.path / name
        if (
            path.is_file()
            and _sha256(path.read_bytes()) not in self._hashes[name]
            and not self._is_committed(name)
        ):
            self._kept.append(_set_aside(path))

    def _is_committed(self, name: str) -> bool:
        if not self._kind.committed:
            return False
        try:
            command = ["git", "cat-file", "blob", f"HEAD:./{name}"]
            stored = subprocess.run(command, cwd=self.path, capture_output=True, check=True).stdout
            return stored == (self.path / name).read_bytes()
        except (OSError, subprocess.CalledProcessError):
            return False

    def _write_record(self, workplace: Path) -> None:
        record = {"kind": self._name, "sha256": self._hashes}
        (workplace / RECORD).write_text(json.dumps(record, indent=1, sort_keys=True) + "\n")
        filesystem.replace(workplace / RECORD, self.path / RECORD)


def _read_record(folder: Path) -> tuple[str | None, dict[str, list[str]]]:
    """The kind of run, and the hashes of those of its files that are still there. A damaged record is none."""
    try:
        record = json.loads((folder / RECORD).read_bytes())
        present = set(os.listdir(folder))  # so that no record can name a file elsewhere
        hashes = {name: list(found) for name, found in record["sha256"].items() if name in present}
        return (record["kind"], hashes) if hashes and record["kind"] in KINDS else (None, {})
    except (OSError, ValueError, LookupError, TypeError, AttributeError):
        return None, {}


def _set_aside(path: Path) -> str:
    names = (path.with_name(f"{path.name}.{number}.bak") for number in itertools.count(1))
    aside = next(name for name in names if not os.path.lexists(name))
    filesystem.when_free(path, lambda: path.rename(aside))
    return aside.name


def _sha256(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()


def _check_writable(path: Path) -> None:
    from generator.dataset.staging import check_in_no_dataset

    check_in_no_dataset(path, path)
    existing = next(folder for folder in (path.absolute(), *path.absolute().parents) if folder.exists())
    if not existing.is_dir():
        raise WearbenchError(f"{existing} is a file, so results cannot go to {path}")
    if not os.access(existing, os.W_OK):
        raise PermissionError(errno.EACCES, os.strerror(errno.EACCES), str(existing))


def _check_no_folder(path: Path) -> None:
    if path.is_dir():
        raise WearbenchError(f"{path} is a folder, so it is left alone. Choose another folder.")

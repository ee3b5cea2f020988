"""Long runs that can be interrupted: each finished piece of work is appended to a file, and not redone."""

import json
import re
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, nullcontext, suppress
from typing import Any, BinaryIO, TypeVar

from filelock import FileLock, Timeout

from generator.internal.basics import WearbenchError, tracker
from generator.internal.configs import Execution
from generator.internal.results import ResultFolder, writing_to
from generator.internal.running import mapped

Item = TypeVar("Item")

JOURNAL = "journal.jsonl"
_HEADER = re.compile(rb'("[^"\s]*("\n?)?)?')  # a fingerprint, or as much of one as a killed run wrote


def resumable(
    work: Callable[[Item], Any],
    items: Mapping[str, Item],
    *,
    fingerprint: str,
    folder: ResultFolder | None,
    overwrite: bool,
    execution: Execution,
    prefer: str,
    label: str,
    progress: bool,
) -> dict[str, Any]:
    """The result of `work` for each item, by key. Results must be JSON.

    `fingerprint` stands for all that decides them: a journal with another one is not resumed.
    """
    done: dict[str, Any] = {}
    with _opened(folder, fingerprint, overwrite, done) if folder else nullcontext() as journal:
        todo = [key for key in items if key not in done]
        if len(todo) < len(items):
            label += f" (resuming; {len(items) - len(todo):,} done)"
        with (
            tracker(label, len(todo), progress) as advance,
            mapped(work, (items[key] for key in todo), len(todo), execution, prefer) as results,
        ):
            advance(0)
            for key, result in zip(todo, results, strict=True):
                done[key] = result
                if journal:
                    _append(journal, [key, result])
                advance(1)
    return {key: done[key] for key in items}


def _append(journal: BinaryIO, entry: Any) -> None:
    journal.write(json.dumps(entry).encode() + b"\n")
    journal.flush()


@contextmanager
def _opened(
    folder: ResultFolder, fingerprint: str, overwrite: bool, done: dict[str, Any]
) -> Iterator[BinaryIO]:
    folder.path.mkdir(parents=True, exist_ok=True)
    path, lock_path = folder.path / JOURNAL, folder.path / f".{JOURNAL}.lock"
    lock = FileLock(lock_path)
    try:
        lock.acquire(timeout=0)
    except Timeout:
        raise WearbenchError(
            f"another run is writing to {folder.path}. Wait for it, or choose another output.dir."
        ) from None
    try:
        with writing_to(folder.path), path.open("a+b") as journal:
            journal.seek(0)
            header, intact = journal.readline(), 0
            if not _HEADER.fullmatch(header):
                raise WearbenchError(
                    f"{path} is not a study's journal, so it is left alone. Choose another output.dir."
                )
            if header.endswith(b"\n") and not overwrite:
                if header.strip() != json.dumps(fingerprint).encode():
                    raise WearbenchError(
                        f"{folder.path} holds a study with other settings or estimators. "
                        "Choose another output.dir, or add output.overwrite=true."
                    )
                intact = len(header) + _read(journal, done)
            journal.truncate(intact)
            if not intact:
                _append(journal, fingerprint)
            yield journal
    finally:
        if not done and path.is_file() and path.read_bytes() == json.dumps(fingerprint).encode() + b"\n":
            path.unlink()  # nothing was finished, so nothing should stand in the next run's way
        with suppress(OSError):
            lock_path.unlink()  # while it is held, or this could remove the lock of the next run
        lock.release()


def _read(journal: BinaryIO, done: dict[str, Any]) -> int:
    """Read whole entries into `done`, and return their size. A killed run may have left half a line."""
    size = 0
    for line in journal:
        try:
            key, result = json.loads(line if line.endswith(b"\n") else b"")
            done[key] = result
        except (ValueError, TypeError):
            break
        size += len(line)
    return size

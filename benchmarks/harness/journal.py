"""Long runs that can be interrupted: each finished piece of work is appended to a file, and not redone.

The first line is the run's fingerprint. Each further line holds a key, its result, and what that result rests on
that no earlier line has named: the installation, and the files that the work read, each with its digest.
"""

import json
import re
import shutil
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager, nullcontext, suppress
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Any, BinaryIO, TypeVar

from benchmarks.fingerprint.origins import file_digest, installation
from benchmarks.fingerprint.reading import with_files_read
from benchmarks.fingerprint.values import fingerprint_of
from generator.config.schema.run import Execution
from generator.execution.parallel import mapped
from generator.results.folder import ResultFolder
from generator.support.errors import WearbenchError, warn
from generator.support.progress import tracker
from generator.support.staging import writing_to

Item = TypeVar("Item")

JOURNAL = "journal.jsonl"
_HEADER = re.compile(rb'("[^"\s]*("\n?)?)?')  # a fingerprint, or as much of one as a killed run wrote
_INSTALLATION = ""  # its place among the names of files

Source = tuple[str, str | None]

# For each journal that this process left unfinished: its fingerprint, and that of its items at that moment.
# A model that fills a cache as it runs no longer has its first fingerprint, though nobody has changed it.
_interrupted: dict[Path, tuple[str, str]] = {}


@dataclass
class _Done:
    results: dict[str, Any] = field(default_factory=dict)
    sources: set[Source] = field(default_factory=set)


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

    `fingerprint` stands for all that decides them: a journal with another one is refused. Its work is redone,
    with a warning, if the installation or a file that it read has changed, or if `items` may hide a change.
    """
    done, run = _Done(), partial(_run, work, folder is not None)
    with _opened(folder, fingerprint, items, overwrite, done) if folder else nullcontext() as journal:
        todo = [key for key in items if key not in done.results]
        if len(todo) < len(items):
            label += f" (resuming; {len(items) - len(todo):,} done)"
        with (
            tracker(label, len(todo), progress) as advance,
            mapped(run, (items[key] for key in todo), len(todo), execution, prefer) as results,
        ):
            advance(0)
            for key, (result, files) in zip(todo, results, strict=True):
                done.results[key] = result
                if journal:
                    sources = {(_INSTALLATION, installation()), *files.items()} - done.sources
                    done.sources |= sources
                    _append(journal, [key, result, dict(sorted(sources))])
                advance(1)
    return {key: done.results[key] for key in items}


def resumable_jobs(
    launch: Callable[[dict[int, tuple[Path, dict[str, Item]]]], Iterable[tuple[int, dict[str, Any]]]],
    jobs: Sequence[Mapping[str, Item]],
    *,
    fingerprint: str,
    folder: ResultFolder,
    overwrite: bool,
    scratch: Path,
) -> dict[str, Any]:
    """As `resumable`, for jobs that run elsewhere, each with its own journal so that it can resume by itself.

    `launch` gets each unfinished job's number, with a folder under `scratch` and the items left. It runs
    `resumable` there, and yields the number and the results. The journal in `folder` then takes over the job's.
    """
    done, items = _Done(), {key: item for job in jobs for key, item in job.items()}
    with _opened(folder, fingerprint, items, overwrite, done) as journal:
        unfinished = {
            number: (scratch / f"journal-{fingerprint[:10]}-{number}", todo)
            for number, job in enumerate(jobs)
            if (todo := {key: item for key, item in job.items() if key not in done.results})
        }
        for number, results in launch(unfinished):
            done.results |= results
            place = unfinished[number][0]
            journal.write((place / JOURNAL).read_bytes().partition(b"\n")[2])
            journal.flush()
            shutil.rmtree(place)
    return done.results


def _run(work: Callable[[Item], Any], audited: bool, item: Item) -> tuple[Any, dict[str, str | None]]:
    return with_files_read(work, item) if audited else (work(item), {})


def _reason_to_redo(done: _Done, items: Mapping[str, Any]) -> str | None:
    if (_INSTALLATION, installation()) not in done.sources:
        return "wearbench, Python or a library has changed"
    if changed := [name for name, was in done.sources if name != _INSTALLATION and file_digest(name) != was]:
        return f"{min(changed)}, which the run reads, has changed"
    if unseen := fingerprint_of(dict(items)).unseen:
        return f"a model or callable holds {unseen[0]}, and there is no telling whether that has changed"
    return None


def _append(journal: BinaryIO, entry: Any) -> None:
    journal.write(json.dumps(entry).encode() + b"\n")
    journal.flush()


@contextmanager
def _opened(
    folder: ResultFolder, fingerprint: str, items: Mapping[str, Any], overwrite: bool, done: _Done
) -> Iterator[BinaryIO]:
    path = folder.path / JOURNAL
    try:
        if not overwrite and _names_no_sources(path):
            kept = folder.set_aside(JOURNAL)
            warn(
                f"the study in {folder.path} starts again: an older wearbench began it. Its journal is kept as {kept}"
            )
        with writing_to(folder.path), path.open("a+b") as journal:
            journal.seek(0)
            header, intact = journal.readline(), 0
            if not _HEADER.fullmatch(header):
                raise WearbenchError(
                    f"{path} is not a study's journal, so it is left alone. Choose another output.dir."
                )
            if header.endswith(b"\n") and not overwrite:
                earlier, state = _interrupted.get(path.absolute(), (fingerprint, None))
                if earlier != fingerprint and state == fingerprint_of(dict(items)).digest:
                    fingerprint = earlier
                if header.strip() != json.dumps(fingerprint).encode():
                    raise WearbenchError(
                        f"{folder.path} holds a study with other settings or estimators, or from before a change "
                        "to their code, the values that it uses, a library or wearbench. "
                        "Choose another output.dir, or add output.overwrite=true."
                    )
                intact = len(header) + _read(journal, done)
                if done.results and (reason := _reason_to_redo(done, items)):
                    warn(f"the study in {folder.path} starts again: {reason}")
                    done.results, done.sources, intact = {}, set(), 0
            journal.truncate(intact)
            if not intact:
                _append(journal, fingerprint)
            _interrupted.pop(path.absolute(), None)
            try:
                yield journal
            except KeyboardInterrupt:
                _interrupted[path.absolute()] = fingerprint, fingerprint_of(dict(items)).digest
                raise
    finally:
        bare = json.dumps(fingerprint).encode() + b"\n"
        if not done.results and path.is_file() and path.read_bytes() == bare:
            path.unlink()  # nothing was finished, so nothing should stand in the next run's way


def _names_no_sources(path: Path) -> bool:
    """Whether a journal is in the first format, which does not say what its results rest on."""
    with suppress(OSError, ValueError, TypeError), path.open("rb") as journal:
        return bool(_HEADER.fullmatch(journal.readline())) and len(json.loads(journal.readline())) == 2
    return False


def _read(journal: BinaryIO, done: _Done) -> int:
    """Read whole entries into `done`, and return their size. A killed run may have left half a line."""
    size = 0
    for line in journal:
        try:
            key, result, sources = json.loads(line if line.endswith(b"\n") else b"")
            done.sources.update(dict(sources).items())
            done.results[key] = result
        except (ValueError, TypeError):
            break
        size += len(line)
    return size

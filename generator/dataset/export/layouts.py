"""Writing a dataset in one of the layouts."""

from collections.abc import Callable, Mapping
from contextlib import closing
from functools import partial
from numbers import Integral
from pathlib import Path

import pandas as pd

from generator.dataset.dataset import Dataset, opened
from generator.dataset.documents import citation
from generator.dataset.export import (
    cmapss,
    costleap,
    counting_process,
    plain,
    plan_questions,
    questions,
    rul,
    survival,
)
from generator.dataset.export.blocks import Sink, flaw_notes, pieces_of
from generator.dataset.replications import checked_count, replicate, replication_seed, study_config
from generator.dataset.verify import verify
from generator.support import staging
from generator.support.errors import WearbenchError, suggest, warn
from generator.support.filesystem import PathLike
from generator.support.progress import tracker

_TABULAR = {
    "csv": plain,
    "costleap": costleap,
    "counting-process": counting_process,
    "survival": survival,
    "rul": rul,
    "remaining-life": questions,
    "pm-count": plan_questions,
}
_LAYOUTS = (*_TABULAR, "cmapss")
_FORMATS = ("csv", "parquet")
_SPREADSHEET_ROWS = 2**20 - 1


def export(
    dataset: Dataset | PathLike,
    out: PathLike,
    layout: str = "csv",
    *,
    format: str = "csv",
    min_cycles: int = 1,
    replications: int | None = None,
    progress: bool = False,
) -> pd.DataFrame:
    """Write a dataset in another layout.

    Args:
        dataset: A `Dataset`, its folder or its name. One on disk is verified first.
        out: A new or empty folder. It gets a README.txt that explains the files.
        layout: "csv" (every table), "counting-process", "survival", "rul", "costleap", "cmapss", or
            "remaining-life" or "pm-count" (that task's examples and questions, without answers).
        format: "csv" or "parquet". The layout "cmapss" has text files of its own.
        min_cycles: For "cmapss", leave out test units with fewer cycles. Many loaders assume 30.
        replications: Write instead the datasets that `benchmarks.study` draws from this dataset's config, in
            the folders 1, 2 and so on. `benchmarks.score` pools the estimates made from them.
        progress: Whether to show progress.

    Returns:
        A row for each `file`, with its number of `rows`.

    Raises:
        WearbenchError: If the layout does not suit the dataset, or `out` is not empty.

    Examples:
        >>> import generator
        >>> data = generator.simulate("tbm_weibull", {"splits.train.machines": 5, "splits.test.machines": 5})
        >>> list(generator.export(data, "for_r", "counting-process").columns)
        ['file', 'rows']
    """
    for key, value, offered in (("layout", layout, _LAYOUTS), ("format", format, _FORMATS)):
        if value not in offered:
            raise WearbenchError(f"{key}: there is no '{value}'. {suggest(value, offered)}")
    if layout == "cmapss" and format != "csv":
        raise WearbenchError(f"format: the layout cmapss has its own text files, and cannot be {format}")
    if not isinstance(min_cycles, Integral) or min_cycles < 1:
        raise WearbenchError(f"min_cycles: must be a whole number from 1, got {min_cycles!r:.40}")
    if min_cycles > 1 and layout != "cmapss":
        raise WearbenchError(f"min_cycles: is for the layout cmapss, not {layout}")
    count = None if replications is None else checked_count(replications)
    source = opened(dataset)
    with staging.new_folder(Path(out), apart_from=source.path) as folder, source._distrusted():
        if source.path:
            verify(source.path, data_only=True, progress=progress)
        origin = citation.sentence(source._manifest) if source.path else source.name
        write = partial(_write, layout=layout, format=format, min_cycles=min_cycles)
        if count is None:
            rows = write(source, folder, origin, progress)
        else:
            rows = _write_replications(write, count, source, folder, origin, progress)
    if layout == format == "csv" and (long := [file for file in rows if rows[file] > _SPREADSHEET_ROWS]):
        warn(f"a spreadsheet shows only the first {_SPREADSHEET_ROWS:,} rows of {', '.join(long)}")
    return pd.DataFrame(rows.items(), columns=["file", "rows"])


def _write(
    source: Dataset, folder: Path, origin: str, progress: bool, *, layout: str, format: str, min_cycles: int
) -> Mapping[str, int]:
    pieces = pieces_of(source)
    with tracker("exporting", len(pieces), progress) as advance:
        if layout == "cmapss":
            notes, rows = cmapss.write(source, folder, advance, min_cycles)
        else:
            notes = _TABULAR[layout].notes(source)
            marked = layout == "csv" and not str(source.design).isascii()
            with closing(Sink(folder, format, marked=marked)) as sink:
                for piece in pieces:
                    sink.add_all(_TABULAR[layout].frames(piece))
                    advance(1)
            rows = sink.rows
    notes = [f"Exported in the layout {layout} from: {origin}", "", *flaw_notes(source), *notes, ""]
    (folder / "README.txt").write_bytes("\n".join(notes).encode())
    return rows


def _write_replications(
    write: Callable[..., Mapping[str, int]],
    count: int,
    source: Dataset,
    folder: Path,
    origin: str,
    progress: bool,
) -> Mapping[str, int]:
    config = study_config(source)
    rows: dict[str, int] = {}
    with tracker("replications", count, progress) as advance:
        for number in range(1, count + 1):
            (own := folder / str(number)).mkdir()
            name = f"replication {number} of {source.name}, seed={replication_seed(config.run.seed, number)}"
            written = write(replicate(config, number), own, name, False)
            rows |= {f"{number}/{file}": size for file, size in written.items()}
            advance(1)
    notes = [
        f"The replications 1 to {count} of a study with the config of: {origin}",
        "",
        "Each has a folder, with a README.txt that explains its files. Fit each one's training split.",
        "Write one table with the columns replication, parameter, estimate, and optionally se and claim. Then:",
        f"python -m benchmarks score DATASET ESTIMATES --replications {count}",
        "",
    ]
    (folder / "README.txt").write_bytes("\n".join(notes).encode())
    return rows

"""Writing a dataset in one of the layouts."""

from contextlib import closing
from pathlib import Path

import pandas as pd

from generator.config.catalogue import PathLike
from generator.dataset import citation, staging
from generator.dataset.dataset import Dataset, opened
from generator.dataset.export import costleap, counting_process, plain, rul
from generator.dataset.export.piece import Piece
from generator.dataset.export.sink import Sink
from generator.dataset.verify import verify
from generator.errors import WearbenchError, suggest, warn
from generator.progress import tracker

_LAYOUTS = {"csv": plain, "costleap": costleap, "counting-process": counting_process, "rul": rul}
_FORMATS = ("csv", "parquet")
_SPREADSHEET_ROWS = 2**20 - 1


def export(
    dataset: Dataset | PathLike,
    out: PathLike,
    layout: str = "csv",
    *,
    format: str = "csv",
    progress: bool = False,
) -> pd.DataFrame:
    """Write a dataset in another layout, and return each `file` with its number of `rows`.

    Args:
        dataset: A `Dataset`, its folder or its name. One on disk is verified first.
        out: A new or empty folder. It gets a folder for each split, and a README.txt.
        layout: "csv" (every table), "counting-process", "rul" or "costleap".
        format: "csv" or "parquet".
        progress: Show progress on stderr.
    """
    for key, value, offered in (("layout", layout, _LAYOUTS), ("format", format, _FORMATS)):
        if value not in offered:
            raise WearbenchError(f"{key}: there is no '{value}'. {suggest(value, offered)}")
    source, module = opened(dataset), _LAYOUTS[layout]
    pieces = [Piece(source, split, read) for split in source.splits for read in source._readers(split)]
    with staging.new_folder(Path(out), apart_from=source.path) as folder, source._distrusted():
        if source.path:
            verify(source.path)
        origin = citation.sentence(source._manifest) if source.path else source.name
        notes = [f"Exported in the layout {layout} from: {origin}", "", *module.notes(source), ""]
        (folder / "README.txt").write_bytes("\n".join(notes).encode())
        sink = Sink(folder, format, marked=layout == "csv" and not str(source.design).isascii())
        with closing(sink), tracker("exporting", len(pieces), progress) as advance:
            for piece in pieces:
                for name, frame in module.frames(piece):
                    sink.add(name, frame)
                advance(1)
    if layout == format == "csv" and (
        long := [f for f, rows in sink.rows.items() if rows > _SPREADSHEET_ROWS]
    ):
        warn(f"a spreadsheet shows only the first {_SPREADSHEET_ROWS:,} rows of {', '.join(long)}")
    return pd.DataFrame(sink.rows.items(), columns=["file", "rows"])

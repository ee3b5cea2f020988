"""Files that grow a frame at a time."""

import codecs
from collections import Counter
from collections.abc import Iterable
from pathlib import Path

import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv
import pyarrow.parquet as pq

from generator.spreadsheet import inert


class Sink:
    """`marked` puts a byte-order mark before each CSV file, without which Excel misreads accents."""

    def __init__(self, folder: Path, format: str, *, marked: bool) -> None:
        self.rows: Counter[str] = Counter()
        self._folder, self._format, self._marked = folder, format, marked
        self._writers: dict[str, pq.ParquetWriter] = {}

    def add(self, name: str, frame: pd.DataFrame) -> None:
        relative = f"{name}.{self._format}"
        path, first = self._folder / relative, relative not in self.rows
        path.parent.mkdir(parents=True, exist_ok=True)
        self.rows[relative] += len(frame)
        arrays = [
            pa.array(values, pa.string() if values.dtype == object else None) for _, values in frame.items()
        ]
        if self._format == "parquet":
            table = pa.table(arrays, list(frame.columns))
            if first:
                self._writers[relative] = pq.ParquetWriter(path, table.schema, compression="zstd")
            self._writers[relative].write_table(table)
            return
        table = pa.table([_inert(array) for array in arrays], [inert(name) for name in frame.columns])
        with path.open("ab") as file:
            file.write(codecs.BOM_UTF8 if first and self._marked else b"")
            pyarrow.csv.write_csv(table, file, pyarrow.csv.WriteOptions(include_header=first))

    def add_all(self, frames: Iterable[tuple[str, pd.DataFrame]]) -> None:
        for name, frame in frames:
            self.add(name, frame)

    def close(self) -> None:
        for writer in self._writers.values():
            writer.close()


def _inert(array: pa.Array) -> pa.Array:
    if not pa.types.is_string(array.type):
        return array
    labels = pc.unique(array)
    return pa.array(map(inert, labels.to_pylist()), pa.string()).take(pc.index_in(array, labels))

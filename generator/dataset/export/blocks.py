"""Exports go a block of machines at a time, so that memory stays flat: what a layout is given, and its files."""

import codecs
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv
import pyarrow.parquet as pq

from generator.config.schema.design import FleetDesign
from generator.dataset.dataset import Dataset
from generator.record.record import Read, Record
from generator.support.errors import WearbenchError
from generator.support.text import inert

Frames = Iterator[tuple[str, pd.DataFrame]]  # rows to add to files, each named without its extension


@dataclass(frozen=True)
class Piece:
    dataset: Dataset
    split: str
    block: int
    _read: Read

    @cached_property
    def design(self) -> FleetDesign:
        return self.dataset._stored_design(self.split)

    @property
    def record(self) -> Record:
        """Not kept, since it holds what it has read."""
        return Record(self.design, [self._read])

    @property
    def complete(self) -> "Piece":
        """The same machines without flaws."""
        dataset = self.dataset.complete()
        return Piece(dataset, self.split, self.block, dataset._readers(self.split)[self.block])

    def table(self, name: str, columns: Sequence[str] | None = None) -> pd.DataFrame:
        return self._read(name, columns)


def pieces_of(dataset: Dataset) -> list[Piece]:
    return [
        Piece(dataset, split, block, read)
        for split in dataset.splits
        for block, read in enumerate(dataset._readers(split))
    ]


def need_full_paths(dataset: Dataset, layout: str) -> None:
    """Covariates that were thinned would be exported as if they had held."""
    stepwise = dataset._fleet_design().stepwise_covariates
    if stepwise and ("covariates" not in dataset.tables or dataset._manifest["output"]["every"] > 1):
        raise WearbenchError(
            f"the layout {layout} needs the whole path of '{stepwise[0]}', but the covariates table is thinned "
            "or switched off. Generate with output.every=1 output.covariates=true."
        )


def need_engine(dataset: Dataset, layout: str, *engines: str) -> None:
    if (engine := dataset._design_of().engine) not in engines:
        raise WearbenchError(
            f"the layout {layout} is for {' and '.join(engines)} datasets, and this is a {engine} dataset. "
            "The layout csv fits every dataset."
        )


def need_flawless(dataset: Dataset, layout: str) -> None:
    if dataset._is_flawed:
        raise WearbenchError(
            f"the layout {layout} has no place for flawed records, such as missing values or a late start. Use "
            "the layout csv or counting-process, or in Python export dataset.complete()."
        )


def flaw_notes(dataset: Dataset) -> list[str]:
    if not dataset._is_flawed or not (flaws := dataset._fleet_design().records):
        return []
    return [
        f"The record has flaws: {', '.join(flaws.names)}.",
        "Times, events, values and labels are as logged, and a missing value is empty.",
        "",
    ]


def indicator_notes(design: FleetDesign) -> list[str]:
    return [
        f"{name}.CATEGORY is 1 for that category, else 0. The reference, {covariate.categories[0]}, has no such column."
        for name, covariate in design.covariates.items()
        if covariate.categories[1:]
    ]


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

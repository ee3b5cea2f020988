"""Engine tables to Arrow and Parquet, tuned for speed. Nothing here imports pandas."""

import base64
import os
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from generator.config.schema.design import Design, FleetDesign
from generator.dataset import columns
from generator.dataset.complete import LOGGED, PREFIX
from generator.dataset.manifest import Manifest, sha256_of, table_of
from generator.engines.shared.tables import Labels, Table
from generator.support.arrays import Array

_SAMPLE = 1024
_LONGEST_PERIOD = 2**15
_FAST_ZSTD = -5  # a third of the default level's time on columns that repeat


def _primitive(values: Array, valid: Array | None = None) -> pa.Array:
    """Wraps the NumPy buffer. `pa.array` would import pandas, which takes longer than a small run."""
    values = np.ascontiguousarray(values)
    bitmap = None if valid is None or valid.all() else pa.py_buffer(np.packbits(valid, bitorder="little"))
    return pa.Array.from_buffers(
        pa.from_numpy_dtype(values.dtype), len(values), [bitmap, pa.py_buffer(values)]
    )


def _labels(labels: Labels) -> pa.Array:
    encoded = [name.encode() for name in labels.names]
    offsets = np.cumsum([0, *map(len, encoded)], dtype=np.int32)
    names = pa.Array.from_buffers(
        pa.string(), len(encoded), [None, pa.py_buffer(offsets), pa.py_buffer(b"".join(encoded))]
    )
    indices = _primitive(labels.codes.astype(np.int32), labels.codes >= 0)
    return pa.DictionaryArray.from_arrays(indices, names, safe=False)


def to_arrow(name: str, table: Table, design: Design) -> pa.Table:
    """The table with its descriptions. Text columns stay dictionary-encoded."""
    fields, arrays = [], []
    if isinstance(design, FleetDesign) and design.records and name.startswith("truth/") and name != LOGGED:
        # The very bytes of the dataset without flaws.
        name, design = name.removeprefix(PREFIX), design.model_copy(update={"records": None})
    for column, values in table.items():
        nullable = columns.is_nullable(name, column, design)
        if isinstance(values, Labels):
            array = _labels(values)
        else:
            array = _primitive(values, ~np.isnan(values) if nullable else None)
        description = {"description": columns.describe(name, column, design)}
        fields.append(pa.field(column, array.type, nullable, description))
        arrays.append(array)
    return pa.Table.from_arrays(arrays, schema=pa.schema(fields))


def with_plain_text(schema: pa.Schema) -> pa.Schema:
    return pa.schema([f.with_type(pa.string()) if pa.types.is_dictionary(f.type) else f for f in schema])


def type_names(schema: pa.Schema) -> dict[str, str]:
    return {field.name: str(field.type).replace("double", "float64") for field in with_plain_text(schema)}


def _repeats(values: Array) -> bool:
    """Whether a column is worth compressing. Random doubles are not, and trying costs ten times the writing.

    It is if it has few values, or starts over, as the times of one machine after another do.
    """
    sample = np.sort(values[:_SAMPLE])
    if 4 * np.count_nonzero(sample[1:] > sample[:-1]) < len(sample):
        return True
    head = values[:_LONGEST_PERIOD]
    period = int(np.argmax(head[2:] == head[1])) + 1 if len(head) > 2 else 1
    return np.array_equal(head[:8], head[period : period + 8])


def write(path: Path, table: Table, arrow: pa.Table) -> dict[str, Any]:
    """Write one part, and return its entry for the manifest."""
    text = [name for name, values in table.items() if isinstance(values, Labels)]
    numbers = {name: values for name, values in table.items() if not isinstance(values, Labels)}
    counters = [name for name in numbers if name == "seq"]
    packed = [name for name, values in numbers.items() if values.dtype.kind == "i" or _repeats(values)]
    with (
        pa.OSFile(os.fsencode(path), "wb") as file,
        pq.ParquetWriter(
            file,
            arrow.schema,
            use_dictionary=text,
            column_encoding=dict.fromkeys(counters, "DELTA_BINARY_PACKED"),
            compression={name: "zstd" if name in packed else "none" for name in table},
            compression_level=dict.fromkeys(packed, _FAST_ZSTD),
            write_statistics=list(table)[:1],
            write_batch_size=2**15,
            store_schema=False,
        ) as writer,
    ):
        writer.write_table(arrow)
        # Arrow's own copy of the schema would make readers return dictionaries where we promise strings.
        writer.add_key_value_metadata(
            {"ARROW:schema": base64.b64encode(with_plain_text(arrow.schema).serialize())}
        )
    return {"sha256": sha256_of(path), "rows": arrow.num_rows, "bytes": path.stat().st_size}


def mismatch(file: pq.ParquetFile, manifest: Manifest, relative: str) -> str | None:
    """How a part's footer differs from what the manifest says of it."""
    rows, schema = manifest["files"][relative]["rows"], manifest["schemas"][table_of(relative)]
    if file.metadata.num_rows != rows:
        return f"has {file.metadata.num_rows:,} rows, not {rows:,}"
    found = type_names(file.schema_arrow)
    if differing := [name for name in found | schema if found.get(name) != schema.get(name)]:
        column = differing[0]
        return f"has the column {column!r:.60} as {found.get(column, 'absent'):.60}, not {schema.get(column, 'absent')}"
    return None if len(found) == len(file.schema_arrow) else "has a column twice"

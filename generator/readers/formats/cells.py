"""From a file's bytes to rows of cells, whatever its format. Nothing is interpreted yet."""

import csv
import io
import re
import warnings
from collections import Counter
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import replace
from itertools import accumulate, islice
from pathlib import Path
from typing import Any

from generator.config.schema.files import FileOptions
from generator.readers.formats.dates import is_date
from generator.readers.formats.packed import read_within, unpack
from generator.readers.formats.page import CELL_BYTES, UNPACKED_TIMES, Page, check_size, filled
from generator.support.errors import WearbenchError
from generator.support.text import decode

DEFAULT_MEGABYTES = 100.0
DELIMITERS = {"tab": "\t", "semicolon": ";", "pipe": "|", "comma": ",", "space": " "}  # ties go to the first
_SAMPLE_ROWS = 300
_BINARY = {
    b"PAR1": "Parquet file",
    b"PK\x03\x04": "Excel workbook (.xlsx)",
    b"\xd0\xcf\x11\xe0": "Excel workbook (.xls)",
}
_NO_TABLE = (b"\x1f\x8b", b"%PDF", b"\x89PNG", b"7z\xbc\xaf", b"Rar!\x1a", b"\x28\xb5\x2f\xfd")


def read_bytes(path: Path, megabytes: float) -> bytes:
    if path.is_dir() or not path.exists():
        raise WearbenchError(
            f"{path}: {'is a folder, not a file' if path.is_dir() else 'there is no such file'}"
        )
    if not megabytes > 0:
        raise WearbenchError(f"input_megabytes: must be above 0, got {megabytes:g}")
    check_size(path.stat().st_size, str(path), megabytes)
    with path.open("rb") as file:  # a pipe has no size
        return read_within(file, str(path), megabytes)


def pages(data: bytes, source: str, options: FileOptions, megabytes: float) -> list[Page]:
    """A page for each sheet. The format is told by the first bytes, not by the file's name."""
    data = unpack(data, source, megabytes)
    if kind := next((kind for magic, kind in _BINARY.items() if data.startswith(magic)), None):
        try:
            with warnings.catch_warnings(action="ignore"):
                if data.startswith(b"PAR1"):
                    return _parquet(data, source, megabytes)
                from generator.readers.formats.workbooks import xls, xlsx

                reader = xlsx if data.startswith(b"PK") else xls
                return reader(data, source, megabytes, (options.sheet or "").casefold())
        except (WearbenchError, MemoryError):
            raise
        except Exception as error:  # each library has many errors of its own for a damaged file
            raise WearbenchError(
                f"{source}: is not a readable {kind} ({str(error)[:80]}). Save it as CSV or plain .xlsx."
            ) from None
    if data.startswith(_NO_TABLE) or data[257:263] in (b"ustar\0", b"ustar "):
        raise WearbenchError(
            f"{source}: is not text, Excel or Parquet. If it is an archive, unpack it first."
        )
    text = decode(data, source, options.encoding)
    if (place := text.find("\0")) >= 0:
        line = text.count("\n", 0, place) + 1
        raise WearbenchError(
            f"{source}, line {line}: holds a zero byte, so the file is damaged or is not text"
        )
    page = _text(text, source, options)
    if b"\0" in data or "\ufffd" in text:  # UTF-16, or damaged
        return [page]
    is_utf8 = text.isascii() or "\ufffd" not in data.decode(errors="replace")
    return [replace(page, encoding=options.encoding or ("utf-8" if is_utf8 else "cp1252"))]


def _split(text: str, delimiter: str, source: str) -> Iterator[tuple[int, list[str]]]:
    lines: Iterable[str] = io.StringIO(text, newline="\n")
    if delimiter == " ":
        lines = (line.replace("\t", " ").strip() for line in lines)
    # Strictness refuses a space after a closing quote, so drop those.
    lines = (
        re.sub(rf'" +(?=[{delimiter}\n]|$)', '"', line) if '" ' in line and delimiter != " " else line
        for line in lines
    )
    reader, line = csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=True), 1
    try:
        for cells in reader:
            yield line, cells
            line = reader.line_num + 1
    except csv.Error as error:
        raise WearbenchError(
            f"{source}, line {line}: a quotation mark is unmatched, or a cell is too long ({error})"
        ) from None


def _text(text: str, source: str, options: FileOptions) -> Page:
    delimiter = DELIMITERS.get(options.delimiter or "")
    if hint := re.match(r'"?sep=([\t;|,])"?[\t;|,]*\n', text):
        text, delimiter = "\n" + text[hint.end() :], delimiter or hint[1]

    delimiter = delimiter or _guess_delimiter(text, source)
    return Page("", filled(_split(text, delimiter, source)), delimiter)


def _guess_delimiter(text: str, source: str) -> str:
    """The first that splits most rows, among them one without a number, which can be the header.

    That last condition keeps decimal commas from passing as delimiters.
    """
    lines = [line.strip() for line in islice(io.StringIO(text), _SAMPLE_ROWS) if line.strip()]
    if len(lines) > 1 and all(map(is_date, lines[1:])):  # one column, whatever its spaces and commas
        return "\t"
    if lines and all(re.fullmatch(r"-?\d+(,\d+)?( +-?\d+(,\d+)?)+", line) for line in lines):
        return " "
    fallback = None
    for delimiter in DELIMITERS.values():
        sample: list[list[str]] = []
        with suppress(WearbenchError):
            for _, cells in islice(_split(text, delimiter, source), _SAMPLE_ROWS):
                sample += [cells] if "".join(cells).strip() else []
        split = [cells for cells in sample if len(cells) > 1]
        if len(split) >= 2 and (2 * len(split) > len(sample) or len(sample[-1]) == len(sample[-2]) > 1):
            usual = Counter(map(len, split)).most_common(1)[0][0]
            wordy = [len(cells) for cells in split if not any(map(looks_numeric, cells))]
            if max(wordy, default=0) >= usual and not (fallback and 2 * len(wordy) > len(split) + 1):
                return delimiter
            fallback = fallback or delimiter
    return fallback or next((delimiter for delimiter in "\t;" if delimiter in text), ",")


def looks_numeric(cell: Any) -> bool:
    """Whether a cell could be a number or a date, and so is no header."""
    return not isinstance(cell, str) or bool(re.fullmatch(r"[-+−.,]*\d[-+\d.,:/eETZ\s']*", cell.strip()))


def _parquet(data: bytes, source: str, megabytes: float) -> list[Page]:
    import pyarrow.parquet as pq

    file = pq.ParquetFile(io.BytesIO(data))
    groups = map(file.metadata.row_group, range(file.metadata.num_row_groups))
    chunks = [group.column(place) for group in groups for place in range(group.num_columns)]
    check_size(CELL_BYTES * sum(chunk.num_values for chunk in chunks), source, megabytes)
    check_size(sum(chunk.total_uncompressed_size for chunk in chunks) / UNPACKED_TIMES, source, megabytes)
    # Repeated text is stored once, so only unpacking shows its size. No cell is longer than its chunk.
    if texts := [c.total_uncompressed_size for c in chunks if c.physical_type.endswith("BYTE_ARRAY")]:
        batches = file.iter_batches(int(min(max(megabytes * 1e6 / max(*texts, 1), 1), 2**16)))
        for size in accumulate(batch.nbytes for batch in batches):
            check_size(size / UNPACKED_TIMES, source, megabytes)
    table = file.read()
    names = [name for name in table.column_names if not name.startswith("__index_level_")]
    rows = zip(*(table[name].to_pylist() for name in names), strict=True)
    return [Page("", filled([(0, names), *enumerate(rows, 1)]), has_header=True)]

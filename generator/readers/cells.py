"""From a file's bytes to rows of cells, whatever its format. Nothing is interpreted yet."""

import csv
import io
import re
import warnings
import zipfile
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from itertools import accumulate, islice
from pathlib import Path
from typing import Any

from generator.config.files import FileOptions
from generator.decoding import decode
from generator.errors import WearbenchError

DEFAULT_MEGABYTES = 100.0
_DELIMITERS = {"tab": "\t", "semicolon": ";", "pipe": "|", "comma": ",", "space": " "}  # ties go to the first
_SAMPLE_ROWS = 300
_UNPACKED_TIMES = 5  # a compressed file's content may be this much larger than the limit on files
_CELL_BYTES = 4  # what a cell would take in a text file
_SHEET_ROWS = 2**20  # the most that Excel has


@dataclass(frozen=True)
class Page:
    """The rows that are not empty, each with its line number. Text is stripped; "" is an empty cell."""

    name: str
    rows: list[tuple[int, Sequence[Any]]]
    delimiter: str = ""
    has_header: bool = False  # whether the format itself says that the first row is the header


def read_bytes(path: Path, megabytes: float) -> bytes:
    if path.is_dir() or not path.exists():
        raise WearbenchError(
            f"{path}: {'is a folder, not a file' if path.is_dir() else 'there is no such file'}"
        )
    if not megabytes > 0:
        raise WearbenchError(f"input_megabytes: must be above 0, got {megabytes:g}")
    _check_size(path.stat().st_size, str(path), megabytes)
    with path.open("rb") as file:  # a pipe has no size
        data = b"".join(islice(iter(lambda: file.read(10**5), b""), int(min(megabytes, 1e12) * 10) + 2))
    _check_size(len(data), str(path), megabytes)
    return data


def _check_size(size: float, source: str, megabytes: float) -> None:
    if size > megabytes * 1e6:
        raise WearbenchError(
            f"{source}: holds more than {megabytes:g} MB of data. Raise limits.input_megabytes, or --input-megabytes."
        )


def pages(data: bytes, source: str, options: FileOptions, megabytes: float) -> list[Page]:
    """A page for each sheet. The format is told by the first bytes, not by the file's name."""
    for magic, kind, reader in (
        (b"PAR1", "Parquet file", _parquet),
        (b"PK\x03\x04", "Excel workbook (.xlsx)", _xlsx),
        (b"\xd0\xcf\x11\xe0", "Excel workbook (.xls)", _xls),
    ):
        if data.startswith(magic):
            try:
                with warnings.catch_warnings(action="ignore"):
                    return reader(data, source, megabytes)
            except (WearbenchError, MemoryError):
                raise
            except Exception as error:  # each library has many errors of its own for a damaged file
                raise WearbenchError(
                    f"{source}: is not a readable {kind} ({str(error)[:80]}). Save it as CSV or plain .xlsx."
                ) from None
    if data.startswith((b"\x1f\x8b", b"%PDF", b"\x89PNG")):
        raise WearbenchError(
            f"{source}: is not text, Excel or Parquet. If it is compressed, unpack it first."
        )
    text = decode(data, source, options.encoding)
    if (place := text.find("\0")) >= 0:
        line = text.count("\n", 0, place) + 1
        raise WearbenchError(
            f"{source}, line {line}: holds a zero byte, so the file is damaged or is not text"
        )
    return [_text(text, source, options)]


def _filled(rows: Iterable[tuple[int, Sequence[Any]]]) -> list[tuple[int, Sequence[Any]]]:
    cleaned = ((line, [_clean(cell) for cell in cells]) for line, cells in rows)
    return [(line, cells) for line, cells in cleaned if any(cell != "" for cell in cells)]


def _clean(cell: Any) -> Any:
    if isinstance(cell, str):
        return cell.strip().strip("\ufeff\u200b")
    return "" if cell is None or cell != cell else cell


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
    delimiter = _DELIMITERS.get(options.delimiter or "")
    if hint := re.match(r'"?sep=([\t;|,])"?[\t;|,]*\n', text):
        text, delimiter = "\n" + text[hint.end() :], delimiter or hint[1]

    delimiter = delimiter or _guess_delimiter(text, source)
    return Page("", _filled(_split(text, delimiter, source)), delimiter)


def _guess_delimiter(text: str, source: str) -> str:
    """The first that splits most rows, among them one without a number, which can be the header.

    That last condition keeps decimal commas from passing as delimiters.
    """
    fallback = None
    for delimiter in _DELIMITERS.values():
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
    _check_size(_CELL_BYTES * sum(chunk.num_values for chunk in chunks), source, megabytes)
    _check_size(sum(chunk.total_uncompressed_size for chunk in chunks) / _UNPACKED_TIMES, source, megabytes)
    # Repeated text is stored once, so only unpacking shows its size. No cell is longer than its chunk.
    if texts := [c.total_uncompressed_size for c in chunks if c.physical_type.endswith("BYTE_ARRAY")]:
        batches = file.iter_batches(int(min(max(megabytes * 1e6 / max(*texts, 1), 1), 2**16)))
        for size in accumulate(batch.nbytes for batch in batches):
            _check_size(size / _UNPACKED_TIMES, source, megabytes)
    table = file.read()
    names = [name for name in table.column_names if not name.startswith("__index_level_")]
    rows = zip(*(table[name].to_pylist() for name in names), strict=True)
    return [Page("", _filled([(0, names), *enumerate(rows, 1)]), has_header=True)]


def _xlsx(data: bytes, source: str, megabytes: float) -> list[Page]:
    import openpyxl

    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        _check_size(sum(item.file_size for item in archive.infolist()) / _UNPACKED_TIMES, source, megabytes)
        has_formulas = any(
            re.search(rb"<f[ >]", archive.read(name)) for name in archive.namelist() if "worksheets/" in name
        )

    def sheets(values: bool) -> dict[str, list[Any]]:
        book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=values)
        found: dict[str, list[Any]] = {}
        cells = 0  # with the empty ones before each, which take no room in the file
        for sheet in (sheet for sheet in book.worksheets if sheet.sheet_state == "visible"):
            sheet.reset_dimensions()  # some writers state a wrong size, which would cut rows off
            rows = found[sheet.title] = []
            for row in sheet.iter_rows(values_only=True):
                rows.append(row)
                cells += len(row) or 1
                _check_size(_CELL_BYTES * cells, source, megabytes)
                if len(rows) > _SHEET_ROWS:
                    raise ValueError("it has more rows than a sheet can hold")
        return found

    found = sheets(values=True)
    if has_formulas:
        # A formula that was never calculated has no value. Show its text, so that it is not taken as empty.
        for name, rows in sheets(values=False).items():
            found[name] = [
                [
                    formula if value is None and '""' not in str(formula) else value
                    for value, formula in zip(*pair, strict=True)
                ]
                for pair in zip(found[name], rows, strict=True)
            ]
    return [Page(name, _filled(enumerate(rows, 1))) for name, rows in found.items()]


def _xls(data: bytes, source: str, megabytes: float) -> list[Page]:
    import xlrd

    book = xlrd.open_workbook(file_contents=data, logfile=io.StringIO())

    def value(cell: Any) -> Any:
        if cell.ctype == xlrd.XL_CELL_DATE:
            return xlrd.xldate_as_datetime(cell.value, book.datemode)
        return xlrd.error_text_from_code[cell.value] if cell.ctype == xlrd.XL_CELL_ERROR else cell.value

    return [
        Page(sheet.name, _filled(enumerate(([value(cell) for cell in row] for row in sheet.get_rows()), 1)))
        for sheet in book.sheets()
        if not sheet.visibility
    ]

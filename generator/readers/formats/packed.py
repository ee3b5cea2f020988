"""Unpacking a compressed file, or a zip that holds one table."""

import bz2
import gzip
import io
import lzma
import re
import zipfile
import zlib
from collections.abc import Callable
from pathlib import PurePosixPath
from typing import Any

from generator.readers.formats.page import check_size
from generator.support.errors import WearbenchError, warn

_STREAMS: dict[bytes, Callable[[io.BytesIO], Any]] = {
    rb"\x1f\x8b": gzip.open,
    rb"BZh[1-9]1AY&SY": bz2.open,
    rb"\xfd7zXZ\x00": lzma.open,
}
_DEBRIS = re.compile(r"(^|/)(__MACOSX/|\.[^./]|~\$|Thumbs\.db$|desktop\.ini$)")
_PROSE = re.compile(r"(read_?me|licen[cs]e).*|.*\.(md|pdf|docx?|png|jpe?g)", re.I)
_OFFICE = re.compile(r"\[Content_Types\]\.xml$|xl/|mimetype$")


def read_within(file: Any, source: str, megabytes: float) -> bytes:
    """All of a stream, whose size nothing states or is trusted to state."""
    content = io.BytesIO()
    while piece := file.read(10**5):
        content.write(piece)
        check_size(content.tell(), source, megabytes)
    return content.getvalue()


def unpack(data: bytes, source: str, megabytes: float) -> bytes:
    """What a packed file holds. Any other file, a workbook included, stays as it is."""
    try:
        for magic, opener in _STREAMS.items():
            if re.match(magic, data):
                with opener(io.BytesIO(data)) as file:
                    return read_within(file, source, megabytes)
        if data.startswith(b"PK") and zipfile.is_zipfile(io.BytesIO(data)):
            with zipfile.ZipFile(io.BytesIO(data)) as archive:
                if not any(map(_OFFICE.match, archive.namelist())):
                    return _only_table(archive, source, megabytes)
    except WearbenchError:
        raise
    except (
        OSError,
        EOFError,
        ValueError,
        RuntimeError,
        zlib.error,
        lzma.LZMAError,
        zipfile.BadZipFile,
    ) as error:
        raise WearbenchError(
            f"{source}: cannot be unpacked, so it may be damaged ({str(error)[:80]})"
        ) from None
    return data


def _only_table(archive: zipfile.ZipFile, source: str, megabytes: float) -> bytes:
    files = [item for item in archive.infolist() if not item.is_dir() and not _DEBRIS.search(item.filename)]
    tables = [item for item in files if not _PROSE.fullmatch(PurePosixPath(item.filename).name)]
    if not tables:
        raise WearbenchError(f"{source}: is a zip that holds no table")
    if len(tables) > 1:
        raise WearbenchError(
            f"{source}: is a zip of {len(tables)} files ({_listed(tables)}). Unpack it, and give one of them."
        )
    (table,) = tables
    if table.flag_bits & 1:
        raise WearbenchError(f"{source}: needs a password. Unpack it first.")
    if others := [item for item in files if item is not table]:
        warn(f"{source}: {_listed(tables)} is read from the zip, and not {_listed(others)}")
    check_size(table.file_size, source, megabytes)
    with archive.open(table) as file:
        return read_within(file, source, megabytes)


def _listed(files: list[zipfile.ZipInfo]) -> str:
    return ", ".join(repr(item.filename[:60]) for item in files[:5]) + (", ..." if len(files) > 5 else "")

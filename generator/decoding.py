"""Bytes to text, however the file was saved."""

import codecs
import re

from generator.errors import WearbenchError, warn

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def decode(data: bytes, source: str, encoding: str | None = None) -> str:
    """The text of a file, with `\\n` line ends.

    A file that marks no encoding and is not UTF-8 is read as Windows-1252, with a warning: numbers read
    the same in every code page, but letters may not.
    """
    declared = next((name for mark, name in _MARKS if data.startswith(mark)), encoding or _wide(data))
    try:
        text = data.decode(declared or "utf-8")
    except LookupError:
        raise WearbenchError(f"'{encoding}' is not an encoding. Try utf-8, cp1252 or cp1250.") from None
    except UnicodeError as error:
        line = data.count(b"\n", 0, getattr(error, "start", 0)) + 1
        if declared:
            raise WearbenchError(f"{source}, line {line}: not valid {declared}. Save it as UTF-8.") from None
        text = data.decode("utf-8", errors="replace")
        stray = text.count("\ufffd")
        if len(re.findall(r"[^\0-\x7f]", text)) > 4 * stray:
            warn(f"{source}, line {line}: {stray} damaged letter(s) in UTF-8 text are read as '\ufffd'")
        else:
            warn(
                f"{source}, line {line}: not UTF-8, so read as Windows-1252. If letters look wrong, save as UTF-8."
            )
            text = data.decode("cp1252", errors="replace")
    return re.sub(r"\r+\n|\r", "\n", text.lstrip("\ufeff")).rstrip("\x1a")


def _wide(data: bytes) -> str | None:
    """UTF-16 without a byte-order mark shows as a zero in every other byte."""
    head = data[:2000]
    for offset, name in ((1, "utf-16-le"), (0, "utf-16-be")):
        if head[offset::2].count(0) > len(head) / 4:
            return name
    return None

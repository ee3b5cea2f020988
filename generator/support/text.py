"""Users' text, kept intact: decoded, matched as a name, quoted for a shell or a spreadsheet, and wrapped."""

import codecs
import os
import re
import shlex
import sys
import unicodedata
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

from generator.support.errors import WearbenchError, warn

if TYPE_CHECKING:  # every command imports this file, even for --help
    import pandas as pd

WIDTH = 80  # of a terminal
_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_STARTS_FORMULA = ("=", "+", "-", "@", "\t", "\r")


def decode(data: bytes, source: str, encoding: str | None = None) -> str:
    """The text of a file, with `\\n` line ends.

    A file that marks no encoding and is not UTF-8 is read as Windows-1252, with a warning: numbers read
    the same in every code page, but letters may not.
    """
    declared = next(
        (name for mark, name in _BYTE_ORDER_MARKS if data.startswith(mark)), encoding or _wide(data)
    )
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


def _is_letter(sign: str) -> bool:
    """Vowel and tone signs count, as in Hindi and Thai. Loose accents and emoji selectors do not."""
    is_mark = unicodedata.category(sign) in ("Mn", "Mc")
    return sign.isalnum() or (is_mark and not ("\u0300" <= sign <= "\u036f" or "\ufe00" <= sign <= "\ufe0f"))


def plain_name(header: object) -> str:
    """A header without its case, punctuation, spaces or accents' encoding."""
    text = unicodedata.normalize("NFKC", str(header)).casefold()
    return "".join(filter(str.isalnum if text.isascii() else _is_letter, text))


def as_key(text: str) -> str:
    """The words of `text`, joined by underscores."""
    signs = (sign if sign == "_" or _is_letter(sign) else " " for sign in unicodedata.normalize("NFC", text))
    return re.sub(" +", "_", "".join(signs)).strip("_")


def quoted(word: object) -> str:
    """One word for sh, bash and zsh, or on Windows for cmd.exe and PowerShell. A plain word stays bare."""
    text = str(word)
    if sys.platform == "win32":
        return _for_windows(text)
    if text.startswith("="):  # zsh takes =NAME for the path of a program
        return "'" + text.replace("'", "'\\''") + "'"
    return shlex.quote(text)


def _for_windows(text: str) -> str:
    """Only double quotes work in both shells. Within them cmd.exe still expands %NAME%, and PowerShell $NAME."""
    if re.fullmatch(r"[\w+=:./-]+", text):
        return text
    escaped = re.sub(r'(\\+)(?="|\Z)', r"\1\1", text)  # or a backslash would escape the quote after it
    return '"' + escaped.replace('"', '""') + '"'


def inert(cell: Any) -> Any:
    """Text that a spreadsheet would take for a formula gets a leading apostrophe."""
    return f"'{cell}" if isinstance(cell, str) and cell.lstrip(" ").startswith(_STARTS_FORMULA) else cell


def csv_text(frame: "pd.DataFrame") -> str:
    safe = frame.copy()
    for place, dtype in enumerate(frame.dtypes):
        if dtype.kind == "O":  # also categories and pandas' own strings
            safe.isetitem(place, frame.iloc[:, place].astype(object).map(inert).to_numpy())
    return str(safe.rename(columns=inert).to_csv(index=False, lineterminator="\n"))


def printable(message: str) -> str:
    """A message may quote someone else's file, whose control characters must not reach the terminal."""
    return re.sub(r"[\0-\x08\x0b-\x1f\x7f-\x9f]", lambda found: ascii(found[0])[1:-1], message)


def wrapped(text: str, first: str = "", indent: str = "", width: int = WIDTH) -> list[str]:
    """The lines of a paragraph. Unlike `textwrap`, it counts a Chinese letter as the two columns that it takes.

    A number stays with its % sign. A path stays whole however long it is, so that it can be copied.
    """
    from rich.cells import cell_len

    lines, gap = [first], ""
    for word in _words(printable(text), width - max(len(first), len(indent))):
        if gap and cell_len(f"{lines[-1]} {word}") > width:
            lines.append(indent + word)
        else:
            lines[-1] += gap + word
        gap = " "
    return lines


def _words(text: str, width: int) -> Iterator[str]:
    from rich.cells import chop_cells

    for word in re.findall(r"[^ \t\n]+(?: %[^ \t\n]*)?", text):
        yield from [word] if "/" in word or os.sep in word else chop_cells(word, width)

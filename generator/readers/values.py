"""Cells as numbers and labels. What could be read in two ways is settled by other cells, or refused."""

import math
import re
import unicodedata
from collections.abc import Iterable, Sequence
from decimal import Decimal
from itertools import compress, filterfalse
from typing import Any

import numpy as np

from generator.readers.formats.dates import is_plainly_duration, looks_like_date
from generator.readers.formats.page import BadCell, Unlikely
from generator.support.arrays import Array

_MISSING = {"", "na", "n/a", "#n/a", "nan", "null", "none", "-", "–", "—", "."}
_TRUTH = {"true": 1.0, "false": 0.0, "yes": 1.0, "no": 0.0}
_SPACES = " \u00a0\u202f\u2009'’"
_MONEY = re.compile(r"[$€£¥₹₩₽₺₪฿]|USD|EUR|GBP|CHF")
_CURRENCY = re.compile(rf"^(-?)(?:{_MONEY.pattern})\s*|\s*(?:{_MONEY.pattern})$")
_NO_MONEY = re.compile(r"[-–—][\s?]*")  # beside a currency, this is how accountants write 0
_PLAIN = str.maketrans("−－＋．，０１２３４５６７８９", "--+.,0123456789")
_LARGEST = 1e100  # so that sums of squares and cubes stay finite
_EITHER = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")  # 1.234 and 1,234
_WRITTEN = {
    name: re.compile(
        rf"[-+]?((\d+|[1-9]\d{{0,2}}([{group}{_SPACES}]\d{{3}})+)([{mark}]\d*)?|[{mark}]\d+)([eE][-+]?\d+)?",
        re.ASCII,
    )
    for name, mark, group in (("point", ".", ","), ("comma", ",", "."))
}
# Numbers as programs write them, which mean one thing only. A column of these needs no look at each cell.
_BARE = {
    name: re.compile(rf"(?!{_EITHER.pattern}$)[-+]?\d+(?:[{mark}]\d+)?(?:[eE][-+]?\d+)?", re.ASCII)
    for name, mark in (("point", "."), ("comma", ","))
}
_OWN_LABEL = re.compile(r"-?\d+(?:[.,]0*[1-9][-\de]*)?", re.ASCII)
_WHOLE = re.compile(r"^'?([-+−]?\d+)([.,](0{1,2}|0{4,}))?$")


def is_missing(cell: Any) -> bool:
    return isinstance(cell, str) and cell.lower() in _MISSING


def _tidy(text: str) -> str:
    if text.isascii() and text.isdigit():
        return text
    text, is_money = _CURRENCY.subn(r"\1", text.removeprefix("'").translate(_PLAIN))
    return "0" if is_money and _NO_MONEY.fullmatch(text) else text


def label(cell: Any) -> str:
    """A cell as a name, in which 101 and 101.0 are the same."""
    if _OWN_LABEL.fullmatch(text := str(cell)):
        return text
    text = " ".join(unicodedata.normalize("NFC", text).split())
    return _WHOLE.sub(lambda found: found[1].replace("−", "-").lstrip("+"), text)


def decimal_marks(cells: Iterable[Any]) -> set[str]:
    """The decimal marks, `point` and `comma`, that some cell can only be read with."""
    marks: set[str] = set()
    texts = list({cell for cell in cells if isinstance(cell, str) and ("," in cell or "." in cell)})
    while texts:
        text = _tidy(texts.pop())
        fitting = [name for name, pattern in _WRITTEN.items() if pattern.fullmatch(text)]
        if len(fitting) == 1 and fitting[0] not in marks:
            marks.add(fitting[0])
            texts = list(filterfalse(_BARE[fitting[0]].fullmatch, texts))  # which can show no other mark
    return marks


def number(cell: Any, decimal: str) -> float | None:
    """NaN for an empty cell, and None for one that is no number."""
    if not isinstance(cell, str):
        return float(cell) if isinstance(cell, int | float | Decimal) and math.isfinite(cell) else None
    if cell.lower() in _MISSING:
        return math.nan
    if not _WRITTEN[decimal].fullmatch(text := _tidy(cell)):
        return _TRUTH.get(cell.lower())
    group = "," if decimal == "point" else "."
    value = float(re.sub(f"[{group}{_SPACES}]", "", text).replace(",", "."))
    return value if math.isfinite(value) else None


def is_number(cell: Any) -> bool:
    """With either decimal mark. An accountant's (5) and 5- count, so that they do not pass for words."""
    forms = (cell, cell.strip("()").rstrip("-")) if isinstance(cell, str) else (cell,)
    return any(number(form, mark) is not None for form in forms for mark in _WRITTEN)


def spells_value(text: str) -> bool:
    """Whether text is a number, an amount of money, a date or a duration."""
    return any(map(str.isdigit, text)) and (
        is_number(text) or looks_like_date(text) or is_plainly_duration(text)
    )


def check_thousands(cells: Sequence[Any], marks_in_file: set[str]) -> None:
    """Refuse a column in which 1.690 would be read as 1.69, though it looks like 1690.

    It does as an amount of money, which has no three decimals, and beside whole numbers such as 910. Only
    for a column that does not itself show its decimal mark.
    """
    sign = "," if marks_in_file == {"comma"} else "."
    texts = {cell: _tidy(cell) for cell in set(cells) if isinstance(cell, str)}
    either = {cell for cell, text in texts.items() if sign in text and _EITHER.fullmatch(text)}
    if not either:
        return
    hundreds = {text for text in texts.values() if re.fullmatch(r"[1-9]\d\d", text)}
    beside_hundreds = len(hundreds) + any(texts[cell].endswith("0") for cell in either) > 1
    ungrouped = any(re.fullmatch(r"-?\d{4,}", text) for text in texts.values())
    if any(map(_MONEY.search, either)) or (beside_hundreds and not ungrouped and not marks_in_file):
        index = next(index for index, cell in enumerate(cells) if cell in either)
        raise _ambiguous(index, texts[cells[index]], Unlikely)


def grouped_time(cells: Sequence[Any]) -> str | None:
    """One of the times, if all but 0 look like 8.232. Decimals would mostly include one such as 0.232 or 8.23."""
    texts = [_tidy(cell) if isinstance(cell, str) else "" for cell in cells]
    found = {text for cell, text in zip(cells, texts, strict=True) if not is_missing(cell)} - {"0"}
    is_grouped = len(found) > 2 and all("." in text and _EITHER.fullmatch(text) for text in found)
    return next(text for text in texts if text in found) if is_grouped else None


def _ambiguous(index: int, text: str, kind: type[BadCell] = BadCell) -> BadCell:
    whole, part = re.split("[.,]", text)
    thousands, decimals = ("comma", "point") if "." in text else ("point", "comma")
    return kind(index, f"could be {whole}{part} or {whole}.{part}", ("decimal", thousands, decimals))


def numbers(cells: Sequence[Any], decimal: str | None, usual: str | None) -> Array:
    """A column as floats. `decimal` is the mark if it is known; `usual` is a mark to presume in 1.234."""
    mark = decimal or usual or "point"
    found = bare_numbers(cells, mark)
    known: dict[Any, float] = {}
    currencies: set[str] = set()
    for index in np.flatnonzero(np.isnan(found)).tolist():
        if (cell := cells[index]) not in known:
            known[cell] = _checked(index, cell, mark)
            if isinstance(cell, str):
                currencies.update(_MONEY.findall(cell))
                if len(currencies) > 1:
                    raise BadCell(index, "is in another currency than the cells above it")
                if not decimal and not (usual and "." in cell) and _EITHER.fullmatch(text := _tidy(cell)):
                    raise _ambiguous(index, text)
        found[index] = known[cell]
    return found


def bare_numbers(cells: Sequence[Any], mark: str) -> Array:
    """The cells that are plain numbers of a usual size, and NaN for the odd ones, which need `number`."""
    is_bare = _BARE[mark].fullmatch
    bare = [bool(is_bare(cell)) if isinstance(cell, str) else isinstance(cell, float) for cell in cells]
    chosen: Iterable[Any] = compress(cells, bare)
    if mark == "comma":
        chosen = (str(cell).replace(",", ".") for cell in chosen)
    found = np.full(len(cells), np.nan)
    found[np.array(bare, dtype=bool)] = np.fromiter(map(float, chosen), float)
    return np.where(np.abs(found) <= _LARGEST, found, np.nan)


def _checked(index: int, cell: Any, mark: str) -> float:
    if (value := number(cell, mark)) is None:
        has_unit = re.fullmatch(r"[-+]?\d[\d.,]* ?([^\W\d]|[%°])\D{0,9}", str(cell))
        hint = ". Give all rows in one unit, and name it in the header." if has_unit else ""
        raise BadCell(index, f"is not a finite number{hint}")
    if abs(value) > _LARGEST:
        raise BadCell(index, "is too large to be a measurement")
    return value

"""A look at each part of an .xlsx file before openpyxl has it.

openpyxl builds a whole row, or a whole list of styles, in memory before it hands over anything, at some 200
bytes an element. A small file can unpack to millions of those, so they are first counted in a stream.

A file is refused if a part above a tenth of the limit unpacks to over 100 times its size, or if it has over 16,384
cells in a row, 2,000 sheets, or 300,000 styles, links or the like in one part.
"""

import io
import zipfile
from collections import Counter
from typing import IO, Any
from xml.parsers import expat

from openpyxl.utils import column_index_from_string

from generator.readers.formats.page import CELL_BYTES, RAISE_LIMIT, UNPACKED_TIMES, check_size
from generator.support.errors import WearbenchError

_ROWS, _COLUMNS = 2**20, 2**14  # the most that Excel has
_SHEETS = 2000
_HELD_AT_ONCE = 300_000  # elements in one row or text, or outside all of them
_PACKING = 100  # sheets with real data shrink by 5 to 30 times
_OPENINGS = 4  # of one part: for its size and its cells, as values and as formulas


class Part:
    """What one XML part holds. `cells` includes the empty ones before each, which take no room in the file."""

    def __init__(self, file: IO[bytes], source: str, megabytes: float) -> None:
        self.cells, self.has_formulas, self.asks_for_calculation = 0, False, False
        self.texts = 0
        self.hidden_rows: set[int] = set()
        self._source, self._megabytes = source, megabytes
        self._row = self._width = self._sheets = self._outside = self._inside = 0
        self._item, self._last_cell = "", ""  # the open row or shared text, and the last cell's address
        parser = expat.ParserCreate(namespace_separator=" ")
        parser.StartElementHandler, parser.EndElementHandler = self._start, self._end
        parser.StartDoctypeDeclHandler = self._doctype
        while piece := file.read(2**20):
            parser.Parse(piece)

    def _doctype(self, *_: Any) -> None:
        raise ValueError("it defines XML entities")

    def _start(self, name: str, attributes: dict[str, str]) -> None:
        tag = name.rpartition(" ")[2]
        if self._item:
            self._inside += 1
            if tag == "c":
                self._width, self._last_cell = self._width + 1, attributes.get("r", "")
                if self._width > _COLUMNS:
                    raise ValueError(f"row {self._row} has more than {_COLUMNS:,} cells")
            elif tag == "f":
                self.has_formulas = True
        elif tag in ("row", "si"):
            self._item, self._inside, self._width, self._last_cell = name, 0, 0, ""
            self.texts += tag == "si"
            if tag == "row":
                self._start_row(attributes)
        else:
            self._outside += 1
            self._sheets += tag == "sheet"
            self.asks_for_calculation |= attributes.get("fullCalcOnLoad") in ("1", "true")
            if self._sheets > _SHEETS:
                raise ValueError(f"it has more than {_SHEETS:,} sheets")
        if self._inside > _HELD_AT_ONCE or self._outside > _HELD_AT_ONCE:
            raise ValueError(f"it has more than {_HELD_AT_ONCE:,} styles, links or the like")

    def _start_row(self, attributes: dict[str, str]) -> None:
        before, self._row = self._row, int(float(attributes.get("r", self._row + 1)))
        if self._row > _ROWS:
            raise ValueError("it has more rows than a sheet can hold")
        if self._row <= before:  # openpyxl would skip it
            raise ValueError(f"row {self._row} comes after row {before}")
        self.cells += self._row - before - 1
        if attributes.get("hidden") in ("1", "true"):
            self.hidden_rows.add(self._row)

    def _end(self, name: str) -> None:
        if name == self._item:
            letters = self._last_cell.rstrip("0123456789").strip("$")
            self.cells += max(self._width, column_index_from_string(letters) if letters else 1)
            self._item = ""
            check_size(CELL_BYTES * self.cells, self._source, self._megabytes)


class ScreenedArchive(zipfile.ZipFile):
    """A workbook's zip, which looks at each part when it is first opened."""

    def __init__(self, data: bytes, source: str, megabytes: float) -> None:
        super().__init__(io.BytesIO(data))
        self.parts: dict[str, Part] = {}
        self._source, self._megabytes, self._openings = source, megabytes, Counter[str]()
        self._cells = 0
        check_size(sum(item.file_size for item in self.infolist()) / UNPACKED_TIMES, source, megabytes)

    def open(self, name: Any, *arguments: Any, **options: Any) -> IO[bytes]:
        self._openings[name] += 1
        if self._openings[name] > _OPENINGS:
            raise ValueError("several sheets share their cells")
        if name not in self.parts:
            item = self.getinfo(name)
            if item.file_size > max(_PACKING * item.compress_size, self._megabytes * 1e5):
                raise WearbenchError(
                    f"{self._source}: unpacks to {item.file_size / 1e6:,.0f} MB, over {_PACKING} times its size, "
                    f"which tables of data do not. If it is one: {RAISE_LIMIT}"
                )
            with super().open(name) as file:
                self.parts[name] = Part(file, self._source, self._megabytes)
            # A text is stored once, and no packing fits a new one into less than a byte.
            if self.parts[name].texts > max(item.compress_size, _COLUMNS):
                raise ValueError(f"it lists {self.parts[name].texts:,} texts, nearly all alike")
            self._cells += self.parts[name].cells
            check_size(CELL_BYTES * self._cells, self._source, self._megabytes)
        return super().open(name, *arguments, **options)

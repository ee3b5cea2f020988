"""The sheets of Excel workbooks, old and new. A hidden sheet is read only if it is asked for by name."""

import datetime as dt
import io
from collections.abc import Iterator
from typing import Any

import xlrd
from openpyxl.reader.excel import ExcelReader
from openpyxl.styles.numbers import is_timedelta_format

from generator.readers.formats.page import CELL_BYTES, UNPACKED_TIMES, Formula, Page, Row, check_size, filled
from generator.readers.formats.screening import ScreenedArchive


def xlsx(data: bytes, source: str, megabytes: float, wanted: str) -> list[Page]:
    archive = ScreenedArchive(data, source, megabytes)

    def sheets(*, values: bool) -> list[Any]:
        reader = ExcelReader(io.BytesIO(data), read_only=True, data_only=values, keep_links=False)
        reader.archive = archive
        try:
            reader.read()
        except ValueError as error:  # openpyxl wraps the cause in general advice
            raise error.__cause__ or error from None
        return list(reader.wb.worksheets)

    found, text, formulas = [], 0, None
    for place, sheet in enumerate(sheets(values=True)):
        if sheet.sheet_state != "visible" and sheet.title.casefold() != wanted:
            found.append(Page(sheet.title, [], unread=True))
            continue
        part, rows = archive.parts[sheet._worksheet_path], []
        for row in _rows(sheet):
            rows.append(row)
            text += sum(len(cell) for cell in row[1] if isinstance(cell, str))  # repeated text is stored once
            check_size(text / UNPACKED_TIMES, source, megabytes)
        if part.has_formulas:
            formulas = formulas or sheets(values=False)
            stale = any(part.asks_for_calculation for part in archive.parts.values())
            rows = _with_formulas(rows, list(_rows(formulas[place])), stale=stale)
        found.append(Page(sheet.title, filled(rows), hidden_rows=frozenset(part.hidden_rows)))
    return found


def _rows(sheet: Any) -> Iterator[Row]:
    sheet.reset_dimensions()  # some writers state a wrong size, which would cut rows off
    return (row for row in enumerate(sheet.iter_rows(values_only=True), 1) if row[1])


def _with_formulas(rows: list[Row], formulas: list[Row], *, stale: bool) -> list[Row]:
    """Put its text in place of a formula that was never calculated, so that it is not taken as empty or 0.

    Such a formula has no value. Or it has 0, like all in its column, and the workbook is `stale`: its writer
    asks for it to be calculated when it is opened.
    """
    cells = [list(row) for _, row in rows]
    found = [
        (row, column, str(getattr(formula, "text", formula)))
        for row, (_, written) in zip(cells, formulas, strict=True)
        for column, formula in enumerate(written)
        if formula != row[column]
    ]
    zeros = (None, 0, "0", dt.time(0), dt.timedelta(0))
    calculated = {column for row, column, _ in found if row[column] not in zeros}
    for row, column, text in found:
        if ('""' not in text) if row[column] is None else (stale and column not in calculated):
            row[column] = Formula(text)
    return [(line, row) for (line, _), row in zip(rows, cells, strict=True)]


def xls(data: bytes, source: str, megabytes: float, wanted: str) -> list[Page]:
    book = xlrd.open_workbook(
        file_contents=data, logfile=io.StringIO(), formatting_info=True, on_demand=True, ragged_rows=True
    )
    found, cells = [], 0
    for sheet in book:
        cells += sum(map(sheet.row_len, range(sheet.nrows)))
        check_size(CELL_BYTES * cells, source, megabytes)
        if sheet.visibility and sheet.name.casefold() != wanted:
            found.append(Page(sheet.name, [], unread=True))
            continue
        rows = (
            [_value(cell, book) for cell in row] + [""] * (sheet.ncols - len(row)) for row in sheet if row
        )
        lines = (place + 1 for place in range(sheet.nrows) if sheet.row_len(place))
        hidden = frozenset(place + 1 for place, row in sheet.rowinfo_map.items() if row.hidden)
        found.append(Page(sheet.name, filled(zip(lines, rows, strict=True)), hidden_rows=hidden))
    return found


def _value(cell: Any, book: Any) -> Any:
    if cell.ctype == xlrd.XL_CELL_ERROR:
        return xlrd.error_text_from_code[cell.value]
    if cell.ctype != xlrd.XL_CELL_DATE:
        return cell.value
    if is_timedelta_format(book.format_map[book.xf_list[cell.xf_index].format_key].format_str):
        return dt.timedelta(milliseconds=round(cell.value * 86_400_000))
    moment = xlrd.xldate_as_datetime(cell.value, book.datemode)
    return moment.time() if 0 <= cell.value < 1 else moment

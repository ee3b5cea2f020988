"""Compressed files and workbooks: what is read of them, and what is too large."""

import bz2
import gzip
import io
import lzma
import zipfile

import openpyxl
import pytest

from generator.config.schema.files import FileOptions
from generator.readers.table import TIME, parse_table
from generator.support.errors import WearbenchError, WearbenchWarning
from tests.support.shared import CASES

TEXT = b"time,wear\n0,1\n5,2\n"
ROWS = [(0, 0, 1), (0, 5, 2)]
SHEET = "xl/worksheets/sheet1.xml"


def zipped(files):
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return packed.getvalue()


def workbook(change=lambda book: None):
    book, file = openpyxl.Workbook(), io.BytesIO()
    for row in (["time", "wear"], [0, 1], [5, 2]):
        book.active.append(row)
    change(book)
    book.save(file)
    return file.getvalue()


def edited(content, part, old, new):
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        files = {name: archive.read(name).decode() for name in archive.namelist()}
    assert old in files[part]
    return zipped(files | {part: files[part].replace(old, new)})


PACKERS = {
    "gzip": gzip.compress,
    "bzip2": bz2.compress,
    "xz": lzma.compress,
    "zip": lambda data: zipped({"a/": "", "a/log": data, "__MACOSX/a/._log": "x", "a/.DS_Store": "x"}),
}


@pytest.mark.parametrize("packer", PACKERS)
def test_a_packed_table_is_read_and_judged_by_its_unpacked_size(read, packer):
    pack = PACKERS[packer]
    assert read(pack(TEXT)) == read(pack(workbook())) == ROWS
    with pytest.raises(WearbenchError, match=r"more than 0\.1 MB"):
        parse_table(pack(TEXT * 10_000), "log", {"time": TIME}, FileOptions(), megabytes=0.1)
    with pytest.raises(WearbenchError, match=r"cannot be unpacked|is not a readable"):
        read(pack(TEXT)[:-12])


def test_a_zip_must_hold_one_table(read):
    with pytest.raises(WearbenchError, match=r"2 files \('a.csv', 'b.csv'\)"):
        read(zipped({"a.csv": TEXT, "b.csv": TEXT}))
    with pytest.warns(WearbenchWarning, match="and not 'README"):
        assert read(zipped({"a.csv": TEXT, "README.txt": "About"})) == ROWS


@pytest.mark.parametrize(
    ("part", "end", "extra", "times", "message"),
    [
        (SHEET, "</row></sheetData>", "<c><v>1</v></c>", 10**6, "times its size"),
        (SHEET, "</row></sheetData>", "<c/>", 10**6, "row 3 has more than 16,384 cells"),
        (SHEET, "</sheetData>", '<row><c r="XFD1"/></row>', 2000, "more than 100 MB"),
        (SHEET, "</sheetData>", '<row r="2000000000"/>', 1, "more rows than a sheet"),
        (SHEET, "</sheetData>", '<row r="2"/>', 1, "row 2 comes after row 3"),
        ("xl/styles.xml", "</cellXfs>", "<xf/>", 10**6, "300,000 styles"),
        ("xl/workbook.xml", "</sheets>", '<sheet name="S" sheetId="2" r:id="rId1"/>', 5000, "2,000 sheets"),
    ],
    ids=lambda value: str(value)[:12],
)
def test_a_small_workbook_that_would_fill_the_memory_is_refused(read, part, end, extra, times, message):
    content = edited(workbook(), part, end, extra * times + end)
    with pytest.raises(WearbenchError, match=message):
        read(content)


def test_a_workbook_with_a_flood_of_shared_texts_is_refused(read):
    content = (CASES / "formula_zeros.xlsx").read_bytes()
    with pytest.raises(WearbenchError, match="texts, nearly all alike"):
        read(edited(content, "xl/sharedStrings.xml", "</sst>", "<si/>" * 50_000 + "</sst>"))


def test_the_size_that_a_sheet_declares_is_ignored(read):
    for size in ("A1:XFD1048576", "A1:A1"):
        assert read(edited(workbook(), SHEET, "A1:B3", size)) == ROWS


def test_hidden_rows_are_read_and_pointed_out(read):
    with pytest.warns(WearbenchWarning, match="1 hidden or filtered row.*from row 3"):
        assert read(workbook(lambda book: setattr(book.active.row_dimensions[3], "hidden", True))) == ROWS


@pytest.mark.parametrize("state", ["visible", "hidden"])
def test_another_sheet_with_data_is_pointed_out(read, state):
    def add(book):
        sheet = book.create_sheet("Old")
        sheet.append([7, 8])
        sheet.sheet_state = state

    with pytest.warns(WearbenchWarning, match="'Sheet' is read, and not 'Old'"):
        assert read(workbook(add)) == ROWS
    assert read(workbook(add), sheet="old", columns={"time": "1", "condition": "2"}) == [(0, 7, 8)]


def test_formulas_that_give_zero_count_only_if_they_were_calculated(read):
    zero = edited(workbook(), SHEET, "<v>0</v>", "<f>1-1</f><v>0</v>")
    with pytest.raises(WearbenchError, match=r"row 2: '=1-1' .* never calculated"):
        read(zero)
    assert read(edited(zero, "xl/workbook.xml", 'fullCalcOnLoad="1"', "")) == ROWS
    assert read(edited(zero, SHEET, "<v>5</v>", "<f>2+3</f><v>5</v>")) == ROWS

"""A file as people save it reads like the clean one."""

import datetime as dt
import io

import openpyxl
import pandas as pd
import pytest

from generator.config.schema.files import FileOptions
from generator.readers.readings.read import ROLES, readings_of
from generator.readers.table import read_table
from generator.support.errors import WearbenchError, WearbenchWarning

CLEAN = "machine,time,condition\nPümpe,0,0.5\nPümpe,1500,1.125\nB,0,0.25\nB,1500,1200.5\n"
ROWS = [(0, 0, 0.5), (0, 1500, 1.125), (1, 0, 0.25), (1, 1500, 1200.5)]
HEADER, BODY = CLEAN.split("\n", 1)
FRAME = pd.read_csv(io.StringIO(CLEAN))
CELLS = [list(FRAME), *FRAME.to_numpy().tolist()]
GERMAN = CLEAN.replace(",", ";").replace(".", ",")


def workbook(**sheets):
    book, file = openpyxl.Workbook(), io.BytesIO()
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(file)
    return file.getvalue()


FORMS = {
    **{name: CLEAN.encode(name) for name in ("utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32")},
    "windows line ends": CLEAN.replace("\n", "\r\n"),
    "old mac line ends": CLEAN.replace("\n", "\r"),
    "tabs": CLEAN.replace(",", "\t"),
    "aligned with spaces": CLEAN.replace(",", "   "),
    "decimal commas": GERMAN,
    "thousands points": GERMAN.replace("1500", "1.500").replace("1200", "1.200"),
    "thousands commas": CLEAN.replace("1500", '"1,500"').replace("1200.5", '"1,200.5"'),
    "full-width digits": CLEAN.replace("1.125", "１．１２５"),
    "delimiter hint": "sep=;\n" + GERMAN,
    "quoted": FRAME.to_csv(index=False, quoting=1),
    "unnamed index": FRAME.to_csv(),
    "untidy header": " Machine No. , TIME (h),Condition [mm] \n" + BODY,
    "title": "Pump survey,,\nExported 2024-03-01,,\n\n" + CLEAN,
    "empty rows and columns": CLEAN.replace("\n", ",,\n,,,,\n\n"),
    "workbook": workbook(About=[["Pump survey"]], Data=[["Survey"], [], *CELLS]),
    "numbers as text": workbook(Data=[[str(cell) for cell in row] for row in CELLS]),
    "parquet": FRAME.to_parquet(),
}


@pytest.mark.parametrize("form", FORMS)
def test_a_saved_form_reads_like_the_clean_file(read, form):
    assert read(FORMS[form]) == ROWS


@pytest.mark.parametrize(
    ("content", "warning"),
    [
        (CLEAN.encode("cp1252"), "line 2: not UTF-8"),
        (f"{HEADER}\n,h,mm\n{BODY}", "line 2: seems to give units"),
        (f"{HEADER}\n,-,-\n{BODY}", "line 2: holds only dashes"),
        (f"```csv\n{CLEAN}```\n", "line 7: is a comment"),
        (CLEAN + "Total,3000,1202.375\n", "line 6: is a summary"),
        (workbook(Data=[*CELLS, ["Average:", 750, 300.6]]), "row 6: is a summary"),
        (CLEAN.replace("B,0", f"{HEADER}\nB,0"), "line 4: repeats the header"),
        (CLEAN + "# checked in May\n", "line 6: is a comment"),
        (CLEAN + "B,1500,1200.5\n", "line 6: 1 row.* repeat"),
        (CLEAN.replace("condition", "vibration"), "'vibration' is taken as the condition"),
    ],
    ids=lambda value: value if isinstance(value, str) and "\n" not in value else "",
)
def test_what_is_assumed_or_left_out_is_said(read, content, warning):
    with pytest.warns(WearbenchWarning, match=warning):
        assert read(content) == ROWS


@pytest.mark.parametrize(
    "dates",
    [
        ("2024-02-28", "2024-03-01 12:00"),
        ("28/02/2024", "01/03/2024 12:00"),
        ("2/28/24", "3/1/24 12:00 PM"),
        ("28.02.2024", "01.03.2024 12:00:00"),
        ("28-Feb-2024", "1 March 2024 12:00"),
        ("2024-02-28T00:00Z", "2024-03-01T14:00+02:00"),
    ],
)
def test_dates_count_from_the_earliest(read, dates):
    content = "date,wear\n{},1\n{},2\n".format(*dates)
    assert read(content) == [(0, 0, 1), (0, 2.5, 2)]
    assert read(content, time_unit="hours", time_scale=10)[1] == (0, 6, 2)


@pytest.mark.parametrize(
    "content",
    [
        "Date,Time,Wear\n2024-02-28,06:00,1\n2024-02-28,18:00,2\n2024-02-29,06:00,3\n",
        workbook(
            Data=[
                ["Date", "Time", "Wear"],
                [dt.date(2024, 2, 28), dt.time(6), 1],
                [dt.date(2024, 2, 28), dt.time(18), 2],
                [dt.date(2024, 2, 29), dt.time(6), 3],
            ]
        ),
    ],
    ids=["text", "workbook"],
)
def test_a_time_of_day_joins_the_date_beside_it(read, content):
    assert read(content) == [(0, 0, 1), (0, 0.5, 2), (0, 1, 3)]


def test_newest_first_keeps_a_restart_after_its_failure(read):
    assert read("time,wear\n2,1\n1,0\n1,9\n0,5\n") == [(0, 0, 5), (0, 1, 9), (0, 1, 0), (0, 2, 1)]


def test_a_frame_may_have_the_time_as_its_index():
    table = read_table(FRAME.set_index("time"), ROLES, FileOptions())
    assert readings_of(table, {}).time.tolist() == [0, 1500, 0, 1500]


def test_of_two_likely_sheets_one_must_be_chosen(read):
    content = workbook(Old=CELLS[:3], New=CELLS)
    with pytest.raises(WearbenchError, match=r"'Old' and 'New'.*--sheet"):
        read(content)
    assert read(content, sheet="new") == ROWS


def test_a_formula_without_a_value_is_not_taken_as_empty(read):
    with pytest.raises(WearbenchError, match=r"sheet 'Data', row 6: '=C5\+1'"):
        read(workbook(Data=[*CELLS, ["B", 2000, "=C5+1"]]))

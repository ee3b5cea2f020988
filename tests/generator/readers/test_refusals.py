"""What is ambiguous or wrong gets the file, the line and the cause."""

import io
import re
import zipfile

import pandas as pd
import pytest

from generator.config.schema.files import FileOptions
from generator.readers.readings.read import ROLES
from generator.readers.table import read_table
from generator.support.errors import WearbenchError, WearbenchWarning


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", ": is empty"),
        ("time,wear\n", ": has no rows below the header"),
        ("time,wear\n0,1\n\n,2\n", ", line 4: 'time' has no value"),
        ("time,wear\nNA,NA\n1,2\n", ", line 2: 'time' has no value"),
        ("time,wear\n0,1\n1,#DIV/0!\n", ", line 3: '#DIV/0!' in column 'wear' is not a finite number"),
        ("time,wear\n0,1\n1,1e200\n", ", line 3: '1e200' in column 'wear' is too large"),
        ("time,wear\n0,1\n1,2,5\n2,3\n", ", line 3: has 3 cells, but there are 2 columns"),
        ("time unit wear\n0 1 1\n1 2\n2 1 3\n", ", line 3: has 2 cells"),
        ('time,wear\n0,1\n1,"2\n2,3\n', ", line 3: a quotation mark is unmatched"),
        ("time,wear\n0,1\n1,2\0\n", ", line 3: holds a zero byte"),
        ("time;wear\n0;1\n1;1.234\n", ", line 3: '1.234' in column 'wear' could be 1234 or 1.234"),
        (
            "date,wear\n01/02/2024,1\n01/03/2024,2\n",
            ", line 2: '01/02/2024' in column 'date' could have the day",
        ),
        ("date,wear\n2024-02-28,1\n2024-02-30,2\n", ", line 3: '2024-02-30' in column 'date' is not a date"),
        (
            "date,time,wear\n2024-02-28,6:00,1\n2024-02-29,noon,2\n",
            ", line 3: 'noon' in column 'time' is not a time",
        ),
        ("time,wear\n0,1\n1,2\n1,3\n", ", line 4: has the same time as line 3"),
        ("unit,time,wear\nA,0,1\na,1,2\n", ", line 3: 'a' and 'A' differ only in case"),
        ("time,wear,condition\n0,1,2\n", ": both 'wear' and 'condition' could be the condition"),
        ("time,wear,wear\n0,1,2\n", ": both 'wear (column 2)' and 'wear (column 3)' could be"),
        ("when,wear\n0,1\n", ": no column is recognised as the time; there are: when, wear"),
        (b"PK\x03\x04 cut short", ": is not a readable Excel workbook"),
        (b"\x1f\x8b\x08", ": cannot be unpacked"),
        (b"%PDF-1.7", ": is not text, Excel or Parquet"),
    ],
)
def test_a_wrong_file_is_refused(read, content, message):
    with pytest.raises(WearbenchError, match=re.escape("plant.csv" + message)):
        read(content)


@pytest.mark.parametrize(
    ("content", "options", "last"),
    [
        ("time;wear\n0;1\n1;1.234\n", {"decimal": "point"}, (0, 1, 1.234)),
        ("time;wear\n0;1\n1;1.234\n", {"decimal": "comma"}, (0, 1, 1234)),
        ("date,wear\n01/02/2024,1\n01/03/2024,2\n", {"date_order": "day_first"}, (0, 29, 2)),
        ("date,wear\n01/02/2024,1\n01/03/2024,2\n", {"date_order": "month_first"}, (0, 1, 2)),
        (
            "čas,wear\n0,1\n3,2\n".encode("cp1250"),
            {"encoding": "cp1250", "columns": {"time": "Čas"}},
            (0, 3, 2),
        ),
    ],
)
def test_an_option_settles_it(read, content, options, last):
    assert read(content, **options)[-1] == last


@pytest.mark.parametrize(
    ("content", "warning", "columns"),
    [
        ("Pump,time,wear\nA,0,1\nB,1,1\nA,2,2\nB,3,2\n", "--column machine=Pump", {"machine": "Pump"}),
        ("Pump,time,wear\n7,0,1\n7,2,2\n8,1,1\n8,3,2\n", "--column machine=Pump", {"machine": "Pump"}),
        ("Date,Hours,wear\n2024-01-01,0,1\n2024-01-09,70,2\n", "--column time=Hours", {"time": "Hours"}),
    ],
)
def test_a_column_that_would_change_the_reading_is_pointed_out(read, content, warning, columns):
    with pytest.warns(WearbenchWarning, match=warning):
        unaided = read(content)
    assert read(content, columns=columns) != unaided


def test_a_machine_with_one_reading_may_be_a_slip(read):
    with pytest.warns(WearbenchWarning, match="line 3: .* Is 'Pmup' misspelt"):
        read("unit,time,wear\nPump,0,1\nPmup,1,2\nPump,2,3\n")


def test_a_file_above_the_size_limit_is_refused(tmp_path):
    path = tmp_path / "plant.csv"
    path.write_text("time,wear\n" + "1,2\n" * 1000)
    assert len(read_table(path, ROLES, FileOptions(), megabytes=0.005)) == 1000
    with pytest.raises(WearbenchError, match=r"more than 0.004 MB.*--input-megabytes"):
        read_table(path, ROLES, FileOptions(), megabytes=0.004)


def test_a_parquet_file_is_judged_by_its_unpacked_size(tmp_path):
    path = tmp_path / "small.parquet"
    pd.DataFrame({"time": range(1000), "wear": 1.0, "note": "x" * 10_000}).to_parquet(path)
    assert path.stat().st_size < 100_000
    with pytest.raises(WearbenchError, match="holds more than 1 MB"):
        read_table(path, ROLES, FileOptions(), megabytes=1)
    assert len(read_table(path, ROLES, FileOptions())) == 1000


def test_a_workbook_is_judged_by_its_unpacked_size(tmp_path):
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/worksheets/sheet1.xml", " " * 10**6)
    (path := tmp_path / "plant.xlsx").write_bytes(packed.getvalue())
    with pytest.raises(WearbenchError, match=r"more than 0\.1 MB"):
        read_table(path, ROLES, FileOptions(), megabytes=0.1)

"""Where the header is, if there is one, and how columns are named."""

import pytest

from generator.config.files import FileOptions
from generator.errors import WearbenchError
from generator.readers.fleet import FleetFile
from generator.readers.table import MACHINE, TIME, parse_table

ROLES = {"time": TIME, "machine": MACHINE, "condition": ["wear"], "start": ["start"]}


def table(text, **options):
    return parse_table(text.encode(), "plant.csv", ROLES, FileOptions(**options))


@pytest.mark.parametrize(
    ("text", "first"),
    [
        ("921\n608\n1577\n", ["921"]),
        ("1\n1\n2\n", ["1"]),
        ("921\nNA\n1577\n", ["921"]),
        ("921\nlost\n1577\n", ["921"]),
        ("28-Feb-2024\n1-Mar-2024\n9-Mar-2024\n", ["28-Feb-2024"]),
        ("1 2 3\n1 3 4.4\n1 4 5\n", ["1", "2", "3"]),
        ("Pump A,0,start,wear\nPump A,5,pm,wear\nPump B,7,pm,leak\n", ["Pump A", "0", "start", "wear"]),
    ],
)
def test_without_a_header_no_row_is_lost(text, first):
    found = table(text)
    assert (found.has_header, len(found)) == (False, 3)
    assert [found.cells(str(place + 1))[0] for place in range(len(found.headers))] == first


@pytest.mark.parametrize("time", ["time", "laps"])
def test_units_may_be_named_by_numbers(time):
    found = table(f"{time},1,2,3\n1,0.5,0.6,0.7\n2,1.5,1.6,1.7\n", columns={"condition": "2"})
    assert found.headers == [time, "1", "2", "3"]
    assert found.numbers(found.need("condition")).tolist() == [0.6, 1.6]


@pytest.mark.parametrize("header", ["", "a,b,c\n", "unit,,x\n", "unit,wear,wear\n", "unit,wear,time\n"])
def test_a_column_may_be_named_by_position(read, header):
    columns = {"machine": "1", "time": "2", "condition": "3"}
    assert read(header + "1,2,3\n1,4,5\n", columns=columns) == [(0, 2, 3), (0, 4, 5)]


def test_a_reader_may_bring_its_own_roles():
    found = table("hours,qty\n5,2\n")
    assert found.with_roles({"count": ["qty"]}).find("count") == "qty"
    assert found.find("count") is None


def test_a_fleet_file_needs_a_header():
    with pytest.raises(WearbenchError, match="line 1: expected a header row"):
        FleetFile(table("1,5\n2,3\n"))

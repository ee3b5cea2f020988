"""Where the header is, if there is one, and how columns are named."""

import pandas as pd
import pytest

from generator.config.schema.base import plain
from generator.config.schema.cbm import EmpiricalWear
from generator.config.schema.covariates import SeriesFile
from generator.config.schema.files import FileOptions, InputFile
from generator.readers.fleet import FleetFile
from generator.readers.table import MACHINE, TIME, parse_table, read_table
from generator.support.errors import WearbenchError, WearbenchWarning

ROLES = {"time": TIME, "machine": MACHINE, "condition": ["wear"], "start": ["start"]}


def table(text, **options):
    return parse_table(text.encode(), "plant.csv", ROLES, FileOptions(**options))


@pytest.mark.parametrize(
    ("text", "first"),
    [
        ("921\n608\n1577\n", ["921"]),
        (">500\n608\n1577\n", [">500"]),
        ("500*\n608\n1577\n", ["500*"]),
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


def test_units_may_be_named_by_numbers():
    rows = ",1,2,3\n1,0.5,0.6,0.7\n2,1.5,1.6,1.7\n"
    found = table("time" + rows, columns={"condition": "2"})
    assert found.headers == ["time", "1", "2", "3"]
    assert found.numbers(found.need("condition")).tolist() == [0.6, 1.6]
    with pytest.warns(WearbenchWarning, match="'laps' is taken as the header.*--no-header"):
        assert len(table("laps" + rows)) == 2


def test_times_may_be_the_header():
    assert table("unit,0,250,500\nA,0,1,2\nB,0,2,3\n").headers == ["unit", "0", "250", "500"]


def test_a_comment_is_the_header_only_if_it_names_columns():
    assert table("# time wear\n1 2\n3 4\n").cells("wear") == ["2", "4"]
    with pytest.warns(WearbenchWarning, match="line 1: holds no number"):
        assert table("# bearings\n1 2\n3 4\n").cells("2") == ["2", "4"]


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


def test_a_frame_keeps_numbers_as_column_names():
    found = read_table(pd.DataFrame([921, 608, 1577]), ROLES, FileOptions())
    assert found.numbers(found.need("time")).tolist() == [921, 608, 1577]


def test_a_first_row_that_counts_the_columns_is_pointed_out():
    text = "0,1,2\n1,5,0.5\n1,6,0.7\n"
    with pytest.warns(WearbenchWarning, match="line 1 is read as data.*--header"):
        assert len(table(text)) == 3
    assert (len(table(text, header=True)), len(table(text, header=False))) == (2, 3)


def test_decimal_commas_do_not_split_a_file_without_a_header():
    assert table("1 0,5\n2 1,5\n").numbers("2").tolist() == [0.5, 1.5]
    with pytest.raises(WearbenchError, match="--delimiter semicolon"):
        table("921,5\n608,25\n").need("time")
    assert table("921,5\n608,25\n", delimiter="semicolon").numbers("1").tolist() == [921.5, 608.25]


def test_a_list_of_dates_with_times_is_one_column():
    assert table("2024-03-01 06:00\n2024-03-02 18:00\n").times("1")[0].tolist() == [0, 1.5]


@pytest.mark.parametrize("delimiter", [" ", "\t", ";"])
def test_row_names_from_r_do_not_shift_the_columns(read, delimiter):
    with pytest.warns(WearbenchWarning, match="one cell short"):
        assert read('"time" "wear"\n"1" 0 0.5\n"2" 7 0.75\n'.replace(" ", delimiter)) == [
            (0, 0, 0.5),
            (0, 7, 0.75),
        ]


def test_columns_that_share_a_name_stay_apart():
    found = table("time,load,load\n1,2,3\n")
    assert [found.cells(header) for header in found.headers] == [["1"], ["2"], ["3"]]
    with pytest.raises(WearbenchError, match="2 columns are named 'load'"):
        found.named("load")


def test_a_column_without_a_header_is_pointed_out():
    with pytest.warns(WearbenchWarning, match=r"column\(s\) 3 have no header"):
        table("time,wear,\n1,2,A\n1,3,B\n")


def test_a_column_of_units_names_no_machines():
    assert table("time,wear,unit\n1,2,mm\n2,3,mm\n").find("machine") is None
    assert table("time,wear,unit\n1,2,M\n2,3,H\n").find("machine") == "unit"
    with pytest.warns(WearbenchWarning, match=r"different units \(days, h\)"):
        table("id,time,unit\n1,2,h\n2,3,days\n")


def test_headers_in_different_units_are_pointed_out():
    with pytest.warns(WearbenchWarning, match="name different units"):
        table("start (h),time (days)\n1,2\n").times("time (days)", "start (h)")


def test_names_that_differ_in_a_vowel_sign_stay_apart():
    assert table("time,दिन,दान\n1,2,3\n").named("दान ") == "दान"


@pytest.mark.parametrize("step", [1, -1])
def test_a_work_order_number_is_not_the_machine(step):
    rows = ["7,N,A,5,fail", "8,N,B,6,fail", "9,N,A,9,end", "11,S,C,3,pm", "12,N,B,9,end", "15,S,C,9,end"]
    found = table("\n".join(["id,site,pump,time,event", *rows[::step]])).with_roles({"event": ["event"]})
    with pytest.warns(WearbenchWarning, match="'pump' as the machine"):
        assert sorted(found.machines()[1]) == ["A", "B", "C"]


@pytest.mark.parametrize(
    "rows",
    [
        "1,N,9,fail 2,N,5,end 3,N,7,end 4,S,3,fail 5,S,8,fail 6,S,4,end",
        "1,N,9,fail 2,N,9,end 3,N,9,end 4,S,3,fail 5,S,3,end 6,S,3,end",
    ],
    ids=["two sites", "sudden death"],
)
def test_lives_keep_their_id(rows):
    text = "\n".join(["id,site,time,event", *rows.split()])
    assert table(text).with_roles({"event": ["event"]}).find("machine") == "id"


def test_an_id_is_doubted_if_another_column_sorts_the_times():
    with pytest.warns(WearbenchWarning, match="--column machine=pump"):
        assert table("id,pump,time\n1,A,5\n2,A,9\n3,B,2\n4,B,7\n").find("machine") == "id"


@pytest.mark.parametrize("names", [("007", "7"), ("P-01", "P1"), ("Pump 2", "Pump2"), ("A", "<b>A</b>")])
def test_names_that_may_be_one_machine_are_pointed_out(names):
    with pytest.warns(WearbenchWarning, match=r"'{}' and '{}' \(line 3\)".format(*names)):
        table("unit,time\n{},1\n{},2\n".format(*names)).machines()
    assert len(table("unit,time\n1-12,1\n11-2,2\n10,3\n1,4\n").machines()[1]) == 4


@pytest.mark.parametrize("section", [InputFile, EmpiricalWear, SeriesFile])
def test_the_header_key_is_stored_only_if_it_is_given(section):
    assert "header" not in plain(section(file="a.csv"))
    assert plain(section(file="a.csv", header=False))["header"] is False

"""Maintenance logs."""

import re

import pytest

from generator.support.errors import WearbenchError, WearbenchWarning

HISTORY = [(1, 4, "minor"), (1, 10, "end"), (2, 7, "minor"), (2, 9, "minor"), (2, 9, "end")]


def history(log):
    return list(log.events[["machine_id", "time", "event"]].itertuples(index=False, name=None))


@pytest.mark.filterwarnings("ignore:.*machines start after time 0")
@pytest.mark.parametrize(
    "content",
    [
        "machine,time,event\nA,4,failure\nA,10,end\nB,7,failure\nB,9,failure\n",
        "Asset,Hours,Status\nA,10,Censored\nB,9,END\nB,9,Breakdown\nB,7,CM\nA,4,Failed\n",
        "id,time,failed\n1,4,1.0\n1,10,0.0\n2,7,1.0\n2,9,1.0\n",
        "id,start,stop,event\n1,0,2,0\n1,2,4,1\n1,4,10,0\n2,100,107,1\n2,107,109,1\n",
        "unit,date,event\nA,2024-01-01,installed\nA,2024-01-05,fault\nA,2024-01-11,end\n"
        "B,2024-03-01,installed\nB,2024-03-08,fault\nB,2024-03-10,fault\n",
        "id,time,censored\n1,4,0\n1,10,1\n2,7,0\n2,9,0\n",
        "id,time,event,suspended\n1,4,fault,no\n1,10,fault,yes\n2,7,fault,no\n2,9,fault,no\n",
        "id,time,censor_status\n1,4,1\n1,10,0\n2,7,1\n2,9,1\n",
        "id,time,count\n1,4,1\n1,10,0\n2,7,1\n2,9,1\n",
        "id,time,event\n1,4,1\n1,6,end\n1,6,start\n1,10,0\n2,7,1\n2,9,1\n",
    ],
    ids=[
        *("words", "unsorted", "codes", "start-stop", "dates"),
        *("censored", "suspended", "censor status", "counts", "windows that touch"),
    ],
)
def test_every_layout_gives_the_same_history(read_log, content):
    assert [row for row in history(read_log(content)) if row[2] != "none"] == HISTORY


def test_with_dates_and_no_start_the_first_row_starts_the_clock(read_log):
    log = read_log("date,event\n2024-01-01,failure\n2024-01-05,failure\n")
    assert history(log) == [(1, 4, "minor"), (1, 4, "end")]
    assert "first row is taken as the start of life" in log.notes[0]


def test_dates_that_lost_their_format_do_not_pass_for_ages_in_silence(read_log):
    rows = "A,45320,failure\nA,45350,end\n"
    with pytest.warns(WearbenchWarning, match="numbers such as 45320, which are taken as ages"):
        read_log(f"machine,date,event\n{rows}")
    assert read_log(f"machine,date,event\nA,45304,start\n{rows}").events["time"].tolist() == [16, 46]
    assert read_log(f"machine,hours,event\n{rows}").events["time"].tolist() == [45320, 45350]


def test_one_unknown_word_is_the_failure_unless_it_is_named(read_log):
    content = "time,event\n4,overhaul\n9,end\n"
    with pytest.warns(WearbenchWarning, match="--event overhaul=pm"):
        assert history(read_log(content))[0] == (1, 4, "minor")
    assert history(read_log(content, {"Overhaul": "pm"}))[0] == (1, 4, "pm")


@pytest.mark.parametrize("costs", [('"$1,250.50"', "$80"), ('"1.250,50 €"', "80 €"), ("1250.5", "80")])
def test_costs_may_carry_their_currency(read_log, costs):
    log = read_log("time,event,cost\n4,failure,{}\n5,pm,{}\n9,end,\n".format(*costs))
    assert log.events["cost"].dropna().tolist() == [1250.5, 80]


def test_a_failure_mode_is_the_same_in_any_letter_case(read_log):
    log = read_log("time,event,cause\n1,fail,Seal leak\n2,fail,seal  LEAK\n3,fail,bearing\n")
    assert log.events["subtype"].tolist() == ["Seal leak", "Seal leak", "bearing", ""]


def test_machines_under_an_unusual_header_are_not_merged_in_silence(read_log):
    with pytest.warns(WearbenchWarning, match="--column machine=Truck"):
        read_log("Truck,Hours\nA,4\nA,9\nB,7\n")


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("time,event\n1,failure\n2,overhaul\n", "line 3: what is the event 'overhaul'?"),
        ("time,event\n1,-1\n2,1\n3,0\n", "line 2: what are the events '-1', '1'?"),
        ("id,time,event\nA,1,end\nA,2,failure\n", "line 2: ends the observation of machine 'A', but line 3"),
        ("time,event\n0,failure\n", "line 2: the time is 0, but must be above 0"),
        ("time,event\n1,failure\n2,start\n", "line 3: is the machine's start"),
        ("start,stop,event\n0,4,1\n3,9,1\n", "line 3: a row must start where"),
        ("start,stop\n40,42\n90,91\n", "line 3: the rows cover less time than the gaps"),
        ("time,event\n1,start\n2,failure\n3,start\n", "line 4: starts the observation again"),
        ("time,event\n1,end\n2,failure\n3,start\n4,end\n", "line 2: ends the observation, but line 3"),
        ("time,count\n1,2\n2,1.5\n", "line 3: 'count' counts failures, so it must be a whole number"),
        ("time,censored\n1,0\n2,7\n", "line 3: 'censored' must be 1 (censored) or 0"),
        ("time,cost\n1,$5\n2,€5\n", "line 3: '€5' in column 'cost' is in another currency"),
    ],
)
def test_a_log_that_cannot_be_is_refused(read_log, content, message):
    with pytest.raises(WearbenchError, match=re.escape(f"plant.csv, {message}")):
        read_log(content)

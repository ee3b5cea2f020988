"""Life data as various programs write it."""

import warnings
from math import inf

import pytest

from benchmarks.own_data.fit.lives.fit import Options
from benchmarks.own_data.readers.kinds import ROLES
from benchmarks.own_data.readers.lives.propose import propose
from benchmarks.own_data.readers.lives.read import life_data_of
from generator.readers.table import parse_table
from generator.support.errors import WearbenchError, WearbenchWarning


def read(rows, until=None, **options):
    options = Options(observed_until=until, **options)
    table = parse_table(rows.replace(" / ", "\n").encode(), "file", ROLES, options)
    mapping = propose(table, options)
    if mapping.problems:
        raise WearbenchError("\n".join(mapping.problems))
    return life_data_of(table, mapping)


def lives(data):
    return sorted(
        (low, high) for low, high, n in zip(data.lower, data.upper, data.count, strict=True) for _ in range(n)
    )


RIGHT = [(3, 3), (5, inf), (5, inf), (9, 9)]
MIXED = [(0, 2), (2, 4), (3, 3), (5, inf), (5, inf)]


@pytest.mark.parametrize(
    "rows",
    [
        "hours,status / 9,1 / 5,0 / 3,1 / 5,0",
        "hours,censored / 9,0 / 5,1 / 3,0 / 5,1",
        "hours,Suspended / 9,no / 5,yes / 3,no / 5,yes",
        "T,E / 9,True / 5,False / 3,True / 5,False",
        "time,failed / 9,T / 5,F / 3,T / 5,F",
        "time,Type / 9,-1 / 5,0 / 3,-1 / 5,0",
        "Kilocycles,Zustand / 9,Failed / 5,Censored / 3,Failed / 5,Censored",
        "Number in State,State F or S,State End Time / 1,F,9 / 2,S,5 / 1,F,3",
        "Miles,Mode,Event,Count / 9,Mode1,Fail,1.000 / 5,Censored,Censored,2.000 / 3,Mode2,Fail,1.000",
        "Hours,Censor,Freq / 9,F,1 / 5,C,2 / 3,F,1",
        "cycles,Runout / 9,0 / 5,1 / 3,0 / 5,1",
        "months / 9 / 5+ / 3 / 5+",
        "hours,failures,suspensions / 3,1,0 / 5,0,2 / 9,1,0",
        "id,age,lifetime,status / a,70,9,1 / b,60,5,0 / c,50,3,1 / d,40,5,0",
        "installed,removed,status / 2020-01-01,2020-01-10,failed / 2020-02-01,2020-02-06,running / "
        "2020-03-01,2020-03-04,failed / 2020-04-01,2020-04-06,running",
    ],
)
def test_right_censoring(rows):
    assert lives(read(rows)) == RIGHT


@pytest.mark.parametrize(
    "rows",
    [
        "lower,upper / ,2 / 2,4 / 3,3 / 5, / 5,NA",
        "left,right,count / 0,2,1 / 2,4,1 / 3,3,1 / 5,Inf,2",
        "Start,End,Frequency / *,2,1 / 2,4,1 / 3,3,1 / 5,*,2",
        "HoursL;HoursU / -inf;2,0 / 2,0;4 / 3;3 / 5;inf / 5;inf",
        "Lower,Upper,Event,Count / 2,2,Left,1 / 2,4,Interval,1 / 3,3,Fail,1 / 5,5,Right,2",
        "time1,time2,status / 2,1,2 / 2,4,3 / 3,1,1 / 5,1,0 / 5,1,0",
        "time,time2,event / 2,,2 / 2,4,3 / 3,,1 / 5,,0 / 5,,0",
        "lower,upper,observed / 0,2,0 / 2,4,0 / 3,3,1 / 5,inf,0 / 5,inf,0",
        "Last Inspected,State F or S,State End Time / 0,F,2 / 2,F,4 / ,F,3 / 5,S,5 / 4,S,5",
    ],
)
def test_left_and_interval_censoring(rows):
    assert lives(read(rows)) == MIXED


def test_the_first_note_gives_the_coding():
    assert "'status', 0 means still working, 1 means failed" in read("t,status / 9,1 / 5,0 / 3,1").notes[0]
    assert (
        "'censored', 0 means failed, 1 means still working" in read("t,censored / 9,0 / 5,1 / 3,0").notes[0]
    )


@pytest.mark.parametrize(
    ("rows", "warning"),
    [
        ("time,status / 9,2 / 5,1 / 3,2 / 5,1", "2 means failed, but programs differ"),
        ("time,Censor / 9,0 / 5,1 / 3,0 / 5,1", "0 means failed, .* but programs differ"),
        ("time,status / 9,crack / 5,censored / 3,leak / 5,censored", "taken as failures: crack, leak"),
        ("time,censored / 9, / 5,x / 3, / 5,x", "a blank under 'censored' is taken to mean failed"),
        ("time,status / 9,1 / 5,0 / 3,1 / 5,0 / 0,1", r"1 unit\(s\) failed after no time .*line 6"),
        ("time,status,weight / 9,1,1 / 5,0,2 / 3,1,1", "'weight' is taken as the number of units"),
    ],
)
def test_a_guess_is_a_warning(rows, warning):
    with pytest.warns(WearbenchWarning, match=warning):
        assert lives(read(rows)) == RIGHT


@pytest.mark.parametrize("events", [{"1": "failure"}, {"2": "end"}, {"1": "failure", "2": "end"}])
def test_codes_can_be_turned_round(events):
    assert lives(read("time,status / 9,1 / 5,2 / 3,1 / 5,2", events=events)) == RIGHT


@pytest.mark.parametrize(
    ("rows", "warning"),
    [
        ("time,status / 2,0 / 3,0 / 5,0 / 9,1 / 9,1 / 9,1 / 9,1", "--event 0=failure --event 1=end"),
        ("time,kaputt / 9,1 / 5,0 / 3,1", "--column event=kaputt"),
        ("unit,time / a,1 / a,2 / a,4 / b,3 / b,5 / b,8", "never fall within a 'unit'.*--kind events"),
        ("tag,time / a,1 / a,2 / a,4 / b,3 / b,5 / b,8", "--kind events --column machine=tag"),
        ("unit,time,failures / a,90,5 / b,15,1 / c,60,14", "'failures' is not read as a number of failures"),
    ],
)
def test_a_likely_misreading_is_a_warning(rows, warning):
    with pytest.warns(WearbenchWarning, match=warning):
        read(rows)


def test_counted_failures_may_have_been_found_at_an_inspection():
    rows = "hours,failed,not failed / 4,1,2 / 9,2,0"
    with pytest.warns(WearbenchWarning, match="--event failed=left"):
        assert lives(read(rows)) == [(4, 4), (4, inf), (4, inf), (9, 9), (9, 9)]
    assert lives(read(rows, events={"failed": "left"})) == [(0, 4), (0, 9), (0, 9), (4, inf), (4, inf)]


def test_units_without_a_removal_date_still_work():
    rows = "installed,removed / 2020-01-01,2020-01-10 / 2020-01-08, / 2020-01-10,2020-01-13 / 2020-01-08,"
    with pytest.warns(WearbenchWarning, match="latest date, 2020-01-13.*--observed-until"):
        assert lives(read(rows)) == RIGHT
    assert lives(read(rows, "2020-01-28")) == [(3, 3), (9, 9), (20, inf), (20, inf)]


def test_ages_at_entry_share_the_time_scale():
    data = read("entry,exit,status / 10,90,1 / ,50,0 / 20,30,1", time_scale=10)
    assert (data.entry.tolist(), data.last_seen.tolist()) == ([1, 0, 2], [9, 5, 3])


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("time / 3 / -1 / 5", "line 3: an age is below 0"),
        ("lower,upper / 1,2 / 5,3", "line 3: 'lower' lies above 'upper'"),
        ("entry,time / 1,2 / 5,3", "line 3: the life ends before its age at entry"),
        ("time,count / 3,1 / 2,0.5", "line 3: 'count' is 0.5"),
        ("time,status / 3,1 / 2,0 / 4,2", "line 4: what is the event '2'"),
        ("time,status / 3,1 / 2,0 / 4,", "line 4: what is a blank.*--event '?=KIND.*'status'"),
        ("time,status / 3,1 / 2,0 / 4,NA", "line 4: what is a blank"),
        ("time,status / 3,interval / 2,failed", "line 2: failed within an interval, which needs two times"),
        ("time,status / 3,0 / 2,0 / 4,1", "fewer than two failures"),
        ("time,truntime,truncode / 3,9,Right / 2,9,Right", "line 2: 'truncode' is not Left"),
        (
            "installed,removed / 2020-01-05,2020-01-01 / 2020-01-01,2020-02-01",
            "line 2: 'removed' lies before",
        ),
        ("a,b / 1,2 / 4,3", "--column time=NAME"),
    ],
)
def test_impossible_lives_are_refused(rows, message):
    with warnings.catch_warnings(action="ignore"), pytest.raises(WearbenchError, match=message):
        read(rows)

"""Which of the three kinds a table is taken for."""

import pytest

from benchmarks.own_data.fit.result import FitOptions
from benchmarks.own_data.readers.kinds import ROLES, kind_of
from generator.readers.table import parse_table
from generator.support.errors import WearbenchError, WearbenchWarning


def kind(rows, likely="events", **options):
    data = rows.replace(" / ", "\n").encode()
    return kind_of(parse_table(data, "file", ROLES, FitOptions(**options)), likely=likely)


LIVES = {
    "times that fall": "hours / 5 / 3 / 9",
    "no header": "5 / 3 / 9",
    "an unknown header": "Laufzeit / 5 / 3 / 9",
    "sorted, but named as lives": "time to failure (h) / 3 / 5 / 9",
    "sorted, with an early survivor": "hours,status / 3,1 / 5,0 / 9,1",
    "sorted, with survivors last": "hours,event / 3,failure / 4,failure / 9,suspended / 9,suspended",
    "sorted, with counts": "Hours,Count / 3,2 / 5,1 / 9,4",
    "sorted, with marks": "weeks / 3 / 5+ / 9",
    "an id for each": "unit,hours / a,3 / b,5 / c,9",
    "an id for each, and PM": "unit,age,event / a,3,failure / b,5,pm / c,5,pm",
    "a stress called level": "hours,status,level / 9,1,1 / 3,1,2 / 8,0,1 / 2,1,2 / 7,1,1",
    "a state of 0 and 1": "hours,state / 9,1 / 3,1 / 8,0 / 2,1",
    "sorted within groups": "kV,minutes / 30,7 / 30,20 / 30,45 / 34,1 / 34,4 / 34,8",
    "one survivor in each group": "h,Hours,Event,Count / 1,3,Failed,1 / 1,9,Censored,5 / 2,2,Failed,1 / 2,9,Censored,2",
    "bounds": "lower,upper / 0,5 / 5,10 / 10,",
    "ages at entry": "id,start,stop,event / 1,2,5,1 / 2,0,3,1 / 3,4,9,0",
    "dates": "installed,removed / 2020-01-01,2021-03-04 / 2020-02-01,",
    "parts of one machine": "unit,installed,removed / a,2020-01-01,2020-03-04 / a,2020-03-04,2021-01-01",
    "named gaps": "unit,tbf / a,3 / a,5 / b,2 / b,9",
    "gaps in no order": "unit,hours / a,9 / a,3 / a,7 / a,2 / b,4 / b,8 / b,1 / b,6",
}
LOGS = {
    "times that never fall": "hours / 3 / 5 / 5 / 9",
    "one end": "time,event / 3,failure / 5,failure / 9,end",
    "newest first": "time,event / 9,end / 5,failure / 3,failure",
    "planned stops": "time,event / 3,failure / 5,planned / 6,failure / 8,planned / 9,end",
    "dates": "date / 2024-03-01 / 2024-01-01 / 2024-05-01",
    "ids that repeat": "unit,hours / a,3 / a,5 / b,2 / b,9",
    "shuffled": "unit,hours / a,9 / b,4 / a,3 / b,8 / a,7 / b,1 / a,2 / b,6",
    "in no order, with ends": "id,t,status / a,9,0 / a,3,1 / a,7,1 / a,2,1 / b,4,1 / b,8,0 / b,1,1 / b,6,1",
    "an unknown name for the machine": "tag,hours,event / a,3,failure / a,9,end / b,2,failure / b,7,end",
    "start and stop": "start,stop,event / 0,3,1 / 3,5,0 / 5,9,1",
    "gaps beside ages": "unit,time,tbf,event / a,3,3,failure / a,5,2,failure / b,4,4,failure",
}
READINGS = {
    "named": "time,wear / 0,0 / 1,2 / 2,3 / 0,0 / 1,1",
    "no time": "wear / 0 / 2 / 3 / 0 / 1",
    "increments": "increment / 1 / 3 / 2 / 1",
    "states": "time,State / 0,0 / 1,0 / 2,1 / 3,2 / 4,3 / 5,0 / 6,1",
    "a row number": "id,time,wear / 1,0,0 / 2,1,2 / 3,2,3 / 4,3,5",
    "unnamed": "time,mm / 0,0.1 / 1,1.2 / 2,1.9 / 3,3.4 / 4,4.1 / 5,5.6",
    "left and right": "time,left,right / 0,0.1,0.2 / 1,1.2,1.4 / 2,1.9,2.5 / 3,3.4,3.5 / 4,4.1,4.9 / 5,5.6,6",
}


@pytest.mark.parametrize("likely", ["events", "readings"])
@pytest.mark.parametrize(
    ("rows", "expected"),
    [
        pytest.param(rows, expected, id=f"{expected}: {name}")
        for expected, files in {"lives": LIVES, "events": LOGS, "readings": READINGS}.items()
        for name, rows in files.items()
    ],
)
def test_both_commands_tell_the_kind(rows, expected, likely):
    assert kind(rows, likely) == expected


def test_a_flag_beside_an_unnamed_signal_does_not_make_lives():
    assert kind("time,mm,failed / 0,0,0 / 1,2,0 / 2,5,1 / 3,0,0 / 4,3,0 / 5,6,1", "readings") == "readings"


def test_sorted_times_under_an_unknown_header_get_both_options():
    with pytest.raises(WearbenchError, match=r"--kind lives.*--column time=Laufzeit"):
        kind("Laufzeit / 3 / 5 / 9")
    assert kind("Laufzeit / 3 / 5 / 9", columns={"time": "Laufzeit"}) == "events"


def test_a_row_number_does_not_make_a_log_into_lives():
    with pytest.warns(WearbenchWarning, match="row number"):
        assert kind("id,tag,hours,event / 1,a,3,failure / 2,a,9,pm / 3,b,2,failure / 4,b,7,end") == "events"


def test_a_role_that_only_life_data_has_settles_it():
    assert kind("time,k / 3,2 / 5,1 / 9,4", columns={"count": "k"}) == "lives"

"""The mapping of a maintenance log: what is proposed, and that it is then applied without a guess."""

import pandas as pd
import pytest

import benchmarks
from benchmarks.cli.main import main
from benchmarks.own_data.fit.log.fit import Options
from benchmarks.own_data.mapping_text import as_yaml
from benchmarks.own_data.readers import reading
from benchmarks.own_data.readers.log.read import log_of
from benchmarks.own_data.warned import withheld
from generator.support.errors import WearbenchError
from tests.support.shared import CASES

pytestmark = pytest.mark.filterwarnings("ignore::generator.WearbenchWarning")

FAULTS = [f"--event=flt_{part}=failure" for part in ("pitch", "conv", "yaw")]
STOPS = [f"--event={label}=none" for label in ("grid", "test", "curtail")]


def read(file, **options):
    """The log, the written mapping and the warnings."""
    settings = Options(kind="events", **options)
    with withheld() as warnings:
        table, mapping = reading.read(file, settings)
        log = log_of(table, mapping, settings)
    return log, reading.recorded(table, mapping), " ".join(warnings)


def frame(text):
    header, *rows = (row.split(",") for row in text.split(";"))
    return pd.DataFrame(rows, columns=header)


@pytest.mark.parametrize(
    ("name", "flags", "words"),
    [
        ("turbine_id", ["--column=machine=Turbine_ID"], "6 machines have"),
        (
            "cancelled_orders",
            ["--where=wo state=Closed", "--log-start=2021-12-31"],
            "35 failures and 43 PMs",
        ),
        ("many_labels", FAULTS + STOPS, "44 failures"),
    ],
)
def test_a_misread_log_is_right_and_the_same_with_its_mapping(name, flags, words, tmp_path):
    file = CASES / f"{name}.csv"
    assert main(["fit", str(file), "--out", str(tmp_path), *flags]) == 0
    again = benchmarks.fit(file, mapping=tmp_path / "mapping.yaml")
    assert words in again.notes[0]
    first = pd.read_csv(tmp_path / "estimates.csv")["estimate"]
    assert again.estimates["estimate"].tolist() == pytest.approx(first.tolist(), nan_ok=True)
    assert not [warning for warning in again.warnings if name in warning and "no end row" not in warning]
    if name == "turbine_id":
        weibull = again.estimates.query("estimator == 'weibull'")["estimate"]
        assert weibull.tolist() == pytest.approx([2.343, 2204], rel=1e-3)


@pytest.mark.parametrize(
    ("file", "columns", "option"),
    [
        (CASES / "turbine_id.csv", {}, "--column machine=Turbine_ID"),
        (CASES / "cancelled_orders.csv", {}, "wo state=Closed"),
        (frame("id,time,a,b;A,1,N,Y;A,2,N,N;A,3,Y,N"), {}, "--where a=Y"),
        (
            frame("id,date" + "".join(f";{n % 6},2024-01-{n:02}" for n in range(1, 20))),
            {},
            "6 of 19 failures",
        ),
        (frame("id,time,a;A,1,void;A,2,void;A,3,shut"), {}, "--where a=shut"),
        (frame("id,time,job;A,1,P1;A,2,P2;A,3,P1;A,5,P1"), {}, "--column event=job"),
        (frame("crew,rig_no,time;x,1,1;y,1,2;x,2,3"), {}, "--column machine=rig_no"),
        (
            frame("date,smr;" + ";".join(f"2024-01-0{n},{n * 17}" for n in range(1, 9))),
            {},
            "--column time=smr",
        ),
    ],
)
def test_an_unused_column_that_could_change_the_answer_is_named_once(file, columns, option):
    _, mapping, warnings = read(file, columns=columns)
    assert option in warnings
    assert option not in read(file, mapping=mapping)[2]


def test_all_unknown_labels_and_a_missing_role_come_in_one_message():
    log = pd.read_csv(CASES / "many_labels.csv").rename(columns={"time": "q"})
    with pytest.raises(WearbenchError) as refusal:
        read(log)
    options = ["--column time=", *(flag.split("=")[1] + "=KIND" for flag in FAULTS + STOPS)]
    assert [option for option in options if option not in str(refusal.value)] == []


def test_a_blank_label_is_asked_about():
    log = frame("time,event;1,failure;2,none;3,")
    with pytest.raises(WearbenchError, match=r"line 4: what is a blank.*--event '?=KIND"):
        read(log)
    assert read(log, events={"": "end"})[0].events["event"].tolist() == ["minor", "none", "end"]


@pytest.mark.parametrize(
    ("text", "beside"),
    [
        ("id,time,censor;A,3,1;A,5,1;A,9,0;B,9,0", {}),
        ("id,start,stop,event;A,0,4,0;A,2,5,1;A,0,3,1", {}),
        ("id,time,event;A,4,start;A,6,failure;A,9,end", {}),
        ("id,time,count;A,3,2;A,5,2;A,6,2;B,4,1", {}),
        ("id,time,failure;A,3,seal;A,5,belt", {}),
        ("id,date" + "".join(f";A,2024-03-{n:02}" for n in range(2, 22)), {"pm": "id,date;A,2023-03-01"}),
        (
            "id,time;A,2;A,5;B,4",
            {"pm": "id,time,type;A,2,pm;A,5,pm;A,6,007;B,1,failure", "machines": "id,end,load;A,9,1.5;B,8,2"},
        ),
    ],
)
def test_each_guess_is_in_the_written_mapping(text, beside, tmp_path):
    files = {name: frame(own) for name, own in beside.items()}
    first, mapping, _ = read(frame(text), **files)
    (tmp_path / "mapping.yaml").write_text(as_yaml(mapping, []))
    again, _, warnings = read(frame(text), mapping=tmp_path / "mapping.yaml", **files)
    pd.testing.assert_frame_equal(first.events, again.events)
    assert warnings == "" or "no end row" in warnings


def test_the_mapping_rules_the_file_of_pms():
    log, pm = frame("id,time;A,2;A,9"), frame("id,time,stage;A,3,done;A,5,cancelled")
    _, mapping, warnings = read(log, pm=pm)
    assert "where: {'stage': 'done'}" in warnings
    mapping["events"]["pm_file"]["where"] = {"stage": "done"}
    assert read(log, pm=pm, mapping=mapping)[0].events.query("event == 'pm'")["time"].tolist() == [3]
    with pytest.raises(WearbenchError, match=r"does not cover the column.s. 'crew'"):
        read(log, pm=pm.assign(crew="x"), mapping=mapping)
    with pytest.raises(WearbenchError, match="--pm FILE is not given"):
        read(log, mapping=mapping)


@pytest.mark.parametrize(
    ("labels", "message"),
    [({"a": "failure"}, "what is the event 'b'"), ({"a": "failure", "b": "mp"}, "'mp' is not")],
)
def test_a_mapping_must_give_each_label_a_meaning(labels, message):
    mapping = {"kind": "events", "columns": {"x": "time", "y": "event"}, "labels": labels}
    with pytest.raises(WearbenchError, match=message):
        read(frame("x,y;1,a;2,b"), mapping=mapping)


def test_a_short_year_may_stand_before_a_named_month():
    log = frame("date;22-Jan-01;22-Jan-20;22-Feb-03;22-Mar-27")
    assert "--date-order year_first" in read(log)[2]
    assert read(log, date_order="year_first")[0].events["time"].tolist()[:3] == [19, 33, 85]
    for usual in ("date;22-Jan-21;03-Feb-21;14-Mar-22", "date;01-Jan-11;01-Feb-15;01-Mar-22"):
        assert "--date-order" not in read(frame(usual))[2]


def test_numbers_that_share_a_date_are_no_meter_and_weekdays_no_time():
    rows = (f"2024-01-0{1 + n // 30},Monday,{n * 37 % 101}" for n in range(90))
    assert "time=" not in read(frame("date,day,delay;" + ";".join(rows)))[2]

"""When a log's machines were observed, and logs in several files."""

import pandas as pd
import pytest

from generator.support.errors import WearbenchError, WearbenchWarning


@pytest.fixture
def read(read_log):
    def log(main, labels=None, **options):
        beside = {name: options[name].replace(";", "\n") for name in ("pm", "machines") if name in options}
        return read_log(main.replace(";", "\n"), labels, name="log.csv", **options | beside)

    return log


def story(log):
    """Each machine's events by age. Brackets mark one that ends a stretch without observation."""
    events = log.events.assign(watched=log.events.get("watched", True))
    words = [
        (f"{r.time:g} {r.event}" if r.watched else f"({r.time:g} {r.event})") for r in events.itertuples()
    ]
    return pd.Series(words).groupby(events["name"]).agg(", ".join).to_dict()


@pytest.mark.filterwarnings("ignore:.*machines start after time 0")
@pytest.mark.parametrize(
    "content",
    [
        "id,time,event;A,10,start;A,25,failure;A,40,end;A,70,start;A,82,failure;A,100,end",
        "id,time,event;A,100,end;A,82,failure;A,70,start;A,40,end;A,25,failure;A,10,start",
        "id,start,stop,event;A,10,25,1;A,25,40,0;A,70,82,1;A,82,100,0",
        "id,date,event;A,2024-01-01,installed;A,2024-01-11,start;A,2024-01-26,failure;A,2024-02-10,end;"
        "A,2024-03-11,start;A,2024-03-23,failure;A,2024-04-10,end",
    ],
    ids=["events", "newest first", "start-stop", "dates"],
)
def test_time_between_windows_ages_a_machine_unobserved(read, content):
    assert story(read(content)) == {"A": "(10 none), 25 minor, 40 none, (70 none), 82 minor, 100 end"}


def test_a_late_start_is_a_new_machine_or_an_old_one(read):
    rows = "event;A,10,start;A,25,failure;A,40,end"
    new, old = {"A": "15 minor, 30 end"}, {"A": "(10 none), 25 minor, 40 end"}
    with pytest.warns(WearbenchWarning, match="do not show whether they were new"):
        assert story(read(f"id,time,{rows}")) == new
    assert story(read(f"id,time,{rows}", age_from="zero")) == story(read(f"id,age,{rows}")) == old
    installed = read(f"id,time,{rows}".replace("start", "installed"))
    assert story(installed) == new


def test_the_log_s_own_span_keeps_first_rows_and_time_after_the_last(read):
    content = "id,date;A,2024-01-05;A,2024-01-09;B,2024-01-07;B,2024-02-07"
    log = read(content, log_start="2024-01-01", log_end="2024-01-21")
    assert story(log) == {"A": "4 minor, 8 minor, 20 end", "B": "6 minor, 20 end"}
    assert "after the observation ended are left out: line 5" in " ".join(log.notes)
    with pytest.raises(WearbenchError, match="--log-end 30: must be a date"):
        read(content, log_end=30)


def test_machines_outside_the_log_s_span_add_no_time(read):
    content = "id,age,event;A,2,failure;A,4,end;B,7,failure;B,30,end;C,25,start;C,28,end"
    log = read(content, log_start=5, log_end=20)
    assert story(log) == {"B": "(5 none), 7 minor, 20 end"}
    assert all(name in " ".join(log.notes) for name in ("'A'", "'C'"))


def test_dates_whose_first_window_has_no_start(read):
    content = "date,event;2024-01-01,pm;2024-01-03,failure;2024-01-05,end;2024-01-08,start;2024-01-09,failure"
    assert story(read(content)) == {"": "2 minor, 4 none, (7 none), 8 minor, 8 end"}


def test_an_end_date_alone_is_no_age(read):
    log = read("id,date,event;A,2024-01-04,end;B,2024-01-05,failure;B,2024-01-11,failure")
    assert story(log) == {"B": "6 minor, 6 end"}
    assert "left out: 'A'" in " ".join(log.notes)


def test_a_window_that_opens_as_one_closes_needs_no_end(read):
    assert story(read("time,event;2,failure;5,end;5,start;8,failure"))[""].endswith("8 minor, 8 end")


def test_counts_for_periods_are_no_exact_times(read):
    with pytest.warns(WearbenchWarning, match="6 of 9 failures come at the very time of another"):
        read("time,count;30,2;60,3;90,4")


def test_a_failure_that_opens_a_window_had_no_time_at_risk(read):
    with pytest.warns(WearbenchWarning, match="after no time at risk, and are left out: line 5"):
        log = read("time,event;2,failure;5,end;7,start;7,failure;9,end")
    assert log.events.query("event == 'minor'")["time"].tolist() == [2]


def test_a_pm_that_happens_to_share_a_failure_s_time_is_kept(read):
    log = read("id,time;A,2;A,5;A,7", pm="id,time;A,5")
    assert story(log) == {"A": "2 minor, 5 minor, 5 pm, 7 minor, 7 end"}


def test_a_quantity_may_be_of_spare_parts(read):
    with pytest.warns(WearbenchWarning, match="--column failures=none"):
        read("time,event,qty;3,failure,4;5,failure,1")


def test_rows_on_an_age_that_is_reset_are_runs_of_their_own(read):
    with pytest.warns(WearbenchWarning, match="time goes back in line 3, line 4"):
        log = read("id,start,stop,event;A,0,4,0;A,2,5,1;A,0,3,1")
    assert list(story(log).values()) == ["4 end", "(2 none), 5 minor, 5 end", "3 minor, 3 end"]


def test_an_installation_date_gives_the_age(read):
    content = "id,date,installed;A,2024-01-25,2024-01-01;B,2024-01-27,2024-01-23"
    assert story(read(content, log_start="2024-01-21", log_end="2024-01-31")) == {
        "A": "(20 none), 24 minor, 30 end",
        "B": "4 minor, 8 end",
    }
    with pytest.warns(WearbenchWarning, match="--log-start"):
        read(content, log_end="2024-01-31")


def test_events_at_one_time(read):
    content = "time,event;3,pm;3,failure;3,failure;5,pm;5,pm;7,catastrophic;7,catastrophic"
    with pytest.warns(WearbenchWarning) as caught:
        log = read(content)
    assert story(log) == {"": "3 minor, 3 minor, 3 pm, 5 pm, 7 catastrophic, 7 end"}
    assert [str(item.message)[-7:] for item in caught] == ["line 6.", "line 8."]


def test_a_count_repeats_a_failure_and_shares_its_cost(read):
    log = read("time,event,count,cost;3,failure,2,100;5,failure,1,30;9,end,,")
    assert story(log) == {"": "3 minor, 3 minor, 5 minor, 9 end"}
    assert log.events["cost"].dropna().tolist() == [50, 50, 30]


def test_a_machine_s_total_is_no_count_of_its_rows(read):
    with pytest.warns(WearbenchWarning, match="--column failures=count"):
        log = read("id,time,count;A,3,2;A,5,2;B,4,1", log_end=6)
    assert story(log) == {"A": "3 minor, 5 minor, 6 end", "B": "4 minor, 6 end"}


def test_a_flag_that_belies_its_name_is_read_by_its_place(read):
    with pytest.warns(WearbenchWarning, match="so 0 is taken as censored"):
        log = read("id,time,censor;A,3,1;A,5,1;A,9,0;B,9,0")
    assert story(log) == {"A": "3 minor, 5 minor, 9 end", "B": "9 end"}


@pytest.mark.parametrize(
    "content",
    [
        "machine_id,event_time,abs_event_time,event_type,event_type_label,event_cost;"
        "1,1,1,1,Minor_1,5;1,2,2,-2,PM,1;1,3,3,-1,Catastrophic,9;1,1,4,2,Minor_2,6;1,2,5,0,Censored,0",
        "machine_id,abs_event_time,event_type,event_cost;1,1,1,5;1,2,-2,1;1,3,-1,9;1,4,2,6;1,5,0,0",
        "machine_id,failure_time,absolute_time,risk_type,failure_type,censor_status,failure_cost,pm_cost;"
        "1,1,1,1,1,1,5,0;1,2,2,-2,-2,1,0,1;1,3,3,2,-1,1,9,0;1,1,4,1,2,1,6,0;1,2,5,0,0,0,0,0",
    ],
    ids=["its code", "without labels", "its note"],
)
def test_costleap_s_layouts(read, content):
    log = read(content)
    assert story(log) == {"1": "1 minor, 2 pm, 3 catastrophic, 4 minor, 5 end"}
    assert log.events["cost"][:4].tolist() == [5, 1, 9, 6]
    assert log.events["subtype"][[0, 3]].tolist() == ["minor_1", "minor_2"]


def test_three_files_make_one_log(read):
    with pytest.warns(WearbenchWarning, match="lacks 1 machine.*'9'"):
        log = read(
            "datetime,machineID,failure;2024-01-05,001,comp1;2024-01-21,002,comp2;2024-01-09,9,comp1",
            pm="datetime,machineID,comp;2024-01-02,1,comp2;2024-01-05,1,comp1;2024-01-11,3,comp4;"
            "2024-01-21,2,comp2",
            machines="machineID,model;1,a;2,b;3,a;4,b",
        )
    assert story(log) == {
        "1": "1 pm, 4 minor, 20 end",
        "2": "20 minor, 20 end",
        "3": "10 pm, 20 end",
        "4": "20 end",
    }
    assert "never failed, and count: '4'" in " ".join(log.notes)
    assert log.events.query("event == 'minor'")["subtype"].tolist() == ["comp1", "comp2"]


def test_the_list_of_machines_may_say_when_each_was_observed(read):
    log = read(
        "id,time;A,5;A,12;B,3",
        pm="id,time;A,1;B,30",
        machines="id,start,end;A,2,20;B,,8;C,,6",
        age_from="zero",
    )
    assert story(log) == {
        "A": "(1 pm), (2 none), 5 minor, 12 minor, 20 end",
        "B": "3 minor, 8 end",
        "C": "6 end",
    }


def test_pm_from_before_failures_were_logged_is_no_time_at_risk(read):
    failures = ";".join(f"A,2024-03-{day:02}" for day in range(2, 22))
    with pytest.warns(WearbenchWarning, match="failures set in suddenly after 2024-03-01"):
        log = read(f"id,date;{failures}", pm="id,date;A,2023-03-01;A,2023-03-11")
    assert story(log)["A"].startswith("(10 pm), (366 none), 367 minor")


@pytest.mark.parametrize(
    ("beside", "message"),
    [
        ({"pm": "id,date;A,2024-01-01"}, "must both have dates, or both have numbers"),
        ({"pm": "id,time;X,1"}, "none of its machines"),
        ({"pm": "time;1"}, "no column is recognised as the machine"),
        ({"machines": "id,x;X,1;Y,2"}, "lacks most of the log's machines"),
        ({"machines": "id,x;A,1;A,2"}, "line 3: lists the machine 'A' again"),
        ({"machines": "id,end;A,2024-01-01"}, "'end' must hold numbers"),
    ],
)
def test_files_that_do_not_belong_together_are_refused(read, beside, message):
    with pytest.raises(WearbenchError, match=message):
        read("id,time;A,2;A,5", **beside)


def test_pms_at_one_time_cost_their_sum_and_a_repeated_row_counts_once(read):
    rows = "A,2,pm,30;A,2,pm,12;A,3,failure,100;A,4,pm,30;A,4,pm,30;A,5,end,0;B,2,pm,7;B,5,end,0"
    with pytest.warns(WearbenchWarning, match="2 PM.s. share their machine and time"):
        events = read(f"id,time,event,cost;{rows}").events
    assert events.query("event == 'pm'")["cost"].tolist() == [42, 30, 7]

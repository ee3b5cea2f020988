"""Dates, durations and money as people write them."""

import datetime as dt
import random

import pytest

from generator.support.errors import WearbenchError, WearbenchWarning


def times(read, cells, header="date", **options):
    rows = read(f"{header},wear\n" + "".join(f"{cell},1\n" for cell in cells), **options)
    return [time for _, time, _ in rows]


@pytest.mark.parametrize(
    ("cells", "hours"),
    [
        (("20240228", "20240301"), 48),
        (("20240228060000", "20240301T0700"), 49),
        (("240228", "240301", "year_first"), 48),
        (("28022024", "1032024"), 48),
        (("2024-03-31 01:00 CET", "2024-03-31 04:00 CEST"), 2),
        (("2024-11-03 01:30 CDT", "2024-11-03 01:30 CST"), 1),
        (("2024-03-01 01:00 IST", "2024-03-01 9:00 PM IST"), 20),
        (("2024-03-31 01:00 Europe/Berlin", "2024-03-31 04:00 Europe/Berlin"), 2),
        (("2024-03-01 00:00 UTC", "2024-03-01 12:00 GMT+5:30"), 6.5),
        (("2024-03-01 00:00 +0100 CET", "2024-03-01 12:00 UTC-3"), 16),
    ],
)
def test_the_hours_between_two_dates(read, cells, hours):
    order = cells[2] if len(cells) > 2 else None
    assert times(read, cells[:2], time_unit="hours", date_order=order) == [0, hours]


def test_zones_with_several_meanings_are_not_mixed(read):
    with pytest.raises(WearbenchError, match=r"line 3: .*CST.*Write offsets"):
        times(read, ["2024-03-01 01:00 CET", "2024-03-02 01:00 CST"])


def test_large_numbers_are_dates_only_if_all_are(read):
    days = [20240228, 20240229, 20240301, 20240302, 20240303]
    with pytest.warns(WearbenchWarning, match="are read as dates"):
        assert times(read, days, "time") == [0, 1, 2, 3, 4]
    assert times(read, [*days, 20240399], "cycles") == [*days, 20240399]
    with pytest.raises(WearbenchError, match=r"line 7: '20240399' .* is not a date"):
        times(read, [*days, 20240399])
    with pytest.warns(WearbenchWarning, match="taken as they stand"):
        times(read, [1709251200, 1709337600], "timestamp")


@pytest.mark.parametrize(
    ("layout", "order"), [("%y/%m/%d", "year_first"), ("%d/%m/%y", "day_first"), ("%m-%d-%y", "month_first")]
)
def test_short_dates_are_read_rightly_or_the_right_order_is_offered(read, layout, order):
    rng = random.Random(1)
    for _ in range(60):
        first = dt.date(2001, 1, 1) + dt.timedelta(rng.randrange(10_000))
        days = [0, *sorted(rng.sample(range(1, rng.choice([20, 400, 3000])), rng.choice([2, 6, 15])))]
        cells = [(first + dt.timedelta(day)).strftime(layout) for day in days]
        try:
            outcome = times(read, cells)
        except (WearbenchError, WearbenchWarning) as doubt:
            outcome = str(doubt)
        assert outcome == days or order in outcome or (order != "year_first" and "year last" in outcome), (
            cells
        )
        assert times(read, cells, date_order=order) == days


@pytest.mark.parametrize("cells", [("12:00", "1500:30"), ("0 days 12:00:00", "62 days 12:30:00")])
def test_durations_count_in_the_time_unit(read, cells):
    assert times(read, cells, "hours", time_unit="hours") == [12, 1500.5]
    with pytest.warns(WearbenchWarning, match="counted in days.*--time-unit hours"):
        assert times(read, cells, "hours")[0] == 0.5


def costs(read_log, cells, **options):
    text = "time,event,cost\n" + "".join(f'{time},pm,"{cell}"\n' for time, cell in enumerate(cells, 1))
    return read_log(text, **options).events["cost"].tolist()[: len(cells)]


@pytest.mark.parametrize("zero", ["$-", " $ -   ", "$-??", "- €", "CHF –"])
def test_an_accountants_dash_is_zero(read_log, zero):
    assert costs(read_log, [zero, "5"]) == [0, 5]


@pytest.mark.parametrize("cells", [("€ 1.690", "€ 910"), ("1.690", "910"), ("1.690 EUR", "910 EUR")])
def test_a_point_that_may_group_thousands_is_asked_about(read_log, cells):
    with pytest.raises(
        WearbenchError, match=r"could be 1690 or 1\.690. Say which with --decimal comma or point"
    ):
        costs(read_log, cells)
    assert costs(read_log, cells, decimal="comma") == [1690, 910]


def test_three_decimals_alone_are_decimals(read_log):
    assert costs(read_log, ["0", "1.690", "2", "12.125"]) == [0, 1.69, 2, 12.125]


def test_a_time_unit_does_not_convert_plain_numbers(read):
    with pytest.warns(WearbenchWarning, match="--time-unit hours does not convert"):
        assert times(read, [45352, 45354], time_unit="hours") == [45352, 45354]

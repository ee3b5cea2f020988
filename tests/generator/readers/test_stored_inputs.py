"""A file that a config names is read as it was when its dataset was written, so that it regenerates."""

import pytest

from generator.support.errors import WearbenchWarning
from tests.support.fleets import fleet, tbm


def test_a_likely_thousands_mark_stays_a_decimal_point(tmp_path):
    (tmp_path / "fleet.csv").write_text("machine,years\na,910\nb,1.690\nc,850\n")
    model = tbm(fleet={"file": tmp_path / "fleet.csv"}, horizon={"column": "years"}, minor=None)
    with pytest.warns(WearbenchWarning) as warnings:
        horizons = fleet(model, 3).table("machines")["horizon"]
    assert horizons.tolist() == [910, 1.69, 850]
    assert any("could be 1690 or 1.690" in str(item.message) for item in warnings)


def test_a_likely_leading_year_stays_the_day(tmp_path):
    (tmp_path / "heat.csv").write_text("date,heat\n24/03/01,1\n24/03/02,2\n24/03/03,3\n")
    model = tbm(
        dt=365.0,
        horizon=730.0,
        minor=None,
        covariates={"heat": {"kind": "series", "file": tmp_path / "heat.csv"}},
    )
    with pytest.warns(WearbenchWarning) as warnings:
        heat = fleet(model).table("covariates")["heat"]
    assert heat.tolist() == [1, 2]
    assert any("year first or last" in str(item.message) for item in warnings)


def test_dates_without_separators_are_dates_when_a_config_asks(tmp_path):
    (tmp_path / "heat.csv").write_text("date,heat\n20220131,1\n20220201,2\n20220202,3\n")
    series = {"kind": "series", "file": tmp_path / "heat.csv", "date_order": "year_first"}
    model = tbm(dt=1.0, horizon=3.0, covariates={"heat": series})
    assert fleet(model).table("covariates")["heat"].tolist() == [1, 2, 3]


@pytest.mark.parametrize("header", ["date", "time"])
def test_dates_without_separators_stay_numbers(tmp_path, header):
    """As numbers, the step from January to February is 70 long, and its wear of 70 is 1 a step like the others'."""
    days = [20220128, 20220129, 20220130, 20220131, 20220201, 20220202]
    (tmp_path / "wear.csv").write_text(f"{header},wear\n" + "".join(f"{d},{d - days[0]}\n" for d in days))
    wear = {"process": "empirical", "file": tmp_path / "wear.csv"}
    model = {"engine": "cbm", "dt": 1.0, "horizon": 30.0, "wear": wear, "failure": {"level": 1e4}}
    with pytest.warns(WearbenchWarning) as warnings:
        levels = fleet(model).table("readings")["observed"]
    assert levels.tolist() == pytest.approx(range(1, 31))
    assert any("give model.wear.date_order=year_first" in str(item.message) for item in warnings)

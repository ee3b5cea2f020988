"""A file that a config names is read as it was when its dataset was written, so that it regenerates."""

import pytest

from generator.errors import WearbenchWarning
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

"""lifelines takes the start-stop files as they are."""

import pandas as pd
import pytest
from lifelines import CoxTimeVaryingFitter

import generator
from tests.support.fleets import COIN, dynamic, fleet, history, ramp, tbm, uniform, weibull

pytestmark = pytest.mark.filterwarnings("ignore::DeprecationWarning:lifelines")


def rows_of(data, folder, name):
    if not folder.exists():
        generator.export(data, folder, "counting-process")
    return pd.read_csv(folder / "train" / f"{name}.csv")


def assert_recovers(rows, effects):
    fitted = CoxTimeVaryingFitter().fit(rows, event_col="event", id_col="machine_id").summary
    errors = (fitted["coef"] - pd.Series(effects)) / fitted["se(coef)"]
    assert set(fitted.index) == set(effects) and (errors.abs() < 3.5).all(), errors


def test_each_risk_on_its_own_clock_gives_its_effects(tmp_path):
    """Earlier failures go with age, so they would seem to act on any clock but the right one."""
    covariates = {"x": COIN, "load": dynamic(uniform(-1, 1)), "earlier": history("minor", "any")}
    minor, catastrophic = {"x": 0.7, "load": -0.5, "earlier": 0.0}, {"x": -0.6, "load": 0.0, "earlier": 0.0}
    model = tbm(
        dt=1.0,
        covariates=covariates,
        pm={"interval": uniform(0.7, 1.5), "restoration": 0.7},
        minor={"baseline": weibull(3, 1.6), "effects": minor},
        catastrophic={"baseline": weibull(3, 2.5), "effects": catastrophic},
    )
    data = fleet(model, 300)
    assert_recovers(rows_of(data, tmp_path / "out", "minor"), minor)
    assert_recovers(rows_of(data, tmp_path / "out", "catastrophic"), catastrophic)
    calendar, machines = rows_of(data, tmp_path / "out", "calendar"), data.table("machines")
    assert calendar["event"].sum() == machines[["n_minor", "n_catastrophic"]].to_numpy().sum()
    assert (calendar["stop"] - calendar["start"]).sum() == pytest.approx(300 * 5)


def test_shocks_give_the_effects_on_their_rate(tmp_path):
    effects = {"x": 0.7, "load": -0.5}
    shocks = {"rate": 0.3, "size": {"dist": "exponential", "scale": 1}, "effects": {"rate": effects}}
    data = fleet(ramp(shocks=shocks, covariates={"x": COIN, "load": dynamic(uniform(-1, 1))}), 150)
    assert_recovers(rows_of(data, tmp_path / "out", "shock"), effects)


def test_virtual_age_rows_worked_on_paper(tmp_path):
    model = tbm(horizon=2.5, pm={"interval": 1.0, "restoration": 0.25}, minor={"baseline": weibull(2, 1e6)})
    rows = rows_of(fleet(model), tmp_path / "out", "minor")
    assert rows.to_numpy().tolist() == [[1, 0, 1, 0], [1, 0.75, 1.75, 0], [1, 1.5, 2, 0]]


def test_no_row_is_too_short_for_survival_software_and_no_failure_is_lost(tmp_path):
    data = fleet(tbm(minor={"baseline": weibull(0.1, 1e-4)}, pm={"interval": 1.0}), 50)
    assert data.table("events")["time"].min() < 1e-12
    rows = rows_of(data, tmp_path / "out", "minor")
    assert (rows["stop"] - rows["start"]).min() > 4e-7 and rows["start"].min() >= 0
    assert rows["event"].sum() == data.table("machines")["n_minor"].sum()

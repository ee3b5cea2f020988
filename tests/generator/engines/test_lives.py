"""Formulas of `age`, and covariates that are drawn for each life."""

import numpy as np
import pytest
from scipy import stats

from generator.support.errors import WearbenchError
from tests.support.fleets import COIN, dynamic, fleet, latest, ramp, tbm, uniform, weibull

REPLACED = tbm(catastrophic={"baseline": weibull(2.0, 1.5)}, pm={"interval": 0.7}, dt=0.25)
MODELS = pytest.mark.parametrize(
    "model", [REPLACED, ramp(failure={"level": uniform(1, 4)})], ids=["tbm", "cbm"]
)


def per_life(value, **options):
    return {"kind": "per_life", "value": value, **options}


def with_life(events):
    renews = events["event"].isin(["catastrophic", "failure"])
    return events.assign(life=renews.groupby(events["machine_id"]).cumsum() - renews)


@MODELS
def test_a_formula_reads_the_age_at_the_start_of_its_step(model):
    data = fleet(model | {"covariates": {"worn": dynamic("2 * age")}}, 30)
    renewals = data.table("events").query("event in ['catastrophic', 'failure']")
    renewals = renewals[["machine_id", "time"]].assign(born=renewals["time"])
    rows = latest(data.table("covariates"), renewals, strictly_before=False)
    assert rows["born"].notna().any()
    np.testing.assert_allclose(rows["worn"], 2 * (rows["time"] - rows["born"].fillna(0)), atol=1e-12)


def test_wear_that_speeds_up_with_age_on_paper():
    """It rises by 1, 2 and 4, so every life fails in its third step."""
    model = ramp(covariates={"worn": dynamic("age")}, failure={"level": 6.5})
    model["wear"] |= {"effects": {"drift": {"worn": np.log(2)}}}
    np.testing.assert_allclose(fleet(model).table("truth/levels")["level"], [1, 3, 7] * 3 + [1])


@MODELS
def test_a_covariate_holds_through_a_life_and_is_then_drawn_anew(model):
    covariates = {"x": COIN, "u": per_life(uniform(2, 3)), "v": per_life("u + 10 * x", noise_sd=0.5)}
    data = fleet(model | {"covariates": covariates}, 300)
    events = with_life(data.table("events"))
    events = events[events["age"] > 0]  # an `end` at the time of a failure is in no life
    lives = events.groupby(["machine_id", "life"])
    assert (lives[["u", "v"]].nunique() == 1).all(axis=None)
    drawn = lives.first()
    assert drawn["u"].is_unique and len(drawn) > 600
    assert stats.kstest(drawn["u"], stats.uniform(2, 1).cdf).pvalue > 0.001
    assert stats.kstest(drawn.eval("v - u - 10 * x"), stats.norm(0, 0.5).cdf).pvalue > 0.001
    stored = latest(events[["machine_id", "time"]], data.table("covariates"), strictly_before=True)
    np.testing.assert_array_equal(stored["v"], events["v"])


def test_a_covariate_of_a_life_acts_on_that_life():
    risk = {"baseline": weibull(1.0, 1.0), "effects": {"u": 1.0}}
    model = tbm(minor=None, catastrophic=risk, horizon=60.0, covariates={"u": per_life(uniform(-1, 1))})
    second = with_life(fleet(model, 500).table("events")).query("life == 1")
    assert stats.kstest(second["age"] * np.exp(second["u"]), "expon").pvalue > 0.001


def test_a_formula_for_a_life_cannot_read_the_time():
    with pytest.raises(WearbenchError, match="may use fixed and per_life covariates"):
        fleet(tbm(covariates={"u": per_life("t")}))

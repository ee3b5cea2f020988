"""Cox and full-likelihood estimators on simulated fleets."""

import numpy as np
import pytest
from scipy import optimize, stats

import benchmarks
from benchmarks.data.observed import observe
from benchmarks.estimators.shared.risks import full_likelihood, own_clock, risk_rows
from benchmarks.numerics.cox import fit_cox
from tests.benchmarks.estimators.scoring import (
    COVARIATES,
    EFFECTS,
    assert_recovers,
    maintained,
    scored,
    under,
    worn,
)
from tests.support.checks import P_FLOOR, assert_score
from tests.support.fleets import config_of, dynamic, fleet, history, uniform, weibull

BASELINES = {
    "weibull": {"shape": 2.5, "scale": 1.5},
    "linear": {"intercept": 0.6, "slope": 1.5},
    "log_linear": {"intercept": -0.8, "slope": 0.9},
}
SHOCK_EFFECTS = {"load": 0.8, "x": 0.5}


def shocked(**parts):
    shocks = {"rate": 0.5, "size": {"dist": "exponential", "scale": 1.0}, "effects": {"rate": SHOCK_EFFECTS}}
    covariates = COVARIATES | {"load": dynamic(uniform(0, 1)), "hours": dynamic("t")}
    return worn(wear=None, shocks=shocks, covariates=covariates, horizon=uniform(2.0, 8.0), **parts)


@pytest.mark.parametrize("form", list(BASELINES))
@pytest.mark.parametrize("memory", ["last", "all"])
def test_baseline_effects_and_restoration_are_recovered(form, memory):
    dataset = fleet(maintained({"form": form, **BASELINES[form]}, memory=memory), 1000)
    effects = under("minor.effects", EFFECTS)
    baseline = under("minor.baseline", BASELINES[form])
    assert_recovers(scored(dataset, form), effects | baseline | {"pm.restoration": 0.6})
    assert_recovers(scored(dataset, "cox"), effects | {"catastrophic.effects.z": 0.4})


def test_a_covariate_that_follows_age_needs_the_right_clock():
    covariates = COVARIATES | {"seen": history("minor", "any"), "season": dynamic("sin(3 * t)")}
    effects = {"seen": 0.4, "season": 0.3}
    model = maintained() | {"dt": 0.25, "covariates": covariates}
    dataset = fleet(model | {"minor": {"baseline": weibull(3.0, 1.5), "effects": effects}}, 1000)
    for estimator in ("cox", "weibull"):
        assert_recovers(scored(dataset, estimator), under("minor.effects", effects))
    naive = scored(dataset, "naive_cox").loc["minor.effects.seen"]
    assert naive["estimate"] - 0.4 > 4 * naive["se"]


def test_intervals_cover_although_the_restoration_is_estimated():
    model = maintained() | {
        "catastrophic": None,
        "covariates": COVARIATES | {"seen": history("minor", "any")},
    }
    changes = {"model.minor.effects": {"seen": 0.4}, "execution.workers": 1}
    found = benchmarks.study(config_of(model, 60), changes, replications=60, estimators="cox", predict=False)
    assert found.summary["exact"].all()
    assert not found.summary["failed"].any()
    rows = found.estimates.query("parameter == 'minor.effects.seen'")
    assert stats.binom.cdf(rows["covered"].sum(), 60, 0.95) > P_FLOOR
    # The squared scores tell more about the intervals' width than a count of misses does.
    scores = (rows["estimate"] - 0.4) / rows["se"]
    assert_score(scores.sum(), 60, "bias")
    assert_score(np.sum(scores**2) - 60, 2 * 60, "squared error")


def test_cox_errors_are_wider_than_if_the_restoration_were_known():
    dataset = fleet(maintained(), 60, {"model.covariates.seen": history("minor", "any")})
    data = observe(dataset, "train")
    k = max(
        (full_likelihood(data, "minor", ["seen"], form) for form in BASELINES),
        key=lambda fit: fit.log_likelihood,
    ).k
    known = fit_cox(risk_rows(data, "minor", ["seen"], own_clock(data._design, "minor", k)))
    row = scored(dataset, "cox", terms=["seen"]).loc["minor.effects.seen"]
    assert row["estimate"] == pytest.approx(known.coefficients[0])
    assert row["se"] > known.robust().plain[0]


@pytest.mark.parametrize("k", [0.0, 1.0])
def test_restoration_on_its_bounds(k):
    dataset = fleet(maintained(restoration=k), 1000)
    scores = scored(dataset, "weibull")
    assert 0 <= scores.loc["pm.restoration", "estimate"] <= 1
    assert_recovers(scores, {"pm.restoration": k, "minor.baseline.shape": 2.5})
    assert_recovers(scored(dataset, "cox"), under("minor.effects", EFFECTS))


def test_restoration_is_not_identified_under_a_constant_baseline():
    dataset = fleet(maintained(weibull(1.0, 1.0)), 500)
    scores = scored(dataset, "weibull")
    assert scores.loc["pm.restoration", "note"] == "not identified"
    for found in (scores, scored(dataset, "cox")):
        assert_recovers(found, under("minor.effects", EFFECTS))


def test_a_constant_covariate_is_not_identified_and_takes_the_scale_with_it():
    dataset = fleet(maintained(), 400, {"model.covariates.z.value": 0.9})
    scores = scored(dataset, "weibull")
    assert set(scores.loc[["minor.effects.z", "minor.baseline.scale"], "note"]) == {"not identified"}
    assert_recovers(scores, {"minor.effects.x": 0.5, "minor.baseline.shape": 2.5})
    assert scored(dataset, "cox").loc["minor.effects.z", "note"] == "not identified"


@pytest.mark.parametrize("strata", [[], ["x"]])
def test_cox_lifelines_agrees_with_cox(strata):
    dataset, settings = fleet(maintained(), 40), {"terms": ["z"], "strata": strata}
    ours = scored(dataset, "cox", options={"cox": settings | {"robust": False}})
    theirs = scored(dataset, "cox_lifelines", options={"cox_lifelines": settings})
    assert ours["se"].notna().tolist() == [True, True]
    np.testing.assert_allclose(ours[["estimate", "se"]], theirs[["estimate", "se"]], rtol=1e-4)


@pytest.mark.parametrize("estimator", ["cox", "weibull"])
def test_effects_on_the_shock_rate_are_recovered(estimator):
    assert_recovers(scored(fleet(shocked(), 600), estimator), under("shocks.effects.rate", SHOCK_EFFECTS))


def test_cox_cannot_identify_a_covariate_that_all_machines_share():
    scores = scored(fleet(shocked(), 50), "cox", terms=["load", "hours"])
    assert scores["estimate"].isna().tolist() == [False, True]
    assert scores.loc["shocks.effects.rate.hours", "note"] == "not identified"


@pytest.mark.parametrize("dt", [0.1, 1.0])
def test_shocks_by_step_give_the_partial_likelihood_of_their_exact_times(dt):
    dataset = fleet(shocked(dt=dt), 20)
    steps = dataset.table("covariates").merge(dataset.table("machines")[["machine_id", "x"]])
    x, risk_sets = steps[list(SHOCK_EFFECTS)].to_numpy(float), []
    for machine, time in dataset.table("shocks")[["machine_id", "time"]].to_numpy():
        at_risk = ((steps["time"] < time) & (time <= steps["time"] + dt)).to_numpy()
        risk_sets.append(x[at_risk] - x[at_risk & (steps["machine_id"] == machine)])
    best = optimize.minimize(lambda b: sum(np.log(np.exp(rows @ b).sum()) for rows in risk_sets), [0, 0]).x
    np.testing.assert_allclose(scored(dataset, "cox")["estimate"], best, atol=1e-4)


def test_naive_weibull_is_right_where_gaps_really_are_independent_lives():
    scores = scored(fleet(maintained(interval=None) | {"minor": None}, 1500), "naive_weibull")
    assert len(scores) == 3
    for row in scores.itertuples():
        assert_score(row.estimate - row.truth, row.se**2, row.Index)


def test_changing_the_rows_that_one_was_given_leaves_the_next_estimator_alone():
    data = observe(fleet(maintained(), 5), "train")
    rows = data.intervals()
    rows.loc[:, "stop"] = 0.0
    assert data.intervals()["stop"].min() > 0

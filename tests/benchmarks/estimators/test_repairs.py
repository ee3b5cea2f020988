"""Repairs that remove age, and frailty."""

import numpy as np
import pandas as pd
import pytest
import yaml
from scipy import integrate, stats

import benchmarks
import generator
from benchmarks.data.observed import Observed, observe
from benchmarks.estimators.frailty import Frailty
from benchmarks.estimators.parametric import Weibull
from benchmarks.numerics.frailty import posterior
from benchmarks.numerics.virtual_age import Rejuvenation
from benchmarks.tasks.recovery import interval
from generator.record.start_stop import start_stop
from tests.benchmarks.estimators.scoring import EFFECTS, assert_recovers, in_pieces, maintained, scored, under
from tests.support.checks import P_FLOOR, assert_score
from tests.support.fleets import fleet, uniform, weibull
from tests.support.shared import CASES

BASELINES = {
    "weibull": weibull(2.5, 1.0),
    "linear": {"form": "linear", "intercept": 0.6, "slope": 3.0},
    "log_linear": {"form": "log_linear", "intercept": -0.5, "slope": 1.2},
}


@pytest.mark.parametrize(
    ("memory", "left"), [("last", [0, 1.5, 1.75, 4.75, 3.75, 0]), ("all", [0, 1.5, 1.75, 4.3125, 2.65625, 0])]
)
def test_virtual_age_on_paper(memory, left):
    """A repair removes a quarter, and a PM half."""
    kinds = ["minor", "pm", "minor", "pm", "catastrophic", "end"]
    events = pd.DataFrame({"machine_id": 1, "seq": range(6), "time": [2.0, 4, 8, 9, 10, 11], "event": kinds})
    assert Rejuvenation.of(start_stop(events, []), memory, True).left(0.5, 0.75)[0].tolist() == left


def repaired(share, baseline=BASELINES["weibull"], **pm):
    model = maintained(baseline, **pm)
    return model | {"minor": model["minor"] | {"restoration": share}}


@pytest.mark.parametrize("memory", ["last", "all"])
@pytest.mark.parametrize("form", list(BASELINES))
def test_both_shares_are_recovered(form, memory):
    dataset = fleet(repaired(0.5, BASELINES[form], memory=memory), 600)
    truth = under("minor.effects", EFFECTS) | {"minor.restoration": 0.5}
    assert_recovers(scored(dataset, form), truth | {"pm.restoration": 0.6})
    assert_recovers(scored(dataset, "cox"), truth)


def test_the_share_is_fitted_only_where_the_design_allows_one():
    dataset = fleet(maintained(), 50)
    for name in ("weibull", "cox", "frailty"):
        assert "minor.restoration" not in scored(dataset, name).index


def test_lifelines_agrees_on_the_repaired_age():
    dataset = fleet(repaired(0.5), 25)
    own, theirs = (scored(dataset, name)["estimate"] for name in ("cox", "cox_lifelines"))
    pd.testing.assert_series_equal(own, theirs, atol=1e-4)


def test_a_wrong_maximum_from_lifelines_is_a_failed_fit(monkeypatch):
    monkeypatch.setattr(
        "benchmarks.estimators.cox_lifelines.fit_lifelines",
        lambda rows, _: np.full((2, rows.x.shape[1]), 9.0),
    )
    scores = scored(fleet(maintained(), 25), "cox_lifelines").loc["minor.effects.x"]
    assert np.isnan(scores["estimate"]) and "stopped short" in scores["note"]


@pytest.mark.parametrize("shape", [0.4, 1.4, 3.0])
@pytest.mark.parametrize(("share", "k"), [(1.0, 1.0), (1.0, 0.0), (1e-9, 1.0)])
def test_shares_at_their_bounds(shape, share, k):
    scores = scored(fleet(repaired(share, weibull(shape, 1.0), restoration=k, memory="all"), 200), "weibull")
    assert_recovers(scores, {"minor.baseline.shape": shape, "minor.baseline.scale": 1.0})
    for parameter, truth in (("minor.restoration", share), ("pm.restoration", k)):
        row = scores.loc[parameter]
        assert 0 <= row["ci_low"] <= row["estimate"] <= row["ci_high"] <= 1
        assert abs(row["estimate"] - truth) <= max(4 * row["se"], 1e-8)


@pytest.mark.parametrize(
    ("estimator", "preset", "changes"),
    [
        (Weibull, "tbm_kijima", {}),
        (Weibull, "tbm_kijima", {"model.pm.memory": "all"}),
        (Weibull, "tbm_age_replacement", {}),
        (Frailty, "tbm_frailty", {}),
    ],
)
def test_intervals_cover_and_are_no_wider_than_the_scatter(estimator, preset, changes):
    machines, fleets = 150, 30
    sizes = {"splits.train.machines": machines * fleets, "splits.test.machines": 1}
    dataset = generator.simulate(preset, sizes | changes | {"model.catastrophic": None})
    pieces = in_pieces(dataset, *range(machines + 1, machines * fleets, machines)).pieces()
    items = [item for piece in pieces for item in estimator().fit(piece)]
    rows = pd.DataFrame(items)
    rows[["ci_low", "ci_high"]] = [interval(item) for item in items]
    truths = dataset.parameters | {"minor.frailty.sd": 0.7}
    for parameter, own in rows.groupby("parameter"):
        truth = truths[parameter]
        covered = (own["ci_low"] <= truth) & (truth <= own["ci_high"])
        assert stats.binom.cdf(covered.sum(), fleets, 0.95) > P_FLOOR, parameter
        if truth != 1:  # at a bound, half the estimates do not scatter
            ratio = np.sqrt(np.mean(own["se"] ** 2) / own["estimate"].var())
            assert_score(np.log(ratio), 1 / (2 * (fleets - 1)), f"{parameter}: error over scatter")


@pytest.mark.parametrize("sd", [0.05, 0.7, 1.5, 2.5, 4.0])
@pytest.mark.parametrize(("failures", "expected"), [(0, 0.0), (0, 0.05), (0, 2.0), (3, 0.5), (60, 40.0)])
def test_the_frailty_integral_by_quadrature(sd, failures, expected):
    def moment(power):
        def density(u):
            return np.exp((failures + power) * u - expected * np.exp(u)) * stats.norm.pdf(u, 0, sd)

        return integrate.quad(density, -12 * sd, 12 * sd, points=[0, 0.4, 0.4 * sd], epsabs=0, epsrel=1e-10)[
            0
        ]

    found = posterior(np.array([failures]), np.array([expected]), sd**2)
    assert found.log_likelihood[0] == pytest.approx(np.log(moment(0)), abs=1e-7)
    assert found.mean[0] == pytest.approx(moment(1) / moment(0), rel=1e-6)


@pytest.mark.parametrize("seed", [11, 12])
def test_a_wide_frailty_on_many_machines(seed):
    config = yaml.safe_load((CASES / "wide_frailty.yaml").read_text())
    truth = {"frailty.sd": 1.6, "baseline.shape": 2.2, "baseline.scale": 5.0, "effects.x": 0.4}
    scores = scored(generator.simulate(config | {"seed": seed}), "frailty")
    assert_recovers(scores, under("minor", truth) | {"pm.restoration": 0.6})


def frail(machines, value=None, effect=1.0, model=None, **changes):
    hidden = {"kind": "fixed", "value": value or {"dist": "normal", "mean": 0.0, "sd": 0.7}, "hidden": True}
    added = {"model.covariates.u": hidden, "model.minor.effects.u": effect}
    return fleet(model or maintained(), machines, added | changes)


def test_the_spread_is_that_of_the_hidden_covariate_times_its_effect():
    dataset = frail(600, {"dist": "normal", "mean": 0.0, "sd": 2.0}, -0.25, repaired(0.5))
    truth = {"frailty.sd": 0.5, "baseline.shape": 2.5, "baseline.scale": 1.0, "restoration": 0.5}
    assert_recovers(scored(dataset, "frailty"), under("minor", truth | under("effects", EFFECTS)))


def test_without_a_frailty_the_fit_is_the_plain_one():
    dataset = fleet(maintained(), 400)
    scores, plain = scored(dataset, "frailty"), scored(dataset, "weibull")
    spread = scores.loc["minor.frailty.sd"]
    assert (spread["exact"], spread["truth"], spread["ci_low"]) == (True, 0, 0)
    assert 0 < spread["ci_high"] < 0.3
    assert ((scores["estimate"][plain.index] - plain["estimate"]).abs() < plain["se"]).all()


@pytest.mark.parametrize(
    ("value", "changes", "sd", "approximate", "reason"),
    [
        (uniform(0, 3), {}, 0.75**0.5, "minor.effects.x", "uniform, not normal"),
        ({"dist": "normal", "mean": 1.0, "sd": 0.7}, {}, 0.7, "minor.baseline.scale", "mean is not 0"),
        (None, {"model.covariates.u.max": 1.0}, np.nan, "minor.effects.x", "not drawn from a normal"),
        (None, {"model.catastrophic.effects.u": 1.0}, 0.7, "minor.frailty.sd", "also acts"),
        (
            None,
            {"model.covariates.w": {"kind": "fixed", "value": "u > 0"}},
            0.7,
            "pm.restoration",
            "w depends",
        ),
    ],
)
def test_another_hidden_law_is_approximate(value, changes, sd, approximate, reason):
    scores = scored(frail(40, value, **changes), "frailty")
    assert scores.loc["minor.frailty.sd", "truth"] == pytest.approx(sd, nan_ok=True)
    assert not scores.loc[approximate, "exact"]
    assert reason in scores.loc[approximate, "note"]
    assert scores.loc["minor.baseline.shape", "exact"] == (reason == "mean is not 0")


def test_predictions_use_a_machines_past_and_not_its_future():
    dataset, estimator = frail(100), Frailty()
    data = observe(dataset, "train")
    list(estimator.fit(data))
    events = data.table("events")
    early = Observed(data.design, [lambda *_: events[events["seq"] < 4].reset_index(drop=True)])
    rows = data.intervals()
    whole = estimator.predict(data)["minor"](np.full(len(rows), 0.5))
    cut = estimator.predict(early)["minor"](np.full(len(early.intervals()), 0.5))
    np.testing.assert_allclose(cut, whole[rows["seq"] < 4], rtol=1e-9)


def test_the_past_of_a_frail_machine_improves_its_predictions():
    dataset = generator.simulate("tbm_frailty", {"splits.train.machines": 300, "splits.test.machines": 300})
    found = benchmarks.evaluate(dataset, ["weibull", "frailty"]).predictions
    found = found[found["metric"] == "minor.log_likelihood"].set_index("estimator")
    assert found["value"]["weibull"] < found["value"]["frailty"] < found["oracle"]["frailty"]

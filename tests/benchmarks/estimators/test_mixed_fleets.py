"""Estimators on fleets with categories, sites and failure modes."""

import math
from functools import cache

import numpy as np
import pytest
from scipy import integrate, stats

import benchmarks
from benchmarks.data.observed import observe
from benchmarks.estimators.registry import Lineup
from benchmarks.estimators.shared.risks import ages, own_clock, rows_on_age
from benchmarks.numerics.baselines import form_of
from benchmarks.numerics.frailty import Frailties
from benchmarks.numerics.intensity import begin, fit_intensity
from benchmarks.numerics.modes import fit_modes
from benchmarks.numerics.newton import jacobian
from generator.support.errors import WearbenchError
from tests.benchmarks.estimators.scoring import assert_recovers, maintained, rescaled, scored, under
from tests.support.fleets import fleet, tbm, weibull

MAKE = {"kind": "fixed", "value": {"categories": {"a": 0.5, "b": 0.3, "c": 0.2}}}
EARLY = {"form": "piecewise", "breaks": [0.5], "rates": [1.5, 0.4]}
GEAR, BLADE, WIRE = (f"minor.modes.{name}" for name in ("gear", "blade", "wire"))


def hidden(shared):
    return {
        "kind": "fixed",
        "shared": shared,
        "hidden": True,
        "value": {"dist": "normal", "mean": 0, "sd": 2},
    }


def farm(memory="all", **changes):
    modes = {
        "gear": {"baseline": weibull(2.5, 1.5), "effects": {"make": {"b": 0.6}}, "restoration": 0.7},
        "blade": {"baseline": {"form": "lognormal", "mu": 0.5, "sigma": 0.6}, "effects": {"sea": 0.5}},
        "wire": {"baseline": EARLY, "effects": {"sea": 0.6, "crew": 0.25}},
    }
    sea = {"kind": "fixed", "shared": True, "value": {"dist": "bernoulli", "p": 0.5}}
    return tbm(
        horizon=6.0,
        sites={"size": 10},
        covariates={"make": MAKE, "sea": sea, "crew": hidden(True), "flaw": hidden(False)},
        pm={"interval": 1.0, "restoration": 0.4, "memory": memory},
        minor={"modes": {name: mode | changes.get(name, {}) for name, mode in modes.items()}},
    )


@cache
def usual():
    return fleet(farm(), 500)


@pytest.mark.parametrize("memory", ["last", "all"])
def test_each_modes_clock_is_its_true_virtual_age(memory):
    dataset = fleet(farm(memory), 30)
    data = observe(dataset, "train")
    rows = data.intervals()
    truth = rows.merge(dataset.table("truth/events"), on=["machine_id", "seq"])
    for mode, repair in (("gear", 0.7), ("blade", 0.0)):
        stop = ages(rows, own_clock(data._design, f"minor.modes.{mode}", 0.4, repair))[1]
        np.testing.assert_allclose(stop, truth[f"virtual_age_before_{mode}"], atol=1e-10)


def test_the_new_forms_are_the_stated_ones():
    age, life = np.array([0.0, 0.3, 0.8, 4.0]), stats.lognorm(0.6, scale=math.exp(0.5))
    for form, values, total in (
        (form_of("lognormal"), np.array([0.5, 0.6]), -life.logsf(age)),
        (form_of("piecewise", [0.5, 1.0]), np.array([2.0, 1.0, 3.0]), np.array([0.0, 0.6, 1.3, 10.5])),
    ):
        np.testing.assert_allclose(form.cumulative(values, age), total)
        np.testing.assert_allclose(form.age_at(values, total[1:]), age[1:])


def test_piecewise_rates_are_failures_over_exposure():
    data = observe(fleet(tbm(horizon=3.0, minor={"baseline": EARLY}), 100), "train")
    rows = data.intervals()
    early, late = (
        np.sum(side & (rows["event"] == "minor")) for side in (rows["stop"] <= 0.5, rows["stop"] > 0.5)
    )
    fit = fit_intensity(rows_on_age(data, "minor", []), form_of("piecewise", [0.5]))
    np.testing.assert_allclose(fit.values, [early / 50, late / 250], rtol=1e-6)
    np.testing.assert_allclose(fit.baseline[1], [early**-0.5, late**-0.5], rtol=1e-4)


@pytest.mark.parametrize(("pm", "late"), [({}, 50.0), ({"interval": 1.0, "restoration": 1.0}, 2.0)])
def test_a_piece_that_no_machine_reaches_spoils_no_other(pm, late):
    data = observe(fleet(tbm(horizon=3.0, pm=pm, minor={"baseline": EARLY}), 100), "train")
    rows = rows_on_age(data, "minor", [])
    short, long = (fit_intensity(rows, form_of("piecewise", b), {"pm": 1.0}) for b in ([0.5], [0.5, late]))
    np.testing.assert_allclose(long.baseline, np.c_[np.array(short.baseline), [np.nan, np.nan]], rtol=1e-5)


def test_a_label_says_when_another_mode_is_its_cause():
    class ByMode(benchmarks.Estimator):
        def fit(self, data):
            for name in (f"{BLADE}.effects.sea", f"{WIRE}.effects.sea"):
                yield benchmarks.Estimate(name, 0.5, 0.1)

    blade, wire = benchmarks.evaluate(usual(), ByMode).scores["note"]
    assert blade == f"shares pm.restoration with another mode, and {wire}"


@pytest.mark.parametrize("variances", [(0.3, 0.2), (1e-4, 2.0), (1.5, 1e-3)])
def test_nested_frailties_match_quadrature(variances):
    failures, expected, site = (
        np.array([0, 3, 40, 0]),
        np.array([1.0, 0.7, 20.0, 4.0]),
        np.array([0, 0, 0, 1]),
    )
    z = np.linspace(-12, 12, 1201)
    own, shared = (np.sqrt(variance) * z for variance in variances)
    both, density = shared[:, None] + own, stats.norm.pdf(z)
    machines = np.array(
        [
            integrate.trapezoid(np.exp(count * both - load * np.exp(both)) * density, z)
            for count, load in zip(failures, expected, strict=True)
        ]
    )
    total = sum(np.log(integrate.trapezoid(machines[site == s].prod(axis=0) * density, z)) for s in (0, 1))
    assert Frailties(failures, expected, site, np.array(variances)).log_likelihood == pytest.approx(
        total, abs=1e-5
    )


@pytest.mark.parametrize(
    "form", [form_of("lognormal"), form_of("piecewise", [0.5, 1.0])], ids=lambda form: form.name
)
def test_derivatives_with_site_frailty_match_differences(form):
    rows = rows_on_age(observe(fleet(farm(), 60), "train"), WIRE, ["sea"])
    search = begin(rows, form, {"pm": 0.4}, frailty=True)
    likelihood, theta = search.likelihood, search.top.theta.copy()
    theta[likelihood.at.variances] = 0.2, 0.3
    varied = [*range(len(form.parameters)), *likelihood.at.variances]
    free = [*varied, len(theta) - 1]
    _, gradient, information = likelihood(theta, varied)
    slopes = jacobian(lambda at: np.append(*likelihood(at, varied)[:2]), theta)[:, free]
    np.testing.assert_allclose(gradient[free], slopes[0], rtol=1e-4, atol=1e-4)
    np.testing.assert_allclose(information[np.ix_(free, free)], -slopes[1:][free], rtol=1e-3, atol=1e-3)


def test_two_copies_of_a_mode_halve_the_variance_of_the_shared_restoration():
    rows, form = rows_on_age(observe(usual(), "train"), BLADE, ["sea"]), form_of("lognormal")
    alone, both = fit_intensity(rows, form), fit_modes({"a": (rows, form), "b": (rows, form)}, False)["a"]
    assert both.k == pytest.approx(alone.k, abs=2e-3)
    assert both.restorations["pm"][1] == pytest.approx(alone.restorations["pm"][1] / math.sqrt(2), rel=0.1)


def test_parametric_and_cox_recover_each_mode():
    truths = under(GEAR, {"effects.make.b": 0.6, "effects.make.c": 0.0, "restoration": 0.7})
    truths |= {f"{BLADE}.effects.sea": 0.5}
    assert_recovers(scored(usual(), "cox"), truths)
    scores = scored(usual(), "parametric")
    assert_recovers(
        scores, truths | under(BLADE, {"baseline.mu": 0.5, "baseline.sigma": 0.6}) | {"pm.restoration": 0.4}
    )
    assert scores.loc[f"{WIRE}.effects.sea", "note"] == f"leaves out the hidden {WIRE}.effects.crew"


def test_frailty_tells_a_sites_spread_from_a_machines():
    dataset = fleet(farm(wire={"effects": {"crew": 0.25, "flaw": 0.3}}), 600)
    truths = {"site_frailty.sd": 0.5, "frailty.sd": 0.6, "baseline.rates.0": 1.5, "baseline.rates.1": 0.4}
    assert_recovers(scored(dataset, "frailty"), under(WIRE, truths) | {f"{GEAR}.site_frailty.sd": 0.0})


def test_errors_by_site_are_wider_for_what_a_site_shares():
    by_site, by_machine = (
        scored(usual(), "cox", options={"cox": {"cluster": unit}}).loc[f"{WIRE}.effects.sea", "se"]
        for unit in ("site", "machine")
    )
    assert by_site > 2 * by_machine
    with pytest.raises(WearbenchError, match=r"options\.cox\.cluster: must be site or machine"):
        scored(usual(), "cox", options={"cox": {"cluster": "crew"}})


def test_a_mode_is_approximate_if_one_that_gives_its_restoration_is():
    assert not scored(fleet(farm(blade={"effects": {"flaw": 0.3}}), 100), "parametric")["exact"].any()
    assert not scored(usual(), "weibull")["exact"].any()


@pytest.mark.parametrize("estimator", ["parametric", "cox"])
def test_a_piecewise_mode_whose_repair_restores_is_approximate(estimator):
    scores = scored(fleet(farm(wire={"effects": {"sea": 0.5}, "restoration": 0.5}), 150), estimator)
    assert list(scores["exact"]) == [not name.startswith(WIRE) for name in scores.index]
    assert "Weibull fit stands in" in scores.loc[f"{WIRE}.effects.sea", "note"]


def test_a_mode_that_never_fails_does_not_spoil_the_others():
    scores = scored(fleet(farm(gear={"baseline": weibull(3.0, 1e4)}), 300), "parametric")
    assert scores.loc[f"{GEAR}.baseline.shape", "note"].startswith("failed")
    assert_recovers(scores, {"pm.restoration": 0.4})


def test_a_machines_frailty_does_not_stand_for_a_sites():
    for name, exact in (("frailty", False), ("site_frailty", True)):
        given = {f"{WIRE}.effects.sea": 0.6, f"{WIRE}.{name}.sd": 0.5}
        mine = type("Mine", (benchmarks.Estimator,), {"fit": lambda *_, given=given: given})
        assert scored(usual(), mine).loc[f"{WIRE}.effects.sea", "exact"] == exact


def test_parametric_runs_unasked_only_where_it_adds_rows():
    for model, runs in ((maintained(), False), (farm(), True)):
        design = observe(fleet(model, 10), "train")._design
        assert ("parametric" in [estimator.name for estimator in Lineup().for_design(design)]) == runs
        assert Lineup(["parametric"]).for_design(design)


def test_wear_models_take_categories_and_sites():
    model = rescaled(covariates={"make": MAKE}, sites={"size": 5})
    model["wear"]["effects"] = {"shape": {"make": {"b": 0.5}}}
    dataset = fleet(model, 200)
    for estimator in ("increments", "readings", "weibull_aft"):
        assert_recovers(scored(dataset, estimator), under("wear.effects.shape.make", {"b": 0.5, "c": 0.0}))

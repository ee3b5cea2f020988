"""Floors and oracles of fleets with failure modes, categories and sites."""

from functools import cache

import numpy as np
import pytest
from scipy import integrate, stats

from benchmarks.data.observed import Observed
from benchmarks.oracle.pm_count.expected_cost import true_machines
from benchmarks.oracle.pm_count.posterior import posterior
from benchmarks.oracle.pm_count.simulated_cost import Pricer
from benchmarks.oracle.predictions import Oracle
from benchmarks.oracle.truth import Truth
from benchmarks.tasks.base import Unknown
from benchmarks.tasks.predict.predictions import ORACLE, Scoreboard
from benchmarks.tasks.registry import tasks
from benchmarks.tasks.remaining_life import crps
from generator.dataset.futures import latent_states, run_on
from generator.dataset.split import Split
from generator.record import pm_count
from tests.benchmarks.oracle.test_tbm_oracle import Asked, errors_from_zero, hidden
from tests.benchmarks.tasks.asking import with_test
from tests.support.fleets import dynamic, tbm, uniform, weibull

MAKE = {"kind": "fixed", "value": {"categories": {"alder": 0.5, "birch": 0.3, "cedar": 0.2}}}
MAKES = {"alder": 0.0, "birch": 0.8, "cedar": -0.6}
BY_MAKE = {"make": {"birch": 0.8, "cedar": -0.6}}
GEAR, BLADE = stats.weibull_min(2.5, scale=2.0), stats.lognorm(0.6, scale=np.exp(0.8))
MODES = {
    "gear": {"baseline": weibull(2.5, 2.0), "effects": BY_MAKE, "restoration": 1.0, "cost": 90},
    "blade": {"baseline": {"form": "lognormal", "mu": 0.8, "sigma": 0.6}, "restoration": 0.5, "cost": 40},
    "wire": {"baseline": {"form": "piecewise", "breaks": [0.5], "rates": [1.5, 0.4]}, "cost": 10},
}
PM = {"interval": 1.0, "restoration": 0.3, "cost": 8}
PLAIN = tbm(covariates={"make": MAKE}, minor={"modes": MODES}, pm=PM)
FARM = PLAIN | {
    "dt": 0.5,
    "sites": {"size": 2},
    "covariates": {
        "make": MAKE,
        "crew": hidden(shared=True),
        "batch": hidden({"categories": {"good": 0.6, "bad": 0.4}}, "per_life"),
        "wind": dynamic('cos(2 * pi * t) + (make == "birch")', noise_sd=0.4),
    },
    "minor": {
        "modes": MODES
        | {"wire": MODES["wire"] | {"effects": {"crew": 1.0, "wind": 0.3}}}
        | {"blade": MODES["blade"] | {"effects": {"batch": {"bad": 1.5}}}}
    },
    "catastrophic": {"modes": {"fire": {"baseline": weibull(3.0, 8.0), "cost": 500}}},
}
WORN = {
    "engine": "cbm",
    "dt": 1.0,
    "horizon": 30.0,
    "sites": {"size": 2},
    "covariates": {"make": MAKE, "soil": hidden({"categories": {"dry": 0.5, "wet": 0.5}}, shared=True)},
    "wear": {
        "process": "gamma",
        "shape": 2.0,
        "scale": 0.2,
        "effects": {"scale": BY_MAKE | {"soil": {"wet": 0.7}}},
    },
    "noise": {"sd": 0.5},
    "failure": {
        "level": 10.0,
        "cost": {"shape": 1, "scale": 0, "location": 100, "effects": {"make": {"birch": 30}}},
    },
}
MODELS = {"plain": PLAIN, "farm": FARM, "worn": WORN}


def opened(model, machines):
    split = Split(with_test(model, test=machines, train=2), "test")
    return Observed(split.design, split.readers, truth=True), Truth(split)


def exam_of(task, data, truth):
    return tasks()[task].exam(data, truth, np.random.default_rng(0))


@cache
def fleet(name, machines=300):
    return opened(MODELS[name], machines)


def hazards(make, gear, blade, wire):
    return np.array(
        [
            np.exp(MAKES[make]) * GEAR.pdf(gear) / GEAR.sf(gear),
            BLADE.pdf(blade) / BLADE.sf(blade),
            1.5 if wire < 0.5 else 0.4,
        ]
    )


def events_of(data):
    return data.table("events").merge(data.table("truth/events"), on=["machine_id", "seq"])


def ages(row, when="before"):
    return [row[f"virtual_age_{when}_{mode}"] for mode in MODES]


def test_each_mode_runs_on_from_its_own_age():
    data, truth = fleet("plain")
    at = data.table("machines", ["machine_id"]).head(6).assign(time=3.4)
    states = latent_states(truth.split, data._record, at)
    lives = run_on(truth.split.model, states, 50.0, np.random.default_rng(0), 2000)
    latest = events_of(data).query("time < 3.4").groupby("machine_id").last()
    for own, (_, row) in zip(lives, latest.iterrows(), strict=False):
        gear, blade, wire = np.array(ages(row, "after")) + 3.4 - row["time"]
        early = np.clip(0.5 - wire, 0, own)
        exposure = np.exp(MAKES[row["make"]]) * (GEAR.logsf(gear) - GEAR.logsf(gear + own))
        exposure += BLADE.logsf(blade) - BLADE.logsf(blade + own) + 1.5 * early + 0.4 * (own - early)
        assert stats.kstest(exposure, "expon").pvalue > 1e-3


def test_a_mode_has_its_share_of_the_intensity():
    data, truth = fleet("plain")
    exam = exam_of("subtype", data, truth)
    asked = exam.history.questions[["machine_id", "time"]].merge(events_of(data))
    rates = np.array([hazards(row["make"], *ages(row)) for _, row in asked.iterrows()])
    assert exam.floor == pytest.approx(rates / rates.sum(axis=1, keepdims=True))
    assert exam.oracle == pytest.approx(exam.floor)


def test_the_oracle_of_modes_weighs_a_gamma_frailty_by_its_posterior_mean():
    """After n failures at the rate 1, Gamma(2, rate 2) has the mean (2 + n) / (2 + t)."""
    frail = hidden({"dist": "gamma", "shape": 2.0, "scale": 0.5}, shared=True)
    steady = {"baseline": weibull(1.0, 1.0)}
    model = tbm(
        sites={"size": 3},
        covariates={"frailty": frail, "u": hidden("log(frailty)", shared=True)},
        minor={"modes": {"frail": steady | {"effects": {"u": 1.0}}, "steady": steady}},
    )
    exam = exam_of("subtype", *opened(model, 40))
    questions, events = exam.history.questions, exam.history.table("events")
    counts = events.query("subtype == 'frail'").groupby("machine_id").size()
    mean = (2 + questions["machine_id"].map(counts).fillna(0)) / (2 + questions["time"])
    assert exam.oracle[:, 0] == pytest.approx((mean / (1 + mean)).to_numpy(), rel=1e-4)


def test_mode_probabilities_score_what_they_expect():
    exam = exam_of("subtype", *fleet("farm"))
    losses = {}
    for name in ("oracle", "floor"):
        chances = getattr(exam, name)
        losses[name] = -np.log(chances[np.arange(len(chances)), exam.outcomes])
        assert errors_from_zero(losses[name] - stats.entropy(chances, axis=1)) < 3
    assert max(map(errors_from_zero, (exam.oracle - exam.floor).T)) < 3.5
    assert losses["floor"].mean() < losses["oracle"].mean()


@pytest.mark.parametrize("name", ["farm", "worn"])
def test_the_oracle_of_remaining_life_is_calibrated(name):
    exam = exam_of("remaining_life", *fleet(name))
    score, lives = crps(exam.oracle, exam.outcomes), exam.outcomes
    assert errors_from_zero(score - exam.expected_crps) < 3
    assert crps(exam.floor, lives).mean() < score.mean()
    if name == "farm":  # lives do not tie
        for level, quantile in zip((0.1, 0.5, 0.9), exam.oracle.T[[1, 9, 17]], strict=True):
            assert errors_from_zero((lives <= quantile[:, None]).mean(axis=1) - level) < 3


@pytest.mark.parametrize("name", ["farm", "worn"])
def test_costs_without_noise_are_known_exactly(name):
    exam = exam_of("cost", *fleet(name))
    assert len(set(exam.outcomes)) > 1
    assert exam.floor == pytest.approx(exam.outcomes) and exam.oracle == pytest.approx(exam.outcomes)


def test_a_hidden_category_that_moves_a_cost_leaves_the_floor_alone():
    wire = MODES["wire"] | {
        "cost": {"shape": 1, "scale": 0, "location": 10, "effects": {"make": {"birch": 5}}}
    }
    model = PLAIN | {"covariates": {"make": MAKE | {"hidden": True}}, "minor": {"modes": {"wire": wire}}}
    exam = exam_of("cost", *opened(model, 60))
    assert isinstance(exam.oracle, Unknown) and "'make'" in exam.oracle.reason
    assert exam.floor == pytest.approx(exam.outcomes) and 15 in exam.outcomes


@pytest.mark.parametrize("is_hidden", [False, True])
def test_cost_curves_of_minimally_repaired_modes_follow_the_closed_form(is_hidden):
    modes = {name: mode | {"restoration": 0.0} for name, mode in MODES.items()}
    model = tbm(
        covariates={"make": MAKE | {"hidden": is_hidden}}, minor={"modes": modes}, pm=PM | {"restoration": 1}
    )
    data, truth = opened(model, 12)
    exam, count = exam_of("pm_count", data, truth), np.arange(21)
    span = 5 / (count + 1)
    wire = 1.5 * np.minimum(span, 0.5) + 0.4 * np.maximum(span - 0.5, 0)

    def curve(factor):
        return 8 * count + (count + 1) * (
            -90 * factor * GEAR.logsf(span) - 40 * BLADE.logsf(span) + 10 * wire
        )

    makes = data.table("truth/machines" if is_hidden else "machines")["make"]
    factors = np.exp([[MAKES[make]] for make in makes])
    assert exam.outcomes == pytest.approx(curve(factors))
    mean = np.full(factors.shape, np.exp([*MAKES.values()]) @ [0.5, 0.3, 0.2])
    assert exam.oracle[:, 1:] == pytest.approx(curve(mean if is_hidden else factors))


def test_simulated_costs_are_what_the_fleet_spent():
    data, truth = opened(FARM | {"pm": PM | {"interval": None, "count": 4}}, 2000)
    split, pricer = truth.split, Pricer(truth.split.model, np.random.default_rng(0))
    spent, believed = data.table("machines")["total_cost"].to_numpy(), np.empty(2000)

    def priced(machines):
        return pricer.costs(machines, np.full((len(machines), 1), 4), 4)[0][:, 0]

    for rows, machines in posterior(split.model, pm_count.ask(data._record), split.first_id):
        believed[rows] = priced(machines)
    true = priced(true_machines(split, data._record))
    assert errors_from_zero(spent - true) < 3
    assert errors_from_zero((believed - true).reshape(-1, 2).sum(axis=1)) < 3


def scored(data, truth, predictions):
    board = Scoreboard()
    board.add("mine", data, predictions)
    board.add(ORACLE, data, Oracle(truth, data).predict(set(predictions)))
    return {row["metric"]: row for row in board.rows()}


def test_predictions_by_mode_are_summed_and_meet_the_true_likelihood():
    data, truth = opened(PLAIN | {"sites": {"size": 2}}, 6)
    by_mode = {f"minor.modes.{mode}": lambda span: 0.5 * span for mode in MODES}
    row = scored(data, truth, by_mode)["minor.log_likelihood"]
    own = np.log(1.5) * data.table("machines")["n_minor"].to_numpy() - 1.5 * 5
    assert row["value"] == pytest.approx(own.mean())
    assert row["se"] == pytest.approx(stats.sem(own.reshape(-1, 2).mean(axis=1)))

    right = 0.0
    for _, event in (events := events_of(data)).iterrows():
        span = event["time"] - (events["time"][event.name - 1] if event["seq"] else 0.0)
        end = np.array(ages(event))
        right -= integrate.quad(
            lambda back, end=end, make=event["make"]: hazards(make, *(end - back)).sum(),
            0,
            span,
            points=[np.clip(end[2] - 0.5, 0, span)],
        )[0]
        right += np.log(hazards(event["make"], *end).sum()) if event["event"] == "minor" else 0.0
    assert row["oracle"] == pytest.approx(right / 6)


def test_a_prediction_that_lacks_a_mode_is_not_scored():
    row = scored(*fleet("plain"), {"minor.modes.gear": lambda span: span})["minor.log_likelihood"]
    assert np.isnan(row["value"]) and "minor.modes.blade, minor.modes.wire" in row["note"]


@pytest.mark.parametrize("order", [("good", "bad"), ("bad", "good")])
def test_a_horizon_that_tells_a_hidden_category_tells_the_oracle(order):
    """The same formula has other codes in the second model."""
    model = tbm(
        horizon='4 + (batch == "bad")',
        covariates={"batch": hidden({"categories": dict.fromkeys(order, 0.5)})},
        minor={
            "modes": {"gear": MODES["gear"] | {"effects": {"batch": {order[1]: 1.0}}, "restoration": 0.0}}
        },
    )
    exam = exam_of("pm_count", *opened(model, 12))
    assert exam.oracle[:, 1:] == pytest.approx(exam.outcomes)


def test_the_virtual_age_of_a_mode_with_a_random_restoration_is_calibrated():
    blade = MODES["blade"] | {"restoration": uniform(0, 1)}
    asked = Asked(with_test(PLAIN | {"minor": {"modes": MODES | {"blade": blade}}}, test=200))
    drawn, true = np.concatenate([s.level for s in asked.states(200)]).reshape(200, 200, 3), asked.true.level
    assert drawn[:, 0, [0, 2]] == pytest.approx(true[:, [0, 2]])
    unknown = np.ptp(drawn[:, :, 1], axis=1) > 1e-9
    below = (drawn[unknown, :, 1] < true[unknown, 1, None]).mean(axis=1)
    assert unknown.sum() > 50 and stats.kstest(below, "uniform").pvalue > 1e-3

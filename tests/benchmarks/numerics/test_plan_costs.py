"""Pricing a fitted model, against sums on paper, renewal theory and the engine's own fleets."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import generator
from benchmarks.numerics.baselines import FORMS
from benchmarks.numerics.plan_costs import (
    costs_of_counts,
    events_of_counts,
    events_of_intervals,
    priced,
)
from benchmarks.numerics.plan_events import FittedFleet, PastEffect, Risk

WEAR = Risk(FORMS["weibull"], (2.5, 2.0), cost=120.0)
WORN = FittedFleet(5.0, (WEAR,), pm_cost=40.0, pm_restoration=0.9)


def test_counts_cost_what_the_sum_on_paper_gives():
    assert costs_of_counts(WORN, [0, 1, 4, 5])[0] == pytest.approx(
        [1185.854, 515.003, 328.029, 341.201], abs=1e-3
    )


def test_an_interval_pays_for_a_pm_at_the_horizon_and_a_count_does_not():
    costs = priced(WORN, events_of_intervals(WORN, [np.inf, 1.0]))
    assert costs[0] == pytest.approx([1185.854, 328.029 + 40], abs=1e-3)


def test_a_frailty_multiplies_failures_by_its_mean():
    frail = replace(WORN, risks=(replace(WEAR, frailty=0.8),))
    assert costs_of_counts(frail, [0])[0, 0] == pytest.approx(1185.854 * np.exp(0.32), rel=1e-6)


def test_replacements_follow_the_renewal_theorem():
    """A Weibull life of shape 2 has the mean √π / 2 and the squared coefficient of variation 4 / π − 1."""
    fleet = FittedFleet(10.0, (Risk(FORMS["weibull"], (2.0, 1.0), cost=1.0, replaces=True),))
    assert costs_of_counts(fleet, [0])[0, 0] == pytest.approx(20 / np.sqrt(np.pi) + 2 / np.pi - 1, rel=0.005)


@settings(max_examples=20, deadline=None, derandomize=True)
@given(
    st.sampled_from([("weibull", (0.6, 2.0)), ("linear", (1.0, -0.4)), ("log_linear", (-1.0, 0.5))]),
    st.sampled_from(["last", "all"]),
    st.floats(0, 1),
    st.floats(0.2, 6),
)
def test_runs_agree_with_the_closed_form_when_nothing_is_replaced(baseline, memory, restoration, interval):
    plain = FittedFleet(
        5.0, (Risk(FORMS[baseline[0]], baseline[1]),), pm_restoration=restoration, memory=memory
    )
    run = replace(plain, risks=(*plain.risks, Risk(FORMS["weibull"], (1.0, 1e15), replaces=True)))
    found, exact = (events_of_intervals(fleet, [interval], runs=8) for fleet in (run, plain))
    assert found == pytest.approx(np.vstack([exact, [[[0.0]]]]), abs=1e-7)


def test_a_large_fleet_is_priced_like_each_of_its_machines():
    rng = np.random.default_rng(1)
    horizon, factor = rng.uniform(3, 5, 200), rng.lognormal(0, 0.5, 200)

    def costs(rows):
        fatal = Risk(FORMS["weibull"], (2.0, 4.0), factor[rows], 300.0, replaces=True)
        return costs_of_counts(replace(WORN, horizon=horizon[rows], risks=(WEAR, fatal)), [0, 4])

    assert costs(slice(None))[:5] == pytest.approx(costs(slice(5)), rel=0.01)


MINOR = {"baseline": {"form": "linear", "intercept": 0.2, "slope": 0.9}}
CATASTROPHIC = {"baseline": {"form": "log_linear", "intercept": -2.0, "slope": 0.4}}
RISKS = Risk(FORMS["linear"], (0.2, 0.9)), Risk(FORMS["log_linear"], (-2.0, 0.4), replaces=True)


def assert_like_the_engine(fleet, **model):
    model = {"engine": "tbm", "horizon": 5.0, "minor": MINOR, "catastrophic": CATASTROPHIC} | model
    config = {"name": "plans", "seed": 1, "splits": {"train": {"machines": 4000}}, "model": model}
    counts = generator.simulate(config).table("machines", "train")[["n_pm", "n_minor", "n_catastrophic"]]
    expected = events_of_intervals(fleet, [0.9], runs=4096)[:, 0, 0]
    assert (np.abs(expected - counts.mean()) <= 4 * counts.sem()).all()


@pytest.mark.parametrize(
    ("memory", "clock", "repair"),
    [("last", "calendar", 0.5), ("all", "since_replacement", 0.3), ("last", "since_failure", 0.0)],
)
def test_events_are_those_of_the_engine(memory, clock, repair):
    assert_like_the_engine(
        FittedFleet(5.0, (replace(RISKS[0], restoration=repair), RISKS[1]), 0.0, 0.6, memory, clock),
        pm={"interval": 0.9, "restoration": 0.6, "memory": memory, "clock": clock},
        minor=MINOR | {"restoration": repair},
    )


def test_history_covariates_act_as_in_the_engine():
    history = PastEffect(0.6, "minor", "any", (0.0, 0.5)), PastEffect(-0.9, "pm", "time_since", delay=0.125)
    fatal = replace(RISKS[1], history=(PastEffect(0.2, "minor", "count"),))
    assert_like_the_engine(
        FittedFleet(5.0, (replace(RISKS[0], history=history), fatal), pm_restoration=0.6),
        dt=0.25,
        covariates={
            "leaked": {"kind": "history", "event": "minor", "subtype": "leak"},
            "settled": {"kind": "history", "event": "pm", "statistic": "time_since"},
            "repairs": {"kind": "history", "event": "minor", "statistic": "count"},
        },
        pm={"interval": 0.9, "restoration": 0.6},
        minor=MINOR | {"effects": {"leaked": 0.6, "settled": -0.9}, "subtypes": {"leak": {}, "jam": {}}},
        catastrophic=CATASTROPHIC | {"effects": {"repairs": 0.2}},
    )


@pytest.mark.parametrize("memory", ["last", "all"])
def test_each_repaired_risk_keeps_its_own_virtual_age(memory):
    risks = replace(WEAR, restoration=0.7), replace(RISKS[0], restoration=0.3, factor=2.0), WEAR

    def failures(*some):
        return events_of_counts(replace(WORN, risks=some, memory=memory), [2], runs=4096)[1:, 0, 0]

    assert failures(*risks) == pytest.approx([failures(risk)[0] for risk in risks], rel=0.01)


def test_machines_may_have_their_own_plans():
    fleet = replace(WORN, risks=(replace(WEAR, restoration=0.5),))
    assert events_of_counts(fleet, [[1], [4]])[:, :, 0] == pytest.approx(
        events_of_counts(fleet, [1, 4])[:, 0]
    )


@pytest.mark.parametrize("clock", ["calendar", "since_failure"])
def test_a_history_covariate_without_effect_changes_no_competing_replacement(clock):
    """With one, a replacing risk is stepped from event to event. Without, it is timed once for each life."""
    fatal = [Risk(FORMS["weibull"], values, replaces=True) for values in [(2.0, 3.0), (0.8, 4.0)]]
    stepped = [replace(risk, history=(PastEffect(0.0, "pm", "count"),)) for risk in fatal]
    fleets = (
        replace(WORN, risks=(replace(WEAR, restoration=0.4), *own), clock=clock) for own in (fatal, stepped)
    )
    first, second = (events_of_counts(fleet, [0, 3, 9], runs=32) for fleet in fleets)
    assert first == pytest.approx(second, rel=1e-8)

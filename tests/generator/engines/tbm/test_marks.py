"""The subtype and the cost that each event carries."""

import numpy as np
import pytest
from scipy import integrate, special, stats

from tests.support.checks import assert_chances, assert_follows, assert_mean
from tests.support.fleets import COIN, dynamic, fleet, history, predictor, tbm, uniform, weibull

COVARIATES = {"x": COIN, "z": dynamic(uniform(-1, 1)), "before": history("minor", "any")}
SEAL = {"shape": 6.0, "scale": 5.0, "location": 30.0, "effects": {"x": 8.0, "before": 5.0}}
BELT = {"shape": 0.8, "scale": 9.0, "effects": {"z": -4.0}}


def events_of(subtypes, machines=1500, **parts):
    minor = {"baseline": weibull(1.0, 1.0), **subtypes}
    return fleet(tbm(dt=0.5, covariates=COVARIATES, minor=minor, **parts), machines).table("events")


def gamma_part(rows, column, cost):
    part = rows[column].to_numpy() - cost.get("location", 0.0) - predictor(cost["effects"], rows)
    unrelated = [rows[name] for name in cost["effects"]]
    assert_follows(part, stats.gamma(cost["shape"], scale=cost["scale"]), unrelated)
    return part


def frank_tau(theta):
    if theta == 0:
        return 0.0
    debye = integrate.quad(lambda x: 1 / special.exprel(x), 0, min(abs(theta), 100))[0] / abs(theta)
    return np.sign(theta) * (1 - 4 * (1 - debye) / abs(theta))


def test_subtypes_follow_the_logit():
    subtypes = {
        "seal": {"intercept": 0.5, "effects": {"x": -1.0, "before": 0.7}},
        "belt": {"intercept": -0.4, "effects": {"z": 1.2}},
        "fuse": {"effects": {"x": 0.6}},
        "other": {},
    }
    events = events_of({"subtypes": subtypes})
    minor = events.query("event == 'minor'")
    logits = [s.get("intercept", 0.0) + predictor(s.get("effects", {}), minor) for s in subtypes.values()]
    for name, chance in zip(subtypes, special.softmax(logits, axis=0), strict=True):
        for weight in (1.0, minor["x"], minor["z"], 1 - minor["before"]):
            assert_chances(minor["subtype"] == name, chance, weight)
    assert events["subtype"].notna().equals(events["event"] == "minor")


def test_each_event_has_its_own_gamma_cost():
    costs = {
        "minor": SEAL,
        "catastrophic": BELT,
        "pm": {"shape": 2.0, "scale": 3.0, "location": 7.0, "effects": {"z": 3.0, "before": -2.0}},
    }
    events = events_of(
        {"cost": SEAL},
        catastrophic={"baseline": weibull(2.0, 3.0), "cost": BELT},
        pm={"interval": 1.0, "cost": costs["pm"]},
    )
    for event, cost in costs.items():
        gamma_part(events[events["event"] == event], "cost", cost)


@pytest.mark.parametrize("theta", [-800.0, -30.0, -4.0, 0.0, 2.0, 9.9, 10.1, 800.0])
def test_cost_pairs_have_gamma_margins_and_franks_tau(theta):
    both = {"sum_of": ["seal", "belt"], "frank_theta": theta}
    subtypes = {"seal": {"intercept": -2, "cost": SEAL}, "belt": {"intercept": -2, "cost": BELT}}
    events = events_of({"subtypes": subtypes | {"both": {"cost": both}}}, machines=4000)
    pairs = events.query("subtype == 'both'")
    first, second = gamma_part(pairs, "cost_part_1", SEAL), gamma_part(pairs, "cost_part_2", BELT)
    # Tau of 200 separate groups is unbiased, and their spread gives its standard error at any theta.
    groups = zip(np.array_split(first, 200), np.array_split(second, 200), strict=True)
    taus = [
        np.sum(np.sign(a - a[:, None]) * np.sign(b - b[:, None])) / (len(a) * (len(a) - 1)) for a, b in groups
    ]
    assert_mean(taus, frank_tau(theta), "Kendall's tau")
    np.testing.assert_allclose(pairs["cost"], pairs["cost_part_1"] + pairs["cost_part_2"])
    assert events["cost_part_1"].notna().sum() == len(pairs)


def test_each_subtype_has_its_own_gamma_cost():
    events = events_of({"subtypes": {"seal": {"cost": SEAL}, "belt": {"cost": BELT}}})
    for name, cost in (("seal", SEAL), ("belt", BELT)):
        gamma_part(events[events["subtype"] == name], "cost", cost)

"""Failure modes, judged from the stored tables and the model's statement."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import generator
from generator import WearbenchError
from tests.support.checks import P_FLOOR, assert_chances, assert_score
from tests.support.fleets import config_of, dynamic, fleet, history, tbm, uniform, weibull
from tests.support.rescaling import ages_after_events, assert_unit_poisson

X = {"kind": "fixed", "value": {"dist": "bernoulli", "p": 0.5}}
CLOCKS = ("calendar", "since_replacement", "since_failure")


def piecewise(breaks, rates):
    return {"form": "piecewise", "breaks": breaks, "rates": rates}


def lognormal(mu, sigma):
    return {"form": "lognormal", "mu": mu, "sigma": sigma}


def turbine(**pm):
    minor = {
        "gearbox": {"baseline": weibull(2.5, 2.0), "effects": {"x": 0.4}, "restoration": 1.0, "cost": 100},
        "blade": {
            "baseline": lognormal(0.5, 0.6),
            "effects": {"wind": 0.5},
            "restoration": [0.3, 0.8],
            "cost": 60,
        },
        "wiring": {
            "baseline": piecewise([0.5, 1.2], [1.5, 0.0, 0.6]),
            "effects": {"blades": 0.3},
            "cost": 10,
        },
    }
    catastrophic = {
        "tower": {"baseline": weibull(3.0, 5.0), "cost": 2000},
        "fire": {"baseline": lognormal(1.8, 1.2), "effects": {"x": -0.5}, "cost": 900},
    }
    wind = dynamic("cos(2 * pi * t)", noise_sd=0.4)
    return tbm(
        horizon=uniform(4, 7),
        dt=0.5,
        covariates={"x": X, "wind": wind, "blades": history("minor", "any", subtype="blade")},
        pm={"interval": 0.9, "restoration": 0.4} | pm,
        minor={"modes": minor},
        catastrophic={"modes": catastrophic},
    )


def assert_stored_ages(data, model):
    events = data.table("events", truth=True)
    gap = events.groupby("machine_id")["time"].diff().fillna(events["time"])
    for mode, spec in model["minor"]["modes"].items():
        ages = ages_after_events(events, model["pm"], spec.get("restoration", 0.0), mode)
        after = ages["minor"][ages["time"] > 0].to_numpy()
        np.testing.assert_allclose(events[f"virtual_age_after_{mode}"], after, atol=1e-9)
        before = np.where(events["seq"] == 0, 0.0, np.roll(after, 1)) + gap
        np.testing.assert_allclose(events[f"virtual_age_before_{mode}"], before, atol=1e-9)


@pytest.mark.parametrize("clock", CLOCKS)
@pytest.mark.parametrize("memory", ["last", "all"])
def test_each_mode_is_a_unit_poisson_process_in_rescaled_time(memory, clock, tmp_path):
    model = turbine(memory=memory, clock=clock)
    generator.generate(config_of(model, 800), ["execution.workers=1"], out=tmp_path / "fleet")
    data = generator.load(tmp_path / "fleet")
    assert_unit_poisson(data, model)
    assert_stored_ages(data, model)


@pytest.mark.parametrize("seed", range(6))
def test_random_models_rescale(seed):
    rng = np.random.default_rng(seed)

    def mode(scale):
        forms = [
            weibull(rng.uniform(0.7, 2.5), 2 * scale),
            lognormal(float(np.log(scale)) + rng.uniform(0, 0.3), rng.uniform(0.5, 1.5)),
            piecewise(np.sort(rng.uniform(0, 3, 3)).tolist(), (rng.uniform(0.3, 1.5, 4) / scale).tolist()),
        ]
        return {
            "baseline": forms[rng.integers(3)],
            "effects": {"x": rng.normal(0, 0.3), "z": rng.normal(0, 0.3)},
        }

    pm = {"interval": rng.uniform(0.5, 2), "restoration": rng.random()}
    minor = {
        f"m{j}": mode(1.0) | {"restoration": float(rng.choice([0, 0.5, 1]))}
        for j in range(rng.integers(1, 5))
    }
    model = tbm(
        dt=0.7,
        covariates={"x": X, "z": dynamic("sin(t)") if seed % 2 else history("minor", "any", subtype="m0")},
        pm=pm | {"memory": str(rng.choice(["last", "all"])), "clock": str(rng.choice(CLOCKS))},
        minor={"modes": minor},
        catastrophic={"modes": {f"c{j}": mode(2.0) for j in range(rng.integers(1, 3))}},
    )
    data = fleet(model, 700)
    assert_unit_poisson(data, model)
    assert_stored_ages(data, model)


def assert_same_law(first, second):
    """By machine, since machines are independent: each kind of event's number, and its first time."""
    summaries = []
    for events in (first, second):
        kind = events["subtype"].fillna(events["event"])
        times = events.groupby(["machine_id", kind])["time"]
        summaries.append((times.size().unstack(fill_value=0), times.min().unstack(fill_value=np.inf)))
    (counts, times), (other_counts, other_times) = summaries
    assert list(counts) == list(other_counts)
    for kind in counts.columns.drop(["end", "pm"]):
        one, other = counts[kind], other_counts[kind]
        assert_score(one.mean() - other.mean(), one.var() / len(one) + other.var() / len(other), kind)
        assert stats.ks_2samp(times[kind], other_times[kind], method="asymp").pvalue > P_FLOOR


@pytest.mark.parametrize("memory", ["last", "all"])
def test_one_mode_has_the_law_of_the_plain_risk(memory):
    minor = {"baseline": weibull(2.5, 1.5), "effects": {"x": 0.5}, "restoration": 0.6}
    fatal = {"baseline": lognormal(1.5, 0.7)}
    shared = {"covariates": {"x": X}, "pm": {"interval": 1.0, "restoration": 0.3, "memory": memory}}
    plain = tbm(minor=minor, catastrophic=fatal, **shared)
    modes = tbm(minor={"modes": {"minor": minor}}, catastrophic={"modes": {"catastrophic": fatal}}, **shared)
    assert_same_law(fleet(plain, 10_000).table("events"), fleet(modes, 10_000).table("events"))


def test_proportional_modes_have_the_law_of_subtypes():
    shares, effects = {"a": 0.5, "b": 0.3, "c": 0.2}, {"x": 0.5, "had_b": 0.4}
    shared = {
        "covariates": {"x": X, "had_b": history("minor", "any", subtype="b")},
        "pm": {"interval": 1.0, "restoration": 0.3},
        "catastrophic": {"baseline": weibull(2, 6)},
    }
    subtypes = {name: {"intercept": float(np.log(share / 0.2))} for name, share in shares.items()}
    modes = {
        name: {"baseline": weibull(2, 2 / share**0.5), "effects": effects} for name, share in shares.items()
    }
    marked = fleet(
        tbm(minor={"baseline": weibull(2, 2), "effects": effects, "subtypes": subtypes}, **shared), 10_000
    )
    events = fleet(tbm(minor={"modes": modes}, **shared), 10_000).table("events")
    assert_same_law(marked.table("events"), events)
    assert_chances(events.loc[events["event"] == "minor", "subtype"] == "b", 0.3)


def test_tables_design_and_parameters_name_the_modes(tmp_path):
    data = generator.generate(config_of(turbine(), 100), ["execution.workers=1"], out=tmp_path / "fleet")
    events = data.table("events").dropna(subset="subtype")
    assert set(events[["event", "subtype", "cost"]].itertuples(index=False, name=None)) == {
        *(("minor", "gearbox", 100), ("minor", "blade", 60), ("minor", "wiring", 10)),
        *(("catastrophic", "tower", 2000), ("catastrophic", "fire", 900)),
    }
    assert data.design["subtypes"] == ["gearbox", "blade", "wiring"]
    assert data.design["breaks"] == {"minor.modes.wiring": [0.5, 1.2]}
    assert data.design["restoring"] == ["minor.modes.gearbox", "minor.modes.blade"]
    assert data.table("machines", truth=True)["minor_modes_blade_restoration"][:2].tolist() == [0.3, 0.8]
    wiring = {key: value for key, value in data.parameters.items() if "wiring.baseline" in key}
    assert wiring == {f"minor.modes.wiring.baseline.rates.{j}": r for j, r in enumerate([1.5, 0.0, 0.6])}
    card = (tmp_path / "fleet" / "README.md").read_text(encoding="utf-8")
    assert "its own virtual age" in card and "which are at 0.5, 1.2" in card and "interceptⱼ" not in card


def test_subtypes_and_catastrophic_modes_share_the_column():
    minor = {"baseline": weibull(2, 2), "subtypes": {"a": {"cost": 1}, "b": {"cost": 2}}}
    fatal = {"modes": {"fire": {"baseline": weibull(1, 5), "cost": 3}}}
    events = fleet(tbm(minor=minor, catastrophic=fatal), 50).table("events")
    assert set(events.dropna(subset="subtype")[["subtype", "cost"]].itertuples(index=False, name=None)) == {
        ("a", 1),
        ("b", 2),
        ("fire", 3),
    }


def test_a_mode_keeps_its_failures_when_another_is_added():
    one = {"a": {"baseline": weibull(2, 2), "restoration": 0.5}}
    first, second = (
        fleet(tbm(minor={"modes": modes}))
        .table("events")
        .query("subtype == 'a'")["time"]
        .reset_index(drop=True)
        for modes in (one, {"b": {"baseline": lognormal(0, 1)}} | one)
    )
    assert len(first)
    pd.testing.assert_series_equal(first, second)


PART = {"baseline": weibull(2, 2)}


@pytest.mark.parametrize(
    ("parts", "message"),
    [
        (
            {"minor": {"baseline": piecewise([2, 1], [1, 1, 1])}},
            "minor.baseline.breaks: must rise, but 1 follows 2",
        ),
        ({"minor": {"baseline": piecewise([1, 1], [1, 1, 1])}}, "minor.baseline.breaks: must rise"),
        ({"minor": {"baseline": piecewise([0], [1, 1])}}, "minor.baseline.breaks.0: must be above 0"),
        ({"minor": {"baseline": piecewise([1], [1])}}, "minor.baseline.rates: must have one item more"),
        ({"minor": {"baseline": piecewise([1], [1, -1])}}, "minor.baseline.rates.1: must be at least 0"),
        (
            {"minor": {"modes": {"a": {"baseline": lognormal(0, 0)}}}},
            "minor.modes.a.baseline.sigma: must be above",
        ),
        ({"minor": PART | {"modes": {"a": PART}}}, "minor.modes: cannot stand beside baseline"),
        (
            {"minor": {"subtypes": {"b": {}}, "modes": {"a": PART}}},
            "minor.modes: cannot stand beside subtypes",
        ),
        ({"catastrophic": {"cost": 1, "modes": {"a": PART}}}, "catastrophic.modes: cannot stand beside cost"),
        ({"minor": {"mode": {"a": PART}}}, "minor.mode: unknown key.*modes"),
        ({"minor": {"modes": {}}}, "minor.modes: must have at least 1"),
        ({"minor": {"modes": [PART]}}, "minor.modes: must be a mapping"),
        ({"minor": {"modes": {"a": {}}}}, "minor.modes.a.baseline: is missing"),
        ({"minor": {"modes": {"a/b": PART}}}, "minor.modes.a/b: a mode's name"),
        ({"minor": {"modes": {"a": PART | {"effects": {"q": 1}}}}}, "minor.modes.a.effects.q: no covariate"),
        ({"minor": {"modes": {"a": PART | {"subtypes": {}}}}}, "minor.modes.a.subtypes: unknown key"),
        (
            {"catastrophic": {"modes": {"a": PART | {"restoration": 1}}}},
            "catastrophic.modes.a.restoration: unknown",
        ),
        (
            {"minor": {"modes": {"a": PART}}, "catastrophic": {"modes": {"A": PART}}},
            "catastrophic.modes.A: has the name of minor.modes.a",
        ),
        (
            {"minor": {"modes": {"a": PART}}, "covariates": {"virtual_age_after_a": X}},
            "covariates.virtual_age_after_a: .* column",
        ),
        (
            {"minor": {"modes": {"a": PART, "b": {"baseline": weibull(9, 0.01)}}}},
            "minor.modes.b: the intensity explodes",
        ),
    ],
)
def test_a_mistake_names_its_key(parts, message):
    with pytest.raises(WearbenchError, match=f"model.{message}"):
        fleet(tbm(**parts))


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"catastrophic": {"modes": {"b": PART}}}, "a split may change values"),
        (
            {"minor": {"modes": {"a": {"restoration": [0.2, 0.4]}}}},
            "minor.modes.a.restoration: must be given by",
        ),
    ],
)
def test_a_split_keeps_the_modes_and_their_columns(change, message):
    config = config_of(tbm(minor={"modes": {"a": PART}}))
    config["splits"]["test"] = {"machines": 1, "model": change}
    with pytest.raises(WearbenchError, match=message):
        generator.simulate(config)

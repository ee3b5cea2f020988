"""The oracles, where a horizon or a PM setting is a formula of hidden covariates."""

import numpy as np
import pytest
from scipy import stats

from benchmarks.oracle.priors import Intractable
from tests.benchmarks.oracle import cbm_fleets
from tests.benchmarks.oracle.test_tbm_oracle import Asked, hidden, minor
from tests.benchmarks.tasks.asking import with_test
from tests.support.fleets import COIN, fleet, ramp, tbm

STANDARD = {"dist": "normal", "mean": 0.0, "sd": 1.0}
BOTH = {"u": hidden(STANDARD), "w": hidden(STANDARD)}


def never_failing(covariates=BOTH, **parts):
    """Nothing but the settings tells of u."""
    return Asked(
        with_test(tbm(covariates=covariates, minor=minor(1e6, effects={"u": 1.0}), **parts), test=12)
    )


def sum_of(asked):
    return asked.true.covariates["u"] + asked.true.covariates["w"]


def test_a_count_leaves_the_truncated_prior():
    asked = never_failing(pm={"count": "min(2, max(0, floor(u + 1)))"})
    count = np.floor(asked.true.covariates["u"] + 1).clip(0, 2).astype(int)
    edges = np.array([-np.inf, 0, 1, np.inf])
    law, drawn = stats.truncnorm(edges[count], edges[count + 1]), asked.drawn("u", 4000)
    assert set(count) == {0, 1, 2}
    assert drawn.mean(axis=1) == pytest.approx(law.mean(), abs=0.002)
    assert drawn.std(axis=1) == pytest.approx(law.std(), abs=0.003)


@pytest.mark.parametrize(
    ("covariates", "parts"),
    [
        (BOTH, {"pm": {"interval": "exp(-u / 2)"}}),
        ({"u": hidden(), "risk": hidden("2 * u")}, {"horizon": "9 + risk"}),
        (BOTH, {"horizon": "9 + w", "pm": {"interval": "exp((u + w) / 4)"}}),
    ],
)
def test_a_setting_can_give_the_hidden_value(covariates, parts):
    asked = never_failing(covariates, **parts)
    assert pytest.approx(np.tile(asked.true.covariates["u"], (20, 1)), abs=1e-7) == asked.drawn("u", 20).T


def test_a_sum_of_two_normals_leaves_the_normal_law():
    """Given u + w = s, u is normal with mean s / 2 and variance 1 / 2."""
    asked = never_failing(pm={"interval": "exp((u + w) / 4)"})
    drawn = asked.drawn("u", 4000)
    assert drawn.mean(axis=1) == pytest.approx(sum_of(asked) / 2, abs=0.005)
    assert drawn.var(axis=1) == pytest.approx(0.5, abs=0.01)


def test_a_clipped_setting_gives_a_value_or_a_range():
    asked = never_failing(horizon="max(5, 5 + u)")
    u = asked.true.covariates["u"]
    wanted = np.where(u > 0, u, -np.sqrt(2 / np.pi))
    assert asked.drawn("u", 4000).mean(axis=1) == pytest.approx(wanted, abs=0.003)


def test_the_slope_of_a_formula_weighs_as_a_density_does():
    """The horizon less 9 is N(0, 1) if u is 0, and N(0, 4) if it is 1."""
    asked = never_failing(BOTH | {"u": hidden(COIN["value"])}, horizon="9 + (1 + u) * w")
    seen = asked.history.table("machines")["horizon"].to_numpy() - 9
    narrow, wide = stats.norm.pdf(seen), stats.norm.pdf(seen, scale=2)
    assert asked.drawn("u", 4000).mean(axis=1) == pytest.approx(wide / (narrow + wide), abs=0.005)


def test_a_coarse_setting_need_not_be_monotone():
    asked = never_failing(pm={"count": "abs(u) > 1"})
    outside = np.abs(asked.true.covariates["u"]) > 1
    assert (outside == (np.abs(asked.drawn("u")) > 1).T).all()


@pytest.mark.parametrize("horizon", ["5 + abs(u)", "9 + max(u, w)"])
def test_a_setting_that_no_one_interval_holds_has_no_oracle(horizon):
    with pytest.raises(Intractable, match=r"pins down covariates\.u"):
        never_failing(horizon=horizon).states(1)


def test_a_setting_of_a_covariate_that_drives_no_failure_is_left_out():
    asked = never_failing(horizon="5 + abs(w)")
    assert asked.drawn("u", 4000).std(axis=1) == pytest.approx(1, abs=0.01)


def wearing(level):
    """The readings are too noisy to tell of u, and reach no PM level."""
    wear = {"process": "gamma", "shape": 1.0, "scale": 1e-6, "effects": {"scale": {"u": 0.1}}}
    model = ramp(horizon=2.0, covariates=BOTH, wear=wear, noise={"sd": 1.0}, pm={"level": level})
    return cbm_fleets.Asked(fleet(model, 12))


def test_the_particle_filter_conditions_on_the_pm_level():
    asked = wearing("99 + u + w")
    drawn, total = asked.draws(4096, 4096)["u"], asked.truth.covariates["u"] + asked.truth.covariates["w"]
    error = np.sqrt(0.5 / 1000)  # the weighted particles are worth more draws than that
    assert drawn.mean(axis=1) == pytest.approx(total / 2, abs=4 * error)
    assert drawn.var(axis=1) == pytest.approx(0.5, abs=4 * error)


def test_the_particle_filter_names_a_setting_that_it_cannot_meet(monkeypatch):
    monkeypatch.setattr("benchmarks.oracle.cbm.states._MOST_PARTICLES", 4096)
    assert wearing("99 + abs(w)").draws(10)["u"].shape == (12, 10)
    with pytest.raises(Intractable, match=r"model\.pm\.level"):
        wearing("99 + abs(u)").draws(10)

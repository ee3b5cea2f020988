"""Measured increments as a distribution."""

import numpy as np
import pytest
from lifelines import KaplanMeierFitter

from generator.config.schema.files import Zones
from generator.measured.resampling import Resampler, kaplan_meier, on_step, zone_edges
from generator.support.errors import WearbenchError
from tests.generator.measured.samples import cut, from_zero, one_machine, units
from tests.support.checks import STANDARD_ERRORS, assert_score

NO_EDGES = np.empty(0)
QUANTILES = (np.arange(600) + 0.5) / 600


def test_kaplan_meier_agrees_with_lifelines():
    rng = np.random.default_rng(0)
    true, room = rng.gamma(2, 1, 300), rng.uniform(0, 6, 300)
    amounts, shares = kaplan_meier(np.minimum(true, room), true > room)
    reference = KaplanMeierFitter().fit(np.minimum(true, room), true <= room)
    assert shares[:-1] == pytest.approx(1 - reference.predict(amounts[:-1]).to_numpy())
    assert shares[-1] == 1


def test_a_step_that_reaches_the_cap_may_have_been_no_larger():
    """Steps of 1, 2 and 3 in equal shares, of which three had room for 2 only."""
    amounts, shares = kaplan_meier(np.array([1.0, 2, 3, 1, 2, 2]), np.arange(6) >= 4)
    assert np.bincount(amounts.astype(int), np.diff(shares, prepend=0))[1:] == pytest.approx([1 / 3] * 3)


@pytest.fixture
def steps():
    """Steps of 1 below level 2, one of 6 from there, and one of 2 from level 8."""
    return cut(units([[0, 1, 2, 8, 10]])).increments


@pytest.mark.parametrize(
    ("zones", "edges"),
    [(None, []), (Zones(count=4), [2.5, 5, 7.5]), (Zones(width=4), [4, 8]), (Zones(edges=[1, 7]), [1, 7])],
)
def test_zones_go_by_count_width_or_edges(steps, zones, edges):
    assert zone_edges(steps, zones).tolist() == edges


def test_too_narrow_zones_are_refused(steps):
    with pytest.raises(WearbenchError, match="over 1000 zones"):
        zone_edges(steps, Zones(width=1e-4))


def test_each_level_draws_from_its_zone_and_an_empty_zone_from_the_nearest(steps):
    wear = Resampler.of(steps, np.array([2.0, 3, 5, 8]))
    ends = np.array([0.0, np.nextafter(1, 0)])
    drawn = {level: set(wear.draw(level, ends)) for level in (-5, 1.9, 2, 4, 6, 8, 99)}
    assert drawn == {-5: {1}, 1.9: {1}, 2: {6}, 4: {6}, 6: {2}, 8: {2}, 99: {2}}
    (warning,) = wear.warnings()
    assert "3 to 5 has 0" in warning and "borrows" in warning


def test_without_zones_every_increment_is_as_likely(steps):
    wear = Resampler.of(steps, NO_EDGES)
    assert wear.draw(0.0, QUANTILES).mean() == wear.mean == 2.5
    assert list(wear.warnings()) == ["there are only 4 increments to draw from"]


def test_even_steps_without_noise_stay_as_they_are():
    lives = cut(one_machine([[0, 1, 3, 4], [0, 2, 5]]))
    increments, notes = on_step(lives, 1.0, NO_EDGES)
    assert increments.amount.tolist() == [1, 2, 1, 2, 3] and not notes


@pytest.mark.parametrize(("spans", "noise"), [([0.5, 1, 4], 0.0), ([2], 0.8), ([0.5, 1, 4], 0.8)])
def test_uneven_steps_and_noise_leave_the_mean_and_variance_of_wear(spans, noise):
    """Gamma wear with mean 1 and variance 0.5 per unit of time, on steps of 2. Errors come from repeats."""
    rng, moments = np.random.default_rng(0), []
    for _ in range(20):
        span = rng.choice(spans, (10, 100))
        levels = from_zero(rng.gamma(2 * span, 0.5)) + rng.normal(0, noise, (10, 101))
        increments, notes = on_step(cut(units(levels, from_zero(span))), 2.0, NO_EDGES)
        assert len(notes) == (len(spans) > 1) + (noise > 0)
        moments.append((increments.amount.mean() - 2, increments.amount.var() - 1))
    for errors in np.transpose(moments):
        assert_score(errors.mean(), errors.var(ddof=1) / len(errors))


def test_censoring_gives_back_the_mean_that_the_cap_hides():
    rng, means = np.random.default_rng(0), {"censored": [], "as_read": []}
    for _ in range(40):
        paths = [
            np.minimum(path[: np.argmax(path >= 8) + 1], 8) for path in from_zero(rng.gamma(2, 0.5, (30, 40)))
        ]
        for capped, found in means.items():
            found.append(Resampler.of(cut(one_machine(paths), capped=capped).increments, NO_EDGES).mean)
    variance = np.var(means["censored"], ddof=1) / 40
    assert_score(np.mean(means["censored"]) - 1, variance)
    assert 1 - np.mean(means["as_read"]) > STANDARD_ERRORS * variance**0.5

"""The values of covariates, in both engines."""

import numpy as np
import pytest
from scipy import stats

from generator import WearbenchError
from tests.support.checks import assert_chances, assert_follows
from tests.support.fleets import dynamic, fleet, ramp, tbm, uniform


@pytest.fixture(params=[tbm, ramp], ids=["tbm", "cbm"])
def simulate(request):
    return lambda machines=1, **covariates: fleet(
        request.param(horizon=2.0, dt=0.5, covariates=covariates), machines
    )


def test_a_formula_is_taken_at_the_start_of_each_step(simulate):
    dataset = simulate(
        a={"kind": "fixed", "value": 3}, b={"kind": "fixed", "value": "a ** 2"}, c=dynamic("b + t")
    )
    assert dataset.table("covariates").to_dict("list") == {
        "machine_id": [1] * 4,
        "time": [0.0, 0.5, 1.0, 1.5],
        "c": [9.0, 9.5, 10.0, 10.5],
    }
    assert dataset.table("events")[["a", "b", "c"]].iloc[-1].tolist() == [3.0, 9.0, 10.5]


def test_the_last_value_of_a_series_holds(simulate):
    assert simulate(z={"kind": "series", "values": [4, 7]}).table("covariates")["z"].tolist() == [4, 7, 7, 7]


def test_a_distribution_is_drawn_anew_in_each_step(simulate):
    assert_follows(simulate(1000, z=dynamic(uniform(2, 3))).table("covariates")["z"], stats.uniform(2, 1))


def test_noise_is_added_once_to_a_fixed_covariate_and_in_each_step_to_others(simulate):
    dataset = simulate(1000, x={"kind": "fixed", "value": 1, "noise_sd": 2}, z=dynamic("x", noise_sd=0.5))
    machines = dataset.table("machines")
    assert_follows(machines["x"], stats.norm(1, 2))
    assert_follows(dataset.table("covariates")["z"], stats.norm(np.repeat(machines["x"], 4), 0.5))


def test_clipping_comes_after_noise_and_later_formulas_read_the_result(simulate):
    table = simulate(1000, z=dynamic(0, noise_sd=1, min=-1, max=0.5), echo=dynamic("z")).table("covariates")
    assert_chances(table["z"] == -1, stats.norm.cdf(-1))
    assert_chances(table["z"] == 0.5, stats.norm.sf(0.5))
    np.testing.assert_array_equal(table["echo"], table["z"])


def test_an_undefined_value_names_the_covariate_and_the_time(simulate):
    with pytest.raises(WearbenchError, match=r"model\.covariates\.z: is nan at time 1\.5"):
        simulate(z=dynamic("sqrt(1 - t)"))

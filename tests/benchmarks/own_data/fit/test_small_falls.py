"""`fit` tells small repairs and faint noise from wear that can fall."""

import warnings

import numpy as np
import pandas as pd
import pytest

import benchmarks
import generator
from tests.support.checks import STANDARD_ERRORS


def fitted(readings):
    with warnings.catch_warnings(action="ignore"):
        return benchmarks.fit(readings)


def shipped(noise):
    sizes = {"splits.train.machines": 12, "splits.test.machines": 1}
    return generator.simulate("cbm_gamma", sizes | {"model.noise": noise}).table("readings")


def said(result):
    return " ".join([*result.conclusions, *result.notes])


def test_a_few_small_repairs_do_not_make_gamma_wear_a_wiener_process():
    result = fitted(shipped("none"))
    shape = result.estimates.query("estimator == 'gamma' and parameter == 'wear.shape'").iloc[0]
    assert "takes gamma wear" in said(result) and "count as small repairs" in said(result)
    assert "count as noise" not in said(result)
    assert abs(shape["estimate"] - 0.5) < STANDARD_ERRORS * shape["se"]


def test_faint_noise_does_not_either():
    assert "takes gamma wear, with sensor noise" in said(fitted(shipped({"form": "additive", "sd": 0.001})))


@pytest.mark.parametrize("drifts", [[2.5] * 8, [2, 2, 2, 3, 3, 4, 8, 16]])
def test_wiener_wear_that_seldom_falls_stays_wiener_wear(drifts):
    steps = np.random.default_rng(0).normal(drifts, 1.0, (100, 8))
    assert 0 < (steps[1:] < 0).mean() < 0.02
    wide = pd.DataFrame(steps.cumsum(axis=0)).rename_axis(index="time", columns="machine")
    result = fitted(wide.stack().rename("wear").reset_index())
    assert "takes wiener wear" in said(result) and "repairs" not in said(result)

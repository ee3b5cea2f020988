"""Reported errors against the scatter of the estimates over independent fleets.

A check that an estimate lies within four of its own errors passes all the more if the errors are too large.
"""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from benchmarks.estimators.cox import Cox
from benchmarks.estimators.increments import LatentIncrements
from benchmarks.estimators.parametric import Linear, LogLinear, Weibull
from benchmarks.estimators.readings import Readings
from benchmarks.estimators.weibull_aft import WeibullAft
from tests.benchmarks.estimators.scoring import EFFECTS, in_pieces, maintained, rescaled, under, worn
from tests.support.checks import P_FLOOR, assert_score
from tests.support.fleets import COIN, fleet, tbm, uniform, weibull

SENSOR = {"noise": {"sd": 0.4}, "pm": {"level": 4.0}, "horizon": 15.0}
ONE_RISK = {"catastrophic": None}


def repeated(estimator, model, machines, fleets):
    """The estimates of independent fleets, which are the parts of a large one."""
    whole = in_pieces(fleet(model, machines * fleets), *range(machines + 1, machines * fleets, machines))
    return pd.DataFrame(item for piece in whole.pieces() for item in estimator().fit(piece))


@pytest.mark.parametrize(
    ("estimator", "model"),
    [
        (Readings, worn(**SENSOR)),
        (LatentIncrements, worn(horizon=5.0)),
        (WeibullAft, rescaled(horizon=40.0, dt=0.5)),
        (Cox, maintained(interval=None) | ONE_RISK | {"horizon": 2.0}),
        (Weibull, maintained() | ONE_RISK),
        (Linear, maintained({"form": "linear", "intercept": 0.6, "slope": 1.5}, interval=None) | ONE_RISK),
        (
            LogLinear,
            maintained({"form": "log_linear", "intercept": 0.0, "slope": 0.3}, interval=None) | ONE_RISK,
        ),
    ],
    ids=lambda value: getattr(value, "name", ""),
)
def test_errors_are_as_large_as_the_scatter(estimator, model):
    rows = repeated(estimator, model, machines=60, fleets=60)
    assert rows["se"].notna().all()
    for parameter, own in rows.groupby("parameter"):
        ratio = np.sqrt(np.mean(own["se"] ** 2) / own["estimate"].var())
        assert_score(np.log(ratio), 1 / (2 * 59), f"{parameter}: error over scatter")


def coins(effects):
    return dict.fromkeys(effects, COIN) | {"z": {"kind": "fixed", "value": uniform(-1.0, 2.0)}}


FOUR = EFFECTS | {"u": 0.2, "v": 0.0}
ON_SHAPE = {"process": "gamma", "shape": 2.0, "scale": 0.25, "effects": {"shape": FOUR}}


@pytest.mark.parametrize(
    ("estimator", "model", "part"),
    [
        (Cox, tbm(minor={"baseline": weibull(2.0, 2.0), "effects": FOUR}), "minor.effects"),
        (Readings, worn(wear=ON_SHAPE, **SENSOR), "wear.effects.shape"),
        (WeibullAft, worn(wear=ON_SHAPE, horizon=40.0), "wear.effects.shape"),
    ],
    ids=["cox", "readings", "weibull_aft"],
)
def test_intervals_cover_with_ten_machines(estimator, model, part):
    rows = repeated(
        lambda: estimator(list(FOUR)), model | {"covariates": coins(FOUR)}, machines=10, fleets=120
    )
    for parameter in (f"{part}.x", f"{part}.z"):
        own, truth = rows[rows["parameter"] == parameter].dropna(), under(part, FOUR)[parameter]
        covered = (own["ci_low"] <= truth) & (truth <= own["ci_high"])
        assert len(own) > 100
        assert stats.binom.cdf(covered.sum(), len(own), 0.95) > P_FLOOR
        assert own["note"].str.contains("few machines|one machine").mean() > 0.5

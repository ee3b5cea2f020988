"""Quantities that differ between machines."""

import numpy as np
import pytest
from scipy import stats

import generator
from tests.support.checks import assert_chances, assert_follows
from tests.support.fleets import config_of, fleet, tbm, uniform

LAWS = [
    ({"dist": "bernoulli", "p": 0.3}, stats.bernoulli(0.3)),
    ({"dist": "choice", "values": [0, 1, 2], "probs": [0.49, 0.42, 0.09]}, stats.binom(2, 0.3)),
    ({"dist": "choice", "values": [1, 2, 3]}, stats.randint(1, 4)),
    (
        {"dist": "choice", "values": [uniform(0, 1), uniform(1, 4)], "probs": [0.25, 0.75]},
        stats.uniform(0, 4),
    ),
    (uniform(-1, 3), stats.uniform(-1, 4)),
    ({"dist": "normal", "mean": 2, "sd": 3}, stats.norm(2, 3)),
    ({"dist": "lognormal", "mu": 0.5, "sigma": 0.3}, stats.lognorm(0.3, scale=np.exp(0.5))),
    ({"dist": "gamma", "shape": 2, "scale": 3}, stats.gamma(2, scale=3)),
    ({"dist": "exponential", "scale": 3}, stats.expon(scale=3)),
    ({"dist": "geometric", "p": 0.3}, stats.geom(0.3)),
    ({"dist": "triangular", "low": 1, "mode": 2, "high": 5}, stats.triang(0.25, 1, 4)),
]


@pytest.mark.parametrize(("value", "law"), LAWS, ids=[value["dist"] for value, _ in LAWS])
def test_distributions(value, law):
    covariates = {name: {"kind": "fixed", "value": value} for name in ("x", "twin")}
    machines = fleet(tbm(horizon=0.1, covariates=covariates), 5000).table("machines")
    assert_follows(machines["x"], law, [machines["twin"]])


def test_a_choice_may_be_null():
    interval = {"dist": "choice", "values": [None, 2.0], "probs": [0.3, 0.7]}
    machines = fleet(tbm(pm={"interval": interval}), 2000).table("machines")
    assert_chances(machines["pm_interval"].isna(), 0.3)
    assert machines["n_pm"].tolist() == (2 * machines["pm_interval"].notna()).tolist()


def test_machine_numbers_run_across_blocks_and_restart_in_each_split():
    model = tbm(
        horizon=[0.1, 0.2, 0.3], pm={"interval": {"default": None, "machines": {2: 0.25, 69_999: 0.5}}}
    )
    dataset = generator.simulate(config_of(model, 70_000), {"splits.test.machines": 4})
    assert len(list(dataset.batches("machines"))) > 1
    for split, size in (("train", 70_000), ("test", 4)):
        np.testing.assert_array_equal(
            dataset.table("machines", split)["horizon"], np.resize([0.1, 0.2, 0.3], size)
        )
    intervals = dataset.table("machines", "all").set_index("machine_id")["pm_interval"].dropna()
    assert intervals.to_dict() == {2: 0.25, 69_999: 0.5, 70_002: 0.25}

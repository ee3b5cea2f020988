"""The configs on the manual's page of recipes, against closed forms."""

import re
from pathlib import Path

import numpy as np
import yaml
from scipy import special, stats

import generator

PAGE = (Path(__file__).parents[1] / "docs" / "recipes.md").read_text("utf-8")
RECIPES = dict(re.findall(r'```yaml title="(\w+)\.yaml"\n(.*?)```', PAGE, re.DOTALL))


def fleet(name):
    data = generator.simulate({"name": name, **yaml.safe_load(RECIPES[name])}, {"execution.workers": 1})
    return data.table("machines"), data.table("events").query("event != 'end'")


def is_poisson(counts, means):
    return np.all(np.abs(counts - means) < 4 * np.sqrt(means))


def test_an_effect_fades_with_age():
    machines, failures = fleet("fading")
    edges = np.arange(25) / 4
    for group, size in machines["refurbished"].value_counts().items():
        counts = np.histogram(failures["time"][failures["refurbished"] == group], edges)[0]
        assert is_poisson(counts, size * 0.25 / 2 * np.exp(group * np.exp(-edges[:-1] / 2)))


def test_a_fraction_never_fails():
    machines, failures = fleet("cure")
    lives = failures.drop_duplicates("machine_id")["time"]
    assert stats.binomtest(len(lives), len(machines), 0.7).pvalue > 1e-3
    assert stats.kstest(lives, stats.weibull_min(2, scale=3).cdf).pvalue > 1e-3


def test_staggered_machines_are_observed_up_to_one_date():
    machines, failures = fleet("staggered")
    np.testing.assert_allclose(machines["commissioned"] + machines["horizon"], 10)
    mean = (10**3 - 2**3) / (3 * 8) / 4**2
    assert abs(machines["n_minor"].mean() - mean) < 4 * machines["n_minor"].sem()
    assert (failures["commissioned"] + failures["time"]).max() <= 10


def test_failures_follow_the_season():
    machines, failures = fleet("seasonal")
    edges, years = np.arange(9) / 8, 4 * len(machines)
    assert is_poisson(len(failures), years * special.i0(0.8))
    counts = np.histogram(failures["time"] % 1, edges)[0]
    assert is_poisson(counts, years / 8 * np.exp(0.8 * np.cos(2 * np.pi * edges[:-1])))

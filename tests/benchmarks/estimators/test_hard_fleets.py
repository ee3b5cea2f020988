"""Fleets at the edge of what a fit can do: perfect PM under a falling baseline, and groups that never fail."""

import numpy as np
import pandas as pd
import pytest
from scipy import optimize

import benchmarks
from benchmarks.estimators.cox import Cox
from benchmarks.estimators.naive_cox import NaiveCox
from benchmarks.estimators.naive_weibull import NaiveWeibull
from benchmarks.estimators.parametric import Linear, LogLinear, Weibull
from benchmarks.estimators.shared.caveats import UNBOUNDED
from generator.support.errors import WearbenchWarning
from tests.benchmarks.estimators.scoring import (
    EFFECTS,
    assert_recovers,
    in_pieces,
    maintained,
    scored,
    under,
)
from tests.support.checks import assert_score
from tests.support.fleets import fleet, history, weibull


@pytest.mark.parametrize(
    ("shape", "k", "memory"),
    [(0.2, 1.0, "last"), (0.05, 1.0, "all"), (0.2, 1 - 1e-8, "all"), (0.5, 0.99, "last"), (1.3, 1.0, "all")],
)
def test_restoration_at_or_near_one(shape, k, memory):
    """A covariate that follows the first failure shows whether Cox compares machines of the same age."""
    effects = EFFECTS | {"seen": 0.0}
    model = maintained(weibull(shape, 1.0), restoration=k, memory=memory) | {"catastrophic": None}
    dataset = fleet(model, 800, {"model.covariates.seen": history("minor", "any")})
    scores = scored(dataset, "weibull", terms=list(effects))
    assert_recovers(scores, under("minor.effects", effects) | {"minor.baseline.shape": shape})
    assert_recovers(scored(dataset, "cox", terms=list(effects)), under("minor.effects", effects))
    if shape < 1 and k < 1:  # what a PM leaves is known to within an order of magnitude
        assert abs(np.log10((1 - scores.loc["pm.restoration", "estimate"]) / (1 - k))) < 1
    elif shape < 1:
        assert (1 - scores.loc["pm.restoration", "ci_low"]) ** shape < 0.4


@pytest.mark.parametrize("memory", ["last", "all"])
def test_no_restoration_under_a_falling_baseline(memory):
    scores = scored(fleet(maintained(weibull(0.4, 0.3), restoration=0.0, memory=memory), 1000), "weibull")
    assert_recovers(scores, {"minor.baseline.shape": 0.4, "pm.restoration": 0.0})
    assert scores.loc["pm.restoration", "ci_low"] >= 0


def test_the_shape_under_perfect_pm_has_its_closed_form():
    """Each unit of time is then a power-law process, whose shape is estimated by n / Σ log(1 / age)."""
    model = maintained(weibull(0.3, 1.0), restoration=1.0) | {"catastrophic": None}
    dataset = fleet(model, 500, {"model.minor.effects": {"x": 0.0, "z": 0.0}})
    ages = dataset.table("events").query("event == 'minor'")["time"] % 1
    shape = len(ages) / -np.log(ages).sum()
    row = scored(dataset, "weibull", terms=[]).loc["minor.baseline.shape"]
    assert_score(row["estimate"] - shape, shape**2 / len(ages) / 16, "shape")
    assert row["se"] == pytest.approx(shape / np.sqrt(len(ages)), rel=0.25)


def test_the_interval_of_a_nearly_perfect_pm_is_that_of_the_likelihood_ratio():
    dataset = fleet(maintained(weibull(0.7, 1.0), restoration=0.999) | {"catastrophic": None}, 100)
    time = dataset.table("events").query("event == 'minor'")["time"].to_numpy()

    def height(k):
        ages, starts = time - k * np.floor(time), (1 - k) * np.arange(5)

        def loss(shape):
            exposure = np.sum((starts + 1) ** shape - starts**shape)
            return -len(time) * np.log(shape / exposure) - (shape - 1) * np.log(ages).sum()

        return -optimize.minimize_scalar(loss, bounds=(0.1, 2)).fun

    row = scored(dataset, "weibull", terms=[]).loc["pm.restoration"]
    assert height(row["estimate"]) > max(height(1 - share) for share in np.geomspace(1e-9, 1, 50)) - 0.01
    assert height(row["estimate"]) - height(row["ci_low"]) == pytest.approx(3.8415 / 2, abs=0.05)


def test_a_logged_failure_at_the_time_of_a_replacement_counts_as_just_before_it(tmp_path):
    time = np.sort(np.random.default_rng(1).weibull(2.0, (20, 4)), axis=1)
    kinds = ["minor", "catastrophic", "minor", "end"] * 20
    log = pd.DataFrame({"machine_id": np.repeat(range(20), 4), "time": time.ravel(), "event": kinds})
    found = []
    for earlier in (1e-9, 0.0):
        extra = log[1:2].assign(event="minor", time=log["time"][1] - earlier)
        pd.concat([log, extra]).to_csv(tmp_path / "log.csv", index=False)
        with pytest.warns(WearbenchWarning, match="spread of failures"):  # every machine has three
            estimates = benchmarks.fit(tmp_path / "log.csv").estimates
        found.append(
            estimates[(estimates["estimator"] == "weibull") & estimates["parameter"].str.match("minor")]
        )
    np.testing.assert_allclose(found[1]["estimate"], found[0]["estimate"], rtol=1e-6)
    assert len(found[1]) == 2


def spared(group):
    """The first 100 of 300 machines have the covariate `spare` at `group`, and never fail."""
    value = {"default": 1 - group, "machines": dict.fromkeys(range(1, 101), group)}
    minor = {"baseline": weibull(2.5, 1.5 * np.exp((1 - group) * 12)), "effects": EFFECTS}
    model = maintained() | {"catastrophic": None, "minor": minor}
    changes = {"model.covariates.spare": {"kind": "fixed", "value": value}}
    return fleet(model, 300, changes | {"model.minor.effects.spare": -30 if group else 30})


@pytest.mark.parametrize("group", [0, 1])
@pytest.mark.parametrize("estimator", [Cox, Weibull, Linear, LogLinear, NaiveCox, NaiveWeibull])
def test_a_group_without_failures_leaves_the_fit_of_the_other_machines(estimator, group):
    dataset = spared(group)
    scores = scored(dataset, estimator.name)
    assert np.isnan(scores.loc["minor.effects.spare", "estimate"])
    assert scores.loc["minor.effects.spare", "note"] == UNBOUNDED
    _, others = in_pieces(dataset, 101).pieces()
    alone = pd.DataFrame(estimator(list(EFFECTS)).fit(others)).set_index("parameter")
    # Where the machines that fail are those with `spare` at 1, the level of the baseline at 0 is lost too.
    shared = alone.index if group else list(under("minor.effects", EFFECTS))
    np.testing.assert_allclose(
        scores.loc[shared, ["estimate", "se"]], alone.loc[shared, ["estimate", "se"]], 1e-3, 1e-6
    )
    if estimator is Weibull:
        assert scores["estimate"].isna()["minor.baseline.scale"] == (not group)


def test_a_few_machines_that_agree_by_chance_do_not_pass_for_certainty(tmp_path):
    """In each group, both machines fail equally often, so that their scores are all but zero."""
    times = {1: [1, 6], 2: [2, 5], 3: [1.5, 3, 4, 7], 4: [2.5, 3.5, 4.5, 6.5]}
    rows = [(unit, time, "minor", int(unit > 2)) for unit, own in times.items() for time in own]
    rows += [(unit, 8, "end", int(unit > 2)) for unit in times]
    pd.DataFrame(rows, columns=["machine_id", "time", "event", "x"]).to_csv(tmp_path / "log.csv", index=False)
    (row,) = benchmarks.fit(tmp_path / "log.csv").estimates.query("estimator == 'cox'").itertuples()
    assert row.estimate == pytest.approx(np.log(2))
    assert row.ci_high - row.estimate == pytest.approx(1.96 * np.sqrt(1 / 4 + 1 / 8), rel=1e-3)
    assert "few machines" in row.note

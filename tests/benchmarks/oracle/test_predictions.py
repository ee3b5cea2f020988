"""The oracle against quadrature and closed forms, and against models that try to beat it."""

import numpy as np
import pytest
from lifelines.utils import concordance_index
from scipy import integrate, stats

from tests.benchmarks.estimators.scoring import EFFECTS, maintained, worn
from tests.benchmarks.tasks.predict.predicting import scores_of, split_of
from tests.support.fleets import COIN, dynamic, history, predictor, tbm, uniform, weibull

SHOCKS = {"rate": 0.4, "size": {"dist": "exponential", "scale": 1.0}, "effects": {"rate": {"w": 1.0}}}


def constant(span):
    return 0.5 * span


def answering(chance):
    """A prediction that gives each row this chance of failing, whatever the span."""
    return lambda span: -np.log1p(-np.minimum(chance, 1 - 1e-9)) * np.ones(len(span))


@pytest.mark.parametrize(
    ("baseline", "intensity"),
    [
        (weibull(2.5, 1.5), lambda a: 2.5 / 1.5 * (a / 1.5) ** 1.5),
        ({"form": "linear", "intercept": 0.6, "slope": 1.5}, lambda a: 0.6 + 1.5 * a),
        ({"form": "log_linear", "intercept": -0.5, "slope": 0.7}, lambda a: np.exp(-0.5 + 0.7 * a)),
        ({"form": "log_linear", "intercept": 0.3, "slope": 0.0}, lambda a: np.exp(0.3)),
    ],
)
def test_the_likelihood_of_each_baseline_agrees_with_quadrature(baseline, intensity):
    data, oracle = split_of(maintained(baseline), 12)
    events = data.table("events").join(
        data.table("truth/events", ["virtual_age_before", "virtual_age_after"])
    )
    starts = events.groupby("machine_id")["virtual_age_after"].shift(fill_value=0.0)
    right = 0.0
    for start, row, eta in zip(starts, events.itertuples(), predictor(EFFECTS, events), strict=True):
        right -= np.exp(eta) * integrate.quad(intensity, start, row.virtual_age_before)[0]
        right += eta + np.log(intensity(row.virtual_age_before)) if row.event == "minor" else 0.0
    assert scores_of(data, oracle, "minor", constant)["log_likelihood"]["oracle"] == pytest.approx(right / 12)


def test_first_failures_agree_with_quadrature_of_the_gamma_density():
    data, oracle = split_of(worn(initial_level=[1.0, 0.0], horizon=9.1), 30)
    lives = data.table("events").drop_duplicates("machine_id")
    assert set(lives["event"]) == {"failure", "end"}

    def below(life, room, time):
        density = stats.gamma(2 * np.exp(0.5 * life.x) * time, scale=0.25 * np.exp(-0.3 * life.z)).pdf
        return integrate.fixed_quad(density, 0, room, n=200)[0]

    chances = [
        below(life, room, life.time - 0.25) - below(life, room, life.time)
        if life.event == "failure"
        else below(life, room, 9.0)
        for life, room in zip(lives.itertuples(), [4.5, 5.5] * 15, strict=True)
    ]
    row = scores_of(data, oracle, "first_failure", constant)["log_likelihood"]
    assert row["oracle"] == pytest.approx(np.log(chances).mean())


def test_piling_the_risk_on_the_middle_of_each_step_gains_nothing():
    data, oracle = split_of(worn(dt=1.0))
    true = oracle.predict({"first_failure"})["first_failure"].expected

    def piled(span):
        step = np.floor(span)
        return true(step) + (true(step + 1) - true(step)) * np.clip((span - step - 0.5) / 1e-3 + 0.5, 0, 1)

    rows = scores_of(data, oracle, "first_failure", piled)
    for row in rows.values():
        assert row["value"] == pytest.approx(row["oracle"])
    assert rows["log_likelihood"]["oracle"] < 0


def test_concordance_is_that_of_lifelines_and_rewards_the_right_order():
    model = tbm(covariates={"z": {"kind": "fixed", "value": uniform(-1, 1)}})
    model["minor"]["effects"] = {"z": 2.0}
    data, oracle = split_of(model, 200)
    first, z = data.table("events").drop_duplicates("machine_id"), data.intervals("minor")["z"].to_numpy()
    right = concordance_index(first["time"], -first["z"], first["event"] == "minor")
    row = scores_of(data, oracle, "minor", lambda span: np.exp(z) * span)["concordance"]
    assert right > 0.7
    assert (row["value"], row["oracle"], row["note"]) == (pytest.approx(right), pytest.approx(right), "")


def test_concordance_is_not_called_a_bound_where_true_risks_cross():
    assert "is no bound" in scores_of(*split_of(maintained(), 20), "minor", constant)["concordance"]["note"]


def test_without_censoring_the_brier_oracle_is_the_true_chance():
    data, oracle = split_of(tbm(horizon=20.0), 100)
    first = data.table("events").drop_duplicates("machine_id")["time"]
    horizon = 0.9 * first.median()
    right = np.mean(((first <= horizon) - stats.weibull_min.cdf(horizon, 2, scale=2)) ** 2)
    row = scores_of(data, oracle, "minor", constant)["brier"]
    assert (row["oracle"], row["note"]) == (pytest.approx(right), "")


@pytest.mark.parametrize(
    ("column", "parts"),
    [
        ("pm_interval", {"pm": {"interval": [0.25] + [None] * 15}}),
        ("horizon", {"horizon": [0.25, 1.0, 1.0, 1.0]}),
    ],
)
def test_knowing_that_a_spell_is_due_to_end_early_does_not_beat_the_brier_oracle(column, parts):
    data, oracle = split_of(tbm(minor={"baseline": weibull(1.0, 1.0)}, horizon=1.0) | parts, 2000)
    early = data.intervals("minor").merge(data.table("machines")[["machine_id", column]])[column] < 1
    true = scores_of(data, oracle, "minor", lambda span: span)["brier"]
    # Such a spell counts only if it fails, so it pays to say that it will.
    sly = scores_of(data, oracle, "minor", lambda span: np.where(early, 30.0, span))["brier"]
    assert true["oracle"] < sly["value"] < true["value"]
    assert "own censoring" in true["note"]


def test_the_brier_oracle_is_the_best_answer_when_a_competing_risk_differs():
    rival = {"baseline": weibull(1.0, 10.0), "effects": {"x": 4.0}}
    model = tbm(covariates={"x": COIN}, minor={"baseline": weibull(1.0, 1.0)}, catastrophic=rival)
    data, oracle = split_of(model, 4000)
    x = data.intervals("minor")["x"].to_numpy()
    true = scores_of(data, oracle, "minor", lambda span: span)["brier"]

    def brier(chances):
        return scores_of(data, oracle, "minor", answering(np.where(x, *chances)))["brier"]["value"]

    # The score is a parabola in each group's answer, so three points give the best one in hindsight.
    points = [0.1, 0.3, 0.5]
    tops = [
        np.polyfit(points, [brier(pair(p)) for p in points], 2)
        for pair in (lambda p: (p, 0), lambda p: (0, p))
    ]
    hindsight = brier([-b / (2 * a) for a, b, _ in tops])
    # Hindsight gains a chi-square of 2 degrees, times at most the weighted variance over the spells.
    slack = stats.chi2.ppf(0.999, 2) * 0.5 / 4000
    assert hindsight <= true["oracle"] < hindsight + slack < true["value"]


@pytest.mark.parametrize("covariate", [dynamic(uniform(-2, 2)), history("minor", "time_since")])
def test_a_covariate_that_changes_within_a_spell_leaves_only_the_likelihood_an_oracle(covariate):
    model = tbm(dt=0.1, covariates={"w": covariate})
    model["minor"]["effects"] = {"w": 0.5}
    shocked = worn(wear=None, shocks=SHOCKS, covariates={"w": dynamic(uniform(-2, 2))}, horizon=5.0)
    for target, case in (("minor", model), ("shock", shocked)):
        rows = scores_of(*split_of(case, 20), target, constant)
        assert np.isfinite(rows["log_likelihood"]["oracle"])
        for metric in ("brier", "concordance"):
            assert np.isnan(rows[metric]["oracle"])
            assert rows[metric]["note"].startswith("no oracle: the covariate w changes within an interval")


def test_a_count_of_events_holds_through_a_spell():
    model = maintained() | {"covariates": maintained()["covariates"] | {"n": history("minor", "count")}}
    model["minor"]["effects"] = {"n": -0.2}
    assert np.isfinite(
        [row["oracle"] for row in scores_of(*split_of(model, 20), "minor", constant).values()]
    ).all()


@pytest.mark.parametrize(
    ("target", "model", "reason"),
    [
        ("first_failure", worn(pm={"level": 4.0}), "only for gamma wear without PM"),
        ("first_failure", worn(failure={"level": uniform(4, 6)}), "failure level is drawn"),
        ("first_failure", worn(covariates={"x": COIN, "z": dynamic("t / 30")}), "z changes"),
        (
            "minor",
            maintained() | {"dt": 0.5, "covariates": {"x": dynamic(uniform(0, 1), hidden=True), "z": COIN}},
            "hidden covariate x changes",
        ),
    ],
)
def test_an_empty_oracle_gives_its_reason(target, model, reason):
    for row in scores_of(*split_of(model, 20), target, constant).values():
        assert np.isnan(row["oracle"])
        assert reason in row["note"]

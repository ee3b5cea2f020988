"""What plans truly cost, and what the oracle and the floor make of it."""

from functools import cache

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from benchmarks.oracle.pm_count.cost_curves import Costing
from benchmarks.oracle.pm_count.expected_cost import true_machines
from benchmarks.oracle.pm_count.simulated_cost import MOST_EVENTS
from benchmarks.tasks.base import Unknown
from benchmarks.tasks.pm_count import PmCount
from generator import WearbenchWarning
from generator.dataset.split import Split
from tests.benchmarks.tasks.plans import EXACT, REPLACED, SIMULATED, exam_of, fixed, fleet_of, normal, planned
from tests.support.fleets import COIN, history, uniform, weibull

COUNTS = np.arange(21)
HEAVY = {"dist": "lognormal", "mu": -1.0, "sigma": 1.0}


def marked(answer, exam):
    return PmCount().scores(PmCount().mark(answer, exam))


def within(errors, gaps):
    return (np.abs(gaps.mean(axis=0)) <= errors * gaps.std(axis=0) / np.sqrt(len(gaps)) + 1e-9).all()


def true_curves(dataset, runs=None):
    split = Split(dataset, "test")
    machines = true_machines(split, split.record.block(0))
    return Costing(split.model, np.random.default_rng(0)).curves(machines, runs)


def forced(model):
    """The same costs without a closed form: replacements that never come."""
    return model | {"catastrophic": {"baseline": weibull(2.0, 1e9)}}


@pytest.mark.parametrize("name", [*EXACT, *SIMULATED])
def test_a_fleet_under_the_advised_plan_costs_what_was_promised(name, monkeypatch):
    monkeypatch.setattr("benchmarks.oracle.pm_count.cost_curves._RUNS", 256)
    model, size = (EXACT | SIMULATED)[name], 60
    exam = exam_of(fleet_of(model, size))
    counts, rows = exam.oracle[:, 0].astype(int), np.arange(size)
    assert marked(exam.oracle, exam)["regret"].value == 0 and bool(exam.remarks) == (name in SIMULATED)
    assert counts.min() > 0 and counts.max() < 20

    # The same machines many times over, each time with its own failures.
    table = fleet_of(model, size).table("machines", "test", truth=True)
    copies = model | {"horizon": table["horizon"].tolist()}
    copies["covariates"] = {
        key: spec | {"value": table[key].tolist()} if spec["kind"] == "fixed" else spec
        for key, spec in model.get("covariates", {}).items()
    }
    for part, column in (("pm", "restoration"), ("minor", "minor_restoration")):
        if isinstance(model[part].get("restoration"), dict):
            copies[part] = model[part] | {"restoration": table[column].tolist()}
    spent = fleet_of(copies, 50 * size, counts.tolist()).table("machines", "test")["total_cost"].to_numpy()
    assert within(3.5, spent.reshape(-1, size).mean(axis=0) - exam.outcomes[rows, counts])


@pytest.mark.parametrize("name", EXACT)
def test_simulated_curves_are_the_closed_form(name):
    """With no failure that changes anything, a run's integrated intensity has no noise."""
    exact, simulated = (true_curves(fleet_of(model, 5), 2) for model in (EXACT[name], forced(EXACT[name])))
    assert simulated == pytest.approx(exact, rel=1e-9)


def test_costs_counted_event_by_event_are_the_closed_form_on_average():
    """A cost that changes by step, around a mean of 0, rules out charging the intensity."""
    noisy = planned(
        minor={"cost": {"shape": 1.0, "scale": 0.0, "location": 100.0, "effects": {"noise": 20.0}}},
        dt=2.5,
        covariates={"noise": {"kind": "dynamic", "value": normal()}},
    )
    assert within(3.5, true_curves(fleet_of(noisy, 400), 2) - true_curves(fleet_of(planned(), 1)))


def test_replacements_at_a_constant_rate_cost_their_rate_times_the_horizon():
    model = planned(catastrophic=REPLACED | {"baseline": weibull(1.0, 2.0)}) | {"minor": None}
    assert true_curves(fleet_of(model, 1), 2)[0] == pytest.approx(30 * COUNTS + 210 * 5 / 2)


def test_each_machine_follows_its_own_series(tmp_path):
    pd.DataFrame({"machine_id": [1, 2, 3], "time": 0.0, "heat": [0.0, 1.0, -1.0]}).to_csv(
        tmp_path / "s.csv", index=False
    )
    series = {"heat": {"kind": "series", "file": str(tmp_path / "s.csv")}}
    models = (
        planned(minor={"effects": {"heat": 1.0}}, dt=2.5, covariates=covariates)
        for covariates in (series, {"heat": fixed([0.0, 1.0, -1.0])})
    )
    with pytest.warns(WearbenchWarning, match="both get its machines"):
        by_step, held = (true_curves(fleet_of(model, 3, train=3), 2) for model in models)
    assert by_step == pytest.approx(held)


def test_a_count_at_which_failures_explode_is_dear_and_never_chosen():
    model = planned(
        {"count": 20, "restoration": 1.0},
        {"baseline": weibull(4.0, 2.0), "effects": {"failures": 0.3}},
        covariates={"failures": history("minor", "count")},
    )
    exam = exam_of(fleet_of(model, 2))
    assert exam.outcomes[:, 0] == pytest.approx(100 * MOST_EVENTS, rel=0.01)
    assert (exam.outcomes[[0, 1], exam.yardstick.best] < 300).all() and "explode" in exam.remarks[1]


def test_an_intensity_that_overflows_without_pm_does_not_hide_the_best_count():
    steep = {"baseline": {"form": "log_linear", "intercept": -40.0, "slope": 160.0}}
    model = planned({"count": 20, "restoration": 1.0}, steep)
    exact, simulated = (exam_of(fleet_of(one, 1)) for one in (model, forced(model)))
    assert exact.oracle[0, 0] == simulated.oracle[0, 0] == 19 and "explode" in simulated.remarks[1]


def frail(value=None, **parts):
    hidden = {"frail": fixed(value or normal(0.8), hidden=True)}
    return planned(
        minor={"effects": {"frail": 1.0}}, covariates=hidden | parts.pop("covariates", {}), **parts
    )


@cache
def unit_failures():
    return true_curves(fleet_of(planned(), 1))[0] - 30 * COUNTS


def oracle_factors(exam):
    """The mean of exp(frail) that the oracle takes for each machine."""
    return exam.oracle[:, 1] / (100 * (exam.history.questions["horizon"].to_numpy() / 2) ** 2.5)


def test_the_oracle_averages_over_a_frailty_and_the_floor_gains_by_knowing_it():
    exam = exam_of(fleet_of(frail(pm={"count": "floor(exp(frail))"}), 200))
    assert exam.oracle[0, 1:] == pytest.approx(30 * COUNTS + np.exp(0.32) * unit_failures(), rel=1e-6)
    floor = marked(exam.floor, exam)["regret"]
    assert floor.value < -3 * floor.se and marked(exam.oracle, exam)["regret"].value == 0


def test_the_oracle_learns_from_a_covariate_that_measures_the_frailty():
    exam = exam_of(fleet_of(frail(covariates={"gauge": fixed("frail", noise_sd=0.1)}), 20))
    share = 0.64 / (0.64 + 0.01)
    expected = np.exp(share * exam.history.questions["gauge"] + share * 0.01 / 2)
    assert oracle_factors(exam) == pytest.approx(expected, rel=1e-4)


def between(low, high):
    """The mean of exp(frail), given that frail lies between two ends."""
    tilted, plain = (stats.norm.cdf(high, mean, 0.8) - stats.norm.cdf(low, mean, 0.8) for mean in (0.64, 0))
    return np.exp(0.32) * tilted / plain


@pytest.mark.parametrize("column", ["horizon", "grade"])
@pytest.mark.parametrize(
    ("formula", "mean", "error"),
    [
        ("10 + floor(2 * frail)", lambda seen: between((seen - 10) / 2, (seen - 9) / 2), 1e-6),
        ("10 + frail", lambda seen: np.exp(seen - 10), 1e-6),
        ("min(10, 10 + frail)", lambda seen: np.where(seen < 10, np.exp(seen - 10), between(0, 99)), 1e-6),
        ("10 + frail + whim", lambda seen: np.exp(0.64 * (seen - 10) + 0.64 * 0.36 / 2), 1e-5),
        (
            "10 + floor(2 * abs(frail))",
            lambda seen: (
                (between((seen - 10) / 2, (seen - 9) / 2) + between((9 - seen) / 2, (10 - seen) / 2)) / 2
            ),
            2e-3,
        ),
    ],
)
def test_the_oracle_learns_from_what_shows_the_frailty_without_noise(column, formula, mean, error):
    whim = {"whim": fixed(normal(0.6), hidden=True)}
    shown = {"horizon": formula, "covariates": whim}
    exam = exam_of(
        fleet_of(
            frail(**shown if column == "horizon" else {"covariates": whim | {"grade": fixed(formula)}}), 30
        )
    )
    assert oracle_factors(exam) == pytest.approx(mean(exam.history.questions[column].to_numpy()), rel=error)


def test_the_oracle_knows_that_a_gauge_at_its_limit_may_be_beyond_it():
    exam = exam_of(fleet_of(frail(covariates={"gauge": fixed("frail", min=-0.5, max=0.0)}), 30))
    seen = exam.history.questions["gauge"]
    expected = np.select([seen == -0.5, seen == 0], [between(-99, -0.5), between(0, 99)], np.exp(seen))
    assert oracle_factors(exam) == pytest.approx(expected, rel=1e-6)


def test_one_piece_without_an_oracle_puts_all_pieces_against_the_floor():
    exams = [exam_of(fleet_of(frail(law), 30)) for law in (normal(0.8), HEAVY)]
    pieces = [PmCount().mark(exam.floor, exam) for exam in exams]
    scores = PmCount().scores({key: np.concatenate([piece[key] for piece in pieces]) for key in pieces[0]})
    assert [scores[name].value for name in ("regret", "count_error", "curve_rmse")] == [0, 0, 0]


def test_the_oracle_takes_each_machines_own_law():
    exam = exam_of(fleet_of(frail([0.5, normal(1.0), COIN["value"], -1.0]), 4))
    assert oracle_factors(exam) == pytest.approx([np.exp(0.5), np.exp(0.5), (1 + np.e) / 2, np.exp(-1)])


def test_the_oracle_does_not_know_a_machines_restoration():
    """Under a linear intensity the cost is linear in the restoration, so its mean stands for it."""
    line = {"baseline": {"form": "linear", "intercept": 0.0, "slope": 1.0}}
    exam = exam_of(fleet_of(planned({"restoration": uniform(0.2, 1.0)}, line), 30))
    assert exam.oracle[0, 1:] == pytest.approx(
        true_curves(fleet_of(planned({"restoration": 0.6}, line), 1))[0]
    )
    assert len(set(exam.oracle[:, 0])) == 1 < len(set(exam.floor[:, 0]))


@pytest.mark.parametrize(
    ("model", "reason"),
    [
        (frail(covariates={"gauge": fixed("frail * frail")}), "pins down covariates.frail"),
        (frail(HEAVY), "may be infinite"),
        (frail(lambda state: state.rng.random(state.size)), "comes from a callable"),
    ],
)
def test_without_an_oracle_regret_is_against_the_floor(model, reason):
    exam = exam_of(fleet_of(model, 3))
    assert isinstance(exam.oracle, Unknown) and reason in exam.oracle.reason
    assert "against the floor" in exam.oracle.reason and marked(exam.floor, exam)["regret"].value == 0


def test_the_exact_plan_cannot_beat_a_simulated_oracle_by_more_than_it_says(monkeypatch):
    monkeypatch.setattr(
        "benchmarks.oracle.pm_count.cost_curves._RUNS", 2048
    )  # four each, as in a large fleet
    model = frail(covariates={"load": fixed(normal())})
    model["minor"]["effects"]["load"] = 0.7
    exact, simulated = (exam_of(fleet_of(one, 500)) for one in (model, forced(model)))
    rows, curves = np.arange(500), exact.oracle[:, 1:]
    assert curves[rows, simulated.yardstick.best].sum() / curves.min(axis=1).sum() < 1.001
    assert "0.1 %" in simulated.remarks[0]
    scores = marked(exact.oracle, simulated)
    assert scores["regret"].value > -3 * scores["regret"].se
    assert within(3.5, PmCount().mark(exact.oracle, simulated)["curve_error"])

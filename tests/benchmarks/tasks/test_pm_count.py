"""The task `pm_count`: its questions, answers, metrics and files."""

from functools import cache

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import benchmarks
import generator
from benchmarks.harness.trial import run_trial
from benchmarks.tasks.pm_count import regret
from generator import WearbenchError
from tests.benchmarks.tasks.asking import answering, histories
from tests.benchmarks.tasks.plans import exam_of, fixed, fleet_of, normal, planned
from tests.support.fleets import COIN

COUNTS = np.arange(21)
HIDDEN_COIN = {"wet": COIN, "frail": COIN | {"hidden": True}}
CURVE = [f"cost_{count}" for count in COUNTS]


@cache
def confounded(test=2000):
    return generator.simulate("tbm_confounded", {"splits.train.machines": 20, "splits.test.machines": test})


def by_formula(questions):
    """The costs of `tbm_confounded`, as docs/decisions.md gives them."""
    failures = []
    for count in COUNTS:
        span = 5 / (count + 1)
        ages = 0.1 * span * np.arange(count + 1)
        failures.append((((ages + span) / 2) ** 2.5 - (ages / 2) ** 2.5).sum())
    return 40 * COUNTS + 120 * np.outer(np.exp(0.8 * questions["load"] - 0.5 * questions["care"]), failures)


def scores(dataset, forecast):
    table = benchmarks.evaluate(dataset, answering("pm_count", forecast)).predictions
    return table.set_index(table["metric"].str.removeprefix("pm_count."))


def always(count):
    return lambda history: np.full(len(history.questions), count)


def test_the_average_machine_has_the_reference_costs():
    average = {f"model.covariates.{name}.value": 0.0 for name in ("load", "care")}
    exam = exam_of(generator.simulate("tbm_confounded", average | {"splits.test.machines": 2}))
    assert exam.outcomes[0, [0, 1, 4, 5]] == pytest.approx([1185.854, 515.003, 328.029, 341.201], abs=5e-4)
    assert exam.oracle[:, 0].tolist() == [4, 4] and not exam.remarks


def test_the_true_curves_have_no_regret_and_the_best_single_count_loses_eleven_percent():
    true, single = (scores(confounded(), answer) for answer in (lambda h: by_formula(h.questions), always(5)))
    assert true.loc[["regret", "count_error", "curve_rmse"], "value"].tolist() == pytest.approx(
        [0] * 3, abs=1e-9
    )
    assert abs(true.loc["cost", "value"] - 380) < 3 * true.loc["cost", "se"]
    assert abs(single.loc["regret", "value"] - 0.11) < 3 * single.loc["regret", "se"]
    assert list(single.index) == ["regret", "cost", "count_error"] and single["sealed"].all()


def test_curves_are_read_by_name_and_their_error_is_over_all_counts():
    def dearer(history):
        return pd.DataFrame(by_formula(history.questions) + 7, columns=CURVE)[CURVE[::-1]]

    assert scores(confounded(), dearer).loc[["regret", "curve_rmse"], "value"].tolist() == pytest.approx(
        [0, 7]
    )


@pytest.mark.parametrize("form", ["named costs", "numbered costs", "count", "count beside the question"])
def test_a_frame_goes_by_its_machines_and_its_column_names(form):
    def shuffled(history):
        questions, costs = history.questions, by_formula(history.questions)
        best = questions.assign(pm_count=costs.argmin(axis=1))
        frame = {
            "named costs": pd.DataFrame(costs, columns=CURVE),
            "numbered costs": pd.DataFrame(costs).iloc[:, ::-1],
            "count": best[["pm_count"]],
        }.get(form, best)
        return frame.assign(machine_id=questions["machine_id"]).sample(
            frac=1, random_state=0, ignore_index=True
        )

    assert scores(confounded(30), shuffled).loc["count_error", "value"] == 0


@pytest.mark.parametrize(
    ("answer", "fault"),
    [
        (lambda questions: questions["load"] > 0, "is True or False"),
        (lambda questions: questions.assign(pm_count=1, **dict.fromkeys(CURVE, 1)), "has both pm_count and"),
        (lambda questions: questions.assign(pm_count=1, machine_id=21), "each machine of the questions once"),
    ],
)
def test_an_answer_that_could_mean_two_things_is_refused(answer, fault):
    with pytest.raises(WearbenchError, match=fault):
        scores(confounded(30), lambda history: answer(history.questions))


def test_new_machines_have_no_arrays_and_the_error_says_what_to_use():
    with pytest.raises(WearbenchError, match=r"machines are new, .* history.questions has all"):
        histories(confounded(30), "pm_count")[0][0].to_sklearn()


def test_without_costs_the_note_says_that_a_regret_of_zero_means_nothing():
    found = scores(fleet_of(planned({"cost": 0.0}, {"cost": 0.0}), 2), always(3)).loc["regret"]
    assert found["value"] == 0 and "no event has a cost" in found["note"]


def test_a_model_sees_nothing_of_a_test_machines_own_schedule():
    model = planned({"count": "floor(3 + 2 * frail)"}, {"effects": {"frail": 1.0}}, covariates=HIDDEN_COIN)
    (own,), (other,) = (histories(fleet_of(model, 12, counts), "pm_count")[0] for counts in (None, 7))
    assert list(own.questions) == ["machine_id", "time", "horizon", "wet"] and own.design == other.design
    assert own.design["tables"] == ["machines"] and own.table("machines").equals(other.table("machines"))
    assert own.questions.equals(other.questions) and (own.questions["time"] == 0).all()


def test_examples_have_the_pms_that_were_done_and_all_that_was_spent():
    seen = []
    spy = answering("pm_count", always(0), fit=lambda _, data: seen.append(data.examples("pm_count")))
    benchmarks.evaluate(confounded(), spy, predict=False)
    events = confounded().table("events", "train").assign(pm=lambda rows: rows["event"] == "pm")
    done = events.groupby("machine_id")[["pm", "cost"]].sum()
    assert list(seen[0]) == ["machine_id", "time", "horizon", "load", "care", "pm_count", "total_cost"]
    assert np.array_equal(seen[0][["pm_count", "total_cost"]], done)


def test_a_covariate_cannot_take_the_name_of_the_label(tmp_path):
    with pytest.raises(WearbenchError, match="'pm_count' has the name of a label"):
        generator.export(fleet_of(planned(covariates={"pm_count": COIN}), 2), tmp_path, "pm-count")


@pytest.mark.parametrize("count", [2.5, -1, 21])
def test_a_count_that_is_not_on_offer_is_refused(count, tmp_path):
    with pytest.raises(
        WearbenchError, match=f"whole number of PMs from 0 to 20, but is {count} for machine 21"
    ):
        scores(confounded(), always(count))
    (tmp_path / "a.csv").write_text(f"machine_id,pm_count\n9,2\n10,{count}\n")
    with pytest.raises(WearbenchError, match=f"line 3: pm_count must be a whole number .* but is {count}"):
        benchmarks.score(fleet_of(planned(), 2), tmp_path / "a.csv")


def test_too_few_costs_are_refused_and_a_missing_one_leaves_no_score():
    with pytest.raises(WearbenchError, match=r"shape \(2000, 21\)"):
        scores(confounded(), lambda history: by_formula(history.questions)[:, :20])
    lacking = scores(
        confounded(), lambda history: by_formula(history.questions) * np.where(COUNTS, 1, np.nan)
    )
    assert lacking["value"].isna().all() and "NaN" in lacking.loc["regret", "note"]


def test_the_error_of_regret_is_its_spread_over_fleets():
    rng = np.random.default_rng(0)
    best = rng.lognormal(0, 0.6, (1000, 300))
    values, errors = np.transpose([*map(regret, 1.4 * best + 0.1 * rng.exponential(size=best.shape), best)])
    assert abs(values.std() / errors.mean() - 1) < 4 / np.sqrt(2 * len(values))


@settings(max_examples=20, derandomize=True, deadline=None)
@given(st.lists(st.floats(1, 1e3), min_size=2, max_size=9), st.floats(0, 3))
def test_a_share_lost_on_every_machine_is_the_regret_and_has_no_error(best, share):
    assert regret(np.array(best) * (1 + share), np.array(best)) == pytest.approx((share, 0), abs=1e-9)


def test_regret_keeps_its_sign_where_events_earn_money_or_are_free():
    assert regret(np.array([-1.0, -3.0]), np.array([-4.0, -4.0])).value == 0.5
    assert regret(np.zeros(2), np.zeros(2)).value == 0 and regret(np.ones(2), np.zeros(2)).value == np.inf


def test_a_report_gets_the_true_and_estimated_curves_of_contrasting_machines():
    models = [
        answering("pm_count", lambda history: 2 * by_formula(history.questions), name="twice")(),
        answering("pm_count", always(3), name="three")(),
    ]
    trail = run_trial(confounded(), models, predict=True, for_report=True).diagnostics["pm_count.trail"]
    true, floor = by_formula(pd.DataFrame(trail["machines"])), np.array(trail["floor"])
    assert floor[:, 1:] == pytest.approx(true) and trail["oracle"] == trail["floor"]
    assert (np.diff(floor[:, 0]) > 0).all() and trail["answers"]["three"] == [[3]] * 4
    assert np.array(trail["answers"]["twice"])[:, 1:] == pytest.approx(2 * true)


def test_the_exported_questions_score_as_the_sealed_ones(tmp_path):
    files = generator.export(confounded(30), tmp_path / "task", "pm-count")["file"]
    assert [file for file in files if "test" in file or "truth" in file] == ["test/questions.csv"]
    questions = pd.read_csv(tmp_path / "task/test/questions.csv")
    pd.testing.assert_frame_equal(
        questions, histories(confounded(30), "pm_count")[0][0].questions, check_dtype=False
    )
    curves = pd.DataFrame(by_formula(questions), columns=CURVE).assign(machine_id=questions["machine_id"])
    counts = questions[["machine_id"]].assign(pm_count=5)
    found = [benchmarks.score(confounded(30), table[::-1]).predictions for table in (curves, counts)]
    assert found[0]["value"][0] == 0 and not found[0]["sealed"].any()
    assert found[1]["value"].tolist() == scores(confounded(30), always(5))["value"].tolist()


def test_a_blind_release_has_the_questions_and_no_test_split(tmp_path, monkeypatch):
    monkeypatch.setattr("generator.dataset.publish._pictures", lambda *_, **__: ())
    model = planned({"count": "floor(3 + 2 * frail)"}, covariates=HIDDEN_COIN | {"size": fixed(normal())})
    splits = {"train": {"machines": 4}, "test": {"machines": 3}}
    full = generator.generate(
        {"seed": 2**60, "splits": splits, "model": model}, {"output.dir": str(tmp_path / "full")}
    )
    with pytest.warns(
        generator.WearbenchWarning, match="pm.count is computed from the hidden"
    ):  # in training
        release = generator.publish(
            full,
            tmp_path / "out",
            creators="An Institute",
            license="CC0-1.0",
            blind=True,
            questions="pm_count",
        )
    (asked,) = (tmp_path / "out").rglob("test/*")
    assert list(pd.read_parquet(asked)) == ["machine_id", "time", "horizon", "wet", "size"]
    assert list(release.splits) == ["train"]
    assert not any(b"frail" in file.read_bytes() for file in (tmp_path / "out").rglob("*.*"))

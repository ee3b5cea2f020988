"""Users' models in the sealed tasks: honest, careless and cheating ones."""

import sys
import threading

import numpy as np
import pandas as pd
import pytest
from sklearn.ensemble import HistGradientBoostingClassifier

import benchmarks
import generator
from generator.support.errors import WearbenchError, WearbenchWarning
from tests.benchmarks.tasks.asking import SHORT, answering, guess, small


def scores(model, preset="tbm_weibull"):
    return benchmarks.evaluate(small(preset), model).predictions


class Echo(benchmarks.Estimator):
    """Answers with the latest label that it can find, and remembers all that it has seen."""

    tasks = ("subtype", "cost")

    def fit(self, data):
        self.data, self.seen = data, []

    def forecast(self, task, history):
        assert not self.seen, "it remembers another task"
        self.seen.append(task)
        events = history.table("events").dropna(subset=task)
        last = history.questions["machine_id"].map(events.groupby("machine_id")[task].last())
        if task == "cost":
            return last.fillna(0)
        return 0.1 + 0.7 * pd.get_dummies(last.fillna("type_1")).reindex(
            columns=history.design["subtypes"], fill_value=0
        )

    def predict(self, data):
        assert not self.seen, "it remembers a task"
        return {"cost": data.costed_events()["cost"]}


def test_an_echo_is_perfect_only_where_it_is_not_sealed():
    rows = scores(Echo).set_index(["sealed", "metric"])
    assert rows.loc[(False, "cost.rmse"), "value"] == 0
    for metric in ("cost.rmse", "subtype.log_loss"):
        assert rows.loc[(True, metric), "value"] > rows.loc[(True, metric), "oracle"]


class Greedy(benchmarks.Estimator):
    """Boosting on every column of `machines` that it is given in both splits."""

    tasks = ("subtype",)

    def fit(self, data):
        self.rows = data.examples("subtype").merge(data.table("machines"))

    def forecast(self, task, history):
        x = history.questions.merge(history.table("machines")).drop(columns="machine_id")
        model = HistGradientBoostingClassifier(max_iter=30, max_depth=3, random_state=0)
        model.fit(self.rows[x.columns], self.rows["subtype"])
        return pd.DataFrame(model.predict_proba(x), columns=model.classes_)


def test_boosting_on_the_machine_table_does_not_beat_the_oracle():
    dataset = generator.simulate("tbm_weibull", {"splits.train.machines": 500, "splits.test.machines": 4000})
    row = benchmarks.evaluate(dataset, Greedy).predictions.iloc[0]
    assert row["oracle"] < row["value"] < np.log(3)


def test_a_model_cannot_change_what_another_sees():
    class Vandal(benchmarks.Estimator):
        tasks = ("subtype", "cost")

        def applies(self, design):
            design["terms"]["minor.effects"].remove("x2")
            return True

        def fit(self, data):
            data.design["terms"]["minor.effects"].remove("x1")
            for table in (
                data.table("events"),
                data.intervals(),
                data.examples("cost"),
                data.costed_events().copy(),
            ):
                table["x3"] = 0.0

        def forecast(self, task, history):
            answer = guess(task, history)
            history.design["subtypes"].reverse()
            history.questions.loc[:, "x1"] = 0.0
            return answer

    others = ["cox", "multinomial", "cost"]
    alone, after = (benchmarks.evaluate(small("tbm_weibull"), [*first, *others]) for first in ([], [Vandal]))
    pd.testing.assert_frame_equal(alone.scores, after.scores)
    own = alone.predictions.columns.drop(["behind", "behind_se"])  # those are against the line-up's best
    pd.testing.assert_frame_equal(
        alone.predictions[own], after.predictions.query("estimator != 'Vandal'").reset_index(drop=True)[own]
    )


@pytest.mark.parametrize(
    "dress",
    [
        lambda cost, ids: cost.tolist(),
        lambda cost, ids: cost.to_numpy()[:, None],
        lambda cost, ids: cost[::-1],
        lambda cost, ids: pd.Series(dict(zip(ids, cost, strict=True))).sort_values(),
        lambda cost, ids: cost.set_axis(ids)[::-1],
        lambda cost, ids: cost.set_axis(cost.index + 100).to_frame(),
    ],
)
def test_an_answer_means_the_same_in_any_usual_form(dress):
    plain = scores(answering("cost", lambda h: h.questions["time"].to_numpy()))
    dressed = scores(answering("cost", lambda h: dress(h.questions["time"], h.questions["machine_id"])))
    pd.testing.assert_frame_equal(plain, dressed)


def test_named_probabilities_may_come_in_any_order():
    ordered = answering("subtype", lambda h: [[0.7, 0.3, 0.0]] * len(h.questions))
    named = answering("subtype", lambda h: pd.DataFrame({"type_2": 0.3, "type_1": 0.7}, h.questions.index))
    pd.testing.assert_frame_equal(scores(ordered), scores(named))


@pytest.mark.parametrize(
    ("task", "forecast", "message"),
    [
        ("cost", lambda h: None, "return missing"),
        ("cost", lambda h: [1.0], r"shape \(\d+,\)"),
        ("cost", lambda h: h.questions["event"], "must be numbers"),
        ("cost", lambda h: h.table("machines", ["n_minor"]), "no column 'n_minor'"),
        ("subtype", lambda h: 2 * guess("subtype", h), "summing to 1"),
        ("subtype", lambda h: pd.DataFrame({"type1": [1.0]}), "Did you mean 'type_1'"),
        ("cost", lambda h: h.questions["time"].rename_axis("machine_id"), "each machine of the questions"),
    ],
)
def test_a_mistake_is_explained(task, forecast, message):
    with pytest.raises(WearbenchError, match=message):
        scores(answering(task, forecast))


@pytest.mark.parametrize("task", ["subtype", "cost"])
@pytest.mark.parametrize("gap", [np.nan, np.inf])
def test_one_question_left_out_gives_no_score(task, gap):
    def forecast(history):
        answer = guess(task, history)
        answer[0] = gap
        return answer

    rows = scores(answering(task, forecast))
    assert rows["value"].isna().all() and rows["oracle"].notna().all()
    assert rows["note"].str.match(r"failed: 1 of \d+ answers are NaN").all()


@pytest.mark.parametrize("method", ["fit", "forecast"])
def test_a_model_that_exits_fails_alone_and_the_study_goes_on(method):
    model = answering("cost", lambda h: guess("cost", h), **{method: lambda *_: sys.exit(0)})
    with pytest.warns(WearbenchWarning, match=f"2 fits .* Mine.{method} raised SystemExit: 0"):
        result = benchmarks.study(
            "tbm_weibull", SHORT | {"execution.workers": 1}, replications=2, estimators=[model, "cost"]
        )
    value = result.predictions.set_index(["metric", "estimator"])["value"]["cost.rmse"]
    assert np.isnan(value["Mine"]) and value["cost"] > 0


@pytest.mark.parametrize("method", ["__init__", "applies"])
def test_an_exit_before_the_fit_is_an_error(method):
    with pytest.raises(WearbenchError, match=r"Mine.* called sys.exit\(0\)"):
        scores(answering("cost", None, **{method: lambda *_: sys.exit(0)}))


def test_a_file_that_exits_on_import_is_an_error(tmp_path):
    (tmp_path / "script.py").write_text("raise SystemExit(0)")
    with pytest.raises(WearbenchError, match=r"cannot import .*SystemExit"):
        scores(f"{tmp_path / 'script.py'}:Mine")


def test_tasks_chooses_the_questions_and_the_built_in_models():
    rows = benchmarks.evaluate(small("tbm_weibull"), ["all", Echo], tasks="subtype").predictions.query(
        "sealed"
    )
    assert set(rows["estimator"]) == {"multinomial", "boosting", "Echo"}
    assert rows["metric"].str.startswith("subtype.").all()
    with pytest.raises(WearbenchError, match="does not offer 'subtype', which needs minor failures"):
        benchmarks.evaluate(small("cbm_combined"), tasks="subtype")
    with pytest.raises(WearbenchError, match="Did you mean 'remaining_life'"):
        benchmarks.evaluate(small("cbm_combined"), tasks="remaining-life")


def test_a_model_sits_out_a_dataset_without_its_task():
    model = answering("subtype", lambda h: 1 / 0, fit=lambda _, data: data.examples("subtype"))
    with pytest.warns(WearbenchWarning, match="Mine: has no score.* tasks are: cost"):
        assert scores(model, "cbm_combined").empty


def test_only_a_model_with_several_uses_must_be_copyable():
    def fit(self, data):
        self.lock = threading.Lock()

    assert len(scores(answering("cost", lambda h: guess("cost", h), fit=fit))) == 2
    with pytest.raises(WearbenchError, match="own copy of the fitted model"):
        scores(answering("cost", lambda h: guess("cost", h), fit=fit, tasks=("cost", "subtype")))


@pytest.mark.parametrize(
    ("members", "message"),
    [
        ({"tasks": "cost"}, "no method forecast"),
        ({"forecast": lambda *_: 1 / 0}, "no tasks"),
        ({"forecast": lambda *_: 1 / 0, "tasks": ["subtypes"]}, "Did you mean 'subtype'"),
    ],
)
def test_a_mismatch_of_tasks_and_forecast_is_told_and_the_estimates_are_scored(members, message):
    model = type("Mine", (benchmarks.Estimator,), {"fit": lambda *_: {"pm.restoration": 0.5}, **members})
    with pytest.warns(WearbenchWarning, match=message):
        assert len(benchmarks.evaluate(small("tbm_weibull"), model).scores) == 1


def test_a_users_exact_label_says_what_it_rests_on():
    terms = {f"minor.effects.{name}": 0.0 for name in small("tbm_weibull").design["covariates"]}
    model = type("Mine", (benchmarks.Estimator,), {"fit": lambda *_: terms})
    notes = benchmarks.evaluate(small("tbm_weibull"), [model, "cox"]).scores.groupby("estimator")["note"]
    assert notes.agg(lambda own: own.str.contains("its own claim").mean()).to_dict() == {"Mine": 1, "cox": 0}


@pytest.mark.parametrize("scenario", ["small_fleet", "gamma_wear"])
def test_always_zero_is_not_first_even_without_a_rival(scenario):
    board = benchmarks.suite(
        overrides=SHORT | {"execution.workers": 1},
        estimators=answering("cost", lambda h: guess("cost", h)),
        replications=2,
        scenarios=scenario,
    ).leaderboard
    (row,) = board.itertuples()
    assert row.rank == 2 and row.score > 0 and "no better than constant" in row.note


def test_a_released_model_may_have_its_own_attribute_named_tasks():
    model = type("Mine", (benchmarks.Estimator,), {"tasks": 4, "fit": lambda *_: {"pm.restoration": 0.5}})
    assert len(benchmarks.evaluate(small("tbm_weibull"), model).scores) == 1

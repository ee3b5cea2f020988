"""Users' own classes and estimates."""

import dataclasses

import numpy as np
import pandas as pd
import pytest

import benchmarks
from benchmarks.estimators.parametric import Weibull
from generator.support.errors import WearbenchError, WearbenchWarning
from tests.benchmarks.estimators.scoring import maintained, scored
from tests.support.fleets import fleet


@pytest.fixture(scope="module")
def dataset():
    return fleet(maintained(), 30, {"splits.test.machines": 10})


def returning(result, **members):
    return type("Mine", (benchmarks.Estimator,), {"fit": lambda *_: result, **members})


class Wrong(benchmarks.Estimator):
    """The full likelihood, with its effects moved by 1 and five times the failures."""

    def fit(self, data):
        self.model = Weibull()
        for item in self.model.fit(data):
            yield dataclasses.replace(item, estimate=item.estimate + (".effects." in item.parameter))

    def predict(self, data):
        right = self.model.predict(data)["minor"]
        return {"minor": lambda span: 5 * right(span)}


def test_an_estimator_that_is_wrong_on_purpose_gets_a_bad_score():
    result = benchmarks.suite(
        overrides={"execution.workers": 1, "splits.test.machines": 100},
        estimators=[Wrong, "weibull", "cox"],
        replications=2,
        scenarios=["baseline", "log_linear"],
    )
    effects = result.summary[result.summary["parameter"].str.startswith("minor.effects.")]
    wrong, right = (effects[effects["estimator"] == name] for name in ("Wrong", "weibull"))
    np.testing.assert_allclose(wrong["bias"].to_numpy() - right["bias"].to_numpy(), np.ones(10))
    assert (wrong["coverage"] == 0).all()
    assert (wrong["replications"] == 2).all()
    ranks = result.leaderboard.set_index(["estimator", "task"])["rank"]["Wrong"]
    assert ranks["failure effects"] == 3
    predicting = result.leaderboard.query("task == 'predicting minor failures'").set_index("estimator")
    assert predicting["score"].idxmax() == "Wrong"
    brier = result.predictions.query("metric == 'minor.brier'").groupby("estimator")["difference"].mean()
    assert brier.idxmax() == "Wrong"


@pytest.mark.parametrize(
    "result", [[benchmarks.Estimate("pm.restoration", 0.5, 0.1)], {"pm.restoration": (0.5, 0.1)}]
)
def test_a_class_or_an_instance_is_scored_with_a_normal_interval(dataset, result):
    for spec in (returning(result), returning(result)()):
        row = scored(dataset, spec).loc["pm.restoration"]
        assert row[["estimator", "truth", "covered"]].tolist() == ["Mine", 0.6, True]
        assert row[["ci_low", "ci_high"]].tolist() == pytest.approx([0.304, 0.696], abs=1e-4)


def test_a_misspelt_parameter_is_not_scored(dataset):
    row = scored(dataset, returning({"pm.restauration": (0.5, 0.1)})).iloc[0]
    assert not row["exact"]
    assert "Did you mean 'pm.restoration'" in row["note"]


def test_a_class_that_raises_spoils_only_its_own_rows(dataset):
    broken = returning(None, name="broken", fit=lambda *_: 1 / 0)
    blind = returning({"pm.restoration": 0.5}, name="blind", predict=lambda *_: [][0])
    with pytest.warns(
        WearbenchWarning, match=r"(broken.fit|blind.predict) raised .* \(test_own_models.py, line"
    ):
        result = benchmarks.evaluate(dataset, [broken, blind, "cox"])
    first = result.scores.drop_duplicates("estimator").set_index("estimator")
    assert first.loc["broken", "note"].startswith("failed: broken.fit raised ZeroDivisionError")
    assert first.loc["blind", "estimate"] == 0.5
    assert set(result.predictions["estimator"]) == {"cox"}


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"estimators": "cocks"}, "there is no 'cocks'"),
        ({"estimators": "readings"}, "does not apply"),
        ({"estimators": ["cox", "cox"]}, "two are named"),
        ({"estimators": "json.JSONDecoder"}, "not a subclass"),
        ({"estimators": "absent.py:Mine"}, "cannot import"),
        ({"estimators": returning([0.5])}, "must return or yield"),
        ({"estimators": returning([benchmarks.Estimate("a", 1)] * 2)}, "two estimates of a"),
        ({"terms": ["y"]}, "not an observed covariate"),
        ({"options": {"cox": {"tie": "efron"}}}, "Did you mean 'ties'"),
        ({"options": {"cox": {"ties": "exact"}}}, "efron or breslow"),
    ],
)
def test_mistakes_are_explained(dataset, settings, message):
    with pytest.raises(WearbenchError, match=message):
        benchmarks.evaluate(dataset, **settings)


def test_estimates_from_a_file_score_as_they_did_in_the_harness(dataset, tmp_path):
    own = benchmarks.evaluate(dataset, ["cox", "weibull"]).scores
    own[["estimator", "parameter", "estimate", "se", "ci_low", "ci_high", "exact"]].to_csv(
        tmp_path / "r.csv", index=False
    )
    claims = own.assign(claimed=True, note="exact by its own claim; only its covariates were checked")
    pd.testing.assert_frame_equal(benchmarks.score(dataset, tmp_path / "r.csv").scores, claims)


def test_a_file_from_r_is_named_after_itself_and_checked_for_left_out_terms(dataset, tmp_path):
    (tmp_path / "coxph.csv").write_text("term,estimate,std.error\nminor.effects.x,0.9,0.1\n")
    row = benchmarks.score(dataset, tmp_path / "coxph.csv").scores.iloc[0]
    assert row[["estimator", "truth", "covered", "exact"]].tolist() == ["coxph", 0.5, False, False]
    assert row["note"] == "leaves out minor.effects.z"


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("x,1,1", "'minor.effects.x'"),
        ("pm.restoration,1,1", "given twice"),
        ("minor.effects.x,1,-1", "at least 0"),
    ],
)
def test_a_bad_line_of_estimates_is_named(dataset, tmp_path, line, message):
    (tmp_path / "e.csv").write_text(f"parameter,estimate,se\npm.restoration,1,1\n{line}\n")
    with pytest.raises(WearbenchError, match=f"line 3.*{message}"):
        benchmarks.score(dataset, tmp_path / "e.csv")


def test_an_estimator_is_one_however_its_name_is_typed():
    terms = ["minor.effects.x", "minor.effects.z", "pm.restoration"]
    estimates = pd.DataFrame({"estimator": ["Mine", "MINE", "mine."], "parameter": terms, "estimate": 0.5})
    assert set(benchmarks.score(fleet(maintained(), 5), estimates).scores["estimator"]) == {"Mine"}

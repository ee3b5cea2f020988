"""What `score` takes an outside table to claim, and how a model says that it has a frailty."""

import pandas as pd
import pytest

import benchmarks
from generator.support.errors import WearbenchError
from tests.benchmarks.estimators.scoring import maintained, scored, worn
from tests.support.fleets import fleet, uniform

EFFECTS = ["minor.effects.x", "minor.effects.z"]
FRAILTY = {"kind": "fixed", "value": {"dist": "normal", "mean": 0.0, "sd": 0.7}, "hidden": True}


@pytest.fixture(scope="module")
def dataset():
    return fleet(maintained({"form": "linear", "intercept": 0.6, "slope": 1.5}), 40)


def score(dataset, parameters=EFFECTS, **columns):
    table = pd.DataFrame({"parameter": parameters, "estimate": 0.5, **columns})
    return benchmarks.score(dataset, table).scores.set_index("parameter")


def frail(effect=1.0):
    return fleet(maintained(), 20, {"model.covariates.u": FRAILTY, "model.minor.effects.u": effect})


def test_a_table_without_claims_is_scored_but_not_called_exact(dataset):
    scores = score(dataset)
    assert scores["truth"].tolist() == [0.5, -0.3]
    assert not scores["exact"].any()
    assert scores["note"].str.contains("no claim was given").all()


def test_each_row_has_its_own_claim(dataset):
    parameters = [*EFFECTS, "pm.restoration", "minor.baseline.slope", "minor.baseline.shape"]
    scores = score(dataset, parameters, claim=["Exact", "approximate", None, "none", "none"])
    assert scores["exact"].tolist() == [True, False, False, False, False]
    assert scores["truth"].isna().tolist() == [False, False, False, True, True]
    assert scores["note"].str.contains("no claim").tolist() == [False, False, True, False, False]


def test_a_claim_is_still_checked(dataset):
    row = score(dataset, EFFECTS[:1], claim="exact").iloc[0]
    assert (row["exact"], row["note"]) == (False, "leaves out minor.effects.z")


def test_an_unknown_claim_is_refused_by_line(dataset):
    with pytest.raises(WearbenchError, match=r"line 3.*'claim' cannot be 'exakt'.*'exact'"):
        score(dataset, claim=["exact", "exakt"])


@pytest.mark.parametrize("engine", ["tbm", "cbm"])
def test_our_own_scores_keep_their_labels_when_they_are_scored_again(dataset, engine, tmp_path):
    data = dataset if engine == "tbm" else fleet(worn(), 20)
    names = ["cox", "naive_cox", "weibull", "log_linear"] if engine == "tbm" else ["increments", "readings"]
    own = benchmarks.evaluate(data, names, predict=False, out=tmp_path).scores
    again = benchmarks.score(data, tmp_path / "scores.csv").scores
    pd.testing.assert_frame_equal(*(frame.drop(columns=["note", "claimed"]) for frame in (again, own)))
    assert again["claimed"].equals(own["exact"]) and not own["claimed"].any()


@pytest.mark.parametrize("sign", ["minor.effects.u", "covariates.u.value.sd", "minor.frailty"])
def test_a_model_that_reports_the_hidden_covariate_does_not_leave_it_out(sign):
    reported = dict.fromkeys([*EFFECTS, sign], 0.5)
    mine = type("Mine", (benchmarks.Estimator,), {"fit": lambda *_: reported})
    by_default, stated = scored(frail(), mine), score(frail(), list(reported), claim="exact")
    for scores in (by_default, stated):
        assert scores.loc[EFFECTS, "note"].str.startswith("exact by its own claim").all()
        assert scores["exact"].tolist() == [True, True, sign != "minor.frailty"]


def test_only_a_model_that_we_know_is_told_that_it_leaves_out_the_hidden_covariate():
    assert scored(frail(), "cox").loc[EFFECTS[0], "note"] == "leaves out the hidden minor.effects.u"
    row = score(frail(), claim="exact", estimator="cox").iloc[0]
    assert not row["exact"]
    assert row["note"].startswith("reports nothing on the hidden minor.effects.u")


def test_the_spread_of_a_hidden_covariate_is_not_exact_apart_from_its_effect():
    scores = score(frail(2.0), [*EFFECTS, "covariates.u.value.sd"], claim="exact")
    assert scores["exact"].tolist() == [True, True, False]


@pytest.mark.parametrize(
    ("level", "exact"),
    [
        (1.0, True),
        (uniform(0, 2), True),
        ([0.0, 3.0], False),
        ([0.0] * 15 + [3.0] * 15, False),
        ({"default": 0.0, "machines": {1: 3.0}}, False),
    ],
)
def test_an_effect_from_lives_alone_needs_machines_that_start_alike(level, exact):
    wear = {"process": "gamma", "shape": 2.0, "scale": 0.25, "effects": {"shape": {"x": 0.5}}}
    data = fleet(worn(wear=wear, initial_level=level, horizon=60.0), 30)
    row = score(data, ["wear.effects.shape.x"], claim="exact").iloc[0]
    assert (row["exact"], "initial_level is set machine by machine" in row["note"]) == (exact, not exact)
    assert scored(data, "readings")["exact"].all()
    if not exact:
        assert "rests on lives alone" in scored(data, "weibull_aft")["note"].iloc[0]

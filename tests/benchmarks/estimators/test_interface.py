"""Every built-in estimator passes the same checks."""

import ast
import copy
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import benchmarks
import generator
from benchmarks.data.observed import Observed, observe
from benchmarks.estimators.registry import built_in
from benchmarks.tasks.registry import tasks
from generator.support.errors import WearbenchError
from tests.benchmarks.estimators.scoring import in_pieces

EVERY = pytest.mark.parametrize("kind", built_in(), ids=lambda kind: kind.__name__)


@cache
def datasets():
    sizes = {"splits.train.machines": 50, "splits.test.machines": 20}
    coarse = {"model.dt": 0.5}
    presets = ("tbm_weibull", "cbm_run_to_failure", "cbm_combined")
    return [generator.simulate(preset, sizes | coarse) for preset in presets]


@cache
def varied_schedules():
    return generator.simulate("tbm_confounded", {"splits.train.machines": 50, "splits.test.machines": 20})


def datasets_for(kind):
    if "pm_count" in kind.tasks:
        return [varied_schedules()]
    found = [dataset for dataset in datasets() if kind().applies(observe(dataset, "train").design)]
    assert found
    return found


def estimates(estimator, data):
    return pd.DataFrame([vars(item) for item in estimator.fit(data)], columns=["parameter", "estimate", "se"])


def test_the_roster_and_who_reads_the_truth():
    assert {kind.name for kind in built_in()} >= {
        *("cox", "cox_lifelines", "weibull", "linear", "log_linear", "multinomial", "boosting"),
        *("increments", "readings", "weibull_aft", "cost", "naive_cox", "naive_weibull"),
    }
    assert {kind.__name__ for kind in built_in() if kind.reads_truth} == {
        "LatentIncrements",
        "ConditionBasedCost",
    }


@EVERY
def test_rows_are_well_formed_and_labelled(kind):
    for dataset in datasets_for(kind):
        estimator = kind()
        before = copy.deepcopy(vars(estimator))
        result = benchmarks.evaluate(dataset, estimator)
        assert vars(estimator) == before
        scores, fitted = result.scores, result.scores.dropna(subset="estimate")
        assert len(fitted) + len(result.predictions)
        assert scores["parameter"].is_unique
        assert (scores["reads_truth"] == kind.reads_truth).all()
        assert scores.loc[scores["exact"], "truth"].notna().all()
        assert scores.loc[scores["estimate"].isna(), "note"].str.match("failed: |not identified").all()
        assert fitted.eval("se > 0 and ci_low <= estimate <= ci_high").all()
        scored = result.predictions.query("metric != 'pm_timing.excess' or floor.notna()")
        assert np.isfinite(scored["value"].to_numpy(float)).all()


@EVERY
def test_the_truth_is_read_by_exactly_those_that_say_so(kind):
    asked = set()
    for dataset in datasets_for(kind):

        def read(name, columns, dataset=dataset):
            asked.add(name)
            return dataset.table(name, columns=columns)

        examples = {"pm_count": tasks()["pm_count"].examples}
        data, estimator = Observed(observe(dataset, "train").design, [read], True, None, examples), kind()
        estimates(estimator, data)
        estimator.predict(data)
    assert any(name.startswith("truth/") for name in asked) == kind.reads_truth


@pytest.mark.parametrize(
    "kind",
    [kind for kind in built_in() if not {"remaining_life", "pm_count", "pm_timing"} & set(kind.tasks)],
    ids=lambda kind: kind.__name__,
)
def test_pieces_give_the_same_estimates(kind):
    for dataset in datasets_for(kind):
        whole, cut = (estimates(kind(), in_pieces(dataset, *cuts)) for cuts in ((), (20, 35)))
        if kind.name == "readings":  # its weights are scaled to the first piece, and any scale is valid
            assert ((whole["estimate"] - cut["estimate"]).abs() < whole["se"] / 4).all()
        else:
            pd.testing.assert_frame_equal(whole, cut, rtol=1e-5)


class Peeker(benchmarks.Estimator):
    def fit(self, data):
        return {"pm.restoration": len(next(data.pieces()).table("truth/events"))}


def test_the_truth_is_refused_without_the_label():
    with pytest.raises(WearbenchError, match="reads_truth = True"):
        benchmarks.evaluate(datasets()[0], Peeker)
    labelled = type("Labelled", (Peeker,), {"reads_truth": True})
    assert benchmarks.evaluate(datasets()[0], labelled).scores["reads_truth"].tolist() == [True]


def test_estimators_share_no_formulas_with_the_engines():
    root, imported = Path(benchmarks.__file__).parent, set()
    for path in [
        *root.glob("estimators/**/*.py"),
        *root.glob("numerics/*.py"),
        root / "oracle/predictions.py",
    ]:
        for node in ast.walk(ast.parse(path.read_text("utf-8"))):
            if isinstance(node, ast.Import | ast.ImportFrom):
                prefix = f"{node.module}." if isinstance(node, ast.ImportFrom) else ""
                imported |= {prefix + alias.name for alias in node.names}
    shared = {name for name in imported if name.startswith("generator.engines")}
    assert not shared

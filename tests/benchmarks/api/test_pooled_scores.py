"""A study carried out elsewhere: export its replications, fit them, and score the table."""

import numpy as np
import pandas as pd
import pytest

import benchmarks
import generator
from benchmarks.cli.main import main as benchmarks_main
from generator import WearbenchError, WearbenchWarning
from generator.cli.main import main as generator_main

SMALL = {"splits.train.machines": 12, "splits.test.machines": 2, "execution.workers": 1, "seed": 5}
PARAMETER = "minor.effects.x2"


def _fit(events):
    """No good estimator, but one that changes with every event."""
    return float(np.mean(events["time"]) / np.max(events["time"]) - 0.2), len(events) ** -0.5


class Mine(benchmarks.Estimator):
    name = "mine"

    def fit(self, data):
        return [benchmarks.Estimate(PARAMETER, *_fit(data.table("events")), claim="exact")]


@pytest.fixture(scope="module")
def dataset():
    return generator.simulate("tbm_weibull", SMALL)


def _table(numbers, **more):
    return pd.DataFrame({"replication": numbers, "parameter": PARAMETER, "estimate": 0.4, "se": 0.1} | more)


def test_exporting_fitting_and_scoring_equals_the_study(tmp_path):
    data = str(generator.generate("tbm_weibull", SMALL, out=tmp_path / "data").path)
    assert not generator_main(["export", data, str(tmp_path / "all"), "--replications", "3"])
    fits = np.array([_fit(pd.read_csv(tmp_path / f"all/{n}/train/events.csv")) for n in (3, 1, 2)])
    file, out = tmp_path / "mine.csv", tmp_path / "out"
    _table([3, 1, 2], estimate=fits[:, 0], se=fits[:, 1], claim="exact").to_csv(file, index=False)
    pooled = benchmarks.score(data, file, replications=3)
    study = benchmarks.study("tbm_weibull", SMALL, replications=3, estimators=Mine(), predict=False)
    assert study.estimates["estimate"].nunique() == 3
    pd.testing.assert_frame_equal(pooled.summary, study.summary, rtol=1e-10)
    pd.testing.assert_frame_equal(pooled.estimates, study.estimates, rtol=1e-10)
    pd.testing.assert_frame_equal(
        benchmarks.score(data, study.estimates, replications=3).summary, study.summary
    )
    assert not benchmarks_main(["score", data, str(file), "--replications", "3", "--out", str(out)])
    assert pd.read_csv(out / "summary.csv")["bias"][0] == pytest.approx(fits[:, 0].mean() - 0.3)


def test_missing_replications_fail_and_exactness_is_a_claim(dataset):
    others = [key for key in dataset.parameters if key.startswith("minor.effects.")]
    table = pd.concat([_table([1, 3], parameter=key, claim="exact") for key in others])
    with pytest.warns(WearbenchWarning, match="no row for 2 of 4 replications"):
        row = benchmarks.score(dataset, table, replications=4).summary.set_index("parameter").loc[PARAMETER]
    assert (row["replications"], row["failed"], row["coverage"]) == (4, 2, 1)
    assert row["bias"] == pytest.approx(0.1)
    assert row["claimed"]
    assert "its own claim" in row["note"]


@pytest.mark.parametrize(
    ("table", "count", "message"),
    [
        (_table([1, 4]), 3, "line 3.*no replication 4"),
        (_table([0, 1]), 3, "line 2.*no replication 0"),
        (_table([1, 1.5]), 3, "line 3.*no replication 1.5"),
        (_table([1, 2, 1]), 3, "line 4.*twice in replication 1"),
        (_table([1, 2], seed=7), 2, "line 2.*another study"),
        (_table([1, 2]), None, "say how many were exported"),
        (_table([1, 2]), 0, "replications: must be a whole number"),
        (_table([1]).drop(columns="replication"), 2, "recognised as the replication"),
        (pd.DataFrame({"machine_id": [1], "pm_count": [1]}), 2, "not answers"),
    ],
)
def test_a_wrong_table_is_refused(dataset, tmp_path, table, count, message):
    table.to_csv(tmp_path / "mine.csv", index=False)
    with pytest.raises(WearbenchError, match=message):
        benchmarks.score(dataset, tmp_path / "mine.csv", replications=count)


@pytest.mark.parametrize(
    ("preset", "change", "message"),
    [
        ("line_small", {"model.years": 0.02, "execution.workers": 1}, "are for fleets"),
        ("tbm_weibull", SMALL | {"seed": 2**100 + 987654321}, "blind release"),
        (
            "tbm_weibull",
            SMALL | {"model.covariates.b": {"kind": "fixed", "value": lambda state: state["x1"]}},
            "made with Python callables",
        ),
    ],
)
@pytest.mark.filterwarnings("ignore:not quite blind")
def test_replications_that_cannot_be_drawn_are_refused(preset, change, message, tmp_path):
    data = generator.generate(preset, change, out=tmp_path / "data").path
    if message == "blind release":
        generator.publish(
            data, release := tmp_path / "release", blind=True, creators="Lab", license="CC0-1.0"
        )
        data = release
    with pytest.raises(WearbenchError, match=message):
        generator.export(data, tmp_path / "all", replications=2)
    assert not (tmp_path / "all").exists()

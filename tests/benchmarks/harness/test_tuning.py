"""Scoring on another split, and sweeping an estimator's options."""

import pandas as pd
import pytest

import benchmarks
import generator
from benchmarks.cli.main import main
from generator import WearbenchError, WearbenchWarning

SMALL = {"splits.train.machines": 12, "splits.test.machines": 4, "execution.workers": 1}
WITH_VAL = SMALL | {"splits.val.machines": 5}


class Asked(benchmarks.Estimator):
    tasks = ("remaining_life",)
    machines: set[int] = set()  # noqa: RUF012

    def fit(self, data):
        pass

    def forecast(self, task, history):
        Asked.machines.update(history.questions["machine_id"])
        return [1.0] * len(history.questions)


class Shifted(benchmarks.Estimator):
    def __init__(self, shift, scale=1):
        self.shift, self.scale = shift, scale

    def fit(self, data):
        return {"minor.effects.x1": self.scale * data.table("machines")["n_minor"].sum() + self.shift}


def test_the_named_split_is_scored_and_an_unused_one_is_mentioned():
    data = generator.simulate("tbm_weibull", WITH_VAL)
    Asked.machines.clear()
    result = benchmarks.evaluate(data, Asked, split="val")
    assert Asked.machines == set(data.table("machines", "val")["machine_id"])
    assert result.predictions["note"].str.contains("split 'val'").all()
    with pytest.warns(WearbenchWarning, match="Unused: val"):
        benchmarks.evaluate(data, Asked)
    with pytest.warns(WearbenchWarning, match="in-sample"):
        benchmarks.evaluate(data, Asked, split="train")
    with pytest.raises(WearbenchError, match="there is no 'vall'"):
        benchmarks.evaluate(data, Asked, split="vall")
    Asked.machines.clear()
    benchmarks.study("tbm_weibull", WITH_VAL, replications=1, estimators=Asked, split="val")
    assert Asked.machines == set(data.table("machines", "val")["machine_id"])


def test_each_value_of_an_option_meets_the_same_datasets():
    settings = {"replications": 2, "estimators": Shifted, "predict": False}
    sweep, options = {"options.Shifted.shift": [0, 1]}, {"Shifted": {"scale": 2}}
    rows = benchmarks.study("tbm_weibull", SMALL, sweep=sweep, options=options, **settings).estimates
    table = rows.pivot(index="replication", columns="options.Shifted.shift", values="estimate")
    assert list(table[1] - table[0]) == [1, 1]
    assert list(table[0] % 2) == [0, 0]
    with pytest.raises(WearbenchError, match="sweep one option"):
        benchmarks.study("tbm_weibull", SMALL, sweep={"options.Shifted": [0, 1]}, **settings)


def test_the_command_sweeps_an_option(tmp_path):
    words = ["+preset=tbm_weibull", "-m", "estimators=cox", "replications=2", "predict=false"]
    words += ["splits.train.machines=30", "execution.workers=1", f"output.dir={tmp_path / 'out'}"]
    main([*words, "options.cox.robust=true,false"])
    rows = pd.read_csv(tmp_path / "out" / "estimates.csv").query("parameter == 'minor.effects.x1'")
    robust, plain = (rows[rows["options.cox.robust"] == value] for value in (True, False))
    assert list(robust["estimate"]) == pytest.approx(list(plain["estimate"]))
    assert list(robust["se"]) != pytest.approx(list(plain["se"]))

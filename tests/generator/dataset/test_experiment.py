"""An experiment must give the data that `simulate` gives for the same config."""

import pickle

import pandas as pd
import pytest

import generator
from generator.config.compose.resolve import resolve
from generator.dataset.experiment import Experiment

SMALL = {"splits.train.machines": 20, "splits.test.machines": 1, "execution.workers": 1}


def assert_same(blocks, expected):
    found = pd.concat(blocks, ignore_index=True)
    assert len(found) and found.to_csv() == expected.to_csv()


@pytest.mark.parametrize("parallel", [False, True])
def test_changed_keys_give_the_tables_of_the_changed_config(parallel):
    changes, columns = {"model.pm.restoration": 0.1}, ["time", "event", "subtype"]
    experiment = Experiment(resolve("tbm_weibull", SMALL))
    blocks = list(experiment.simulate(changes, {"events": columns, "machines": None}, parallel=parallel))
    dataset = generator.simulate("tbm_weibull", SMALL | changes)
    assert_same([block["events"] for block in blocks], dataset.table("events", columns=columns))
    assert_same([block["machines"] for block in blocks], dataset.table("machines"))


def test_a_lines_runs_are_those_of_its_first_split_also_in_a_worker():
    short = {"model.years": 0.01, "model.warmup_years": 0, "execution.workers": 1}
    experiment = Experiment(resolve("line_small", short))
    runs = pickle.loads(pickle.dumps(experiment.line_runs(experiment.model, {"units": None})))
    assert_same([run()["units"] for run in runs], generator.simulate("line_small", short).table("units"))


def test_the_fingerprint_follows_the_seed_and_the_model_but_not_the_size():
    changes = [{}, {"splits.train.machines": 7}, {"seed": 1}, {"model.pm.restoration": 0.1}]
    first, resized, *others = (Experiment(resolve("tbm_weibull", c)).fingerprint for c in changes)
    assert first == resized and len({first, *others}) == 3

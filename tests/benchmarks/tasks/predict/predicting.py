"""Short ways to score a prediction, or the oracle, on a test split."""

import numpy as np

import generator
from benchmarks.data.observed import observe
from benchmarks.oracle.predictions import Oracle
from benchmarks.oracle.truth import Truth
from benchmarks.tasks.predict.predictions import ORACLE, Scoreboard
from generator.dataset.split import Split
from tests.support.fleets import config_of


def split_of(model, machines=100):
    """The data with their truth tables, and the oracle for them."""
    dataset = generator.simulate(config_of(model, machines))
    data = observe(dataset, "train")._viewed(True)
    return data, Oracle(Truth(Split(dataset, "train")), data)


def scores_of(data, oracle, target, prediction):
    """The rows of one prediction, by metric."""
    board = Scoreboard()
    with np.errstate(all="ignore"):
        board.add("mine", data, {target: prediction})
        board.add(ORACLE, data, oracle.predict({target}))
    return {row["metric"].partition(".")[2]: row for row in board.rows()}

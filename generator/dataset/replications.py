"""The datasets of a Monte Carlo study: one config, with a seed for each replication."""

import warnings
from dataclasses import replace
from typing import Any

import numpy as np

from generator.config.check import Config, check
from generator.config.schema.run import Execution
from generator.dataset.dataset import Dataset
from generator.dataset.split import training_split
from generator.dataset.stored_inputs import checked_config
from generator.dataset.write import simulate_in_memory
from generator.support.errors import WearbenchError, WearbenchWarning

_MOST = 1_000_000


def checked_count(value: Any, key: str = "replications") -> int:
    if isinstance(value, bool) or not isinstance(value, int | np.integer) or not 1 <= value <= _MOST:
        raise WearbenchError(f"{key}: must be a whole number from 1 to {_MOST:,}, got {value!r}")
    return int(value)


def replication_seed(seed: int, replication: int) -> int:
    """The seed of one replication. It is the same at every point of a sweep: common random numbers."""
    return int(np.random.SeedSequence(seed, spawn_key=(replication,)).generate_state(1, np.uint64)[0] >> 11)


def replicate(config: Config, replication: int, *, with_test: bool = True) -> Dataset:
    seed = replication_seed(config.run.seed, replication)
    splits = dict(config.run.splits)
    if not with_test:
        splits = {name: splits[name] for name in [training_split(list(splits))]}
    run = config.run.model_copy(update={"seed": seed, "splits": splits, "execution": Execution(workers=1)})
    return simulate_in_memory(replace(config, run=run, models={name: config.models[name] for name in splits}))


def study_config(dataset: Dataset) -> Config:
    """The config of the study that a dataset stands for: its own."""
    if dataset.design["engine"] == "line":
        raise WearbenchError("replications: are for fleets. A line has splits.NAME.runs instead")
    recipe = dataset.config  # refuses a blind release
    if dataset.path and not dataset._manifest.get("regenerable", True):
        raise WearbenchError(
            f"replications: {dataset.path} was made with Python callables, which its folder does not hold. "
            "Pass the dataset from generator.simulate instead."
        )
    with dataset._distrusted(), warnings.catch_warnings(action="ignore", category=WearbenchWarning):
        config = checked_config(dataset, recipe) if dataset.path else check(recipe)
    config.check_study_size()
    return config

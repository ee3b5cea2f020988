"""A dataset's config, checked with the values that its input files gave when it was written.

`regenerate` and the oracles take `truth/input_values.json`, and do not interpret the input files again. An
older dataset lacks it. Its files are read both by the first release's rules and by today's, and the reading
that gives its tables is used.
"""

import warnings
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from generator.config.check import Config, check
from generator.config.inputs import Values
from generator.dataset import manifest as manifests
from generator.dataset import parquet
from generator.dataset.dataset import Dataset
from generator.execution.plan import Plan
from generator.support.errors import WearbenchError, WearbenchWarning

if TYPE_CHECKING:
    import pandas as pd


def checked_config(dataset: Dataset, recipe: Mapping[str, Any]) -> Config:
    """`recipe` is the dataset's config, perhaps with other settings for the run."""
    documents = dataset._manifest["documents"]
    with warnings.catch_warnings(action="ignore", category=WearbenchWarning):  # told when it was made
        if manifests.INPUT_VALUES in documents:
            return check(recipe, stored=_values(dataset))
        if any(name.startswith("truth/inputs/") for name in documents):
            return _read_again(dataset, recipe)
        return check(recipe)


def _values(dataset: Dataset) -> Values:
    values: Values = {}

    def convert(content: Any) -> None:
        try:
            values.update({key: np.array(numbers, dtype=float).ravel() for key, numbers in content.items()})
        except (AttributeError, TypeError, OverflowError):
            raise ValueError("it must map keys to lists of numbers") from None

    manifests.read_json(dataset._truth_file(manifests.INPUT_VALUES), convert)
    return values


def _read_again(dataset: Dataset, recipe: Mapping[str, Any]) -> Config:
    """An older dataset has only the files, and does not say which release read them. So its tables decide."""
    try:
        first = check(recipe, first_release=True)
    except WearbenchError:
        return check(recipe)
    try:
        later = check(recipe)
    except WearbenchError:
        return first
    if first.inputs.as_lists() == later.inputs.as_lists():
        return later
    return min(later, first, key=lambda config: _departure(config, dataset))


def _departure(config: Config, dataset: Dataset) -> int:
    """0 if the config simulates the dataset's tables, 1 if it does within rounding, and else 2."""
    rounded = False
    try:
        for job in Plan(config):
            for name, table in job.simulate().items():
                rebuilt = parquet.to_arrow(name, table, job.design).to_pandas()
                stored = dataset.table(name, job.block.split, machines=job.block.ids.tolist())
                if not equal_within_rounding(stored := stored.astype(rebuilt.dtypes), rebuilt):
                    return 2
                rounded |= not stored.equals(rebuilt)
    except WearbenchError:
        return 2
    return int(rounded)


def equal_within_rounding(old: "pd.DataFrame", new: "pd.DataFrame") -> bool:
    floats = old.select_dtypes("float").columns
    return bool(
        old.drop(columns=floats).equals(new.drop(columns=floats))
        and np.allclose(old[floats], new[floats], rtol=1e-9, atol=1e-12, equal_nan=True)
    )

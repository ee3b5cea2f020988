"""The true parameters of a config, under their config paths."""

import re
from typing import Any

from generator.config.check import Config
from generator.config.schema.base import plain
from generator.config.schema.keys import leaves, position
from generator.config.schema.line import RANGES, LineModel
from generator.config.schema.run import Model
from generator.config.schema.tbm import TbmModel

# Numbers that say how to read a file.
_OF_FILES = re.compile(
    r"(fleet|wear|covariates\..+)\.time_scale|fleet\.rows\.\d|wear\.(noise_fall|failure_level)"
)


def of_model(model: Model) -> dict[str, float]:
    """Every number in the model that acts."""
    values = dict(leaves(plain(model))) | model.derived_parameters()
    unused = model.unused_keys()
    return {
        key: value
        for key, value in _with_list_items(values).items()
        if isinstance(value, int | float)
        and not isinstance(value, bool)
        and not key.startswith(unused)
        and not _OF_FILES.fullmatch(key)
    }


def _with_list_items(values: dict[str, Any]) -> dict[str, Any]:
    """A baseline's lists, and short ones such as the probabilities of a choice, become `key.0`, `key.1` and so on."""
    flat: dict[str, Any] = {}
    for key, value in values.items():
        if isinstance(value, list) and (len(value) <= 20 or ".baseline." in key):
            flat |= _with_list_items(dict(leaves(dict(enumerate(value)), key)))
        else:
            flat[key] = value
    return flat


def of_dataset(config: Config) -> dict[str, float]:
    """The first split's parameters, and those that differ in another split under `splits.NAME.model`."""
    (_, first), *others = [(split, of_model(model)) for split, model in config.models.items()]
    no_effects = {key: 0.0 for key in first if "effects" in position(key.split("."))}
    return (
        first
        | _minimal_repairs(config)
        | _default_alarm_ranges(config, first)
        | {
            f"splits.{split}.model.{key}": value
            for split, parameters in others
            for key, value in (no_effects | parameters).items()
            if first.get(key) != value
        }
    )


def _minimal_repairs(config: Config) -> dict[str, float]:
    """A `minor.restoration` of 0 is stated only where a split would otherwise take the first split's."""
    minimal = {
        split: model.minimal_repair
        for split, model in config.models.items()
        if isinstance(model, TbmModel) and not model.modes("minor")
    }
    if next(iter(minimal.values()), True):
        return {}
    return {f"splits.{split}.model.minor.restoration": 0.0 for split in minimal if minimal[split]}


def _default_alarm_ranges(config: Config, first: dict[str, float]) -> dict[str, float]:
    """A line's default alarm range is stated only where a split would otherwise take the first split's."""
    return {
        f"splits.{split}.model.pdm.{key}.{index}": end
        for split, model in config.models.items()
        if isinstance(model, LineModel)
        for key in RANGES
        for index, end in enumerate(getattr(model.pdm, key))
        if first.get(f"pdm.{key}.{index}", end) != end
    }

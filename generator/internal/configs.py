"""Composing and checking configs."""

from generator.config.base import (
    Amount,
    Count,
    Factor,
    Name,
    Number,
    Positive,
    Section,
    Share,
    Text,
    Whole,
    plain,
    validate,
)
from generator.config.catalogue import find, groups
from generator.config.cbm import WEAR_PROCESSES, CbmModel
from generator.config.compose import Overrides, Source, compose, defaults_of, resolve, split_choices
from generator.config.distributions import bounds
from generator.config.files import DateOrder, DecimalMark, Delimiter, FileOptions, TimeUnit, given_options
from generator.config.line import LineModel
from generator.config.measured import LifeOptions, Zones
from generator.config.merge import leaves
from generator.config.overrides import apply, as_mapping, expand
from generator.config.renewal import level_when_renewed, lives_are_alike, pm_renews
from generator.config.run import TOP_LEVEL_KEYS, Config, Execution, FolderName, Output, check
from generator.config.tbm import BASELINES, TbmModel
from generator.config.yaml_io import dump_yaml, read_yaml
from generator.fleet.sampling import typical_bound
from generator.fleet.settings import long_horizon

__all__ = [
    "BASELINES",
    "TOP_LEVEL_KEYS",
    "WEAR_PROCESSES",
    "Amount",
    "CbmModel",
    "Config",
    "Count",
    "DateOrder",
    "DecimalMark",
    "Delimiter",
    "Execution",
    "Factor",
    "FileOptions",
    "FolderName",
    "LifeOptions",
    "LineModel",
    "Name",
    "Number",
    "Output",
    "Overrides",
    "Positive",
    "Section",
    "Share",
    "Source",
    "TbmModel",
    "Text",
    "TimeUnit",
    "Whole",
    "Zones",
    "apply",
    "as_mapping",
    "bounds",
    "check",
    "compose",
    "defaults_of",
    "dump_yaml",
    "expand",
    "find",
    "given_options",
    "groups",
    "leaves",
    "level_when_renewed",
    "lives_are_alike",
    "long_horizon",
    "plain",
    "pm_renews",
    "read_yaml",
    "resolve",
    "split_choices",
    "typical_bound",
    "validate",
]

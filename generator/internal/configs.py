"""Composing and checking configs."""

from generator.config.base import (
    Amount,
    Count,
    Factor,
    Name,
    Positive,
    Section,
    Share,
    Whole,
    plain,
    validate,
)
from generator.config.catalogue import find, presets
from generator.config.cbm import CbmModel, ProportionalRepair
from generator.config.compose import Overrides, Source, compose, resolve
from generator.config.covariates import Fixed
from generator.config.distributions import Distribution, Measured, alternatives, bounds
from generator.config.files import FileOptions
from generator.config.line import LineModel
from generator.config.measured import LifeOptions, Zones
from generator.config.merge import leaves
from generator.config.overrides import apply, as_mapping, expand
from generator.config.run import TOP_LEVEL_KEYS, Config, Execution, FolderName, Model, Output, check
from generator.config.tbm import TbmModel
from generator.config.yaml_io import dump_yaml, read_yaml

__all__ = [
    "TOP_LEVEL_KEYS",
    "Amount",
    "CbmModel",
    "Config",
    "Count",
    "Distribution",
    "Execution",
    "Factor",
    "FileOptions",
    "Fixed",
    "FolderName",
    "LifeOptions",
    "LineModel",
    "Measured",
    "Model",
    "Name",
    "Output",
    "Overrides",
    "Positive",
    "ProportionalRepair",
    "Section",
    "Share",
    "Source",
    "TbmModel",
    "Whole",
    "Zones",
    "alternatives",
    "apply",
    "as_mapping",
    "bounds",
    "check",
    "compose",
    "dump_yaml",
    "expand",
    "find",
    "leaves",
    "plain",
    "presets",
    "read_yaml",
    "resolve",
    "validate",
]

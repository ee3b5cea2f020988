"""Parsing a command line."""

from generator.cli.completion import complete
from generator.cli.flags import group_of, parse_flags, take_source
from generator.cli.main import COMMANDS as GENERATOR_COMMANDS
from generator.cli.main import generate
from generator.cli.naming import as_typed, is_wearbench, typed_as_wearbench
from generator.cli.shell import Command, Parser, printable, run, take_preset
from generator.errors import WearbenchError
from generator.lazy import lazy_names
from generator.quoting import quoted
from generator.tuning import tune_process

__all__ = [
    "GENERATOR_COMMANDS",
    "Command",
    "Parser",
    "WearbenchError",
    "as_typed",
    "complete",
    "generate",
    "group_of",
    "is_wearbench",
    "lazy_names",
    "parse_flags",
    "printable",
    "quoted",
    "run",
    "take_preset",
    "take_source",
    "tune_process",
    "typed_as_wearbench",
]

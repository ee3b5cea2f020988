"""Parsing a command line, and printing for it."""

from generator.cli.completion import complete
from generator.cli.flags import group_of, parse_flags, take_source
from generator.cli.main import COMMANDS as GENERATOR_COMMANDS
from generator.cli.main import generate
from generator.cli.naming import is_wearbench, typed_as_wearbench
from generator.cli.shell import Command, Parser, named_dataset, run, take_preset
from generator.cli.text import WIDTH, say, say_points, say_whole, wrapped
from generator.errors import WearbenchError
from generator.lazy import lazy_names
from generator.quoting import quoted
from generator.tuning import tune_process

__all__ = [
    "GENERATOR_COMMANDS",
    "WIDTH",
    "Command",
    "Parser",
    "WearbenchError",
    "complete",
    "generate",
    "group_of",
    "is_wearbench",
    "lazy_names",
    "named_dataset",
    "parse_flags",
    "quoted",
    "run",
    "say",
    "say_points",
    "say_whole",
    "take_preset",
    "take_source",
    "tune_process",
    "typed_as_wearbench",
    "wrapped",
]

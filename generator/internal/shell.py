"""Parsing a command line."""

from generator.cli.completion import complete
from generator.cli.flags import group_of, parse_flags, take_source
from generator.cli.shell import Parser, printable, run, take_preset
from generator.errors import WearbenchError
from generator.lazy import lazy_names
from generator.quoting import quoted
from generator.tuning import tune_process

__all__ = [
    "Parser",
    "WearbenchError",
    "complete",
    "group_of",
    "lazy_names",
    "parse_flags",
    "printable",
    "quoted",
    "run",
    "take_preset",
    "take_source",
    "tune_process",
]

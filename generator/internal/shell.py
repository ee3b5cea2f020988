"""Parsing a command line."""

from generator.cli.shell import Parser, printable, quoted, run, take_preset
from generator.errors import WearbenchError
from generator.lazy import lazy_names
from generator.tuning import tune_process

__all__ = [
    "Parser",
    "WearbenchError",
    "lazy_names",
    "printable",
    "quoted",
    "run",
    "take_preset",
    "tune_process",
]

"""Errors, types and progress."""

from generator._version import __version__
from generator.arrays import Array
from generator.config.catalogue import PathLike
from generator.display import Displayed, Excerpt, Overview
from generator.errors import WearbenchError, suggest, warn
from generator.progress import stage, stages, tracker

__all__ = [
    "Array",
    "Displayed",
    "Excerpt",
    "Overview",
    "PathLike",
    "WearbenchError",
    "__version__",
    "stage",
    "stages",
    "suggest",
    "tracker",
    "warn",
]

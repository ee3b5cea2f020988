"""Synthetic reliability datasets with known ground truth.

The names in `__all__` are the public API. Every submodule is private and may change.
"""

from typing import TYPE_CHECKING

from generator._version import __version__
from generator.support.errors import WearbenchError, WearbenchWarning
from generator.support.lazy import lazy_names

if TYPE_CHECKING:
    from generator.api import environment, generate, plot, simulate
    from generator.config.compose.catalogue import presets
    from generator.dataset.dataset import Dataset, load
    from generator.dataset.export.layouts import export
    from generator.dataset.publish import publish
    from generator.dataset.regenerate import regenerate
    from generator.dataset.verify import verify
    from generator.engines.shared.callables import State

__all__ = [
    "Dataset",
    "State",
    "WearbenchError",
    "WearbenchWarning",
    "__version__",
    "environment",
    "export",
    "generate",
    "load",
    "plot",
    "presets",
    "publish",
    "regenerate",
    "simulate",
    "verify",
]

if not TYPE_CHECKING:  # a type checker that saw `__getattr__` would accept any name
    __getattr__, __dir__ = lazy_names(
        __name__,
        {
            "api": ["environment", "generate", "plot", "simulate"],
            "config.compose.catalogue": ["presets"],
            "dataset.dataset": ["Dataset", "load"],
            "dataset.export.layouts": ["export"],
            "dataset.publish": ["publish"],
            "dataset.regenerate": ["regenerate"],
            "dataset.verify": ["verify"],
            "engines.shared.callables": ["State"],
        },
    )

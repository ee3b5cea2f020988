"""Synthetic reliability datasets with known ground truth.

The names in `__all__` are the public API. Every submodule is private and may change.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from generator._version import __version__
from generator.errors import WearbenchError, WearbenchWarning

if TYPE_CHECKING:
    from generator.api import generate, simulate
    from generator.config.catalogue import presets
    from generator.dataset.dataset import Dataset, load
    from generator.dataset.regenerate import regenerate
    from generator.dataset.verify import verify
    from generator.fleet.callables import State

__all__ = [
    "Dataset",
    "State",
    "WearbenchError",
    "WearbenchWarning",
    "__version__",
    "generate",
    "load",
    "presets",
    "regenerate",
    "simulate",
    "verify",
]

# Imported on first use, so that `--help` and `presets` load no numerical library.
_HOMES = {
    "Dataset": "dataset.dataset",
    "State": "fleet.callables",
    "generate": "api",
    "load": "dataset.dataset",
    "presets": "config.catalogue",
    "regenerate": "dataset.regenerate",
    "simulate": "api",
    "verify": "dataset.verify",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'generator' has no attribute '{name}'")
    return getattr(import_module(f"generator.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__

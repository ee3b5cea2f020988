"""Finding the tasks."""

import pkgutil
from collections.abc import Mapping
from functools import cache
from importlib import import_module

from benchmarks import tasks as package
from benchmarks.tasks.base import Task


@cache
def tasks() -> Mapping[str, Task]:
    """Every task, by name."""
    modules = [
        import_module(f"{package.__name__}.{found.name}") for found in pkgutil.iter_modules(package.__path__)
    ]
    return {
        item.name: item()
        for module in modules
        for item in vars(module).values()
        if isinstance(item, type) and issubclass(item, Task) and hasattr(item, "name")
    }

"""Finding the tasks."""

import pkgutil
from collections.abc import Mapping, Sequence
from functools import cache
from importlib import import_module

from benchmarks import tasks as package
from benchmarks.tasks.base import Task
from generator.support.errors import WearbenchError, suggest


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


def chosen_tasks(names: str | Sequence[str] | None) -> tuple[str, ...] | None:
    """The value of a run's `tasks`, checked."""
    if names is None:
        return None
    listed = (names,) if isinstance(names, str) else tuple(names)
    if unknown := [name for name in listed or [""] if name not in tasks()]:
        raise WearbenchError(f"tasks: there is no '{unknown[0]}'. {suggest(unknown[0], tasks())}")
    return listed

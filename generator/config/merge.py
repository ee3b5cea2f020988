"""Laying one config over another."""

import os
from collections.abc import Callable, Iterator, Mapping
from typing import Any

from generator.config.base import TAGS

# Keys that outlive a change of kind, because every kind has them.
_KEPT = ("hidden", "description", "noise_sd", "min", "max")
# Keys of which a mapping has only one.
_EITHER_OR = (
    {"dist", "default", "column"},
    {"values", "file"},
    {"edges", "width"},
    {"edges", "count"},
    {"width", "count"},
)


def merge(base: Any, over: Any) -> Any:
    """`over` laid on `base`, mapping by mapping.

    A mapping that changes its kind (another `dist`, `form` or `process`) replaces the old one, whose
    parameters would mean nothing to it. An empty mapping clears the old one.
    """
    if not isinstance(over, Mapping):
        return over
    if not isinstance(base, Mapping) or not over:
        base = {}
    elif _changes_kind(base, over):
        base = {key: base[key] for key in _KEPT if key in base}
    merged = {str(key): value for key, value in base.items()}
    for key, value in over.items():
        merged[str(key)] = merge(merged.get(str(key)), value)
    return merged


def _changes_kind(base: Mapping[str, Any], over: Mapping[str, Any]) -> bool:
    if "sd" in base and "form" in over:  # the noise forms share their one parameter
        return bool(over["form"] == "none")
    retagged = any(isinstance(base.get(tag), str) and over.get(tag, base[tag]) != base[tag] for tag in TAGS)
    return retagged or any(
        _in_use(keys, base) and _in_use(keys, over) - _in_use(keys, base) for keys in _EITHER_OR
    )


def _in_use(keys: set[str], mapping: Mapping[str, Any]) -> set[str]:
    return {key for key in keys if mapping.get(key) is not None}


def leaves(value: Any, path: str = "") -> Iterator[tuple[str, Any]]:
    """Every value that is not a mapping, under its dotted path."""
    if isinstance(value, Mapping):
        for key, item in value.items():
            yield from leaves(item, f"{path}.{key}" if path else str(key))
    else:
        yield path, value


def with_files(data: Any, change: Callable[[str], str]) -> Any:
    """A config with `change` applied to the path of every file that it names."""
    if not isinstance(data, Mapping):
        return data
    return {
        key: change(os.fspath(value))
        if key == "file" and isinstance(value, str | os.PathLike)
        else with_files(value, change)
        for key, value in data.items()
    }

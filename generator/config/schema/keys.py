"""A config as nested mappings: which keys are the schema's, which are a user's names, and how two configs merge.

A covariate may be called `count`, a station `machines` and a split `file`. So a rule about such a key must first
ask where the key stands. A path is the keys that lead from the top of the config to a value.
"""

import os
from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import Any

from generator.config.schema.base import TAGS

NAME = "*"
# The schema's keys whose mappings go by the user's names, labels or numbers.
NAMING_KEYS = (
    *("splits", "covariates", "effects", "subtypes", "modes", "machines"),
    *("stations", "units", "columns", "events", "categories", "logged_as"),
)
# What a covariate keeps through a change of kind, because every kind has it.
_KEPT = ("hidden", "description", "noise_sd", "min", "max", "shared")
# Keys of which a mapping has only one, by the end of its position. Any other mapping may be a quantity.
_EITHER_OR: dict[tuple[str, ...], set[str]] = {
    ("covariates", NAME): {"values", "file"},
    ("wear", "zones"): {"edges", "width", "count"},
}
_QUANTITY = {"dist", "default", "column", "categories"}


def position(path: Iterable[object]) -> tuple[str, ...]:
    """`path` with `*` for each name: `model.covariates.file.file` gives `model.covariates.*.file`."""
    keys: tuple[str, ...] = ()
    for key in path:
        # Below `effects` all are names: of a parameter, a covariate or a category.
        is_name = bool(keys) and (keys[-1] in NAMING_KEYS or "effects" in keys)
        keys += (NAME if is_name else str(key),)
    return keys


def schema_key(path: Iterable[object]) -> str | None:
    """The last key of `path`, or None if that is a name."""
    *_, last = position(path)
    return None if last == NAME else last


def holds_names(path: Iterable[object]) -> bool:
    """Whether the keys of the mapping at `path` are names."""
    return schema_key((*path, "")) is None


def merge(base: Any, over: Any, path: tuple[str, ...] = ()) -> Any:
    """`over` laid on `base`, mapping by mapping. `path` leads from the top of the config to `base`.

    A mapping that changes its kind (another `dist`, `form` or `process`) replaces the old one, whose
    parameters would mean nothing to it. An empty mapping clears the old one.
    """
    if not isinstance(over, Mapping):
        return over
    if not isinstance(base, Mapping) or not over:
        base = {}
    elif not holds_names(path):
        base = _still_meant(base, over, position(path)[-2:])
    merged = {str(key): value for key, value in base.items()}
    for key, value in over.items():
        merged[str(key)] = merge(merged.get(str(key)), value, (*path, str(key)))
    return merged


def _still_meant(base: Mapping[str, Any], over: Mapping[str, Any], at: tuple[str, ...]) -> Mapping[str, Any]:
    """What is left of the section `base`, whose position ends in `at`, if `over` changes its kind."""
    if at == ("model", "noise") and "form" in over:  # the forms share their one parameter
        return {} if over["form"] == "none" else base
    kept = _KEPT if at == ("covariates", NAME) else ()
    if any(isinstance(base.get(tag), str) and over.get(tag, base[tag]) != base[tag] for tag in TAGS):
        return {key: base[key] for key in kept if key in base}
    rivals = _EITHER_OR.get(at, _QUANTITY)
    if _in_use(rivals, base) and _in_use(rivals, over) - _in_use(rivals, base):
        return {key: base[key] for key in ("kind", *kept) if key in base}
    return base


def _in_use(keys: set[str], mapping: Mapping[str, Any]) -> set[str]:
    used = {key for key in keys if mapping.get(key) is not None}
    return (
        used if isinstance(mapping.get("categories"), Mapping) else used - {"categories"}
    )  # a column's list


def leaves(value: Any, path: str = "") -> Iterator[tuple[str, Any]]:
    """Every value that is not a mapping, under its dotted path."""
    if isinstance(value, Mapping):
        for key, item in value.items():
            yield from leaves(item, f"{path}.{key}" if path else str(key))
    else:
        yield path, value


def named_files(data: Any, path: tuple[str, ...] = ()) -> Iterator[tuple[str, Any]]:
    """The dotted path and the value of each of the schema's keys `file`."""
    for key, value in data.items() if isinstance(data, Mapping) else ():
        if schema_key(at := (*path, str(key))) == "file":
            yield ".".join(at), value
        else:
            yield from named_files(value, at)


def with_files(data: Any, change: Callable[[str], str], path: tuple[str, ...] = ()) -> Any:
    """A config, or its part at `path`, with `change` applied to every file that it names."""
    if not isinstance(data, Mapping):
        return data
    return {
        key: change(os.fspath(value))
        if schema_key((*path, key)) == "file" and isinstance(value, str | os.PathLike)
        else with_files(value, change, (*path, key))
        for key, value in data.items()
    }

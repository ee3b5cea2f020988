"""Telling the schema's own keys from the names that a user chose.

A covariate may be called `count`, a station `machines` and a split `file`. So a rule about such a key must first
ask where the key stands. A path is the keys that lead from the top of the config to a value.
"""

from collections.abc import Iterable

NAME = "*"
# The schema's keys whose mappings go by the user's names, labels or numbers.
NAMING_KEYS = (
    *("splits", "covariates", "effects", "subtypes", "machines"),
    *("stations", "units", "columns", "events"),
)
# These name a parameter first, and the covariates below it.
_EFFECTS_BY_PARAMETER = (("wear", "effects", NAME), ("shocks", "effects", NAME))


def position(path: Iterable[object]) -> tuple[str, ...]:
    """`path` with `*` for each name: `model.covariates.file.file` gives `model.covariates.*.file`."""
    keys: tuple[str, ...] = ()
    for key in path:
        is_name = bool(keys) and (keys[-1] in NAMING_KEYS or keys[-3:] in _EFFECTS_BY_PARAMETER)
        keys += (NAME if is_name else str(key),)
    return keys


def schema_key(path: Iterable[object]) -> str | None:
    """The last key of `path`, or None if that is a name."""
    *_, last = position(path)
    return None if last == NAME else last


def holds_names(path: Iterable[object]) -> bool:
    """Whether the keys of the mapping at `path` are names."""
    return schema_key((*path, "")) is None

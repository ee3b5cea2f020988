"""Which covariates a formula rests on, in a config as it is stored."""

from collections.abc import Mapping
from typing import Any

from generator.config.schema.distributions import is_number
from generator.config.schema.formula import Formula
from generator.config.schema.keys import merge

SETTINGS = ("horizon", "pm.interval", "pm.count", "pm.level")  # of either fleet engine


def stored_model(config: Mapping[str, Any], split: str) -> Any:
    """The model of one split."""
    own = config["splits"][split].get("model")
    return merge(config["model"], own, ("model",)) if own else config["model"]


def is_callable(source: Any) -> bool:
    """A stored config has only a callable's name."""
    return callable(source) or (isinstance(source, str) and source.startswith("<callable"))


def sources_of(covariates: Mapping[str, Any], names: set[str]) -> set[str]:
    """The covariates `names`, and all from which they are worked out. A callable may read any before it."""
    found, order = set(names), list(covariates)
    for name in reversed(order):
        source = covariates[name].get("value") if name in found else None
        if is_callable(source):
            found.update(order[: order.index(name)])
        elif isinstance(source, str):
            found |= Formula(source).names
    return found.intersection(order)


def behind_settings(model: Mapping[str, Any]) -> dict[str, set[str]]:
    """For each of the horizon and PM settings that is a formula, the covariates on which it rests."""
    given = {"horizon": model.get("horizon")} | {f"pm.{key}": v for key, v in (model.get("pm") or {}).items()}
    behind = {
        key: sources_of(model.get("covariates", {}), Formula(text).names)
        for key in SETTINGS
        if isinstance(text := given.get(key), str) and not is_number(text)
    }
    return {key: names for key, names in behind.items() if names}

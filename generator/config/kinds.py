"""Changes of kind that the merge cannot see, because Hydra put the new option in the old one's place."""

from collections.abc import Mapping
from typing import Any

from generator.config.base import TAGS
from generator.config.cbm import WEAR_PROCESSES
from generator.config.tbm import BASELINES

# By group, which is also the name of the section that it sets: the section's tag and its kinds.
_KINDS: dict[str, tuple[str, Mapping[str, Any]]] = {
    "wear": ("process", WEAR_PROCESSES),
    "baseline": ("form", BASELINES),
}


def with_kinds(data: Any, before: Any, swap: Any) -> Any:
    """`data` with the kinds that it had before a swap, which then drops the parameters of those kinds."""
    if not all(isinstance(node, Mapping) for node in (data, before, swap)):
        return data
    return {
        key: before.get(key, value)
        if key in TAGS and isinstance(swap.get(key), str)
        else with_kinds(value, before.get(key), swap.get(key))
        for key, value in data.items()
    }


def without_other_kinds(data: Any, group: str, name: str = "") -> Any:
    """`data` after `override /group`, without what parents had set for the kind that is gone."""
    if group not in _KINDS or not isinstance(data, Mapping):
        return data
    tag, kinds = _KINDS[group]
    if name != group or str(data.get(tag)) not in kinds:
        return {key: without_other_kinds(value, group, key) for key, value in data.items()}
    gone = {key for kind in kinds.values() for key in kind.model_fields} - {*kinds[data[tag]].model_fields}
    kept = {key: value for key, value in data.items() if key not in gone}
    if isinstance(effects := kept.get("effects"), Mapping):
        kept["effects"] = {key: value for key, value in effects.items() if key not in gone}
    return kept

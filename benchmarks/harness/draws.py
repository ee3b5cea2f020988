"""True parameters that are drawn anew in each replication."""

import hashlib
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from generator.config.check import Config, check
from generator.config.compose.overrides import apply
from generator.config.compose.resolve import compose
from generator.support.errors import WearbenchError
from generator.support.filesystem import PathLike

Ranges = Mapping[str, tuple[float, float]]


@dataclass(frozen=True)
class Draws:
    """Config keys with the ranges that they are drawn from, and the composed config that they go into.

    Its references are not yet resolved, so that one to a drawn key follows the draw.
    """

    scenario: str
    ranges: Ranges
    settings: Mapping[str, Any]

    def __post_init__(self) -> None:
        for end, name in enumerate(("low", "high")):
            try:
                self.config({key: ends[end] for key, ends in self.ranges.items()})
            except WearbenchError as error:
                raise WearbenchError(
                    f"scenario {self.scenario}, with its draws at their {name} ends: {error}"
                ) from None

    def values(self, seed: int, replication: int) -> dict[str, float]:
        """Each key has its own stream in each scenario. So fixing one key leaves the others as they were,
        and one scenario's truth says nothing of another's."""
        values = {}
        for key, (low, high) in self.ranges.items():
            name = int.from_bytes(hashlib.sha256(f"{self.scenario}\n{key}".encode()).digest()[:16], "big")
            stream = np.random.default_rng(np.random.SeedSequence(seed, spawn_key=(replication, name)))
            values[key] = float(stream.uniform(low, high))
        return values

    def config(self, values: Mapping[str, float]) -> Config:
        return check(compose(self.settings, values))


def not_overridden(
    ranges: Ranges, settings: Mapping[str, Any], overrides: Mapping[str, Any], config_dir: PathLike | None
) -> Ranges:
    """The ranges whose keys `overrides` leave alone.

    An override can reach a key by its name, through a mapping above it, by a change of kind or by swapping
    a group. So this marks each key, makes the overrides, and looks which marks are left.
    """
    mark = object()
    marked = compose(apply(settings, dict.fromkeys(ranges, mark)), overrides, config_dir, resolve=False)
    return {key: ends for key, ends in ranges.items() if _value_at(marked, key) is mark}


def _value_at(node: Any, key: str) -> Any:
    for part in key.split("."):
        children = {str(index): item for index, item in enumerate(node)} if isinstance(node, list) else node
        node = children.get(part) if isinstance(children, Mapping) else None
    return node

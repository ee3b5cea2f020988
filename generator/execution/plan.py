"""Cutting a config's splits into blocks."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from generator.config.check import Config
from generator.config.schema.design import Design, design_of
from generator.config.schema.run import Model
from generator.engines import engine
from generator.engines.shared.block import Block
from generator.engines.shared.tables import Tables

_PILOT_MACHINES = 16


def _without_overflow_warnings() -> np.errstate:
    """The engines refuse what overflows, and name its key. NumPy's warning would come first, and name nothing."""
    return np.errstate(over="ignore", invalid="ignore")


@dataclass(frozen=True)
class Job:
    model: Model
    block: Block

    @property
    def design(self) -> Design:
        return design_of(self.model.design())

    def simulate(self) -> Tables:
        with _without_overflow_warnings():
            tables: Tables = engine(self.model.engine).simulate(self.model, self.block)
        return tables


class Plan:
    """`layout` gives each split's size, first id and block size, as the manifest records them."""

    def __init__(self, config: Config) -> None:
        self.config = config
        self.layout: dict[str, dict[str, int]] = {}
        self.total = 0
        for split, size in config.sizes.items():
            model, run = config.models[split], config.run
            pilot = Block(0, "pilot", 0, 0, min(size, _PILOT_MACHINES), 1, run.output, run.limits)
            with _without_overflow_warnings():
                block_size = engine(model.engine).block_size(model, pilot)
            self.layout[split] = {"size": size, "first_id": self.total + 1, "block_size": block_size}
            self.total += size

    def __len__(self) -> int:
        return sum(-(-split["size"] // split["block_size"]) for split in self.layout.values())

    def __iter__(self) -> Iterator[Job]:
        run = self.config.run
        for name, split in self.layout.items():
            for index, start in enumerate(range(0, split["size"], split["block_size"])):
                size = min(split["block_size"], split["size"] - start)
                block = Block(
                    run.seed, name, index, start, size, split["first_id"] + start, run.output, run.limits
                )
                yield Job(self.config.models[name], block)

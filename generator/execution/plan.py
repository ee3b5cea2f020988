"""Cutting a config's splits into blocks."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from generator.config.check import Config
from generator.config.schema.design import Design, design_of
from generator.config.schema.fleet import FleetModel
from generator.config.schema.run import Model
from generator.engines import engine
from generator.engines.shared.block import Block, site_of
from generator.engines.shared.tables import BLOCK_CELLS, Tables, with_categories
from generator.record.flaws.layer import flawed
from generator.support.errors import WearbenchError

_PILOT_MACHINES = 16


def _without_overflow_warnings() -> np.errstate:
    """The engines refuse what overflows, and name its key. NumPy's warning would come first, and name nothing."""
    return np.errstate(over="ignore", invalid="ignore")


@dataclass(frozen=True)
class Job:
    model: Model
    block: Block
    first_site: int = 1  # the id of the split's first site

    @property
    def design(self) -> Design:
        return design_of(self.model.design())

    def simulate(self) -> Tables:
        """The block's tables. A record is written from every step, so thinned output takes a second run."""
        tables = self._complete(self.block)
        if not isinstance(self.model, FleetModel) or not self.model.records:
            return tables
        output = self.block.output.model_copy(update={"readings": True, "covariates": True, "every": 1})
        full = tables if output == self.block.output else self._complete(replace(self.block, output=output))
        with _without_overflow_warnings():
            return flawed(self.model, self.block, tables, full)

    def _complete(self, block: Block) -> Tables:
        with _without_overflow_warnings():
            tables: Tables = engine(self.model.engine).simulate(self.model, block)
        if self.block.site_sizes:
            sites = self.block.sites + self.first_site
            tables["machines"] = {"machine_id": self.block.ids, "site_id": sites} | tables["machines"]
        return (
            with_categories(tables, self.model.categories) if isinstance(self.model, FleetModel) else tables
        )


def _site_sizes(model: Model) -> tuple[int, ...]:
    return model.sites.sizes if isinstance(model, FleetModel) and model.sites else ()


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
            if sizes := _site_sizes(model):
                block_size = self._whole_sites(block_size, sum(sizes), size)
            self.layout[split] = {"size": size, "first_id": self.total + 1, "block_size": block_size}
            self.total += size

    def _whole_sites(self, block_size: int, period: int, machines: int) -> int:
        """A split's blocks are all of one size, so each holds whole rounds of the sites' sizes."""
        limit = self.config.run.limits.cells_per_block
        if min(period, machines) > (most := max(block_size * limit // BLOCK_CELLS, block_size)):
            raise WearbenchError(
                f"model.sites.size: a block holds whole sites, and all of a list of sizes. That is {period:,} "
                f"machines, but limits.cells_per_block ({limit:,}) leaves room for {most:,}. "
                "Use fewer, or raise the limit."
            )
        return max(block_size // period, 1) * period

    def __len__(self) -> int:
        return sum(-(-split["size"] // split["block_size"]) for split in self.layout.values())

    def __iter__(self) -> Iterator[Job]:
        run, first_site = self.config.run, 1
        for name, split in self.layout.items():
            sizes = _site_sizes(self.config.models[name])
            for index, start in enumerate(range(0, split["size"], split["block_size"])):
                size = min(split["block_size"], split["size"] - start)
                block = Block(
                    run.seed,
                    name,
                    index,
                    start,
                    size,
                    split["first_id"] + start,
                    run.output,
                    run.limits,
                    sizes,
                )
                yield Job(self.config.models[name], block, first_site)
            if sizes:
                first_site += int(site_of(split["size"] - 1, sizes)) + 1

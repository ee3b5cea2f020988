"""Simulating a config without writing files."""

from typing import Any

from generator.config import parameters
from generator.config.run import Config
from generator.dataset import parquet, recipe
from generator.dataset.capacity import within_memory
from generator.dataset.dataset import Dataset
from generator.dataset.manifest import CONFIG, PARAMETERS, part_path, table_of
from generator.execution import mapped
from generator.plan import Job, Plan


def simulate_in_memory(config: Config) -> Dataset:
    plan = Plan(config)
    manifest = recipe.start_manifest(plan)
    memory: dict[str, Any] = {CONFIG: config.recipe(), PARAMETERS: parameters.of_dataset(config)}
    with mapped(_block, plan, len(plan), config.run.execution, "threads") as results:
        for parts in within_memory(plan, results):
            memory |= parts
            manifest["files"] |= {relative: {"rows": part.num_rows} for relative, part in parts.items()}
            manifest["schemas"] |= {
                table_of(relative): parquet.type_names(p.schema) for relative, p in parts.items()
            }
    return Dataset(manifest, None, memory)


def _block(job: Job) -> dict[str, Any]:
    design = job.design
    return {
        part_path(job.block.split, name, job.block.index): parquet.to_arrow(name, table, design)
        for name, table in job.simulate().items()
    }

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
from generator.progress import tracker


def simulate_in_memory(config: Config, progress: bool = False) -> Dataset:
    plan = Plan(config)
    manifest = recipe.start_manifest(plan)
    memory: dict[str, Any] = {CONFIG: config.recipe(), PARAMETERS: parameters.of_dataset(config)}
    with (
        tracker(f"simulating {config.run.name}", plan.total, progress) as advance,
        mapped(_block, plan, len(plan), config.run.execution, "threads") as results,
    ):
        for job, parts in zip(plan, within_memory(plan, results), strict=True):
            advance(job.block.size)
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

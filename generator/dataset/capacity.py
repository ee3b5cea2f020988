"""Refusing a dataset that would not fit in memory or on the disk, before it fills them."""

import os
import shutil
import sys
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

from generator.errors import WearbenchError
from generator.plan import Plan

_CONTAINER_LIMITS = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")


def _usable_bytes() -> float:
    """The machine's memory, or the lower cap on this process or its container. Infinite if unknown."""
    caps = [float("inf")]
    if sys.platform != "win32":
        import resource

        caps += [
            os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE"),
            resource.getrlimit(resource.RLIMIT_AS)[0],
        ]
    for path in _CONTAINER_LIMITS:
        with suppress(OSError, ValueError):
            caps.append(int(Path(path).read_bytes()))
    return min(cap for cap in caps if cap > 0)


def within_memory(plan: Plan, blocks: Iterable[Mapping[str, Any]]) -> Iterator[Mapping[str, Any]]:
    """Pass on each block's Arrow tables, as long as the rest of its split would fit at the same size a machine."""
    usable, share, held = _usable_bytes(), plan.config.run.limits.memory_share, 0
    for job, tables in zip(plan, blocks, strict=True):
        block, size = job.block, sum(table.nbytes for table in tables.values())
        needed = held + size * (plan.layout[block.split]["size"] - block.start) / block.size
        if needed > share * usable:
            raise WearbenchError(
                f"splits.{block.split}: the data would take about {needed / 1e9:,.1f} GB, above limits.memory_share "
                f"({share:g}) of the {usable / 1e9:,.1f} GB of memory. Make the splits smaller, thin the per-step "
                "tables with output.every=10, or write the dataset with generator.generate."
            )
        held += size
        yield tables


def check_disk(folder: Path, plan: Plan, machines: int, size: int) -> None:
    """The first block holds `machines` in `size` bytes, and the others are taken to be like it."""
    needed = size * (plan.total / machines - 1)
    free, share = shutil.disk_usage(folder).free, plan.config.run.limits.disk_share
    if needed > share * free:
        raise WearbenchError(
            f"the dataset would take about {needed / 1e9:,.1f} GB, above limits.disk_share ({share:g}) of the "
            f"{free / 1e9:,.1f} GB that are free. Make the splits smaller, thin the per-step tables with "
            "output.every=10, or choose another output.dir."
        )

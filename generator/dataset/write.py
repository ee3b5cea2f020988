"""Simulating a config into a dataset, in a folder or in memory. One that would not fit is refused.

A dataset is built in a hidden folder beside its target. A kill in the instant between an overwrite's two
renames leaves the old dataset whole in that hidden folder: `load` says where, and the next run puts it back.

Of two runs on one target, the first to finish wins. The other accepts the same dataset, and refuses a
different one. On Windows, a rename waits up to ten seconds for a file that a virus scanner or another
program holds.
"""

import json
import os
import shutil
import sys
import uuid
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from generator.config import parameters
from generator.config.check import Config
from generator.config.compose.yaml_io import dump_yaml
from generator.config.schema.design import Design, LineDesign
from generator.dataset import manifest as manifests
from generator.dataset import parquet, recipe
from generator.dataset.dataset import Dataset
from generator.dataset.documents import card
from generator.dataset.manifest import CONFIG, PARAMETERS, Manifest, part_path, table_of
from generator.dataset.verify import foreign_files, problems
from generator.engines.shared.tables import Tables
from generator.execution.parallel import mapped
from generator.execution.plan import Job, Plan
from generator.support import filesystem, staging
from generator.support.errors import WearbenchError
from generator.support.progress import tracker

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


@dataclass(frozen=True)
class _Written:
    split: str
    size: int
    files: dict[str, dict[str, Any]]
    schemas: dict[str, dict[str, str]]
    totals: dict[str, float]


def write_dataset(config: Config, *, progress: bool = False) -> tuple[Path, bool]:
    """The dataset's folder, and whether it was written now; otherwise it was there already, and intact."""
    plan = Plan(config)
    manifest = recipe.start_manifest(plan)
    overwrite, target = config.run.output.overwrite, _target(config, manifest)
    parent = staging.real_target(target).parent
    staging.clear_remains(parent)
    # With callables only the data can say whether a dataset is the one asked for.
    if _judge(target, manifest, overwrite, hash_known=not config.callables) == "same":
        return _touched(target), False

    with staging.staged(parent) as stage:
        _fill(stage.folder, plan, manifest, progress)
        target = _target(config, manifest)
        while (verdict := _judge(target, manifest, overwrite)) != "same":
            with suppress(FileNotFoundError):  # another run moved the old dataset first
                if stage.commit(staging.real_target(target), replace=verdict == "replace"):
                    return _touched(target), True
                continue
            if not stage.folder.exists():
                raise WearbenchError(f"the working folder in {parent} was removed during the run")
    return target, False


def _target(config: Config, manifest: Manifest) -> Path:
    if config.run.output.dir:
        return Path(config.run.output.dir).expanduser()
    return (
        manifests.DEFAULT_ROOT
        / manifest["name"]
        / f"{manifest['version']}-{manifest['hash'][: manifests.HASH_DIGITS]}"
    )


def _touched(target: Path) -> Path:
    """Make this the newest dataset of its name, which is the one that the bare name stands for."""
    with suppress(OSError):
        os.utime(target)
    return target


def _judge(target: Path, wanted: Manifest, overwrite: bool, *, hash_known: bool = True) -> str:
    """Whether `target` is `vacant`, the `same` dataset, or one to `replace`. Anything else is refused."""
    if staging.is_vacant(target):
        return "vacant"
    if not (target / manifests.MANIFEST).is_file():
        raise WearbenchError(
            f"{target} exists and is not a dataset, so it is left alone. Choose another output.dir."
        )
    present = manifests.read(target)
    if overwrite:
        if foreign := foreign_files(target, present):
            raise WearbenchError(
                f"{target} holds files that are not the dataset's ({', '.join(foreign[:5])}), so it is left "
                "alone. Move them away, or choose another output.dir."
            )
        return "replace"
    if not hash_known:
        return "unknown"
    if present.get("hash") != wanted["hash"]:
        raise WearbenchError(
            f"{target} holds a different dataset. Choose another output.dir, or add output.overwrite=true."
        )
    if damaged := problems(target, present):
        relative, problem = next(iter(damaged.items()))
        raise WearbenchError(
            f"{target} is there already, but {relative} {problem}. To rebuild it add output.overwrite=true."
        )
    return "same"


def _fill(folder: Path, plan: Plan, manifest: Manifest, progress: bool) -> None:
    config = plan.config
    work = partial(_write_block, folder)
    with (
        tracker(f"simulating {config.run.name}", plan.total, progress) as advance,
        mapped(work, plan, len(plan), config.run.execution, "threads") as results,
    ):
        for index, written in enumerate(results):
            if index == 0:
                check_disk(folder, plan, written.size, sum(f["bytes"] for f in written.files.values()))
            manifest["files"] |= written.files
            manifest["schemas"] |= written.schemas
            totals = manifest["splits"][written.split]["totals"]
            totals |= {name: totals.get(name, 0) + value for name, value in written.totals.items()}
            advance(written.size)
    _check_machines_left(manifest)
    manifest["files"] = dict(sorted(manifest["files"].items()))
    if config.callables:
        manifest["hash"] = recipe.digest(manifest["hash"], manifest["files"])
    documents: dict[str, str | bytes] = {
        manifests.PARAMETERS: manifests.json_text(parameters.of_dataset(config)),
        manifests.CONFIG: dump_yaml(recipe.stored_config(config)),
        **{f"truth/{config.inputs.stored_name(file)}": data for file, data in config.inputs.contents.items()},
        **card.documents(manifest),
    }
    if config.inputs.contents:
        documents[manifests.INPUT_VALUES] = json.dumps(config.inputs.as_lists()) + "\n"
    for relative, content in documents.items():
        manifests.add_document(folder, manifest, relative, content)
    manifests.write(folder, manifest)


def _check_machines_left(manifest: Manifest) -> None:
    files = manifest["files"]
    for split in manifest["splits"] if "truth/logged_events" in manifest["schemas"] else ():
        folder = part_path(split, "machines", 0).rpartition("/")[0] + "/"
        if not any(part["rows"] for relative, part in files.items() if relative.startswith(folder)):
            raise WearbenchError(
                f"model.records.start: leaves no machine in the split {split}. Each has reached its horizon by "
                "then, or has failed under until: first_failure. Use an earlier start, or more machines."
            )


def _write_block(folder: Path, job: Job) -> _Written:
    """Runs in a worker. An empty part is written only for the first block, to give each table a schema.

    `machines` has a part for every block, even if flaws leave none of its machines.
    """
    if not folder.is_dir():
        raise WearbenchError(
            f"a worker cannot see {folder.parent.parent}. On a cluster, output.dir must be on a file system "
            "that every worker has under the same path."
        )
    tables, block, design = job.simulate(), job.block, job.design
    files, schemas = {}, {}
    for name, table in tables.items():
        arrow = parquet.to_arrow(name, table, design)
        schemas[name] = parquet.type_names(arrow.schema)
        if arrow.num_rows or block.index == 0 or name == "machines":
            relative = manifests.part_path(block.split, name, block.index)
            # A cluster repeats the block of a worker that seems dead, which may still be writing.
            draft = folder.parent / f"draft-{uuid.uuid4().hex}"
            files[relative] = parquet.write(draft, table, arrow)
            (folder / relative).parent.mkdir(parents=True, exist_ok=True)
            filesystem.replace(draft, folder / relative)
    return _Written(block.split, block.size, files, schemas, _totals(tables, design))


def _totals(tables: Tables, design: Design) -> dict[str, float]:
    """Sums for the card and the closing summary."""
    if isinstance(design, LineDesign):
        return {
            name: np.asarray(tables["runs"][name]).sum().item()
            for name in ("parts", "scrap", "spares", "staff_hours")
        }
    machines = {name: np.asarray(values) for name, values in tables["machines"].items()}
    failures = sum(machines[f"n_{event}"] for event in design.failures)
    summed = ["horizon", "total_cost", *(f"n_{event}" for event in design.events)]
    totals = {name: machines[name].sum().item() for name in summed}
    if design.records:
        events = tables["events"]
        last = np.diff(np.asarray(events["machine_id"]), append=-1) != 0
        observed = np.asarray(events["time"])[last] - (machines["start"] if design.records.start else 0)
        totals |= {"time_observed": observed.sum().item()}
    return totals | {"never_failed": int(np.sum(failures == 0))}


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
    _check_machines_left(manifest)
    return Dataset(manifest, None, memory)


def _block(job: Job) -> dict[str, Any]:
    design = job.design
    return {
        part_path(job.block.split, name, job.block.index): parquet.to_arrow(name, table, design)
        for name, table in job.simulate().items()
    }

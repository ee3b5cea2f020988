"""Same config, same bytes; another seed, split or block, other histories."""

import pandas as pd
import pytest

import generator
from tests.support.fleets import SMALL, assert_same_tables, contents

# Fine steps make blocks small, so that a few machines fill several.
SEVERAL_BLOCKS = {
    "cbm_shock": {"model.dt": 0.005, "splits.train.machines": 220},
    "tbm_weibull": {
        "model.dt": 0.001,
        "model.covariates.z": {"kind": "dynamic", "value": "t", "noise_sd": 1.0},
        "model.minor.effects.z": 0.1,
        "splits.train.machines": 300,
    },
}
PRESETS = list(SEVERAL_BLOCKS)


def in_blocks(preset):
    return SMALL | SEVERAL_BLOCKS[preset] | {"output.every": 500}


def random_times(dataset, split="all"):
    """Times that are drawn from a continuous law, so that a repeat means a shared stream."""
    if "shocks" in dataset.tables:
        return dataset.table("shocks", split)["time"]
    return dataset.table("events", split).query("event in ('minor', 'catastrophic')")["time"]


@pytest.mark.parametrize("preset", PRESETS)
def test_workers_and_back_ends_write_the_same_bytes(preset, tmp_path):
    def written(workers, backend):
        execution = {"execution.workers": workers, "execution.backend": backend}
        return contents(
            generator.generate(preset, in_blocks(preset) | execution, out=tmp_path / backend).path
        )

    alone = written(1, "auto")
    assert "train/events/part-00002.parquet" in alone
    assert written(2, "threads") == alone
    assert written(2, "processes") == alone


@pytest.mark.parametrize("preset", PRESETS)
def test_seeds_splits_and_blocks_share_no_history(preset):
    sizes = in_blocks(preset) | {"splits.test.machines": SEVERAL_BLOCKS[preset]["splits.train.machines"]}
    times = pd.concat(random_times(generator.simulate(preset, sizes | {"seed": seed})) for seed in (1, 2))
    assert len(times) > 2000
    assert times.is_unique


@pytest.mark.parametrize("preset", [*PRESETS, "cbm_combined"])
@pytest.mark.parametrize(("resized", "other"), [("train", "test"), ("test", "train")])
def test_resizing_one_split_leaves_the_other_alone(preset, resized, other):
    old, new = (
        generator.simulate(preset, SMALL | change) for change in ({}, {f"splits.{resized}.machines": 3})
    )
    for name in old.tables:
        before, after = (dataset.table(name, other).drop(columns="machine_id") for dataset in (old, new))
        pd.testing.assert_frame_equal(before, after, check_exact=True)


@pytest.mark.parametrize("preset", ["tbm_frailty", "cbm_combined"])
def test_simulate_equals_generate(preset, tmp_path):
    memory, disk = generator.simulate(preset, SMALL), generator.generate(preset, SMALL, out=tmp_path / "data")
    assert_same_tables(memory, disk)
    assert (memory.parameters, memory.design, memory.config) == (disk.parameters, disk.design, disk.config)

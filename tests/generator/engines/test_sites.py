"""Sites, and the covariates that their machines share."""

import json
import re
from itertools import chain, cycle, islice

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import generator
from generator import WearbenchError
from tests.support.fleets import contents

NORMAL = {"dist": "normal", "mean": 0, "sd": 1}
MIXTURE = {"dist": "choice", "values": [NORMAL, 2, {"dist": "gamma", "shape": 0.5, "scale": 1}]}
SHARED = {
    "crew": {"kind": "fixed", "value": MIXTURE, "noise_sd": 0.1, "hidden": True},
    "coast": {"kind": "fixed", "value": {"categories": {"east": 0.5, "west": 0.5}}},
    "gust": {"kind": "dynamic", "value": MIXTURE},
    "wind": {"kind": "dynamic", "value": 'cos(t) + gust * (coast == "west")', "noise_sd": 0.4, "max": 2},
}
ENGINES = {"tbm_weibull": "minor.effects", "cbm_gamma": "wear.effects.scale"}


def fleet(preset, size, machines=(30, 10), **more):
    return {
        "splits.train.machines": machines[0],
        "splits.test.machines": machines[1],
        "execution.workers": 1,
        "model.dt": 1 / 3,
        "model.horizon": 4,
        "model.sites.size": size,
        **{f"model.covariates.{name}": spec | {"shared": True} for name, spec in SHARED.items()},
        f"model.{ENGINES[preset]}": {"wind": 0.1, "crew": 0.1, "coast": {"west": 0.2}},
    } | {f"model.{key}": value for key, value in more.items()}


def by_site(data, split="all"):
    """The shared values by site and step, each of which its machines must agree on."""
    machines = data.table("machines", split, truth=True)[["machine_id", "site_id", "crew", "coast"]]
    rows = data.table("covariates", split).merge(machines)
    steps = rows["time"] * 3
    rows = rows.assign(step=steps.round())[np.isclose(steps, steps.round(), rtol=0, atol=1e-9)]
    values = rows[["site_id", "step", *SHARED]].drop_duplicates().set_index(["site_id", "step"]).sort_index()
    assert values.index.is_unique
    return values


def small_blocks(monkeypatch, preset, size):
    monkeypatch.setattr(f"generator.engines.{preset[:3]}.block_size", lambda model, pilot: size)


@pytest.mark.parametrize("seed", range(12))
def test_shared_values_depend_on_neither_blocks_nor_horizons(seed, monkeypatch):
    rng, preset = np.random.default_rng(seed), list(ENGINES)[seed % 2]
    sizes, machines = rng.integers(1, 7, rng.integers(1, 4)).tolist(), rng.integers(1, 40, 2).tolist()
    whole = generator.simulate(preset, fleet(preset, sizes, machines, horizon=12))
    expected, first = [], 1
    for count in machines:
        expected += islice(
            chain.from_iterable([site] * n for site, n in enumerate(cycle(sizes), first)), count
        )
        first = expected[-1] + 1
    assert list(whole.table("machines", "all")["site_id"]) == expected

    small_blocks(monkeypatch, preset, int(rng.integers(1, 12)))
    horizon = [{"dist": "uniform", "low": 1, "high": 9}, '2 + 5 * (coast == "west")'][seed // 2 % 2]
    cut = by_site(generator.simulate(preset, fleet(preset, sizes, machines, horizon=horizon)))
    pd.testing.assert_frame_equal(cut, by_site(whole).loc[cut.index], check_exact=True)
    assert cut.groupby("site_id")["crew"].first().is_unique


@pytest.mark.parametrize(("size", "machines", "horizon"), [(1, 600, 1), (2, 4, 200)])
def test_many_sites_and_long_paths_never_repeat(size, machines, horizon, monkeypatch):
    config = fleet("cbm_gamma", size, (machines, 1), horizon=horizon) | {
        "model.covariates.gust.value": NORMAL
    }
    values = by_site(generator.simulate("cbm_gamma", config))
    assert values["gust"].is_unique and values.groupby("site_id")["crew"].first().is_unique
    mean = np.cos(values.index.get_level_values("step") / 3) + values["gust"] * (values["coast"] == "west")
    noise = ((values["wind"] - mean) / 0.4)[mean < 0.5]  # far from the cap
    assert stats.kstest(values["gust"], "norm").pvalue > 1e-3 and stats.kstest(noise, "norm").pvalue > 1e-3
    small_blocks(monkeypatch, "cbm_gamma", size * machines // 3)
    pd.testing.assert_frame_equal(by_site(generator.simulate("cbm_gamma", config)), values, check_exact=True)


def test_workers_write_the_same_bytes_and_a_block_holds_whole_sites(tmp_path, monkeypatch):
    small_blocks(monkeypatch, "tbm_weibull", 16)
    config = fleet("tbm_weibull", [2, 5])
    alone = generator.generate("tbm_weibull", config, out=tmp_path / "alone")
    parts = [set(pd.read_parquet(part)["site_id"]) for part in sorted(alone.path.glob("train/machines/*"))]
    assert parts == [{1, 2, 3, 4}, {5, 6, 7, 8}, {9}]
    for backend in ("threads", "processes"):
        execution = {"execution.workers": 2, "execution.backend": backend}
        generator.generate("tbm_weibull", config | execution, out=tmp_path / backend)
        assert contents(tmp_path / backend) == contents(alone.path)


def test_a_shared_column_is_constant_within_a_site(tmp_path):
    (tmp_path / "fleet.csv").write_text("load,coast\n1,east\n1,east\n1,west\n1,west\n")
    change = {
        "model.fleet.file": str(tmp_path / "fleet.csv"),
        "splits.test.model.fleet.rows": [1, None],
        "model.covariates.coast.value": {"column": "coast"},
    }
    data = generator.simulate("cbm_gamma", fleet("cbm_gamma", 2, (4, 4)) | change)
    assert list(data.table("machines")["coast"]) == ["east", "east", "west", "west"]
    with pytest.raises(WearbenchError, match=r"coast\.value: is shared, but the machines 2 and 3"):
        generator.simulate("cbm_gamma", fleet("cbm_gamma", 3, (4, 4)) | change)


@pytest.mark.parametrize(
    ("change", "version"),
    [({}, 1), ({"model.sites.size": 2}, 2), ({"model.covariates.coast": SHARED["coast"]}, 2)],
)
def test_a_dataset_states_the_oldest_format_that_holds_it(change, version, tmp_path):
    sizes = {"splits.train.machines": 2, "splits.test.machines": 2}
    data = generator.generate("tbm_weibull", sizes | change, out=tmp_path / "data")
    assert json.loads((data.path / "manifest.json").read_text())["format_version"] == version


def test_site_id_is_a_free_name_without_sites():
    own = {"model.covariates.site_id": {"kind": "fixed", "value": 7}, "splits.train.machines": 2}
    data = generator.simulate("tbm_weibull", own)
    assert list(data.table("machines")["site_id"]) == [7.0, 7.0]
    assert "sites" not in data.design and "sites" not in data.config["model"]
    with pytest.raises(WearbenchError, match=r"covariates\.site_id: 'site_id' is already the name"):
        generator.simulate("tbm_weibull", own | {"model.sites.size": 2})


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"model.covariates.wind.value": "x1 + t"}, "model.covariates.wind.value: cannot read 'x1'"),
        ({"model.covariates.wind.value": "age"}, "model.covariates.wind.value: cannot read 'age'"),
        ({"model.covariates.crew.value": "x1"}, "model.covariates.crew.value: cannot read 'x1'"),
        ({"model.covariates.crew.value": [1, 2]}, "model.covariates.crew.value: is shared, so"),
        ({"model.covariates.wind.value": lambda state: 1}, "model.covariates.wind.value: is shared, so"),
        ({"model.covariates.had_type_3.shared": True}, "model.covariates.had_type_3.shared: only a fixed"),
        ({"model.sites": None}, "model.covariates.crew.shared: needs sites"),
        ({"model.sites.size": 0}, "model.sites.size: must be at least 1"),
        ({"model.sites.size": [2, 1.5]}, "model.sites.size.1: must be a valid integer"),
        ({"model.sites.size": []}, "model.sites.size: must have at least 1"),
        (
            {"model.sites.size": 10**8, "splits.train.machines": 10**8},
            "model.sites.size: a block holds whole",
        ),
        ({"splits.test.model.covariates.wind.shared": False}, "splits.test.model: a split may change values"),
    ],
)
def test_a_mistake_names_its_key(change, message):
    with pytest.raises(WearbenchError, match=re.escape(message)):
        generator.simulate("tbm_weibull", fleet("tbm_weibull", 5) | change)

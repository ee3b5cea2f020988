"""Shipped presets, users' files, and overrides of them."""

from pathlib import Path

import hydra
import pytest
import yaml
from omegaconf import OmegaConf

import generator
from generator.config.compose.resolve import compose, resolve
from generator.config.schema.keys import with_files
from generator.support.installation import CONFIGS
from tests.support.fleets import PUBLISHED, SMALL, assert_same_tables

FILES = sorted((PUBLISHED / "preset").glob("*.yaml"))
each_file = pytest.mark.parametrize("path", FILES, ids=lambda path: path.stem)


def dotted(mapping, prefix=""):
    for key, value in mapping.items():
        yield from dotted(value, f"{prefix}{key}.") if isinstance(value, dict) else [(prefix + key, value)]


def test_the_promised_presets_are_shipped():
    cbm = ["gamma", "shock", "combined", "inverse_gaussian", "wiener", "level_only", "run_to_failure"]
    promised = [f"cbm_{name}" for name in cbm] + [
        f"tbm_{n}" for n in ("weibull", "linear", "log_linear", "frailty")
    ]
    assert set(promised) <= set(generator.presets())


@pytest.mark.parametrize("name", [name for name in generator.presets() if name.startswith(("tbm", "cbm"))])
def test_a_preset_runs_and_its_resolved_config_gives_the_same_data(name):
    dataset = generator.simulate(name, SMALL)
    assert (dataset.name, dataset.splits) == (name, ["train", "test"])
    assert_same_tables(dataset, generator.simulate(dataset.config))


@each_file
def test_a_shipped_preset_resolves_to_the_reference_values(path):
    stated = yaml.safe_load(path.read_text(encoding="utf-8"))
    shipped = resolve(path.stem).recipe()
    assert dict(dotted(stated)).items() <= dict(dotted(shipped)).items()
    assert shipped == resolve(path).recipe()
    assert list(shipped["model"]["covariates"]) == list(stated["model"]["covariates"])


@pytest.mark.filterwarnings("ignore:The version_base parameter")  # in Hydra 1.4
@pytest.mark.parametrize("name", generator.presets())
def test_hydra_composes_a_shipped_preset_to_the_same_config(name):
    with hydra.initialize_config_dir(str(CONFIGS), version_base="1.3"):
        theirs = OmegaConf.to_container(hydra.compose(overrides=[f"+preset={name}"]))
    ours = with_files(compose(name), lambda file: Path(file).name)
    theirs = {"description": ours["description"]} | with_files(theirs, lambda file: Path(file).name)
    assert ours == theirs
    assert list(ours["model"].get("covariates", ())) == list(theirs["model"].get("covariates", ()))


@each_file
def test_a_single_file_gives_the_data_of_the_preset(path):
    assert_same_tables(generator.simulate(path, SMALL), generator.simulate(path.stem, SMALL))


@each_file
def test_every_number_is_a_parameter_that_its_name_overrides(path):
    stated = dict(dotted(yaml.safe_load(path.read_text(encoding="utf-8"))["model"]))
    changed = {key: 0.9 * value for key, value in stated.items() if isinstance(value, float)}
    overrides = [f"model.{key}={value}" for key, value in changed.items()]
    dataset = generator.simulate(path.stem, [*overrides, "splits.train.machines=1", "splits.test.machines=1"])
    assert changed.items() <= dataset.parameters.items()


def test_a_split_lays_its_model_over_the_shared_one():
    dataset = generator.simulate("tbm_weibull", SMALL | {"splits.test.model.pm.interval": 2.0})
    assert dataset.table("machines", "all")["n_pm"].tolist() == [5] * 30 + [2] * 10
    assert dataset.parameters["pm.interval"] == 1.0
    assert dataset.parameters["splits.test.model.pm.interval"] == 2.0


def test_an_exception_for_one_machine_keeps_the_value_for_the_others():
    dataset = generator.simulate("tbm_weibull", SMALL | {"model.pm.interval.machines.2": 2.5})
    assert dataset.table("machines")["pm_interval"].tolist()[:3] == [1.0, 2.5, 1.0]

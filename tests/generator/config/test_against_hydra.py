"""Whatever Hydra composes from a config tree, wearbench composes too."""

import contextlib
import copy
import json
import warnings
from unittest import mock

import hydra
from hydra._internal.config_loader_impl import ConfigLoaderImpl
from hydra.errors import HydraException
from omegaconf import OmegaConf
from omegaconf.errors import OmegaConfBaseException

from generator.config.compose.resolve import compose
from generator.support.errors import WearbenchError
from tests.support.config_trees import PRIMARY, Tree

TREES = 70


def unshared(loader, default, repo, load=ConfigLoaderImpl._load_single_config):
    """Hydra 1.3 shares the nodes of a file that it puts in two packages, so a change to one leaks to the other."""
    return copy.deepcopy(load(loader, default, repo))


def by_hydra(folder, words):
    """The config, or None if Hydra refuses it."""
    with (
        warnings.catch_warnings(action="ignore"),  # of a defaults list without `_self_`
        hydra.initialize_config_dir(str(folder), version_base="1.3"),
        mock.patch.object(ConfigLoaderImpl, "_load_single_config", unshared),
    ):
        try:
            return OmegaConf.to_container(hydra.compose(PRIMARY, words), resolve=True)
        except (HydraException, OmegaConfBaseException, ValueError):
            return None


def by_wearbench(folder, words):
    config = compose(folder / f"{PRIMARY}.yaml", words, folder)
    return {key: value for key, value in config.items() if key not in ("name", "description")}


def test_random_trees_compose_as_in_hydra(tmp_path):
    compared = 0
    for seed in range(TREES):
        tree, folder = Tree(seed), tmp_path / str(seed)
        tree.write(folder)
        if (theirs := by_hydra(folder, tree.words)) is None:
            with contextlib.suppress(WearbenchError):  # wearbench may be more lenient, but must not crash
                by_wearbench(folder, tree.words)
            continue
        # As text, since the order of covariates, subtypes and stations matters.
        ours = by_wearbench(folder, tree.words)
        assert json.dumps(ours, indent=1) == json.dumps(theirs, indent=1), (folder, tree.words)
        compared += 1
    assert compared >= TREES / 2

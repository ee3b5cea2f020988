import shutil

import pytest

import generator
from tests.support.fleets import SMALL, dynamic

HIDDEN = {
    "model.horizon": 20.0,
    "model.covariates.frailty": {
        "kind": "fixed",
        "value": {"dist": "normal", "mean": 0, "sd": 1},
        "hidden": True,
    },
    "model.covariates.draught": dynamic("2 * t", hidden=True),
    "model.wear.effects.scale.frailty": 0.3,
}


@pytest.fixture(scope="session")
def stored(tmp_path_factory):
    """A small condition-based dataset with hidden covariates. Only to be read."""
    return generator.generate("cbm_gamma", SMALL | HIDDEN, out=tmp_path_factory.mktemp("stored") / "data")


@pytest.fixture
def folder(stored, tmp_path):
    """A copy of `stored` that a test may change."""
    return shutil.copytree(stored.path, tmp_path / "copy")

"""A wear process and a baseline that are added as docs/extending.md says get honest labels."""

from typing import Literal

import numpy as np
import pytest

import benchmarks
from benchmarks.estimators.shared.risks import parts_of
from generator.config.schema import cbm
from generator.dataset.split import Split
from generator.engines.cbm import degradation as wear
from generator.support.errors import WearbenchError
from tests.benchmarks.estimators.scoring import scored, worn
from tests.support.fleets import fleet

WEAR = {"process": "copy", "mu": 0.5, "sigma": 0.2, "effects": {"mu": {"x": 0.5}, "sigma": {"z": 0.3}}}


class Undeclared(cbm.Wear):
    process: Literal["copy"] = "copy"
    mu: float
    sigma: float

    PARAMETERS = ("mu", "sigma")


class Declared(Undeclared):
    SPREAD_ONLY = ("sigma",)


def with_process(monkeypatch, process):
    def draw(rng, size, dt, mu, sigma):
        return mu * dt + sigma * np.sqrt(dt) * rng.standard_normal(size)

    monkeypatch.setitem(cbm.WEAR_PROCESSES, "copy", process)
    monkeypatch.setitem(wear._PROCESSES, "copy", draw)
    return fleet(worn(wear=WEAR), 5)


@pytest.mark.parametrize(
    ("process", "reported", "note"),
    [
        (Declared, ["mu"], "leaves out wear.effects.mu.x"),
        (Declared, ["mu", "effects.mu.x"], ""),
        (Declared, ["mu", "effects.mu.x", "sigma"], "leaves out wear.effects.sigma.z"),
        (Declared, ["mu", "effects.mu.x", "sigma", "effects.sigma.z"], ""),
        (Undeclared, ["mu", "effects.mu.x"], "leaves out wear.effects.sigma.z"),
    ],
)
def test_a_fit_of_a_new_process_is_exact_only_with_the_covariates_that_it_needs(
    monkeypatch, process, reported, note
):
    mine = type("Mine", (benchmarks.Estimator,), {"fit": lambda *_: {f"wear.{key}": 0.5 for key in reported}})
    row = scored(with_process(monkeypatch, process), mine).loc["wear.mu"]
    assert (row["exact"], row["note"]) == (
        not note,
        note or "exact by its own claim; only its covariates were checked",
    )


def test_models_of_first_lives_get_the_covariates_of_a_new_process(monkeypatch):
    design = Split(with_process(monkeypatch, Declared), "train").design
    assert [design.terms[part] for part in parts_of(design, "first_failure")] == [("x",), ("z",)]


def test_the_engine_refuses_a_process_that_it_cannot_draw(monkeypatch):
    monkeypatch.setitem(cbm.WEAR_PROCESSES, "copy", Declared)
    with pytest.raises(WearbenchError, match="the process 'copy'"):
        fleet(worn(wear=WEAR))

"""The typed design beside the plain one that users get."""

import pickle

import pytest
from pydantic import ValidationError

import generator
from generator.config.compose.resolve import resolve
from generator.config.schema.design import design_of


@pytest.mark.parametrize("preset", ["tbm_weibull", "cbm_gamma", "line_small"])
def test_a_design_gives_back_what_was_stored(preset):
    stored = resolve(preset, None).run.model.design() | {"later": {"key": [1]}}
    assert pickle.loads(pickle.dumps(design_of(stored))).plain() == stored


def test_a_design_cannot_be_changed_but_its_copies_can():
    dataset = generator.simulate("tbm_weibull", {"splits.train.machines": 2, "splits.test.machines": 1})
    design, before = design_of(dataset.design), dataset.design
    with pytest.raises(ValidationError):
        design.dt = 2.0
    with pytest.raises(TypeError):
        design.terms["minor.effects"] = ()
    for copy in (design.plain(), dataset.design):
        copy["terms"]["minor.effects"].remove("x1")
    assert design.plain() == dataset.design == before


def test_only_a_repaired_risk_can_have_imperfect_repair():
    design = design_of(resolve("tbm_weibull", {"model.minor.restoration": 0.5}).run.model.design())
    found = [(risk.event, risk.replaces, risk.minimal_repair) for risk in design.competing_risks]
    assert found == [("minor", False, False), ("catastrophic", True, True)]

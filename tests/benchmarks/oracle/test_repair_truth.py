"""The truth, the labels and the oracle when repair is not minimal."""

import numpy as np
import pytest

import generator
from benchmarks.data.observed import Observed
from benchmarks.oracle.predictions import Oracle
from benchmarks.oracle.truth import Truth
from benchmarks.tasks.recovery import parameters_by_group
from generator.dataset.split import Split
from tests.support.fleets import SMALL, uniform

EFFECTS = [f"minor.effects.{name}" for name in ("x1", "x2", "x3", "x4", "had_type_3")]


def train(preset, overrides=None):
    return Split(generator.simulate(preset, SMALL | (overrides or {})), "train")


def test_minimal_repair_has_the_true_share_0_but_is_not_ranked():
    split = train("tbm_weibull")
    assert Truth(split).value("minor.restoration") == 0
    assert parameters_by_group(split)["restoration"] == {"pm.restoration": 0.5}


def test_the_share_is_ranked_with_or_without_pm():
    both, alone = (train("tbm_kijima", {"model.pm.interval": interval}) for interval in (1.0, None))
    assert parameters_by_group(both)["restoration"] == {"pm.restoration": 0.5, "minor.restoration": 0.4}
    assert parameters_by_group(alone)["restoration"] == {"minor.restoration": 0.4}


@pytest.mark.parametrize("parameter", ["minor.effects.x1", "minor.baseline.shape", "pm.restoration"])
def test_a_fit_that_assumes_minimal_repair_is_not_exact(parameter):
    truth = Truth(train("tbm_kijima"))
    assert truth.why_approximate(parameter, EFFECTS, False, built_in=True) == "assumes minimal repair"
    assert "reports no minor.restoration" in truth.why_approximate(parameter, EFFECTS, False)
    assert not truth.why_approximate(parameter, [*EFFECTS, "minor.restoration"], False)
    assert not truth.why_approximate("catastrophic.baseline.shape", [], False)


def test_repair_does_not_matter_to_a_machine_that_does_not_age():
    truth = Truth(train("tbm_kijima", {"model.minor.baseline.shape": 1.0}))
    assert not truth.why_approximate("minor.effects.x1", EFFECTS, False)


def test_a_share_that_differs_by_machine_has_no_true_value():
    truth = Truth(train("tbm_kijima", {"model.minor.restoration": uniform(0, 1)}))
    assert np.isnan(truth.value("minor.restoration"))
    assert "not one factor" in truth.why_approximate(
        "minor.effects.x1", [*EFFECTS, "minor.restoration"], False
    )


def test_under_age_replacement_the_oracle_starts_every_stretch_new():
    split = train("tbm_age_replacement")
    risk = Oracle(Truth(split), Observed(split.design, split.readers, truth=True)).predict({"minor"})["minor"]
    np.testing.assert_allclose(risk.expected(np.array(4.0)), 0.4**2.5)


def test_a_leaderboard_ranks_the_effects_and_restorations_of_failure_modes():
    sizes = {"splits.train.machines": 20, "splits.test.machines": 20}
    groups = parameters_by_group(Split(generator.simulate("tbm_wind_farm", sizes), "train"))
    assert groups["restoration"] == {
        "pm.restoration": 0.3,
        "minor.modes.gearbox.restoration": 1.0,
        "minor.modes.blade.restoration": 1.0,
    }
    assert groups["failure effects"]["minor.modes.gearbox.effects.make.birch"] == 0.4
    assert "minor.modes.electrical.effects.crew" not in groups["failure effects"]

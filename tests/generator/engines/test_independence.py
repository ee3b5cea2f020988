"""Costs and storage settings leave the events alone."""

import pandas as pd
import pytest

import generator
from tests.support.fleets import SMALL, assert_same_tables, dynamic

CBM_COSTS = {
    "model.failure.cost.shape": 0.4,
    "model.pm.cost": 7.0,
    "model.repair.cost.noise_sd": 0.0,
    "model.repair.cost.effects": {},
}
TBM_COSTS = {
    "model.catastrophic.cost.shape": 0.4,
    "model.pm.cost.effects.x1": 9.0,
    "model.minor.subtypes.type_1.cost": 7.0,
    "model.minor.subtypes.type_3.cost.frank_theta": -5.0,
}
WEATHER = {
    "model.dt": 0.1,
    "model.covariates.rain": dynamic("t", noise_sd=1),
    "model.minor.effects.rain": 0.1,
}


@pytest.mark.parametrize(
    ("preset", "costs"), [("tbm_weibull", TBM_COSTS), ("cbm_gamma", CBM_COSTS), ("cbm_combined", CBM_COSTS)]
)
def test_costs_change_nothing_else(preset, costs):
    old, new = (
        generator.simulate(preset, SMALL | changes).table("events", truth=True) for changes in ({}, costs)
    )
    assert not old["cost"].equals(new["cost"])
    others = [column for column in old if not column.startswith("cost")]
    pd.testing.assert_frame_equal(old[others], new[others], check_exact=True)


@pytest.mark.parametrize(
    ("preset", "extra"), [("tbm_weibull", WEATHER), ("cbm_shock", {}), ("cbm_combined", {})]
)
def test_step_tables_can_be_thinned_or_switched_off(preset, extra):
    off = {f"output.{table}": False for table in ("readings", "levels", "covariates")}
    full, thin, bare = (generator.simulate(preset, SMALL | extra | o) for o in ({}, {"output.every": 7}, off))
    step_tables = {"readings", "truth/levels", "covariates"} & set(full.tables)
    assert set(bare.tables) == set(full.tables) - step_tables
    assert_same_tables(full, thin, bare.tables)
    assert_same_tables(full, bare, bare.tables)
    for name in step_tables:
        kept, every = thin.table(name), full.table(name)
        assert len(every) / 8 < len(kept) < len(every) / 5
        assert len(kept.merge(every)) == len(kept)

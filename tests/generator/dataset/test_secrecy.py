"""Nothing outside `truth/` holds a true parameter, the seed or a latent column."""

import pyarrow.parquet as pq
import pytest

import generator
from tests.support.fleets import SMALL, contents, dynamic, uniform

SEED, VALUE = 918273645, 0.7319437
LATENT = {
    *("secret_x", "secret_z"),
    *("level", "level_before", "level_after", "wear_increment", "repair", "effectiveness"),
    *("initial_level", "failure_level", "restoration", "virtual_age_before", "virtual_age_after"),
}
KEYS = {
    "tbm_weibull": ["pm.restoration", "minor.baseline.shape", "minor.effects.secret_x", "pm.cost.scale"],
    "cbm_combined": [
        "wear.shape",
        "noise.sd",
        "initial_level",
        "shocks.effects.rate.secret_x",
        "repair.p_major",
    ],
}


@pytest.mark.parametrize("preset", KEYS)
def test_observed_files_give_nothing_away(preset, tmp_path):
    overrides = {
        "seed": SEED,
        "model.covariates.secret_x": {"kind": "fixed", "value": uniform(0, 1), "hidden": True},
        "model.covariates.secret_z": dynamic("t", hidden=True),
        "model.covariates.seen": dynamic(f"{VALUE} * (2 + t)"),
        "splits.test.model.covariates.seen.noise_sd": VALUE,
        **{f"model.{key}": VALUE for key in KEYS[preset]},
    }
    folder = generator.generate(preset, SMALL | overrides, out=tmp_path / "data").path
    files = contents(folder)
    assert "secret" not in str(generator.load(folder).design)
    for secret in (str(SEED).encode(), str(VALUE).encode()):
        assert {name.split("/")[0] for name, data in files.items() if secret in data} == {"truth"}
    for name in (name for name in files if name.endswith(".parquet") and not name.startswith("truth/")):
        table = pq.read_table(folder / name).to_pandas()
        assert LATENT.isdisjoint(table.columns)
        assert not (table.select_dtypes("number") == VALUE).any(axis=None)

"""`line_fitted` meets the four published figures with a new seed, within the errors of one simulated year."""

import pytest

import generator
from generator.config.compose.resolve import resolve
from tests.support.checks import assert_score

YEARS, RUNS = 0.1, 10
SHORT = {"seed": 2026, "model.years": YEARS, "model.warmup_years": 0.005, "execution.workers": 1}


def first_in_the_fill_ranking():
    """PdM on 71 of the 102 units: all but those of `hone` and `polish`, and three spindles of `polish`."""
    keys = {
        f"model.stations.{station}.units.{name}.pdm": station not in ("hone", "polish")
        for station, _, name, _ in resolve("line_fitted").run.model.units()
    }
    return keys | {
        "model.stations.polish.machines": [{"units": {"spindle": {"pdm": n < 3}}} for n in range(8)]
    }


@pytest.mark.parametrize(("pdm", "parts", "staff_hours"), [(False, 477_533, 6_360), (True, 502_551, 3_735)])
def test_the_fitted_line_gives_the_published_figures(pdm, parts, staff_hours):
    keys = SHORT | {"splits.train.runs": RUNS - 1, "splits.test.runs": 1}
    dataset = generator.simulate("line_fitted", keys | (first_in_the_fill_ranking() if pdm else {}))
    assert dataset.table("units", "all")["pdm"].sum() == 71 * RUNS * pdm
    for name, published in (("parts", parts), ("staff_hours", staff_hours)):
        yearly = dataset.table("runs", "all")[name] / YEARS
        assert_score(yearly.mean() - published, yearly.var() / RUNS, name)

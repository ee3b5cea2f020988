"""A generated fleet, however it is saved, gives back its parameters or a warning."""

import warnings

import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import benchmarks
from tests.benchmarks.own_data.fit.layouts import LAYOUTS, generated, save

# These files lack something that the fit needs, so a warning will do. The others must give the parameters.
INCOMPLETE = ("log from mid-life", "log without ends")


def misses(result, truth):
    """The true values that the chosen model lacks, or puts over four standard errors away.

    Where another law wins by chance, the best Weibull model stands in, if it is not far behind.
    """
    close = result.models.query("model.str.startswith('weibull') and delta_aic < 6").sort_values("aic")
    names = [*result.chosen, *close["model"]]
    chosen = pd.concat([result.estimates[result.estimates["estimator"] == name] for name in names])
    found = chosen.drop_duplicates("parameter").set_index("parameter").reindex(list(truth))
    error = (found["estimate"] - list(truth.values())).abs()
    # An estimator's own error must not excuse it: these fleets give each value within a third.
    return found[~((error < 4 * found["se"]) & (error < [value / 3 for value in truth.values()]))]


def fitted(layout, seed, shape, noisy, folder):
    fleet = generated(LAYOUTS[layout][0], seed, shape, noisy)
    save(layout, fleet, noisy, folder / "fleet.csv")
    with warnings.catch_warnings(action="ignore"):
        return benchmarks.fit(folder / "fleet.csv"), fleet.truth


@pytest.mark.parametrize("layout", LAYOUTS)
@settings(max_examples=2, derandomize=True, deadline=None)
@given(seed=st.integers(0, 2**32), shape=st.floats(2.3, 3.5), noisy=st.booleans())
def test_the_parameters_or_a_warning(layout, seed, shape, noisy, tmp_path_factory):
    result, truth = fitted(layout, seed, shape, noisy, tmp_path_factory.mktemp("layout"))
    assert misses(result, truth).empty or (layout in INCOMPLETE and result.warnings)

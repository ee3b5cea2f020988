"""Lives that are known only to the step, against lifelines."""

import numpy as np
import pandas as pd
import pytest
from lifelines import WeibullAFTFitter

from benchmarks.numerics.aft import fit_lives
from benchmarks.numerics.newton import NoFit


def test_agrees_with_lifelines_on_intervals_and_censoring():
    rng = np.random.default_rng(1)
    x = rng.normal(size=200)
    by = np.ceil(rng.weibull(2.0, 200) * np.exp(1 + 0.4 * x))
    after, by = np.minimum(by - 1, 5), np.where(by > 5, np.inf, by)
    frame = pd.DataFrame({"x": x, "after": np.maximum(after, 1e-9), "by": np.minimum(by, 1e3)})
    theirs = WeibullAFTFitter().fit_interval_censoring(frame, "after", "by").params_
    ours = fit_lives(np.column_stack([np.ones(200), x]), after, by)
    np.testing.assert_allclose(ours.slopes, theirs["lambda_"][["Intercept", "x"]], atol=1e-3)
    assert np.log(ours.shape) == pytest.approx(theirs["rho_"].item(), abs=1e-3)


@pytest.mark.parametrize("by", [[3.0] * 8, [3.0, 4.0] * 4])
def test_lives_that_end_in_one_or_two_steps_give_no_fit(by):
    with pytest.raises(NoFit, match=r"do not vary|too few different steps"):
        fit_lives(np.ones((8, 1)), np.array(by) - 1, np.array(by))

"""`cox_lifelines`: the same model as `cox`, fitted by lifelines. It is slow, and runs only when named."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from benchmarks.estimators.cox import Cox
from benchmarks.numerics.cox import CoxFit
from benchmarks.numerics.newton import NoFit
from benchmarks.numerics.rows import Rows
from benchmarks.numerics.stream import Stream
from benchmarks.numerics.terms import Terms
from generator.support.arrays import Array

_ASTRAY = 0.1  # standard errors from the maximum that `cox` finds


class CoxLifelines(Cox):
    """Errors are model-based, since lifelines' robust errors ignore entry times. Ties are Efron's."""

    name = "cox_lifelines"
    cbm_targets = ()
    by_default = False

    def __init__(self, terms: str | Sequence[str] = "design", strata: Sequence[str] = ()) -> None:
        super().__init__(terms, "efron", False, strata)

    def coefficients(self, rows: Stream[Rows], own: CoxFit) -> tuple[Array, Array]:
        if not len(own._terms):
            return own.coefficients, own.errors
        values, errors = fit_lifelines(Rows.joined(rows), own._terms)
        if (np.abs(values - own.coefficients) > _ASTRAY * own.errors).any():
            raise NoFit("lifelines stopped short of the maximum of the partial likelihood")
        return np.where(own.unbounded, np.nan, values), errors  # lifelines stops on the way to infinity


def fit_lifelines(rows: Rows, terms: Terms) -> tuple[Array, Array]:
    from lifelines import CoxTimeVaryingFitter
    from lifelines.exceptions import ConvergenceError

    frame = pd.DataFrame(terms.standardise(rows.x)).add_prefix("x")
    frame = frame.assign(start=rows.start, stop=rows.stop, event=rows.event)
    strata = {} if rows.stratum is None else {"stratum": rows.stratum}
    try:
        fitted = CoxTimeVaryingFitter().fit(
            frame.assign(**strata)[rows.stop > rows.start], "event", strata=list(strata) or None
        )
    except ConvergenceError as error:
        raise NoFit("lifelines did not converge") from error
    errors = np.asarray(fitted.standard_errors_)
    return terms.effects(np.asarray(fitted.params_), errors, errors)

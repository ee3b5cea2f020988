"""Short ways to score an estimator and check its rows."""

from functools import cache

import numpy as np

import benchmarks
from benchmarks.data.observed import Observed, observe
from tests.support.checks import assert_score
from tests.support.fleets import COIN, tbm, uniform, weibull

COVARIATES = {"x": COIN, "z": {"kind": "fixed", "value": uniform(-1.0, 2.0)}}
EFFECTS = {"x": 0.5, "z": -0.3}


def maintained(baseline=None, **pm):
    """Both risks, two covariates and imperfect PM."""
    return tbm(
        covariates=COVARIATES,
        minor={"baseline": baseline or weibull(2.5, 1.5), "effects": EFFECTS},
        catastrophic={"baseline": weibull(2.0, 5.0), "effects": {"z": 0.4}},
        pm={"interval": 1.0, "restoration": 0.6} | pm,
    )


def worn(**parts):
    """Gamma wear with a covariate on each parameter, run to failure."""
    wear = {
        "process": "gamma",
        "shape": 2.0,
        "scale": 0.25,
        "effects": {"shape": {"x": 0.5}, "scale": {"z": -0.3}},
    }
    model = {"engine": "cbm", "horizon": 30.0, "dt": 0.25, "covariates": COVARIATES}
    return model | {"wear": wear, "failure": {"level": 5.5}} | parts


def rescaled(**parts):
    """Gamma wear whose covariates only speed up its clock."""
    wear = {"process": "gamma", "shape": 2.0, "scale": 0.25, "effects": {"shape": {"x": 0.5, "z": -0.3}}}
    return worn(wear=wear, **{"horizon": 60.0} | parts)


def scored(dataset, estimator, **settings):
    """One estimator's scores, by parameter."""
    return benchmarks.evaluate(dataset, estimator, predict=False, **settings).scores.set_index("parameter")


def assert_recovers(scores, truths):
    """Each is exact, is scored against the stated truth, and lies within four of its errors of it.

    Errors that are too large would pass here, up to a cap. `test_error_sizes` measures them against the scatter.
    """
    for parameter, truth in truths.items():
        row = scores.loc[parameter]
        assert row["exact"], f"{parameter}: {row['note']}"
        assert row["truth"] == truth
        assert row["se"] < (abs(truth) / 4 if truth else 0.25), f"{parameter} is too vague to test"
        assert_score(row["estimate"] - truth, row["se"] ** 2, parameter)


def under(part, values):
    return {f"{part}.{name}": value for name, value in values.items()}


def in_pieces(dataset, *cuts):
    """The training split, cut before each of these machine ids."""

    tables = cache(dataset.table)

    def reader(piece):
        def read(name, columns):
            table = tables(name)
            ends = np.searchsorted(table["machine_id"], [0, *cuts, np.iinfo(np.int32).max][piece : piece + 2])
            rows = table[slice(*ends)].reset_index(drop=True)
            return rows if columns is None else rows[list(columns)]

        return read

    return Observed(
        observe(dataset, "train").design, [reader(piece) for piece in range(len(cuts) + 1)], truth=True
    )

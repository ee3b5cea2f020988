"""Lining up a per-step table with the covariates that held in each step."""

from collections.abc import Sequence

import numpy as np

from benchmarks.data.observed import Observed, matrix
from benchmarks.fitting.newton import NoFit
from generator.internal.basics import Array


def by_machine(data: Observed, ids: Array, columns: Sequence[str]) -> Array:
    """Columns of `machines`, for rows with these ids."""
    machines = data.table("machines", ["machine_id", *columns])
    return np.asarray(
        matrix(machines, columns).T[:, np.searchsorted(machines["machine_id"].to_numpy(), ids)].T
    )


def step_covariates(data: Observed, ids: Array, names: Sequence[str]) -> Array:
    """The covariates for a table with one row per step, whose machine ids are `ids`."""
    fixed = [name for name in names if name in data._design.covariate_names(fixed=True)]
    columns = dict(zip(fixed, by_machine(data, ids, fixed).T, strict=True)) if fixed else {}
    if varying := [name for name in names if name not in fixed]:
        if not data._has_paths:
            raise NoFit(
                f"the path of '{varying[0]}' is needed, but the covariates table is thinned or switched off"
            )
        paths = data.table("covariates", ["machine_id", *varying])
        if len(paths) != len(ids):  # a machine too short for one step has covariates, but no reading
            paths = paths[paths["machine_id"].isin(np.unique(ids))]
        columns |= {name: paths[name].to_numpy() for name in varying}
    return np.array([columns[name] for name in names], dtype=float).reshape(len(names), len(ids)).T

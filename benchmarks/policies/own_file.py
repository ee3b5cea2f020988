"""`thresholds`: when to do PM, from a user's file."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import pandas as pd

from benchmarks.checking.doubts import collected
from benchmarks.policies import measured, replacement_age
from benchmarks.policies.result import Thresholds, write
from generator.internal.basics import PathLike, WearbenchError, stages, warn
from generator.internal.configs import validate
from generator.internal.files import READING_ROLES, ROLES, kind_of, read_table
from generator.internal.results import ResultFolder

_FOR_A_LOG = (
    "is a log of events, and the best PM interval depends on what its repairs do. Fit it first, with `python -m "
    "benchmarks fit FILE --name mine --out fitted`, and then run `python -m benchmarks thresholds +preset=mine "
    "--config-dir fitted --over interval model.pm.cost=X model.minor.cost=Y`. If each time is the length of a "
    "separate life, give --kind lives; if a column is a condition, name it with --column condition=NAME."
)


class _Options(measured.Options, replacement_age.Options):
    pass


def thresholds(
    file: PathLike | pd.DataFrame,
    pm_cost: float,
    failure_cost: float,
    *,
    thresholds: Sequence[float] | None = None,
    out: PathLike | None = None,
    progress: bool = False,
    **options: Any,
) -> Thresholds:
    """Find when to do PM: at which condition from readings, or at which age from life data.

    Args:
        thresholds: The values to try; by default about 100 up to the failure level, or over most lives.
        out: A folder for `thresholds.csv`, `thresholds.png` and `report.html`.
        options: The command's flags, with underscores: `failure_level=54`, `non_stationary=True`, `zones=4`,
            `columns={"time": "Hours"}` and so on.
    """
    settings = validate(_Options, {"pm_cost": pm_cost, "failure_cost": failure_cost, **options})
    folder = None if out is None else ResultFolder(out, "thresholds", inputs=[file])
    with collected() as warnings, stages("reading the file", progress):
        if settings.pm_cost >= settings.failure_cost:
            warn("a PM costs at least as much as a failure, so PM cannot pay")
        table = read_table(file, ROLES, settings, settings.input_megabytes)
        kind = settings.kind or kind_of(table, likely="readings")
        if kind == "events":
            raise WearbenchError(f"{table.source}: {_FOR_A_LOG}")
        own = replacement_age.Options if kind == "lives" else measured.Options
        if unused := sorted(settings.model_fields_set - set(own.model_fields)):
            flags = ", ".join(f"--{name.replace('_', '-')}" for name in unused)
            warn(f"{flags}: has no effect on a file that is read as {kind}. --kind chooses how it is read.")
        if kind == "lives":
            result = replacement_age.best_age(table, settings, thresholds)
        else:
            result = measured.best_threshold(table.with_roles(READING_ROLES), settings, thresholds, progress)
    result = replace(result, warnings=warnings)
    if folder:
        title, what = (
            ("Replacement age", "replacement age") if kind == "lives" else ("PM threshold", "threshold")
        )
        with stages("writing the report", progress):
            write(result, folder, f"{title} for {table.source}", what)
    return result

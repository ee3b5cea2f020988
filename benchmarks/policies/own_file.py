"""`thresholds`: when to do PM, from a user's file."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import pandas as pd

from benchmarks.checking.doubts import collected
from benchmarks.policies import measured
from benchmarks.policies.result import Thresholds, write
from generator.internal.basics import PathLike, warn
from generator.internal.configs import validate
from generator.internal.files import READING_ROLES, read_table
from generator.internal.results import ResultFolder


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
    """Find the condition at which to do PM, from a file or frame of readings.

    Args:
        thresholds: The values to try; by default about 100 up to the failure level.
        out: A folder for `thresholds.csv`, `thresholds.png` and `report.html`.
        options: The command's flags, with underscores: `failure_level=54`, `non_stationary=True`, `zones=4`,
            `columns={"time": "Hours"}` and so on.
    """
    settings = validate(measured.Options, {"pm_cost": pm_cost, "failure_cost": failure_cost, **options})
    folder = None if out is None else ResultFolder(out, "thresholds", inputs=[file])
    with collected() as warnings:
        if settings.pm_cost >= settings.failure_cost:
            warn("a PM costs at least as much as a failure, so PM cannot pay")
        table = read_table(file, READING_ROLES, settings, settings.input_megabytes)
        result = measured.best_threshold(table, settings, thresholds, progress)
    result = replace(result, warnings=warnings)
    if folder:
        write(result, folder, f"PM threshold for {table.source}", "threshold")
    return result

"""`thresholds`: when to do PM, from a user's file."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, Literal, Never

import pandas as pd

from benchmarks.own_data.readers.reading import proposal, read, recorded
from benchmarks.own_data.thresholds import from_lives, from_readings
from benchmarks.own_data.thresholds.result import Thresholds, presented, write
from benchmarks.own_data.warned import collected
from generator.config.schema.base import validate
from generator.config.schema.files import DateOrder, DecimalMark, Delimiter, TimeUnit, given_options
from generator.readers.readings.read import ROLES as READING_ROLES
from generator.results.folder import ResultFolder
from generator.support.errors import warn
from generator.support.filesystem import PathLike
from generator.support.progress import stages

_FOR_A_LOG = (
    "is a log of events, and the best PM interval depends on what its repairs do. Fit it first, with `python -m "
    "benchmarks fit FILE --name mine --out fitted`, and then run `python -m benchmarks thresholds +preset=mine "
    "--config-dir fitted --over interval model.pm.cost=X model.minor.cost=Y`. If each time is the length of a "
    "separate life, give --kind lives; if a column is a condition, name it with --column condition=NAME."
)


class _Options(from_readings.Options, from_lives.Options):
    pass


def proposal_for(file: PathLike, options: dict[str, Any]) -> tuple[dict[str, Any], list[str]]:
    """The mapping that `thresholds` would use, and what it leaves unsettled. That needs no costs."""
    settings = validate(_Options, {"pm_cost": 0, "failure_cost": 0} | options)
    return proposal(file, settings, likely="readings")


def thresholds(
    file: PathLike | pd.DataFrame,
    pm_cost: float,
    failure_cost: float,
    *,
    thresholds: Sequence[float] | None = None,
    out: PathLike | None = None,
    progress: bool = False,
    kind: Literal["readings", "lives"] | None = None,
    events: Mapping[Any, str] | None = None,
    observed_until: str | None = None,
    failure_level: float | None = None,
    capped: Literal["censored", "as_read"] | None = None,
    noise_fall: float | None = None,
    direction: Literal["rising", "falling"] | None = None,
    imperfect_maintenance: bool | None = None,
    restart_by_kind: bool | None = None,
    uncertain_failure_level: bool | None = None,
    non_stationary: bool | None = None,
    zones: int | Mapping[str, Any] | None = None,
    step: float | None = None,
    paths: int | None = None,
    resamples: int | None = None,
    replay: bool | None = None,
    seed: int | None = None,
    mapping: PathLike | Mapping[str, Any] | None = None,
    where: Mapping[str, Any] | None = None,
    columns: Mapping[str, str | int] | None = None,
    sheet: str | int | None = None,
    header: bool | None = None,
    encoding: str | None = None,
    delimiter: Delimiter | None = None,
    decimal: DecimalMark | None = None,
    date_order: DateOrder | None = None,
    time_unit: TimeUnit | None = None,
    time_scale: float | None = None,
    input_megabytes: float | None = None,
    **options: Never,
) -> Thresholds:
    """Find when to do PM: at which condition from readings, or at which age from life data.

    An option that is left at None is worked out from the file, or has the default that is named here.

    Args:
        file: A CSV, text, Excel or Parquet file, or a data frame.
        pm_cost: Of one PM.
        failure_cost: Of one failure.
        thresholds: The values to try; by default about 100 up to the failure level, or over most lives.
        out: A folder for `thresholds.csv`, `thresholds.png` and `report.html`.
        progress: Whether to show progress.
        kind: What the file holds: condition readings or life data.
        events: What the file's labels mean, as `{"overhaul": "pm"}`. The meanings are "failure",
            "catastrophic", "pm", "end", "start" and "none", and in life data also "left" and "interval".
        observed_until: Life data: the date when the units with no removal date were last seen working.
        failure_level: Readings: the condition at which a machine fails.
        capped: Readings: how increments that reach a cap count; by default "censored".
        noise_fall: Readings: the largest fall that is noise, and not maintenance.
        direction: Readings: how the signal moves with wear.
        imperfect_maintenance: Readings: whether to resample the levels that lives restart from. Like the next
            three, it is by default on if the readings show signs of it.
        restart_by_kind: Readings: whether to keep the restart levels after PM and after failure apart.
        uncertain_failure_level: Readings: whether to resample the failure levels.
        non_stationary: Readings: whether to resample the increments by zone of the level.
        zones: Readings: the number of zones, or `{"width": 10}`, or `{"edges": [20, 40]}`.
        step: Readings: the time between inspections; by default that of the readings.
        paths: Readings: the number of simulated lives; by default up to 200,000.
        resamples: Readings: the number of bootstrap resamples of the measured lives; by default 200.
        replay: Readings: use the measured lives as they are, and simulate none.
        seed: Of the simulations; by default 0.
        mapping: How to read the file, with no guess: a result's `mapping`, or a `mapping.yaml`. Other options
            override it.
        where: Read only the rows with these values, as `{"completed": "Y", "site": ["north", "east"]}`.
        columns: Headers or positions by role, as `{"time": "Hours"}`.
        sheet: The sheet of a workbook.
        header: Whether a row names the columns.
        encoding: The code page of a text file, such as "cp1250".
        delimiter: "comma", "semicolon", "tab", "pipe" or "space".
        decimal: "point" or "comma".
        date_order: "day_first", "month_first" or "year_first".
        time_unit: The unit in which dates and durations count, from "seconds" to "years"; by default "days".
        time_scale: A divisor for all times.
        input_megabytes: The largest file to accept; by default 100.
        **options: There are no others. A misspelt name gets an error with the nearest one.

    Returns:
        The `best` threshold, its `cost_rate` and `saving`, and a `table` of all. It prints its conclusions,
        and `plot()` draws them.

    Raises:
        WearbenchError: If the file is unreadable or ambiguous, or is a log of events.

    Examples:
        >>> import benchmarks, pandas as pd
        >>> hours = [410, 620, 750, 880, 930, 1040, 1190, 1310, 1500, 1500]
        >>> lives = pd.DataFrame({"hours": hours, "state": ["failed"] * 8 + ["running"] * 2})
        >>> result = benchmarks.thresholds(lives, pm_cost=100, failure_cost=1600, kind="lives")
        >>> result.best < 750
        True
    """
    settings = validate(_Options, given_options(_Options, locals()) | options)
    with ResultFolder.optional(out, "thresholds", inputs=[file]) as folder:
        with collected() as warnings, stages("reading the file", progress):
            if settings.pm_cost >= settings.failure_cost:
                warn("a PM costs at least as much as a failure, so PM cannot pay")
            table, used = read(file, settings, likely="readings", why_no_log=_FOR_A_LOG)
            found = used.kind
            own = from_lives.Options if found == "lives" else from_readings.Options
            if unused := sorted(settings.model_fields_set - set(own.model_fields)):
                flags = ", ".join(f"--{name.replace('_', '-')}" for name in unused)
                warn(
                    f"{flags}: has no effect on a file that is read as {found}. --kind chooses how it is read."
                )
            if found == "lives":
                result = from_lives.best_age(table, used, settings, thresholds)
            else:
                result = from_readings.best_threshold(
                    table.with_roles(READING_ROLES), used, settings, thresholds, progress
                )
        result = replace(result, warnings=warnings, mapping=recorded(table, used), counts=used.counts)
        title, what = (
            ("Replacement age", "replacement age") if found == "lives" else ("PM threshold", "threshold")
        )
        if folder:
            with stages("writing the report", progress):
                write(result, folder, f"{title} for {table.source}", what)
    return presented(result, f"{title} for {table.source}", what)

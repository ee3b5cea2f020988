"""Fitting a maintenance log, and the time-based model that looks like it.

When a log is mended, PM intervals may differ by machine, and dates may be off by about a tenth of an interval. A
machine with no logged PM gets none.
"""

from dataclasses import replace
from functools import partial
from typing import Any, Literal

import pandas as pd
from pydantic import model_validator

from benchmarks.numerics.mending import Mended, mend
from benchmarks.own_data.fit.covariates import add_fit_without, complete_cases, covariates_from
from benchmarks.own_data.fit.log.check import FAILURES, check_log, unobserved_ages, windows_of
from benchmarks.own_data.fit.log.details import fit_costs, fit_subtypes
from benchmarks.own_data.fit.log.failure_model import fit_failures
from benchmarks.own_data.fit.log.mcf import cumulative_failures, mean_cumulative
from benchmarks.own_data.fit.log.pm_schedule import clock_in_words, fit_schedule
from benchmarks.own_data.fit.result import Calibration, FitOptions
from benchmarks.own_data.fit.saved_log import SavedLog
from benchmarks.own_data.mapping import COVARIATE, Mapping
from benchmarks.own_data.readers.covariates import listed
from benchmarks.own_data.readers.log.read import AgeFrom, EventLog, log_of, sources
from benchmarks.own_data.warned import withheld
from generator.config.schema.base import Text
from generator.readers.table import Table
from generator.support.errors import WearbenchError, warn
from generator.support.progress import stage


class Options(FitOptions):
    """`pm` and `machines` are paths or frames. `log_start` and `log_end` are numbers or dates."""

    ties: Literal["efron", "breslow"] = "efron"
    pm: Any = None
    machines: Any = None
    pm_sheet: Text | None = None
    machines_sheet: Text | None = None
    log_start: Any = None
    log_end: Any = None
    age_from: AgeFrom | None = None

    @model_validator(mode="before")
    @classmethod
    def _only_a_log_has_these(cls, data: Any) -> Any:
        own = ("pm", "machines", "pm_sheet", "machines_sheet", "log_start", "log_end", "age_from")
        if isinstance(data, dict) and not data.get("kind") and any(data.get(key) is not None for key in own):
            return data | {"kind": "events"}
        return data


def calibrate(table: Table, mapping: Mapping, options: Options) -> Calibration:
    log = log_of(table, mapping, options)
    log.notes.extend(mapping.notes)
    if options.covariates is None:
        listing = mapping.events.machines_file
        beside = [header for header, role in listing.columns.items() if role == COVARIATE] if listing else []
        options = options.model_copy(update={"covariates": [*mapping.covariates, *beside]})
    log = _with_covariates(table, log, options)
    if log.events["event"].isin(FAILURES).sum() < 2:
        raise WearbenchError(f"{table.source}: has fewer than two failures, so there is nothing to fit")
    stage("fitting models of failure")
    result = _fitted(table, log, options)
    mended = mend(log.events, before_start=True)
    if flaws := _flaws(mended):
        stage("fitting the mended log")
        result.conclusions += flaws
        try:
            with withheld() as warnings:
                again = _fitted(table, replace(log, events=_as_read(mended)), options)
        except WearbenchError as error:
            warn(f"the log shows flaws, but could not be fitted once mended: {error}")
            return result
        result.conclusions += [f"Mended: {line}" for line in again.conclusions]
        result.mended, again.warnings = again, warnings
        if again.log:
            again.log.flaws = flaws
    return result


def _with_covariates(table: Table, log: EventLog, options: Options) -> EventLog:
    """Without the machines that lack a chosen covariate."""
    rows, machines = (log.events[name].to_numpy() for name in ("row", "machine_id"))
    if (kept := complete_cases(table, rows, machines, options.covariates)).all():
        return log
    events = log.events[kept].reset_index(drop=True)
    events["machine_id"] = pd.factorize(events["machine_id"])[0] + 1
    return replace(log, events=events)


def _flaws(mended: Mended) -> list[str]:
    found = []
    if mended.filled:
        machines = mended.events.loc[mended.events["filled"], "machine_id"].nunique()
        found.append(
            f"PMs seem to be missing: long gaps are multiples of a regular interval {clock_in_words(mended.clock)}. "
            f"The mended log adds {mended.filled:,} PM(s) on {machines:,} machine(s). Trust it if they were done "
            "but not logged, and the log as it is if they were skipped."
        )
    if mended.earlier:
        found.append(
            "PM is regular, but none is logged before the late starts. The mended log carries the schedule back, "
            f"with {mended.earlier:,} PM(s). Trust it if the machines had that PM from new."
        )
    if mended.repeats:
        found.append(
            f"{mended.repeats:,} failure(s) seem to be entered twice: more rows repeat another than chance "
            "explains. The mended log drops them. Trust the log as it is if they were separate failures."
        )
    return found


def _as_read(mended: Mended) -> pd.DataFrame:
    events = mended.events.drop(columns="filled")
    return events.fillna({"subtype": ""})


def _fitted(table: Table, log: EventLog, options: Options) -> Calibration:
    result = Calibration([_how_read(log), *log.notes], time_unit=_time_unit(log))
    z = _covariates(log, options, result)
    events, names = log.events.drop(columns="name").join(z), list(z.columns)
    result.log = _to_save(table, log, z)
    events["line"] = table.lines[events["row"]]
    result.model = {
        "engine": "tbm",
        "fleet": {"file": "fleet.csv"},
        "horizon": {"column": "horizon"},
        "covariates": {name: {"kind": "fixed", "value": {"column": name}} for name in names},
        "pm": {},
    }
    curves = fit_failures(events, names, options.ties, result.model, result)
    if not result.model.keys() & set(FAILURES):
        raise WearbenchError(f"{table.source}: no model could be fitted: {result.models[0]['note']}")
    if names:
        add_fit_without(
            result,
            partial(fit_failures, log.events.assign(line=0), [], options.ties, {"pm": {}, "covariates": {}}),
        )
    if "minor" in result.model:
        fit_subtypes(events, names, result.model, result)
    stage("fitting costs and PM")
    fit_costs(events, result.model, result)

    machines, windows = events.groupby("machine_id"), windows_of(events)
    result.fleet = machines[names].first().assign(horizon=machines["time"].max())
    is_regular = fit_schedule(events, windows, result) if (events["event"] == "pm").any() else True
    failed = events[events["event"].isin(FAILURES)]
    result.tables["mcf"] = mean_cumulative(
        failed["machine_id"].to_numpy() - 1,
        failed["time"].to_numpy(),
        *(windows[column].to_numpy() for column in ("stop", "start", "machine")),
    )
    if unobserved := unobserved_ages(windows):
        result.notes.append(
            f"No machine was observed at ages that add up to {unobserved:.4g}. The mean cumulative function lacks "
            "their failures, and the model only extends to them."
        )
    result.figure = cumulative_failures(result.tables["mcf"], curves, result.time_unit)
    stage("checking against the file")
    check_log(events, windows, result, open_ended=log.open_ended, regular_pm=is_regular)
    return result


def _time_unit(log: EventLog) -> str:
    main = log.files["main"]
    times = [header for header, role in main.used.items() if role == "time"]
    return main.table.unit_of_times(times[0]) if times else ""


def _to_save(table: Table, log: EventLog, z: pd.DataFrame) -> SavedLog:
    """As yet without a PM schedule."""
    events = log.events.filter(["machine_id", "seq", "time", "event", "cost", "watched"]).join(z)
    names = [str(name) or "machine" for name in log.events.groupby("machine_id")["name"].first()]
    return SavedLog(
        events,
        list(z.columns),
        names,
        table.source,
        _how_read(log),
        _time_unit(log),
        pm_intervals=[None] * len(names),
        regular=[True] * len(names),
    )


def _how_read(log: EventLog) -> str:
    counts, windows = log.events["event"].value_counts(), windows_of(log.events)
    used = log.files["main"].used
    roles = ", ".join(f"{role} '{header[:40]}'" for header, role in used.items() if role)
    replaced = f" ({counts['catastrophic']:,} with replacement)" if "catastrophic" in counts else ""
    exposure = float(f"{(windows['stop'] - windows['start']).sum():.6g}")
    unit = _time_unit(log) or "units"
    whose = f"{counts['end']:,} machines have" if counts["end"] > 1 else "One machine has"
    return (
        f"Read as a maintenance log, with {roles}. {whose} {counts.reindex(FAILURES).sum():,.0f} failures{replaced} "
        f"and {counts.get('pm', 0):,} PMs in {exposure:,.12g} {unit} of observed time."
    )


def _covariates(log: EventLog, options: Options, result: Calibration) -> pd.DataFrame:
    main, events, notes = log.files["main"], log.events, result.notes
    if "machine" not in main.used.values():
        notes.append(
            "No column names the machines, so the rows are one machine's history. If each time is the length of a "
            "life, give --kind lives."
        )
    for beside in (log.files[name] for name in ("pm", "machines") if name in log.files):
        roles = ", ".join(f"{role} '{header[:40]}'" for header, role in beside.used.items())
        spare = [header for header in beside.table.headers if header and header not in beside.used]
        unused = f" Not used: {listed(spare)}." if spare and beside is log.files.get("pm") else ""
        notes.append(f"{beside.table.source} is read with {roles}.{unused}")
    ids = events["machine_id"].to_numpy()
    tables, history = sources(log)
    z = covariates_from(list(tables.values()), history, options.covariates, result)
    if varying := [name for name in z.columns if z[name].groupby(ids).nunique().max() > 1]:
        notes.append(
            f"A row's {', '.join(varying)} holds since the row before. The preset keeps each machine's first value."
        )
    return z

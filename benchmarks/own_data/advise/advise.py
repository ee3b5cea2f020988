"""The public function `advise`, from a fit's folder or from the log itself."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from pydantic import Field

from benchmarks.own_data.advise import findings, report
from benchmarks.own_data.advise.planner import MOST_PMS, Planner, Plans
from benchmarks.own_data.advise.prices import Price, prices_of
from benchmarks.own_data.advise.result import (
    Advice,
    counts_of,
    curve_table,
    fleet_row,
    machine_table,
    present_intervals,
)
from benchmarks.own_data.advise.risks import FittedRisk, fitted_risks
from benchmarks.own_data.fit.log import fit as event_log
from benchmarks.own_data.fit.saved_log import FILE, MENDED_FILE, SavedLog
from benchmarks.own_data.readers.reading import read
from benchmarks.own_data.warned import collected, withheld
from generator.config.schema.base import Factor, Fraction, Section, validate
from generator.results.folder import ResultFolder, complete
from generator.support.errors import WearbenchError, warn
from generator.support.filesystem import PathLike

_THRESHOLDS = "python -m benchmarks thresholds FILE --pm-cost X --failure-cost Y"
_OTHER_KINDS = {"lives": ("life data", "replacement age"), "readings": ("condition readings", "PM threshold")}


def logs_from(fitted: PathLike | pd.DataFrame, mapping: Any = None) -> tuple[SavedLog, SavedLog | None]:
    """The log, and the mended log if there is one. It gives the fit's warnings, since they hold for the advice too."""
    if isinstance(fitted, pd.DataFrame):
        return _fitted_now(fitted, mapping)
    path = Path(fitted).expanduser()
    if not path.exists():
        raise WearbenchError(f"{path} does not exist. Give the folder that fit wrote, or a maintenance log.")
    if not path.is_dir():
        return _fitted_now(path, mapping)
    if mapping is not None:
        raise WearbenchError(
            f"mapping: is for a log, but {path} is a folder. Give it to fit, or give the log."
        )
    complete(path)
    if (path / FILE).is_file():
        log = SavedLog.read(path / FILE)
        for text in log.warnings:
            warn(f"from the fit: {text}")
        return log, SavedLog.read(path / MENDED_FILE) if (path / MENDED_FILE).is_file() else None
    if (path / "mcf.csv").is_file():
        raise WearbenchError(f"{path} lacks {FILE}. Run fit again, which writes it.")
    if (path / "models.csv").is_file():
        raise WearbenchError(
            f"{path} holds a fit of life data or of readings, and advise needs one of a maintenance log. For the "
            f"best replacement age or PM threshold, run: {_THRESHOLDS}"
        )
    raise WearbenchError(f"{path} holds no fit. Make one with: python -m benchmarks fit LOG --out FOLDER")


def _fitted_now(file: Path | pd.DataFrame, given: Any) -> tuple[SavedLog, SavedLog | None]:
    options = event_log.Options(mapping=given)
    try:
        table, mapping = read(file, options)
        kind = mapping.kind
        found = event_log.calibrate(table, mapping, options) if kind == "events" else None
    except WearbenchError as error:
        raise WearbenchError(
            f"{error}\nThe options for reading a file belong to fit. Run that first, and give advise its folder."
        ) from None
    if found is None or found.log is None:
        what, answer = _OTHER_KINDS[kind]
        raise WearbenchError(
            f"{table.source}: looks like {what}, and advise needs a maintenance log. For the best {answer}, run: "
            f"{_THRESHOLDS}\nIf it is a log, run fit with --kind events, and give advise its folder."
        )
    return found.log, found.mended.log if found.mended else None


_LONGEST_HORIZON = 100  # times the oldest logged age


class _Options(Section):
    horizon: Factor | None
    pm_cost: Factor | None
    failure_cost: Factor | None
    replacement_cost: Factor | None
    pm_restoration: Fraction | None
    seed: int = Field(ge=0)
    mapping: Any = None


def advise(
    fitted: PathLike | pd.DataFrame,
    *,
    horizon: float | None = None,
    pm_cost: float | None = None,
    failure_cost: float | None = None,
    replacement_cost: float | None = None,
    pm_restoration: float | None = None,
    mapping: PathLike | Mapping[str, Any] | None = None,
    seed: int = 0,
    out: PathLike | None = None,
    progress: bool = False,
) -> Advice:
    """Find the cheapest PM plan for each machine of a maintenance log, and its saving against the present one.

    Args:
        fitted: The folder that `fit` wrote for a log. Or the log itself.
        horizon: How long to plan for, from new, in the fit's unit of time. By default the median age at which
            the machines' records end.
        pm_cost: Of one PM. Like the next two, it is by default estimated from the log's costs.
        failure_cost: Of one failure.
        replacement_cost: Of a failure with replacement, in a log that also has failures without.
        pm_restoration: The fraction of age that a PM removes, from 0 to 1, in place of the estimate. A log without
            PM needs it.
        mapping: How to read the log, as in `fit`.
        seed: Of the draws behind the intervals. The advice does not depend on it.
        out: A folder for `advice.csv`, `saving.csv`, `curves.csv`, `advice.png` and `report.html`.
        progress: Whether to show progress where costs have to be simulated.

    Returns:
        An object with the table `machines`, the totals `fleet`, the cost `curves`, and `conclusions`, `notes`
        and `warnings` in words. It prints its conclusions, and `plot()` draws them.

    Raises:
        WearbenchError: If `fitted` is no log, or a cost or the restoration is neither in the log nor given.

    Examples:
        >>> import benchmarks, generator
        >>> events = generator.simulate("tbm_confounded", {"splits.train.machines": 30}).table("events")
        >>> log = events[["machine_id", "time", "event", "cost", "load", "care"]]
        >>> advice = benchmarks.advise(log, horizon=2)
        >>> bool(advice.fleet["saving"] > 0)
        True
    """
    costs = {"pm_cost": pm_cost, "failure_cost": failure_cost, "replacement_cost": replacement_cost}
    given = {"horizon": horizon, "pm_restoration": pm_restoration}
    options = validate(_Options, costs | given | {"seed": seed, "mapping": mapping})
    with ResultFolder.optional(out, "advise", inputs=[fitted]) as folder:
        return _advise(fitted, options, folder, progress)


def _advise(
    fitted: PathLike | pd.DataFrame, options: _Options, folder: ResultFolder | None, progress: bool
) -> Advice:
    with np.errstate(all="ignore"), collected() as warnings:
        log, mended = logs_from(fitted, options.mapping)
        advice, plans = _advice(log, options, warnings, progress)
        if mended:
            advice = _with_mended(advice, mended, options, progress)
    if folder:
        report.write(advice, log, plans, folder)
    return advice._shown_as(report.presentation(log, plans))


def _advice(log: SavedLog, options: _Options, warnings: list[str], progress: bool) -> tuple[Advice, Plans]:
    """`warnings` is the list that will hold them."""
    planner = _planner(log, options)
    plans = _plans(log, planner, options, progress)
    machines, fleet = machine_table(log, plans, planner.horizon), fleet_row(plans, planner.horizon)
    findings.warn_of_advice(log, planner, machines, plans)
    advice = Advice(
        machines,
        fleet,
        curve_table(log, plans, planner.horizon),
        findings.conclusions(log, plans, fleet),
        [log.reading, *findings.assumptions(log, planner, fleet, options.model_dump())],
        warnings,
    )
    return advice, plans


def _with_mended(advice: Advice, log: SavedLog, options: _Options, progress: bool) -> Advice:
    said = [*advice.conclusions, *log.flaws]
    try:
        with withheld() as warnings:
            mended, plans = _advice(log, options, warnings, progress)
    except WearbenchError as error:
        warn(f"the log shows flaws, but gives no advice once mended: {error}")
        return replace(advice, conclusions=said)
    said += [f"Mended: {line}" for line in mended.conclusions]
    return replace(advice, conclusions=said, mended=mended._shown_as(report.presentation(log, plans)))


def _planner(log: SavedLog, options: _Options) -> Planner:
    ages = log.events.groupby("machine_id")["time"].max()
    horizon = options.horizon or float(ages[ages > 0].median())
    if horizon > _LONGEST_HORIZON * ages.max():
        raise WearbenchError(
            f"--horizon is over {_LONGEST_HORIZON} times the oldest age in the log, "
            f"{findings.span(ages.max(), log)}. Give it in the same unit."
        )
    risks = fitted_risks(log, options.pm_restoration)
    return Planner(risks, _prices(log, risks, options), horizon, log.clock)


def _prices(log: SavedLog, risks: list[FittedRisk], options: _Options) -> dict[str, Price]:
    wanted = {"pm": ("--pm-cost", options.pm_cost)}
    wanted |= {risk.event: ("--failure-cost", options.failure_cost) for risk in risks}
    if options.replacement_cost is not None and "catastrophic" not in wanted:
        warn("the model has no failure with replacement, so --replacement-cost has no effect.")
    elif len(risks) == 2 or options.replacement_cost is not None:
        wanted["catastrophic"] = ("--replacement-cost", options.replacement_cost)
        if len(risks) == 1 and options.failure_cost is not None:
            warn("every failure is a replacement, so --failure-cost has no effect beside --replacement-cost.")
    return prices_of(log, wanted)


def _plans(log: SavedLog, planner: Planner, options: _Options, progress: bool) -> Plans:
    now = counts_of(present_intervals(log), planner.horizon)
    if now.max() > MOST_PMS:
        raise WearbenchError(
            f"a machine now gets {now.max():,.0f} PMs in the horizon, and at most {MOST_PMS:,} can be priced. "
            "Give a shorter --horizon."
        )
    model = planner.risks[0].chosen
    if model.rises and options.pm_restoration is None and "pm" not in model.fit.events and not now.any():
        raise WearbenchError(
            f"{log.source}: failures rise with age, but the log has no PM to show what one restores. Give "
            "--pm-restoration: 1 if a PM makes a machine as good as new, 0.5 if it removes half the age gained. If "
            "PMs are in another file, fit again with --pm FILE."
        )
    findings.warn_of_fit(log, model, planner.horizon, model.spared)
    most = np.full(len(now), np.inf) if model.rises else now
    plans = planner.plan(now, most, model.spared, options.seed, progress)
    if not (np.isfinite(plans.curves).all() and np.isfinite(plans.savings).all()):
        raise WearbenchError(
            f"{log.source}: the fit is too uncertain to price a plan. Try a shorter --horizon."
        )
    return plans

"""From a finished run to its tables."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from generator.config.schema.line import LineModel
from generator.engines.line.layout import HOUR, MINOR, PROACTIVE, PRODUCING, REACTIVE, SECOND, STATES
from generator.engines.line.maintenance import OUTCOMES
from generator.engines.line.run import Run
from generator.engines.shared.block import Block
from generator.engines.shared.tables import Labels, Table, Tables
from generator.support.arrays import Array
from generator.support.errors import WearbenchError


def block_size(model: LineModel, pilot: Block) -> int:
    """A block is one run. Refuses a run that would plainly pass the limits."""
    seconds, limits = (model.warmup_years + model.years) * model.hours_per_year * 3600, pilot.limits
    operations = seconds * len(model.stations) / max(station.takt_s for station in model.stations.values())
    operations += sum(
        2 * seconds / (3600 * m.minor.mttf_h) for s in model.stations.values() for m in s.each if m.minor
    )
    if operations > limits.operations_per_run:
        raise WearbenchError(
            f"model.years: a run would take about {operations:.2g} part operations, above limits.operations_per_run "
            f"({limits.operations_per_run:.2g}). Check the cycle times, run fewer years, or raise the limit."
        )
    for station, _, name, unit in model.units():
        if (lives := seconds / unit.life_seconds(model.hours_per_year)) > 10 * limits.events_per_machine:
            raise WearbenchError(
                f"model.stations.{station}.units.{name}: a run is {lives:.2g} of its lives long, far above "
                f"limits.events_per_machine ({limits.events_per_machine:,}). Check its life, or raise the limit."
            )
    return 1


def simulate(model: LineModel, block: Block) -> Tables:
    run = Run(model, block)
    events, condition = _events(model, run)
    tables: Tables = {
        "runs": _totals(run, events),
        "events": events,
        "truth/events": {"condition": condition},
        "machines": _machines(model, run),
        "units": _units(model, run, events),
        "conveyors": _conveyors(model, run),
    }
    if block.output.state_hours:
        start, index, state = run.trace.T
        tables["states"] = {
            **_where(model, run, index),
            "time_h": start / HOUR,
            "state": Labels(state, STATES),
        }
    return {
        name: {"run": np.full(len(next(iter(table.values()))), block.first_id), **table}
        for name, table in tables.items()
    }


def _where(model: LineModel, run: Run, machines: Array) -> Table:
    station = run.line.machines["station"][machines]
    return {
        "station": Labels(station, list(model.stations)),
        "machine": machines - run.line.stations["first"][station] + 1,
    }


def _column(items: Sequence[Any], name: str, kind: type = float) -> Array:
    return np.array([getattr(item, name) for item in items], dtype=kind)


def _unit_labels(model: LineModel, run: Run, units: Sequence[Any]) -> Table:
    names = list(dict.fromkeys(name for _, _, name, _ in model.units()))
    codes = np.array([names.index(unit.where[2]) for unit in units], dtype=int)
    return {**_where(model, run, _column(units, "machine", int)), "unit": Labels(codes, names)}


def _events(model: LineModel, run: Run) -> tuple[dict[str, Any], Array]:
    log = run.maintenance.log
    units = [repair.unit for repair in log]
    time, hours, condition = _column(log, "time", int), _column(log, "hours"), _column(log, "condition")
    failure_point = np.array([unit.spec.failure_point for unit in units])
    events = {
        "time_h": time / HOUR,
        **_unit_labels(model, run, units),
        "outcome": Labels(_column(log, "outcome", int), OUTCOMES),
        "duration_h": hours,
        "wait_h": (np.minimum(_column(log, "begins", int), run.end) - time) / HOUR,
        "staff_hours": hours * [unit.spec.staff for unit in units],
        "scrap": _column(log, "scrapped", int),
        "life_wasted_h": (condition - failure_point)
        / (1 - failure_point)
        * _column(units, "life_seconds")
        / 3600,
    }
    return events, condition


def _totals(run: Run, events: dict[str, Any]) -> Table:
    before, after = run.before, run.after
    hours = (after.state_time - before.state_time).sum(axis=0) / HOUR
    totals = {
        "parts": after.finished - before.finished,
        "scrap": events["scrap"].sum(),
        "spares": len(events["scrap"]),
        "staff_hours": events["staff_hours"].sum(),
        **{f"{STATES[state]}_downtime_h": hours[state] for state in (MINOR, REACTIVE, PROACTIVE)},
        "life_wasted_h": events["life_wasted_h"].sum(),
        "parts_started": after.started - before.started,
        "in_progress_before": before.in_progress,
        "in_progress_after": after.in_progress,
    }
    return {name: np.array([value]) for name, value in totals.items()}


def _machines(model: LineModel, run: Run) -> Table:
    time = run.after.state_time - run.before.state_time
    periods = run.after.active_periods - run.before.active_periods
    return {
        **_where(model, run, np.arange(len(time))),
        "parts": run.after.parts - run.before.parts,
        **{f"{state}_share": time[:, code] / (run.end - run.start) for code, state in enumerate(STATES)},
        "mean_active_period_s": time[:, PRODUCING:].sum(axis=1) / np.maximum(periods, 1) / SECOND,
    }


def _units(model: LineModel, run: Run, events: dict[str, Any]) -> Table:
    units = run.maintenance.units
    place = {unit: index for index, unit in enumerate(units)}
    of_event = np.array([place[repair.unit] for repair in run.maintenance.log], dtype=int)

    def total(values: Array) -> Array:
        return np.bincount(of_event, values, len(units)).astype(float)

    lives = np.bincount(of_event, minlength=len(units))
    ended = np.where(lives > 0, lives, np.nan)
    return {
        **_unit_labels(model, run, units),
        "pdm": np.array([unit.pdm is not None for unit in units], dtype=int),
        "spares": lives,
        **{
            f"{outcome}_share": total(events["outcome"].codes == code) / ended
            for code, outcome in enumerate(OUTCOMES)
        },
        "downtime_h": total(events["duration_h"] + events["wait_h"]),
        **{name: total(events[name]) for name in ("staff_hours", "life_wasted_h")},
    }


def _conveyors(model: LineModel, run: Run) -> Table:
    belts = run.line.stations[:-1]
    time = run.after.level_time - run.before.level_time
    fractions = [
        time[ring : ring + capacity + 1] / (run.end - run.start)
        for ring, capacity in belts[["ring", "capacity"]].tolist()
    ]
    return {
        "station": Labels(np.arange(len(belts)), list(model.stations)),
        "capacity": belts["capacity"].copy(),
        "mean_level": np.array([fraction @ np.arange(len(fraction)) for fraction in fractions], dtype=float),
        "fill_q80": np.array(
            [
                np.searchsorted(np.cumsum(fraction), 0.8 - 1e-12) / (len(fraction) - 1)
                for fraction in fractions
            ],
            dtype=float,
        ),
        "empty_share": np.array([fraction[0] for fraction in fractions], dtype=float),
        "full_share": np.array([fraction[-1] for fraction in fractions], dtype=float),
    }

"""Proposing the mapping of life data. Every guess is made here, and warns where it may be wrong."""

import re
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from benchmarks.own_data.mapping import UNKNOWN, LifeChoices, Mapping, by_header
from benchmarks.own_data.readers.covariates import History, Source, propose_covariates
from benchmarks.own_data.readers.lives.checks import warn_of_misreading
from benchmarks.own_data.readers.lives.columns import LifeColumns, life_columns, plain_times, precedes_time
from benchmarks.own_data.readers.lives.read import LATEST, LifeData, life_data_of, service_dates
from benchmarks.own_data.readers.lives.signs import label_of_stopped
from benchmarks.own_data.readers.lives.states import names_modes, propose_labels
from generator.readers.labels import question
from generator.readers.table import Table
from generator.support.errors import WearbenchError, warn


def propose(table: Table, options: Any) -> Mapping:
    columns, labels, problems = life_columns(table), dict[str, str](), list[str]()
    choices: dict[str, Any] = {"observed_until": _observed_until(table, columns, options)}
    if columns.state:
        stopped = label_of_stopped(table, columns)
        labels = propose_labels(
            table, columns.state, options.events, bounded=bool(columns.upper), stopped=stopped
        )
        if unknown := [label for label, meaning in labels.items() if meaning == UNKNOWN]:
            problems.append(
                question(
                    table, columns.state, unknown, ("failure", "end (still working)", "left", "interval")
                )
            )
        if not columns.mode and "subtype" not in options.columns and names_modes(columns.state, labels):
            columns = replace(columns, mode=columns.state)
    elif columns.failed:
        columns, choices["failed_when"] = _counted(table, columns, options.events)
    elif options.events:
        problems.append(
            f"{table.source}: no column says which lives failed. Name it with {table.setting('columns.event', 'NAME')}"
        )
    if (
        (first := columns.state and columns.lower)
        and precedes_time(first)
        and (first != "time_lower" or columns.upper == "time")
    ):
        choices["blank_lower"] = "exact"
    mapping = Mapping(
        kind="lives", columns=by_header(columns.by_role), labels=labels, lives=LifeChoices(**choices)
    )
    covariates = [table.named(name) for name in getattr(options, "covariates", None) or ()]
    notes: list[str] = []
    try:
        data = life_data_of(table, mapping)
    except WearbenchError as error:
        problems += [] if UNKNOWN in labels.values() and columns.has_ages else [str(error)]
    else:
        warn_of_misreading(table, columns, data.row, data.last_seen, data.failed, data.count, notes)
        if getattr(options, "covariates", None) is None:
            covariates = _covariates(table, data, notes)
    mapping = mapping.model_copy(update={"columns": by_header(columns.by_role, covariates)})
    mapping.problems.extend(problems)
    mapping.notes.extend(notes)
    return mapping


def _observed_until(table: Table, columns: LifeColumns, options: Any) -> str | None:
    until: str | None = getattr(options, "observed_until", None)
    if until and not columns.removed:
        warn(f"{table.source}: has no removal dates, so {table.setting('observed_until', '')}has no effect")
        return None
    if until or not columns.removed or not (working := table.texts(columns.removed, blanks=True).count("")):
        return until
    latest = service_dates(table, str(columns.installed), columns.removed, None)[2]
    warn(
        f"{table.source}: {working:,} unit(s) have no '{columns.removed}', and count as working up to the file's "
        f"latest date, {latest}. If they were seen later, lives come out too short: give "
        f"{table.setting('observed_until', 'DATE')}"
    )
    return LATEST


def _counted(table: Table, columns: LifeColumns, labels: dict[str, str]) -> tuple[LifeColumns, str]:
    """Whether a total is of one shrinking group or of each row's own units, and when the counted failures came."""
    header, total = str(columns.failed), columns.inspected
    as_left = table.setting(f"events.{header}", "left")
    given = {label.casefold(): state for label, state in labels.items()}
    if given not in ({}, {header.casefold(): "left"}, {header.casefold(): "failure"}):
        raise WearbenchError(
            f"{table.source}: has counts and no labels, so the only one to give is {as_left}"
        )
    said = {"left": "by_age", "failure": "at_age", None: None}[given.get(header.casefold())]
    if columns.survived:
        if not (said or columns.upper or re.search("cens|susp", columns.survived.lower())):
            warn(
                f"{table.source}: the units under '{header}' are taken to fail at their row's age. If they were "
                f"inspected once and found to have failed by then, give {as_left}"
            )
        return columns, said or "at_age"
    if not total:
        return columns, said or ("at_age" if columns.upper else "since_last_row")
    units, ages = plain_times(table, total), plain_times(table, columns.upper or columns.time or total)
    leaving = units - plain_times(table, header) - np.append(units[1:], 0)
    is_one_group = (
        len(table) > 2 and (np.diff(np.nan_to_num(ages, nan=np.inf)) > 0).all() and (leaving >= 0).all()
    )
    if is_one_group and said != "by_age" and "inspected" not in table.options.columns:
        exact = bool(columns.upper or said) or "inspect" not in total.lower()
        warn(
            f"{table.source}: '{total}' is taken to follow one group of units as it shrinks, and '{header}' to count "
            f"those that failed {'in their row' if exact else 'since the row before'}. If each row has units of "
            f"its own, inspected once, give {as_left}"
        )
        return replace(columns, inspected=None, at_risk=total), "at_age" if exact else "since_last_row"
    if "risk" in total.lower() and not said and "inspected" not in table.options.columns:
        return replace(columns, inspected=None, at_risk=total), "at_age"  # which applying refuses
    if not (said or columns.upper):
        warn(
            f"{table.source}: each row is taken as '{total}' units of its own, inspected once, of which '{header}' "
            f"had failed by that age. If they failed at that very age, give "
            f"{table.setting(f'events.{header}', 'failure')}. If rows repeat the same units, list each failure once."
        )
    return columns, said or ("at_age" if columns.upper else "by_age")


def _covariates(table: Table, data: LifeData, notes: list[str]) -> list[str]:
    """None, if they would have more effects than the failures can bear."""
    history = History(np.arange(len(data.row)), data.last_seen, data.failed)
    found = propose_covariates(Source(table, data.columns.used, data.row), history, notes)
    if not found:
        return []
    frame = pd.DataFrame(
        {h: plain_times(table, h) if table.holds_numbers(h) else table.texts(h, blanks=True) for h in found}
    )
    z = pd.get_dummies(frame.iloc[data.row], dtype=float)
    effects = np.linalg.matrix_rank(((z - z.mean()) / z.std()).fillna(0), tol=1e-8)
    if effects > max(data.failures // 3, 1):
        warn(
            f"{table.source}: {data.failures} failures are too few for {effects} covariates, so none is used. "
            "--covariates chooses."
        )
        return []
    return found

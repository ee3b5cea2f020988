"""What every table and column means. The Parquet schemas and the card both read this."""

from collections.abc import Mapping

from generator.config.schema.cbm import CbmModel
from generator.config.schema.design import CovariateDesign, Design, FleetDesign, RecordsDesign
from generator.config.schema.tbm import TbmModel
from generator.dataset.complete import LOGGED, PREFIX

_TABLES = {
    "machines": "One row per machine: its policy, fixed covariates and totals.",
    "events": "One row per failure or maintenance, and one `end` row per machine.",
    "covariates": "The covariates that vary. A row holds from its time to the machine's next row.",
    "readings": "The sensor reading at the end of each step, before any maintenance.",
    "shocks": "One row per shock.",
    "truth/machines": "What an operator cannot see of each machine, row for row with `machines`.",
    "truth/events": "The latent state at each event, row for row with `events`.",
    "truth/covariates": "The hidden covariates that vary, in the layout of `covariates`.",
    "truth/levels": "The latent level at the end of each step, row for row with `readings`.",
    "truth/shocks": "One row per shock. The shocks are hidden.",
}
_LINE_TABLES = {
    "runs": "One row per run, with its totals after the warm-up.",
    "events": "One row per repair of a unit that falls due after the warm-up.",
    "machines": "One row per run and machine, with its fractions of time after the warm-up.",
    "units": "One row per run and unit, with how its lives ended.",
    "conveyors": "One row per run and conveyor, with its fill level over time.",
    "states": "Each machine's state from the end of the warm-up. A row holds until the machine's next row.",
    "truth/events": "The unit's condition at each repair, row for row with `events`.",
}
_OUTCOMES = ("corrective", "true_positive", "false_positive", "false_negative")

# A key is a column, or (engine or table, column) where the meaning differs.
_COLUMNS: dict[str | tuple[str, str], str] = {
    "machine_id": "The machine, counted from 1 through the splits in order.",
    "site_id": "The machine's site, counted from 1 through the splits in order.",
    "horizon": "The time at which observation of the machine ends.",
    "pm_interval": "Time between scheduled preventive maintenances (PM); null if there are none.",
    "pm_level": "The reading at or above which PM is done; null if there is none.",
    "total_cost": "The cost of all the machine's events.",
    "seq": "The event's place in the machine's history, from 0.",
    "time": "Time since the machine's observation began.",
    ("tbm", "event"): "minor, catastrophic, pm or end (of observation).",
    ("cbm", "event"): "failure, perfect_pm, imperfect_pm or end (of observation).",
    "subtype": "The subtype of a minor failure; null for other events.",
    "trigger": "What called for PM: level, schedule or still_above_level; null for other events.",
    "cost": "The event's cost; 0 for end.",
    "cost_part_1": "The first part of a cost that is the sum of two subtypes' costs; otherwise null.",
    "cost_part_2": "The second part of such a cost; otherwise null.",
    "age": "Time since the machine was last replaced, just before the event.",
    "observed": "The reading: latent level plus sensor noise.",
    (
        "events",
        "observed",
    ): "The reading just before the event; null if maintenance has come since it was taken.",
    "size": "The jump in the level.",
    "restoration": "The share of virtual age that PM removes; null under a custom rule.",
    "minor_restoration": "The share of virtual age that the repair of a minor failure removes.",
    "virtual_age_before": "Virtual age just before the event.",
    "virtual_age_after": "Virtual age just after the event.",
    "initial_level": "The latent level at time 0.",
    "level_before": "The latent level just before the event.",
    "level_after": "The latent level just after the event.",
    "repair": "major or minor for an imperfect PM; null if it had nothing to remove, and for other events.",
    "effectiveness": "(level_before - level_after) / level_before, or 0 if level_before <= 0; null for end.",
    "failure_level": "The level at which the life that led up to the event fails.",
    "level": "The latent level, before any maintenance.",
    "wear_increment": "The step's wear as drawn, without shocks. More precise than a difference of levels.",
    "run": "The run, counted from 1 through the splits in order.",
    "time_h": "Hours since the run began, the warm-up included.",
    "station": "The station.",
    ("conveyors", "station"): "The station that feeds the conveyor.",
    "machine": "The machine, counted from 1 within its station.",
    "unit": "The functional unit.",
    "outcome": "corrective (a failure without PdM), true_positive, false_positive or false_negative.",
    "duration_h": "Hours of work: repair, and after a failure also preparation.",
    "wait_h": "Hours spent waiting for staff, up to the end of the run.",
    "staff_hours": "Staff times hours of work, for the repairs that fell due.",
    "parts": "Finished parts.",
    ("machines", "parts"): "Parts handed on.",
    "scrap": "Parts scrapped by failures.",
    "spares": "Spares used: one for each repair.",
    "life_wasted_h": "Life thrown away by alarms, in hours of production.",
    "minor_downtime_h": "Machine hours in minor breakdown.",
    "reactive_downtime_h": "Machine hours stopped by failures.",
    "proactive_downtime_h": "Machine hours stopped by alarms.",
    "downtime_h": "Hours of waiting and work for the unit's repairs.",
    "parts_started": "Parts taken in by the first station.",
    "in_progress_before": "Parts in machines and on conveyors when the warm-up ends.",
    "in_progress_after": "Parts in machines and on conveyors when the run ends.",
    "starved_share": "Share of time waiting for a part.",
    "blocked_share": "Share of time waiting to hand on a part.",
    "producing_share": "Share of time producing.",
    "minor_share": "Share of time in minor breakdown.",
    "reactive_share": "Share of time in major breakdown after a failure.",
    "proactive_share": "Share of time in major breakdown after an alarm.",
    "mean_active_period_s": "Mean length in seconds of the spells in which it is neither starved nor blocked.",
    "pdm": "1 if the unit has predictive maintenance (PdM), else 0.",
    **{
        f"{outcome}_share": f"Share of its lives that ended as {outcome}; null if none ended."
        for outcome in _OUTCOMES
    },
    "capacity": "The parts that it holds.",
    "mean_level": "The parts on it, averaged over time.",
    "fill_q80": "The level over the capacity that is not exceeded for 80 % of the time.",
    "empty_share": "Share of time empty.",
    "full_share": "Share of time full.",
    "state": "starved, blocked, producing, minor, reactive or proactive.",
    "condition": "The unit's condition, which is 1 when new.",
}

_NULLABLE = {
    *("pm_interval", "pm_level", "subtype", "trigger", "cost_part_1", "cost_part_2"),
    *(("events", "observed"), "restoration", "repair", "effectiveness"),
    *(f"{outcome}_share" for outcome in _OUTCOMES),
}
_KINDS = {
    "fixed": "Covariate, constant for each machine.",
    "dynamic": "Covariate, set at the start of each step.",
    "series": "Covariate, from given values.",
    "per_life": "Covariate, drawn anew for each life.",
    "after_failure": "Covariate, updated after each failure.",
}
_STATISTICS = {
    "any": "Covariate: 1 if there has been a {} event since the last replacement, else 0.",
    "count": "Covariate: the number of {} events since the last replacement.",
    "time_since": "Covariate: time from the last {} event or replacement to the start of the step.",
}

_FLAWED_TABLES = {
    "machines": "One row per recorded machine: its policy, fixed covariates and logged totals.",
    "events": "One row per logged failure or maintenance, and one `end` row per machine.",
    LOGGED: "The true event behind each row of `events`.",
}
_LOGGED_COLUMNS = {
    "true_seq": "The true event's seq in the complete record; -1 for a start or end that stands for none.",
    "true_time": "When it really happened.",
    "true_event": "What really happened.",
    "true_subtype": "Its true subtype or mode; null if it has none.",
}


def is_nullable(table: str, column: str, design: Design) -> bool:
    if records := _records(design):
        if table == LOGGED:
            return column == "true_subtype"
        if column in records.columns or (column == "time_lower" and column not in _covariates(design)):
            return True
    return column not in _covariates(design) and not _NULLABLE.isdisjoint({column, (table, column)})


def describe_table(table: str, design: Design) -> str:
    if not _records(design):
        return (_LINE_TABLES if design.engine == "line" else _TABLES)[table]
    if table.startswith(PREFIX):
        return f"`{table.removeprefix(PREFIX)}` of the complete record, which has no flaws."
    return _FLAWED_TABLES.get(table) or _TABLES[table].replace("row with `", f"row with `{PREFIX}")


def describe(table: str, column: str, design: Design) -> str:
    if table == LOGGED:
        return _LOGGED_COLUMNS.get(column) or _COLUMNS[column]
    if table.startswith("truth/") or not (records := _records(design)):
        return _describe(table.removeprefix(PREFIX), column, design)
    meaning = _of_flaws(records, design).get(column) or _describe(table, column, design)
    flaws = records.columns.get(column)
    return f"{meaning} Its record has flaws: {', '.join(flaws)}." if flaws else meaning


def _records(design: Design) -> RecordsDesign | None:
    return design.records if isinstance(design, FleetDesign) else None


def _of_flaws(records: RecordsDesign, design: Design) -> dict[str, str]:
    """The columns that flaws add, or whose meaning they change."""
    meanings = {
        "horizon": "The planned end of observation.",
        "time": "The logged time, counted from when the machine was first new.",
        "seq": "The row's place in the machine's record, from 0.",
        "age": "Time since the last replacement that the record knows of, just before the event.",
    }
    if records.start:
        meanings["start"] = "The time at which the machine's record begins."
        meanings["event"] = f"start (of the record), {_COLUMNS[design.engine, 'event']}"
    if records.audited:
        meanings["audited"] = "1 if the machine's record has no flaw but its start and end, else 0."
    if any("found_every" in flaws for flaws in records.events.values()):
        meanings["time_lower"] = "For an event found at an inspection, the inspection before or the start."
    if records.subtypes:
        meanings["subtype"] = (
            "The logged subtype or mode, which may be wrong; null if unknown or if there is none."
        )
    return meanings


def _describe(table: str, column: str, design: Design) -> str:
    if covariate := _covariates(design).get(column):
        return _covariate(covariate) + (" As it was just before the event." if table == "events" else "")
    if meaning := _of_modes(design).get(column):
        return meaning
    if (
        design.engine != "line"
        and table != "truth/shocks"
        and table.startswith("truth/")
        and column not in _reserved(design)
    ):
        return "Hidden covariate."
    if column == "pm_interval" and design.engine == "tbm" and design.pm.clock == "since_failure":
        return "Time from a failure or preventive maintenance (PM) to the next PM; null if there is none."
    for key in ((table, column), (design.engine, column), column):
        if key in _COLUMNS:
            return _COLUMNS[key]
    total, _, event = column.partition("_")
    return f"The {'number' if total == 'n' else 'summed cost'} of the machine's {event} events."


def _of_modes(design: Design) -> dict[str, str]:
    """The columns that failure modes add, or whose meaning they change."""
    meanings = {}
    for risk in design.competing_risks if isinstance(design, FleetDesign) else ():
        if risk.mode:
            meanings["subtype"] = "The failure's mode or subtype; null if it has none, and for other events."
        if risk.mode and not risk.replaces:
            for when in ("before", "after"):
                meanings[f"virtual_age_{when}_{risk.mode}"] = f"The mode's virtual age just {when} the event."
            if not risk.minimal_repair:
                column = f"minor_modes_{risk.mode}_restoration"
                meanings[column] = "The share of the mode's virtual age that its repair removes."
    return meanings


def _covariates(design: Design) -> Mapping[str, CovariateDesign]:
    return design.covariates if isinstance(design, FleetDesign) else {}


def _reserved(design: Design) -> set[str]:
    if design.engine != "tbm":
        return CbmModel.reserved_names()
    return TbmModel.reserved_names() | (
        set() if design.minimal_repair or design.restoring else {"minor_restoration"}
    )


def _covariate(covariate: CovariateDesign) -> str:
    if covariate.kind == "history":
        event = f"{covariate.event} ({covariate.subtype})" if covariate.subtype else covariate.event
        meaning = _STATISTICS[str(covariate.statistic)].format(event)
    else:
        meaning = _KINDS[covariate.kind]
    if covariate.shared:
        meaning += " All machines of a site share it."
    if covariate.categories:
        meaning += f" Its reference category is {covariate.categories[0]}."
    own = covariate.description.strip().rstrip(".")
    return f"{own}. {meaning}" if own else meaning

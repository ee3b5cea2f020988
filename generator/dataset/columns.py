"""What every table and column means. The Parquet schemas and the card both read this."""

from collections.abc import Mapping
from typing import Any

TABLES = {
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

# A key is a column, or (engine or table, column) where the meaning differs.
_COLUMNS: dict[str | tuple[str, str], str] = {
    "machine_id": "The machine, counted from 1 through the splits in order.",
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
}

_NULLABLE = {
    *("pm_interval", "pm_level", "subtype", "trigger", "cost_part_1", "cost_part_2"),
    *(("events", "observed"), "restoration", "repair", "effectiveness"),
}
_KINDS = {
    "fixed": "Covariate, constant for each machine.",
    "dynamic": "Covariate, set at the start of each step.",
    "series": "Covariate, from given values.",
    "after_failure": "Covariate, updated after each failure.",
}
_STATISTICS = {
    "any": "Covariate: 1 if there has been a {} event since the last replacement, else 0.",
    "count": "Covariate: the number of {} events since the last replacement.",
    "time_since": "Covariate: time from the last {} event or replacement to the start of the step.",
}


def is_nullable(table: str, column: str, design: Mapping[str, Any]) -> bool:
    return column not in design.get("covariates", {}) and not _NULLABLE.isdisjoint({column, (table, column)})


def describe(table: str, column: str, design: Mapping[str, Any]) -> str:
    if covariate := design.get("covariates", {}).get(column):
        return _covariate(covariate) + (" As it was just before the event." if table == "events" else "")
    for key in ((table, column), (design["engine"], column), column):
        if key in _COLUMNS:
            return _COLUMNS[key]
    total, _, event = column.partition("_")
    if event in design.get("events", ()) and total in ("n", "cost"):
        return f"The {'number' if total == 'n' else 'summed cost'} of the machine's {event} events."
    return "Hidden covariate."


def _covariate(covariate: Mapping[str, Any]) -> str:
    if covariate["kind"] == "history":
        event = covariate["event"] + (f" ({covariate['subtype']})" if covariate["subtype"] else "")
        meaning = _STATISTICS[covariate["statistic"]].format(event)
    else:
        meaning = _KINDS[covariate["kind"]]
    own = covariate["description"].strip().rstrip(".")
    return f"{own}. {meaning}" if own else meaning

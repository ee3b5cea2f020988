"""Telling what a user's table holds."""

from typing import Literal

from generator.errors import WearbenchError
from generator.readers import events, readings
from generator.readers.table import Table

Kind = Literal["events", "readings", "lives"]

ROLES = readings.ROLES | events.ROLES


def kind_of(table: Table, *, likely: Kind = "events") -> Kind:
    """`likely` is the kind that the command is mostly used on, which settles a close call."""
    if likely == "readings" or (table.find("condition") and not table.find("cost")):
        return "readings"
    if table.find("event") or len([header for header in table.headers if header]) <= 1 + bool(
        table.find("machine")
    ):
        return "events"
    raise WearbenchError(
        f"{table.source}: has neither an event column nor a condition column. Name one with "
        f"{table.setting('columns.event', 'NAME')} or {table.setting('columns.condition', 'NAME')}, or "
        "give --kind events."
    )

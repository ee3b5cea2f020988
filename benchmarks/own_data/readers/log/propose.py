"""Proposing the mapping of a maintenance log."""

from typing import Any

from benchmarks.own_data.mapping import Mapping
from generator.readers.table import Table


def propose(table: Table, options: Any) -> Mapping:
    """While a proposal has no columns, the table is handed on as it is."""
    return Mapping(kind="events")

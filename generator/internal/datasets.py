"""Reading a dataset."""

from generator.arrays import starts_machine
from generator.dataset.card import as_text
from generator.dataset.cut import pm_settings, tables_before
from generator.dataset.dataset import Dataset, load, opened
from generator.dataset.export.layouts import export
from generator.dataset.facts import Facts
from generator.dataset.intervals import (
    RENEWALS,
    keys,
    latest_before,
    shock_rows,
    start_stop,
    virtual_age,
)
from generator.dataset.read import Read
from generator.dataset.roles import split_for_testing, training_split
from generator.dataset.split import Split, description_of, time_unit_of
from generator.dataset.summary import SUMMARY, summary_text
from generator.dataset.verify import verify
from generator.design import FleetDesign

__all__ = [
    "RENEWALS",
    "SUMMARY",
    "Dataset",
    "Facts",
    "FleetDesign",
    "Read",
    "Split",
    "as_text",
    "description_of",
    "export",
    "keys",
    "latest_before",
    "load",
    "opened",
    "pm_settings",
    "shock_rows",
    "split_for_testing",
    "start_stop",
    "starts_machine",
    "summary_text",
    "tables_before",
    "time_unit_of",
    "training_split",
    "verify",
    "virtual_age",
]

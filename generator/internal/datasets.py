"""Reading a dataset."""

from generator.dataset import manifest as manifests
from generator.dataset.card import as_text
from generator.dataset.contents import content_hash
from generator.dataset.dataset import Dataset, load, opened
from generator.dataset.export.layouts import export
from generator.dataset.intervals import (
    RENEWALS,
    keys,
    latest_before,
    shock_rows,
    start_stop,
    starts_machine,
    virtual_age,
)
from generator.dataset.split import Read, Split, description_of
from generator.dataset.verify import verify
from generator.design import FleetDesign

__all__ = [
    "RENEWALS",
    "Dataset",
    "FleetDesign",
    "Read",
    "Split",
    "as_text",
    "content_hash",
    "description_of",
    "export",
    "keys",
    "latest_before",
    "load",
    "manifests",
    "opened",
    "shock_rows",
    "start_stop",
    "starts_machine",
    "verify",
    "virtual_age",
]

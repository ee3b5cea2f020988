"""Writing results."""

from generator.dataset.staging import writing_to
from generator.folder import DEFAULT_ROOT, ResultFolder
from generator.spreadsheet import csv_text

__all__ = ["DEFAULT_ROOT", "ResultFolder", "csv_text", "writing_to"]

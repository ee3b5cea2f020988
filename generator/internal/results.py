"""Writing results."""

from generator.dataset.staging import writing_to
from generator.folder import DEFAULT_ROOT, ResultFolder, complete
from generator.spreadsheet import csv_text

__all__ = ["DEFAULT_ROOT", "ResultFolder", "complete", "csv_text", "writing_to"]

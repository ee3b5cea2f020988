"""CSV files that a spreadsheet opens without running anything."""

from typing import Any

import pandas as pd

_STARTS_FORMULA = ("=", "+", "-", "@", "\t", "\r")


def inert(cell: Any) -> Any:
    """Text that a spreadsheet would take for a formula gets a leading apostrophe."""
    return f"'{cell}" if isinstance(cell, str) and cell.lstrip(" ").startswith(_STARTS_FORMULA) else cell


def csv_text(frame: pd.DataFrame) -> str:
    safe = frame.copy()
    for place, dtype in enumerate(frame.dtypes):
        if dtype.kind == "O":  # also categories and pandas' own strings
            safe.isetitem(place, frame.iloc[:, place].astype(object).map(inert).to_numpy())
    return str(safe.rename(columns=inert).to_csv(index=False, lineterminator="\n"))

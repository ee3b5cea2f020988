"""Finding rows by key. A key is a machine with a time or a `seq`, and never a place in a table."""

from typing import TYPE_CHECKING, Any, Literal

import numpy as np

from generator.support.arrays import Array

if TYPE_CHECKING:
    import pandas as pd


def keys(table: Any, column: str = "time") -> Array:
    """Machine and `column` as one complex number, which NumPy orders by machine and then by `column`."""
    return np.asarray(table["machine_id"].to_numpy() + 1j * table[column].to_numpy())


def latest_row(table: "pd.DataFrame", at: "pd.DataFrame", side: Literal["left", "right"] = "right") -> Array:
    """For each machine and time of `at`, that machine's latest row of `table`, or -1.

    With `side` left, a row at that very time does not count.
    """
    row = np.searchsorted(keys(table), keys(at), side) - 1
    return np.where(np.append(table["machine_id"].to_numpy(), 0)[row] == at["machine_id"].to_numpy(), row, -1)


def picked(column: "pd.Series | Array", rows: Array, otherwise: float = np.nan) -> Array:
    """The values at the `rows` of `latest_row`."""
    return np.append(np.asarray(column), otherwise)[rows]


def truth_table(name: str) -> str:
    """The table that has the latent columns of an observed one."""
    return "truth/levels" if name == "readings" else f"truth/{name}"


def key_columns(name: str) -> list[str]:
    """The columns by which an observed table is joined to its truth."""
    return ["machine_id", *{"machines": [], "events": ["seq"]}.get(name, ["time"])]


def matching_rows(rows: Any, table: Any, columns: list[str]) -> Array | slice:
    """For each of `rows`, the row of `table` with the same key. Each is a data frame or an Arrow table.

    Either may be in any order, and `rows` may lack or repeat keys.
    """
    if all(np.array_equal(rows[column].to_numpy(), table[column].to_numpy()) for column in columns):
        return slice(None)
    wanted, present = keys(rows, columns[-1]), keys(table, columns[-1])
    order = np.argsort(present, kind="stable")
    present = np.append(present[order], np.nan)
    place = np.searchsorted(present[:-1], wanted)
    for wrong, problem in (
        (present[place] != wanted, "no row"),
        (np.append(present[1:], np.nan)[place] == wanted, "several rows"),
    ):
        if wrong.any():
            key = ", ".join(f"{column} {rows[column].to_numpy()[wrong][0]}" for column in columns)
            raise LookupError(f"{problem} with {key}")
    return order[place]

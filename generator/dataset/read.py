"""The type of a function that reads the tables of some machines."""

from collections.abc import Callable, Sequence

import pandas as pd

# Takes a table's name, and its columns or None for all.
Read = Callable[[str, Sequence[str] | None], pd.DataFrame]

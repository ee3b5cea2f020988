"""The type of a NumPy array, and what every layer asks of sorted rows."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]


def starts_machine(ids: Array) -> Array:
    """Marks the first row of each machine, in rows that are sorted by machine."""
    return np.diff(ids, prepend=ids[:1] - 1) != 0

"""Keeping a run's warnings, so that its result and its report can lead with them."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager

from generator import WearbenchWarning


@contextmanager
def collected() -> Iterator[list[str]]:
    """Yields a list that holds wearbench's warnings once the block ends. Then they are also issued as usual."""
    kept: list[str] = []
    caught: list[warnings.WarningMessage] = []
    try:
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", WearbenchWarning)
            # The fitters report trouble in their estimates; their libraries' warnings would only repeat it.
            warnings.filterwarnings("ignore", module=r"sklearn|scipy|numpy|lifelines|autograd")
            yield kept
    finally:
        for item in {str(item.message): item for item in caught}.values():
            if issubclass(item.category, WearbenchWarning):
                kept.append(str(item.message))
            warnings.warn(item.message, stacklevel=4)

"""Keeping the warnings of a run, for its report or for a trial."""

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


@contextmanager
def withheld() -> Iterator[list[str]]:
    """As `collected`, but the warnings are not issued."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        with collected() as kept:
            yield kept

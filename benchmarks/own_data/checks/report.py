"""What the reports of `fit` and `thresholds` share: a run's warnings, and the table of its check."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager

import pandas as pd

from benchmarks.own_data.checks.compare import MEAN_LIFE
from benchmarks.reports import cells
from benchmarks.reports.html import Part
from generator import WearbenchWarning

CHECK_TITLE = "The file beside simulations of it"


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


def check_table(check: pd.DataFrame) -> pd.DataFrame:
    ranges = zip(check["low"], check["high"], strict=True)
    shown = check[["measure", "real", "simulated"]].replace({"measure": {MEAN_LIFE: "mean of ended lives"}})
    return cells.as_text(shown).assign(
        **{"95 % of simulations": [f"{cells.number(low)} to {cells.number(high)}" for low, high in ranges]},
        verdict=["DIFFERS" if differs else "" for differs in check["differs"]],
    )


def check_part(check: pd.DataFrame | None) -> Part:
    text = (
        "Your fleet was simulated many times from the model. The spread is the standard deviation between "
        "machines. A difference beyond sampling error means that the file was misread, or that the model lacks "
        "something."
    )
    table = (
        None
        if check is None
        else check_table(check).replace({"verdict": {"DIFFERS": f"DIFFERS {cells.MISS}"}})
    )
    return Part(CHECK_TITLE, text, table=table)

"""What the reports of `fit` and `thresholds` share: the table of its check."""

import pandas as pd

from benchmarks.own_data.checks.compare import MEAN_LIFE
from benchmarks.reports import cells
from benchmarks.reports.html import Part

CHECK_TITLE = "The file beside simulations of it"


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

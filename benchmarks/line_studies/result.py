"""What the PdM studies return."""

from dataclasses import dataclass

import pandas as pd

from benchmarks.result import Result


@dataclass(frozen=True, repr=False)
class LineStudies(Result):
    """The result of `line`. Each frame is that of the CSV file of its name.

    Figures are per year. A study that was not run is empty.

    Attributes:
        study_1: The outcomes for each ranking and share of units with perfect PdM.
        study_2: The outcomes for each share of false and of missed alarms.
        break_even: With prices, the share of missed alarms up to which PdM pays.
        ranking: The order in which the units get PdM.
        runs: The outputs of every run.
    """

    study_1: pd.DataFrame
    study_2: pd.DataFrame
    break_even: pd.DataFrame
    ranking: pd.DataFrame
    runs: pd.DataFrame

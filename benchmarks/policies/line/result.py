"""What the PdM studies return."""

from dataclasses import dataclass

import pandas as pd


@dataclass(frozen=True)
class LineStudies:
    """The frames of the CSV files of the same names. Figures are per year; a study that was not run is empty."""

    study_1: pd.DataFrame
    study_2: pd.DataFrame
    break_even: pd.DataFrame
    ranking: pd.DataFrame
    runs: pd.DataFrame

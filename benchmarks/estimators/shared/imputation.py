"""Mean imputation, for models that must answer every question but cannot take a null."""

from collections.abc import Sequence

import pandas as pd

from benchmarks.data.observed import matrix


class MeanImputer:
    """Fills each term with its mean over the training rows that have it, or with 0 if none has."""

    def __init__(self, training: pd.DataFrame, terms: Sequence[str]) -> None:
        self._terms = list(terms)
        self._means = self._values(training).mean().fillna(0.0)

    def __call__(self, rows: pd.DataFrame) -> pd.DataFrame:
        values = self._values(rows).fillna(self._means)
        return rows.assign(**{term: values[term].to_numpy() for term in self._terms})

    def _values(self, rows: pd.DataFrame) -> pd.DataFrame:
        return pd.DataFrame(matrix(rows, self._terms), columns=self._terms)

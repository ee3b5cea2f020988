"""Categorical covariates as numbers. Every table stores them as text."""

import pandas as pd

from generator.config.schema.design import FleetDesign
from generator.support.errors import WearbenchError, suggest


def with_codes(design: FleetDesign, rows: pd.DataFrame) -> pd.DataFrame:
    """`rows` with each categorical covariate as its code: 0 for the reference, then 1, 2, ..."""
    codes = {}
    for name, covariate in design.covariates.items():
        if covariate.categories and name in rows:
            codes[name] = pd.Index(covariate.categories).get_indexer(pd.Index(rows[name]))
            for value in rows[name][codes[name] < 0]:
                raise WearbenchError(
                    f"'{name}' has no category '{value}'. {suggest(str(value), covariate.categories)}"
                )
    return rows.assign(**codes) if codes else rows


def with_indicators(design: FleetDesign, rows: pd.DataFrame) -> pd.DataFrame:
    """`rows` with a further column `NAME.CATEGORY`, 0 or 1, for each category but the reference."""
    codes = with_codes(design, rows)
    indicators = {
        term: (codes[name] == code).to_numpy(float)
        for name, covariate in design.covariates.items()
        if covariate.categories and name in rows
        for code, term in enumerate(design.terms_of([name]), 1)
    }
    return rows.assign(**indicators) if indicators else rows

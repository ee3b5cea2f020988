"""Categorical covariates as numbers. Every table stores them as text."""

import numpy as np
import pandas as pd

from generator.config.schema.design import FleetDesign
from generator.support.errors import WearbenchError, suggest


def with_codes(design: FleetDesign, rows: pd.DataFrame) -> pd.DataFrame:
    """`rows` with each categorical covariate as its code: 0 for the reference, then 1, 2, ... NaN stays."""
    codes = {}
    for name, covariate in design.covariates.items():
        if covariate.categories and name in rows:
            code = pd.Index(covariate.categories).get_indexer(pd.Index(rows[name]))
            codes[name] = np.where(code < 0, np.nan, code) if (code < 0).any() else code
            for value in rows[name][code < 0].dropna():
                raise WearbenchError(
                    f"'{name}' has no category '{value}'. {suggest(str(value), covariate.categories)}"
                )
    return rows.assign(**codes) if codes else rows


def with_indicators(design: FleetDesign, rows: pd.DataFrame) -> pd.DataFrame:
    """`rows` with a further column `NAME.CATEGORY`, 0 or 1, for each category but the reference."""
    codes = with_codes(design, rows)
    indicators = {
        term: np.where(codes[name].isna(), np.nan, codes[name] == code)
        for name, covariate in design.covariates.items()
        if covariate.categories and name in rows
        for code, term in enumerate(design.terms_of([name]), 1)
    }
    return rows.assign(**indicators) if indicators else rows

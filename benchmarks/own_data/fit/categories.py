"""A text covariate is fitted as indicators, and is a category again in the written preset."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import pandas as pd

from generator.support.text import as_key

_PLAIN = re.compile(r"\w([\w ./+-]{0,100}\w)?")  # neither a spreadsheet nor a config takes it for a formula


@dataclass(frozen=True)
class Categorical:
    """The first of `categories` is the reference, and each other has one of `indicators`."""

    name: str
    categories: list[str]
    indicators: list[str]


def category_names(texts: Sequence[str]) -> list[str]:
    """The texts, changed only as far as a config needs."""
    names: list[str] = []
    for text in texts:
        name = text if _PLAIN.fullmatch(text) else as_key(text)[:60] or "other"
        while name.casefold() in map(str.casefold, names):
            name += "_2"
        names.append(name)
    return names


def with_categories(
    model: dict[str, Any], fleet: pd.DataFrame, covariates: Sequence[Categorical]
) -> tuple[dict[str, Any], pd.DataFrame]:
    for covariate in covariates:
        name, indicators = covariate.name, covariate.indicators
        codes = fleet[indicators].to_numpy(int) @ range(1, len(indicators) + 1)
        texts = [covariate.categories[code] for code in codes]
        fleet = (
            fleet.rename(columns={indicators[0]: name}).drop(columns=indicators[1:]).assign(**{name: texts})
        )
        model = _merged(model, covariate)
    return model, fleet


def _merged(section: Any, covariate: Categorical, where: str = "") -> Any:
    """`where` is "covariates" or "effects" inside such a section."""
    if not isinstance(section, dict):
        return section
    name, category = covariate.name, dict(zip(covariate.indicators, covariate.categories[1:], strict=True))
    merged: dict[str, Any] = {}
    for key, value in section.items():
        if key not in category or not where:
            merged[key] = _merged(
                value, covariate, where or (key if key in ("covariates", "effects") else "")
            )
        elif where == "covariates":
            merged[name] = {"kind": "fixed", "value": {"column": name, "categories": covariate.categories}}
        else:
            merged.setdefault(name, {})[category[key]] = value
    return merged

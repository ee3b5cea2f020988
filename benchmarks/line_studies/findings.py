"""What the PdM studies found, in a few sentences."""

import math
from collections.abc import Callable, Iterator

import pandas as pd

from benchmarks.line_studies.outcomes import LineStudies, Prices
from benchmarks.line_studies.settings import Settings
from benchmarks.reports.cells import number

TOO_SHORT = "no unit came to the end of a life, so these runs are too short to judge PdM. Raise model.years."


def headline(result: LineStudies, settings: Settings) -> pd.Series:
    """The row of perfect PdM on `pdm_share` of the units. Without study II, that of study I's nearest step."""
    if len(result.study_2):
        row = result.study_2.iloc[0].drop(["false_positive", "false_negative", "precision", "recall"])
        return pd.Series({"ranking": settings.rankings[-1], "pdm_share": settings.pdm_share, **row.to_dict()})
    rows = result.study_1[
        (result.study_1["ranking"] == settings.rankings[-1]) & (result.study_1["units"] > 0)
    ]
    return rows.iloc[int((rows["pdm_share"] - settings.pdm_share).abs().argmin())]


def years(value: float) -> str:
    return "never" if math.isinf(value) else number(value, 3)


def percent(value: float) -> str:
    return "" if pd.isna(value) else f"{number(100 * value, 3)} %"


def _amount(value: float) -> str:
    return number(float(value), 3)


def with_interval(row: pd.Series, name: str, text: Callable[[float], str] = _amount, unit: str = "") -> str:
    low, high = row[f"{name}_low"], row[f"{name}_high"]
    return (
        text(row[name])
        + unit
        + ("" if pd.isna(low) or math.isinf(low) else f" ({text(low)} to {text(high)})")
    )


def gain(row: pd.Series) -> str:
    """The change in parts, as a fraction where the line makes any without PdM."""
    if pd.isna(row["parts_gain"]):
        return f"{with_interval(row, 'parts_change')} a year"
    return with_interval(row, "parts_gain", lambda fraction: f"{100 * fraction:+.2f}", " %")


def too_short(row: pd.Series) -> bool:
    """Whether no life ended. Every run then gives the same gain of 0, and an interval that claims certainty."""
    return bool(row["spares"] == 0)


def findings(result: LineStudies, settings: Settings) -> list[str]:
    row = headline(result, settings)
    if too_short(row):
        return [f"With perfect PdM, {TOO_SHORT}"]
    parts, hours = (
        f"from {_amount(row[name] - row[f'{name}_change'])} to {_amount(row[name])}"
        for name in ("parts", "staff_hours")
    )
    found = [
        f"Perfect PdM on {row['units']:.0f} of the {result.ranking['rank'].max()} units, chosen by {row['ranking']}, "
        f"changes parts by {gain(row)}, {parts} a year. Staff hours go {hours}.",
        *(error_findings(result.study_2) if len(result.study_2) else ()),
        *(_money(row, settings.prices) if settings.prices else ()),
    ]
    return [*found, uncertainty(row)]


def uncertainty(row: pd.Series) -> str:
    if pd.isna(row["parts_low"]):
        return "One run gives no intervals. Raise splits.NAME.runs before you rely on these figures."
    return "Brackets and ± are 95 % intervals. They cover the simulation's noise, not errors in the inputs."


def error_findings(study: pd.DataFrame) -> Iterator[str]:
    """The smallest fraction tried of each kind of error, on its own: false alarms first."""
    for kind, other, ending, rate in (
        ("false_positive", "false_negative", "a false alarm", "precision"),
        ("false_negative", "false_positive", "a missed failure", "recall"),
    ):
        row = study[study[other] == 0].iloc[1]
        yield (
            f"If {percent(row[kind])} of those units' lives end in {ending} ({rate} {row[rate]:.2f}), parts change "
            f"by {gain(row)}. The line then uses {_amount(row['spares'])} spares a year, against "
            f"{_amount(study['spares'].iloc[0])} with perfect PdM."
        )


def payback_text(row: pd.Series) -> str:
    if math.isfinite(row["payback_years"]):
        return f"pays back in {with_interval(row, 'payback_years', years, ' years')}"
    if math.isfinite(row["payback_years_low"]):
        return (
            f"never pays back at the mean benefit, but may in {years(row['payback_years_low'])} years or more"
        )
    return "never pays back"


def _money(row: pd.Series, prices: Prices) -> Iterator[str]:
    text = f"The net benefit of that perfect PdM is {with_interval(row, 'net_benefit')} a year."
    if prices.install:
        text += (
            f" Installing it costs {_amount(row['investment'])}, and {payback_text(row)}. The return is "
            f"{with_interval(row, 'yearly_return', percent)} a year."
        )
    yield text
    yield assumptions(prices)


def assumptions(prices: Prices) -> str:
    given = ", ".join(
        f"{name} {price:,.10g}"
        for name, price in prices
        if name in prices.model_fields_set and price is not None
    )
    text = f"Your prices: {given or 'none'}."
    if missing := [
        name for name, price in prices if name not in prices.model_fields_set and price is not None
    ]:
        text += f" Not given, so counted as 0: {', '.join(missing)}."
    if prices.part:
        text += " Every extra part is assumed to be sold."
    if prices.install:
        text += " Payback assumes the same benefit every year from the start, with no interest or tax."
    return text

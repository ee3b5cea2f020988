"""The sections of a report that are about remaining life."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from benchmarks.reports import cells
from benchmarks.reports import life_figures as figures
from benchmarks.reports.colours import Colours
from benchmarks.reports.life_figures import CHANCE, OWN, UNDIVIDED, UNREVEALED
from benchmarks.reports.page import Part
from benchmarks.reports.recovery_figures import MOST_PANELS

Diagnostics = Mapping[str, Any]


def crps_parts(predictions: pd.DataFrame) -> pd.DataFrame:
    """Each model's `CRPS`, and parts that add up to it. Without an oracle, the last two cannot be told apart."""
    rows = predictions[predictions["metric"] == "remaining_life.crps"]
    value, oracle, floor = (rows[column].astype(float) for column in ("value", "oracle", "floor"))
    if (
        "difference" in rows
    ):  # the mean of an oracle that some replications lack is not that of the same datasets
        oracle = oracle.where(np.isclose(value - oracle, rows["difference"].astype(float)))
    parts = pd.DataFrame(
        {
            CHANCE: floor,
            UNREVEALED: oracle - floor,
            OWN: value - oracle,
            UNDIVIDED: (value - floor).where(oracle.isna()),
        }
    )
    return rows.assign(CRPS=value).join(parts.where(value.notna(), axis=0))


def _parts_section(predictions: pd.DataFrame, unit: str) -> Part:
    parts, labels = crps_parts(predictions), cells.labels_of(predictions)
    parts["estimator"] = cells.estimator_names(parts)
    by_point = {str(title): rows for title, rows in parts.groupby(cells.point_titles(parts), sort=False)}
    text = (
        "Chance is the floor: the CRPS of one who knows the machine's hidden state. What the record cannot reveal "
        "is the oracle minus the floor. Only the rest is the model's own, and a better model can remove no more. "
        "A part near 0 can come out negative by sampling error, which only the table shows."
    )
    if len(by_point) > MOST_PANELS:
        text += f" The figure has the first {MOST_PANELS} points, and the table all."
    numbers = ["CRPS", CHANCE, UNREVEALED, OWN, UNDIVIDED]
    shown = parts.assign(**{part: [cells.number(v, 3) for v in parts[part]] for part in numbers})
    if "difference" in parts:
        text += (
            " These are means over the replications that have a score, with Monte Carlo errors in brackets."
        )
        shown[OWN] = np.where(parts[OWN].isna(), "", cells.with_error(parts, "difference"))
    columns = [*labels, "estimator", *numbers, "note"]
    return Part(
        "Remaining life: CRPS in three parts",
        text,
        [figures.crps_parts(by_point, unit)],
        cells.as_text(shown[columns]),
        name="remaining_life_crps",
    )


def life_parts(
    predictions: pd.DataFrame,
    diagnostics: Diagnostics,
    colours: Colours,
    source: str,
    unit: str,
    by_scenario: Mapping[str, Diagnostics] | None = None,
) -> list[Part]:
    """`source` says which dataset `diagnostics` are of. Calibration is drawn `by_scenario`, if that is given."""
    trail = diagnostics.get("remaining_life.trail", {})
    shares = {
        title: one.get("life_calibration", {}) for title, one in (by_scenario or {"": diagnostics}).items()
    }
    return [
        _parts_section(predictions, unit),
        Part(
            "Remaining life: one machine",
            f"Test machine {trail.get('machine')} was asked again and again, forward in time; these answers are not "
            "scored. A line is a median, and a band runs from the 5 % to the 95 % quantile of the life if no more PM "
            "were done. The true law, in grey, starts from the machine's hidden state. A model must guess that "
            f"state, so even the best band may be wider, and off centre.{source}",
            [figures.bands(trail, colours, unit)],
            bullets=[f"{name} is not drawn: {reason}" for name, reason in trail.get("gaps", {}).items()],
            name="remaining_life_machine",
        ),
        Part(
            "Remaining life: calibration",
            "A right forecast follows the dashed line. Above it, the forecasts are too long; a flatter curve is too "
            "sure of itself, and a forecast of one number is flat. Where lives tie with a quantile, on whole steps "
            "or at the cap, a bar runs from the share below it to the share at or below it. A right forecast's bars "
            "reach the dashed line, and the curve joins their points nearest to it. The oracle shows how far "
            "sampling error moves a right forecast."
            + (" From the first replication of each scenario." if by_scenario else source),
            [figures.calibration(shares, colours)],
            name="remaining_life_calibration",
        ),
        Part(
            "Remaining life: error",
            "Questions are grouped by the median of the machine's true law, and a mark is a group's mean. In the "
            "first panel, a forecast above 0 is too long. Even the oracle overrates short lives and underrates long "
            f"ones, as far as the record does not tell them apart.{source}",
            [figures.errors(diagnostics.get("life_errors", {}), colours, unit)],
            name="remaining_life_error",
        ),
    ]

"""What fitting any kind of file takes, and what it gives."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, Literal

import pandas as pd
from matplotlib.figure import Figure
from pydantic import Field

from benchmarks.estimators.base import Estimate
from benchmarks.own_data.fit.categories import Categorical
from benchmarks.own_data.fit.saved_log import SavedLog
from benchmarks.own_data.mapping import MappedOptions
from benchmarks.tasks.recovery import interval
from generator.config.schema.base import Positive, Text
from generator.config.schema.run import FolderName
from generator.readers.formats.cells import DEFAULT_MEGABYTES


class FitOptions(MappedOptions):
    kind: Literal["events", "readings", "lives"] | None = None
    covariates: Sequence[str] | None = None
    events: dict[Text, str] = Field(default_factory=dict)
    name: FolderName | None = None
    input_megabytes: Positive = DEFAULT_MEGABYTES


@dataclass
class Calibration:
    """Filled in by the fit of one kind of file.

    Attributes:
        notes: First how the file was read, in a sentence or two. Then what was assumed or left out.
        conclusions: The chosen model, and what follows from it, in a few plain sentences.
        chosen: The names in `estimates` that make up the answer. The others are left to the report.
        tables: Further result files: `check`, from `checking.compare`, and perhaps `mcf`.
        time_unit: Empty if the file does not say.
        mended: The same fit of the mended log, if the log shows flaws. It alone fills `warnings`.
    """

    notes: list[str]
    conclusions: list[str] = field(default_factory=list)
    chosen: list[str] = field(default_factory=list)
    estimates: list[dict[str, Any]] = field(default_factory=list)
    models: list[dict[str, Any]] = field(default_factory=list)
    model: dict[str, Any] = field(default_factory=dict)  # of the preset
    fleet: pd.DataFrame = field(default_factory=pd.DataFrame)  # the columns that `model` refers to
    categoricals: list[Categorical] = field(default_factory=list)  # whose indicators are in `fleet`
    tables: dict[str, pd.DataFrame] = field(default_factory=dict)
    figure: Figure | None = None
    log: SavedLog | None = None
    time_unit: str = ""
    mended: "Calibration | None" = None
    warnings: list[str] = field(default_factory=list)

    def add_estimates(self, model: str, estimates: Any) -> dict[str, float]:
        items: list[Estimate] = list(estimates)
        for item in items:
            low, high = interval(item)
            row = {
                "parameter": item.parameter,
                "estimate": item.estimate,
                "se": item.se,
                "ci_low": low,
                "ci_high": high,
            }
            self.estimates.append({"estimator": model, **row, "note": item.note})
        return {item.parameter: item.estimate for item in items}

    def add_model(
        self, part: str, model: str, log_likelihood: float, parameters: int | None, note: str = ""
    ) -> float:
        """Returns its AIC."""
        aic = 2 * (parameters or 0) - 2 * log_likelihood
        row = {"log_likelihood": log_likelihood, "parameters": parameters, "aic": aic, "note": note}
        self.models.append({"part": part, "model": model, **row})
        return aic


def rounded(value: float) -> float:
    """Six digits, for a preset that people will read. What is not identified has no effect."""
    return float(f"{value:.6g}") if value == value else 0.0

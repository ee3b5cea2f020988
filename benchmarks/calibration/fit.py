"""Fitting a user's own event log or readings."""

import re
import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal

import numpy as np
import pandas as pd

from benchmarks.calibration.event_log import fit_log
from benchmarks.calibration.result import Calibration
from benchmarks.calibration.wear import fit_readings
from benchmarks.reports import cells
from benchmarks.reports.page import Part, render
from generator import WearbenchWarning, presets
from generator.internal.basics import PathLike, WearbenchError
from generator.internal.configs import (
    FileOptions,
    FolderName,
    LifeOptions,
    Positive,
    dump_yaml,
    validate,
)
from generator.internal.drawing import png
from generator.internal.files import (
    DEFAULT_MEGABYTES,
    EVENT_ROLES,
    READING_ROLES,
    Table,
    lives_of,
    log_of,
    read_table,
    readings_of,
)
from generator.internal.results import ResultFolder, csv_text

_SMALLEST_FLEET = 200


class _Options(FileOptions, LifeOptions):
    kind: Literal["events", "readings"] | None = None
    covariates: Sequence[str] | None = None
    ties: Literal["efron", "breslow"] = "efron"
    name: FolderName | None = None
    input_megabytes: Positive = DEFAULT_MEGABYTES


@dataclass(frozen=True)
class Fit:
    """The result of `fit`.

    Attributes:
        estimates: The frame of `estimates.csv`.
        models: The frame of `models.csv`: each model's log-likelihood and AIC.
        mcf: For an event log, the mean cumulative function with robust errors.
        config: A look-alike fleet, which `generator.generate` and `generator.simulate` take as it is.
        notes: What was found and what was assumed.
    """

    estimates: pd.DataFrame
    models: pd.DataFrame
    mcf: pd.DataFrame | None
    config: dict[str, Any]
    notes: list[str]


def fit(file: PathLike | pd.DataFrame, *, out: PathLike | None = None, **options: Any) -> Fit:
    """Fit an event log or condition readings, compare models by AIC, and make a look-alike config.

    Args:
        out: A folder for the tables, `fit.png`, `report.html` and `preset/NAME.yaml`.
        options: The command's flags, with underscores: `kind="events"`, `covariates=["load"]`,
            `events={"overhaul": "pm"}`, `time_scale=1000` and so on.
    """
    settings, folder = (
        validate(_Options, options),
        None if out is None else ResultFolder(out, "fit", inputs=[file]),
    )
    table = read_table(file, READING_ROLES | EVENT_ROLES, settings, settings.input_megabytes)
    with np.errstate(all="ignore"), warnings.catch_warnings():
        # The fitters report trouble in their estimates; their libraries' warnings would only repeat it.
        warnings.filterwarnings("ignore", module=r"sklearn|scipy|numpy|lifelines")
        if (settings.kind or _kind(table)) == "readings":
            found = fit_readings(lives_of(readings_of(table, settings.events), settings), settings.covariates)
        else:
            found = fit_log(table, log_of(table, settings.events), settings.covariates, settings.ties)
    name = settings.name or preset_name(file)
    if name in presets():
        raise WearbenchError(f"name: '{name}' is a shipped preset. Choose another.")
    models = pd.DataFrame(
        found.models, columns=["part", "model", "log_likelihood", "parameters", "aic", "note"]
    )
    models.insert(5, "delta_aic", models["aic"] - models.groupby("part")["aic"].transform("min"))
    config = _config(found, name)
    in_memory = config | {
        "model": _with_lists({k: v for k, v in found.model.items() if k != "fleet"}, found.fleet)
    }
    result = Fit(
        pd.DataFrame(found.estimates),
        models.astype({"parameters": "Int64"}),
        found.tables.get("mcf"),
        in_memory,
        found.notes,
    )
    if folder:
        _write(result, found, config, folder, table.source)
    return result


def preset_name(file: PathLike | pd.DataFrame) -> str:
    stem = (
        "data" if isinstance(file, pd.DataFrame) else re.sub(r"\W+", "_", Path(file).stem).strip("_").lower()
    )
    return f"like_{stem[:60]}"


def _kind(table: Table) -> str:
    if table.find("condition") and not table.find("cost"):
        return "readings"
    if table.find("event") or len([header for header in table.headers if header]) <= 1 + bool(
        table.find("machine")
    ):
        return "events"
    raise WearbenchError(
        f"{table.source}: has neither an event column nor a condition column. Name one with "
        f"{table.setting('columns.event', 'NAME')} or {table.setting('columns.condition', 'NAME')}, or "
        "give --kind events."
    )


def _config(found: Calibration, name: str) -> dict[str, Any]:
    """A small fleet is repeated, so that the look-alike is large enough to learn from."""
    found.fleet = pd.concat([found.fleet] * -(-_SMALLEST_FLEET // len(found.fleet)), ignore_index=True)
    splits = {"train": {"machines": len(found.fleet)}, "test": {"machines": len(found.fleet) // 4}}
    return {"name": name, "version": "1.0.0", "seed": 42, "splits": splits, "model": found.model}


def _with_lists(section: Any, fleet: pd.DataFrame) -> Any:
    if not isinstance(section, dict):
        return section
    if set(section) == {"column"} and isinstance(section["column"], str):
        return [None if value != value else value for value in fleet[section["column"]].tolist()]
    return {key: _with_lists(value, fleet) for key, value in section.items()}


def tables(result: Fit) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The models and the estimates as text."""
    models = result.models.assign(
        **{
            c: [cells.fixed(value) for value in result.models[c]]
            for c in ("log_likelihood", "aic", "delta_aic")
        }
    )
    estimates = result.estimates.assign(**{"95 % interval": cells.intervals(result.estimates)})
    estimates = estimates.assign(
        **{
            c: [cells.number(value, 6 if c == "estimate" else 5) for value in estimates[c]]
            for c in ("estimate", "se")
        }
    )
    return cells.as_text(models), cells.as_text(
        estimates[["estimator", "parameter", "estimate", "se", "95 % interval", "note"]]
    )


def _write(
    result: Fit, found: Calibration, config: dict[str, Any], folder: ResultFolder, source: str
) -> None:
    name = config["name"]
    config = config | {"model": config["model"] | {"fleet": {"file": f"{name}_fleet.csv"}}}
    about = "A fleet fitted to measured data. Its fleet file holds that data's covariates."
    text = f"# @package _global_\n# {about}\n{dump_yaml(config)}"
    preset = ResultFolder(folder.path / "preset", "preset")
    for file, content in ((f"{name}.yaml", text), (f"{name}_fleet.csv", csv_text(found.fleet))):
        if kept := preset.keep_if_different(file, content):
            warnings.warn(
                f"{preset.path / file} differed, and is kept as {kept}", WearbenchWarning, stacklevel=3
            )
        preset.write(file, content)
    folder.write_tables(estimates=result.estimates, models=result.models, **found.tables)
    if found.figure:
        folder.write("fit.png", png(found.figure))
    models, estimates = tables(result)
    parts = [
        Part("The fit", figures=[found.figure], bullets=result.notes[1:]),
        Part("Models", "A lower AIC is better; a difference under 2 means little.", table=models),
        Part(
            "Estimates", "Cox errors are clustered by machine; the others are model-based.", table=estimates
        ),
    ]
    folder.write("report.html", render(f"Fit of {source}", result.notes[0], parts))

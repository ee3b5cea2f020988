"""Fitting a user's own event log or readings."""

from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from benchmarks.calibration import event_log, life_data, saved_log, wear
from benchmarks.calibration.result import Calibration
from benchmarks.checking.doubts import collected
from benchmarks.checking.look_alike import with_lists
from benchmarks.reports import cells
from benchmarks.reports.own_data import check_part
from benchmarks.reports.page import Part, render
from generator import presets
from generator.internal.basics import PathLike, WearbenchError, stages, warn
from generator.internal.configs import (
    dump_yaml,
    validate,
)
from generator.internal.drawing import png
from generator.internal.files import (
    ROLES,
    Table,
    as_key,
    kind_of,
    read_table,
)
from generator.internal.results import ResultFolder, csv_text

_SMALLEST_FLEET = 200


# Each has its `Options`, and a function `calibrate` of the table and those.
_KINDS = {"events": event_log, "lives": life_data, "readings": wear}


class _Options(event_log.Options, life_data.Options, wear.Options):
    pass


@dataclass(frozen=True)
class Fit:
    """The result of `fit`.

    Attributes:
        estimates: The frame of `estimates.csv`.
        models: The frame of `models.csv`: each model's log-likelihood and AIC.
        mcf: For an event log, the mean cumulative function with robust errors.
        config: A look-alike fleet, which `generator.generate` and `generator.simulate` take as it is.
        notes: How the file was read, and then what was found and what was assumed.
        conclusions: The chosen model in words.
        chosen: The values of `estimates["estimator"]` that make up the answer.
        check: The frame of `check.csv`: the file beside simulations of it.
        warnings: The warnings that were issued.
    """

    estimates: pd.DataFrame
    models: pd.DataFrame
    mcf: pd.DataFrame | None
    config: dict[str, Any]
    notes: list[str]
    conclusions: list[str]
    chosen: list[str]
    check: pd.DataFrame | None
    warnings: list[str]


def fit(
    file: PathLike | pd.DataFrame, *, out: PathLike | None = None, progress: bool = False, **options: Any
) -> Fit:
    """Fit life data, an event log or condition readings, compare models by AIC, and make a look-alike config.

    Args:
        out: A folder for the tables, `fit.png`, `report.html` and `preset/NAME.yaml`.
        progress: Show progress on a terminal.
        options: The command's flags, with underscores: `kind="events"`, `covariates=["load"]`,
            `events={"overhaul": "pm"}`, `time_scale=1000` and so on.
    """
    settings, inputs = validate(_Options, options), [file, options.get("pm"), options.get("machines")]
    folder = None if out is None else ResultFolder(out, "fit", inputs=inputs)
    with np.errstate(all="ignore"), collected() as warnings, stages("reading the file", progress):
        table = read_table(file, ROLES, settings, settings.input_megabytes)
        kind = settings.kind or kind_of(table)
        _doubt_kind(table, settings, kind)
        found = _KINDS[kind].calibrate(table, settings)
    name = settings.name or preset_name(file)
    if name in presets():
        raise WearbenchError(f"name: '{name}' is a shipped preset. Choose another.")
    models = pd.DataFrame(
        found.models, columns=["part", "model", "log_likelihood", "parameters", "aic", "note"]
    )
    models.insert(5, "delta_aic", models["aic"] - models.groupby("part")["aic"].transform("min"))
    config = _config(found, name)
    in_memory = config | {"model": with_lists(found.model, found.fleet)}
    result = Fit(
        pd.DataFrame(found.estimates),
        models.astype({"parameters": "Int64"}),
        found.tables.get("mcf"),
        in_memory,
        found.notes,
        found.conclusions,
        found.chosen,
        found.tables.get("check"),
        warnings,
    )
    if folder:
        with stages("writing the report", progress):
            _write(result, found, config, folder, table.source)
    return result


def preset_name(file: PathLike | pd.DataFrame) -> str:
    stem = "data" if isinstance(file, pd.DataFrame) else as_key(Path(file).stem).lower()
    return f"like_{stem[:60]}"


def _doubt_kind(table: Table, settings: _Options, kind: str) -> None:
    if settings.kind == "events":
        with suppress(WearbenchError):  # it looks like nothing in particular
            if kind_of(table) == "lives":
                warn("the file is read as a log, as asked, but it looks like life data. Try --kind lives.")
    if unused := sorted(settings.model_fields_set - set(_KINDS[kind].Options.model_fields)):
        flags = ", ".join(f"--{name.replace('_', '-')}" for name in unused)
        warn(f"the file is read as {kind}, so this has no effect: {flags}. --kind chooses how it is read.")


def _config(found: Calibration, name: str) -> dict[str, Any]:
    """A small fleet is repeated, so that the look-alike is large enough to learn from."""
    found.fleet = pd.concat([found.fleet] * -(-_SMALLEST_FLEET // len(found.fleet)), ignore_index=True)
    splits = {"train": {"machines": len(found.fleet)}, "test": {"machines": len(found.fleet) // 4}}
    unit = {"time_unit": found.time_unit} if found.time_unit else {}
    return {"name": name, "version": "1.0.0", **unit, "seed": 42, "splits": splits, "model": found.model}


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
            warn(f"{preset.path / file} differed, and is kept as {kept}")
        preset.write(file, content)
    folder.write_tables(estimates=result.estimates, models=result.models, **found.tables)
    if found.log:
        found.log.warnings = result.warnings
        folder.write(saved_log.FILE, found.log.as_bytes())
    if found.figure:
        folder.write("fit.png", png(found.figure))
    models, estimates = tables(result)
    chosen = result.estimates["estimator"].isin(result.chosen).to_numpy()
    parts = [
        Part("The chosen model", "", [found.figure], estimates[chosen]),
        Part("What it rests on", bullets=result.notes[1:]),
        check_part(result.check),
        Part(
            "Every model",
            "A lower AIC is better; a difference under 2 means little.",
            table=models,
            group="part",
        ),
        Part("The other models' estimates", table=estimates[~chosen]),
    ]
    folder.write(
        "report.html", render(f"Fit of {source}", result.notes[0], parts, result.conclusions, result.warnings)
    )

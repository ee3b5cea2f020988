"""`fit`: it reads the file, hands it to the fit for its kind, and writes the result."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from copy import deepcopy
from dataclasses import dataclass, field
from datetime import date
from functools import partial
from pathlib import Path
from typing import Any, Literal, Never

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from benchmarks.own_data import mapping_text
from benchmarks.own_data.checks.fitted_fleet import with_lists
from benchmarks.own_data.checks.report import check_part
from benchmarks.own_data.fit import saved_log
from benchmarks.own_data.fit.categories import with_categories
from benchmarks.own_data.fit.lives import fit as life_data
from benchmarks.own_data.fit.log import fit as event_log
from benchmarks.own_data.fit.result import Calibration
from benchmarks.own_data.fit.wear import fit as wear
from benchmarks.own_data.readers.kinds import kind_of
from benchmarks.own_data.readers.reading import proposal, read, recorded
from benchmarks.own_data.warned import collected
from benchmarks.reports import cells
from benchmarks.reports.html import Part, render
from benchmarks.result import Drawn, Presentation, Result, with_warnings
from generator import presets
from generator.config.compose.yaml_io import dump_yaml
from generator.config.schema.base import validate
from generator.config.schema.files import DateOrder, DecimalMark, Delimiter, TimeUnit, given_options
from generator.plots.style import png
from generator.readers.table import Table
from generator.results.folder import ResultFolder
from generator.support.errors import WearbenchError, warn
from generator.support.filesystem import PathLike
from generator.support.progress import stages
from generator.support.text import as_key, csv_text

_SMALLEST_FLEET = 200


# Each has its `Options`, and a function `calibrate` of the table and those.
_KINDS = {"events": event_log, "lives": life_data, "readings": wear}


class _Options(event_log.Options, life_data.Options, wear.Options):
    pass


@dataclass(frozen=True, repr=False)
class Fit(Result):
    """The result of `fit`.

    Attributes:
        estimates: The frame of `estimates.csv`.
        models: The frame of `models.csv`: each model's log-likelihood and AIC.
        mcf: For an event log, the mean cumulative function with robust errors.
        config: The fitted model, which `generator.generate` and `generator.simulate` take as it is. It needs no
            fleet file, and so has a text covariate as indicators. The written preset has the categories.
        notes: How the file was read, and then what was found and what was assumed.
        conclusions: The chosen model in words.
        chosen: The values of `estimates["estimator"]` that make up the answer.
        check: The frame of `check.csv`: the file beside simulations of it.
        warnings: The warnings that were issued.
        mended: The same for the mended log, if a log shows unlogged PMs or repeated rows. Otherwise None.
        mapping: How the file was read, as in `mapping.yaml`. Correct it, and give it back as `mapping`.
        counts: What follows from the mapping, such as the number of failures.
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
    mended: "Fit | None" = None
    mapping: dict[str, Any] = field(default_factory=dict)
    counts: dict[str, int] = field(default_factory=dict)


def fit(
    file: PathLike | pd.DataFrame,
    *,
    out: PathLike | None = None,
    progress: bool = False,
    kind: Literal["events", "readings", "lives"] | None = None,
    covariates: Sequence[str] | None = None,
    name: str | None = None,
    events: Mapping[Any, str] | None = None,
    observed_until: str | None = None,
    failure_level: float | None = None,
    capped: Literal["censored", "as_read"] | None = None,
    noise_fall: float | None = None,
    direction: Literal["rising", "falling"] | None = None,
    pm: PathLike | pd.DataFrame | None = None,
    machines: PathLike | pd.DataFrame | None = None,
    pm_sheet: str | int | None = None,
    machines_sheet: str | int | None = None,
    log_start: float | str | date | None = None,
    log_end: float | str | date | None = None,
    age_from: Literal["start", "zero"] | None = None,
    ties: Literal["efron", "breslow"] | None = None,
    mapping: PathLike | Mapping[str, Any] | None = None,
    where: Mapping[str, Any] | None = None,
    columns: Mapping[str, str | int] | None = None,
    sheet: str | int | None = None,
    header: bool | None = None,
    encoding: str | None = None,
    delimiter: Delimiter | None = None,
    decimal: DecimalMark | None = None,
    date_order: DateOrder | None = None,
    time_unit: TimeUnit | None = None,
    time_scale: float | None = None,
    input_megabytes: float | None = None,
    **options: Never,
) -> Fit:
    """Fit life data, an event log or condition readings, compare models by AIC, and make a config of the best.

    An option that is left at None is worked out from the file, or has the default that is named here.

    Args:
        file: A CSV, text, Excel or Parquet file, or a data frame.
        out: A folder for the tables, `fit.png`, `report.html` and `preset/NAME.yaml`.
        progress: Whether to show progress.
        kind: What the file holds: a log of events, condition readings or life data.
        covariates: The columns to use as covariates; by default those that are fixed for each machine.
        name: Of the fitted preset; by default `like_FILE`.
        events: What the file's labels mean, as `{"overhaul": "pm"}`. The meanings are "failure",
            "catastrophic", "pm", "end", "start" and "none", and in life data also "left" and "interval".
        observed_until: Life data: the date when the units with no removal date were last seen working.
        failure_level: Readings: the condition at which a machine fails.
        capped: Readings: how increments that reach a cap count; by default "censored".
        noise_fall: Readings: the largest fall that is noise, and not maintenance.
        direction: Readings: how the signal moves with wear.
        pm: A log: the PMs, if they are in a table of their own.
        machines: A log: a row for each machine, with its attributes.
        pm_sheet: A log: the sheet of the PMs, in a workbook.
        machines_sheet: A log: the sheet of the machines, in a workbook.
        log_start: A log: when the logging of failures began.
        log_end: A log: until when the machines were observed.
        age_from: A log: whether a machine is new at its first start, or was only observed from that age.
        ties: A log: how Cox regression treats tied times; by default "efron".
        mapping: How to read the file, with no guess: a result's `mapping`, or a `mapping.yaml`. Other options
            override it.
        where: Read only the rows with these values, as `{"completed": "Y", "site": ["north", "east"]}`.
        columns: Headers or positions by role, as `{"time": "Hours"}`.
        sheet: The sheet of a workbook.
        header: Whether a row names the columns.
        encoding: The code page of a text file, such as "cp1250".
        delimiter: "comma", "semicolon", "tab", "pipe" or "space".
        decimal: "point" or "comma".
        date_order: "day_first", "month_first" or "year_first".
        time_unit: The unit in which dates and durations count, from "seconds" to "years"; by default "days".
        time_scale: A divisor for all times.
        input_megabytes: The largest file to accept; by default 100.
        **options: There are no others. A misspelt name gets an error with the nearest one.

    Returns:
        The `estimates`, the `models` that were compared and the fitted `config`. It prints its
        conclusions, and `plot()` draws the fit beside the data.

    Raises:
        WearbenchError: If the file is unreadable or ambiguous, or no model can be fitted to it.

    Examples:
        >>> import benchmarks, pandas as pd
        >>> hours = [410, 620, 750, 880, 930, 1040, 1190, 1310, 1500, 1500]
        >>> lives = pd.DataFrame({"hours": hours, "state": ["failed"] * 8 + ["running"] * 2})
        >>> result = benchmarks.fit(lives, kind="lives")
        >>> result.chosen
        ['weibull']
    """
    settings = validate(_Options, given_options(_Options, locals()) | options)
    with ResultFolder.optional(out, "fit", inputs=[file, pm, machines]) as folder:
        return _fit(file, settings, folder, progress)


def propose_mapping(file: PathLike | pd.DataFrame, **options: object) -> dict[str, Any]:
    """Show how `fit` would read a file, also one that it cannot fit yet. What is unsettled gets a warning.

    Args:
        file: A CSV, text, Excel or Parquet file, or a data frame.
        **options: Those of `fit`.

    Returns:
        The mapping, to correct and give to `fit` or `thresholds`. A meaning that is unknown is "?".

    Raises:
        WearbenchError: If the file holds no table.

    Examples:
        >>> import benchmarks, pandas as pd
        >>> lives = pd.DataFrame({"hours": [620, 410, 750], "state": ["failed", "failed", "running"]})
        >>> benchmarks.propose_mapping(lives)["kind"]
        'lives'
    """
    mapping, problems = proposal_for(file, options)
    for problem in problems:
        warn(problem)
    return mapping


def proposal_for(file: PathLike | pd.DataFrame, options: dict[str, Any]) -> tuple[dict[str, Any], list[str]]:
    return proposal(file, validate(_Options, options))


def _fit(
    file: PathLike | pd.DataFrame, settings: _Options, folder: ResultFolder | None, progress: bool
) -> Fit:
    with np.errstate(all="ignore"), collected() as warnings, stages("reading the file", progress):
        table, mapping = read(file, settings)
        kind = mapping.kind
        _warn_of_kind(table, settings, kind)
        found = _KINDS[kind].calibrate(table, mapping, settings)
    name = settings.name or preset_name(file)
    if name in presets():
        raise WearbenchError(f"name: '{name}' is a shipped preset. Choose another.")
    result = _result(found, name, warnings, table.source)
    result.mapping.update(recorded(table, mapping))
    result.counts.update(mapping.counts)
    if folder:
        with stages("writing the report", progress):
            _write(result, found, folder, table.source)
    return result


def _result(found: Calibration, name: str, warnings: list[str], source: str) -> Fit:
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
        _result(found.mended, f"{name}_mended", found.mended.warnings, f"{source}, mended")
        if found.mended
        else None,
    )
    shown = Presentation(f"Fit of {source}", _findings, _chosen_table, partial(_figures, found.figure))
    return result._shown_as(shown)


def _findings(result: Fit) -> list[str]:
    return with_warnings([*result.conclusions, result.notes[0]], result.warnings)


def chosen_table(result: Fit) -> pd.DataFrame:
    """The estimates that make up the answer, as text, in the order of `chosen`."""
    estimates = tables(result)[1]
    return pd.concat([estimates[:0], *(estimates[estimates["estimator"] == name] for name in result.chosen)])


def _chosen_table(result: Fit) -> dict[str, pd.DataFrame]:
    return {"The chosen model": chosen_table(result)} | mended_tables(result)


def mended_tables(result: Fit) -> dict[str, pd.DataFrame]:
    """The chosen estimates of the log and of the mended log side by side, by their caption. Empty for a clean log."""
    if result.mended is None:
        return {}
    sides = {
        name: chosen_table(own).drop_duplicates("parameter").set_index("parameter")["estimate"]
        for name, own in (("as logged", result), ("mended", result.mended))
    }
    return {"As logged and mended": pd.concat(sides, axis=1).fillna("").reset_index()}


def _figures(figure: Figure | None, result: Fit) -> Drawn:
    """A copy, so that each call of `plot` gives a figure that the caller may change."""
    return {"fit": deepcopy(figure)}


def preset_name(file: PathLike | pd.DataFrame) -> str:
    stem = "data" if isinstance(file, pd.DataFrame) else as_key(Path(file).stem).lower()
    return f"like_{stem[:60]}"


def _warn_of_kind(table: Table, settings: _Options, kind: str) -> None:
    if settings.kind == "events" and settings.mapping is None:
        with suppress(WearbenchError):  # it looks like nothing in particular
            if kind_of(table) == "lives":
                warn("the file is read as a log, as asked, but it looks like life data. Try --kind lives.")
    if unused := sorted(settings.model_fields_set - set(_KINDS[kind].Options.model_fields)):
        flags = ", ".join(f"--{name.replace('_', '-')}" for name in unused)
        warn(f"the file is read as {kind}, so this has no effect: {flags}. --kind chooses how it is read.")


def _config(found: Calibration, name: str) -> dict[str, Any]:
    """A small fleet is repeated, so that the preset is large enough to learn from."""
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


def _write_preset(config: dict[str, Any], found: Calibration, folder: ResultFolder) -> None:
    name = config["name"]
    model, fleet = with_categories(found.model, found.fleet, found.categoricals)
    config = config | {"model": model | {"fleet": {"file": f"{name}_fleet.csv"}}}
    test = config["splits"]["test"]  # shares rows with train on purpose: the file holds nothing hidden
    config["splits"] = config["splits"] | {"test": test | {"model": {"fleet": {"rows": [1, None]}}}}
    about = "A fleet fitted to measured data. Its fleet file holds that data's covariates."
    text = f"# @package _global_\n# {about}\n{dump_yaml(config)}"
    folder.write(f"preset/{name}.yaml", text)
    folder.write(f"preset/{name}_fleet.csv", csv_text(fleet))


def _write(result: Fit, found: Calibration, folder: ResultFolder, source: str) -> None:
    _write_preset(result.config, found, folder)
    if result.mended and found.mended and found.mended.log:
        _write_preset(result.mended.config, found.mended, folder)
        folder.write_tables(mended_estimates=result.mended.estimates)
        folder.write(saved_log.MENDED_FILE, found.mended.log.as_bytes())
    folder.write_tables(estimates=result.estimates, models=result.models, **found.tables)
    if found.log:
        found.log.warnings = result.warnings
        folder.write(saved_log.FILE, found.log.as_bytes())
    folder.write(mapping_text.FILE, mapping_text.as_yaml(result.mapping, []))
    if found.figure:
        folder.write("fit.png", png(found.figure))
    models, estimates = tables(result)
    chosen = result.estimates["estimator"].isin(result.chosen).to_numpy()
    parts = [
        Part("The chosen model", "", [found.figure], chosen_table(result)),
        *(Part(caption, table=table) for caption, table in mended_tables(result).items()),
        mapping_text.report_part(result.mapping, result.counts),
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

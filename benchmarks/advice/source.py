"""The log behind what a user hands to `advise`: a fit's folder, or the log itself."""

from pathlib import Path

import pandas as pd

from benchmarks.calibration import event_log
from benchmarks.calibration.saved_log import FILE, SavedLog
from generator.internal.basics import PathLike, WearbenchError, warn
from generator.internal.files import ROLES, kind_of, read_table
from generator.internal.results import complete

_THRESHOLDS = "python -m benchmarks thresholds FILE --pm-cost X --failure-cost Y"
_OTHER_KINDS = {"lives": ("life data", "replacement age"), "readings": ("condition readings", "PM threshold")}


def log_from(fitted: PathLike | pd.DataFrame) -> SavedLog:
    """It gives the fit's warnings, since they hold for the advice too."""
    if isinstance(fitted, pd.DataFrame):
        return _fitted_now(fitted)
    path = Path(fitted).expanduser()
    if not path.exists():
        raise WearbenchError(f"{path} does not exist. Give the folder that fit wrote, or a maintenance log.")
    if not path.is_dir():
        return _fitted_now(path)
    complete(path)
    if (path / FILE).is_file():
        log = SavedLog.read(path / FILE)
        for text in log.warnings:
            warn(f"from the fit: {text}")
        return log
    if (path / "mcf.csv").is_file():
        raise WearbenchError(f"{path} lacks {FILE}. Run fit again, which writes it.")
    if (path / "models.csv").is_file():
        raise WearbenchError(
            f"{path} holds a fit of life data or of readings, and advise needs one of a maintenance log. For the "
            f"best replacement age or PM threshold, run: {_THRESHOLDS}"
        )
    raise WearbenchError(f"{path} holds no fit. Make one with: python -m benchmarks fit LOG --out FOLDER")


def _fitted_now(file: Path | pd.DataFrame) -> SavedLog:
    options = event_log.Options()
    try:
        table = read_table(file, ROLES, options, options.input_megabytes)
        kind = kind_of(table)
        log = event_log.calibrate(table, options).log if kind == "events" else None
    except WearbenchError as error:
        raise WearbenchError(
            f"{error}\nThe options for reading a file belong to fit. Run that first, and give advise its folder."
        ) from None
    if log is None:
        what, answer = _OTHER_KINDS[kind]
        raise WearbenchError(
            f"{table.source}: looks like {what}, and advise needs a maintenance log. For the best {answer}, run: "
            f"{_THRESHOLDS}\nIf it is a log, run fit with --kind events, and give advise its folder."
        )
    return log

"""The PdM studies at several settings, with what perfect PdM gains at each."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from benchmarks.line_studies.findings import (
    TOO_SHORT,
    error_findings,
    gain,
    headline,
    payback_text,
    too_short,
    uncertainty,
)
from benchmarks.line_studies.report import money_table, table
from benchmarks.line_studies.studies import Studies
from benchmarks.reports.cells import point_title
from benchmarks.reports.html import Part, render
from generator.dataset.recipe import digest
from generator.results.folder import DEFAULT_ROOT, ResultFolder

_NO_ERRORS = (
    "Perfect PdM has no false or missed alarms, so their keys do not change its figures. Study II sets the fractions "
    "of both itself, and gives their effect in each point's study_2.csv."
)


def sweep(points: Sequence[tuple[Mapping[str, Any], Studies]]) -> tuple[list[str], Path]:
    """Run each point, given with its swept values, into a numbered folder. Returns the findings and the parent."""
    run = points[0][1].config.run
    fingerprint = digest(*(studies.fingerprint for _, studies in points))
    out = Path(run.output.dir or DEFAULT_ROOT / run.name / f"line-sweep-{fingerprint[:10]}")
    rows, found = [], []
    with ResultFolder(out, "line sweep") as folder:
        for number, (values, studies) in enumerate(points):
            result = studies.run(out / str(number), progress=True)
            row = headline(result, studies.settings)
            rows.append(dict([("folder", number), *values.items(), *row.items()]))
            found.append(f"{point_title(values)}: {_finding(row, studies.units)}")
            if len(result.study_2) and not too_short(row) and _sweeps(values, "false_positive_range"):
                found[-1] += f" {next(error_findings(result.study_2))}"
        if _sweeps(values, "false_positive", "false_negative", "false_positive_range"):
            found.append(_NO_ERRORS)
        found.append(uncertainty(row))
        frame = pd.DataFrame(rows)
        folder.write_tables(sweep=frame)
        parts = [
            Part(
                "Yearly figures with perfect PdM",
                "The gain is against the same line without PdM.",
                table=table(frame),
            ),
            Part("Net benefit", table=money_table(frame)),
        ]
        lead = "Each point has a numbered folder beside this page, with its own report and assumptions."
        folder.write("report.html", render(f"A sweep of PdM on {run.name}", lead, parts, found))
    return found, out


def _sweeps(values: Mapping[str, Any], *names: str) -> bool:
    return any(part in names for key in values for part in key.split("."))


def _finding(row: pd.Series, units: int) -> str:
    if too_short(row):
        return TOO_SHORT
    money = f", and {payback_text(row)}" if "investment" in row else ""
    return f"perfect PdM on {row['units']:.0f} of {units} units changes parts by {gain(row)}{money}."

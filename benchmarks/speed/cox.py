"""Our Cox fitter beside R's `survival` and lifelines, on the same start-stop rows.

Each side starts from rows in memory, takes ties by Efron's rule, and is timed in CPU seconds.
"""

import shutil
import subprocess
import sys
import time
import warnings
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from benchmarks.data.observed import observe
from benchmarks.estimators.cox_lifelines import fit_lifelines
from benchmarks.estimators.shared.risks import own_clock, risk_rows
from benchmarks.numerics.cox import fit_cox
from benchmarks.numerics.rows import Rows
from benchmarks.numerics.stream import Stream
from benchmarks.speed.timing import Measurement, scratch, seconds
from generator import simulate
from generator.support.arrays import Array
from generator.support.errors import WearbenchError

MANY_ROWS = 221_000
FEW_ROWS = 20_000  # for lifelines and R's clustered errors, whose time grows much faster than the rows
_REPEATS = 5
_AGREEMENT = 1e-4  # in standard errors
_R_CLOCK = 1e-3  # seconds


@dataclass(frozen=True)
class _Fit:
    seconds: float
    coefficients: Array
    errors: Array


def _rows(count: int) -> Rows:
    """The first rows for minor failures in a fleet of `tbm_weibull`, whose machines have about eight each."""
    data = observe(simulate("tbm_weibull", {"splits.train.machines": count // 7}), "train")
    design = data._design
    full = Rows.joined(
        risk_rows(data, "minor", design.terms["minor.effects"], own_clock(design, "minor", 0.5))
    )
    kept = np.flatnonzero(full.stop > full.start)[:count]  # the peers take no row without length
    return Rows(full.start[kept], full.stop[kept], full.event[kept], full.x[kept], full.cluster[kept])


def _ours(rows: Rows, *, clustered: bool = False) -> _Fit:
    def fit() -> tuple[Array, Array]:
        found = fit_cox(Stream.of(rows), "efron")
        return found.coefficients, found.robust().plain if clustered else found.errors

    return _Fit(seconds(fit, _REPEATS, time.process_time), *fit())


def _lifelines(rows: Rows) -> _Fit:
    import lifelines  # noqa: F401  (so that its import is not timed)

    terms, started = fit_cox(Stream.of(rows))._terms, time.process_time()
    with warnings.catch_warnings(action="ignore"):
        found = fit_lifelines(rows, terms)
    return _Fit(time.process_time() - started, *found)


def _has_r() -> bool:
    probe = ["Rscript", "-e", "library(survival)"]
    return bool(shutil.which("Rscript")) and subprocess.run(probe, capture_output=True).returncode == 0


def _r(rows: Rows, *fitters: str) -> dict[str, _Fit]:
    with scratch() as folder:
        np.vstack([rows.start, rows.stop, rows.event, rows.cluster, rows.x.T]).tofile(folder / "rows")
        words = (Path(__file__).with_suffix(".R"), folder / "rows", len(rows.start), _REPEATS, *fitters)
        done = subprocess.run(["Rscript", "--vanilla", *map(str, words)], capture_output=True, text=True)
    if done.returncode:
        raise WearbenchError(f"R's survival failed: {done.stderr[-300:]}")
    return {
        name: _Fit(max(float(spent), _R_CLOCK), *np.array(values, dtype=float).reshape(2, -1))
        for name, spent, *values in map(str.split, done.stdout.splitlines())
    }


def _compared(peer: str, theirs: _Fit, ours: _Fit, target: str = "") -> Iterator[Measurement]:
    """A ratio of times means nothing unless both sides found the same fit."""
    gaps = np.abs([theirs.coefficients - ours.coefficients, theirs.errors - ours.errors])
    if not (worst := (gaps / ours.errors).max()) < _AGREEMENT:
        raise WearbenchError(f"our Cox fit and that of {peer} differ by {worst:.2g} standard errors")
    yield Measurement(f"  against {peer}", theirs.seconds / ours.seconds, "times as fast", target)
    yield Measurement("    largest difference in a coefficient or its error", gaps.max(), "")


def _heading(rows: Rows, ours: _Fit) -> Measurement:
    return Measurement(f"Cox on {len(rows.start):,} rows, {rows.event.sum():,} events", ours.seconds, "CPU s")


def cox(factor: float) -> Iterator[Measurement]:
    if has_r := _has_r():
        rows = _rows(max(int(MANY_ROWS * factor), 500))
        ours, theirs = _ours(rows), _r(rows, "agreg.fit", "coxph")
        yield _heading(rows, ours)
        yield from _compared("R's bare fitter, agreg.fit", theirs["agreg.fit"], ours)
        yield from _compared("R's coxph", theirs["coxph"], ours)
    else:
        print("R is left out: it needs Rscript and survival (Debian: r-cran-survival).", file=sys.stderr)
    rows = _rows(max(int(FEW_ROWS * factor), 500))
    yield _heading(rows, ours := _ours(rows))
    yield from _compared("lifelines", _lifelines(rows), ours, "at least 100")
    if has_r:
        ours, theirs = _ours(rows, clustered=True), _r(rows, "clustered")
        yield from _compared("R's coxph, both with clustered errors", theirs["clustered"], ours)

"""Our Cox fitter beside lifelines, on the same start-stop rows."""

import warnings
from collections.abc import Iterator

import numpy as np

from benchmarks.data.observed import observe
from benchmarks.estimators.cox_lifelines import fit_lifelines
from benchmarks.estimators.risks import own_clock, risk_rows
from benchmarks.fitting.cox import fit_cox
from benchmarks.fitting.rows import Rows
from benchmarks.fitting.stream import Stream
from benchmarks.speed.timing import Figure, seconds
from generator import simulate


def measure(scale: float) -> Iterator[Figure]:
    import lifelines  # noqa: F401  (so that its import is not timed)

    data = observe(simulate("tbm_weibull"), "train")
    full = Rows.joined(
        risk_rows(data, "minor", data._design.terms["minor.effects"], own_clock(data._design, "minor", 0.5))
    )
    count = max(int(20_000 * scale), 500)
    rows = Rows(
        full.start[:count], full.stop[:count], full.event[:count], full.x[:count], full.cluster[:count]
    )
    ours, theirs = fit_cox(Stream.of(rows)), []
    with warnings.catch_warnings(action="ignore"):
        slow = seconds(lambda: theirs.append(fit_lifelines(rows, ours._terms)[0]))
    fast = seconds(lambda: fit_cox(Stream.of(rows)), 5)
    yield Figure(
        f"Cox on {count:,} rows, {rows.event.sum():,} events", slow / fast, "times lifelines", "at least 100"
    )
    yield Figure("  largest difference in a coefficient", np.abs(theirs[0] - ours.coefficients).max(), "")

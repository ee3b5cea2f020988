"""Questions about how much PM to do, and what each plan truly costs."""

from generator.dataset import pm_count
from generator.dataset.pm_count import CURVE_COLUMNS
from generator.engines.tbm.expected_cost import exact_curves, has_closed_form
from generator.engines.tbm.prospects import COUNTS, SHARES, Mixture, Prospects, fixed_that_cost

__all__ = [
    "COUNTS",
    "CURVE_COLUMNS",
    "SHARES",
    "Mixture",
    "Prospects",
    "exact_curves",
    "fixed_that_cost",
    "has_closed_form",
    "pm_count",
]

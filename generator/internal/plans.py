"""Questions about how much PM to do, and what each plan truly costs."""

from generator.dataset import pm_count
from generator.dataset.pm_count import CURVE_COLUMNS
from generator.engines.tbm.cost_curves import Advice, Costing
from generator.engines.tbm.expected_cost import fixed_factor
from generator.engines.tbm.priced_runs import MOST_EVENTS
from generator.engines.tbm.prospects import COUNTS, SHARES, Mixture, Prospects, fixed_that_cost

__all__ = [
    "COUNTS",
    "CURVE_COLUMNS",
    "MOST_EVENTS",
    "SHARES",
    "Advice",
    "Costing",
    "Mixture",
    "Prospects",
    "fixed_factor",
    "fixed_that_cost",
    "pm_count",
]

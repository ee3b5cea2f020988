"""Score how well models recover the truth behind wearbench datasets.

The names in `__all__` are the public API. Every submodule is private and may change.
"""

from typing import TYPE_CHECKING

from generator.lazy import lazy_names

if TYPE_CHECKING:
    from benchmarks.calibration.fit import fit
    from benchmarks.estimators.base import Estimate, Estimator
    from benchmarks.estimators.observed import Observed
    from benchmarks.policies.line.studies import line
    from benchmarks.policies.measured import thresholds
    from benchmarks.policies.parametric import model_thresholds
    from benchmarks.recovery.evaluate import evaluate
    from benchmarks.recovery.external import score
    from benchmarks.recovery.reference import reference
    from benchmarks.recovery.study import study
    from benchmarks.recovery.suite import suite

__all__ = [
    "Estimate",
    "Estimator",
    "Observed",
    "evaluate",
    "fit",
    "line",
    "model_thresholds",
    "reference",
    "score",
    "study",
    "suite",
    "thresholds",
]

__getattr__ = lazy_names(
    __name__,
    {
        "calibration.fit": ["fit"],
        "policies.line.studies": ["line"],
        "policies.measured": ["thresholds"],
        "policies.parametric": ["model_thresholds"],
        "estimators.base": ["Estimate", "Estimator"],
        "estimators.observed": ["Observed"],
        "recovery.evaluate": ["evaluate"],
        "recovery.external": ["score"],
        "recovery.reference": ["reference"],
        "recovery.study": ["study"],
        "recovery.suite": ["suite"],
    },
)

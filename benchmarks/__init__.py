"""Score how well models recover the truth behind wearbench datasets.

The names in `__all__` are the public API. Every submodule is private and may change.
"""

from typing import TYPE_CHECKING

from generator.internal.shell import lazy_names

if TYPE_CHECKING:
    from benchmarks.advice.advise import advise
    from benchmarks.calibration.fit import fit
    from benchmarks.data.history import History
    from benchmarks.data.observed import Observed
    from benchmarks.estimators.base import Estimate, Estimator
    from benchmarks.policies.line.studies import line
    from benchmarks.policies.own_file import thresholds
    from benchmarks.policies.parametric import model_thresholds
    from benchmarks.runs.evaluate import evaluate
    from benchmarks.runs.reference import reference
    from benchmarks.runs.score import score
    from benchmarks.runs.study import study
    from benchmarks.runs.suite import suite

__all__ = [
    "Estimate",
    "Estimator",
    "History",
    "Observed",
    "advise",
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

if not TYPE_CHECKING:  # a type checker that saw `__getattr__` would accept any name
    __getattr__, __dir__ = lazy_names(
        __name__,
        {
            "advice.advise": ["advise"],
            "calibration.fit": ["fit"],
            "policies.line.studies": ["line"],
            "policies.own_file": ["thresholds"],
            "policies.parametric": ["model_thresholds"],
            "estimators.base": ["Estimate", "Estimator"],
            "data.history": ["History"],
            "data.observed": ["Observed"],
            "runs.evaluate": ["evaluate"],
            "runs.score": ["score"],
            "runs.reference": ["reference"],
            "runs.study": ["study"],
            "runs.suite": ["suite"],
        },
    )

"""Score how well models recover the truth behind wearbench datasets.

The names in `__all__` are the public API. Every submodule is private and may change.
"""

from typing import TYPE_CHECKING

from generator.support.lazy import lazy_names

if TYPE_CHECKING:
    from benchmarks.api.evaluate import evaluate
    from benchmarks.api.reference import reference
    from benchmarks.api.score import score
    from benchmarks.api.study import study
    from benchmarks.api.suite import suite
    from benchmarks.data.history import History
    from benchmarks.data.observed import Observed
    from benchmarks.estimators.base import Estimate, Estimator
    from benchmarks.line_studies.studies import line
    from benchmarks.own_data.advise.advise import advise
    from benchmarks.own_data.fit.fit import fit, propose_mapping
    from benchmarks.own_data.thresholds.from_model import model_thresholds
    from benchmarks.own_data.thresholds.thresholds import thresholds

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
    "propose_mapping",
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
            "own_data.advise.advise": ["advise"],
            "own_data.fit.fit": ["fit", "propose_mapping"],
            "line_studies.studies": ["line"],
            "own_data.thresholds.thresholds": ["thresholds"],
            "own_data.thresholds.from_model": ["model_thresholds"],
            "estimators.base": ["Estimate", "Estimator"],
            "data.history": ["History"],
            "data.observed": ["Observed"],
            "api.evaluate": ["evaluate"],
            "api.score": ["score"],
            "api.reference": ["reference"],
            "api.study": ["study"],
            "api.suite": ["suite"],
        },
    )

"""Parameter recovery: estimates beside the truth, and the groups of parameters that a leaderboard ranks."""

import math
import re
from collections.abc import Collection, Mapping, Sequence
from typing import Any

import pandas as pd

from benchmarks.estimators.audited import Audited
from benchmarks.estimators.base import NOT_IDENTIFIED, Estimate, Unstated
from benchmarks.numerics.newton import Z95
from benchmarks.oracle.truth import Truth
from generator.dataset.split import Split
from generator.support.errors import suggest

Row = dict[str, Any]

COLUMNS = [
    *("estimator", "parameter", "exact", "truth", "estimate", "se", "ci_low", "ci_high", "covered"),
    *("reads_truth", "note", "claimed"),
]
ON_COMPLETE = {"estimate_on_complete": "float", "covered_on_complete": "boolean"}
CLAIM = "exact by its own claim; only its covariates were checked"


def interval(item: Estimate) -> tuple[float, float]:
    if math.isnan(item.ci_low) or math.isnan(item.ci_high):
        return item.estimate - Z95 * item.se, item.estimate + Z95 * item.se
    return item.ci_low, item.ci_high


def score_estimates(
    estimator: str,
    estimates: Sequence[Estimate],
    truth: Truth,
    reads_truth: bool = False,
    *,
    ours: bool = False,
    unclaimed: Collection[str] = (),
) -> list[Row]:
    """Only if the model is `ours` do we know its form. For the `unclaimed`, nobody made a claim."""
    reported = {item.parameter for item in estimates}
    rows = []
    for item in estimates:
        value = math.nan if item.claim == "none" else truth.value(item.parameter)
        if item.parameter in truth.frailties:
            caveat = "has no true value; the model is taken to allow for hidden covariates here"
        elif item.claim == "none":
            caveat = "the true model has no such parameter"
        elif math.isnan(value):
            caveat = f"has no true value. {suggest(item.parameter, truth.values)}".split(" Choose")[0]
        else:
            caveat = truth.why_approximate(
                item.parameter, reported, reads_truth, ours, estimator == Audited.name
            )
        if not caveat and item.parameter in unclaimed:
            caveat = "no claim was given, so it is taken as approximate. A 'claim' column can say exact"
        if not caveat and not ours and truth.design.records and isinstance(item.claim, Unstated):
            caveat = 'the record is flawed, so it is taken as approximate unless it says claim="exact"'
        low, high = interval(item)
        exact = item.claim == "exact" and not caveat
        claimed = exact and not ours
        rows.append(
            {
                "estimator": estimator,
                "parameter": item.parameter,
                "exact": exact,
                "truth": value,
                "estimate": item.estimate,
                "se": item.se,
                "ci_low": low,
                "ci_high": high,
                "covered": None if any(map(math.isnan, (value, low, high))) else bool(low <= value <= high),
                "reads_truth": reads_truth,
                "note": _note(item, CLAIM if claimed else caveat),
                "claimed": claimed,
            }
        )
    return rows


def _note(item: Estimate, caveat: str) -> str:
    if not math.isfinite(item.estimate):
        return item.note or NOT_IDENTIFIED
    return "; ".join(filter(None, (item.note, caveat)))


def as_frame(rows: Sequence[Mapping[str, Any]], leading: Sequence[str] = ()) -> pd.DataFrame:
    priced = ON_COMPLETE if any("estimate_on_complete" in row for row in rows) else {}
    frame = pd.DataFrame(list(rows), columns=[*leading, *COLUMNS, *priced]).astype(priced)
    numbers = dict.fromkeys(("truth", "estimate", "se", "ci_low", "ci_high"), float)
    # A journal that an earlier release wrote has the note alone.
    frame["claimed"] = frame["claimed"].eq(True) | frame["note"].eq(CLAIM)
    return frame.astype(numbers | {"covered": "boolean", "exact": bool, "reads_truth": bool})


_PATTERNS = {
    "failure effects": r"(?:minor|catastrophic)(?:\.modes\.[^.]+)?\.effects\.",
    "restoration": r"(?:pm|minor(?:\.modes\.[^.]+)?)\.restoration$",
    "subtype effects": r"minor\.subtypes\.(?!.*\.cost\.)",
    "wear effects": r"wear\.effects\.",
    "shock effects": r"shocks\.effects\.",
    "cost effects": r".*\.cost\.effects\.",
}
TITLES = tuple(_PATTERNS)


def parameters_by_group(train: Split) -> dict[str, dict[str, float]]:
    """The true values that a model is asked for: those in the config.

    Left out are the effects of hidden things, a PM that never takes place, and repairs known to be minimal.
    """
    observed = {f"{part}.{name}" for part, names in train.design.terms.items() for name in names}
    asked = {
        key: value for key, value in train.parameters.items() if ".effects." not in key or key in observed
    }
    for risk in train.design.competing_risks:
        if risk.minimal_repair:
            asked.pop(f"{risk.path}.restoration", None)
    if train.design.policy == "run_to_failure":
        asked = {key: value for key, value in asked.items() if not key.startswith(("pm.", "repair."))}
    return {
        title: {key: value for key, value in asked.items() if re.match(pattern, key)}
        for title, pattern in _PATTERNS.items()
    }

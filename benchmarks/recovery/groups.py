"""The groups of parameters whose recovery a leaderboard ranks."""

import re

from generator.internal.datasets import Split

_PATTERNS = {
    "failure effects": r"(?:minor|catastrophic)\.effects\.",
    "restoration": r"(?:pm|minor)\.restoration$",
    "subtype effects": r"minor\.subtypes\.(?!.*\.cost\.)",
    "wear effects": r"wear\.effects\.",
    "shock effects": r"shocks\.effects\.",
    "cost effects": r".*\.cost\.effects\.",
}
TITLES = tuple(_PATTERNS)


def parameters_by_group(train: Split) -> dict[str, dict[str, float]]:
    """The true values that a model is asked for: those in the config.

    Left out are the effects of hidden things, and the parameters of a PM that never takes place.
    """
    observed = {f"{part}.{name}" for part, names in train.design.terms.items() for name in names}
    asked = {
        key: value for key, value in train.parameters.items() if ".effects." not in key or key in observed
    }
    if train.design.policy == "run_to_failure":
        asked = {key: value for key, value in asked.items() if not key.startswith(("pm.", "repair."))}
    return {
        title: {key: value for key, value in asked.items() if re.match(pattern, key)}
        for title, pattern in _PATTERNS.items()
    }

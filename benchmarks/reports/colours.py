"""Each estimator's colour. It follows from the name, and so is the same in every report."""

import colorsys
import zlib
from collections.abc import Iterable, Mapping

from matplotlib.colors import to_hex

from benchmarks.tasks.predict.predictions import ORACLE

Colours = Mapping[str, str]

# Planners meet only each other in a figure. So one has the colour of the model that it rests on, or a spare one.
_BUILT_IN = {
    name: colour
    for colour, names in {
        "#000000": [ORACLE],
        "#0072B2": ["cox", "single_plan"],
        "#56B4E9": ["cox_lifelines"],
        "#009E73": ["weibull", "weibull_plan"],
        "#E69F00": ["linear", "linear_plan"],
        "#CC79A7": ["log_linear", "log_linear_plan"],
        "#B15928": ["parametric"],
        "#9E9E9E": ["as_logged"],
        "#6A3D9A": ["frailty", "frailty_plan"],
        "#9AAB00": ["increments"],
        "#1B5E20": ["readings"],
        "#8C6D31": ["weibull_aft"],
        "#14246B": ["multinomial"],
        "#5F7F8A": ["cost"],
        "#8B0A32": ["boosting", "boosting_plan"],
        "#D55E00": ["naive_cox", "cheapest_in_log"],
        "#F2A58A": ["naive_weibull"],
        "#D8C93A": ["naive_boosting"],
        "#00838F": ["age_alone"],
        "#A99BE0": ["hazard_boosting"],
        "#7FCFB0": ["wear_filter"],
        "#4C7A1F": ["mended"],
        "#3F51B5": ["audited"],
        "#B8956A": ["best_age"],
        "#F0B429": ["best_threshold"],
        "#2A5599": ["filter_policy"],
    }.items()
    for name in names
}
# Brighter than any of those, so that a user's model stands out.
_OWN = ("#E6007E", "#2B2BFF", "#00C000", "#B000F0", "#00C4D6", "#F01010", "#FF7AF5", "#5A2D00")
_GOLDEN = (5**0.5 - 1) / 2  # steps of this fraction of a circle never meet


def colours_of(names: Iterable[str]) -> Colours:
    """Of two users' models whose names give one colour, the later in the alphabet takes the next free one."""
    own = sorted(set(names) - set(_BUILT_IN))
    wanted = {name: zlib.crc32(name.encode(errors="replace")) % len(_OWN) for name in own}
    owners = {place: name for name, place in reversed(wanted.items())}
    for name in [name for name in own if name not in owners.values()]:
        nearest = [(wanted[name] + step) % len(_OWN) for step in range(len(_OWN))]
        owners[next((place for place in nearest if place not in owners), len(owners))] = name
    return _BUILT_IN | {name: _colour(place) for place, name in owners.items()}


def _colour(place: int) -> str:
    return _OWN[place] if place < len(_OWN) else to_hex(colorsys.hsv_to_rgb(place * _GOLDEN % 1, 0.7, 0.7))

"""The style of figures."""

from generator.plots.notebook import Figures
from generator.plots.style import (
    BLUE,
    GREY,
    RED,
    SKY,
    legend_below,
    legend_entries,
    panels,
    plain_log_ticks,
    png,
    short,
    styled,
    with_unit,
)

__all__ = [
    "BLUE",
    "GREY",
    "RED",
    "SKY",
    "Figures",
    "legend_below",
    "legend_entries",
    "panels",
    "plain_log_ticks",
    "png",
    "short",
    "styled",
    "with_unit",
]

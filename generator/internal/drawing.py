"""The style of figures."""

from generator.plots.notebook import Figures
from generator.plots.style import (
    BLUE,
    COLOURS,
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
    "COLOURS",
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

"""A figure as SVG pictures of its single panels, which a page lays out for any width.

The browser draws all text, and so has every script. Titles and the legend's words become HTML, which wraps.
A panel of a grid is drawn once, at a size that fills a phone. One that spans the figure is drawn for both widths.
"""

import base64
import io
import math
import re
import textwrap
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cache
from typing import Any

import matplotlib
from matplotlib.backends.backend_svg import RendererSVG
from matplotlib.figure import Figure
from matplotlib.legend import Legend
from matplotlib.text import Text
from matplotlib.transforms import Bbox

from generator.plots.style import legend_entries, styled

# Lengths are in points.
_INCH = 72
_NARROW = 270  # 360 CSS pixels
_LEGEND = 40  # of a figure's height
_PAD = 3
_LAST_TICK = 14  # how far its label may reach beyond the axis
_LETTER = 0.58  # the usual width, as a fraction of the font's size
_SWATCH = (22, 12)
_SVG: Any = {"svg.fonttype": "none", "svg.hashsalt": "wearbench"}  # text as text; the same ids each time
_NO_METADATA = dict.fromkeys(("Creator", "Date", "Format", "Type"))
_NOT_XML = re.compile(r"[\0-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


@dataclass(frozen=True)
class Tile:
    """`narrow` and `wide` are data URLs. `label` names the axes, for a reader who cannot see them."""

    title: str
    label: str
    narrow: str
    wide: str | None


@dataclass(frozen=True)
class Tiles:
    """`legend` has each label, with the picture of its mark."""

    panels: list[Tile]
    legend: dict[str, str]


def tiles(figure: Any) -> Tiles:
    """The figure is left as it was."""
    grid = figure.axes[0].get_gridspec()
    fractions = [ratio / sum(grid.get_height_ratios()) for ratio in grid.get_height_ratios()]
    width, height = figure.get_figwidth() * _INCH, figure.get_figheight() * _INCH - _LEGEND
    heights = [height * fractions[axes.get_subplotspec().rowspan.start] for axes in figure.axes]
    with styled(), matplotlib.rc_context(_SVG), _borrowed(figure):
        margins = [_margins(axes, height) for axes, height in zip(figure.axes, heights, strict=True)]
        spans = grid.ncols == 1 and width > 1.5 * _NARROW
        wide = _drawn(figure, width, heights, margins) if spans else [None] * len(heights)
        narrow = _drawn(figure, _NARROW, heights, margins)
        marks = legend_entries(figure) if figure.legends else {}
        legend = {label.strip(): _swatch(figure, mark) for label, mark in marks.items()}
    return Tiles(
        [
            Tile(axes.get_title("left").replace("\n", ""), _label(axes), small, large)
            for axes, small, large in zip(figure.axes, narrow, wide, strict=True)
        ],
        legend,
    )


def _label(axes: Any) -> str:
    return " against ".join(filter(None, [axes.get_ylabel(), axes.get_xlabel()])) or "plot"


@contextmanager
def _borrowed(figure: Any) -> Iterator[None]:
    """In points, and afterwards with its panels and words as they were."""
    dpi, positions = figure.dpi, [axes.get_position() for axes in figure.axes]
    words = {
        text: text.get_text()
        for axes in figure.axes
        for text in (axes.xaxis.label, axes.yaxis.label, *_titles(axes))
    }
    figure.dpi = _INCH
    try:
        yield
    finally:
        figure.dpi = dpi
        for text, before in words.items():
            text.set_text(before)
        for axes, position in zip(figure.axes, positions, strict=True):
            axes.set_position(position)
            axes.set_in_layout(True)


def _titles(axes: Any) -> list[Text]:
    return [child for child in axes.get_children() if isinstance(child, Text) and child not in axes.texts]


def _drawn(figure: Any, width: float, heights: list[float], margins: list[Any]) -> list[str]:
    """All panels get the same side margins, so that their axes line up."""
    left = min(max(margin[0] for margin in margins), 0.6 * width)
    right = max(_LAST_TICK, *(margin[2] for margin in margins))
    pictures = []
    for axes, height, (_, bottom, _, top) in zip(figure.axes, heights, margins, strict=True):
        bottom += _wrap(axes.xaxis.label, width - left + right)
        height = max(height, bottom + top + 12)
        _place(axes, left, bottom, width - right, height - top)
        with _without_crowded_ticks(axes):
            pictures.append(_picture(axes, width, height))
    return pictures


@cache
def _ruler() -> RendererSVG:
    """Only for measuring text."""
    return RendererSVG(1, 1, io.StringIO(), metadata=_NO_METADATA)


def _margins(axes: Any, height: float) -> Any:
    """The room that ticks and labels take, without the title: left, below, right and above."""
    _place(axes, 0, 0, 0.85 * _NARROW, max(height - 30, 12))
    _wrap(axes.yaxis.label, height - 20)
    for title in _titles(axes):
        title.set_text("")
    outer = axes.get_tightbbox(_ruler(), for_layout_only=True, bbox_extra_artists=axes.child_axes)
    return abs(outer.extents - axes.bbox.extents) + _PAD


@contextmanager
def _without_crowded_ticks(axes: Any) -> Iterator[None]:
    """Ticks on a log axis are unevenly spaced, and do not thin out by themselves as it narrows."""
    reached, hidden = -math.inf, []
    for label in axes.get_xticklabels() if axes.get_xscale() == "log" else ():
        if (box := label.get_window_extent(_ruler())).x0 < reached + _PAD:
            label.set_visible(False)
            hidden.append(label)
        elif box.x1 > axes.bbox.x0:
            reached = box.x1
    yield
    for label in hidden:
        label.set_visible(True)


def _place(axes: Any, *extents: float) -> None:
    axes.set_position(Bbox.from_extents(*extents).transformed(axes.figure.transFigure.inverted()))


def _wrap(label: Any, room: float) -> float:
    """Break a label into lines that fit. Returns the height that this adds."""
    lines = textwrap.wrap(label.get_text(), max(int(room / (_LETTER * label.get_fontsize())), 16))
    label.set_text("\n".join(lines))
    return float(1.25 * label.get_fontsize() * max(len(lines) - 1, 0))


def _swatch(figure: Figure, mark: Any) -> str:
    return _picture(Legend(figure, [mark], [""], loc=(0, 0), borderpad=0.2), *_SWATCH)


def _picture(artist: Any, width: float, height: float) -> str:
    """What lies in the figure's lower left corner of this size."""
    text = io.StringIO()
    renderer = RendererSVG(width, height, text, metadata=_NO_METADATA)
    artist.draw(renderer)
    renderer.finalize()
    svg = re.sub(r"\s*\n\s*", " ", _NOT_XML.sub("", text.getvalue()))
    return f"data:image/svg+xml;base64,{base64.b64encode(svg.encode()).decode()}"

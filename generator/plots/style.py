"""The look of every figure. Figures are made without pyplot, so they need no display and leak nothing."""

import base64
import io
import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from html import escape
from typing import Any

import matplotlib
import numpy as np
from matplotlib.figure import Figure
from matplotlib.font_manager import fontManager
from matplotlib.lines import Line2D
from matplotlib.rcsetup import cycler

from generator.support.errors import warn

_CSS_PIXELS_AN_INCH = 96
MISSING = r"Glyph (\d+) .* missing|Matplotlib currently does not support"

# Those of Linux, macOS and Windows. Each letter is taken from the first that has it.
_FALLBACKS = (
    *("Noto Sans CJK JP", "Noto Sans CJK SC", "Noto Sans JP", "Noto Sans SC", "Noto Sans TC", "Noto Sans KR"),
    *("Source Han Sans", "WenQuanYi Micro Hei", "Droid Sans Fallback", "IPAexGothic", "IPAGothic"),
    *("Arial Unicode MS", "PingFang SC", "Hiragino Sans", "Hiragino Sans GB", "Apple SD Gothic Neo"),
    *("Microsoft YaHei", "Yu Gothic", "MS Gothic", "Microsoft JhengHei", "Malgun Gothic"),
)
_REGULAR = 400
_warned: list[str] = []


@cache
def _installed() -> list[str]:
    names = {font.name for font in fontManager.ttflist if font.weight == _REGULAR}
    return [name for name in _FALLBACKS if name in names]


def families() -> list[str]:
    """The user's own choice of font, and then the fallbacks that are installed."""
    return list(dict.fromkeys([*matplotlib.rcParams["font.family"], *_installed()]))


@contextmanager
def reporting_gaps() -> Iterator[None]:
    """Say once in a process, in place of matplotlib's warning for each letter, that a picture has boxes."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.filterwarnings("always", message=MISSING)
        yield
    for item in caught:
        if not (found := re.match(MISSING, str(item.message))):
            warnings.warn(item.message, stacklevel=3)
        elif found[1] and (letter := chr(int(found[1]))).isprintable() and not _warned:
            _warned.append(letter)
            warn(
                f"matplotlib has no font with letters such as '{letter}', so PNG files show boxes for them. For "
                "Chinese, Japanese or Korean, install Noto Sans CJK, and then delete the list of fonts, "
                f"fontlist-*.json, in {matplotlib.get_cachedir()}"
            )


# The Okabe-Ito palette, which stays distinct under colour blindness.
BLUE, RED, GREEN, ORANGE, PINK, SKY, GREY = (
    "#0072B2",
    "#D55E00",
    "#009E73",
    "#E69F00",
    "#CC79A7",
    "#56B4E9",
    "#777777",
)
_CYCLE = (BLUE, RED, GREEN, ORANGE, PINK, SKY, "#6A3D9A", "#8C6D31", "#9AAB00", GREY)

_SETTINGS: Any = {
    "text.parse_math": False,  # users' names stay text
    "text.usetex": False,
    "axes.formatter.use_mathtext": False,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.titlelocation": "left",
    "axes.titlesize": 10,
    "axes.prop_cycle": cycler(color=_CYCLE),
    "font.size": 9,
    "legend.frameon": False,
}


@contextmanager
def styled() -> Iterator[None]:
    with matplotlib.rc_context(_SETTINGS | {"font.family": families()}), warnings.catch_warnings():
        warnings.filterwarnings("ignore", message=MISSING)
        yield


class _NotebookFigure(Figure):
    """Shows in a notebook without `%matplotlib inline`."""

    def _repr_png_(self) -> bytes:
        return png(self)


def panels(rows: int, columns: int, height: float, width: float = 9.5, **shared: Any) -> tuple[Figure, Any]:
    """A figure and its axes as a flat list. Call inside `styled`."""
    figure = _NotebookFigure(figsize=(width, height), layout="constrained")
    return figure, list(figure.subplots(rows, columns, squeeze=False, **shared).flat)


def legend_entries(figure: Figure) -> dict[str, Any]:
    """The marks of all panels, with each label once. A line that lies off its axes has no entry."""
    return {
        label: handle
        for axes in figure.axes
        for handle, label in zip(*axes.get_legend_handles_labels(), strict=True)
        if not (isinstance(handle, Line2D) and _lies_off(axes, handle))
    }


def _lies_off(axes: Any, line: Line2D) -> bool:
    axes.get_xlim()  # settles automatic limits
    points = (line.get_transform() - axes.transAxes).transform(np.asarray(line.get_xydata(), float))
    return len(points) > 0 and bool(
        (points < -1e-9).all(axis=0).any() or (points > 1 + 1e-9).all(axis=0).any()
    )


def legend_below(figure: Figure, columns: int = 5) -> None:
    if found := legend_entries(figure):
        figure.legend(found.values(), found.keys(), loc="outside lower center", ncols=columns)


def plain_log_ticks(axis: Any) -> None:
    """Label a log axis with ordinary numbers, since mathtext is off."""
    from matplotlib.ticker import FormatStrFormatter, LogLocator, NullFormatter

    axis.set_major_locator(LogLocator(subs=(1, 2, 5), numticks=12))
    axis.set_major_formatter(FormatStrFormatter("%g"))
    axis.set_minor_formatter(NullFormatter())


def short(name: object, length: int = 48) -> str:
    text = str(name)
    return text if len(text) <= length else f"{text[: length // 2 - 1]}…{text[-length // 2 :]}"


def with_unit(label: str, unit: str) -> str:
    return f"{label} ({short(unit, 24)})" if unit else label


def png(figure: Figure) -> bytes:
    buffer = io.BytesIO()
    with reporting_gaps(), matplotlib.rc_context(_SETTINGS):
        figure.savefig(buffer, format="png", dpi=120, metadata={"Software": None})
    return buffer.getvalue()


class Figures(dict[str, Figure]):
    """Matplotlib figures by name. A notebook shows them all, or the one that you pick."""

    def __repr__(self) -> str:
        return f"<Figures: {', '.join(self) or 'none'}>"

    def _repr_html_(self) -> str | None:
        return "".join(_image(name, figure) for name, figure in self.items()) or None


def _image(name: str, figure: Figure) -> str:
    data, width = base64.b64encode(png(figure)).decode(), figure.get_figwidth() * _CSS_PIXELS_AN_INCH
    return (
        f'<p><code>{escape(name)}</code><br><img alt="{escape(name)}" width="{width:.0f}" '
        f'style="max-width: 100%; height: auto" src="data:image/png;base64,{data}"></p>'
    )

"""Letters that matplotlib's own font lacks, such as Chinese, Japanese and Korean ones."""

import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache

import matplotlib
from matplotlib.font_manager import fontManager

from generator.errors import warn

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

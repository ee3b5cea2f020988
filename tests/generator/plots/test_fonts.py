"""Letters that the first font lacks. The fonts that come with matplotlib stand in for installed ones."""

import pytest

from generator import WearbenchWarning
from generator.plots import style as fonts
from generator.plots.style import panels, png, styled

ONLY_IN_STIX = "\N{SCRIPT SMALL G}"


def picture(text):
    with styled():
        figure, (axes,) = panels(1, 1, 0.5, 0.5)
        axes.set_axis_off()
        figure.text(0, 0, text)
    return png(figure)


def test_a_letter_comes_from_a_fallback_font_without_a_warning(monkeypatch):
    monkeypatch.setattr(fonts, "_warned", [])
    monkeypatch.setattr(fonts, "_installed", lambda: ["STIXGeneral"])
    drawn = picture(ONLY_IN_STIX)
    monkeypatch.setattr(fonts, "_installed", list)
    with pytest.warns(WearbenchWarning):
        assert picture(ONLY_IN_STIX) != drawn


def test_boxes_are_reported_once(monkeypatch):
    monkeypatch.setattr(fonts, "_warned", [])
    monkeypatch.setattr(fonts, "_installed", list)
    with pytest.warns(WearbenchWarning, match="no font with letters such as '泵'.*Noto Sans CJK") as caught:
        picture("泵ポンプ")
        picture("軸受")
    assert len(caught) == 1

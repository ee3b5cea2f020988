"""Figures that show in a notebook by themselves, whatever matplotlib's backend is."""

import base64
from html import escape

from matplotlib.figure import Figure

from generator.plots.style import png

_CSS_PIXELS_AN_INCH = 96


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

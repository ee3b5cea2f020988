"""What holds for the text form, the HTML form and the figures of every result."""

import dataclasses
import pickle
from xml.etree import ElementTree


def check_forms(result):
    text, page = repr(result), ElementTree.fromstring(result._repr_html_())
    assert max(map(len, text.splitlines())) <= 80
    assert len(text) < 2000
    assert text.split()[:2] == page.find("p/strong").text.split()[:2]
    assert all(f".{field.name}" in text for field in dataclasses.fields(result) if field.repr)
    copy = pickle.loads(pickle.dumps(result))
    assert repr(copy) == text
    figures = copy.plot()
    assert figures or "cost.rmse" in set(result.predictions["metric"])  # that task has no figure
    assert all(name and figure.axes and hasattr(figure, "_repr_png_") for name, figure in figures.items())

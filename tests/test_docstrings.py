"""The API reference is built from the docstrings, so they are complete, and their examples run."""

import dataclasses
import doctest
import inspect
import re
from functools import cached_property
from typing import Any

import pytest

import benchmarks
import generator
from generator.support.display import Displayed
from tests.support.displays import check_forms

PUBLIC = {
    f"{package.__name__}.{name}": getattr(package, name)
    for package in (generator, benchmarks)
    for name in package.__all__
    if name != "__version__"
}
CLASSES = {name: item for name, item in PUBLIC.items() if inspect.isclass(item)}
METHODS = {
    method: kind
    for kind in CLASSES.values()
    for name, method in inspect.getmembers(kind, inspect.isfunction)
    if not name.startswith("_")
}
FUNCTIONS = [*(item for item in PUBLIC.values() if inspect.isfunction(item)), *METHODS]


def named(item):
    return item.__qualname__


def section(item, title):
    found = re.search(rf"^{title}:\n((?:    .*\n?|\n)+)", inspect.getdoc(item) or "", re.MULTILINE)
    return found[1] if found else ""


def entries(item, title):
    return re.findall(r"^    (\S[^:]*):", section(item, title), re.MULTILINE)


@pytest.mark.parametrize("function", FUNCTIONS, ids=named)
def test_a_function_types_and_describes_its_arguments_and_result(function):
    signature = inspect.signature(function)
    arguments = [p for p in signature.parameters.values() if p.name != "self"]
    assert [p.name for p in arguments if p.annotation in (p.empty, Any)] == []
    assert entries(function, "Args") == ["**" * (p.kind is p.VAR_KEYWORD) + p.name for p in arguments]
    assert signature.return_annotation is not signature.empty
    assert section(function, "Returns") or section(function, "Yields") or signature.return_annotation is None


@pytest.mark.parametrize("item", [*FUNCTIONS, *CLASSES.values()], ids=named)
def test_there_is_an_example(item):
    """A method that only a model calls, or has, is shown in the example of its class."""
    in_its_class = item in METHODS and re.search(
        rf"[. ]{item.__name__}\(", section(METHODS[item], "Examples")
    )
    assert ">>>" in section(item, "Examples") or in_its_class


@pytest.mark.parametrize("kind", CLASSES.values(), ids=named)
def test_a_class_describes_its_attributes(kind):
    if dataclasses.is_dataclass(kind):
        assert entries(kind, "Attributes") == [field.name for field in dataclasses.fields(kind)]
    properties = inspect.getmembers(kind, lambda member: isinstance(member, property | cached_property))
    assert [name for name, member in properties if not name.startswith("_") and not member.__doc__] == []


@pytest.mark.filterwarnings("ignore::generator.WearbenchWarning")  # the fleets are doubtfully small
@pytest.mark.parametrize(
    "item", [i for i in (*FUNCTIONS, *CLASSES.values()) if ">>>" in i.__doc__], ids=named
)
def test_an_example_runs_and_its_result_shows_itself(item, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    example = doctest.DocTestParser().get_doctest(item.__doc__, {}, named(item), None, None)
    report = []
    outcome = doctest.DocTestRunner(verbose=False).run(example, out=report.append, clear_globs=False)
    assert not outcome.failed, "".join(report)
    for value in example.globs.values():
        if isinstance(value, Displayed):
            check_forms(value)

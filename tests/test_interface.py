"""What a release has offered stays. `support/interface.json` lists it, and may only grow."""

import dataclasses
import inspect
import json
import re
from pathlib import Path

import pytest

import benchmarks
import benchmarks.cli.main
import generator
import generator.cli.main
from tests.support.fleets import config_keys

RELEASED = json.loads((Path(__file__).parent / "support" / "interface.json").read_text(encoding="utf-8"))
PACKAGES = {"generator": generator, "benchmarks": benchmarks}


def public(name):
    package, *path = name.split(".")
    found = PACKAGES[package]
    for part in path:
        found = getattr(found, part)
    return found


def arguments(function):
    """Each argument as `name`, with `*` if it is keyword-only and `=` if it has a default."""
    return [
        "*" * (p.kind >= p.KEYWORD_ONLY)
        + p.name
        + "=" * (p.default is not p.empty or p.kind is p.VAR_KEYWORD)
        for p in inspect.signature(function).parameters.values()
    ]


def members(kind):
    fields = [field.name for field in dataclasses.fields(kind)] if dataclasses.is_dataclass(kind) else []
    return sorted(name for name in {*vars(kind), *fields} if not name.startswith("_"))


def flags(command, capsys):
    package, *words = command.split()
    with pytest.raises(SystemExit):
        PACKAGES[package].cli.main.main([*words, "--help"])
    return set(re.findall(r"--[a-z][a-z-]+[a-z]", capsys.readouterr().out))


def test_the_public_names_are_the_listed_ones():
    listed = {name for name in (*RELEASED["functions"], *RELEASED["classes"]) if name.count(".") == 1}
    offered = {f"{key}.{name}" for key, package in PACKAGES.items() for name in package.__all__}
    assert {name for name in offered if "__" not in name} == listed


@pytest.mark.parametrize("name", RELEASED["functions"])
def test_a_function_takes_what_it_took(name):
    then, now = RELEASED["functions"][name], arguments(public(name))
    positional = [argument for argument in then if not argument.startswith("*")]
    assert now[: len(positional)] == positional
    assert set(then) <= set(now)
    assert all(argument.endswith("=") for argument in set(now) - set(then))


@pytest.mark.parametrize("name", RELEASED["classes"])
def test_a_class_keeps_its_members(name):
    assert set(RELEASED["classes"][name]) <= set(members(public(name)))


@pytest.mark.parametrize("command", RELEASED["flags"])
def test_a_command_keeps_its_flags(command, capsys):
    assert set(RELEASED["flags"][command]) <= flags(command, capsys)


def test_config_keys_and_presets_stay():
    assert set(RELEASED["keys"]) <= config_keys()
    assert set(RELEASED["presets"]) <= set(generator.presets())

"""YAML as people mean it: `1e-3` is a number, `no` and `version: 1.10` are text, and nothing is resolved."""

import copy
import re
from functools import lru_cache
from pathlib import Path
from typing import Any

import yaml

from generator.support.errors import WearbenchError
from generator.support.text import decode

_MOST_NODES = 5_000_000
_DEEPEST = 60
_LONGEST_KEPT = 20_000  # characters
_TAG = "tag:yaml.org,2002:"
_SCALARS = {
    "null": r"~|null|Null|NULL|",
    "bool": r"true|True|TRUE|false|False|FALSE",
    "int": r"[-+]?(0|[1-9][0-9_]{0,60})",
    "float": r"[-+]?(\.[0-9]+|[0-9][0-9_]*(\.[0-9]*)?)([eE][-+]?[0-9]+)?|[-+]?\.(inf|Inf|INF)|\.(nan|NaN|NAN)",
    "merge": r"<<",
}


class Verbatim(str):
    """Text that holds `${` and is no reference."""


def as_text(text: str) -> str:
    return Verbatim(text) if "${" in text else text


class _Loader(yaml.SafeLoader):
    yaml_implicit_resolvers = {  # noqa: RUF012
        None: [(_TAG + tag, re.compile(f"({pattern})\\Z")) for tag, pattern in _SCALARS.items()]
    }


class _VerbatimLoader(_Loader):
    def text(self, node: yaml.ScalarNode) -> str:
        return as_text(self.construct_yaml_str(node))


_VerbatimLoader.add_constructor(_TAG + "str", _VerbatimLoader.text)


class _Dumper(yaml.SafeDumper):
    """Quotes any text that either this reader or a YAML 1.1 reader would take for something else."""

    def ignore_aliases(self, data: Any) -> bool:
        return True


_Dumper.add_implicit_resolver(_TAG + "float", re.compile(f"({_SCALARS['float']})\\Z"), None)
for _dumper in (_Dumper, yaml.SafeDumper):  # users dump a dataset's config too
    _dumper.add_representer(Verbatim, lambda dumper, text: dumper.represent_str(str(text)))


def read_yaml(path: Path, *, references: bool = False, may_be_empty: bool = False) -> dict[str, Any]:
    """The mapping in a YAML file, in any common encoding. Without `references`, `${...}` stays text for good."""
    text = decode(path.read_bytes(), str(path))
    if may_be_empty and all(line.strip()[:1] in ("", "#") for line in text.splitlines()):
        return {}
    if len(text) > _LONGEST_KEPT:
        return parse_yaml(text, str(path), references=references)
    return copy.deepcopy(_parsed_once(text, str(path), references))


@lru_cache(256)
def _parsed_once(text: str, source: str, references: bool) -> dict[str, Any]:
    """Parsing a preset's files would take a third of a small simulation's time."""
    return parse_yaml(text, source, references=references)


def parse_yaml(text: str, source: str, *, references: bool = False) -> dict[str, Any]:
    try:
        loader = _Loader(text) if references else _VerbatimLoader(text)
        root = loader.get_single_node()
        if not isinstance(root, yaml.MappingNode):
            raise WearbenchError(f"{source}: expected 'key: value' lines, such as 'name: my_fleet'")
        _inspect(root, source)
        for key, value in root.value:
            if key.value in ("name", "version", "description") and isinstance(value, yaml.ScalarNode):
                value.tag = _TAG + "str"
        return dict(loader.construct_document(root))
    except yaml.MarkedYAMLError as error:
        line = error.problem_mark.line + 1 if error.problem_mark else 1
        hint = _hint(str(error.problem), "\n".join(text.split("\n")[max(line - 2, 0) : line]))
        raise WearbenchError(f"{source}, line {line}: not valid YAML: {error.problem}.{hint}") from None
    except WearbenchError:
        raise
    except (yaml.YAMLError, RecursionError, ValueError, KeyError, AttributeError) as error:
        raise WearbenchError(f"{source}: not valid YAML: {str(error).splitlines()[0]}") from None


def _hint(problem: str, lines: str) -> str:
    """The usual causes in text that was copied from a page."""
    if "\\t" in problem:
        return " Indent with spaces, not tabs."
    if "```" in lines:
        return " Remove the lines with ```."
    return " Replace the no-break spaces near it with plain ones." if "\xa0" in lines else ""


def _inspect(root: yaml.Node, source: str) -> None:
    """Refuse repeated keys, of which YAML would keep the last, and aliases that expand without end."""
    pending, seen = [(root, 0)], 0
    while pending:
        node, depth = pending.pop()
        seen += 1
        if seen > _MOST_NODES or depth > _DEEPEST:
            raise WearbenchError(f"{source}: too large or too deeply nested to be a config")
        if isinstance(node, yaml.SequenceNode):
            pending += [(item, depth + 1) for item in node.value]
        elif isinstance(node, yaml.MappingNode):
            keys = set()
            for key, value in node.value:
                if not isinstance(key, yaml.ScalarNode) or key.value in keys:
                    problem = (
                        f"'{key.value}' is given twice" if isinstance(key.value, str) else "a key is not text"
                    )
                    raise WearbenchError(f"{source}, line {key.start_mark.line + 1}: {problem}")
                if key.value.startswith("\xa0"):
                    raise WearbenchError(
                        f"{source}, line {key.start_mark.line + 1}: is indented with no-break spaces. Use plain ones."
                    )
                keys.add(key.value)
                pending.append((value, depth + 1))


def dump_yaml(data: Any) -> str:
    return yaml.dump(
        data, Dumper=_Dumper, sort_keys=False, allow_unicode=True, default_flow_style=None, width=110
    )

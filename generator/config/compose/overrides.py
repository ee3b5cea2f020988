"""`key=value` overrides: Hydra's grammar, applied to plain mappings.

Hydra itself would ask for a `+` before every key that a preset leaves at its default, and cannot reach
integer keys. The schema refuses unknown keys, so neither guard is needed here.
"""

import itertools
import re
from collections.abc import Iterable, Mapping, Sequence
from types import SimpleNamespace
from typing import Any

from generator.config.compose.catalogue import options
from generator.config.compose.references import as_written, detached, is_omegaconf
from generator.config.schema.keys import merge, schema_key
from generator.support.errors import WearbenchError, suggest
from generator.support.filesystem import PathLike

DELETE = object()

# Keys whose value is taken letter for letter: paths, names and versions.
_TEXT_KEYS = ("dir", "file", "address", "description", "time_unit")
_SWEEPABLE_TEXT = ("preset", "dataset", "name", "version")
_WORD = r"(?!(?:null|true|false|inf|nan)\b)[a-z][a-z0-9_]*"  # one that Hydra reads as text
_MOST_RUNS = 10_000


class Added(str):
    """The value of a word such as `+site=b`, which adds to the defaults list whatever that has."""


def added(value: Any) -> Any:
    """An option, or a list of them, marked as given with a `+`."""
    if isinstance(value, list):
        return [added(item) for item in value]
    return Added(value) if isinstance(value, str) else value


def is_added(value: Any) -> bool:
    return any(isinstance(item, Added) for item in (value if isinstance(value, list) else [value]))


def expand(
    arguments: Sequence[str], *, sweep: bool, config_dir: PathLike | None = None
) -> list[dict[str, Any]]:
    """One {dotted key: value} mapping for each run. Without `sweep`, a list of values is a mistake."""
    choices: dict[str, list[Any]] = {}
    runs = 1
    for argument in arguments:
        key, values = _parse(argument, sweep, config_dir)
        if len(values) != 1 and not sweep:
            raise WearbenchError(
                f"{argument}: several values make a sweep, which needs -m. Write a list as {key}=[a,b], "
                f"and quote text with a comma as \"{key}='a,b'\"."
            )
        if (
            argument.startswith("+")
            and key not in (*_SWEEPABLE_TEXT, "suite")
            and "." not in key.partition("@")[0]
        ):
            values = [added(value) for value in values]
        choices[key] = values
        runs *= len(values)
    if not 0 < runs <= _MOST_RUNS:
        raise WearbenchError(f"a sweep must have between 1 and {_MOST_RUNS:,} runs")
    return [dict(zip(choices, run, strict=True)) for run in itertools.product(*choices.values())]


def _parse(argument: str, sweep: bool, config_dir: PathLike | None) -> tuple[str, list[Any]]:
    key, equals, text = argument.partition("=")
    if key.startswith("~"):
        return key[1:], [DELETE]
    key = key.lstrip("+")
    if not equals or not key:
        raise WearbenchError(f"'{argument}' is not an override. Write key=value, such as seed=7.")
    if len(text) > 1 and text[0] == text[-1] and text[0] in "'\"" and text[0] not in text[1:-1]:
        return key, [text[1:-1]]
    if text.startswith("glob(") and (names := sorted(options(key.partition("@")[0], config_dir))):
        if not (found := _by_hydra(key, text, names)):
            raise WearbenchError(f"{argument}: matches none of {', '.join(names)}")
        return key, found
    if (key in _SWEEPABLE_TEXT or schema_key(key.split(".")) in _TEXT_KEYS) and text != "null":
        return key, list(text.split(",")) if sweep and key in _SWEEPABLE_TEXT else [text]
    if re.fullmatch(r"0|[1-9][0-9]{0,60}", text):
        return key, [int(text)]
    if re.fullmatch(rf"\[{_WORD}(,{_WORD})*\]", text):  # Hydra's parser is slow to import
        return key, [text[1:-1].split(",")]
    return key, _by_hydra(key, text)


def _by_hydra(key: str, text: str, names: Sequence[str] = ()) -> list[Any]:
    """The values that `text` stands for. `names` are those from which `glob()` picks."""
    from hydra.core.override_parser.overrides_parser import OverridesParser
    from hydra.core.override_parser.types import Transformer
    from hydra.errors import HydraException

    if re.search(r"shuffle\s*\(.*range\s*\(", text):  # Hydra would first list the range, however long
        raise WearbenchError(f"{key}: a range cannot be shuffled. Leave shuffle() out.")
    loader: Any = SimpleNamespace(get_group_options=lambda *_, **__: names) if names else None
    try:
        (override,) = OverridesParser.create(config_loader=loader).parse_overrides([f"key={text}"])
        if not override.is_sweep_override():
            return [override.value()]
        return [
            # A list, mapping, null or quoted text is read as it would be on its own.
            item if isinstance(item, str | int | float) else _by_hydra(key, Transformer.str(item))[0]
            for item in itertools.islice(override.sweep_iterator(), _MOST_RUNS + 1)
        ]
    except (ValueError, ArithmeticError) as error:
        raise WearbenchError(f"{key}: cannot sweep over {text[:80]}: {error}") from None
    except (HydraException, RecursionError):
        if text.startswith(("[", "{")):
            raise WearbenchError(
                f"{key}: cannot read {text[:80]}. Write a list as [1,2] and a mapping as {{a:1,b:2}}, "
                "with quotes around formulas and accented text."
            ) from None
        return [text]  # a formula, or text with accents


def as_mapping(overrides: Mapping[str, Any] | Iterable[str] | None) -> dict[str, Any]:
    """Overrides from Python, given as a mapping or as command-line words."""
    if is_omegaconf(overrides):
        node: Any = overrides
        alone = node._get_parent() is None or not isinstance(node, Mapping)  # so it refers to our keys
        overrides = as_written(node) if alone else detached(node)
    given = (
        [overrides] if isinstance(overrides, str) or not isinstance(overrides, Iterable | None) else overrides
    )
    words = [] if given is None else list(given)
    if others := [word for word in words if not isinstance(word, str)]:
        raise WearbenchError(f"overrides: expected {{'seed': 7}} or ['seed=7'], but found {others[0]!r:.60}")
    if isinstance(overrides, Mapping):
        return {key: detached(value, tuple(key.split("."))) for key, value in overrides.items()}
    return expand(words, sweep=False)[0]


def apply(config: Mapping[str, Any], overrides: Mapping[str, Any]) -> dict[str, Any]:
    """A copy of `config` with the overrides made. Changes of kind go first, so their order does not matter."""
    changes_kind = ("kind", "dist", "form", "process")
    result = dict(config)
    for key in sorted(overrides, key=lambda key: schema_key(key.split(".")) not in changes_kind):
        if "" in key.split("."):
            raise WearbenchError(f"{key}: has a dot too many")
        result = _set(result, key.split("."), overrides[key], key)
    return result


def _set(node: Any, path: list[str], value: Any, key: str) -> Any:
    head, *rest = path
    if isinstance(node, list):
        if not head.isdecimal() or int(head) >= len(node) or (value is DELETE and not rest):
            raise WearbenchError(
                f"{key}: this is a list of {len(node)}. Count from 0, or give the whole list."
            )
        items = list(node)
        items[int(head)] = _set(items[int(head)], rest, value, key) if rest else value
        return items
    above = tuple(key.split(".")[: -len(path)])
    if schema_key((*above, head)) == "machines" and rest and not isinstance(node, Mapping):
        node = {"default": node}  # an exception for one machine keeps the value for the others
    children = {str(name): item for name, item in node.items()} if isinstance(node, Mapping) else {}
    if value is DELETE and head not in children:
        raise WearbenchError(f"~{key}: there is no '{head}' to remove. {suggest(head, children)}")
    if rest:
        return children | {head: _set(children.get(head), rest, value, key)}
    if value is DELETE:
        return {name: item for name, item in children.items() if name != head}
    return merge(children, {head: value}, above)

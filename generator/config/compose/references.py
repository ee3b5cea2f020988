"""`${...}` in a config. OmegaConf resolves it, in a copy from which nothing private can be reached."""

import os
import re
import sys
from collections.abc import Callable, Mapping
from typing import Any

from generator.config.compose.yaml_io import Verbatim
from generator.support.errors import WearbenchError

Keys = tuple[Any, ...]

_NOT_STORED = re.compile(r"(execution|output\.dir)(\..*)?")
_FREE_TEXT = re.compile(r"(.*\.)?(description|time_unit|columns?|sheet|file|events)(\..*)?")
_STORED_OUTPUT = {"readings", "covariates", "levels", "every", "state_hours"}
# What may not be read is replaced by a reference to one of these keys, which no config has.
_BARRED = {
    "_barred_resolver_": "Interpolation is not supported with a resolver such as oc.env, except under "
    "output.dir and execution, since it could copy the environment into a dataset. Write the value out.",
    "_barred_setting_": "It leads to output.dir or execution, which are not stored with a dataset. "
    "Write the value out.",
    "_barred_object_": "It leads to a Python object. Give that object here too.",
}


def is_reference(value: Any) -> bool:
    return isinstance(value, str) and "${" in value and not isinstance(value, Verbatim)


def calls_resolver(text: str) -> bool:
    """Whether a colon stands within `${...}`, where only a resolver's name can be followed by one."""
    depth = 0
    for token in re.findall(r"\\*\$\{|[}:]", text):
        if token == ":" and depth:
            return True
        if token == "}":
            depth = max(depth - 1, 0)
        elif token != ":" and (depth or len(token) % 2 == 0):  # an odd number of backslashes escapes it
            depth += 1
    return False


def is_omegaconf(value: Any) -> bool:
    return "omegaconf" in sys.modules and isinstance(value, sys.modules["omegaconf"].Container)


def _mapped(node: Any, change: Callable[[Keys, Any], Any], keys: Keys = ()) -> Any:
    """A copy with `change` applied to everything but dicts, lists and tuples."""
    if isinstance(node, Mapping) and not is_omegaconf(node):
        return {key: _mapped(item, change, (*keys, key)) for key, item in node.items()}
    if type(node) in (list, tuple):
        return type(node)(_mapped(item, change, (*keys, index)) for index, item in enumerate(node))
    return change(keys, node)


def _dotted(keys: Keys) -> str:
    return ".".join(map(str, keys))


def _verbatim(_: Keys, value: Any) -> Any:
    return Verbatim(value) if is_reference(value) else value


def with_stored_text(data: dict[str, Any]) -> dict[str, Any]:
    """In a config that has the form of a stored one, free text such as a description is only text."""
    output = data.get("output")
    if not (isinstance(output, Mapping) and output.keys() >= _STORED_OUTPUT and "description" in data):
        return data
    return dict(
        _mapped(
            data, lambda keys, value: _verbatim(keys, value) if _FREE_TEXT.fullmatch(_dotted(keys)) else value
        )
    )


def with_plain_descriptions(data: Any) -> Any:
    """In a plain dict a description or a unit is only text, which a program may have filled with anything."""
    texts = (("description",), ("time_unit",))
    return _mapped(data, lambda keys, value: _verbatim(keys, value) if keys[-1:] in texts else value)


def as_written(node: Any) -> Any:
    """A `DictConfig` or `ListConfig` as dicts and lists, with its references unresolved."""
    return sys.modules["omegaconf"].OmegaConf.to_container(node, resolve=False)


def detached(data: Any, at: Keys = ()) -> Any:
    """`data`, which lies at `at` in a config, with each OmegaConf node in it resolved in its own config."""
    return _mapped(
        data, lambda keys, node: resolved(as_written(node), node, keys) if is_omegaconf(node) else node, at
    )


def resolved(data: Any, origin: Any = None, at: Keys = (), only: str | None = None) -> Any:
    """`data` with its references replaced, or just the one at the dotted key `only`.

    `origin` is the OmegaConf node that `data` came from, to whose surroundings it may refer.
    """
    scopes: dict[bool, Any] = {}

    def value_of(keys: Keys, value: Any) -> Any:
        key = _dotted((*at, *keys))
        if not is_reference(value) or only not in (None, key):
            return value
        stored = not _NOT_STORED.fullmatch(key)
        from omegaconf import OmegaConf
        from omegaconf.errors import OmegaConfBaseException

        try:
            if stored not in scopes:
                scopes[stored] = _scope(data, origin, at, guarded=stored)
            node = scopes[stored]
            for step in keys:
                node = node[step if OmegaConf.is_list(node) else str(step)]
            if is_omegaconf(node):
                node = OmegaConf.to_container(node, resolve=True, throw_on_missing=True)
            elif "_barred_" in str(node):  # a whole section, written into text
                raise RecursionError(node)
        except (OmegaConfBaseException, RecursionError) as error:
            cause = next((text for mark, text in _BARRED.items() if mark in str(error)), None)
            cause = cause or f"{str(error).splitlines()[0][:200]}."
            raise WearbenchError(f"{key}: cannot resolve '{value[:80]}'. {cause}") from None
        return _mapped(node, _verbatim)

    return _mapped(data, value_of)


def _scope(data: Any, origin: Any, at: Keys, *, guarded: bool) -> Any:
    """`data` as an OmegaConf node, in a copy of the config around `origin`."""
    from omegaconf import OmegaConf

    if not guarded and not OmegaConf.has_resolver("now"):
        from hydra.core.utils import setup_globals

        setup_globals()  # registers Hydra's own resolvers, which an app would already have
    place: Keys = ()
    while origin is not None and (parent := origin._get_parent()) is not None:
        place, origin = (origin._key(), *place), parent
    own = _copy(data, at, guarded)
    root = own
    if place:
        # A part of a config has its settings beside it; a whole config has them within.
        start = len(place) - len(at) if at and place[-len(at) :] == at else 0
        root = node = _copy(as_written(origin), () if at else ("app",), guarded, start)
        *above, last = place
        for step in above:
            node = node[step if isinstance(node, list) else str(step)]
        node[last if isinstance(node, list) else str(last)] = own
        if not at and isinstance(own, dict) and isinstance(root, dict):
            root = own | root  # so `${model.horizon}` holds under any package
    scope = OmegaConf.create(root)
    for step in place:
        scope = scope[step if OmegaConf.is_list(scope) else str(step)]
    return scope


def _copy(node: Any, keys: Keys, guarded: bool, start: int = 0) -> Any:
    """`node` in the types that OmegaConf takes."""
    if guarded and _NOT_STORED.fullmatch(_dotted(keys[start:])):
        return "${_barred_setting_}"
    node = node.tolist() if hasattr(node, "tolist") else node
    node = Verbatim(os.fspath(node)) if isinstance(node, os.PathLike) else node
    if isinstance(node, Mapping):
        return {str(key): _copy(item, (*keys, key), guarded, start) for key, item in node.items()}
    if isinstance(node, list | tuple):
        return [_copy(item, (*keys, index), guarded, start) for index, item in enumerate(node)]
    if isinstance(node, Verbatim):
        return re.sub(r"(\\*)\$\{", r"\1\1\\${", node)
    if is_reference(node):
        return "${_barred_resolver_}" if guarded and calls_resolver(node) else _checked(node, keys)
    return node if isinstance(node, str | int | float | None) else "${_barred_object_}"


def _checked(text: str, keys: Keys) -> str:
    from omegaconf import OmegaConf
    from omegaconf.errors import GrammarParseError

    try:
        OmegaConf.create([text])
    except GrammarParseError:
        raise WearbenchError(
            f"{_dotted(keys)}: cannot read '{text[:80]}'. Write a reference as ${{model.horizon}}, "
            "and the characters themselves as \\${."
        ) from None
    return text

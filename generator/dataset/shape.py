"""What a manifest of format 1 must hold. Its checksum shows damage, but anyone can seal a new one.

A rule is a mapping of required keys to rules, or a function of a value and its key that raises `Malformed`.
Keys that are not listed are allowed, so that a later version may add some.
"""

import re
from collections import Counter
from collections.abc import Callable, Mapping
from typing import Any

Check = Callable[[Any, str], None]
Rule = Check | Mapping[str, Any]


class Malformed(ValueError):
    """Names the key at fault."""


def _apply(rule: Rule, value: Any, key: str) -> None:
    if not isinstance(rule, Mapping):
        rule(value, key)
        return
    _MAPPING(value, key)
    for name, inner in rule.items():
        path = f"{key}.{name}".lstrip(".")
        if name not in value:
            raise Malformed(f"{path} is missing")
        _apply(inner, value[name], path)


def _must_be(what: str, test: Callable[[Any], object]) -> Check:
    def check(value: Any, key: str) -> None:
        if not test(value):
            raise Malformed(f"{key or 'it'} must be {what}, not {value!r:.40}")

    return check


def _matching(what: str, pattern: str) -> Check:
    compiled = re.compile(pattern, re.ASCII)
    return _must_be(what, lambda value: isinstance(value, str) and compiled.fullmatch(value))


def _among(*choices: Any) -> Check:
    return _must_be(" or ".join(map(repr, choices)), lambda value: value in choices)


def _or_null(rule: Rule) -> Check:
    return lambda value, key: None if value is None else _apply(rule, value, key)


def _list_of(rule: Rule) -> Check:
    def check(value: Any, key: str) -> None:
        _LIST(value, key)
        for item in value:
            _apply(rule, item, f"an item of {key}")

    return check


def _map_of(names: Check, rule: Rule) -> Check:
    def check(value: Any, key: str) -> None:
        _MAPPING(value, key)
        for name, item in value.items():
            names(name, f"a key of {key or 'it'}")
            _apply(rule, item, f"{key}.{name}".lstrip("."))

    return check


def _is_number(value: Any) -> bool:
    return type(value) in (int, float) and abs(value) <= 1.7976931348623157e308


_MAPPING = _must_be("a mapping", lambda value: isinstance(value, dict))
_LIST = _must_be("a list", lambda value: isinstance(value, list))
_FLAG = _must_be("true or false", lambda value: isinstance(value, bool))
_NUMBER = _must_be("a finite number", _is_number)
_POSITIVE = _must_be("a positive number", lambda value: _is_number(value) and value > 0)
_WHOLE = _must_be("a whole number", lambda value: type(value) is int and 0 <= value < 2**62)
_COUNT = _must_be("a count from 1", lambda value: type(value) is int and 0 < value < 2**62)
_TEXT = _matching("text", "[^\ud800-\udfff]*")
_NAME = _matching("one line of text", "[^\0-\x1f\x7f-\x9f\ud800-\udfff]{1,2000}")
_NAMES = _list_of(_NAME)
_STEP = r"(?!\.\.?(/|\Z))[^/\\:\0-\x1f\x7f-\x9f\ud800-\udfff]{1,200}"
_ENTRY = {"sha256": _matching("a SHA-256 hash", "[0-9a-f]{64}"), "bytes": _WHOLE}

_EVENTS = {"tbm": ["minor", "catastrophic", "pm"], "cbm": ["failure", "perfect_pm", "imperfect_pm"]}
_FLEET = {
    "policy": _NAME,
    "covariates": _map_of(_NAME, {"kind": _NAME, "stepwise": _FLAG, "description": _TEXT}),
    "terms": _map_of(_NAME, _NAMES),
}
_HISTORY = {"event": _NAME, "subtype": _or_null(_NAME), "statistic": _NAME}
_DESIGNS: dict[str, Rule] = {
    "tbm": _FLEET
    | {
        "dt": _or_null(_POSITIVE),
        "events": _among(_EVENTS["tbm"]),
        "pm": {"memory": _NAME, "clock": _NAME},
        "risks": _map_of(_among("minor", "catastrophic"), _NAME),
        "subtypes": _NAMES,
        "sums": _map_of(_NAME, _NAMES),
    },
    "cbm": _FLEET
    | {
        "dt": _POSITIVE,
        "events": _among(_EVENTS["cbm"]),
        "wear": _or_null(_NAME),
        "shocks": _or_null(_NAME),
        "noise": _NAME,
    },
    "line": {
        "hours_per_year": _POSITIVE,
        "warmup_years": _NUMBER,
        "years": _POSITIVE,
        "limited_crew": _FLAG,
        "stations": _map_of(_NAME, {"machines": _COUNT, "units": _NAMES}),
    },
}
_TOTALS: dict[str, Rule] = {
    engine: {"horizon": _POSITIVE, "total_cost": _NUMBER, "never_failed": _WHOLE}
    | {f"n_{event}": _WHOLE for event in events}
    for engine, events in _EVENTS.items()
} | {"line": dict.fromkeys(("parts", "scrap", "spares", "staff_hours"), _NUMBER)}
_MANIFEST = {
    "format_version": _COUNT,
    **dict.fromkeys(("name", "version", "hash"), _NAME),
    "description": _TEXT,
    "regenerable": _FLAG,
    "callables": _NAMES,
    "libraries": _map_of(_NAME, _NAME),
    "design": {"engine": _among(*_DESIGNS)},
    "output": {"every": _COUNT},
    "splits": _map_of(
        _matching("a split's name", r"(?!(truth|all)\Z)\w{1,200}"),
        dict.fromkeys(("size", "first_id", "block_size"), _COUNT) | {"totals": _map_of(_NAME, _NUMBER)},
    ),
    "schemas": _map_of(
        _matching("a table's name", r"(truth/)?\w{1,200}"),
        _map_of(_NAME, _among("int64", "float64", "string")),
    ),
    "files": _map_of(
        _matching("a part's path", r"(truth/)?\w{1,200}/\w{1,200}/part-(\d{5}|[1-9]\d{5,17})\.parquet"),
        _ENTRY | {"rows": _WHOLE},
    ),
    "documents": _map_of(_matching("a path inside the dataset", f"{_STEP}(/{_STEP}){{0,8}}"), _ENTRY),
}
_PUBLICATION = {"creators": _NAMES, "license": _or_null(_NAME), "blind": _FLAG}


def check_parameters(parameters: Any) -> None:
    _map_of(_NAME, _NUMBER)(parameters, "")


def check_manifest(manifest: Any) -> None:
    _apply(_MANIFEST, manifest, "")
    engine, schemas = manifest["design"]["engine"], manifest["schemas"]
    _apply({"libraries": {"wearbench": _NAME}, "schemas": {"machines": {}, "events": {}}}, manifest, "")
    if "publication" in manifest:
        _apply(_PUBLICATION, manifest["publication"], "publication")
    for key, content in {
        "splits": manifest["splits"],
        **{f"schemas.{t}": schemas[t] for t in schemas},
    }.items():
        _must_be("filled", bool)(content, key)
    _check_design(manifest["design"], "design", manifest)
    for name, split in manifest["splits"].items():
        _apply(_TOTALS[engine], split["totals"], f"splits.{name}.totals")
        if "design" in split:
            _check_design(split["design"], f"splits.{name}.design", manifest)
    _check_parts(manifest, "runs" if engine == "line" else "machines")


def _check_design(design: Any, key: str, manifest: Mapping[str, Any]) -> None:
    engine = manifest["design"]["engine"]
    _apply({"engine": _among(engine)}, design, key)
    _apply(_DESIGNS[engine], design, key)
    if engine == "line":
        return
    for name, covariate in design["covariates"].items():
        _apply({name: _among("float64")}, manifest["schemas"]["events"], "schemas.events")
        if covariate["kind"] == "history":
            _apply(_HISTORY, covariate, f"{key}.covariates.{name}")
    known = _must_be("a covariate", design["covariates"].__contains__)
    _map_of(_NAME, _list_of(known))(design["terms"], f"{key}.terms")


def _check_parts(manifest: Mapping[str, Any], roll: str) -> None:
    """The table `roll` has a row for each machine or run, so no split can claim more than its files hold."""
    splits, blocks = manifest["splits"], Counter[str]()
    for relative, entry in manifest["files"].items():
        *truth, split, table, part = relative.split("/")
        table = "/".join([*truth, table])
        if split not in splits or table not in manifest["schemas"]:
            raise Malformed(f"{relative} belongs to no split and table")
        size, block_size = splits[split]["size"], splits[split]["block_size"]
        rows = min(block_size, size - block_size * int(part.removeprefix("part-").removesuffix(".parquet")))
        if rows <= 0 or (table == roll and entry["rows"] != rows):
            raise Malformed(f"{relative} does not fit the size and block_size of splits.{split}")
        blocks[split] += table == roll
    next_id = 1
    for name, split in splits.items():
        if blocks[name] != -(-split["size"] // split["block_size"]):
            raise Malformed(f"splits.{name}.size is {split['size']:,}, but its files hold fewer {roll}")
        _among(next_id)(split["first_id"], f"splits.{name}.first_id")
        next_id += split["size"]

"""Building blocks of the schema, and the wording of its errors."""

import re
from collections.abc import Callable, Mapping
from typing import Annotated, Any, ClassVar, TypeVar

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    PlainValidator,
    ValidationError,
    model_validator,
)

from generator.support.errors import WearbenchError, suggest

_SHOWN_ERRORS = 6
_BOUNDS = {
    "greater_than": "above",
    "greater_than_equal": "at least",
    "less_than": "below",
    "less_than_equal": "at most",
}


class BadKey(ValueError):
    """A validator's complaint about `key`, a path below the section that it checks."""

    def __init__(self, key: str, message: str) -> None:
        super().__init__(message)
        self.key = key


class Parsed:
    """A value that holds more than the config says. `plain` gives it as it was `written`."""

    def written(self) -> Any:
        raise NotImplementedError


class Term(str):
    """The key `make.birch` in a map of effects. It stands for the indicator that `covariate` has this `code`."""

    covariate: str
    category: str
    code: int

    @classmethod
    def of(cls, covariate: str, category: str, code: int) -> "Term":
        term = cls(f"{covariate}.{category}")
        term.covariate, term.category, term.code = covariate, category, code
        return term


def covariate_of(term: str) -> str:
    """The covariate that a key of a model's effects reads."""
    return term.covariate if isinstance(term, Term) else term


class Section(BaseModel):
    """A frozen part of the config that refuses unknown keys."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False, defer_build=True)

    # Keys that older datasets lack. `plain` leaves them out at their default, so those keep their hash.
    OMITTED_AT_DEFAULT: ClassVar[tuple[str, ...]] = ()

    @model_validator(mode="before")
    @classmethod
    def _known_keys_only(cls, data: Any) -> Any:
        for key in data if isinstance(data, Mapping) else ():
            if key not in cls.model_fields:
                raise BadKey(str(key), f"unknown key. {suggest(key, cls.model_fields)}")
        return data


def _not_boolean(value: Any) -> Any:
    if isinstance(value, bool):
        raise ValueError(f"must be a number, not {str(value).lower()}")
    return value


def _as_text(value: Any) -> Any:
    return str(value) if isinstance(value, int | float) and not isinstance(value, bool) else value


def _one_line(name: str) -> str:
    if not name.strip() or not name.isprintable() or len(name) > 200:
        raise ValueError(f"a name must be 1 to 200 printable characters, got {name[:40]!r}")
    return name


def _flat(effects: Any) -> Any:
    """`{make: {birch: 0.4}}` as `{make.birch: 0.4}`."""
    if not isinstance(effects, Mapping):
        return {} if effects is None else effects
    flat: dict[Any, Any] = {}
    for name, size in effects.items():
        flat |= (
            {f"{name}.{key}": one for key, one in size.items()} if isinstance(size, Mapping) else {name: size}
        )
    return flat


Number = Annotated[float, BeforeValidator(_not_boolean)]
Positive = Annotated[float, Field(gt=0), BeforeValidator(_not_boolean)]
NonNegative = Annotated[float, Field(ge=0), BeforeValidator(_not_boolean)]
# For values that get multiplied or squared: far beyond any real use, and far from overflowing.
Factor = Annotated[Positive, Field(ge=1e-30, le=1e30)]
Amount = Annotated[NonNegative, Field(le=1e30)]
Fraction = Annotated[float, Field(ge=0, le=1), BeforeValidator(_not_boolean)]
Count = Annotated[int, Field(ge=1), BeforeValidator(_not_boolean)]
Whole = Annotated[int, Field(ge=0), BeforeValidator(_not_boolean)]
Text = Annotated[str, BeforeValidator(_as_text)]
Name = Annotated[Text, AfterValidator(_one_line)]
Effects = Annotated[dict[Name, Number], BeforeValidator(_flat)]

# Keys that say which kind of section a mapping is.
TAGS = ("engine", "kind", "dist", "form", "process")

S = TypeVar("S", bound=Section)


def choose(tag: str, *options: type[Section]) -> Callable[[Any], Any]:
    """A parser that picks among `options` by the default of their `tag` field.

    Unlike a pydantic union, it reports only the chosen option's errors, and builds no other schema.
    """
    by_tag = {option.model_fields[tag].default: option for option in options}

    def parse(value: Any) -> Any:
        if isinstance(value, options):
            return value
        if not isinstance(value, Mapping):
            raise ValueError(f"must be a mapping such as {{{tag}: {next(iter(by_tag))}, ...}}, got {value!r}")
        if tag not in value:
            raise BadKey(tag, f"is missing. Choose from: {', '.join(by_tag)}.")
        if not isinstance(value[tag], str) or value[tag] not in by_tag:
            raise BadKey(tag, f"'{value[tag]}' is not offered here. {suggest(value[tag], by_tag)}")
        return by_tag[value[tag]].model_validate(value)

    return parse


def one_of(tag: str, *options: type[Section]) -> PlainValidator:
    return PlainValidator(choose(tag, *options))


def plain(value: Any) -> Any:
    """A section as nested dicts and lists."""
    if isinstance(value, Parsed):
        return value.written()
    if isinstance(value, Section):
        return {
            key: plain(getattr(value, key))
            for key, field in type(value).model_fields.items()
            if key not in value.OMITTED_AT_DEFAULT or getattr(value, key) != field.default
        }
    if isinstance(value, Mapping):
        nested: dict[Any, Any] = {}
        for key, item in value.items():
            if isinstance(key, Term):
                nested.setdefault(key.covariate, {})[key.category] = item
            else:
                nested[key] = plain(item)
        return nested
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    return value


def validate(section: type[S], data: Any, prefix: str = "") -> S:
    """Check `data`, and raise one line per mistake, each led by its dotted key."""
    try:
        return section.model_validate(data)
    except ValidationError as error:
        lines = list(dict.fromkeys(_explain(item, prefix) for item in error.errors()))
    if len(lines) > _SHOWN_ERRORS:
        lines[_SHOWN_ERRORS:] = [f"... and {len(lines) - _SHOWN_ERRORS} more"]
    raise WearbenchError("\n".join(lines))


def _explain(error: Mapping[str, Any], prefix: str) -> str:
    cause = error.get("ctx", {}).get("error")
    path = [prefix, *error["loc"], getattr(cause, "key", "")]
    key = ".".join(str(part) for part in path if part not in ("", "[key]")) or "config"
    if isinstance(cause, ValueError):
        return f"{key}: {cause}"
    if error["type"] == "missing":
        return f"{key}: is missing, and has no default"
    if error["type"] == "literal_error" and isinstance(error["input"], str):
        offered = re.findall(r"'(.*?)'", error["ctx"]["expected"])
        return f"{key}: {error['input'][:60]!r} is not offered here. {suggest(error['input'], offered)}"
    rule = error["msg"].replace("Input should", "must").split(", unable to")[0]
    if error["type"] in ("model_type", "dict_type"):
        rule = "must be a mapping of keys to values"
    if error["type"] == "too_short":
        rule = f"must have at least {error['ctx']['min_length']} item(s)"
    if error["type"] == "too_long":
        rule = f"must have at most {error['ctx']['max_length']} item(s)"
    if error["type"] == "int_parsing_size":
        rule = "is too large"
    if error["type"] in _BOUNDS:
        rule = f"must be {_BOUNDS[error['type']]} {next(iter(error['ctx'].values())):g}"
    got = "null" if error["input"] is None else repr(error["input"])[:60]
    return f"{key}: {rule}, got {got}"

"""Types for JSON that someone else may have written. None converts a value, and each says what it expects."""

import re
from collections.abc import Mapping
from typing import Annotated, Any

from pydantic import Field, GetPydanticSchema, ValidationError
from pydantic_core import core_schema

_CONTAINERS = {"model_type": "a mapping", "dict_type": "a mapping", "tuple_type": "a list"}


def must_be(what: str) -> GetPydanticSchema:
    """Put last in an `Annotated`, to word whichever of its constraints fails."""
    return GetPydanticSchema(
        lambda source, handler: core_schema.custom_error_schema(
            handler(source), "must_be", custom_error_message=what
        )
    )


def matching(pattern: str) -> Any:
    return Field(strict=True, pattern=re.compile(rf"\A(?:{pattern})\Z", re.ASCII))


Flag = Annotated[bool, Field(strict=True), must_be("true or false")]
Number = Annotated[float, Field(strict=True, allow_inf_nan=False), must_be("a finite number")]
Positive = Annotated[float, Field(strict=True, allow_inf_nan=False, gt=0), must_be("a positive number")]
Whole = Annotated[int, Field(strict=True, ge=0, lt=2**62), must_be("a whole number")]
Count = Annotated[int, Field(strict=True, ge=1, lt=2**62), must_be("a count from 1")]
Text = Annotated[str, matching(r"[^\ud800-\udfff]*"), must_be("text")]
Name = Annotated[str, matching(r"[^\0-\x1f\x7f-\x9f\ud800-\udfff]{1,2000}"), must_be("one line of text")]


def first_fault(error: ValidationError) -> str:
    """One sentence that names the key at fault."""
    fault = error.errors()[0]
    key = _key(fault["loc"])
    if fault["type"] == "missing":
        return f"{key} is missing"
    if fault["type"] == "too_short":
        return f"{key} must be filled"
    if fault["type"] == "value_error":  # a validator's own sentence, which starts with a key below its model
        return ".".join([*map(str, fault["loc"]), str(fault["ctx"]["error"])])
    return f"{key} must be {_expected(fault)}, not {fault['input']!r:.40}"


def _key(path: tuple[int | str, ...]) -> str:
    if path[-1:] == ("[key]",):
        return f"a key of {_key(path[:-2])}"
    if path and isinstance(path[-1], int):
        return f"an item of {_key(path[:-1])}"
    return ".".join(map(str, path)) or "it"


def _expected(fault: Mapping[str, Any]) -> str:
    if fault["type"] == "literal_error":
        return str(fault["ctx"]["expected"])
    return _CONTAINERS.get(fault["type"], fault["msg"].removeprefix("Input should be "))

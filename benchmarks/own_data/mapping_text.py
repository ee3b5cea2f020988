"""A mapping as a dict, as the commented `mapping.yaml`, and as a short table."""

import math
import os
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import pandas as pd
import yaml
from pydantic.fields import FieldInfo

from benchmarks.own_data.mapping import BLANK, IGNORE, Mapping
from benchmarks.reports.html import Part
from generator.config.compose.yaml_io import parse_yaml
from generator.config.schema.base import Section, validate
from generator.readers.formats.cells import DEFAULT_MEGABYTES, read_bytes
from generator.support.errors import WearbenchError
from generator.support.text import decode, printable, wrapped

FILE, TITLE = "mapping.yaml", "How the file is read"
_COMMENTS = {
    "kind": "lives, events (a maintenance log) or readings",
    "columns": "Every header, with its role, covariate or ignore. Commas join several roles.",
    "labels": 'What each label means, such as failure, pm, end or none. "" is a blank, and "?" must be replaced.',
    "where": "Only rows with one of these values are read, as in completed: [Y].",
    "formats": "What is null is told from the file. Dates and durations count in time_unit.",
}
_LISTED = 8


def load(source: Any) -> Mapping:
    """From a dict, or from a YAML file. There, headers and labels such as 007, 1.10 and true are text."""
    if not isinstance(source, str | os.PathLike):
        return validate(Mapping, source, "mapping")
    path = Path(source).expanduser()
    text = decode(read_bytes(path, DEFAULT_MEGABYTES), str(path))
    data, texts = parse_yaml(text, str(path)), yaml.load(text, yaml.BaseLoader)
    data |= {key: texts[key] for key in ("columns", "labels", "where") if data.get(key)}
    try:
        return validate(Mapping, {key: value for key, value in data.items() if value is not None})
    except WearbenchError as error:
        raise WearbenchError(f"{path}: {error}") from None


def as_dict(mapping: Mapping) -> dict[str, Any]:
    return mapping.model_dump(mode="json", include={*_COMMENTS, mapping.kind})


def _written(value: Any) -> str:
    """On one line. Text is quoted unless every YAML reader takes it for text."""
    if isinstance(value, list):
        return f"[{', '.join(map(_written, value))}]"
    is_quoted = isinstance(value, str) and not re.fullmatch(r"[A-Za-z]\w*( \w+)*", value)
    text = yaml.safe_dump(value, default_style='"' if is_quoted else None, allow_unicode=True, width=math.inf)
    return text.removesuffix("...\n").strip()


def _choices(kind: str) -> dict[str, FieldInfo]:
    section: type[Section] = type(Mapping.model_fields[kind].default)
    return section.model_fields


def _comment(text: str) -> list[str]:
    return wrapped(printable(" ".join(text.split())), "# ", "# ")


def _entry(key: str, value: Any, fields: dict[str, FieldInfo]) -> list[str]:
    """`fields` describe the keys right below this one."""
    if not (isinstance(value, dict) and value):
        return [f"{_written(key)}: {_written(value)}"]
    lines = [f"{_written(key)}:"]
    for name, item in value.items():
        first, *rest = _entry(name, item, {})
        about = f"  # {fields[name].description}" if name in fields and fields[name].description else ""
        lines += [f"  {line}" for line in (first + about, *rest)]
    return lines


def as_yaml(data: dict[str, Any], problems: list[str]) -> str:
    lines = _comment(f"{TITLE}. Correct it, and give it to fit or thresholds with --mapping FILE.")
    for problem in problems:
        lines += _comment(f"To settle: {problem}")
    for key, section in data.items():
        lines += ["", *_comment(_COMMENTS.get(key, "The choices for this kind of file."))]
        lines += _entry(key, section, {} if key in _COMMENTS else _choices(key))
    return "\n".join([*lines, ""])


def _some(names: list[str]) -> str:
    more = f" and {len(names) - _LISTED:,} more" if names[_LISTED:] else ""
    return ", ".join("(blank)" if name == BLANK else name[:40] for name in names[:_LISTED]) + more


def _rows(data: dict[str, Any], counts: dict[str, int]) -> Iterator[tuple[str, str]]:
    yield "kind", data["kind"]
    for key, word in (("columns", "column"), ("labels", "label")):
        for meaning in sorted(dict.fromkeys(data[key].values()), key=lambda meaning: meaning == IGNORE):
            yield f"{word}: {meaning}", _some([name for name, own in data[key].items() if own == meaning])
    for column, values in data["where"].items():
        yield "only rows with", f"{column} = {_some(values)}"
    usual = _choices(data["kind"])
    for name, value in data[data["kind"]].items():
        if isinstance(value, dict) and "columns" in value:  # of a file beside the log
            used = [f"{header} ({role})" for header, role in value["columns"].items() if role != IGNORE]
            yield name.replace("_", " "), _some(used)
        elif value != usual[name].default:
            yield name.replace("_", " "), str(value)
    if counts:
        yield "which gives", ", ".join(f"{name} {count:,}" for name, count in counts.items())


def as_table(data: dict[str, Any], counts: dict[str, int]) -> pd.DataFrame:
    return pd.DataFrame(_rows(data, counts), columns=["what", "in the file"])


def report_part(data: dict[str, Any], counts: dict[str, int]) -> Part:
    return Part(TITLE, f"To change it, edit {FILE} and give it with --mapping.", table=as_table(data, counts))

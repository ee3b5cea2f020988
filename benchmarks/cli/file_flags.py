"""The flags of the commands that read a user's file."""

from argparse import ArgumentParser, BooleanOptionalAction, Namespace
from typing import Any

from generator.support.errors import WearbenchError

_FLAGS: dict[str, dict[str, Any]] = {
    "sheet": {"metavar": "NAME", "help": "the sheet of a workbook"},
    "header": {"action": BooleanOptionalAction, "help": "whether a row names the columns"},
    "encoding": {"metavar": "NAME", "help": "the code page of a text file, such as cp1250"},
    "delimiter": {
        "choices": ["comma", "semicolon", "tab", "pipe", "space"],
        "help": "what separates the columns",
    },
    "decimal": {"choices": ["point", "comma"], "help": "the decimal mark: 1.5 or 1,5"},
    "date_order": {
        "choices": ["day_first", "month_first", "year_first"],
        "help": "how to read a date such as 03/04/05",
    },
    "time_unit": {
        "choices": ["seconds", "minutes", "hours", "days", "weeks", "years"],
        "help": "for dates and durations (days)",
    },
    "time_scale": {"type": float, "metavar": "X", "help": "divide all times by X"},
    "input_megabytes": {"type": float, "metavar": "MB", "help": "the largest file to accept (100)"},
}


def add_file_flags(parser: ArgumentParser, roles: str) -> None:
    parser.add_argument("--out", metavar="DIR", help="the folder for the results (under results/)")
    group = parser.add_argument_group("reading the file; each is worked out where it can be")
    group.add_argument(
        "--column",
        action="append",
        default=[],
        metavar="ROLE=NAME",
        help=f"which column has a role, by name or position; repeat it. The roles: {roles}",
    )
    for name, settings in _FLAGS.items():
        group.add_argument(f"--{name.replace('_', '-')}", **settings)


def pairs(words: list[str], flag: str) -> dict[str, str]:
    if unpaired := [word for word in words if "=" not in word]:
        raise WearbenchError(f"{flag} {unpaired[0]}: expected two words joined by '='")
    return {key.strip(): value.strip() for key, _, value in (word.partition("=") for word in words)}


def file_options(arguments: Namespace) -> dict[str, Any]:
    given = {name: value for name in _FLAGS if (value := getattr(arguments, name)) is not None}
    return given | {"columns": pairs(arguments.column, "--column")}

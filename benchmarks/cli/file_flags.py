"""The flags of the commands that read a user's file. A flag's name is that of its option in Python."""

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
        "--mapping", metavar="FILE", help="read as this mapping.yaml says; other flags override it"
    )
    group.add_argument(
        "--show-mapping", action="store_const", const=True, help="print the proposed mapping.yaml, and stop"
    )
    group.add_argument(
        "--where",
        action="append",
        default=[],
        metavar="COLUMN=VALUE",
        help="read only these rows; repeat it for more values or columns",
    )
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
    for word in arguments.where:
        ((column, value),) = pairs([word], "--where").items()
        given.setdefault("where", {}).setdefault(column, []).append(value)
    return given | {"columns": pairs(arguments.column, "--column")}


def add_life_flags(parser: ArgumentParser) -> None:
    group = parser.add_argument_group(
        "life data",
        "--column also takes the roles lower, upper, count, entry, installed and\n"
        "removed, and --event the kinds left and interval",
    )
    group.add_argument(
        "--observed-until", metavar="DATE", help="when the units with no removal date were last seen working"
    )


def add_log_flags(parser: ArgumentParser) -> None:
    group = parser.add_argument_group("a maintenance log")
    group.add_argument("--pm", metavar="FILE", help="the PMs, if they are in a file of their own")
    group.add_argument("--machines", metavar="FILE", help="a row for each machine, with its attributes")
    group.add_argument("--pm-sheet", metavar="NAME", help="the sheet of the PMs, in a workbook")
    group.add_argument("--machines-sheet", metavar="NAME", help="the sheet of the machines, in a workbook")
    group.add_argument("--log-start", metavar="TIME", help="when the logging of failures began")
    group.add_argument("--log-end", metavar="TIME", help="until when the machines were observed")
    group.add_argument(
        "--age-from",
        choices=["start", "zero"],
        help="whether a machine is new at its first start, or was only observed from that age",
    )
    group.add_argument(
        "--ties", choices=["efron", "breslow"], help="how Cox regression treats equal times (efron)"
    )


def add_reading_flags(parser: ArgumentParser) -> None:
    group = parser.add_argument_group("condition readings")
    group.add_argument(
        "--failure-level", type=float, metavar="X", help="the condition at which a machine fails"
    )
    group.add_argument(
        "--capped", choices=["censored", "as_read"], help="how increments that reach a cap count (censored)"
    )
    group.add_argument(
        "--direction",
        choices=["rising", "falling"],
        help="how the signal moves with wear; by default told from the file",
    )
    group.add_argument(
        "--noise-fall", type=float, metavar="X", help="the largest fall that is noise, not maintenance"
    )


def add_simulation_flags(parser: ArgumentParser) -> None:
    group = parser.add_argument_group(
        "what to simulate; by default each is on if the readings show signs of it"
    )
    group.add_argument(
        "--imperfect-maintenance", action=BooleanOptionalAction, help="resample restart levels"
    )
    group.add_argument(
        "--restart-by-kind", action=BooleanOptionalAction, help="keep those after PM and after failure apart"
    )
    group.add_argument(
        "--uncertain-failure-level", action=BooleanOptionalAction, help="resample failure levels"
    )
    group.add_argument("--non-stationary", action=BooleanOptionalAction, help="resample increments by zone")
    zones = group.add_mutually_exclusive_group()
    zones.add_argument("--zones", type=int, metavar="N", help="the number of zones")
    zones.add_argument("--zone-width", type=float, metavar="X", help="the width of each zone")
    zones.add_argument("--zone-edges", metavar="LIST", help="the levels between zones")
    group.add_argument(
        "--step", type=float, metavar="X", help="the time between inspections (that of the readings)"
    )
    group.add_argument("--paths", type=int, metavar="N", help="the lives to simulate (up to 200,000)")
    group.add_argument(
        "--replay", action="store_const", const=True, help="use the measured lives as they are"
    )

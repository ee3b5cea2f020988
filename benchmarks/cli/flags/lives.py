"""The flags for life data."""

from argparse import ArgumentParser


def add_flags(parser: ArgumentParser) -> None:
    group = parser.add_argument_group(
        "life data",
        "--column also takes the roles lower, upper, count, entry, installed and\n"
        "removed, and --event the kinds left and interval",
    )
    group.add_argument(
        "--observed-until", metavar="DATE", help="when the units with no removal date were last seen working"
    )

"""The flags for life data."""

from argparse import ArgumentParser


def add_flags(parser: ArgumentParser) -> None:
    parser.add_argument_group("life data")

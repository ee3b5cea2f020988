"""The flags for a maintenance log."""

from argparse import ArgumentParser


def add_flags(parser: ArgumentParser) -> None:
    group = parser.add_argument_group("a maintenance log")
    group.add_argument("--ties", choices=["efron", "breslow"], help="in Cox regression (efron)")

"""The flags for a maintenance log."""

from argparse import ArgumentParser


def add_flags(parser: ArgumentParser) -> None:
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

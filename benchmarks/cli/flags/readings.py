"""The flags for condition readings."""

from argparse import ArgumentParser, BooleanOptionalAction


def add_flags(parser: ArgumentParser) -> None:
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

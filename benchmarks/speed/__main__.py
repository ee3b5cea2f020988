"""`python -m benchmarks.speed`."""

import sys
from collections.abc import Sequence
from importlib import import_module

from generator.cli.shell import Parser, run
from generator.support.errors import WearbenchError, suggest

# Each part is a function of that name in its module. It takes the factor on the sizes, and yields measurements.
PARTS = {
    **dict.fromkeys(("fleets", "stepwise", "modes", "records", "limit", "scale"), "generating"),
    "cox": "cox",
    **dict.fromkeys(("thresholds", "fit", "resampling"), "own_data"),
    "line": "line",
    **dict.fromkeys(("environment", "timing"), "control"),
    **dict.fromkeys(("oracle", "study", "start", "scoring"), "scoring"),
}


def _measure(words: list[str]) -> None:
    parser = Parser("benchmarks.speed", "Print every speed ratio of the project. Run it on an idle machine.")
    parser.add_argument("parts", nargs="*", metavar="PART", help=f"of {', '.join(PARTS)}; by default all")
    parser.add_argument("--scale", type=float, default=1.0, help="multiply the sizes; targets hold for 1")
    arguments = parser.parse_args(words)
    if unknown := [part for part in arguments.parts if part not in PARTS]:
        raise WearbenchError(f"there is no part '{unknown[0]}'. {suggest(unknown[0], PARTS)}")
    if not 0 < arguments.scale <= 100:
        raise WearbenchError(f"--scale: must be above 0 and at most 100, got {arguments.scale}")
    for part in arguments.parts or PARTS:
        for figure in getattr(import_module(f"benchmarks.speed.{PARTS[part]}"), part)(arguments.scale):
            value = f"{figure.value:,.0f}" if figure.value >= 100 else f"{figure.value:.3g}"
            target = f"(target: {figure.target})" if figure.target else ""
            print(f"{figure.what:62} {value:>9} {figure.unit:22} {target}".rstrip(), flush=True)


def main(argv: Sequence[str]) -> int:
    return run(_measure, {}, ["--scale=1", *argv])  # with no words, `run` would show help


if __name__ == "__main__":
    raise SystemExit(main(sys.argv[1:]))

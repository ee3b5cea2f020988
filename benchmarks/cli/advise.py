"""The command `advise`."""

from benchmarks.cli.own_data import points, result_folder, warnings_held
from generator.cli.shell import Parser
from generator.cli.text import say, say_whole

_ABOUT = """Find the best PM count or interval for each machine of a maintenance log,
and the saving against what it gets now.

  python -m benchmarks fit log.xlsx --out fitted
  python -m benchmarks advise fitted --pm-cost 40 --failure-cost 120"""

_NUMBERS = {
    "--horizon": "how long to plan for, from new (the median age at which the records end)",
    "--pm-cost": "the cost of one PM (from the log)",
    "--failure-cost": "the cost of one failure (from the log)",
    "--replacement-cost": "the cost of a failure with replacement, if there are both kinds (from the log)",
    "--pm-restoration": "the share of age that a PM removes, 0 to 1 (from the log)",
}
_ROWS, _NAME = 10, 16


def advise(words: list[str]) -> None:
    parser = Parser("benchmarks advise", _ABOUT)
    parser.add_argument(
        "fitted", metavar="FOLDER", help="the folder that fit wrote; or the log, if fit needs no flags for it"
    )
    for flag, text in _NUMBERS.items():
        parser.add_argument(flag, type=float, metavar="X", help=text)
    parser.add_argument(
        "--seed", type=int, default=0, metavar="N", help="the seed of the draws behind the intervals (0)"
    )
    parser.add_argument("--out", metavar="DIR", help="the folder for the results (under results/)")
    options = vars(parser.parse_args(words))

    from benchmarks.cli.tables import show
    from benchmarks.own_data.advise.advise import advise
    from benchmarks.own_data.advise.report import as_text
    from generator.plots.style import short

    out = result_folder(options.pop("out"), "advise", options["fitted"])
    with warnings_held() as begin:
        advice = advise(**options, out=out, progress=True)
        begin(advice.notes[0])
    points(advice.conclusions)
    table = as_text(advice.machines).head(_ROWS)
    table["machine"] = [short(name, _NAME) for name in table["machine"]]
    table = table.drop(columns=["cost now", "cost"]).rename(
        columns={"interval now": "now", "interval": "advised", "outside the log": "outside"}
    )
    which = f"the {_ROWS} largest savings" if len(advice.machines) > _ROWS else "savings"
    show(table, title=f"PM intervals, and {which}")
    points(advice.notes[1:])
    say("")
    say_whole("Wrote advice.csv, saving.csv, curves.csv and report.html in", out)

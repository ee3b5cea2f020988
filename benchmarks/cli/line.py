"""The `line` command."""

from typing import TYPE_CHECKING

from generator.cli.flags import parse_flags, take_source
from generator.cli.text import say, say_points, say_whole
from generator.support.errors import WearbenchError

if TYPE_CHECKING:
    from benchmarks.line_studies.studies import Studies

_OVERVIEW = """Study where PdM should go on a production line, and what errors it can afford.

  python -m benchmarks line +preset=line_fitted
  python -m benchmarks line +preset=line_case_study size=published
  python -m benchmarks line +preset=line_fitted -m scale.conveyors=1,4

keys, besides the generator's:
  'studies=[1,2]'      I: how much perfect PdM; II: false and missed alarms
  'rankings=[fill,fill_reranked]'
                       also active_period, blockage_starvation,
                       frequency_downtime, fmeca
  causes=fmeca         the order within a station (frequency_downtime)
  steps=10  pdm_share=0.7  error_steps=5
  scale.machines=2     twice the machines, at half the speed
  scale.conveyors=4    conveyors four times as long
  scale.lives=2        units that last twice as long
  prices.part  prices.scrap  prices.spare  prices.staff_hour
  prices.pdm           PdM on one unit, each year
  prices.install       PdM on one unit, once; gives payback time and return"""


def line(words: list[str]) -> None:
    arguments = parse_flags("benchmarks line", _OVERVIEW, words)
    if arguments.shell_completion:
        raise WearbenchError("-sc: leave out 'line', as in: python -m benchmarks -sc install=bash")
    if any(word.lstrip("+~").startswith(("hydra/", "hydra.")) for word in arguments.overrides):
        raise WearbenchError(
            "line takes no launcher. Spread its runs with execution.workers or execution.backend."
        )

    from benchmarks.harness.study import labels
    from benchmarks.line_studies.studies import Studies
    from benchmarks.line_studies.sweep import sweep
    from generator.cli.showing import Composed, show_configs
    from generator.config.compose.overrides import expand

    if arguments.info in ("plugins", "searchpath") or arguments.cfg == "hydra":
        show_configs([], arguments, None)
        return
    runs = expand(arguments.overrides, sweep=arguments.multirun, config_dir=arguments.config_dir)
    swept = [key for key in runs[0] if any(other[key] != runs[0][key] for other in runs)]
    if "output.dir" in swept:
        raise WearbenchError("output.dir: cannot be swept. A sweep's points go to 0/, 1/, ... in it.")
    points, composed = [], []
    for overrides in runs:
        values = labels({key: overrides[key] for key in swept})
        source = take_source(overrides, arguments, example="line_fitted")
        points.append((values, studies := Studies(source, overrides, arguments.config_dir)))
        composed.append(Composed(source, overrides, studies.stated, studies.own))
    if arguments.cfg or arguments.info:
        show_configs(composed, arguments, None)
    elif swept:
        found, out = sweep(points)
        say_points(found)
        say("")
        say_whole("Wrote sweep.csv, report.html and a folder for each point in", out)
    else:
        _run(studies)


def _run(studies: "Studies") -> None:
    from benchmarks.cli.tables import show
    from benchmarks.line_studies.findings import findings
    from benchmarks.line_studies.report import table
    from benchmarks.reports.cells import as_text

    result = studies.run(out := studies.default_folder, progress=True)
    say_points(findings(result, studies.settings))
    columns = ("parts_gain", "staff_hours", "net_benefit")
    if len(first := table(result.study_1, ("parts", *columns))):
        titles = "Study I, a year, ranked by " + first["ranking"]
        show(first.drop(columns="units").assign(ranking=titles), "ranking")
    if len(second := table(result.study_2, columns)):
        show(second, title="Study II, a year, by fractions of false positives and negatives")
    if len(limits := as_text(result.break_even)):
        show(limits, title="Break-even of the yearly net benefit")
    say("")
    say_whole("Wrote the tables, pictures and report.html in", out)

"""The `line` command."""

from generator.internal.shell import Parser, take_preset

_OVERVIEW = """Study where PdM should go on a production line, and how many errors it can afford.

  python -m benchmarks line +preset=line_case_study
  python -m benchmarks line +preset=line_case_study size=published
  python -m benchmarks line +preset=line_case_study prices.part=20 prices.spare=2500 prices.pdm=400

keys, besides the generator's:
  studies=[1,2]        I: the share of perfect PdM; II: false positives and negatives
  rankings=[fill,fill_reranked]
                       also active_period, blockage_starvation, frequency_downtime, fmeca
  causes=fmeca         the order within a station (frequency_downtime)
  steps=10  pdm_share=0.7  error_steps=5
  prices.part  prices.scrap  prices.spare  prices.staff_hour  prices.pdm (a unit, a year)"""


def line(words: list[str]) -> None:
    parser = Parser("benchmarks line", _OVERVIEW)
    parser.add_overrides(sweeps=False)
    arguments = parser.parse_intermixed_args(words)

    from benchmarks.cli.tables import show
    from benchmarks.policies.line.report import table
    from benchmarks.policies.line.studies import Studies
    from benchmarks.reports.cells import as_text
    from generator.internal.configs import expand

    (overrides,) = expand(arguments.overrides, sweep=False, config_dir=arguments.config_dir)
    studies = Studies(take_preset(overrides, example="line_case_study"), overrides, arguments.config_dir)
    result = studies.run(out := studies.default_folder, progress=True)
    print("Figures are per year, ± a 95 % interval.")
    for frame in (table(result.study_1), table(result.study_2), as_text(result.break_even)):
        show(frame)
    print(f"\nWrote the tables, pictures and report.html in {out}")

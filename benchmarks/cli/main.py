"""`python -m benchmarks`. Each command imports what it needs, so that `--help` starts at once."""

from collections.abc import Sequence

from generator.cli.shell import Parser, run

_OVERVIEW = """Score how well estimators recover the truth.

  python -m benchmarks dataset=cbm_gamma                       fit on train; score against the truth and on test
  python -m benchmarks +preset=tbm_weibull replications=200    a Monte Carlo study; takes the generator's overrides
  python -m benchmarks +preset=tbm_weibull -m splits.train.machines=100,400,1600
  python -m benchmarks +suite=standard                         a leaderboard over fixed scenarios

keys:
  estimators=[cox,my_module.MyModel]   default: all that apply; 'all' in the list stands for those
  terms=all  terms=[x1,x2]             the covariates to fit; default: those that the design lists
  options.cox.ties=breslow             an estimator's own settings
  predict=false                        skip the test split
  replication=17                       rerun one replication of a study
  output.dir=PATH  execution.workers=N"""


def _recovery(words: list[str]) -> None:
    parser = Parser("benchmarks", _OVERVIEW)
    parser.add_overrides()
    arguments = parser.parse_intermixed_args(words)

    from benchmarks.cli import recovery

    recovery.run(arguments.overrides, arguments.multirun, arguments.config_dir)


def main(argv: Sequence[str] | None = None) -> int:
    return run(_recovery, {}, argv)

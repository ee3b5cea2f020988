"""`python -m benchmarks`. Each command imports what it needs, so that `--help` starts at once."""

from collections.abc import Callable, Sequence
from pathlib import Path

from benchmarks.cli import own_data
from benchmarks.cli.file_flags import add_file_flags, file_options
from benchmarks.cli.line import line
from generator.cli.completion import complete
from generator.cli.flags import parse_flags
from generator.cli.shell import Parser, run
from generator.cli.text import is_wearbench, say_whole

_OVERVIEW = """Score how well estimators recover the truth.

fit on a dataset's training split; score against the truth and on test:
  python -m benchmarks dataset=tbm_weibull
a Monte Carlo study, which takes the generator's keys too:
  python -m benchmarks +preset=tbm_weibull replications=200
  python -m benchmarks +preset=tbm_weibull -m splits.train.machines=100,400,1600
a leaderboard; the other suites are prognosis, decisions, timing and mixed:
  python -m benchmarks +suite=standard

keys:
  'estimators=[cox,my_module.MyModel]'
                              by default all that apply; 'all' stands for those
  terms=all  'terms=[x1,x2]'  the covariates to fit (those of the design)
  options.cox.ties=breslow    an estimator's own settings
  tasks=remaining_life        ask only this task, and run its baselines
  options.pm_timing.review=2  the settings of a task that 'tasks' names
  split=val                   score on this split, not on test
  predict=false               skip the test split
  on_complete=false           on flawed records, skip the run on complete ones
  replication=17              rerun one replication of a study
  output.dir=PATH             the folder for the results (under results/)
  execution.workers=N         the cores to use
  -m hydra/launcher=joblib    a job for each point; also submitit_local and
                              submitit_slurm"""
_OTHERS = """

other commands, each with its own --help:
  score DATASET ESTIMATES     score estimates or forecasts made elsewhere
  fit FILE                    fit your own data, and write the fitted preset
  advise FOLDER               after fit on a log: the best PM plan
  thresholds FILE             find the best PM threshold; also of +preset=NAME
  line +preset=line_fitted    the two PdM studies of a production line
  reference                   rebuild the reference datasets and their cards"""

KEYS = (
    *("dataset", "suite", "estimators", "terms", "tasks", "predict", "on_complete"),
    *("replications", "replication", "scenarios"),
)


def benchmark(words: list[str]) -> None:
    arguments = parse_flags(
        "benchmarks", _OVERVIEW + ("" if is_wearbench() else _OTHERS), words or ["--help"]
    )
    if arguments.shell_completion:
        complete(arguments.shell_completion, COMMANDS, {"": KEYS})
    else:
        from benchmarks.cli import recovery

        recovery.run(arguments)


def _score(words: list[str]) -> None:
    parser = Parser(
        "benchmarks score",
        "Score estimates or forecasts made elsewhere, in any language, against the truth.",
    )
    parser.add_dataset()
    parser.add_argument(
        "estimates",
        help="columns: parameter, estimate, and optionally estimator, se, ci_low, ci_high, claim; "
        "or machine_id with remaining_life, q05 to q95, pm_count or cost_0 to cost_20",
    )
    parser.add_argument(
        "--replications",
        type=int,
        metavar="N",
        help="pool estimates from 'export --replications N', told apart by a column replication",
    )
    add_file_flags(parser, "those columns")
    arguments = parser.parse_with_dataset(words)

    from benchmarks.api.score import score
    from benchmarks.cli.recovery import default_folder
    from benchmarks.cli.results import show_evaluation, show_study
    from benchmarks.harness.study import Study
    from generator import load
    from generator.support.progress import stages

    dataset = load(arguments.dataset)
    count = arguments.replications
    name = f"{'score' if count is None else 'pooled'}-{Path(arguments.estimates).stem}"
    out = Path(arguments.out or default_folder(dataset) / name)
    with stages("scoring", True):
        result = score(dataset, arguments.estimates, replications=count, out=out, **file_options(arguments))
    if isinstance(result, Study):
        show_study(result.summary, result.predictions, out)
    else:
        show_evaluation(result.scores, result.predictions, out)


def _reference(words: list[str]) -> None:
    parser = Parser(
        "benchmarks reference", "Rebuild the reference datasets under datasets/, and describe them."
    )
    parser.add_argument("names", nargs="*", metavar="PRESET", help="by default every shipped preset")
    parser.add_argument("--out", default="datasets_card/reference", help="where cards, hashes and scores go")
    arguments = parser.parse_args(words)

    from benchmarks.api.reference import reference
    from benchmarks.cli.tables import show

    show(reference(arguments.out, arguments.names, progress=True)[["name", "content_hash", "hashes"]])
    say_whole("Wrote the cards, hashes and scores in", arguments.out)


COMMANDS: dict[str, Callable[[list[str]], int | None]] = {
    "score": _score,
    "line": line,
    "fit": own_data.fit,
    "advise": own_data.advise,
    "thresholds": own_data.thresholds,
    "reference": _reference,
}


def main(argv: Sequence[str] | None = None) -> int:
    return run(benchmark, COMMANDS, argv)

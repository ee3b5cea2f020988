"""The `wearbench` command: those of both packages under one name. It lives here, since this package sees both."""

import os
import sys
from collections.abc import Sequence

from benchmarks.cli import main as benchmarks
from generator.cli.completion import complete
from generator.cli.main import COMMANDS as GENERATOR_COMMANDS
from generator.cli.main import generate
from generator.cli.shell import Command, run
from generator.cli.text import typed_as_wearbench
from generator.support.errors import WearbenchError
from generator.support.process import tune_process

_OVERVIEW = """usage: wearbench COMMAND ...

Make synthetic reliability datasets with known ground truth, and score how well
models recover it. To begin:

  wearbench generate +preset=tbm_weibull
  wearbench benchmark dataset=tbm_weibull

datasets:
  generate     write a dataset, or a sweep of them, from a preset
  presets      list the presets
  plot         draw a dataset's pictures
  export       write a dataset in the layout that another tool expects
  verify       check a dataset's hashes, row counts and schemas
  regenerate   rebuild a dataset from its own config, and compare
  publish      write a folder ready for Hugging Face or Zenodo

models against the truth:
  benchmark    score estimators on a dataset, in a study or on a leaderboard
  score        score estimates or forecasts made elsewhere
  reference    rebuild the reference datasets, their cards, hashes and scores

your own data, and maintenance policies:
  fit          fit life data, a log or readings, and write the fitted preset
  advise       after fit on a log: the best PM plan for each machine
  thresholds   find the best PM threshold, from a file or a preset
  line         study predictive maintenance on a production line

options:
  -h, --help         show this; each command has its own --help
  --version          show the version
  -sc install=bash   completion in bash: eval "$(wearbench -sc install=bash)\""""

COMMANDS: dict[str, Command] = {
    "generate": generate,
    **GENERATOR_COMMANDS,
    "benchmark": benchmarks.benchmark,
    **benchmarks.COMMANDS,
}


def _without_command(words: list[str]) -> None:
    if words[0] in ("-h", "--help"):
        print(_OVERVIEW)
    elif words[0] in ("-sc", "--shell-completion"):
        complete("".join(words[1:]), COMMANDS, {"generate": (), "benchmark": benchmarks.KEYS})
    else:
        scoring = any(word.lstrip("+").partition("=")[0] in benchmarks.KEYS for word in words)
        example = "benchmark dataset=tbm_weibull" if scoring else "generate +preset=tbm_weibull"
        raise WearbenchError(f"a command comes first, as in: wearbench {example}\nSee: wearbench --help")


def main(argv: Sequence[str] | None = None) -> int:
    with typed_as_wearbench(COMMANDS):
        return run(_without_command, COMMANDS, argv)


def script() -> int:
    """What the installed command runs."""
    tune_process()
    if sys.argv[1:2] and sys.argv[1] in ("generate", *GENERATOR_COMMANDS):
        os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # no engine uses it, and its idle threads spin
    # The user's models are found in the working folder. It comes last, so that no file there hides a package.
    sys.path.append(os.getcwd())
    return main()

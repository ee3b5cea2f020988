"""`python -m generator`. Each command imports what it needs, so that the light ones start at once."""

import sys
from collections.abc import Sequence

from generator.cli.flags import parse_flags
from generator.cli.sharing import export, plot, publish
from generator.cli.shell import Command, Parser, run
from generator.cli.text import is_wearbench, say

_OVERVIEW = """Write a synthetic reliability dataset together with its ground truth.

  python -m generator +preset=cbm_gamma
  python -m generator +preset=cbm_gamma wear=wiener splits.train.machines=10000
  python -m generator +preset=cbm_gamma output.dir=my_data
  python -m generator +preset=tbm_weibull -m model.pm.restoration=0.2,0.5,0.8
  python -m generator +preset=tbm_weibull -m seed=1,2,3 hydra/launcher=joblib"""
_OTHERS = """

other commands, each with its own --help:
  presets                    list the presets
  verify DATASET             check hashes, row counts and schemas
  regenerate DATASET OUT     rebuild a dataset from its own config and compare
  plot DATASET OUT           draw its pictures
  export DATASET OUT         write it as csv, counting-process, survival, rul,
                             cmapss, costleap, remaining-life or pm-count
  publish DATASET OUT        write a folder ready to upload"""


def generate(words: list[str]) -> None:
    arguments = parse_flags("generator", _OVERVIEW + ("" if is_wearbench() else _OTHERS), words or ["--help"])
    if arguments.shell_completion:
        from generator.cli.completion import complete

        complete(arguments.shell_completion, COMMANDS, {"": ()})
    else:
        from generator.cli import generating

        generating.generate(arguments)


def _presets(words: list[str]) -> None:
    from generator.config.compose.catalogue import presets

    parser = Parser("generator presets", "List the presets.")
    parser.add_argument("--config-dir", metavar="DIR", help="also list those in DIR/preset/")
    found = presets(parser.parse_args(words).config_dir)
    for name, description in found.items():
        lead = f"{name:{max(map(len, found))}}  "
        if sys.stdout.isatty():
            say(description, first=lead, indent=" " * len(lead))
        else:  # a line each, for grep
            print(lead + description)


def _verify(words: list[str]) -> None:
    from generator.dataset import manifest
    from generator.dataset.verify import verify

    parser = Parser("generator verify", "Check a dataset's hashes, row counts and schemas.")
    parser.add_dataset()
    parser.add_argument("--data-only", action="store_true", help="accept an edited card or an added licence")
    parser.add_argument(
        "--reference", action="store_true", help="also check that it is the reference dataset of its name"
    )
    given = parser.parse_with_dataset(words)
    folder = given.dataset
    verify(folder, data_only=given.data_only, reference=given.reference, progress=True)
    files = manifest.read(folder)["files"].values()
    checked = f"The data in {folder}" if given.data_only else folder
    say(f"{checked} is intact: {len(files):,} Parquet files, {sum(entry['rows'] for entry in files):,} rows")
    if given.reference:
        say("It is the reference dataset: the row counts agree, and the column summaries within rounding")


def _regenerate(words: list[str]) -> int:
    parser = Parser(
        "generator regenerate", "Rebuild a dataset from its own config. Exits with 1 if it differs."
    )
    parser.add_dataset()
    parser.add_argument("out", help="the folder for the rebuilt dataset")
    parser.add_argument(
        "overrides", nargs="*", metavar="key=value", help="execution.*, limits.* or output.overwrite"
    )
    arguments = parser.parse_with_dataset(words)

    from generator.dataset.regenerate import regenerate

    comparison = regenerate(arguments.dataset, arguments.out, arguments.overrides, progress=True)
    say(comparison.verdict)
    say(*comparison.details, first="  ", indent="    ")
    return int(comparison.verdict == "different")


COMMANDS: dict[str, Command] = {
    "presets": _presets,
    "verify": _verify,
    "regenerate": _regenerate,
    "plot": plot,
    "export": export,
    "publish": publish,
}


def main(argv: Sequence[str] | None = None) -> int:
    return run(generate, COMMANDS, argv)

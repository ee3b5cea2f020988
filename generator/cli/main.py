"""`python -m generator`. Each command imports what it needs, so that the light ones start at once."""

import time
from collections.abc import Sequence
from pathlib import Path

from generator.cli.sharing import export, plot, publish
from generator.cli.shell import Command, Parser, quoted, run, take_preset
from generator.errors import WearbenchError

_OVERVIEW = """Write a synthetic reliability dataset together with its ground truth.

  python -m generator +preset=cbm_gamma
  python -m generator +preset=cbm_gamma wear=wiener splits.train.machines=10000 output.dir=my_data
  python -m generator +preset=tbm_weibull -m model.pm.restoration=0.2,0.5,0.8

other commands, each with its own --help:
  presets                    list the presets
  verify DATASET             check hashes, row counts and schemas
  regenerate DATASET OUT     rebuild a dataset from its own config and compare
  plot DATASET OUT           draw its pictures
  export DATASET OUT         write it as csv, counting-process, rul or costleap
  publish DATASET OUT        write a folder ready to upload"""


def _generate(words: list[str]) -> None:
    parser = Parser("generator", _OVERVIEW)
    parser.add_overrides()
    parser.add_argument(
        "--cfg", nargs="?", const="job", metavar="job", help="print the resolved config and stop"
    )
    arguments = parser.parse_intermixed_args(words)

    from generator.config.compose import resolve
    from generator.config.overrides import expand
    from generator.config.yaml_io import dump_yaml

    runs = expand(arguments.overrides, sweep=arguments.multirun)
    if len(runs) > 1:
        for number, overrides in enumerate(runs):
            if overrides.get("output.dir"):
                overrides["output.dir"] = str(Path(overrides["output.dir"], str(number)))
    configs = [resolve(take_preset(overrides), overrides, arguments.config_dir) for overrides in runs]
    if arguments.cfg:
        print("---\n".join(dump_yaml(config.recipe()) for config in configs), end="")
        return
    if len(runs) > 1 and len(folders := [c.run.output.dir for c in configs if c.run.output.dir]) > len(
        set(folders)
    ):
        raise WearbenchError(
            "the preset sets output.dir, so the sweep's runs would collide. Give output.dir=FOLDER."
        )

    from generator.cli.summary import summary
    from generator.dataset.write import write_dataset

    for config, overrides in zip(configs, runs, strict=True):
        started = time.perf_counter()
        folder, fresh = write_dataset(config, progress=True)
        if len(runs) > 1:
            print(" ".join(f"{key}={value}" for key, value in overrides.items() if key != "output.dir"))
        print(summary(folder, time.perf_counter() - started if fresh else None))
    if config.run.model.engine == "line":
        print(f"Next: python -m generator plot {quoted(folder)} pictures")
    else:
        print(f"Next: python -m benchmarks {quoted(f'dataset={folder}')}")


def _presets(words: list[str]) -> None:
    from generator.config.catalogue import presets

    parser = Parser("generator presets", "List the presets, a line each.")
    parser.add_argument("--config-dir", metavar="DIR", help="also list those in DIR/preset/")
    found = presets(parser.parse_args(words).config_dir)
    for name, description in found.items():
        print(f"{name:{max(map(len, found))}}  {description}")


def _verify(words: list[str]) -> None:
    from generator.dataset import manifest
    from generator.dataset.verify import verify

    parser = Parser("generator verify", "Check a dataset's hashes, row counts and schemas.")
    parser.add_dataset()
    folder = manifest.locate(parser.parse_args(words).dataset)
    verify(folder)
    files = manifest.read(folder)["files"].values()
    print(f"{folder} is intact: {len(files):,} Parquet files, {sum(entry['rows'] for entry in files):,} rows")


def _regenerate(words: list[str]) -> int:
    parser = Parser(
        "generator regenerate", "Rebuild a dataset from its own config. Exits with 1 if it differs."
    )
    parser.add_dataset()
    parser.add_argument("out", help="the folder for the rebuilt dataset")
    parser.add_argument(
        "overrides", nargs="*", metavar="key=value", help="execution.*, limits.* or output.overwrite"
    )
    arguments = parser.parse_args(words)

    from generator.dataset.regenerate import regenerate

    comparison = regenerate(arguments.dataset, arguments.out, arguments.overrides, progress=True)
    print("\n  ".join([comparison.verdict, *comparison.details]))
    return int(comparison.verdict == "different")


def main(argv: Sequence[str] | None = None) -> int:
    commands: dict[str, Command] = {"presets": _presets, "verify": _verify, "regenerate": _regenerate}
    return run(_generate, commands | {"plot": plot, "export": export, "publish": publish}, argv)

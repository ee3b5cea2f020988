"""The commands that start from a user's file: `fit`, `thresholds` and `advise`."""

import sys
import warnings
from argparse import Namespace
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from benchmarks.cli import file_flags
from generator.cli.shell import Parser, take_preset
from generator.cli.text import say, say_points, say_whole
from generator.support.errors import WearbenchError
from generator.support.text import quoted

_FIT = """Fit life data, an event log or readings, and write the fitted preset.

  python -m benchmarks fit log.xlsx --out fitted
  python -m benchmarks fit readings.csv --failure-level 54"""
_THRESHOLDS = """Find the best PM threshold from readings or a preset, or the best replacement
age from life data.

  python -m benchmarks thresholds readings.csv --pm-cost 100 --failure-cost 1600
  python -m benchmarks thresholds +preset=cbm_gamma wear=wiener
  python -m benchmarks thresholds +preset=cbm_gamma --over interval"""
_ADVISE = """Find the best PM count or interval for each machine of a maintenance log,
and the saving against what it gets now.

  python -m benchmarks fit log.xlsx --out fitted
  python -m benchmarks advise fitted --pm-cost 40 --failure-cost 120"""

_ROLES = (
    "time, machine, event; in readings also condition, increment; in life data also count, entry, lower, upper, "
    "installed, removed, failure_time, survivor_time, failed, survived, inspected, at_risk, truncation"
)
_MODEL_FLAGS = ("source", "out", "over", "thresholds", "config_dir")
_ADVISE_FLAGS = {
    "--horizon": "how long to plan for, from new (the median age at which the records end)",
    "--pm-cost": "the cost of one PM (from the log)",
    "--failure-cost": "the cost of one failure (from the log)",
    "--replacement-cost": "the cost of a failure with replacement, if there are both kinds (from the log)",
    "--pm-restoration": "the fraction of age that a PM removes, 0 to 1 (from the log)",
}
_ADVICE_ROWS, _LONGEST_NAME = 10, 16


def _add_shared_flags(parser: Parser, kinds: list[str]) -> None:
    parser.add_argument("--kind", choices=kinds, help="what the file holds; by default told from its columns")
    parser.add_argument(
        "--event",
        action="append",
        default=[],
        metavar="LABEL=KIND",
        help="what a label in the event column means; repeat it. KIND is failure, catastrophic, pm, end, start or none",
    )
    file_flags.add_reading_flags(parser)
    file_flags.add_life_flags(parser)


def _options(arguments: Namespace, *others: str) -> dict[str, Any]:
    """Every flag that was given, but for `others`, as an option of the Python function."""
    given = {name: value for name, value in vars(arguments).items() if value is not None and value != []}
    options = {
        name: value
        for name, value in given.items()
        if name not in ("out", "column", "event", "show_mapping", *others)
    }
    return (
        options
        | file_flags.file_options(arguments)
        | {"events": file_flags.pairs(arguments.event, "--event")}
    )


@contextmanager
def _warnings_held() -> Iterator[Callable[..., None]]:
    """Yields a function that prints how the file was read. Warnings wait for it, or for an error."""
    held: list[tuple[Any, ...]] = []
    show_warning = warnings.showwarning

    def release() -> None:
        warnings.showwarning = show_warning
        while held:
            show_warning(*held.pop(0))

    def begin(reading: str, result: Any = None) -> None:
        say(reading)
        if result is not None and result.mapping:
            from benchmarks.cli.tables import show
            from benchmarks.own_data.mapping_text import TITLE, as_table

            show(
                as_table(result.mapping, result.counts),
                title=f"{TITLE} (mapping.yaml; change it with --mapping)",
            )
            sys.stdout.flush()
        release()

    warnings.showwarning = lambda *warning: held.append(warning)
    try:
        yield begin
    finally:
        release()


def _show_mapping(mapping: dict[str, Any], problems: list[str]) -> None:
    """Nothing else goes to the standard output, so that it can be saved and given to `--mapping`."""
    from benchmarks.own_data.mapping_text import as_yaml

    print(as_yaml(mapping, problems), end="")


def _points(lines: Sequence[str]) -> None:
    if lines:
        say("")
        say_points(lines)


def _show_check(check: Any) -> None:
    from benchmarks.cli.tables import show
    from benchmarks.own_data.checks.report import CHECK_TITLE, check_table

    if check is not None:
        show(check_table(check), title=CHECK_TITLE)


def _numbers(text: str | None, flag: str) -> list[float] | None:
    """`1,2,5`, or `LOW:HIGH:STEP` with both ends."""
    try:
        if text is None or ":" not in text:
            return None if text is None else [float(word) for word in text.strip("[]").split(",")]
        low, high, step = map(float, text.split(":"))
        return [
            float(f"{low + n * step:.12g}") for n in range(min(int((high - low) / step + 1e-9) + 1, 100_001))
        ]
    except (ValueError, ArithmeticError):
        raise WearbenchError(f"{flag}: expected numbers as 1,2,5 or LOW:HIGH:STEP, got '{text}'") from None


def fit(words: list[str]) -> None:
    parser = Parser("benchmarks fit", _FIT)
    parser.usage = "%(prog)s FILE [flags]"
    parser.add_argument("file", help="CSV, TSV, text, Excel or Parquet, perhaps in a gzip or zip")
    parser.add_argument(
        "--covariates", metavar="A,B", help="columns, or 'none'; by default those fixed for each machine"
    )
    parser.add_argument("--name", help="the name of the preset (like_FILE)")
    _add_shared_flags(parser, ["lives", "events", "readings"])
    file_flags.add_log_flags(parser)
    file_flags.add_file_flags(
        parser,
        f"{_ROLES}; in a log also start, failures, censored, commissioned, cost, pm_cost, subtype, event_code",
    )
    arguments = parser.parse_args(words)

    from benchmarks.cli.tables import show
    from benchmarks.own_data.fit import saved_log
    from benchmarks.own_data.fit.fit import chosen_table, fit, mended_tables, proposal_for

    options = _options(arguments, "file", "covariates")
    if arguments.covariates:
        options["covariates"] = [] if arguments.covariates == "none" else arguments.covariates.split(",")
    if arguments.show_mapping:
        _show_mapping(*proposal_for(arguments.file, options))
        return
    out = _result_folder(arguments.out, "fit", arguments.file)
    with _warnings_held() as begin:
        result = fit(arguments.file, out=out, progress=True, **options)
        begin(result.notes[0], result)
    _points(result.conclusions)
    show(chosen_table(result), "estimator")
    for caption, table in mended_tables(result).items():
        show(table, title=caption)
    _points(result.notes[1:])
    _show_check(result.check)
    say("")
    say_whole("Wrote estimates.csv, models.csv, fit.png and report.html, which has every model, in", out)
    preset = quoted(f"+preset={result.config['name']}")
    say_whole("Next:", f"python -m generator --config-dir {quoted(out)} {preset}")
    if result.mended:
        say_whole("For the mended log, use:", quoted(f"+preset={result.mended.config['name']}"))
    if (out.expanduser() / saved_log.FILE).is_file():
        say_whole("For the best PM plan:", f"python -m benchmarks advise {quoted(out)}")


def thresholds(words: list[str]) -> None:
    parser = Parser("benchmarks thresholds", _THRESHOLDS)
    parser.usage = "%(prog)s FILE [flags]\n       %(prog)s +preset=NAME [key=value ...] [flags]"
    parser.add_argument(
        "source",
        nargs="+",
        metavar="FILE | +preset=NAME",
        help="condition readings or life data, or a model and overrides",
    )
    parser.add_argument("--thresholds", metavar="LIST", help="the values to try, as 1,2,5 or LOW:HIGH:STEP")
    parser.add_argument("--over", choices=["level", "interval"], help="what to vary in a model")
    parser.add_argument("--config-dir", metavar="DIR", help="add your own presets from DIR/preset/")
    parser.add_argument("--pm-cost", type=float, metavar="X", help="the cost of one PM")
    parser.add_argument("--failure-cost", type=float, metavar="Y", help="the cost of one failure")
    parser.add_argument(
        "--resamples",
        type=int,
        metavar="N",
        help="the bootstrap replicates, for intervals (200)",
    )
    parser.add_argument("--seed", type=int, metavar="N", help="the seed of the simulations (0)")
    _add_shared_flags(parser, ["lives", "readings"])
    file_flags.add_simulation_flags(parser)
    file_flags.add_file_flags(parser, _ROLES)
    arguments = parser.parse_intermixed_args(words)
    is_model = any("=" in word and not Path(word).exists() for word in arguments.source)
    if arguments.show_mapping and not is_model:
        from benchmarks.own_data.thresholds.thresholds import proposal_for

        options = _options(arguments, *_MODEL_FLAGS, "zones", "zone_width", "zone_edges")
        _show_mapping(*proposal_for(arguments.source[0], options))
        return
    with _warnings_held() as begin:
        result, out = (_of_model if is_model else _of_file)(
            arguments, _numbers(arguments.thresholds, "--thresholds")
        )
        begin(result.findings[0], result)
    _points(result.conclusions)
    _points(result.findings[1:])
    _show_check(result.check)
    say("")
    say_whole("Wrote thresholds.csv, thresholds.png and report.html in", out)


def _of_file(arguments: Namespace, tried: list[float] | None) -> tuple[Any, Path]:
    from benchmarks.own_data.thresholds.thresholds import thresholds

    if len(arguments.source) > 1 or arguments.over or arguments.config_dir:
        raise WearbenchError("give one file, or +preset=NAME. Quote a path that has spaces.")
    if arguments.pm_cost is None or arguments.failure_cost is None:
        raise WearbenchError(
            "--pm-cost and --failure-cost are both needed, as in --pm-cost 100 --failure-cost 1600"
        )
    options = _options(arguments, *_MODEL_FLAGS, "zones", "zone_width", "zone_edges")
    zones = {
        "count": arguments.zones,
        "width": arguments.zone_width,
        "edges": _numbers(arguments.zone_edges, "--zone-edges"),
    }
    if any(value is not None for value in zones.values()):
        options["zones"] = zones
    out = _result_folder(arguments.out, "thresholds", arguments.source[0])
    return thresholds(arguments.source[0], thresholds=tried, out=out, progress=True, **options), out


def _of_model(arguments: Namespace, tried: list[float] | None) -> tuple[Any, Path]:
    from benchmarks.own_data.thresholds.from_model import model_thresholds
    from generator.config.compose.overrides import expand

    given = [name for name, value in vars(arguments).items() if value not in (None, [])]
    if misplaced := [name for name in given if name not in _MODEL_FLAGS]:
        raise WearbenchError(
            f"--{misplaced[0].replace('_', '-')} is for a file. Change a model with key=value."
        )
    (overrides,) = expand(arguments.source, sweep=False, config_dir=arguments.config_dir)
    preset = take_preset(overrides)
    out = _result_folder(arguments.out or overrides.get("output.dir"), "thresholds", preset)
    over = overrides.pop("over", arguments.over)
    return model_thresholds(
        preset,
        overrides,
        over=over,
        thresholds=tried,
        config_dir=arguments.config_dir,
        out=out,
        progress=True,
    ), out


def _result_folder(chosen: str | None, command: str, source: str) -> Path:
    from generator.results.folder import DEFAULT_ROOT  # which loads pandas

    return Path(chosen or DEFAULT_ROOT / f"{command}-{Path(source).stem}")


def advise(words: list[str]) -> None:
    parser = Parser("benchmarks advise", _ADVISE)
    parser.add_argument("fitted", metavar="FOLDER", help="the folder that fit wrote; or the log itself")
    for flag, text in _ADVISE_FLAGS.items():
        parser.add_argument(flag, type=float, metavar="X", help=text)
    parser.add_argument("--mapping", metavar="FILE", help="the mapping.yaml by which to read a log")
    parser.add_argument(
        "--seed", type=int, default=0, metavar="N", help="the seed of the draws behind the intervals (0)"
    )
    parser.add_argument("--out", metavar="DIR", help="the folder for the results (under results/)")
    options = vars(parser.parse_args(words))

    from benchmarks.cli.tables import show
    from benchmarks.own_data.advise.advise import advise
    from benchmarks.own_data.advise.report import with_mended
    from generator.plots.style import short

    out = _result_folder(options.pop("out"), "advise", options["fitted"])
    with _warnings_held() as begin:
        advice = advise(**options, out=out, progress=True)
        begin(advice.notes[0])
    _points(advice.conclusions)
    table = with_mended(advice).head(_ADVICE_ROWS)
    table["machine"] = [short(name, _LONGEST_NAME) for name in table["machine"]]
    table = table.drop(columns=["cost now", "cost"]).rename(
        columns={"interval now": "now", "interval": "advised", "outside the log": "outside"}
    )
    which = f"the {_ADVICE_ROWS} largest savings" if len(advice.machines) > _ADVICE_ROWS else "savings"
    show(table, title=f"PM intervals, and {which}")
    _points(advice.notes[1:])
    say("")
    say_whole("Wrote advice.csv, saving.csv, curves.csv and report.html in", out)
    if advice.mended:
        say("The mended log's are mended_advice.csv and mended_saving.csv.")

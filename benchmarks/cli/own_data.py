"""The commands that start from a user's file: `fit` and `thresholds`."""

from argparse import BooleanOptionalAction, Namespace
from pathlib import Path
from typing import Any

from benchmarks.cli.files import add_file_flags, file_options, pairs
from generator.internal.shell import Parser, WearbenchError, quoted, take_preset

_THRESHOLDS = """Find the best PM threshold.

  python -m benchmarks thresholds readings.csv --pm-cost 100 --failure-cost 1600
  python -m benchmarks thresholds +preset=cbm_gamma [key=value ...] [--over interval]"""

_MODEL_FLAGS = ("source", "out", "over", "thresholds", "config_dir")


def _add_life_flags(parser: Parser) -> None:
    parser.add_argument(
        "--failure-level", type=float, metavar="X", help="the condition at which a machine fails"
    )
    parser.add_argument(
        "--capped", choices=["censored", "as_read"], help="how increments that reach a cap count (censored)"
    )
    parser.add_argument(
        "--noise-fall", type=float, metavar="X", help="the largest fall that is noise, not maintenance"
    )
    parser.add_argument(
        "--event",
        action="append",
        default=[],
        metavar="LABEL=KIND",
        help="KIND is failure, catastrophic, pm, end, start or none",
    )


def _options(arguments: Namespace, *names: str) -> dict[str, Any]:
    given = {name: getattr(arguments, name) for name in ("failure_level", "capped", "noise_fall", *names)}
    options = {name: value for name, value in given.items() if value is not None}
    return options | file_options(arguments) | {"events": pairs(arguments.event, "--event")}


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
    parser = Parser(
        "benchmarks fit", "Fit an event log or condition readings, and write a look-alike preset."
    )
    parser.add_argument("file", help="CSV, TSV, text, Excel or Parquet")
    parser.add_argument("--kind", choices=["events", "readings"], help="by default told from the columns")
    parser.add_argument(
        "--covariates", metavar="A,B", help="columns, or 'none'; by default those fixed for each machine"
    )
    parser.add_argument("--ties", choices=["efron", "breslow"], help="in Cox regression (efron)")
    parser.add_argument("--name", help="of the preset (like_FILE)")
    _add_life_flags(parser)
    add_file_flags(parser, "time, machine, event, start, cost, subtype, condition")
    arguments = parser.parse_args(words)

    from benchmarks.calibration.fit import fit, tables
    from benchmarks.cli.tables import show

    options = _options(arguments, "kind", "ties", "name")
    if arguments.covariates:
        options["covariates"] = [] if arguments.covariates == "none" else arguments.covariates.split(",")
    out = _folder(arguments.out, "fit", arguments.file)
    result = fit(arguments.file, out=out, **options)
    print("\n".join(result.notes))
    models, estimates = tables(result)
    show(models)
    show(estimates, "estimator")
    mcf = "" if result.mcf is None else "mcf.csv, "
    print(f"\nWrote estimates.csv, models.csv, {mcf}fit.png and report.html in {out}")
    print(
        f"Next: python -m generator --config-dir {quoted(out)} {quoted('+preset=' + result.config['name'])}"
    )


def thresholds(words: list[str]) -> None:
    parser = Parser("benchmarks thresholds", _THRESHOLDS)
    parser.add_argument(
        "source",
        nargs="+",
        metavar="FILE | +preset=NAME",
        help="condition readings, or a model and overrides",
    )
    parser.add_argument("--thresholds", metavar="LIST", help="the values to try, as 1,2,5 or LOW:HIGH:STEP")
    parser.add_argument("--over", choices=["level", "interval"], help="what to vary in a model")
    parser.add_argument("--config-dir", metavar="DIR", help="add your own presets from DIR/preset/")
    parser.add_argument("--pm-cost", type=float, metavar="X")
    parser.add_argument("--failure-cost", type=float, metavar="Y")
    switches = parser.add_argument_group(
        "what to simulate; by default each is on if the file shows signs of it"
    )
    switches.add_argument(
        "--imperfect-maintenance", action=BooleanOptionalAction, help="resample restart levels"
    )
    switches.add_argument(
        "--uncertain-failure-level", action=BooleanOptionalAction, help="resample failure levels"
    )
    switches.add_argument(
        "--non-stationary", action=BooleanOptionalAction, help="resample increments by zone"
    )
    zones = switches.add_mutually_exclusive_group()
    zones.add_argument("--zones", type=int, metavar="N", help="the number of zones")
    zones.add_argument("--zone-width", type=float, metavar="X")
    zones.add_argument("--zone-edges", metavar="LIST")
    parser.add_argument(
        "--step", type=float, metavar="X", help="the time between inspections (that of the readings)"
    )
    parser.add_argument("--paths", type=int, metavar="N", help="up to 200,000 by default")
    parser.add_argument("--resamples", type=int, metavar="N", help="of the measured lives (200)")
    parser.add_argument(
        "--replay", action="store_const", const=True, help="use the measured lives as they are"
    )
    parser.add_argument("--seed", type=int, metavar="N")
    _add_life_flags(parser)
    add_file_flags(parser, "time, condition, machine, event")
    arguments = parser.parse_intermixed_args(words)
    is_model = any("=" in word and not Path(word).exists() for word in arguments.source)
    result, out = (_of_model if is_model else _of_file)(
        arguments, _numbers(arguments.thresholds, "--thresholds")
    )
    print("\n".join([*result.findings, "", *result.conclusions]))
    print(f"\nWrote thresholds.csv, thresholds.png and report.html in {out}")


def _of_file(arguments: Namespace, tried: list[float] | None) -> tuple[Any, Path]:
    from benchmarks.policies.measured import thresholds

    if len(arguments.source) > 1 or arguments.over or arguments.config_dir:
        raise WearbenchError("give one file of readings, or +preset=NAME. Quote a path that has spaces.")
    if arguments.pm_cost is None or arguments.failure_cost is None:
        raise WearbenchError(
            "--pm-cost and --failure-cost are both needed, as in --pm-cost 100 --failure-cost 1600"
        )
    switches = ("imperfect_maintenance", "uncertain_failure_level", "non_stationary")
    options = _options(
        arguments, *switches, "pm_cost", "failure_cost", "step", "paths", "resamples", "replay", "seed"
    )
    zones = {
        "count": arguments.zones,
        "width": arguments.zone_width,
        "edges": _numbers(arguments.zone_edges, "--zone-edges"),
    }
    if any(value is not None for value in zones.values()):
        options["zones"] = zones
    out = _folder(arguments.out, "thresholds", arguments.source[0])
    return thresholds(arguments.source[0], thresholds=tried, out=out, progress=True, **options), out


def _of_model(arguments: Namespace, tried: list[float] | None) -> tuple[Any, Path]:
    from benchmarks.policies.parametric import model_thresholds
    from generator.internal.configs import expand

    given = [name for name, value in vars(arguments).items() if value not in (None, [])]
    if misplaced := [name for name in given if name not in _MODEL_FLAGS]:
        raise WearbenchError(
            f"--{misplaced[0].replace('_', '-')} is for a file of readings. Change a model with key=value."
        )
    (overrides,) = expand(arguments.source, sweep=False)
    preset = take_preset(overrides)
    out = _folder(arguments.out or overrides.get("output.dir"), "thresholds", preset)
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


def _folder(chosen: str | None, command: str, source: str) -> Path:
    from generator.internal.results import DEFAULT_ROOT  # which loads pandas

    return Path(chosen or DEFAULT_ROOT / f"{command}-{Path(source).stem}")

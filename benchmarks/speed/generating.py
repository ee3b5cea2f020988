"""The speed and memory of writing fleets."""

import hashlib
import math
import random
import time
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any
from unittest.mock import patch

import numpy as np

import generator
from benchmarks.speed.timing import (
    Cost,
    Measurement,
    draw_seconds,
    generate,
    run,
    scratch,
    seconds,
    split_sizes,
)
from generator.dataset.split import Facts

CBM_MACHINES, CBM_STEPS, TBM_MACHINES = 40_000, 500, 1_000_000
_DYNAMIC = ("model.covariates.z={kind:dynamic,value:t,noise_sd:0.1}", "model.minor.effects.z=0.1")


# The fleet and covariates of `tbm_weibull`, with three modes of three forms in place of its three subtypes.
_MODES = {
    "gearbox": "baseline:{form:weibull,shape:2.5,scale:3},restoration:1",
    "blade": "baseline:{form:lognormal,mu:1,sigma:0.6},restoration:1",
    "type_3": "baseline:{form:piecewise,breaks:[0.5],rates:[0.6,0.2]}",
}
_EACH_MODE = "effects:{x1:-0.2,x2:0.3,x3:0.4,x4:-0.1,had_type_3:0.1},cost:{shape:6,scale:5,location:30}"
_THREE_MODES = (
    *(f"model.minor.{key}=null" for key in ("baseline", "effects", "subtypes")),
    *(f"model.minor.modes.{name}={{{own},{_EACH_MODE}}}" for name, own in _MODES.items()),
)


def _plain_loop(machines: int) -> list[tuple[float, ...]]:
    """The steps of `cbm_gamma`, one machine at a time, in memory, without costs or an event log."""
    rng = random.Random(0)
    rows: list[tuple[float, ...]] = []
    for machine in range(machines):
        environment, level, due = rng.choices((0, 1, 2), (0.3, 0.5, 0.2))[0], 0.0, 150
        for step in range(CBM_STEPS):
            stress, labor = 1 + 0.5 * math.exp(step / 200), rng.gauss(1 + step / 1000, 0.02)
            level += rng.gammavariate(0.05, math.exp(0.1 * (environment - stress)))
            reading = rng.gauss(level, 0.15)
            rows.append((machine, step / 10, stress, labor, level, reading))
            if level >= 5.5:
                level, due = 0.0, step + 150
            elif reading >= 4.0:
                level = 0.0
            elif step >= due:
                level, due = level * (rng.random() if rng.random() < 0.3 else 0.5), step + 150
    return rows


def _headline(
    preset: str, machines: int, units: int, unit: str, target: str, out: Path
) -> Iterator[Measurement]:
    one = generate(preset, machines, out, workers=1, repeats=3)
    two = generate(preset, machines, out, repeats=5)
    yield Measurement(
        f"{preset}, {machines:,} machines, two cores", two.draws / units, f"draws per {unit}", target
    )
    yield Measurement("  time", two.seconds, "s")
    yield Measurement("  CPU time", two.cpu_seconds, "s")
    yield Measurement("  two cores against one", one.draws / two.draws, "times as fast")
    parts = Facts(generator.load(out)).parts
    yield Measurement("  size", sum(part.bytes for part in parts) / units, f"bytes per {unit}")
    for table in ("events", "readings"):
        if own := [part for part in parts if part.table == table]:
            yield Measurement(
                f"  {table}", sum(p.bytes for p in own) / sum(p.rows for p in own), "bytes per row"
            )


def fleets(factor: float) -> Iterator[Measurement]:
    """The two fleet engines: the whole command, to Parquet with every table."""

    def scaled(count: int) -> int:
        return max(int(count * factor), 2)

    yield Measurement("One draw", draw_seconds() * 1e9, "ns")
    with scratch() as folder:
        out, cbm, tbm = folder / "data", scaled(CBM_MACHINES), scaled(TBM_MACHINES)
        yield from _headline("cbm_gamma", cbm, cbm * CBM_STEPS, "step", "at most 3.5", out)
        few = scaled(500)
        plain = seconds(lambda: _plain_loop(few)) / draw_seconds() / (few * CBM_STEPS)
        yield Measurement("  a plain loop per machine, in memory, one core", plain, "draws per step")
        yield from _headline("tbm_weibull", tbm, tbm, "machine", "at most 60", out)

        steps = scaled(100_000)
        cost = generate("cbm_gamma", 10, out, f"model.dt={50 / steps}", repeats=3)
        yield Measurement(
            f"cbm_gamma, 10 machines of {steps:,} steps", cost.draws / (10 * steps), "draws per step"
        )
        yield Measurement("  time", cost.seconds, "s")
        many = scaled(20_000)
        cost = generate("tbm_weibull", many, out, *_DYNAMIC, repeats=3)
        what = f"tbm_weibull, {many:,} machines, a covariate on 1,000 steps"
        yield Measurement(what, cost.draws / (1000 * many), "draws per step")
        yield Measurement("  time", cost.seconds, "s")
        yield Measurement(
            "python -m generator presets", run(["generator", "presets"], repeats=3).seconds, "s"
        )
        default = run(["generator", "+preset=cbm_gamma", f"output.dir={out}"], out, 3)
        yield Measurement("python -m generator +preset=cbm_gamma", default.seconds, "s")


def stepwise(factor: float) -> Iterator[Measurement]:
    """`cbm_combined`, whose shocks follow the level, so that the engine goes step by step."""
    machines = max(int(CBM_MACHINES * factor), 2)
    with scratch() as folder:
        yield from _headline(
            "cbm_combined", machines, machines * CBM_STEPS, "step", "at most 5", folder / "data"
        )


class _TimedStream:
    """Stands in for a NumPy generator, and adds the time of each call to `spent`."""

    def __init__(self, rng: np.random.Generator, spent: list[float]) -> None:
        self._rng, self._spent = rng, spent

    def __getattr__(self, name: str) -> Any:
        def timed(*arguments: Any, **options: Any) -> Any:
            started = time.thread_time()
            values = getattr(self._rng, name)(*arguments, **options)
            self._spent.append(time.thread_time() - started)
            return values

        return timed


def _drawing(preset: str, machines: int, out: Path) -> float:
    """The seconds inside NumPy's generators while the fleet is made: the very calls of the engine."""
    spent: list[float] = []
    real = np.random.Generator
    with patch.object(np.random, "Generator", lambda bits: _TimedStream(real(bits), spent)):
        generator.generate(preset, [*split_sizes(machines), "execution.workers=1"], out=out)
    return sum(spent)


def _writing_and_hashing(dataset: Path, copy: Path) -> tuple[float, float]:
    """The seconds to write each finished Parquet file from memory in one call, and to take its SHA-256."""
    copy.mkdir()
    writing = hashing = 0.0
    for number, part in enumerate(Facts(generator.load(dataset)).parts):
        content = (dataset / part.path).read_bytes()
        started = time.thread_time()
        (copy / str(number)).write_bytes(content)
        written = time.thread_time()
        hashlib.sha256(content)
        writing, hashing = writing + written - started, hashing + time.thread_time() - written
    return writing, hashing


def limit(factor: float) -> Iterator[Measurement]:
    """How far generation is from its limit: drawing its random numbers, and writing and hashing its bytes.

    All is in CPU time, summed over the threads.
    """
    for preset, size in (("cbm_gamma", CBM_MACHINES), ("tbm_weibull", TBM_MACHINES)):
        machines = max(int(size * factor), 2)
        with scratch() as folder:
            whole = generate(preset, machines, folder / "command", repeats=3).cpu_seconds
            drawing = _drawing(preset, machines, folder / "timed")
            writing, hashing = _writing_and_hashing(folder / "timed", folder / "copy")
        yield Measurement(f"{preset}, {machines:,} machines, the whole command", whole, "CPU s")
        yield Measurement("  drawing its random numbers", drawing, "CPU s")
        yield Measurement("  writing its bytes", writing, "CPU s")
        yield Measurement("  hashing them", hashing, "CPU s")
        yield Measurement("  the command against those three", whole / (drawing + writing + hashing), "times")


def _tenfold(what: str, machines: int, cost: Callable[[int], Cost]) -> Iterator[Measurement]:
    small, large = cost(machines), cost(10 * machines)
    yield Measurement(f"{what}, {10 * machines:,} machines", large.megabytes, "MB at the peak", "under 1,000")
    yield Measurement(
        "  memory, against a tenth of them", large.megabytes / small.megabytes, "times", "at most 1.3"
    )
    yield Measurement("  time, against a tenth of them", large.draws / small.draws, "times", "about 10")


def modes(factor: float) -> Iterator[Measurement]:
    """An event of a fleet with three failure modes against one of `tbm_weibull`, in CPU time without start-up."""
    machines, each = max(int(TBM_MACHINES * factor), 20), []
    with scratch() as folder:
        out = folder / "data"

        def cost(size: int, overrides: tuple[str, ...], repeats: int) -> Cost:
            return generate("tbm_weibull", size, out, *overrides, workers=1, repeats=repeats)

        for what, overrides in (("tbm_weibull", ()), ("  with three modes", _THREE_MODES)):
            cpu = -cost(2, overrides, 3).cpu_seconds + cost(machines, overrides, 3).cpu_seconds
            events = sum(part.rows for part in Facts(generator.load(out)).parts if part.table == "events")
            each.append(cpu / events)
            yield Measurement(f"{what}, {events:,} events", 1e9 * each[-1], "CPU ns per event")
        yield Measurement("  three modes against none", each[1] / each[0], "times", "at most 2")
        yield from _tenfold("three modes", machines, lambda size: cost(size, _THREE_MODES, 1))


def records(factor: float) -> Iterator[Measurement]:
    """`tbm_field_log` against `tbm_weibull`, the same fleet without flaws."""
    machines = max(int(TBM_MACHINES // 2 * factor), 20)
    with scratch() as folder:
        writing = partial(generate, out=folder / "data")
        plain, flawed = (writing(preset, machines, repeats=3) for preset in ("tbm_weibull", "tbm_field_log"))
        yield Measurement(f"tbm_field_log, {machines:,} machines", flawed.seconds, "s")
        yield Measurement("  against tbm_weibull", flawed.seconds / plain.seconds, "times", "at most 2.5")
        yield Measurement("  in CPU time", flawed.cpu_seconds / plain.cpu_seconds, "times")
        yield from _tenfold("tbm_field_log", machines, partial(writing, "tbm_field_log"))


def _reading(folder: Path, words: str, machines: int) -> Cost:
    data, out = folder / str(machines), folder / "out"
    if not data.exists():
        generate("cbm_gamma", machines, data)
    return run([word.format(data=data, out=out) for word in words.split()], out)


def scale(factor: float) -> Iterator[Measurement]:
    """Time and peak memory at ten times the fleet. At full size this needs 12 GB of temporary space."""
    for preset, machines in (("cbm_gamma", CBM_MACHINES), ("tbm_weibull", TBM_MACHINES)):
        with scratch() as folder:
            writing = partial(generate, preset, out=folder / "data")
            yield from _tenfold(preset, max(int(machines * factor), 2), writing)
    readers = {
        "verify": "generator verify {data}",
        "export --layout rul": "generator export {data} {out} --layout rul --format parquet",
        "increments and readings": "benchmarks dataset={data} estimators=[increments,readings] output.dir={out}",
    }
    with scratch() as folder:
        for what, words in readers.items():
            yield from _tenfold(what, max(int(8_000 * factor), 2), partial(_reading, folder, words))

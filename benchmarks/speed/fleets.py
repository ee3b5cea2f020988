"""The two fleet engines: the whole command, to Parquet with every table."""

import math
import random
from collections.abc import Iterator
from pathlib import Path

from benchmarks.speed.command import draw_seconds, generate, run, scratch
from benchmarks.speed.timing import Figure, seconds
from generator import load
from generator.dataset.split import Facts

CBM_MACHINES, CBM_STEPS, TBM_MACHINES = 40_000, 500, 1_000_000
_DYNAMIC = ("model.covariates.z={kind:dynamic,value:t,noise_sd:0.1}", "model.minor.effects.z=0.1")


def plain_loop(machines: int) -> list[tuple[float, ...]]:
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


def headline(preset: str, machines: int, units: int, unit: str, target: str, out: Path) -> Iterator[Figure]:
    one = generate(preset, machines, out, workers=1, repeats=3)
    two = generate(preset, machines, out, repeats=5)
    yield Figure(
        f"{preset}, {machines:,} machines, two cores", two.draws / units, f"draws per {unit}", target
    )
    yield Figure("  time", two.seconds, "s")
    yield Figure("  CPU time", two.cpu_seconds, "s")
    yield Figure("  two cores against one", one.draws / two.draws, "times as fast")
    parts = Facts(load(out)).parts
    yield Figure("  size", sum(part.bytes for part in parts) / units, f"bytes per {unit}")
    for table in ("events", "readings"):
        if own := [part for part in parts if part.table == table]:
            yield Figure(f"  {table}", sum(p.bytes for p in own) / sum(p.rows for p in own), "bytes per row")


def measure(scale: float) -> Iterator[Figure]:
    def scaled(count: int) -> int:
        return max(int(count * scale), 2)

    yield Figure("One draw", draw_seconds() * 1e9, "ns")
    with scratch() as folder:
        out, cbm, tbm = folder / "data", scaled(CBM_MACHINES), scaled(TBM_MACHINES)
        yield from headline("cbm_gamma", cbm, cbm * CBM_STEPS, "step", "at most 3.5", out)
        few = scaled(500)
        plain = seconds(lambda: plain_loop(few)) / draw_seconds() / (few * CBM_STEPS)
        yield Figure("  a plain loop per machine, in memory, one core", plain, "draws per step")
        yield from headline("tbm_weibull", tbm, tbm, "machine", "at most 60", out)

        steps = scaled(100_000)
        cost = generate("cbm_gamma", 10, out, f"model.dt={50 / steps}", repeats=3)
        yield Figure(
            f"cbm_gamma, 10 machines of {steps:,} steps", cost.draws / (10 * steps), "draws per step"
        )
        yield Figure("  time", cost.seconds, "s")
        many = scaled(20_000)
        cost = generate("tbm_weibull", many, out, *_DYNAMIC, repeats=3)
        what = f"tbm_weibull, {many:,} machines, a covariate on 1,000 steps"
        yield Figure(what, cost.draws / (1000 * many), "draws per step")
        yield Figure("  time", cost.seconds, "s")
        yield Figure("python -m generator presets", run(["generator", "presets"], repeats=3).seconds, "s")
        default = run(["generator", "+preset=cbm_gamma", f"output.dir={out}"], out, 3)
        yield Figure("python -m generator +preset=cbm_gamma", default.seconds, "s")

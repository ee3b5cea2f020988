"""The line engine beside NIST's simprocesd, on one core and the same 15-station line."""

from collections.abc import Iterator
from importlib.util import find_spec

from benchmarks.speed.timing import Measurement, seconds
from generator import simulate
from generator.config.compose.resolve import Source as Config

_CYCLES_S = (31.0, 35.0, 33.0, 36.0, 30.0, 37.0, 34.0, 32.0, 36.5, 35.5, 33.5, 34.5, 31.5, 30.5, 32.5)
_CAPACITY, _TRAVEL_S = 10, 40.0
_ONE_RUN = {"splits": {}, "splits.train.runs": 1, "execution.workers": 1, "model.warmup_years": 0.0}


def _ours(config: Config, years: float) -> float:
    """Part operations per second."""
    done = []

    def run(span: float) -> None:
        done.append(simulate(config, _ONE_RUN | {"model.years": span}).table("machines")["parts"].sum())

    run(1e-4)  # compiling is not timed
    return float(1 / seconds(lambda: run(years), 2) * done[-1])


def _theirs(duration_s: float) -> float:
    """It has no breakdowns here, and its buffers only delay parts, so its task is the lighter one."""
    from simprocesd.model import System
    from simprocesd.model.factory_floor import Buffer, PartProcessor, Sink, Source

    system, operations = System(), []
    upstream = Source()
    for place, cycle in enumerate(_CYCLES_S):
        if place:
            upstream = Buffer(upstream=[upstream], minimum_delay=_TRAVEL_S, capacity=_CAPACITY)
        upstream = PartProcessor(upstream=[upstream], cycle_time=cycle)
        upstream.add_finish_processing_callback(lambda *_: operations.append(1))
    Sink(upstream=[upstream])
    elapsed = seconds(lambda: system.simulate(duration_s, print_summary=False))
    return len(operations) / elapsed


def line(factor: float) -> Iterator[Measurement]:
    unit = {"life_years": 0.42, "preparation_h": 4.4, "repair_h": 4.0}
    machine = {"minor": {"mttf_h": 6.3, "mttr_h": 0.14}, "units": {"spindle": unit, "feed_axis": unit}}
    conveyor = {"capacity": _CAPACITY, "travel_s": _TRAVEL_S}
    stations = {
        f"s{place}": {**machine, "cycle_s": cycle, "conveyor": conveyor if place < len(_CYCLES_S) else None}
        for place, cycle in enumerate(_CYCLES_S, 1)
    }
    ours = _ours({"model": {"engine": "line", "stations": stations}}, 2 * factor)
    yield Measurement(
        "Line of 15 machines with breakdowns and wear, one core", ours / 1e6, "million operations/s"
    )
    if find_spec("simprocesd"):
        yield Measurement(
            "  against simprocesd without breakdowns",
            ours / _theirs(2e5 * factor),
            "times as fast",
            "at least 100",
        )
    else:
        yield Measurement("  against simprocesd: pip install simprocesd to measure it", float("nan"), "")
    yield Measurement(
        "line_case_study, one core", _ours("line_case_study", 2 * factor) / 1e6, "million operations/s"
    )

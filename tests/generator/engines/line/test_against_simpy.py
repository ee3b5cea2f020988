"""The engine agrees with a literal model in SimPy, in which every section and every shock is an event."""

import numpy as np
import pandas as pd
import pytest

from tests.generator.engines.line.lines import STATES, line, simulated, station, unit
from tests.support import simpy_line
from tests.support.checks import assert_score


def figures(dataset, seconds):
    """A row for each run, under the SimPy model's names."""
    columns = {
        name: dataset.table("runs")[name].to_numpy() for name in ("parts", "scrap", "spares", "staff_hours")
    }
    for where, rows in dataset.table("machines").groupby(["station", "machine"], observed=True):
        columns[*where, "parts"] = rows["parts"].to_numpy()
        columns |= {(*where, state): rows[f"{state}_share"].to_numpy() * seconds for state in STATES}
    for name, rows in dataset.table("conveyors").groupby("station", observed=True):
        columns[name, "level"] = rows["mean_level"].to_numpy() * seconds
    return pd.DataFrame(columns)


def shocked(rate, pdm):
    """Shocks are long and idle wear is fast, so that a mistake in either would show."""
    shocks = {"shock_entry_rate": 0.02, "shock_exit_rate": 0.1, "shock_factor": 8.0}
    points = {"failure_point": 0.1, "alarm_point": 0.25}
    return unit(None, (10, 30, 80), (10, 20, 60), rate=rate, idle_factor=2.0, pdm=pdm, **shocks, **points)


def test_a_line_with_blocking_parallel_machines_and_both_breakdowns_agrees_within_monte_carlo_error():
    model = line(
        3000,
        warmup=200,
        pdm={"false_positive": 0.3, "false_negative": 0.2},
        a=station(12.3, belt=(2, 9.1), minor=(250, 30)),
        b=station(25.7, machines=2, belt=(3, 14.9), minor=(200, 20), tool=shocked(1e-3, True)),
        c=station(11.9, minor=(300, 40), tool=shocked(8e-4, False), axis=shocked(6e-4, True)),
    )
    ours = figures(simulated(model, 100), 3000)
    theirs = [simpy_line.simulate(model, seed) for seed in range(60)]
    assert min(ours["a", 1, "blocked"].mean(), ours["b", 2, "blocked"].mean()) > 0.05 * 3000
    for name, values in ours.items():
        literal = np.array([run[name] for run in theirs])
        if values.any() or literal.any():
            variance = values.var() / len(values) + literal.var(ddof=1) / len(literal)
            assert_score(values.mean() - literal.mean(), variance, str(name))


@pytest.mark.parametrize("seed", range(15))
def test_a_line_without_chance_agrees_exactly(seed):
    """Times are whole seconds, so that much is simultaneous and the priority rules decide."""
    draw, stations = np.random.default_rng(seed), {}
    for name in "abcd":
        machines, capacity, section, pace = draw.integers(1, [4, 4, 4, 4]).tolist()
        belt = None if name == "d" else (capacity, capacity * section)
        stations[name] = station(machines * (pace + 2) + int(draw.integers(3)), machines, belt)
    model = line(300, warmup=20, **stations)
    theirs = simpy_line.simulate(model, 0)
    ours = {name: values.item() for name, values in figures(simulated(model), 300).items()}
    assert ours == pytest.approx({name: theirs[name] for name in ours})

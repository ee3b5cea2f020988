"""Short ways to state a line. A year lasts one second here, so that every time is in seconds."""

import numpy as np

import generator

HOUR = 3600.0
STATES = ("starved", "blocked", "producing", "minor", "reactive", "proactive")


def line(seconds, warmup=0.0, **keys):
    """Keys made by `station` are the stations, in order; the rest are the model's."""
    stations = {key: value for key, value in keys.items() if isinstance(value, dict) and "machines" in value}
    times = {"hours_per_year": 1 / HOUR, "warmup_years": warmup, "years": seconds}
    rest = {key: value for key, value in keys.items() if key not in stations}
    return {"engine": "line", "stations": stations, **times, **rest}


def station(cycle, machines=1, belt=None, minor=None, **units):
    """`belt` is (capacity, travel time), and `minor` the mean times to failure and to repair."""
    keys = {"cycle_s": cycle, "machines": machines, "units": units}
    if belt:
        keys["conveyor"] = {"capacity": belt[0], "travel_s": belt[1]}
    if minor:
        keys["minor"] = {"mttf_h": minor[0] / HOUR, "mttr_h": minor[1] / HOUR}
    return keys


def hours(seconds):
    """A fixed duration, or a triangular one from (low, mode, high)."""
    if np.isscalar(seconds):
        return seconds / HOUR
    low, mode, high = (value / HOUR for value in seconds)
    return {"dist": "triangular", "low": low, "mode": mode, "high": high}


def unit(life, preparation=3.0, repair=4.0, **keys):
    """Unless told otherwise it has no shocks and no idle wear, so that it lasts exactly `life` in production."""
    durations = {"preparation_h": hours(preparation), "repair_h": hours(repair)}
    return {"life_years": life, "shock_entry_rate": 0.0, "idle_factor": 0.0, "staff": 2} | durations | keys


def alarmed(life, **keys):
    """A unit whose alarm comes exactly at the end of its life."""
    return unit(life, pdm=True, alarm_point=0.0, failure_point=0.0, **keys)


def config_of(model, runs=1):
    return {"seed": 1, "splits": {"train": {"runs": runs}}, "model": model, "execution": {"workers": 1}}


def simulated(model, runs=1, traced=False):
    return generator.simulate(config_of(model, runs), {"output.state_hours": 1e6 * traced})


def timeline(dataset, station, machine=1):
    """The machine's state from each second at which it changes."""
    rows = dataset.table("states").query("station == @station and machine == @machine")
    return dict(zip((rows["time_h"] * HOUR).round(4), rows["state"], strict=True))

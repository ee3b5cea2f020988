"""Generated fleets, and the layouts in which people would save them."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

import generator
from tests.support.fleets import config_of, ramp, tbm, uniform, weibull


@dataclass
class Fleet:
    data: generator.Dataset
    truth: dict
    rng: np.random.Generator

    @property
    def events(self):
        return self.data.table("events")[["machine_id", "time", "event"]]

    @property
    def lives(self):
        """Each machine's first life."""
        first = self.events.drop_duplicates("machine_id")
        return pd.DataFrame(
            {"unit": first["machine_id"], "hours": first["time"], "status": first["event"] != "end"}
        ).astype({"status": int})

    @property
    def readings(self):
        return self.data.table("readings").rename(columns={"observed": "wear"})

    @property
    def first_readings(self):
        """Each machine's readings up to its first failure."""
        end = self.events.drop_duplicates("machine_id").set_index("machine_id")["time"]
        return self.readings.loc[lambda rows: rows["time"] <= rows["machine_id"].map(end)]


def generated(kind, seed, shape, noisy):
    """Noise is a sensor's error for readings, and times that are rounded to a day for the others."""
    rng, truth = np.random.default_rng(seed), {"minor.baseline.shape": shape, "minor.baseline.scale": 400.0}
    minor, machines = {"baseline": weibull(shape, 400.0)}, 60
    if kind == "readings":
        model = ramp(horizon=60.0, wear={"process": "gamma", "shape": shape, "scale": 0.5 / shape})
        model |= {"failure": {"level": 10.0}, "noise": {"sd": 0.4} if noisy else "none"}
        truth, machines = {"wear.mean_rate": 0.5}, 15
    elif kind == "log":
        model = tbm(horizon=uniform(700, 1000), minor=minor, pm={"interval": 300.0, "restoration": 0.7})
    else:
        censored = kind == "censored lives"
        machines = 300 if censored else 120  # so that a third of the shape is over four standard errors
        model = tbm(horizon=uniform(200, 700) if censored else 4000.0, minor=minor | {"restoration": 1.0})
    return Fleet(generator.simulate(config_of(model, machines, seed)), truth, rng)


def dated(log):
    starts = log.drop_duplicates("machine_id").assign(time=0.0, event="start")
    log = pd.concat([starts, log]).sort_values(["machine_id", "time"])
    moments = pd.Timestamp("2020-01-01") + pd.to_timedelta(log["time"] + 11 * log["machine_id"], "D")
    return log.assign(date=moments.dt.round("min")).drop(columns="time")


def start_stop(log):
    return log.assign(start=log.groupby("machine_id")["time"].shift(fill_value=0.0)).rename(
        columns={"time": "stop"}
    )


def from_mid_life(log):
    late = log.drop_duplicates("machine_id").assign(time=100.0, event="start")
    return pd.concat([late, log[log["time"] > 100]]).sort_values(["machine_id", "time"])


def coded(log):
    codes = log["event"].map({"minor": 1, "pm": -2, "end": 0})
    return log.assign(event_type=codes).drop(columns="event").rename(columns={"time": "abs_event_time"})


def counted(lives):
    return (
        lives.assign(hours=np.ceil(lives["hours"] / 5) * 5)
        .groupby(["hours", "status"])
        .size()
        .reset_index(name="count")
    )


def inspected(lives):
    lower = lives["hours"] // 100 * 100
    return pd.DataFrame({"lower": lower, "upper": lower + 100})


def entering_late(fleet):
    lives = fleet.lives.assign(entry=fleet.rng.uniform(0, 250, len(fleet.lives)))
    return lives[lives["hours"] > lives["entry"]]


def between_failures(log):
    failures = log[log["event"] == "minor"].groupby("machine_id").head(3)
    gaps = failures.groupby("machine_id")["time"].diff().fillna(failures["time"])
    return pd.DataFrame({"unit": failures["machine_id"], "tbf": gaps})


def with_gaps(fleet):
    readings = fleet.first_readings
    return readings.assign(wear=readings["wear"].mask(fleet.rng.random(len(readings)) < 0.05))


def among_sensors(fleet):
    readings = fleet.first_readings
    others = {f"s{n}": fleet.rng.normal(50, 1, len(readings)) for n in (1, 2, 4)}
    return readings.rename(columns={"wear": "s3"}).assign(**others)


# name: the kind of fleet, and its table. One whose name ends in "bare" is saved without a header.
LAYOUTS = {
    "log": ("log", lambda fleet: fleet.events),
    "log, shuffled": ("log", lambda fleet: fleet.events.sample(frac=1, random_state=fleet.rng)),
    "log of dates": ("log", lambda fleet: dated(fleet.events)),
    "log of intervals": ("log", lambda fleet: start_stop(fleet.events)),
    "log from mid-life": ("log", lambda fleet: from_mid_life(fleet.events)),
    "log in codes": ("log", lambda fleet: coded(fleet.events)),
    "log without ends": ("log", lambda fleet: fleet.events.query("event != 'end'")),
    "lives in one column": ("lives", lambda fleet: fleet.lives[["hours"]]),
    "lives, bare": ("lives", lambda fleet: fleet.lives[["hours"]]),
    "lives with ids": ("lives", lambda fleet: fleet.lives[["unit", "hours"]]),
    "lives between inspections": ("lives", lambda fleet: inspected(fleet.lives)),
    "times between failures": ("lives", lambda fleet: between_failures(fleet.events)),
    "lives with a status": ("censored lives", lambda fleet: fleet.lives),
    "lives marked censored": (
        "censored lives",
        lambda fleet: fleet.lives.eval("censored = 1 - status")[["hours", "censored"]],
    ),
    "lives with counts": ("censored lives", lambda fleet: counted(fleet.lives)),
    "lives with late entry": ("censored lives", entering_late),
    "readings": ("readings", lambda fleet: fleet.readings),
    "readings to failure": ("readings", lambda fleet: fleet.first_readings),
    "readings, bare": ("readings", lambda fleet: fleet.first_readings),
    "readings that fall": ("readings", lambda fleet: fleet.readings.eval("wear = 100 - wear")),
    "readings side by side": (
        "readings",
        lambda fleet: (
            fleet.first_readings.pivot(index="time", columns="machine_id", values="wear")
            .add_prefix("pump ")
            .reset_index()
        ),
    ),
    "readings with gaps": ("readings", with_gaps),
    "readings among sensors": ("readings", among_sensors),
}


def save(layout, fleet, noisy, path):
    kind, arrange = LAYOUTS[layout]
    table = arrange(fleet)
    if noisy and kind != "readings":
        times = table.filter(["time", "hours", "tbf", "abs_event_time"])
        table = table.assign(**np.ceil(times))
    table.to_csv(path, index=False, header=not layout.endswith("bare"))

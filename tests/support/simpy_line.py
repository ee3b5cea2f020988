"""A slow, literal production line in SimPy, written from the model's description alone.

Every conveyor section is a resource and every shock is an event. It reads the `model` part of a config, with
machines given as a count, every key of a unit spelt out, and triangular durations. The crew is unlimited.
"""

import random
from collections import Counter
from itertools import chain

import simpy

HOUR = 3600.0
LAST = 2  # SimPy's own priorities are 0 and 1


class Call(simpy.Event):
    """An event that has succeeded, like a timeout, but that is scheduled by hand."""

    def __init__(self, env, function):
        super().__init__(env)
        self._ok, self._value = True, None
        self.callbacks.append(lambda _: function())


class Countdown:
    """An amount that drains at a speed that can change, and calls `done` when it runs out."""

    def __init__(self, env, done):
        self.env, self.done = env, done
        self.left, self.speed, self.since, self.timeout = 0.0, 0.0, 0.0, None

    def load(self, amount):
        self.left, self.speed, self.timeout = amount, 0.0, None

    def run_at(self, speed):
        if speed == self.speed:
            return
        self.left -= self.speed * (self.env.now - self.since)
        self.speed, self.since, self.timeout = speed, self.env.now, None
        if speed:
            self.timeout = self.env.timeout(max(self.left, 0.0) / speed)
            self.timeout.callbacks.append(self._ring)

    def _ring(self, timeout):
        if timeout is self.timeout:
            self.load(0.0)
            self.done()


class Conveyor:
    def __init__(self, line, name, capacity, travel_s):
        self.line, self.name, self.section_s = line, name, travel_s / capacity
        self.sections = [simpy.Resource(line.env) for _ in range(capacity)]
        self.at_exit, self.level, self.since = None, 0, 0.0

    def refresh(self, change=0):
        self.line.totals[self.name, "level"] += self.level * (self.line.env.now - self.since)
        self.level, self.since = self.level + change, self.line.env.now

    def has_room(self):
        return self.sections[0].count == 0

    def put(self):
        self.refresh(+1)
        self.line.env.process(self._ride(self.sections[0].request()))

    def take(self):
        self.refresh(-1)
        self.sections[-1].release(self.at_exit)
        self.at_exit = None

    def _ride(self, held):
        yield self.line.env.timeout(self.section_s)
        for here, ahead in zip(self.sections, self.sections[1:], strict=False):
            wanted = ahead.request()
            yield wanted
            here.release(held)
            held = wanted
            if here is self.sections[0]:
                self.line.move_parts()
            yield self.line.env.timeout(self.section_s)
        self.at_exit = held
        self.line.move_parts()


class Unit:
    def __init__(self, machine, spec):
        self.machine, self.spec, self.line = machine, spec, machine.line
        self.wear = Countdown(self.line.env, lambda: self.line.env.process(machine.repair(self)))
        self.spell = Countdown(self.line.env, lambda: self._enter(not self.in_shock))
        self.renew()

    def renew(self):
        draw, shares = self.line.random, self.line.model["pdm"]
        alarm, failure = self.spec["alarm_point"], self.spec["failure_point"]
        pick = draw.random()
        if not self.spec["pdm"]:
            self.outcome, end = "corrective", failure
        elif pick < shares["false_negative"]:
            self.outcome, end = "false_negative", failure
        elif pick < shares["false_negative"] + shares["false_positive"]:
            self.outcome, end = "false_positive", 1 - draw.uniform(0.7, 0.8) * (1 - alarm)
        else:
            self.outcome, end = "true_positive", alarm / draw.uniform(0.95, 1.05)
        self.wear.load(1 - end)
        self._enter(shock=False)

    def follow(self, state):
        producing = self.spec["shock_factor"] if self.in_shock else 1.0
        idle = self.spec["idle_factor"]
        self.wear.run_at(
            self.spec["rate"] * {"producing": producing, "starved": idle, "blocked": idle}.get(state, 0.0)
        )
        self.spell.run_at(float(state == "producing"))

    def hours(self, key):
        law = self.spec[key]
        return self.line.random.triangular(law["low"], law["high"], law["mode"])

    def _enter(self, shock):
        self.in_shock = shock
        self.spell.load(
            self.line.random.expovariate(self.spec["shock_exit_rate" if shock else "shock_entry_rate"])
        )
        self.follow(self.machine.state)


class Machine:
    def __init__(self, line, name, spec):
        self.line, self.name, self.spec = line, name, spec
        self.job, self.stop = "starved", None
        self.state, self.since = "starved", 0.0
        self.cycle = Countdown(line.env, self._finish)
        self.minor = Countdown(line.env, lambda: line.env.process(self._minor_breakdown()))
        self._wind_minor()
        self.units = [Unit(self, unit) for unit in spec.get("units", {}).values()]
        self.refresh()

    def refresh(self):
        self.line.totals[*self.name, self.state] += self.line.env.now - self.since
        self.state, self.since = self.stop or self.job, self.line.env.now
        self.cycle.run_at(float(self.state == "producing"))
        self.minor.run_at(float(self.stop is None and "minor" in self.spec))
        for unit in self.units:
            unit.follow(self.state)

    def take_up(self, job):
        self.job = job
        if job == "producing":
            self.cycle.load(self.spec["cycle_s"])
        self.refresh()

    def repair(self, unit):
        failed = unit.outcome in ("corrective", "false_negative")
        hours = unit.hours("repair_h") + (unit.hours("preparation_h") if failed else 0.0)
        self.line.totals.update({"spares": 1, "staff_hours": unit.spec["staff"] * hours})
        if failed:
            self.line.totals["scrap"] += self.job != "starved"
            self.job = "starved"
        unit.renew()
        yield from self._stand("reactive" if failed else "proactive", hours)

    def _minor_breakdown(self):
        self._wind_minor()
        yield from self._stand("minor", self.line.random.expovariate(1 / self.spec["minor"]["mttr_h"]))

    def _wind_minor(self):
        if "minor" in self.spec:
            self.minor.load(self.line.random.expovariate(1 / self.spec["minor"]["mttf_h"]) * HOUR)

    def _stand(self, reason, hours):
        self.stop = reason
        self.refresh()
        yield self.line.env.timeout(hours * HOUR)
        self.stop = None
        self.refresh()
        self.line.move_parts()

    def _finish(self):
        self.take_up("blocked")
        self.line.move_parts()


class Line:
    def __init__(self, model, seed):
        self.model, self.env, self.random = model, simpy.Environment(), random.Random(seed)
        self.totals, self.moves_due = Counter(), False
        specs = model["stations"]
        self.stations = [
            [Machine(self, (name, number + 1), spec) for number in range(spec.get("machines", 1))]
            for name, spec in specs.items()
        ]
        self.belts = [Conveyor(self, name, **spec["conveyor"]) for name, spec in list(specs.items())[:-1]]
        self.places = list(zip([None, *self.belts], self.stations, [*self.belts, None], strict=True))

    def move_parts(self):
        """The priority rules apply once all else that happens at this instant has happened."""
        if not self.moves_due:
            self.moves_due = True
            self.env.schedule(Call(self.env, self._move_one_part), LAST)

    def _move_one_part(self):
        self.moves_due = False
        for before, machines, after in reversed(self.places):
            if self._hand_on(machines, after) or self._take_in(before, machines):
                self.move_parts()
                return

    def _hand_on(self, machines, belt):
        blocked = [machine for machine in machines if machine.state == "blocked"]
        if not blocked or (belt and not belt.has_room()):
            return False
        if belt:
            belt.put()
        else:
            self.totals["parts"] += 1
        self.totals[*blocked[-1].name, "parts"] += 1
        blocked[-1].take_up("starved")
        return True

    def _take_in(self, belt, machines):
        starved = [machine for machine in machines if machine.state == "starved"]
        if not starved or (belt and belt.at_exit is None):
            return False
        if belt:
            belt.take()
        starved[0].take_up("producing")
        return True

    def totals_over(self, seconds):
        self.totals.clear()
        if seconds:
            self.env.run(self.env.now + seconds)
        for thing in chain(self.belts, *self.stations):
            thing.refresh()
        return self.totals.copy()


def simulate(model, seed):
    """One run's totals after the warm-up.

    Seconds in a state are under `(station, machine, state)`, a machine's parts under `(station, machine,
    "parts")`, and the part-seconds on the conveyor that leaves a station under `(station, "level")`.
    """
    line, year = Line(model, seed), model["hours_per_year"] * HOUR
    line.move_parts()
    line.totals_over(model["warmup_years"] * year)
    return line.totals_over(model["years"] * year)

"""A block of CBM machines whose PM a caller decides, from what the record would show.

    while step := fleet.advance():
        fleet.apply(step["observed"] >= 9.25)
    fleet.cost.mean()

Wear, shocks, noise and flaws are drawn by machine and step, and restart and failure levels by machine and life. So
all policies meet the same random numbers, unless a parameter of the wear or shocks follows the machine's own path.
"""

from collections.abc import Mapping

import numpy as np

from generator.config.schema.base import covariate_of
from generator.config.schema.cbm import CbmModel
from generator.config.schema.covariates import ByLife, Fixed
from generator.config.schema.fleet import GammaCost
from generator.config.schema.formula import Formula
from generator.engines.cbm.fleet import Fleet, Step
from generator.engines.cbm.maintenance import END, FAILURE, effectiveness, expected_costs
from generator.engines.cbm.policy import Policy
from generator.engines.shared.block import Block
from generator.engines.shared.costs import mean_cost
from generator.engines.shared.effects import term_values
from generator.engines.shared.settings import Settings
from generator.record.flaws.columns import audited, checked_probability
from generator.record.flaws.sensor import Sensor
from generator.support.arrays import Array
from generator.support.errors import WearbenchError

Columns = dict[str, Array]
_LAST_COLUMNS = ("failed", "pm_cost", "failure_cost")


def step_columns(model: CbmModel) -> list[str]:
    observed = [name for name, spec in model.covariates.items() if not spec.hidden]
    if taken := set(observed) & set(_LAST_COLUMNS):
        raise WearbenchError(
            f"model.covariates.{min(taken)}: a policy is shown a column of this name. Rename it."
        )
    return ["machine_id", "time", "horizon", "age", "observed", *observed, *_LAST_COLUMNS]


class ControlledFleet:
    """`pm.level` and `pm.interval` are off. Each event counts at its expected cost, given the true covariates.

    A step's row has the reading and the covariates of the step that just ended, with a category as its code and NaN
    for null. A machine that `failed` has the age 0, but still the reading at which it failed. The costs shown count
    hidden and missing covariates as 0.

    Attributes:
        cost: Each machine's total so far. So are `failures` and `pms`.
        rows: The places in the block of the latest step's rows.
        steps: How many steps each machine lives.
        _fleet: The engine's fleet, with the true state. It is for references: never show it to a model.
    """

    def __init__(
        self,
        model: CbmModel,
        block: Block,
        fixed: Mapping[str, Array] | None = None,
        horizon: Array | None = None,
    ) -> None:
        """`fixed` has each machine's true fixed covariates, hidden ones too. What is not given is drawn."""
        self.model, self.block, self.names = model, block, step_columns(model)
        with np.errstate(over="ignore", invalid="ignore"):  # the engine refuses what overflows
            self._fleet = Fleet(model, block, Settings(model, block, fixed, horizon))
        self.steps, self._ids = self._fleet.grid.steps, block.ids
        self.cost: Array = np.zeros(block.size)
        self.failures, self.pms = np.zeros((2, block.size), dtype=np.int64)
        self.rows: Array = np.arange(0)
        self._all = np.arange(block.size)
        self._step: Step | None = None
        self._open: Array = np.zeros(0, dtype=bool)  # the step's machines that may still get a PM
        self._asked: Array | slice = slice(None)  # where `rows` are in the step
        self._shortest = int(self.steps.min())

        flaws = model.records.columns if model.records else {}
        self._sensors = {n: Sensor(n, own, block, audited(model, block)) for n, own in flaws.items()}
        self._measured: dict[str, tuple[Array, Array, Array]] = {}  # the true value, its life, and its record
        self._observed = self._fleet.covariates.names(hidden=False)
        self._constant: Columns = {"machine_id": self._ids, "horizon": self._fleet.settings.horizon}

    def advance(self, *, with_last: bool = False) -> Columns | None:
        """Take a step, and replace the machines that fail. Returns the rows of those with steps left, or else None.

        `with_last` keeps the rows of machines at their last step, whose answers are ignored. Copy an array before
        you change it.
        """
        fleet = self._fleet
        step = self._step = fleet.advance()
        if step is None:
            return None
        number = int(step.number)
        columns = self._shown(step, number)
        self._open, self._asked, self.rows = ~step.failed, slice(None), step.rows
        if len(failed := step.rows[fleet.apply(False)]):
            self.cost[failed] += mean_cost(self.model.failure.cost, fleet.covariates.at(failed, number))
            self.failures[failed] += 1
        columns["age"] = fleet.grid.edges[number + 1] - fleet.born[step.live]
        if number + 1 >= self._shortest:
            going = self.steps[step.live] > number + 1
            self._open &= going
            if not with_last:
                if not going.any():
                    return self.advance()
                self._asked, self.rows = going, step.rows[going]
        return {name: columns[name][self._asked] for name in self.names}

    def apply(self, pm: Array) -> None:
        """Do a perfect PM on the machines that `pm` marks, with a boolean for each row of the latest step."""
        if (step := self._step) is None:
            raise RuntimeError("apply() needs a step from advance()")
        chosen = np.zeros(len(step.rows), dtype=bool)
        chosen[self._asked] = pm
        chosen &= self._open
        if chosen.any():
            rows = step.rows[self._fleet.apply(chosen)]
            self.cost[rows] += mean_cost(self.model.pm.cost, self._fleet.covariates.at(rows, step.number))
            self.pms[rows] += 1
            self._open ^= chosen

    def run_own_rule(self) -> None:
        """In place of all steps: run under the config's own rule. As for any policy, the last step has no PM."""
        fleet, size = self._fleet, self.block.size
        Policy(fleet).run()
        log = fleet.finish()
        row, event = log["row"], log["event"]
        failure = event == FAILURE
        pm = ~failure & (event != END) & (log["step"] < self.steps[row] - 1)
        removed = effectiveness(log["level_before"], log["level_after"])
        cost = expected_costs(self.model, event, removed, fleet.covariates.at(row, log["step"]))
        self.cost = np.bincount(row, cost * (failure | pm), size)
        self.failures, self.pms = (np.bincount(row[kind], minlength=size) for kind in (failure, pm))

    def _shown(self, step: Step, number: int) -> Columns:
        """The step's columns but the age, before any machine is replaced."""
        fleet, live, size = self._fleet, step.live, len(step.rows)
        start, end = fleet.grid.edges[number : number + 2]
        columns = {name: values[live] for name, values in self._constant.items()}
        columns |= {"time": np.broadcast_to(end, size), "failed": step.failed, "observed": step.reading}
        if "observed" in self._sensors:
            true = np.zeros(self.block.size)
            true[live] = step.reading
            columns["observed"] = self._read("observed", true, end, step)[live]
        for name in self._observed:
            if name not in columns:
                values = self._covariate(name, start, step)
                columns[name] = values[live]
                if isinstance(self.model.covariates[name], Fixed):
                    self._constant[name] = values
        for name, cost in (("pm_cost", self.model.pm.cost), ("failure_cost", self.model.failure.cost)):
            if name not in columns:
                columns[name] = self._known_cost(cost, columns, size)
                if size == self.block.size and all(covariate_of(t) in self._constant for t in cost.effects):
                    self._constant[name] = columns[name]
        return columns

    def _known_cost(self, cost: GammaCost, shown: Columns, size: int) -> Array:
        """From the values as recorded, since a cost would betray the true ones."""
        total = np.full(size, cost.scale * cost.shape + cost.location)
        for term, effect in sorted(cost.effects.items()):
            if covariate_of(term) in self._observed:
                total += effect * np.nan_to_num(term_values(term, shown))
        return total

    def _covariate(self, name: str, time: float, step: Step) -> Array:
        """As recorded, for the whole block. One that holds for many steps is measured only when it changes."""
        spec, born = self.model.covariates[name], self._fleet.born
        true = self._fleet.covariates.at(self._all, step.number)[name]
        if name not in self._sensors:
            return true
        recorded = self._read(name, true, time, step)
        if not spec.stepwise and name in self._measured:
            before, life, kept = self._measured[name]
            is_new = (true != before) | ((born != life) & isinstance(spec, ByLife))
            recorded = np.where(is_new, recorded, kept)
        self._measured[name] = true, born.copy(), recorded
        return recorded

    def _read(self, name: str, true: Array, time: float, step: Step) -> Array:
        fleet, size = self._fleet, self.block.size
        times = np.full(size, time)

        def chance(key: str, probability: float | str) -> Array | float:
            if not isinstance(probability, str):
                return probability
            rows, values = step.rows, np.zeros(size)
            clocks = {"t": times[rows], "age": time - fleet.born[rows]}
            found = Formula(probability)({**fleet.covariates.at(rows, step.number), **clocks})
            values[rows] = checked_probability(
                key, found, {"machine_id": self._ids[rows], "time": times[rows]}
            )
            return values

        return np.asarray(self._sensors[name].read(true[None], times[None], fleet.born[None], chance)[0])

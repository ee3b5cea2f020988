"""The event loop. Each round takes every running machine to its next event, or to the end of a window."""

from collections.abc import Iterator
from itertools import islice, pairwise

import numpy as np

from generator.config.schema.base import BadKey
from generator.config.schema.tbm import TbmModel
from generator.engines.shared.block import Block, Pool
from generator.engines.shared.callables import State, call
from generator.engines.shared.clock import Grid, check_cells, outruns_limit, steps_to_cover
from generator.engines.shared.covariates import Covariates
from generator.engines.shared.effects import LazyValues, Values, linear, multiplier, select
from generator.engines.shared.sampling import per_machine
from generator.engines.shared.settings import Settings
from generator.engines.shared.tables import EventLog
from generator.engines.tbm.explosion import fatal_intensity, refusal, repairs_keep_pace
from generator.engines.tbm.intensity import Baseline, Steady, Stepped, integral
from generator.engines.tbm.schedule import Schedule
from generator.support.arrays import Array
from generator.support.errors import WearbenchError
from generator.support.process import check_cancelled

EVENTS = (*TbmModel.EVENTS, "end")
MINOR, CATASTROPHIC, PM, END = range(4)
_NOTHING = -1  # the machine reached the end of its window
_CHECK_EVERY = 128  # rounds between looks at whether an intensity is exploding
_PROBE_ROUNDS = 1024  # the round at which a run is long enough to be worth a trial without minor failures


class Fleet:
    """The state of one block of machines. `run` fills `log`."""

    def __init__(self, model: TbmModel, block: Block) -> None:
        self.model, self.block = model, block
        settings = Settings(model, block)
        self.horizon = settings.horizon
        try:
            model.check_intensities(self.horizon.max() if isinstance(model.horizon, str) else 0.0)
        except BadKey as error:
            raise WearbenchError(f"model.{error.key}: {error}") from None
        self.restoration = per_machine(model.pm.restoration, block, "pm.restoration", "between 0 and 1")
        repair = model.minor.restoration if model.minor else 0.0
        self.minor_restoration = per_machine(repair, block, "minor.restoration", "between 0 and 1")
        self._minimal_repair = model.minimal_repair
        self.schedule = Schedule(model.pm, block, settings)
        self.stepwise = any(covariate.stepwise for covariate in model.covariates.values())
        self.grid = Grid.single_step(block.size)
        if self.stepwise and model.dt:
            self.grid = Grid.regular(model.dt, steps_to_cover(self.horizon, model.dt), block.limits)
        self.covariates = Covariates(
            model.covariates, block, self.grid, has_level=False, drawn=settings.fixed
        )
        self.log = EventLog(block.size)

        self._now, self._replaced_at, self._virtual_age = np.zeros((3, block.size))
        # The virtual age that the last PM left, and that the last event of any kind left.
        self._left_by_pm, self._left_by_event = np.zeros((2, block.size))
        self._budgets = {
            risk: Pool(block, f"{risk}.times", lambda rng, n: rng.standard_exponential(n))
            for risk in model.risks
        }
        self._budget = {risk: pool.take(np.arange(block.size)) for risk, pool in self._budgets.items()}
        self._subtype_draws = Pool(block, "minor.subtypes", lambda rng, n: rng.random(n))
        self._factors = {risk: np.ones(block.size) for risk in model.risks}  # unless `stepwise`
        self._rule_stream = block.stream("pm.rule")
        # A callable sees each step once and in order. Otherwise look far enough to hide Python's overhead.
        self._window = 1 if self.covariates.has_dynamic_callable else max(48, min(2**15 // block.size, 2048))

    def run(self) -> None:
        for rounds, (rows, _) in enumerate(self._rounds(), 1):
            if rounds % _CHECK_EVERY == 0:
                self._check_explosion(rows[self._now[rows] < self.horizon[rows]])
                check_cells(self.block.size, self.log.counts.sum(), "events", self.block.limits)
            if rounds == _PROBE_ROUNDS and (fatal := fatal_intensity(self.model, self.block.limits)):
                Fleet(self.model, self.block)._probe_for_explosion(fatal)

    def _rounds(self) -> Iterator[tuple[Array, Array]]:
        """After each round, the machines that took part and their events."""
        rows = np.arange(self.block.size)
        if not self.stepwise:
            self.covariates.refresh(rows, 0)
            self._set_factors(rows)
        while len(rows):
            check_cancelled()
            with np.errstate(all="ignore"):
                time, event = self._advance(rows)
            happened = event != _NOTHING
            if happened.all():
                self._apply(rows, time, event)
            else:
                self._apply(rows[happened], time[happened], event[happened])
            yield rows, event
            rows = rows[event != END]

    def _ages(self, rows: Array | slice) -> dict[str, Array]:
        return {"minor": self._virtual_age[rows], "catastrophic": self._now[rows] - self._replaced_at[rows]}

    def _step(self, rows: Array, time: Array, *, just_before: bool) -> Array | int:
        if not self.stepwise:
            return 0
        step = np.searchsorted(self.grid.edges, time, side="left" if just_before else "right") - 1
        return np.clip(step, 0, self.grid.steps[rows] - 1)

    def _advance(self, rows: Array) -> tuple[Array, Array]:
        """Move each machine's clock to whatever comes first, and say what that is."""
        at = slice(None) if len(rows) == self.block.size else rows  # a view, where no copy is needed
        now, due, horizon = self._now[at], self.schedule.due[at], self.horizon[at]
        time = np.minimum(due, horizon)
        event = np.where(due <= horizon, np.int8(PM), np.int8(END))
        hazards = self._stepped(rows, now, time, event) if self.stepwise else self._steady(at)
        budgets = {risk: self._budget[risk][at] for risk in hazards}
        earliest = now * (1 + 2.0**-52) + 1e-300  # times rise strictly, however short the wait
        for risk, hazard in hazards.items():
            fails_at = np.maximum(now + hazard.wait(budgets[risk]), earliest)
            event += (fails_at < time) * (EVENTS.index(risk) - event)  # `where`, without its branches
            time = np.fmin(fails_at, time)
        wait = time - now
        for risk, hazard in hazards.items():
            self._spend(risk, at, budgets[risk], hazard.spent(wait))
        self._now[at] = time
        self._virtual_age[at] += wait
        return time, event

    def _spend(self, risk: str, rows: Array | slice, budget: Array, intensity: Array) -> None:
        self._budget[risk][rows] = np.fmax(budget - intensity, 0.0)

    def _set_factors(self, rows: Array) -> None:
        z = self.covariates.now(rows, 0)
        for name, risk in self.model.risks.items():
            self._factors[name][rows] = multiplier(risk.effects, z, f"{name}.effects")

    def _steady(self, rows: Array | slice) -> dict[str, Steady | Stepped]:
        ages = self._ages(rows)
        return {
            name: Steady(risk.baseline, ages[name], self._factors[name][rows] if risk.effects else 1.0)
            for name, risk in self.model.risks.items()
        }

    def _stepped(self, rows: Array, now: Array, time: Array, event: Array) -> dict[str, Steady | Stepped]:
        """Hazards over the next window of steps. Cuts `time` and `event` back to the window's end."""
        edges, last = self.grid.edges, self.grid.steps[rows, None] - 1
        step = np.asarray(self._step(rows, now, just_before=False))
        ahead = step[:, None] + np.arange(min(self._window, self.grid.shape[1]) + 1)
        borders = np.where(ahead <= last, edges[np.minimum(ahead, last)], np.inf)
        event[borders[:, -1] < time] = _NOTHING
        np.minimum(time, borders[:, -1], out=time)

        if self.covariates.stateful:
            at, cell = np.nonzero((borders[:, :-1] >= now[:, None]) & (borders[:, :-1] < time[:, None]))
            if len(at):
                self.covariates.refresh(rows[at], step[at] + cell)
        held = self.covariates.at(rows[:, None], np.minimum(ahead[:, :-1], last))
        current = self.covariates.now(rows, step)

        def fetch(name: str) -> Array:
            if name in self.covariates.reactive:
                held[name][:, 0] = current[name]
            return held[name]

        z, ages = LazyValues(held, fetch), self._ages(rows)
        offsets = np.clip(borders, now[:, None], time[:, None]) - now[:, None]
        hazards: dict[str, Steady | Stepped] = {}
        for name, risk in self.model.risks.items():
            factor = multiplier(risk.effects, z, f"{name}.effects")
            steady = np.ndim(factor) == 0
            hazards[name] = (
                Steady(risk.baseline, ages[name], factor)
                if steady
                else Stepped(risk.baseline, ages[name], factor, offsets)
            )
        return hazards

    def _apply(self, rows: Array, time: Array, event: Array) -> None:
        """Log the events as the machines were just before, then let them act."""
        step = self._step(rows, time, just_before=True)
        z = self.covariates.now(rows, step)
        columns = {"time": time, "event": event, "age": time - self._replaced_at[rows]}
        columns["virtual_age_before"] = self._virtual_age[rows]
        columns["subtype"] = np.full(len(rows), -1, dtype=np.int16)

        def those(at: Array) -> tuple[Array, Array, Values]:
            return (
                rows[at],
                time[at],
                self.covariates.now(rows[at], step if isinstance(step, int) else step[at]),
            )

        if len(at := np.flatnonzero(event == MINOR)):
            columns["subtype"][at] = self._repair(*those(at))
        if len(at := np.flatnonzero(event == CATASTROPHIC)):
            self._replace(*those(at))
        if len(at := np.flatnonzero(event == PM)):
            self._maintain(*those(at))
        columns["virtual_age_after"] = self._left_by_event[rows] = self._virtual_age[rows]
        after = self.covariates.now(rows, step)
        changed = np.zeros(len(rows), dtype=bool)
        for name in self.covariates.reactive:
            columns |= {f"before/{name}": z[name], f"after/{name}": after[name]}
            changed |= z[name] != after[name]
        if not self.stepwise and changed.any():
            self._set_factors(rows[changed])
        self.log.add(rows, columns | ({"step": step} if isinstance(step, np.ndarray) else {}))

    def _restored(self, rows: Array, share: Array, left: Array) -> Array:
        """The virtual age less `share` of its gain over `left`, or of all of it under `memory: all`."""
        kept = left[rows] if self.model.pm.memory == "last" else 0.0
        return kept + (1 - share[rows]) * (self._virtual_age[rows] - kept)

    def _repair(self, rows: Array, time: Array, z: Values) -> Array:
        """Repair a minor failure, and return its subtype."""
        if not self._minimal_repair:
            self._virtual_age[rows] = self._restored(rows, self.minor_restoration, self._left_by_event)
        self.schedule.mark_failed("minor", rows, time)
        self._budget["minor"][rows] = self._budgets["minor"].take(rows)
        subtype = self._draw_subtypes(rows, z)
        names: dict[int, str | None] = dict(enumerate(self.model.subtypes)) or {-1: None}
        for code, name in names.items() if self.covariates.reactive else ():
            at = np.flatnonzero(subtype == code)
            self.covariates.update_after_failure("minor", rows[at], time[at], select(z, at), name)
            self.covariates.record("minor", rows[at], time[at], name)
        return subtype

    def _draw_subtypes(self, rows: Array, z: Values) -> Array:
        if not self.model.subtypes:
            return np.full(len(rows), -1)
        logits = np.empty((len(self.model.subtypes), len(rows)))
        for logit, subtype in zip(logits, self.model.subtypes.values(), strict=True):
            logit[:] = subtype.intercept + linear(subtype.effects, z)
        if not np.isfinite(highest := logits.max(axis=0)).all():
            raise WearbenchError("model.minor.subtypes: effects·z overflows. Use smaller effects.")
        weights = np.exp(logits - highest)
        for above, below in pairwise(weights):  # several times as fast as `cumsum` along this axis
            below += above
        return (weights[:-1] <= self._subtype_draws.take(rows) * weights[-1]).sum(axis=0)

    def _replace(self, rows: Array, time: Array, z: Values) -> None:
        self._budget["catastrophic"][rows] = self._budgets["catastrophic"].take(rows)
        self._replaced_at[rows], self._virtual_age[rows], self._left_by_pm[rows] = time, 0.0, 0.0
        self.schedule.mark_failed("catastrophic", rows, time)
        self.covariates.update_after_failure("catastrophic", rows, time, z)
        self.covariates.renew(rows, time)

    def _maintain(self, rows: Array, time: Array, z: Values) -> None:
        pm, age, left = self.model.pm, self._virtual_age[rows], self._left_by_pm[rows]
        if pm.rule:
            age = call(pm.rule, State(time.copy(), self._rule_stream, z, left, age), "pm.rule")
            if (age < 0).any():
                raise WearbenchError(
                    f"model.pm.rule: returned the virtual age {age.min():g}, which is negative"
                )
        else:
            age = self._restored(rows, self.restoration, self._left_by_pm)
        self._virtual_age[rows] = self._left_by_pm[rows] = age
        self.schedule.mark_done(rows)
        self.covariates.record("pm", rows, time)

    def _probe_for_explosion(self, fatal: float) -> None:
        """Run with the same PMs, replacements and covariates, but with `fatal` as the first minor failure's budget."""
        self._budget["minor"][:] = fatal
        for rows, event in islice(self._rounds(), _PROBE_ROUNDS):
            if len(doomed := rows[event == MINOR]):
                raise refusal(self.model, "minor", self._now[doomed[0]], self.block.limits)

    def _baseline_failures(self, baseline: Baseline, rows: Array, span: Array) -> Array:
        """The minor failures in `span` at a factor of 1, if they come thick and fast.

        Under `memory: last` the virtual age then grows at the pace 1 − restoration. Repairs that hold it
        down promise no failures at all.
        """
        share = self.minor_restoration[rows]
        pace = 1 - share if self.model.pm.memory == "last" else np.where(share > 0, 0.0, 1.0)
        return np.where(pace > 0, integral(baseline, self._virtual_age[rows], pace * span) / pace, 0.0)

    def _check_explosion(self, rows: Array) -> None:
        """Find the machines that have passed the limit on events, or are plainly on their way there."""
        rows = rows[self.log.counts[rows] >= _CHECK_EVERY // 2]
        if not len(rows) or not self.model.risks:
            return
        limit, now, counts = self.block.limits.events_per_machine, self._now[rows], self.log.counts[rows]
        remaining, ages = self.horizon[rows] - now, self._ages(rows)
        z = self.covariates.now(rows, self._step(rows, now, just_before=True))
        # Look no further than a PM or one more life like this one, either of which may calm things down.
        span = np.minimum(remaining, self.schedule.due[rows] - now)
        expected = {}
        with np.errstate(all="ignore"):
            if minor := self.model.minor:
                reach = np.minimum(span, ages["catastrophic"]) if self.model.catastrophic else span
                factor = multiplier(minor.effects, z, "minor.effects")
                expected["minor"] = factor * self._baseline_failures(minor.baseline, rows, reach)
                if repairs_keep_pace(self.model):
                    expected["minor"] = np.maximum(expected["minor"], counts * remaining / now)
            if self.model.catastrophic:
                renewing = ages["catastrophic"] < now * 8 / counts
                expected["catastrophic"] = np.where(renewing, counts * remaining / now, 0.0)
        risk = max(expected, key=lambda name: np.nan_to_num(expected[name], nan=np.inf).max())
        doomed = (counts > limit) | ~(expected[risk] < 20 * limit)
        if risk == "catastrophic":  # renewals keep their pace
            doomed |= (expected[risk] > 0) & outruns_limit(counts, now / self.horizon[rows], limit)
        if doomed.any():
            self._explode(risk, rows[doomed])

    def _explode(self, risk: str, rows: Array) -> None:
        raise refusal(self.model, risk, self._now[rows[0]], self.block.limits)

"""The event loop. Each round takes every running machine to its next event, or to the end of a window."""

from collections.abc import Iterator
from itertools import islice, pairwise

import numpy as np

from generator.config.schema.base import BadKey
from generator.config.schema.tbm import CompetingRisk, TbmModel
from generator.engines.shared.block import Block, Pool
from generator.engines.shared.callables import State, call
from generator.engines.shared.clock import Grid, check_cells, outruns_limit, steps_to_cover
from generator.engines.shared.covariates import Covariates
from generator.engines.shared.effects import LazyValues, Values, linear, multiplier, select
from generator.engines.shared.sampling import per_machine
from generator.engines.shared.settings import Settings
from generator.engines.shared.tables import EventLog
from generator.engines.tbm.explosion import fatal_intensities, refusal, repairs_keep_pace
from generator.engines.tbm.intensity import Steady, Stepped
from generator.engines.tbm.schedule import Schedule
from generator.support.arrays import Array
from generator.support.errors import WearbenchError
from generator.support.process import check_cancelled

# What stops a machine in a round is its *cause*: a risk's place in `Fleet.risks`, or one of these.
PM, END = -2, -1
_NOTHING = -3  # the machine reached the end of its window
_CHECK_EVERY = 128  # rounds between looks at whether an intensity is exploding
_PROBE_ROUNDS = 1024  # the round at which a run is long enough to be worth a trial without repairs


class VirtualAge:
    """Kijima's (1989) virtual age V of each machine. A repair or PM with the restoration k leaves

        V₀ + (1 − k) (V − V₀),

    where V₀ is 0 under `memory: all` (Kijima II). Under `memory: last` (Kijima I) it is what the previous
    event left for a repair, and what the previous PM or replacement left for a PM.
    """

    def __init__(self, restoration: Array, memory: str) -> None:
        self.restoration, self._memory = restoration, memory
        self.now, self.left_by_pm, self._left_by_event = np.zeros((3, len(restoration)))

    def repair(self, rows: Array) -> None:
        self.now[rows] = self._left_by_event[rows] = self.restored(
            rows, self.restoration, self._left_by_event
        )

    def reset(self, rows: Array, age: Array | float) -> None:
        """By a PM or a replacement."""
        self.now[rows] = self.left_by_pm[rows] = self._left_by_event[rows] = age

    def restored(self, rows: Array, restoration: Array, left: Array) -> Array:
        kept = left[rows] if self._memory == "last" else 0.0
        return kept + (1 - restoration[rows]) * (self.now[rows] - kept)

    def pace(self, rows: Array) -> Array:
        """How fast it grows if repairs come thick and fast."""
        restoration = self.restoration[rows]
        return 1 - restoration if self._memory == "last" else np.where(restoration > 0, 0.0, 1.0)


class Fleet:
    """The state of one block of machines. `run` fills `log`."""

    def __init__(self, model: TbmModel, block: Block) -> None:
        self.model, self.block, self.risks = model, block, model.risks
        settings = Settings(model, block)
        self.horizon = settings.horizon
        try:
            model.check_intensities(self.horizon.max() if isinstance(model.horizon, str) else 0.0)
        except BadKey as error:
            raise WearbenchError(f"model.{error.key}: {error}") from None
        self.restoration = per_machine(model.pm.restoration, block, "pm.restoration", "between 0 and 1")
        self.virtual_ages = {
            path: VirtualAge(
                per_machine(repair, block, f"{path}.restoration", "between 0 and 1"), model.pm.memory
            )
            for path, repair in model.virtual_ages.items()
        }
        self._age_columns = [(self.virtual_ages[path], *names) for path, names in model.age_columns.items()]
        self._labels = model.subtype_labels
        self._restoring = {risk.path for risk in self.risks if not risk.minimal_repair}
        self.schedule = Schedule(model.pm, block, settings)
        self.stepwise = any(covariate.stepwise for covariate in model.covariates.values())
        self.grid = Grid.single_step(block.size)
        if self.stepwise and model.dt:
            self.grid = Grid.regular(model.dt, steps_to_cover(self.horizon, model.dt), block.limits)
        self.covariates = Covariates(
            model.covariates, block, self.grid, has_level=False, drawn=settings.fixed
        )
        self.log = EventLog(block.size)

        self._now, self._replaced_at = np.zeros((2, block.size))
        self._cause = np.min_scalar_type(_NOTHING - len(self.risks)).type
        paths = [risk.path for risk in self.risks]
        self._budgets = {
            path: Pool(block, f"{path}.times", lambda rng, n: rng.standard_exponential(n)) for path in paths
        }
        self._budget = {path: pool.take(np.arange(block.size)) for path, pool in self._budgets.items()}
        self._subtype_draws = {
            risk.path: Pool(block, f"{risk.path}.subtypes", lambda rng, n: rng.random(n))
            for risk in self.risks
            if risk.subtypes
        }
        self._factors = {path: np.ones(block.size) for path in paths}  # unless `stepwise`
        self._rule_stream = block.stream("pm.rule")
        # A callable sees each step once and in order. Otherwise look far enough to hide Python's overhead.
        self._window = 1 if self.covariates.has_dynamic_callable else max(48, min(2**15 // block.size, 2048))

    def run(self) -> None:
        for rounds, (rows, _) in enumerate(self._rounds(), 1):
            if rounds % _CHECK_EVERY == 0:
                self._check_explosion(rows[self._now[rows] < self.horizon[rows]])
                check_cells(self.block.size, self.log.counts.sum(), "events", self.block.limits)
            if rounds == _PROBE_ROUNDS and (fatal := fatal_intensities(self.model, self.block.limits)):
                Fleet(self.model, self.block)._probe_for_explosion(fatal)

    def _rounds(self) -> Iterator[tuple[Array, Array]]:
        """After each round, the machines that took part and their causes."""
        rows = np.arange(self.block.size)
        if not self.stepwise:
            self.covariates.refresh(rows, 0)
            self._set_factors(rows)
        while len(rows):
            check_cancelled()
            with np.errstate(all="ignore"):
                time, cause = self._advance(rows)
            happened = cause != _NOTHING
            if happened.all():
                self._apply(rows, time, cause)
            else:
                self._apply(rows[happened], time[happened], cause[happened])
            yield rows, cause
            rows = rows[cause != END]

    def _age(self, risk: CompetingRisk, rows: Array | slice) -> Array:
        if risk.replaces:
            return np.asarray(self._now[rows] - self._replaced_at[rows])
        return self.virtual_ages[risk.path].now[rows]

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
        cause = np.where(due <= horizon, self._cause(PM), self._cause(END))
        hazards = self._stepped(rows, now, time, cause) if self.stepwise else self._steady(at)
        budgets = [self._budget[risk.path][at] for risk in self.risks]
        earliest = now * (1 + 2.0**-52) + 1e-300  # times rise strictly, however short the wait
        for code, (hazard, budget) in enumerate(zip(hazards, budgets, strict=True)):
            fails_at = np.maximum(now + hazard.wait(budget), earliest)
            cause += (fails_at < time) * (code - cause)  # `where`, without its branches
            time = np.fmin(fails_at, time)
        wait = time - now
        for risk, hazard, budget in zip(self.risks, hazards, budgets, strict=True):
            self._spend(risk, at, budget, hazard.spent(wait))
        self._now[at] = time
        for age in self.virtual_ages.values():
            age.now[at] += wait
        return time, cause

    def _spend(self, risk: CompetingRisk, rows: Array | slice, budget: Array, intensity: Array) -> None:
        self._budget[risk.path][rows] = np.fmax(budget - intensity, 0.0)

    def _set_factors(self, rows: Array) -> None:
        z = self.covariates.now(rows, 0)
        for risk in self.risks:
            self._factors[risk.path][rows] = multiplier(risk.effects, z, risk.part)

    def _steady(self, rows: Array | slice) -> list[Steady | Stepped]:
        return [
            Steady(
                risk.baseline, self._age(risk, rows), self._factors[risk.path][rows] if risk.effects else 1.0
            )
            for risk in self.risks
        ]

    def _stepped(self, rows: Array, now: Array, time: Array, cause: Array) -> list[Steady | Stepped]:
        """Hazards over the next window of steps. Cuts `time` and `cause` back to the window's end."""
        edges, last = self.grid.edges, self.grid.steps[rows, None] - 1
        step = np.asarray(self._step(rows, now, just_before=False))
        ahead = step[:, None] + np.arange(min(self._window, self.grid.shape[1]) + 1)
        borders = np.where(ahead <= last, edges[np.minimum(ahead, last)], np.inf)
        cause[borders[:, -1] < time] = _NOTHING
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

        z = LazyValues(held, fetch)
        offsets = np.clip(borders, now[:, None], time[:, None]) - now[:, None]
        hazards: list[Steady | Stepped] = []
        for risk in self.risks:
            age, factor = self._age(risk, rows), multiplier(risk.effects, z, risk.part)
            steady = np.ndim(factor) == 0
            hazards.append(
                Steady(risk.baseline, age, factor) if steady else Stepped(risk.baseline, age, factor, offsets)
            )
        return hazards

    def _apply(self, rows: Array, time: Array, cause: Array) -> None:
        """Log the events as the machines were just before, then let them act."""
        step = self._step(rows, time, just_before=True)
        z = self.covariates.now(rows, step)
        columns = {"time": time, "cause": cause, "age": time - self._replaced_at[rows]}
        columns |= {column: age.now[rows] for age, column, _ in self._age_columns}
        columns["subtype"] = np.full(len(rows), -1, dtype=np.int16)

        def those(at: Array) -> tuple[Array, Array, Values]:
            return (
                rows[at],
                time[at],
                self.covariates.now(rows[at], step if isinstance(step, int) else step[at]),
            )

        for code, risk in enumerate(self.risks):
            if len(at := np.flatnonzero(cause == code)):
                columns["subtype"][at] = self._fail(risk, *those(at))
        if len(at := np.flatnonzero(cause == PM)):
            self._maintain(*those(at))
        columns |= {column: age.now[rows] for age, _, column in self._age_columns}
        after = self.covariates.now(rows, step)
        changed = np.zeros(len(rows), dtype=bool)
        for name in self.covariates.reactive:
            columns |= {f"before/{name}": z[name], f"after/{name}": after[name]}
            changed |= z[name] != after[name]
        if not self.stepwise and changed.any():
            self._set_factors(rows[changed])
        self.log.add(rows, columns | ({"step": step} if isinstance(step, np.ndarray) else {}))

    def _fail(self, risk: CompetingRisk, rows: Array, time: Array, z: Values) -> Array | int:
        """Replace or repair the machines, and return the failures' places in `subtype_labels`: -1 for none."""
        self._budget[risk.path][rows] = self._budgets[risk.path].take(rows)
        self.schedule.mark_failed(risk, rows, time)
        own = self._labels.index(risk.mode) if risk.mode else -1
        if risk.replaces:
            self._replaced_at[rows] = time
            for age in self.virtual_ages.values():
                age.reset(rows, 0.0)
            self.covariates.update_after_failure(risk.event, rows, time, z, risk.mode)
            self.covariates.renew(rows, time)
            return own
        if risk.path in self._restoring:
            self.virtual_ages[risk.path].repair(rows)
        subtype = self._draw_subtypes(risk, rows, z) if risk.subtypes else np.full(len(rows), own)
        names: dict[int, str | None] = dict(enumerate(risk.subtypes)) or {own: risk.mode}
        for code, name in names.items() if self.covariates.reactive else ():
            at = np.flatnonzero(subtype == code)
            self.covariates.update_after_failure(risk.event, rows[at], time[at], select(z, at), name)
            self.covariates.record(risk.event, rows[at], time[at], name)
        return subtype

    def _draw_subtypes(self, risk: CompetingRisk, rows: Array, z: Values) -> Array:
        logits = np.empty((len(risk.subtypes), len(rows)))
        for logit, subtype in zip(logits, risk.subtypes.values(), strict=True):
            logit[:] = subtype.intercept + linear(subtype.effects, z)
        if not np.isfinite(highest := logits.max(axis=0)).all():
            raise WearbenchError(f"model.{risk.path}.subtypes: effects·z overflows. Use smaller effects.")
        weights = np.exp(logits - highest)
        for above, below in pairwise(weights):  # several times as fast as `cumsum` along this axis
            below += above
        return (weights[:-1] <= self._subtype_draws[risk.path].take(rows) * weights[-1]).sum(axis=0)

    def _maintain(self, rows: Array, time: Array, z: Values) -> None:
        rule = self.model.pm.rule
        for age in self.virtual_ages.values():
            if rule:
                state = State(time.copy(), self._rule_stream, z, age.left_by_pm[rows], age.now[rows])
                left = call(rule, state, "pm.rule")
                if (left < 0).any():
                    raise WearbenchError(
                        f"model.pm.rule: returned the virtual age {left.min():g}, which is negative"
                    )
            else:
                left = age.restored(rows, self.restoration, age.left_by_pm)
            age.reset(rows, left)
        self.schedule.mark_done(rows)
        self.covariates.record("pm", rows, time)

    def _probe_for_explosion(self, fatal: dict[str, float]) -> None:
        """Run with the same PMs, replacements and covariates, but with `fatal` as these risks' first budgets."""
        for path, budget in fatal.items():
            self._budget[path][:] = budget
        for rows, cause in islice(self._rounds(), _PROBE_ROUNDS):
            for code, risk in enumerate(self.risks):
                if risk.path in fatal and len(doomed := rows[cause == code]):
                    self._explode(risk, doomed)

    def _baseline_failures(self, risk: CompetingRisk, rows: Array, span: Array) -> Array:
        """The failures in `span` at a factor of 1. Repairs that hold the virtual age down promise none."""
        age = self.virtual_ages[risk.path]
        pace = age.pace(rows)
        return np.where(pace > 0, risk.baseline.cumulative(age.now[rows], pace * span) / pace, 0.0)

    def _check_explosion(self, rows: Array) -> None:
        """Find the machines that have passed the limit on events, or are plainly on their way there."""
        rows = rows[self.log.counts[rows] >= _CHECK_EVERY // 2]
        if not len(rows) or not self.risks:
            return
        limit, now, counts = self.block.limits.events_per_machine, self._now[rows], self.log.counts[rows]
        remaining, age = self.horizon[rows] - now, now - self._replaced_at[rows]
        z = self.covariates.now(rows, self._step(rows, now, just_before=True))
        # Look no further than a PM or one more life like this one, either of which may calm things down.
        span = np.minimum(remaining, self.schedule.due[rows] - now)
        if any(risk.replaces for risk in self.risks):
            span = np.minimum(span, age)

        def failures_ahead(risk: CompetingRisk) -> Array:
            at_this_pace = counts * remaining / now
            if risk.replaces:
                return np.where(age < now * 8 / counts, at_this_pace, 0.0)
            ahead = multiplier(risk.effects, z, risk.part) * self._baseline_failures(risk, rows, span)
            return np.maximum(ahead, at_this_pace) if repairs_keep_pace(self.model, risk) else ahead

        with np.errstate(all="ignore"):
            ahead = [(risk, failures_ahead(risk)) for risk in self.risks]
        risk, expected = max(ahead, key=lambda pair: np.nan_to_num(pair[1], nan=np.inf).max())
        doomed = (counts > limit) | ~(expected < 20 * limit)
        if risk.replaces:  # renewals keep their pace
            doomed |= (expected > 0) & outruns_limit(counts, now / self.horizon[rows], limit)
        if doomed.any():
            self._explode(risk, rows[doomed])

    def _explode(self, risk: CompetingRisk, rows: Array) -> None:
        raise refusal(risk, self._now[rows[0]], self.block.limits)

"""The best control limit for measured wear: the level at which to do PM.

Lives are simulated by resampling the measured increments. The confidence intervals are from a percentile
bootstrap of whole lives.
"""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Annotated

import numpy as np
from pydantic import Field

from benchmarks.own_data.mapping import Mapping
from benchmarks.own_data.readers.readings import apply
from benchmarks.own_data.thresholds.check import check_readings
from benchmarks.own_data.thresholds.result import ThresholdOptions, Thresholds, conclude, grid
from benchmarks.own_data.thresholds.sweep import LifeModel
from benchmarks.own_data.thresholds.tally import Tally, TallyByKind
from generator.config.schema.base import Count, Factor, Whole
from generator.config.schema.files import LifeOptions, Zones
from generator.measured import checks
from generator.measured.lives import Lives, describe
from generator.measured.noise import Increments
from generator.measured.resampling import Resampler, on_step, size_order, usual_step, zone_edges
from generator.readers.table import Table
from generator.support.arrays import Array
from generator.support.errors import WearbenchError, warn
from generator.support.progress import stage, tracker

_WHAT = "threshold"


class Options(ThresholdOptions, LifeOptions):
    imperfect_maintenance: bool | None = None
    restart_by_kind: bool | None = None
    uncertain_failure_level: bool | None = None
    non_stationary: bool | None = None
    zones: Zones | None = None
    step: Factor | None = None
    paths: Annotated[Count, Field(le=10**8)] | None = None
    resamples: Annotated[Whole, Field(le=10**5)] = 200
    replay: bool = False


@dataclass(frozen=True)
class _Evidence:
    """The measured lives, and which of their features are simulated."""

    lives: Lives
    increments: Increments
    step: float
    edges: Array
    restarts_vary: bool
    failures_vary: bool
    by_kind: bool

    def model(self, chosen: Array | None = None) -> LifeModel | None:
        """From the lives `chosen`, which may repeat; by default all. None if those show no wear or failure."""
        lives = self.lives
        count = len(lives.first)
        times = np.bincount(np.arange(count) if chosen is None else chosen, minlength=count)
        steps = self.increments[np.repeat(np.arange(len(self.increments.life)), times[self.increments.life])]
        level, restarts, failures = lives.readings.level, lives.restart_levels, lives.failure_levels
        if self.restarts_vary and lives.restarted.any():
            restarts = np.repeat(level[lives.first], times * lives.restarted)
        elif not self.restarts_vary:
            as_new = restarts.min() if checks.imperfect_maintenance(lives) else np.median(restarts)
            restarts = np.array([as_new])
        if lives.failure_level is None:
            failures = np.repeat(level[lives.last], times * lives.failed)
        if not (steps.amount.sum() > 0 and len(restarts) and len(failures)):
            return None
        if not self.failures_vary:
            uncertain = checks.uncertain_failure_level(lives)
            failures = np.array([failures.mean() if uncertain else lives.fixed_failure_level(times)])
        by_kind = None
        if self.by_kind:
            # A resample that happens to lack one kind of restart takes the file's own.
            after_pm, after_failure = (
                np.repeat(level[lives.first], times * own if times[own].any() else own)
                for own in (lives.after_pm, lives.after_failure)
            )
            by_kind = after_pm, after_failure
        return LifeModel(Resampler.of(steps, self.edges), restarts, failures, by_kind)


def best_threshold(
    table: Table, mapping: Mapping, settings: Options, thresholds: Sequence[float] | None, progress: bool
) -> Thresholds:
    _check_options(settings)
    lives = apply(table, mapping, settings)
    readings = lives.readings
    if unused := [header for header in table.headers if header and header not in readings.columns]:
        more = f" and {len(unused) - 10} more" if len(unused) > 10 else ""
        lives.notes.append(f"Columns that are not used: {', '.join(unused[:10])}{more}.")
    step = settings.step or usual_step(lives.increments)
    evidence, findings = _choose_features(lives, settings, step)
    if (model := evidence.model()) is None:
        raise WearbenchError(
            f"{table.source}: shows no failure to take a level from. Give it with --failure-level."
        )
    if model.failure_levels.max() <= model.restart_levels.min():
        raise WearbenchError(
            f"the failure level ({readings.converted(model.failure_levels.max()):g}) must lie "
            f"{'above' if readings.top is None else 'below'} the level of a new machine"
        )
    tried, shown = _to_try(thresholds, model, readings.top)
    if settings.replay:
        tally = _replay(lives, tried)
        how = f"Thresholds are read off the {tally.lives} measured lives that failed, without resampling."
        frame = tally.table(settings.pm_cost, settings.failure_cost, step).assign(threshold=shown)
        result = conclude(frame, [describe(lives), *lives.notes, how], _WHAT)
    else:
        restarts = checks.warnings(lives, by_kind=evidence.by_kind, remedy="--restart-by-kind")
        for message in [*model.wear.warnings(readings.converted), *restarts]:
            warn(message)
        if settings.step and model.usual_steps == 1:
            warn(
                f"a step of {step:g} is longer than a usual life, so machines fail before they are inspected"
            )
        if checks.lives_differ(lives):
            warn(checks.UNEQUAL_LIVES)
        stage("simulating")
        result = _simulate(evidence, model, (tried, shown), settings, findings, progress)
        stage("checking against the file")
        result = replace(result, check=check_readings(lives, model, step, settings.seed, result.findings))
    margin = model.failure_levels.mean() - readings.converted(result.best)
    if result.saving > 0 and lives.noise > (margin / 2) ** 2 > 0:
        warn(
            f"the threshold is for the wear itself, and lies only {margin:.2g} from failure, while the sensor's noise "
            f"is {lives.noise**0.5:.2g}. Judge by a curve through several readings, or keep a wider margin."
        )
    result = replace(result, time_unit=readings.time_unit)
    if readings.top is None:
        return result
    result.conclusions.insert(1, "The signal falls with wear, so PM is due at that reading or below.")
    return replace(result, table=result.table[::-1].reset_index(drop=True))


def _to_try(thresholds: Sequence[float] | None, model: LifeModel, top: float | None) -> tuple[Array, Array]:
    """The thresholds as rising levels of wear, and as the file would read them."""
    low, high = model.restart_levels.min(), model.failure_levels.max()
    if top is None:
        return (tried := grid(thresholds, low, high, 100)), tried
    mirrored = None if thresholds is None else (-grid(thresholds, low, high, 100)[:-1]).tolist()
    shown = 0.0 - grid(mirrored, low - top, high - top, 100)
    return top - shown, shown


def _check_options(settings: Options) -> None:
    if settings.uncertain_failure_level and settings.failure_level is not None:
        raise WearbenchError("give a failure level or call it uncertain, not both")
    if settings.zones and settings.non_stationary is False:
        raise WearbenchError("zones are for non-stationary wear, which is switched off")
    if settings.restart_by_kind and settings.imperfect_maintenance is False:
        raise WearbenchError("restart levels by kind are imperfect maintenance, which is switched off")
    for name in ("step", "zones", "paths", "restart_by_kind"):
        if settings.replay and getattr(settings, name) is not None:
            raise WearbenchError(f"replay takes the measured lives as they are, so leave out {name}")


def _simulate(
    evidence: _Evidence,
    model: LifeModel,
    thresholds: tuple[Array, Array],
    settings: Options,
    findings: list[str],
    progress: bool,
) -> Thresholds:
    (tried, shown), costs = thresholds, (settings.pm_cost, settings.failure_cost, evidence.step)
    paths = settings.paths or int(np.clip(2e7 / model.usual_steps, 1000, 200_000))
    findings.append(f"{paths:,} paths are run to failure, in steps of {evidence.step:g}.")
    with tracker("paths", paths, progress) as advance:
        frame = model.sweep(tried, paths, np.random.default_rng(settings.seed), advance).table(*costs)
    frame["threshold"] = shown
    fewer = min(paths, int(np.clip(4e5 / model.usual_steps, 200, 20_000)))
    tallies = _bootstrap(evidence, tried, fewer, settings, progress)
    curves = np.array([tally.rates(*costs)["cost_rate"] for tally in tallies])
    if len(curves) < 20:
        findings.append("There is no bootstrap interval: that takes at least 5 lives and 20 resamples.")
        return conclude(frame, findings, _WHAT)
    if lost := settings.resamples - len(curves):
        findings.append(f"{lost} bootstrap resamples lead to no failure, and are left out of the interval.")
    frame["cost_rate_low"], frame["cost_rate_high"] = np.quantile(curves, [0.025, 0.975], axis=0)
    best = np.quantile(shown[curves[:, :-1].argmin(axis=1)], [0.025, 0.975], method="nearest")
    return conclude(frame, findings, _WHAT, best.tolist())


def _choose_features(lives: Lives, settings: Options, step: float) -> tuple[_Evidence, list[str]]:
    """Each of the three features is simulated if there is a sign of it, unless a switch says otherwise."""
    shown = lives.readings.converted
    restarts, failures = shown(lives.restart_levels), shown(lives.failure_levels)
    signs = {
        "imperfect_maintenance": (checks.imperfect_maintenance(lives), f"restart levels {_span(restarts)}"),
        "uncertain_failure_level": (checks.uncertain_failure_level(lives), f"failures {_span(failures)}"),
        "non_stationary": (
            checks.non_stationary(lives),
            "wear rate compared " + ("along each life" if lives.smooth else "over thirds of the level"),
        ),
    }
    findings, used = [describe(lives), *lives.notes], {}
    implied = {"non_stationary": settings.zones, "imperfect_maintenance": settings.restart_by_kind}
    for name, (seen, detail) in signs.items():
        chosen = True if implied.get(name) else getattr(settings, name)
        used[name] = seen if chosen is None else chosen
        findings.append(_verdict(name, detail, seen=seen, used=used[name]))
    by_kind = used["imperfect_maintenance"] and _by_kind(lives, settings.restart_by_kind, findings)
    zones = settings.zones or _usual_zones(lives.increments.start)
    if settings.zones and settings.zones.edges:
        zones = Zones(edges=sorted(map(shown, settings.zones.edges)))
    edges = zone_edges(lives.increments, zones if used["non_stationary"] else None)
    increments, notes = on_step(lives, step, edges)
    if len(edges):
        places = ", ".join(f"{edge:.5g}" for edge in shown(edges[:12]))
        notes.append(f"Increments are drawn from {len(edges) + 1} zones, split at {places}.")
    varying = used["imperfect_maintenance"], used["uncertain_failure_level"]
    increments = increments[size_order(increments.amount, increments.censored)]  # or each resample would sort
    return _Evidence(lives, increments, step, edges, *varying, by_kind), findings + notes


def _by_kind(lives: Lives, chosen: bool | None, findings: list[str]) -> bool:
    """Whether PM and failure get restart levels of their own. Only a file with both can show that."""
    after_pm, after_failure = map(lives.readings.converted, lives.restarts_by_kind)
    if not (len(after_pm) and len(after_failure)):
        if chosen:
            raise WearbenchError(
                f"{lives.readings.table.source}: shows no restart after a {'failure' if len(after_pm) else 'PM'}, so "
                "there are no restart levels by kind. An event column or --failure-level tells PMs from failures."
            )
        return False
    seen = checks.restarts_differ(lives)
    used = seen if chosen is None else chosen
    detail = f"mean {after_pm.mean():.4g} after PM, {after_failure.mean():.4g} after failure"
    findings.append(_verdict("restart_by_kind", detail, seen=seen, used=used))
    return used


def _verdict(name: str, detail: str, *, seen: bool, used: bool) -> str:
    title = name.replace("non_stationary", "non-stationary wear").replace("_", " ").capitalize()
    switch = f"--{'no-' if used else ''}{name.replace('_', '-')}"
    return (
        f"{title}: {'signs found' if seen else 'no sign'} ({detail}). "
        f"{'Simulated' if used else 'Not simulated'}; {switch} changes that."
    )


def _usual_zones(starts: Array) -> Zones:
    """Equal zones over the levels at which increments start. Above those, where failures land, there are none."""
    count = int(np.clip(len(starts) // 100, 3, 8))
    return Zones(edges=np.unique(np.linspace(starts.min(), starts.max(), count + 1)[1:-1]).tolist())


def _span(levels: Array) -> str:
    if not len(levels):
        return "none"
    return f"at {levels[0]:g}" if np.ptp(levels) == 0 else f"from {levels.min():g} to {levels.max():g}"


def _bootstrap(
    evidence: _Evidence, tried: Array, paths: int, settings: Options, progress: bool
) -> Iterator[Tally | TallyByKind]:
    count = len(evidence.lives.first)
    rng = np.random.default_rng([settings.seed, 1])
    with tracker("bootstrap", settings.resamples, progress) as advance:
        for _ in range(settings.resamples if count >= 5 else 0):
            if model := evidence.model(rng.integers(count, size=count)):
                with suppress(WearbenchError):  # without some lives, a zone may show no wear
                    yield model.sweep(tried, paths, rng)
            advance(1)


def _replay(lives: Lives, tried: Array) -> Tally:
    if np.ptp(lives.increments.span) > 1e-6 * lives.increments.span.max():
        raise WearbenchError(
            "replay needs readings at even steps. Leave it out, to have them rescaled and resampled."
        )
    lived = lives.last > lives.first
    failed = lived & lives.failed
    if (lived & ~failed).any():
        warn("replay leaves out the lives that did not fail, so short lives are over-represented")
    paths = [
        lives.readings.level[a + 1 : b + 1]
        for a, b in zip(lives.first[failed], lives.last[failed], strict=True)
    ]
    if not paths:
        raise WearbenchError("replay needs lives that ran to failure, and there are none")
    if (limit := lives.failure_level) is not None:
        paths = [path[: np.argmax(np.append(path[:-1] >= limit, True)) + 1] for path in paths]
    tally = Tally(tried)
    tally.add_paths(paths)
    return tally

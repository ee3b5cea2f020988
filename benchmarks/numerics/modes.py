"""Failure modes that share the restoration by PM, fitted together.

Given that restoration the likelihood is a product over the modes, so its profile is the sum of theirs. A piecewise
likelihood jumps as a restoration moves. Such a mode is fitted given the restorations, and carries their error.
"""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from benchmarks.numerics.baselines import SLOPE, BaselineForm, WeibullForm
from benchmarks.numerics.intensity import (
    UNKNOWN,
    IntensityFit,
    Search,
    Summary,
    begin,
    fit_intensity,
    shows_ageing,
)
from benchmarks.numerics.likelihood import SMALL_Q
from benchmarks.numerics.newton import Z95, Maximum, NoFit
from benchmarks.numerics.restoration import profile
from benchmarks.numerics.rows import Rows
from benchmarks.numerics.stream import Stream
from generator.support.arrays import Array

Fits = dict[str, IntensityFit | NoFit]


def fit_modes(modes: Mapping[str, tuple[Stream[Rows], BaselineForm]], frailty: bool) -> Fits:
    """For each mode its fit, or why there is none. One that fails does not spoil the others."""
    fits: Fits = {}
    searches = {}
    for name, (rows, form) in modes.items():
        try:
            if form.smooth:
                searches[name] = begin(rows, form, None, frailty)
        except NoFit as reason:
            fits[name] = reason
    sharing = {name: search for name, search in searches.items() if "pm" in search.free}
    while len(sharing) > 1:
        try:
            fits |= _together(sharing)
            break
        except _Lost as lost:
            fits[lost.args[0]] = lost.args[1]
            del sharing[lost.args[0]]
    for name in [name for name in searches if name not in fits]:
        try:
            fits[name] = searches[name].finish(*searches[name].climb())
        except NoFit as reason:
            fits[name] = reason
    source = next((fit for fit in fits.values() if isinstance(fit, IntensityFit)), None)
    for name in [name for name in modes if name not in fits]:
        try:
            fits[name] = _given_restorations(*modes[name], source, frailty)
        except NoFit as reason:
            fits[name] = reason
    return fits


class _Lost(Exception):
    """The name of a mode that cannot be fitted with the others, and its `NoFit`."""


def _together(searches: dict[str, Search]) -> Fits:
    starts, tops = {}, {}
    for name, search in searches.items():
        try:  # under a falling baseline a repair's q may lie below the reach of Newton's method
            starts[name] = (search.climb()[0] if search.repairs and _falls(search) else search.top).theta
        except NoFit as reason:
            raise _Lost(name, reason) from None
    edges = np.cumsum([len(theta) for theta in starts.values()])[:-1]

    def fit_at(q: float, start: Array) -> Maximum:
        for (name, search), theta in zip(searches.items(), np.split(start.copy(), edges), strict=True):
            likelihood, at = search.likelihood, search.likelihood.at
            theta[at.pm], held = q, {at.pm: q}
            if _falls(search) and theta[at.repair] < SMALL_Q:
                held[at.repair] = theta[at.repair]
            if likelihood.form.is_negative(
                theta[at.baseline], np.ones(1)
            ):  # as it may be at the ages of this q
                theta = likelihood.started(theta)
            try:
                is_weibull = isinstance(likelihood.form, WeibullForm)
                tops[name, q] = likelihood.maximise(likelihood.levelled(theta) if is_weibull else theta, held)
            except NoFit as reason:
                raise _Lost(name, reason) from None
        own = [tops[name, q] for name in searches]
        stacked = np.concatenate([top.theta for top in own])
        return replace(own[0], theta=stacked, log_likelihood=sum(top.log_likelihood for top in own))

    found = profile(
        fit_at, np.concatenate(list(starts.values())), falling=any(map(_falls, searches.values()))
    )
    place = next(iter(searches.values())).likelihood.at.pm
    q, shared = found.top.theta[place], UNKNOWN
    ageing = 2 * (found.top.log_likelihood - sum(search.constant for search in searches.values()))
    if shows_ageing(ageing, 1 + sum(search.ageing_parameters - 1 for search in searches.values())):
        shared = 1 - q, abs(found.shift[place]) or np.nan, 1 - found.high, 1 - found.low
    fits: Fits = {}
    for (name, search), shift in zip(searches.items(), np.split(found.shift, edges), strict=True):
        free = {event: index for event, index in search.free.items() if event != "pm"}
        held = replace(
            search, likelihood=search.likelihood.holding(search.free["pm"]), top=tops[name, q], free=free
        )
        try:
            fit = held.finish(*held.climb(np.outer(shift, shift)))
        except NoFit as reason:
            raise _Lost(name, reason) from None
        fits[name] = replace(fit, restorations={"pm": shared} | fit.restorations)
    return fits


def _falls(search: Search) -> bool:
    return isinstance(search.likelihood.form, WeibullForm) and search.top.theta[SLOPE] < 0


def _given_restorations(
    rows: Stream[Rows], form: BaselineForm, source: IntensityFit | None, frailty: bool
) -> IntensityFit:
    """The restoration by PM comes from `source`. Any other comes from a Weibull fit of this mode, as a stand-in."""
    events = {event for piece in rows if piece.past for event in piece.past.events}
    known: dict[str, float] = {}
    summaries: dict[str, Summary] = {}
    if source and np.isfinite(source.restorations.get("pm", UNKNOWN)[0]):
        known, summaries = {"pm": source.k}, {"pm": source.restorations["pm"]}
    if stand_in := bool(events - known.keys()):
        weibull = fit_intensity(rows, WeibullForm(), known, frailty)
        known, summaries = {"pm": weibull.k, "repair": weibull.repair}, summaries | weibull.restorations

    fit = fit_intensity(rows, form, known, frailty)
    errors = np.append(fit.baseline[1], fit.effects[1])
    # A restoration that is off either way blurs the breaks. The rates so have a kink at the true one, across which
    # a secant would cancel. The steeper side is taken.
    for event, (_, _, low, high) in summaries.items():
        if high > low:
            ends = (fit_intensity(rows, form, known | {event: end}, frailty) for end in (low, high))
            moves = [
                np.append(end.baseline[0] - fit.baseline[0], end.effects[0] - fit.effects[0]) for end in ends
            ]
            errors = np.hypot(errors, np.abs(np.nan_to_num(moves)).max(axis=0) / Z95)
    of_baseline, of_effects = np.split(errors, [len(form.parameters)])
    return replace(
        fit,
        baseline=(fit.baseline[0], of_baseline),
        effects=(fit.effects[0], of_effects),
        restorations=summaries,
        stand_in=stand_in,
    )

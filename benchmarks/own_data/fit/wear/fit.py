"""Fitting condition readings, and the condition-based preset of the fit."""

from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from scipy import stats

from benchmarks.own_data.checks.compare import Summary, compare, fleets_to_simulate
from benchmarks.own_data.checks.fitted_fleet import Events, gaps, simulated_summaries
from benchmarks.own_data.checks.measured_lives import Censoring, causes
from benchmarks.own_data.fit.covariates import add_fit_without, covariates_from
from benchmarks.own_data.fit.result import Calibration, FitOptions, rounded
from benchmarks.own_data.fit.wear.policy import levels_and_policy
from benchmarks.own_data.fit.wear.process import by_likelihood, by_moments, is_noisy, moments
from benchmarks.own_data.mapping import Mapping
from benchmarks.own_data.readers.covariates import History, Source
from benchmarks.own_data.readers.readings import apply
from generator.config.schema.files import LifeOptions
from generator.measured import checks
from generator.measured.lives import Lives, describe
from generator.measured.resampling import usual_step
from generator.plots.style import BLUE, GREY, RED, legend_below, panels, styled, with_unit
from generator.readers.table import Table
from generator.support.arrays import Array
from generator.support.errors import WearbenchError, warn
from generator.support.progress import stage

_MOST_PATHS = 150  # in the plot
_MOST_STEPS = 3e6  # in one simulated copy of the fleet
_FOLLOW_THE_LEVEL = "`thresholds` follows that, and so does the empirical process with zones."


class Options(FitOptions, LifeOptions):
    pass


def calibrate(table: Table, mapping: Mapping, options: Options) -> Calibration:
    lives = apply(table, mapping, options)
    readings, result = lives.readings, Calibration([describe(lives), *lives.notes])
    source, history = Source(table, readings.columns, readings.row), History(readings.machine, readings.time)
    z = covariates_from([source], history, mapping.covariates, result)
    if varying := [name for name in z if z[name].groupby(readings.machine).nunique().max() > 1]:
        raise WearbenchError(
            f"{table.source}: '{varying[0]}' varies within a machine, but covariates of wear must be fixed"
        )
    names, x = list(z.columns), z.to_numpy(float)[lives.first[lives.increments.life]]
    wear, noise = _fit_wear(lives, names, x, result)
    mean, variance = moments(wear, x)
    if names:
        add_fit_without(result, partial(_fit_wear, lives, [], x[:, :0]))
    if checks.lives_differ(lives) and not names:
        result.notes.append(f"Note that {checks.UNEQUAL_LIVES}.")
    if checks.non_stationary(lives):
        warn(
            "the wear is non-stationary: its rate changes with the level, but the fitted one is constant. "
            f"{_FOLLOW_THE_LEVEL}"
        )

    step = usual_step(lives.increments)
    result.fleet = _fleet(lives, z, step, result.notes)
    result.model = {
        "engine": "cbm",
        "fleet": {"file": "fleet.csv"},
        "horizon": {"column": "horizon"},
        "dt": step,
        "covariates": {name: {"kind": "fixed", "value": {"column": name}} for name in names},
        "wear": wear,
        "noise": {"form": "additive", "sd": rounded(noise)} if noise else {"form": "none"},
        **levels_and_policy(lives, float(result.fleet["horizon"].max()), result.notes),
    }
    result.notes.append("Readings say nothing of costs, so the preset keeps the default ones.")
    result.time_unit = readings.time_unit
    result.figure = wear_paths(lives, wear["process"], mean, variance)
    stage("checking against the file")
    _check(lives, result)
    return result


def _fit_wear(lives: Lives, names: list[str], x: Array, result: Calibration) -> tuple[dict[str, Any], float]:
    """The config of the wear, and the standard deviation of the noise."""
    wear, noise = (
        by_moments(lives, names, x, result)
        if is_noisy(lives)
        else (by_likelihood(lives, names, x, result), 0.0)
    )
    way = "rises" if lives.readings.top is None else "falls"
    result.conclusions.append(
        f"The condition {way} by {moments(wear, x)[0]:.4g} per unit of time on average."
    )
    return wear, noise


def _fleet(lives: Lives, z: pd.DataFrame, step: float, notes: list[str]) -> pd.DataFrame:
    """Each machine's covariates and horizon."""
    readings = lives.readings
    fleet = (
        z.assign(horizon=readings.time)
        .groupby(readings.machine)
        .agg(dict.fromkeys(z, "first") | {"horizon": np.ptp})
    )
    if lives.failed.mean() > 0.5 and not lives.restarted.any() and fleet["horizon"].nunique() > 1:
        fleet["horizon"] = 1.5 * fleet["horizon"].max()
        notes.append(
            "The units were observed until they failed. So that the preset's units fail too, they run for "
            f"{fleet['horizon'].max():.4g}, and are replaced when they do."
        )
    return fleet.assign(horizon=fleet["horizon"].clip(lower=step))


def _check(lives: Lives, result: Calibration) -> None:
    if lives.unfinished.all():
        result.notes.append(
            "No life ends in the file, so there is nothing to check the fitted model against."
        )
        return
    censoring, model = Censoring.of(lives), result.model
    counted = censoring.most_lives * censoring.real.lives.mean() * 1.5 + 3 * lives.lengths.max()
    fleet = result.fleet.iloc[censoring.machines].assign(
        horizon=np.minimum(censoring.horizon, counted).clip(model["dt"])
    )
    if "level" in model.get("pm", {}):
        model = model | {"pm": model["pm"] | {"interval": 2 * float(fleet["horizon"].max())}}
    steps = fleet["horizon"].sum() / model["dt"]
    if steps > _MOST_STEPS:
        result.notes.append(
            "The file is too large to check the fitted model against it. A part of it can be checked."
        )
        return

    def summarise(events: Events, machines: int) -> Summary:
        return censoring.summary(events.machine, gaps(events.time, events.machine), events.failed)

    try:
        summaries = simulated_summaries(model, fleet, fleets_to_simulate(steps), summarise)
    except WearbenchError as error:
        result.notes.append(f"The fitted model could not be checked against the file: {error}")
        return
    likely = ""
    if checks.non_stationary(lives):
        likely = f"The wear rate changes with the level. {_FOLLOW_THE_LEVEL}"
    elif "repair" in model and np.ptp(lives.lengths[lives.ended_by_pm]) > model["dt"]:
        likely = (
            "The file's PMs come at many ages, and the preset's at one. The wear's fit does not rest on that."
        )
    result.tables["check"] = compare(censoring.real, summaries, causes(lives, likely))


@styled()
def wear_paths(lives: Lives, process: str, mean: float, variance: float) -> Figure:
    """The lives from a common start, under the band of a process with this mean and variance per unit of time."""
    figure, (axes,) = panels(1, 1, 4.6, 8.5)
    time, level = lives.readings.time, lives.readings.level
    new, shown = np.median(level[lives.first]), lives.readings.converted
    every = -(-len(lives.first) // _MOST_PATHS)
    parts = [
        slice(a, b + 1, max((b - a) // 500, 1))
        for a, b in zip(lives.first[::every], lives.last[::every], strict=True)
    ]
    paths = [
        np.column_stack([time[part] - time[part][0], shown(new + lives.measured[part] - level[part][0])])
        for part in parts
    ]
    axes.add_collection(LineCollection(paths, colors=GREY, linewidths=0.7, alpha=0.6, label="measured lives"))
    t = np.linspace(0, max(path[-1, 0] for path in paths), 101)[1:]
    m, v = mean * t, variance * t
    distribution = {
        "gamma": lambda: stats.gamma(m * m / v, scale=v / m),
        "inverse_gaussian": lambda: stats.invgauss(v / m**2, scale=m**3 / v),
        "wiener": lambda: stats.norm(m, np.sqrt(v)),
    }[process]()
    axes.fill_between(
        t,
        *shown(new + distribution.ppf([[0.05], [0.95]])),
        color=BLUE,
        alpha=0.18,
        linewidth=0,
        label=f"{process} wear, 90 % of paths",
    )
    axes.plot(t, shown(new + m), color=RED, label="fitted mean")
    wear = shown(np.concatenate(paths)[:, 1]) - new
    limits = shown(new + np.array([wear.min() - 0.05 * wear.max(), 1.25 * wear.max()]))
    axes.set(
        xlabel=with_unit("time since the life began", lives.readings.time_unit),
        ylabel="condition, from a common start",
        xlim=(0, None),
        ylim=sorted(limits),
    )
    legend_below(figure)
    return figure

"""Pictures of single machines."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from generator.config.schema.baselines import stored_baseline
from generator.config.schema.design import RiskDesign
from generator.plots.style import GREEN, GREY, PINK, RED, legend_below, panels
from generator.plots.view import View
from generator.support.arrays import Array

MOST_STEPS = 2_000
_MOST_EVENTS = 60  # of one machine; a longer history is shown from its start, as far as stays readable


def readable_until(events: pd.DataFrame) -> float:
    """The time up to which these machines' events can be told apart."""
    crowded = events.loc[events["seq"] == _MOST_EVENTS, "time"]
    return float(crowded.min() if len(crowded) else events["time"].max())


def cut_note(events: pd.DataFrame, until: float) -> str:
    return f", up to time {until:g} of {events['time'].max():g}" if until < events["time"].max() else ""


def draw_timelines(axes: Axes, view: View, events: pd.DataFrame, row: pd.Series, until: float) -> None:
    """Each machine's observation window and events, at the height that `row` gives for its id."""
    ends = events[events["event"] == "end"]
    starts = events[events["event"] == "start"]["time"].to_numpy()
    spans = np.minimum(starts if len(starts) else 0, until), ends["time"].clip(upper=until)
    axes.hlines(ends["machine_id"].map(row), *spans, color="#cccccc", linewidth=1)
    for kind in view.kinds:
        at = kind.among(events[events["time"] <= until])
        kind.mark(axes, at["time"], at["machine_id"].map(row), 4)


def timelines(view: View) -> Figure:
    ids = view.examples(30)
    events = view.of("events", ids)
    until = readable_until(events)
    figure, (axes,) = panels(1, 1, 1.5 + 0.17 * len(ids))
    draw_timelines(axes, view, events, pd.Series(range(len(ids)), ids), until)
    axes.set_yticks(range(len(ids)), map(str, ids), fontsize=7)
    axes.set(xlabel=view.timed("time"), ylabel="machine", ylim=(len(ids), -1))
    what = "Logged events" if view.design.records else "Events"
    axes.set_title(f"{what} of {len(ids)} machine{'s' if len(ids) > 1 else ''}{cut_note(events, until)}")
    legend_below(figure)
    return figure


def paths(view: View) -> Figure | None:
    ids, view = view.examples(3), view.complete or view
    tables = view.design.tables
    latent = view.truth and "truth/levels" in tables
    if not latent and "readings" not in tables:
        return None
    events = view.of("events", ids, truth=view.truth)
    until = min(readable_until(events), MOST_STEPS * view.design.step * view.design.every)
    shown = ["readings", "truth/levels"] if latent else ["readings"]
    steps = {name: view.of(name, ids) for name in shown if name in tables}
    for name in ("shocks", "truth/shocks") if view.truth else ("shocks",):
        if name in tables:
            steps["shocks"] = view.of(name, ids)
    pm_levels = view.of("machines", ids).set_index("machine_id")["pm_level"]
    figure, all_axes = panels(len(ids), 1, 0.9 + 1.6 * len(ids), sharex=True, sharey=True)
    for axes, machine in zip(all_axes, ids, strict=True):
        own = events[events["machine_id"] == machine]
        seen = {name: t[(t["machine_id"] == machine) & (t["time"] <= until)] for name, t in steps.items()}
        if "readings" in seen:
            readings = seen["readings"]
            axes.plot(
                readings["time"], readings["observed"], ".", color="#aaaaaa", markersize=2.5, label="reading"
            )
        if view.truth:
            edges = np.minimum([0, *own["time"]], until)
            axes.stairs(own["failure_level"], edges, baseline=None, color=RED, ls="--", label="failure level")
        if np.isfinite(pm_levels[machine]):
            axes.axhline(pm_levels[machine], color=GREEN, linestyle=":", linewidth=1, label="PM level")
        own = own[own["time"] <= until]
        if latent:
            left = own[["time"]].assign(level=own["level_after"])
            path = pd.concat([seen["truth/levels"], left]).sort_values("time", kind="stable")
            axes.plot(path["time"], path["level"], color="black", linewidth=0.9, label="latent level")
        if "shocks" in seen:
            _mark_shocks(axes, seen["shocks"]["time"])
        for kind in view.kinds:
            at = kind.among(own)
            kind.mark(axes, at["time"], at["level_before" if view.truth else "observed"])
        axes.set(ylabel="level", title=f"Machine {machine}{cut_note(events, until)}")
    all_axes[-1].set_xlabel(view.timed("time"))
    legend_below(figure, 8)
    return figure


def _mark_shocks(axes: Axes, times: pd.Series) -> None:
    """Along the lower edge, since the level is known only at the ends of steps."""
    if len(times):
        edge, y = axes.get_xaxis_transform(), np.zeros(len(times))
        axes.plot(times, y, "^", color=PINK, markersize=4.5, label="shock", transform=edge, clip_on=False)


def virtual_age(view: View) -> Figure | None:
    if not view.truth:
        return None
    ids, view = view.examples(3), view.complete or view
    events = view.of("events", ids, truth=True)
    paths = view.of("covariates", ids, truth=True) if "covariates" in view.design.tables else None
    until, risks = readable_until(events), view.design.competing_risks
    modes = [risk.mode for risk in risks if risk.mode and not risk.replaces]
    # By mode, or under None if there is only the machine's.
    virtual: dict[str | None, str] = {mode: f"virtual_age_before_{mode}" for mode in modes}
    virtual = virtual or {None: "virtual_age_before"}
    colours = {(kind.event, kind.mode): kind.colour for kind in view.kinds}
    parameters, settings = view.parameters(), view.settings()
    figure, all_axes = panels(len(ids), 2, 0.9 + 1.6 * len(ids), sharex=True)
    for ages, rates, machine in zip(all_axes[::2], all_axes[1::2], ids, strict=True):
        own = events[events["machine_id"] == machine]
        end = min(until, own["time"].iloc[-1])
        # A point at each event and one just after it, so that the jumps are upright.
        time = np.unique([*np.linspace(0, end, 800), *own["time"], *(own["time"] + end * 1e-4)])
        time = time[(time >= end * 1e-4) & (time <= end)]
        state = own.iloc[np.searchsorted(own["time"], time)].reset_index(drop=True)
        clocks = {
            column: np.maximum((state[column] - state["time"]).to_numpy() + time, end * 1e-4)
            for column in (*virtual.values(), "age")
        }
        if paths is not None:
            path = paths[paths["machine_id"] == machine]
            state.update(path.iloc[np.searchsorted(path["time"], time) - 1, 2:].reset_index(drop=True))
        # With renewing repairs and no replacements, this line would only dwarf the virtual age.
        if view.design.minimal_repair or any(risk.replaces for risk in risks):
            ages.plot(time, clocks["age"], color=GREY, ls="--", linewidth=1, label="time since replacement")
        for mode, column in virtual.items():
            colour, label = (
                (colours["minor", mode], f"virtual age: {mode}") if mode else ("black", "virtual age")
            )
            ages.plot(time, clocks[column], color=colour, linewidth=1, label=label)
        for kind in view.kinds:
            at = kind.among(own[own["time"] <= end])
            kind.mark(ages, at["time"], at[virtual.get(kind.mode) or virtual.get(None, "age")])
        for risk in risks:
            age = clocks["age" if risk.replaces else virtual[risk.mode]]
            intensity = _intensity(parameters, settings, risk, age, state)
            label = f"intensity: {risk.mode}" if risk.mode else f"{risk.event} intensity"
            rates.plot(time, intensity, color=colours[risk.event, risk.mode], linewidth=1.2, label=label)
        ages.set(ylabel=view.timed("age"), title=f"Machine {machine}{cut_note(events, until)}")
        rates.set(ylabel="intensity", ylim=(0, _ceiling([line.get_ydata() for line in rates.lines])))
    for axes in all_axes[-2:]:
        axes.set_xlabel(view.timed("time"))
    legend_below(figure, 4)
    return figure


def _intensity(
    parameters: dict[str, float], settings: dict[str, Any], risk: RiskDesign, age: Array, z: pd.DataFrame
) -> Array:
    prefix = f"{risk.part}."
    effects = {key.removeprefix(prefix): v for key, v in parameters.items() if key.startswith(prefix)}
    exponent = sum(effect * _term(name, z) for name, effect in effects.items())
    with np.errstate(all="ignore"):
        return np.asarray(stored_baseline(settings.get, risk.path).rate(age) * np.exp(exponent))


def _term(name: str, z: pd.DataFrame) -> Array:
    """A numeric covariate, or the indicator of `COVARIATE.CATEGORY`."""
    if name in z:
        return z[name].to_numpy()
    covariate = max((column for column in z.columns if name.startswith(f"{column}.")), key=len)
    return np.asarray(z[covariate] == name.removeprefix(f"{covariate}."), dtype=float)


def _ceiling(curves: list[Array]) -> float:
    """A falling Weibull intensity is infinite at age 0, which must not flatten the rest. A plateau is shown."""
    tops = [
        curve.max() if (curve == curve.max()).sum() > 10 else min(curve.max(), 3 * np.quantile(curve, 0.9))
        for curve in curves
    ]
    return 1.05 * max((top for top in tops if 0 < top < np.inf), default=1.0)

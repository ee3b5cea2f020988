"""The sections and figures of a report that are about how much PM to do."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, MaxNLocator

from benchmarks.data.observed import matrix
from benchmarks.harness.study import Point, alike_but_for
from benchmarks.reports import cells
from benchmarks.reports.cells import number
from benchmarks.reports.colours import Colours
from benchmarks.reports.html import Part
from benchmarks.reports.recovery_figures import MOST_PANELS, panel_grid
from generator.config.schema.tbm import TbmModel
from generator.dataset.replications import replicate
from generator.dataset.split import Split, training_split
from generator.plots.style import GREY, legend_below, panels, short, styled

_ENOUGH_MACHINES = 4000
_LINEAR_BELOW = 0.1  # percent
_LANE = 0.04  # the height of each model's mark under a cost curve, as a fraction of the curve's
_MOST_NAMED = 3  # covariates in a panel's title
_SCHEDULE = ("model.pm.count", "model.pm.interval")
_READING = (
    "Regret is how much more a fleet costs under a model's counts than under the oracle's. A mark is a mean over "
    "the replications that have an answer, and its bar one Monte Carlo error each way. The scale is linear up "
    "to 0.1 %, and logarithmic beyond."
)
_MEASURE = (
    " Confounding is measured in the training logs, as the rank correlation between how often a machine was due "
    "for PM and its true risk: the factor that its fixed covariates, hidden ones too, put on its failures. It is "
    "0 if schedules ignore risk, and 1 if a riskier machine always got more PM. It does not tell recorded "
    "risk from hidden risk, which is harder to correct for."
)


def confounding(point: Point) -> float:
    """Spearman's rank correlation of PM frequency and risk, as a mean over the point's first few training fleets.

    Risk is the factor that fixed covariates, hidden ones too, put on the model's first competing risk.
    The correlation is 0 if all machines have the same schedule or the same factor.
    """
    found, machines = [], 0
    for replication in point.replications:
        dataset = replicate(point.config_of(replication), replication, with_test=False)
        split = Split(dataset, training_split(dataset.splits))
        if not isinstance(split.model, TbmModel) or not split.model.risks:
            return np.nan
        risk = split.model.risks[0]
        table = pd.concat(
            read("machines", None).merge(read("truth/machines", None), on="machine_id")
            for read in split.readers
        )
        fixed = [
            term for term in risk.effects if split.model.covariates[term.partition(".")[0]].kind == "fixed"
        ]
        log_factor = matrix(table, fixed) @ np.array([risk.effects[name] for name in fixed])
        ranks = (
            pd.DataFrame({"pm": (1 / table["pm_interval"]).fillna(0.0), "risk": log_factor}).round(9).rank()
        )
        found.append(ranks["pm"].corr(ranks["risk"]) if (ranks.nunique() > 1).all() else 0.0)
        if (machines := machines + len(table)) >= _ENOUGH_MACHINES:
            break
    return float(np.mean(found))


def _as_regret(panel: Any, name: str) -> None:
    """Regrets span orders of magnitude, and may be 0 or just below."""
    getattr(panel, f"set_{name}scale")("symlog", linthresh=_LINEAR_BELOW, linscale=0.5)
    axis = getattr(panel, f"{name}axis")
    axis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
    axis.set_label_text("regret, %")
    panel.grid(axis=name, linewidth=0.4, alpha=0.5)


@styled()
def regret_against_confounding(regrets: pd.DataFrame, colours: Colours) -> Figure | None:
    """`regrets` has a row for each point and estimator, with `confounding`, `percent` and its `error`."""
    regrets = regrets[np.isfinite((regrets["confounding"] + regrets["percent"]).to_numpy())]
    if regrets["confounding"].nunique() < 2:
        return None
    figure, (panel,) = panels(1, 1, 4.8)
    for lane, (name, rows) in enumerate(regrets.groupby("estimator", sort=False)):
        panel.errorbar(
            *rows.sort_values("confounding")[["confounding", "percent", "error"]].to_numpy().T,
            color=colours.get(str(name), GREY),
            marker="osD^v<>"[lane % 7],
            markerfacecolor="none",
            label=f" {short(name, 24)}",
        )
    points = regrets.drop_duplicates("point")
    panel.secondary_xaxis("top").set_xticks(
        points["confounding"],
        [short(title.removeprefix("model.pm."), 24) for title in points["point"]],
        rotation=90,
        fontsize=8,
    )
    panel.set_xlabel("confounding: rank correlation of PM frequency and true risk in the log")
    _as_regret(panel, "y")
    legend_below(figure, 4)
    return figure


@styled()
def regret_by_point(regrets: pd.DataFrame, colours: Colours) -> Figure | None:
    shown = list(regrets.groupby("point", sort=False))[:MOST_PANELS]
    if len(shown) < 2:
        return None
    names = list(regrets["estimator"].unique())
    ends = np.nan_to_num(
        [regrets["percent"] + sign * regrets["error"] for sign in (-1, 1)], posinf=0, neginf=0
    )
    figure, axes = panel_grid(len(shown), 2, 0.75 + 0.2 * len(names))
    for panel, (title, rows) in zip(axes, shown, strict=True):
        for row in rows.to_dict("records"):
            place, colour = names.index(row["estimator"]), colours.get(row["estimator"], GREY)
            panel.errorbar(row["percent"], place, xerr=row["error"], color=colour, marker="o", markersize=4)
            if row["failed"]:
                where = {"xycoords": ("axes fraction", "data"), "va": "center", "fontsize": 7}
                panel.annotate(f"{row['failed']:,} failed", (0.01, place), **where)
        panel.set_yticks(range(len(names)), [short(name, 24) for name in names], fontsize=8)
        strength = rows["confounding"].iloc[0]
        panel.set_title(short(title, 40) + ("" if np.isnan(strength) else f" (confounding {strength:z.2f})"))
        panel.set_ylim(len(names) - 0.4, -0.6)
        _as_regret(panel, "x")
        panel.set_xlim(2 * min(ends.min(), -0.015), 2 * max(ends.max(), 1.0))
    return figure


@styled()
def cost_curves(trail: Mapping[str, Any], colours: Colours) -> Figure | None:
    """A panel for each machine. An answer is a count, and then perhaps the cost of each count."""
    if not (answers := list(trail.get("answers", {}).items())[:MOST_PANELS]):
        return None
    figure, axes = panel_grid(len(trail["machines"]), 2, 3.4)
    for row, (panel, machine) in enumerate(zip(axes, trail["machines"], strict=True)):
        best, *true = trail["floor"][row]
        panel.plot(true, color="#c3c9d3", linewidth=5, label="true cost")
        if trail["oracle"]:
            best, *expected = trail["oracle"][row]
            if not np.allclose(expected, true):
                panel.plot(expected, color="black", linewidth=1, linestyle="--", label="oracle")
                true += expected
        panel.axvline(best, color="black", linewidth=0.8, linestyle=":", label="best count")
        top = 1.1 * max(np.quantile(true, 0.85), 1.5 * min(true)) if min(true) > 0 else max(*true, 1.0)
        for lane, (name, answer) in enumerate(answers, 1):
            (count, *curve), colour = answer[row], colours.get(name, GREY)
            panel.plot(curve, color=colour, linewidth=1.1)
            panel.plot(
                count, -_LANE * lane * top, "^", color=colour, markersize=5, label=f" {short(name, 24)}"
            )
        panel.axhline(0, color="black", linewidth=0.8)
        panel.set_yticks(MaxNLocator(5).tick_values(0, top))
        panel.set(xlabel="number of PMs", ylabel="expected total cost")
        panel.set_ylim(-_LANE * (len(answers) + 1) * top, top)
        panel.set_title(short(_described(machine), 60), fontsize=9)
        panel.xaxis.set_major_locator(MaxNLocator(integer=True, steps=[1, 2, 5, 10]))
    legend_below(figure, 4)
    return figure


def _described(machine: Mapping[str, Any]) -> str:
    known = [
        f"{name} {value if isinstance(value, str) else number(value, 2)}"
        for name, value in machine.items()
        if name not in ("machine_id", "horizon")
    ]
    listed = f": {', '.join(known)}" if 0 < len(known) <= _MOST_NAMED else ""
    return f"machine {machine['machine_id']}{listed}"


def regret_parts(points: Sequence[Point], predictions: pd.DataFrame, colours: Colours) -> list[Part]:
    """For a suite or a sweep."""
    rows = predictions[predictions["metric"] == "pm_count.regret"]
    if rows.empty or len(points) < 2:
        return []
    titles = cells.point_titles(rows).tolist()
    strengths = {title: confounding(p) for p in points if (title := cells.point_title(p.labels)) in titles}
    regrets = rows.assign(point=titles, percent=100 * rows["value"], error=100 * rows["value_mcse"].fillna(0))
    regrets["confounding"] = regrets["point"].map(strengths)
    family = [cells.point_title(point.labels) for point in alike_but_for(points, _SCHEDULE)]
    return [
        Part(
            "PM count: regret against confounding",
            f"These datasets differ only in how PM was scheduled. {_READING}{_MEASURE}",
            [against := regret_against_confounding(regrets[regrets["point"].isin(family)], colours)],
            name="pm_count_confounding",
        ),
        Part(
            "PM count: regret in each case",
            "The marks and scale are as above." if against else _READING + _MEASURE,
            [regret_by_point(regrets, colours)],
            name="pm_count_regret",
        ),
    ]


def curves_part(diagnostics: Mapping[str, Any], colours: Colours, source: str) -> Part:
    trail = diagnostics.get("pm_count.trail", {})
    return Part(
        "PM count: true and estimated costs",
        "Test machines that need little and much PM. A thin line is a model's estimate, and its triangle marks "
        "the count that it chose; some models give a count alone. The choice costs what the true curve says there, so "
        "an estimate may be far off and still advise well. The best count is the oracle's, if there is one. "
        f"Its curve is drawn where something hidden sets the machine apart from others like it.{source}",
        [cost_curves(trail, colours)],
        bullets=[f"{name} is not drawn: {reason}" for name, reason in trail.get("gaps", {}).items()],
        name="pm_count_costs",
    )

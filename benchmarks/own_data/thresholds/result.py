"""What a threshold sweep takes, what it gives, and its files."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import Any, Literal

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from benchmarks.numerics.newton import Z95
from benchmarks.own_data import mapping_text
from benchmarks.own_data.checks.report import check_part
from benchmarks.own_data.mapping import MappedOptions
from benchmarks.reports import cells
from benchmarks.reports.html import Part, render
from benchmarks.result import Drawn, Presentation, Result, with_warnings
from generator.config.schema.base import Amount, Positive, Whole
from generator.plots.style import BLUE, GREY, RED, SKY, legend_below, panels, png, styled, with_unit
from generator.readers.formats.cells import DEFAULT_MEGABYTES
from generator.results.folder import ResultFolder
from generator.support.arrays import Array
from generator.support.errors import WearbenchError


class ThresholdOptions(MappedOptions):
    pm_cost: Amount
    failure_cost: Amount
    kind: Literal["readings", "lives"] | None = None
    seed: Whole = 0
    input_megabytes: Positive = DEFAULT_MEGABYTES


@dataclass(frozen=True, repr=False)
class Thresholds(Result):
    """The result of `thresholds` and `model_thresholds`.

    Attributes:
        table: The frame of `thresholds.csv`. With measured data, `cost_rate_low` and `cost_rate_high` are
            the 95 % confidence interval: from a bootstrap of the lives or, with life data, from the fit.
        best: The threshold with the lowest cost rate. With life data it is an age, and infinite if PM does not pay.
        cost_rate: The cost per unit of time at `best`.
        run_to_failure: The cost per unit of time without PM.
        saving: The fraction saved against running to failure.
        findings: How the file was read, and then what was found in it and what was assumed.
        conclusions: The result in words, with its intervals.
        check: With a file, the frame of `check.csv`: the file beside simulations of it.
        warnings: With a file, the warnings that were issued.
        time_unit: That of ages, intervals and cost rates. Empty if the file or config does not say.
        mapping: How the file was read, as in `mapping.yaml`. Correct it, and give it back as `mapping`.
        counts: What follows from the mapping, such as the number of failures.
    """

    table: pd.DataFrame
    best: float
    cost_rate: float
    run_to_failure: float
    saving: float
    findings: list[str]
    conclusions: list[str]
    check: pd.DataFrame | None = None
    warnings: list[str] = field(default_factory=list)
    time_unit: str = ""
    mapping: dict[str, Any] = field(default_factory=dict)
    counts: dict[str, int] = field(default_factory=dict)


def conclude(
    table: pd.DataFrame, findings: list[str], what: str, best_interval: Sequence[float] = ()
) -> Thresholds:
    """From a table whose last row, at an infinite threshold, is running to failure."""
    baseline, table = float(table["cost_rate"].iloc[-1]), table.iloc[:-1]
    best = table.iloc[int(table["cost_rate"].argmin())]
    rate, half_width = best["cost_rate"], Z95 * best["cost_rate_mcse"]
    saving = 1 - rate / baseline if baseline else 0.0
    lines = [
        f"Best {what}: {best['threshold']:g}, at a cost rate of {rate:.4g}.",
        f"That saves {saving:.1%} against running to failure ({baseline:.4g})."
        if saving > 0
        else f"Running to failure is no dearer ({baseline:.4g}), so PM does not pay.",
        f"Monte Carlo 95 % interval of the cost rate: {rate - half_width:.4g} to {rate + half_width:.4g}.",
    ]
    if len(best_interval):
        low, high = best_interval
        among = f"{low:g} to {high:g}" if low < high else f"{low:g}, to within the spacing of those tried"
        lines.append(
            f"95 % bootstrap confidence intervals: cost rate {best['cost_rate_low']:.4g} to "
            f"{best['cost_rate_high']:.4g}; best {what} {among}."
        )
    near = table["threshold"][table["cost_rate"] <= rate + 0.01 * abs(rate)]
    if len(near) > 1:
        lines.append(f"From {near.min():g} to {near.max():g} the cost rate comes within 1 % of the best.")
    if saving > 0 and len(table) > 1 and best["threshold"] in table["threshold"].iloc[[0, -1]].to_numpy():
        lines.append("The best lies at the edge of the range tried, so a wider range may find a better one.")
    return Thresholds(table, float(best["threshold"]), float(rate), baseline, float(saving), findings, lines)


def grid(values: Sequence[float] | None, low: float, high: float, count: int) -> Array:
    """The thresholds to try, rising, and then infinity. By default about `count` round ones in (low, high]."""
    if values is None:
        if not 0 < high - low < math.inf:
            raise WearbenchError(
                f"there is no range to sweep between {low:g} and {high:g}. Give the thresholds to try."
            )
        power = 10.0 ** math.floor(math.log10((high - low) / count))
        step = min(
            (power * m for m in (1, 2, 5, 10)), key=lambda step: abs(math.log((high - low) / count / step))
        )
        values = [
            float(f"{n * step:.12g}")
            for n in range(math.floor(low / step + 1e-9) + 1, math.floor(high / step + 1e-9) + 1)
        ]
    try:
        tried = np.unique(np.asarray(values, dtype=float))
    except (TypeError, ValueError):
        tried = np.empty(0)
    if not 0 < len(tried) <= 100_000 or not np.isfinite(tried).all():
        raise WearbenchError("thresholds: must be between 1 and 100,000 finite numbers")
    return np.append(tried, np.inf)


@styled()
def _figure(result: Thresholds, what: str) -> Figure:
    table = result.table
    figure, (cost, failed) = panels(2, 1, 5.6, 8.5, sharex=True, height_ratios=(2.3, 1))
    x, rate, half_width = table["threshold"], table["cost_rate"], Z95 * table["cost_rate_mcse"]
    is_simulated = bool((half_width != 0).any())
    if "cost_rate_low" in table:
        cost.fill_between(
            x,
            table["cost_rate_low"],
            table["cost_rate_high"],
            color=SKY,
            alpha=0.3,
            linewidth=0,
            label="95 %, bootstrap" if is_simulated else "95 %, from the fit",
        )
    if is_simulated:
        cost.fill_between(
            x,
            rate - half_width,
            rate + half_width,
            color=BLUE,
            alpha=0.35,
            linewidth=0,
            label="95 %, Monte Carlo",
        )
    cost.plot(x, rate, color=BLUE, linewidth=1.2, label="cost rate")
    if result.best < math.inf:
        cost.plot(result.best, result.cost_rate, "o", color=RED, label=f"best: {result.best:g}")
    top = min(max(rate.max(), result.run_to_failure), max(3 * result.cost_rate, 0) or np.inf)
    if top > 0:
        cost.set_ylim(min(0, rate.min()), 1.1 * max(top, min(result.run_to_failure, 5 * result.cost_rate)))
    no_pm = f"no PM: {result.run_to_failure:.4g}"
    if top > 0 and result.run_to_failure > (edge := cost.get_ylim()[1]):
        cost.plot(x.max(), edge, "^", color=GREY, clip_on=False, label=f"{no_pm}, above the plot")
    else:
        cost.axhline(result.run_to_failure, color=GREY, linestyle="--", label=no_pm)
    cost.set(ylabel=with_unit("cost per unit of time", result.time_unit))
    failed.plot(x, table["failure_share"], color=BLUE)
    is_time = what.endswith(("age", "interval"))
    failed.set(
        xlabel=with_unit(what, result.time_unit if is_time else ""),
        ylabel="fraction that fail",
        ylim=(0, None),
    )
    legend_below(figure)
    return figure


def _figures(what: str, result: Thresholds) -> Drawn:
    return {"thresholds": _figure(result, what)}


def _findings(result: Thresholds) -> list[str]:
    return with_warnings([*result.conclusions, result.findings[0]], result.warnings)


def presented(result: Thresholds, title: str, what: str) -> Thresholds:
    return result._shown_as(Presentation(title, _findings, figures=partial(_figures, what)))


def write(result: Thresholds, folder: ResultFolder, title: str, what: str) -> None:
    figure = _figure(result, what)
    folder.write_tables(thresholds=result.table, **({} if result.check is None else {"check": result.check}))
    folder.write("thresholds.png", png(figure))
    parts = [
        Part("Cost rate", figures=[figure]),
        Part("What it rests on", bullets=result.findings[1:]),
        check_part(result.check),
        Part("Every threshold", table=cells.as_text(result.table)),
    ]
    if result.mapping:
        parts.insert(1, mapping_text.report_part(result.mapping, result.counts))
        folder.write(mapping_text.FILE, mapping_text.as_yaml(result.mapping, []))
    folder.write("report.html", render(title, result.findings[0], parts, result.conclusions, result.warnings))

"""The tables, pictures and page of the PdM studies."""

from typing import Any

import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter, StrMethodFormatter

from benchmarks.policies.line.result import LineStudies
from benchmarks.policies.line.settings import Settings
from benchmarks.reports import cells
from benchmarks.reports.page import Part, render
from generator.internal.configs import Config, LineModel
from generator.internal.drawing import legend_below, panels, png, styled
from generator.internal.results import ResultFolder

_TITLES = {
    "parts": "parts a year",
    "staff_hours": "staff hours a year",
    "parts_change": "change in parts a year",
    "staff_hours_change": "change in staff hours a year",
    "net_benefit": "net benefit a year",
}


def table(study: pd.DataFrame) -> pd.DataFrame:
    """Means with the half-width of their 95 % intervals."""
    if study.empty:
        return study
    shown = cells.as_text(study.iloc[:, :3])
    for name in (
        name
        for name in ("parts", "parts_change", "staff_hours", "scrap", "spares", "net_benefit")
        if name in study
    ):
        digits = 0 if study[name].abs().max() >= 100 else 1
        reaches = [
            f" ± {reach:,.{digits}f}" if pd.notna(reach) else ""
            for reach in study[f"{name}_high"] - study[name]
        ]
        shown[name.replace("_", " ")] = [
            f"{mean:,.{digits}f}{reach}" for mean, reach in zip(study[name], reaches, strict=True)
        ]
    return shown


@styled()
def _curves(study: pd.DataFrame) -> Figure:
    names = [name for name in ("parts", "staff_hours", "net_benefit") if name in study]
    figure, axes = panels(1, len(names), 3.6)
    for panel, name in zip(axes, names, strict=True):
        for ranking, rows in study.groupby("ranking", sort=False):
            (curve,) = panel.plot(rows["pdm_share"], rows[name], marker="o", markersize=3, label=ranking)
            panel.fill_between(
                rows["pdm_share"],
                rows[f"{name}_low"],
                rows[f"{name}_high"],
                color=curve.get_color(),
                alpha=0.2,
                linewidth=0,
            )
        panel.set(title=_TITLES[name], xlabel="units with perfect PdM")
        panel.xaxis.set_major_formatter(PercentFormatter(1))
        panel.yaxis.set_major_formatter(StrMethodFormatter("{x:,.10g}"))
    legend_below(figure)
    return figure


@styled()
def _heat_maps(study: pd.DataFrame) -> Figure:
    names = [name for name in ("parts_change", "staff_hours_change", "net_benefit") if name in study]
    figure, axes = panels(1, len(names), 4.0, 4.3 * len(names))
    for panel, name in zip(axes, names, strict=True):
        grid = study.pivot(index="false_negative", columns="false_positive", values=name)
        reach = max(float(study[name].abs().max()), 1e-9)
        better_up = "RdBu_r" if name.startswith("staff") else "RdBu"
        panel.pcolormesh(grid.columns, grid.index, grid, cmap=better_up, vmin=-1.7 * reach, vmax=1.7 * reach)
        for row in study.itertuples() if len(study) <= 36 else ():
            text = cells.number(float(getattr(row, name)), 2 if reach >= 100 else 3)
            panel.text(row.false_positive, row.false_negative, text, ha="center", va="center", fontsize=7.5)
        if len(study) > 36:
            figure.colorbar(panel.collections[0], ax=panel)
        panel.set(title=_TITLES[name], xlabel="share of false positives", ylabel="share of false negatives")
        if name == "net_benefit":
            _break_even_line(panel, study)
    legend_below(figure)
    return figure


def _break_even_line(panel: Any, study: pd.DataFrame) -> None:
    if study["net_benefit"].min() < 0 < study["net_benefit"].max():
        columns = (study[name].to_numpy() for name in ("false_positive", "false_negative", "net_benefit"))
        panel.tricontour(*columns, levels=[0.0], colors="black", linewidths=1.2, linestyles="--")
        panel.plot([], [], "k--", label="break-even")


def write(result: LineStudies, settings: Settings, config: Config, folder: ResultFolder) -> None:
    frames = vars(result)
    folder.write_tables(**{name: frame for name, frame in frames.items() if len(frame)})
    figures = {
        name: draw(frames[name])
        for name, draw in (("study_1", _curves), ("study_2", _heat_maps))
        if len(frames[name])
    }
    for name, figure in figures.items():
        folder.write(f"{name}.png", png(figure))
    folder.remove(
        *(f"{name}.{kind}" for name, frame in frames.items() if frame.empty for kind in ("csv", "png"))
    )
    split, model = next(iter(config.models.items()))
    assert isinstance(model, LineModel)
    runs, units = config.sizes[split], len(list(model.units()))
    prices = ", ".join(f"{name} {price:g}" for name, price in settings.prices) if settings.prices else ""
    parts = [
        Part(
            "Study I: how much PdM",
            "Bands and ± are 95 % intervals over the runs.",
            [figures.get("study_1")],
            table(result.study_1),
        ),
        Part(
            "Study II: false and missed alarms",
            f"PdM is on {settings.pdm_share:.0%} of the units, chosen by {settings.rankings[-1]}. Changes are against "
            "no PdM; blue is better.",
            [figures.get("study_2")],
            table(result.study_2),
        ),
        Part(
            "Break-even",
            f"Up to which share of false negatives PdM pays, at these prices: {prices}.",
            table=cells.as_text(result.break_even),
        ),
        Part("Order of installing", table=cells.as_text(result.ranking)),
    ]
    lead = (
        f"{config.run.description} Each scenario has {runs} runs of {model.warmup_years:g} + {model.years:g} "
        f"years, with common random numbers. The line has {units} units."
    )
    folder.write("report.html", render(f"PdM on {config.run.name}", lead, parts))

"""The tables, pictures and page of the PdM studies."""

from collections.abc import Sequence
from typing import Any

import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import EngFormatter, FixedLocator, PercentFormatter, StrMethodFormatter

from benchmarks.line_studies.findings import findings, headline, percent, with_interval, years
from benchmarks.line_studies.outcomes import LineStudies
from benchmarks.line_studies.settings import Scale, Settings
from benchmarks.reports import cells
from benchmarks.reports.html import Part, render
from generator.config.check import Config
from generator.config.schema.line import LineModel
from generator.plots.style import legend_below, panels, png, styled
from generator.results.folder import ResultFolder

_TITLES = {
    "parts": "parts a year",
    "staff_hours": "staff hours a year",
    "parts_change": "change in parts a year",
    "staff_hours_change": "change in staff hours a year",
    "net_benefit": "net benefit a year, in the prices' currency",
}
_MOST_NUMBERED = 28  # cells of a heat map; a finer one gets a colour bar
_MOST_TICKS = 6
_FIGURES = ("parts", "parts_gain", "staff_hours", "scrap", "spares", "life_wasted_h")
_HEADINGS = {"parts_gain": "parts gain, %", "life_wasted_h": "life wasted, h"}


def table(study: pd.DataFrame, names: Sequence[str] = _FIGURES) -> pd.DataFrame:
    """What tells the rows apart, and the means of `names` with the half-width of their 95 % intervals."""
    if study.empty:
        return study
    shown = _labels(study)
    for name in (name for name in names if name in study):
        means, highs = (
            study[column] * (100 if name == "parts_gain" else 1) for column in (name, f"{name}_high")
        )
        largest = means.abs().max()
        form = (
            ".3g"
            if largest >= 1e8
            else ",.0f"
            if largest >= 100
            else ".2f"
            if name == "parts_gain"
            else ".1f"
        )
        shown[_HEADINGS.get(name, name.replace("_", " "))] = [
            " ± ".join(f"{value:{form}}" for value in pair if pd.notna(value))
            for pair in zip(means, highs - means, strict=True)
        ]
    return shown


def _labels(study: pd.DataFrame) -> pd.DataFrame:
    labels = study.loc[:, :"units"].join(study.filter(["precision", "recall"]).round(2))
    if "precision" in study:  # study II, whose rows all have the same units
        labels = labels.drop(columns="units").rename(columns={"false_positive": "FP", "false_negative": "FN"})
    return cells.as_text(labels)


def money_table(study: pd.DataFrame) -> pd.DataFrame | None:
    if "net_benefit" not in study:
        return None
    rows = study[study["units"] > 0]
    shown = table(rows, ["net_benefit"])
    if "investment" in study:
        shown["investment"] = [cells.number(float(cost), 3) for cost in rows["investment"]]
        shown["payback, years"] = [with_interval(row, "payback_years", years) for _, row in rows.iterrows()]
        shown["return a year"] = [with_interval(row, "yearly_return", percent) for _, row in rows.iterrows()]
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
        panel.set(ylabel=_TITLES[name], xlabel="fraction of units with perfect PdM")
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
        limit = max(float(study[name].abs().max()), 1e-9)
        better_up = "RdBu_r" if name.startswith("staff") else "RdBu"
        panel.pcolormesh(grid.columns, grid.index, grid, cmap=better_up, vmin=-1.7 * limit, vmax=1.7 * limit)
        for row in study.itertuples() if len(study) <= _MOST_NUMBERED else ():
            text = _in_a_cell(getattr(row, name))
            panel.text(row.false_positive, row.false_negative, text, ha="center", va="center", fontsize=7.5)
        if len(study) > _MOST_NUMBERED:
            bar: Any = figure.colorbar(panel.collections[0], cax=panel.inset_axes((1.03, 0, 0.04, 1)))
            bar.solids.set_edgecolor("face")  # or a browser shows seams
        panel.set(
            title=_TITLES[name],
            xlabel="false positives, fraction of lives",
            ylabel="false negatives, fraction of lives",
        )
        for axis, fractions in ((panel.xaxis, grid.columns), (panel.yaxis, grid.index)):
            # Ticks go on cells, whose edges reach below 0 % and above 100 %.
            axis.set_major_locator(FixedLocator(list(map(float, fractions)), nbins=_MOST_TICKS))
            axis.set_major_formatter(PercentFormatter(1))
        if name == "net_benefit":
            _break_even_line(panel, study)
    legend_below(figure)
    return figure


def _in_a_cell(value: float) -> str:
    """Short enough for a heat map on a phone: 123,456 is 123k."""
    return EngFormatter(sep="")(float(f"{value:.3g}")) if abs(value) >= 1 else f"{value:z.2g}"


def _break_even_line(panel: Any, study: pd.DataFrame) -> None:
    if study["net_benefit"].min() < 0 < study["net_benefit"].max():
        columns = (study[name].to_numpy() for name in ("false_positive", "false_negative", "net_benefit"))
        panel.tricontour(*columns, levels=[0.0], colors="black", linewidths=1.2, linestyles="--")
        panel.plot([], [], "k--", label="break-even")


def figures_of(result: LineStudies) -> dict[str, Figure]:
    studies = (("study_1", _curves, result.study_1), ("study_2", _heat_maps, result.study_2))
    return {name: draw(study) for name, draw, study in studies if len(study)}


def tables_of(result: LineStudies) -> dict[str, pd.DataFrame]:
    names = ("parts", "parts_gain", "staff_hours", "net_benefit")
    return {
        "Study I: how much PdM, a year": table(result.study_1, names),
        "Study II: false and missed alarms, a year": table(result.study_2, names),
    }


def write(result: LineStudies, settings: Settings, config: Config, folder: ResultFolder) -> None:
    frames = vars(result)
    folder.write_tables(**{name: frame for name, frame in frames.items() if len(frame)})
    figures = figures_of(result)
    for name, figure in figures.items():
        folder.write(f"{name}.png", png(figure))
    split, model = next(iter(config.models.items()))
    assert isinstance(model, LineModel)
    runs, units = config.sizes[split], len(list(model.units()))
    parts = [
        Part(
            "Study I: how much PdM",
            "Figures are per year. Bands and ± are 95 % intervals over the runs.",
            [figures.get("study_1")],
            table(result.study_1),
        ),
        Part(
            "Study II: false and missed alarms",
            f"PdM is on {headline(result, settings)['units']:.0f} of the units, chosen by {settings.rankings[-1]}. "
            "FP and FN are the fractions of their lives that end in a false alarm and in a missed failure. "
            "Changes are against no PdM; blue is better. Precision is the fraction of alarms that are true, "
            "and recall the fraction of coming failures that get an alarm, both in the long run.",
            [figures.get("study_2")],
            table(result.study_2),
        ),
        Part(
            "Break-even",
            "Up to which fraction of false negatives the yearly net benefit is positive. Installing is not counted.",
            table=cells.as_text(result.break_even),
        ),
        Part("Net benefit in study I", table=money_table(result.study_1)),
        Part("Net benefit in study II", table=money_table(result.study_2)),
        Part("Order of installing", table=cells.as_text(result.ranking)),
    ]
    lead = (
        f"{config.run.description} Each scenario has {runs} runs of {model.years:g} years after a warm-up of "
        f"{model.warmup_years:g}, with common random numbers. The line has {units} units."
    )
    if (scale := settings.scale) != Scale():
        lead += f" It is scaled: {', '.join(f'{name} × {factor:g}' for name, factor in scale)}."
    folder.write("report.html", render(f"PdM on {config.run.name}", lead, parts, findings(result, settings)))

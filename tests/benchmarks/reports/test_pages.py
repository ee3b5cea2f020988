"""What a page shows first, how it marks a miss, and how its figures are cut into panels."""

import base64
import re
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import benchmarks
from benchmarks.estimators.registry import built_in
from benchmarks.harness.summary import MEASURES
from benchmarks.line_studies.report import _heat_maps
from benchmarks.reports.cells import amount
from benchmarks.reports.colours import colours_of
from benchmarks.reports.html import Part, render
from benchmarks.reports.pages import _measures_part
from benchmarks.reports.recovery_figures import coverage, intervals
from benchmarks.reports.tiles import tiles
from generator.plots.style import legend_below, legend_entries, panels, plain_log_ticks, png, styled
from tests.support.fleets import fleet, tbm


def svg(url):
    return ElementTree.fromstring(base64.b64decode(url.partition(",")[2]))


def words(url):
    return [text.text for text in svg(url).iterfind(".//{*}text")]


def drawn(columns, label="time"):
    with styled():
        figure, axes = panels(1, columns, 2.0)
        for number, panel in enumerate(axes):
            panel.plot([1, 2], [number, 3], label="a line")
            panel.set(title=f"panel {number}", xlabel=f"{label} {number}")
        legend_below(figure)
    return figure


def test_each_panel_fits_a_phone_and_holds_only_its_own_words_as_text():
    cut = tiles(drawn(2, "泵 <$x$>\x01"))
    assert [panel.title for panel in cut.panels] == ["panel 0", "panel 1"] and list(cut.legend) == ["a line"]
    for number, panel in enumerate(cut.panels):
        assert [text for text in words(panel.narrow) if not text[0].isdigit()] == [f"泵 <$x$> {number}"]
        assert float(svg(panel.narrow).get("width").removesuffix("pt")) * 96 / 72 <= 390 - 2 * 15
        assert panel.wide is None


def test_a_figure_is_drawn_for_both_widths_alike_each_time_and_is_left_as_it_was():
    figure, twin = (
        drawn(1, "a label that is too long for one line of a phone, and so wraps") for _ in range(2)
    )
    (panel,) = tiles(figure).panels
    assert svg(panel.wide).get("width") == f"{9.5 * 72:g}pt"
    assert [sum(text[0].isalpha() for text in words(url)) for url in (panel.narrow, panel.wide)] == [2, 1]
    assert tiles(figure).panels == [panel]
    assert png(figure) == png(twin)


def test_labels_of_a_log_axis_thin_out_on_a_phone():
    with styled():
        figure, (axes,) = panels(1, 1, 2.0)
        axes.set(xscale="log", xlim=(100, 1300), yticks=[])
        plain_log_ticks(axes.xaxis)
        axes.set_xticks([200, 1000, 1200])
    (panel,) = tiles(figure).panels
    assert (words(panel.narrow), words(panel.wide)) == (["200", "1000"], ["200", "1000", "1200"])


def test_a_legend_lists_no_line_that_lies_off_its_axes():
    figure, (axes,) = panels(1, 1, 2.0)
    axes.plot([0, 1], [-5, 5], label="crossing")
    axes.axhline(1, label="at the edge")
    axes.axhline(1.1, label="above")
    axes.axvline(-1, label="left")
    axes.set(xlim=(0, 1), ylim=(0, 1))
    assert list(legend_entries(figure)) == ["crossing", "at the edge"]


def test_a_note_stands_once_for_all_tables_of_a_section():
    notes = ["no oracle", "approximate; no oracle", "approximate", "a; b"]
    table = pd.DataFrame({"task": ["one", "two", "two", "one"], "note": notes})
    page = render("", "", [Part("Scores", table=table, group="task")], [])
    assert re.findall("<h3>(.*)</h3>", page) == ["one", "two"] and page.count("<table>") == 2
    assert re.findall("<td.*?>(.*?)</td>", page) == ["[1]", "[2]", "approximate [1]", "approximate"]
    assert re.findall('class="note">(.*)</p>', page) == ["[1] no oracle", "[2] a; b"]


def test_an_evaluation_opens_with_findings_marks_its_miss_and_has_its_unit(tmp_path):
    class Mine(benchmarks.Estimator):
        def fit(self, data):
            return {"pm.restoration": (0.9, 0.01)}

    changes = {"splits.test.machines": 8, "time_unit": "km"}
    dataset = fleet(tbm(pm={"interval": 1.0, "restoration": 0.5}), 20, changes)
    benchmarks.evaluate(dataset, [Mine, "age_alone"], tasks="remaining_life", out=tmp_path)
    page = (tmp_path / "report.html").read_text("utf-8")
    assert re.search("<h2.*?>(.*)</h2>", page)[1] == "Findings"
    assert "The true pm.restoration is 0.5" in page.partition("<nav>")[0]
    assert re.search(r'<tr class="miss"><td[^>]*>Mine \(claims exact\)</td>.*no ✗', page)
    assert "remaining life (km) against time (km)" in page and "<h3>Predicting remaining life</h3>" in page


def test_a_miss_differs_in_shape_and_in_words():
    rows = {
        "estimator": ["a", "b", "c"],
        "covered": pd.array([True, False, None]),
        "estimate": [1.0, 2.0, 3.0],
    }
    scores = pd.DataFrame(rows).assign(
        parameter="p", truth=1.0, exact=True, claimed=False, ci_low=np.nan, ci_high=np.nan
    )
    (axes,) = intervals(scores, colours_of("abc")).axes
    assert [label.get_text() for label in axes.get_yticklabels()] == ["a", "b ✗", "c"]
    assert [line.get_marker() for line in axes.lines[1:]] == ["o", "X", "o"]


def test_only_a_coverage_too_low_for_chance_is_crossed():
    """Of 100 right intervals, 7 or more miss with a chance of 0.23, and 20 or more with one of 1e-7."""
    summary = pd.DataFrame({"estimator": ["a", "b"], "coverage": [0.93, 0.8]})
    (axes,) = coverage(
        summary.assign(p="p", intervals=100, exact=True, claimed=False), "p", colours_of("ab")
    ).axes
    assert [marks.get_offsets()[:, 0].tolist() for marks in axes.collections[1:]] == [[0.93], [0.8]]


def test_built_in_estimators_that_can_share_a_figure_have_colours_of_their_own():
    fixed, names = colours_of([]), {kind.name for kind in built_in()}
    planners = {name for name in names if name.endswith("_plan")} | {"cheapest_in_log"}
    for group in (planners, names - planners):
        assert len({fixed[name] for name in group}) == len(group)


@settings(max_examples=40, derandomize=True, deadline=None)
@given(st.lists(st.text("ab_$泵", max_size=4), unique=True, min_size=1, max_size=14))
def test_a_users_model_keeps_its_colour_unless_another_has_it(names):
    together, alone = colours_of(names), {name: colours_of([name])[name] for name in names}
    assert together == colours_of(["cox", *names[::-1]])
    own = {together[name] for name in names}
    assert len(own) == len(names) and own.isdisjoint(colours_of([]).values())
    assert all(together[name] == alone[name] for name in names if [*alone.values()].count(alone[name]) == 1)


LIVES = (1000 * np.random.default_rng(1).weibull(4, 30)).round()


def test_a_cost_without_pm_that_is_off_the_plot_says_so(tmp_path):
    result = benchmarks.thresholds(pd.DataFrame({"Hours": LIVES, "failed": 1}), 1, 100, out=tmp_path)
    page = (tmp_path / "report.html").read_text("utf-8")
    assert f"no PM: {result.run_to_failure:.4g}, above the plot" in page
    assert "against replacement age (hours)" in page


def test_fit_passes_the_unit_of_dates_to_the_look_alike():
    start = pd.Timestamp("2020-01-01")
    lives = pd.DataFrame({"installed": start, "removed": start + pd.to_timedelta(LIVES, unit="D")})
    assert benchmarks.fit(lives, time_unit="weeks").config["time_unit"] == "weeks"


def test_findings_on_life_data_name_the_unit():
    lives = pd.DataFrame({"Hours": LIVES, "failed": 1})
    found = benchmarks.fit(lives).conclusions
    assert found[0].startswith("Weibull")  # as the lives are, though by chance the lognormal leads a little
    assert " ".join(found).count(" hours (95 %") == 4  # all but the shape
    assert " hours, at a cost rate" in benchmarks.thresholds(lives, 1, 10).conclusions[0]


def test_one_of_a_unit_is_singular():
    pairs = [("1", "years"), ("1.5", "years"), ("1", "ms"), ("1", "年"), ("1", "")]
    assert [amount(*pair) for pair in pairs] == ["1 year", "1.5 years", "1 ms", "1 年", "1"]


@pytest.mark.parametrize("steps", [1, 5, 20])
def test_a_heat_map_of_shares_has_ticks_only_on_its_cells(steps):
    cells = [(fp / steps, fn / steps, fp - fn) for fp in range(steps + 1) for fn in range(steps + 1 - fp)]
    study = pd.DataFrame(cells, columns=["false_positive", "false_negative", "parts_change"])
    panel = _heat_maps(study).axes[0]
    for ticks in (panel.get_xticks(), panel.get_yticks()):
        assert 2 <= len(ticks) <= 7 and set(ticks) <= set(study["false_positive"])


def test_failed_fits_alone_are_not_called_measures():
    row = dict.fromkeys([*MEASURES, *(f"{name}_mcse" for name in MEASURES), "truth", "truth_sd"], np.nan)
    row |= {"parameter": "pm_count", "exact": False, "reads_truth": False, "covered": True, "intervals": 0}
    summary = pd.DataFrame([{"estimator": "single_plan", "failed": 1, "note": "failed: no ageing"} | row])
    assert _measures_part(summary).title == "Failed fits"
    assert _measures_part(summary.assign(truth=1.0)).title == "All measures"

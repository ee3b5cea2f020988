"""Public names, datasets and results at a prompt and in a notebook."""

import dataclasses
import inspect
import pickle
import sys
from types import SimpleNamespace
from xml.etree import ElementTree

import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import benchmarks
import generator
from benchmarks.data.history import history_before
from benchmarks.data.observed import observe
from benchmarks.own_data.fit import fit
from benchmarks.own_data.thresholds import thresholds
from generator.config.schema.files import FileOptions
from generator.support.display import Excerpt, Overview
from generator.support.progress import stage, stages, tracker
from tests.support.displays import check_forms

MARKUP = "<script>alert('&')</script>"
LIVES = pd.DataFrame({"hours": [410, 620, 750, 880, 930, 1040, 1190, 1310, 1500, 1620], "state": "failed"})


@pytest.fixture(scope="module")
def data():
    sizes = {"splits.train.machines": 7, "splits.test.machines": 3}
    return generator.simulate("tbm_weibull", sizes | {"description": MARKUP})


def words_of(shown):
    page = ElementTree.fromstring(shown._repr_html_())
    assert page.find(".//script") is None
    return list(page.itertext())


@pytest.mark.parametrize("package", [generator, benchmarks])
def test_dir_lists_the_public_names_and_no_submodule(package):
    assert {name for name in dir(package) if "__" not in name} == set(package.__all__) - {"__version__"}


@settings(max_examples=50, derandomize=True, deadline=None)
@given(st.text() | st.text("<>&'\"\x1b\n a%", max_size=1100))
def test_any_text_stays_text(text):
    overview = Overview(text, [text] * 10, [Excerpt.of(text, [text], [[text]] * 20)], text)
    page = ElementTree.fromstring(overview.html())
    assert (len(page.findall("ul/li")), len(page.findall(".//tbody/tr"))) == (9, 12)
    assert page.findall("ul/li")[-1].text == "... and 2 more."
    assert page.findall("p")[1].text.endswith("(the first 12 of 20 rows)")
    assert all(len(line) <= 80 and line.isprintable() for line in overview.text().split("\n"))


def test_a_dataset_shows_its_description_sizes_and_rows(data):
    words = words_of(data)
    assert {MARKUP, "Machines: 7 in train, 3 in test."} <= set(words)
    assert words[words.index("events") + 1] == str(len(data.table("events", "all")))


def test_what_a_model_is_given_shows_no_truth(data):
    observed = observe(data, "train")
    assert repr(observed).startswith("Observed record of 7 machines")
    assert "truth" not in repr(observed) + observed._repr_html_()
    questions = pd.DataFrame({"machine_id": [1, 2], "time": 0.0})
    assert (
        "events (0 rows)"
        in history_before(observed, questions, questions["time"].to_numpy(int))._repr_html_()
    )


def test_a_result_opens_with_its_findings_and_keeps_names_as_text(data):
    estimates = pd.DataFrame(
        {"estimator": [MARKUP], "parameter": "minor.effects.x2", "estimate": 0.9, "se": 0.01}
    )
    result = benchmarks.score(data, estimates)
    check_forms(result)
    assert repr(result).splitlines()[1].startswith("- The true minor.effects.x2 is 0.3:")
    assert MARKUP in words_of(result)
    (panel,) = pickle.loads(pickle.dumps(result)).plot()["estimates"].axes
    assert list(panel.lines[0].get_xdata()) == [0.3, 0.3]
    assert list(vars(result)) == ["scores", "predictions", "answers"]
    assert repr(dataclasses.replace(result, scores=result.scores[:0])).startswith("Evaluation\nSee .scores")


def test_a_fit_counts_its_warnings_and_gives_a_new_figure_each_time():
    with pytest.warns(generator.WearbenchWarning, match="has no effect: --ties"):
        result = benchmarks.fit(LIVES, kind="lives", ties="efron")
    assert f"Read .warnings before you rely on this ({len(result.warnings)} in all)." in words_of(result)
    result.plot()["fit"].clear()
    assert result.plot()["fit"].axes


@pytest.mark.parametrize(
    ("function", "section"),
    [
        (benchmarks.fit, fit._Options),
        (benchmarks.thresholds, thresholds._Options),
        (benchmarks.score, FileOptions),
    ],
)
def test_every_option_is_a_named_argument(function, section):
    assert set(section.model_fields) <= set(inspect.signature(function).parameters)


def test_a_misspelt_option_gets_the_nearest_name():
    with pytest.raises(generator.WearbenchError, match="Did you mean 'time_scale'"):
        benchmarks.fit(LIVES, time_scal=10)


def test_simulate_counts_its_machines(capsys):
    generator.simulate("tbm_weibull", {"splits.train.machines": 7, "splits.test.machines": 3}, progress=True)
    assert capsys.readouterr().err == "simulating tbm_weibull: 10 of 10\n"


def test_a_notebook_gets_one_output_that_is_emptied_even_after_an_error(monkeypatch, capsys):
    shown = []

    def display(content, **how):
        assert not shown
        return SimpleNamespace(update=lambda content, raw: shown.append(content))

    kernel = SimpleNamespace(get_ipython=lambda: SimpleNamespace(kernel=None))
    monkeypatch.setitem(sys.modules, "IPython", kernel)
    monkeypatch.setitem(sys.modules, "IPython.display", SimpleNamespace(display=display))
    with pytest.raises(KeyboardInterrupt), stages("reading", True), tracker(MARKUP, 2000, True) as advance:
        for _ in range(1000):
            advance(1)
        stage("fitting")
        raise KeyboardInterrupt
    assert shown[-2]["text/plain"] == f"fitting\n{MARKUP}: 1,000 of 2,000"
    assert "<script>" not in shown[-2]["text/html"]
    assert shown[-1] == {"text/plain": "", "text/html": ""}
    assert len(shown) < 100
    assert capsys.readouterr().err == ""

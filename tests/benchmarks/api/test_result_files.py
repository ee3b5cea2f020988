"""What a run writes: the promised columns, and a page that stands alone and keeps names as text."""

from html.parser import HTMLParser

import pandas as pd
import pytest

import benchmarks
from tests.benchmarks.estimators.scoring import maintained
from tests.support.fleets import config_of, fleet

NAME = '=SUM(1)<script src="x">$\\bad{$'
MEASURES = [
    f"{measure}{suffix}"
    for measure in ("bias", "empirical_se", "model_se", "rmse", "coverage", "power")
    for suffix in ("", "_mcse")
]


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.links, self.texts = set(), [], []
        self.feed(path.read_text("utf-8"))

    def handle_starttag(self, tag, attrs):
        self.tags.add(tag)
        self.links += [value for key, value in attrs if key in ("src", "srcset", "href")]

    def handle_data(self, data):
        self.texts.append(data)


def assert_stands_alone(page, *titles):
    assert page.tags.isdisjoint({"script", "link", "iframe"})
    assert all(link.startswith(("#", "data:image/svg+xml")) for link in page.links)
    assert not any("url(" in text or "@import" in text for text in page.texts)
    assert "img" in page.tags
    assert set(titles) <= set(page.texts)


class Oddly(benchmarks.Estimator):
    name = NAME

    def fit(self, data):
        return {"pm.restoration": (-0.5, 0.1)}

    def predict(self, data):
        return {"minor": lambda span: span}


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    changes = {
        "splits.test.machines": 20,
        "model.minor.subtypes": {NAME: {}, "other": {}},
        "description": NAME,
    }
    out = tmp_path_factory.mktemp("results")
    benchmarks.evaluate(fleet(maintained(), 30, changes), [Oddly, "multinomial"], out=out)
    return out


def test_one_dataset_gives_the_promised_files_and_columns(folder):
    assert {path.name for path in folder.glob("[!.]*")} == {
        "scores.csv",
        "predictions.csv",
        "answers.csv",
        "report.html",
    }
    scores = ["estimator", "parameter", "exact", "truth", "estimate", "se", "ci_low", "ci_high", "covered"]
    assert list(pd.read_csv(folder / "scores.csv"))[:9] == scores
    assert list(pd.read_csv(folder / "predictions.csv")) == [
        *("estimator", "metric", "value", "oracle"),
        *("floor", "se", "sealed", "reads_truth", "note"),
        *("difference_se", "behind", "behind_se"),
    ]


def test_names_stay_text_and_numbers_stay_numbers(folder):
    assert pd.read_csv(folder / "scores.csv").loc[0, ["estimator", "estimate"]].tolist() == [f"'{NAME}", -0.5]
    assert pd.read_csv(folder / "predictions.csv").loc[0, "estimator"] == f"'{NAME}"
    assert_stands_alone(Page(folder / "report.html"), NAME, "Time rescaling", "Subtype calibration")


def test_a_sweep_lands_in_one_summary_and_one_page(tmp_path):
    sweep = {"splits.train.machines": [5, 10], "model.pm.interval": [None, 1.0]}
    config = config_of(maintained()) | {"execution": {"workers": 1}}
    benchmarks.study(config, replications=2, sweep=sweep, estimators=Oddly, out=tmp_path)
    summary = pd.read_csv(tmp_path / "summary.csv")
    promised = [*sweep, "estimator", "parameter", "exact", "truth", "replications", "failed", *MEASURES]
    assert list(summary)[: len(promised)] == promised
    assert (len(summary), len(pd.read_csv(tmp_path / "estimates.csv"))) == (4, 8)
    assert_stands_alone(Page(tmp_path / "report.html"), NAME, "Coverage", "Error against fleet size")

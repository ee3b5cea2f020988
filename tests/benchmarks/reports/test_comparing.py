"""Paired comparisons, and tables for a paper."""

import numpy as np
import pandas as pd
import pytest
import scipy.stats

import benchmarks
import generator
from benchmarks.harness.leaderboard import COLUMNS
from benchmarks.reports import cells, paper

NAME = r"[a]_b & 5% | \x <i>"
SIZES = {"splits.train.machines": 30, "splits.test.machines": 40}


class Even(benchmarks.Estimator):
    name, tasks = NAME, ("subtype", "cost")

    def fit(self, data):
        pass

    def forecast(self, task, history):
        count, kinds = len(history.questions), len(history.design["subtypes"])
        return np.full((count, kinds), 1 / kinds) if task == "subtype" else np.zeros(count)


@pytest.fixture(scope="module", params=[{}, {"model.sites.size": 4}], ids=["machines", "sites"])
def run(request):
    data = generator.simulate("tbm_weibull", SIZES | request.param)
    return data, benchmarks.evaluate(data, [Even, "multinomial"])


def error_of(gaps, data):
    machines = data.table("machines", split="test").set_index("machine_id")
    if "site_id" not in machines:
        return scipy.stats.sem(gaps)
    totals = (gaps - gaps.mean()).groupby(machines["site_id"][gaps.index]).sum()
    return np.sqrt((totals**2).sum() * len(totals) / (len(totals) - 1)) / len(gaps)


def test_paired_errors_are_those_of_the_answers(run):
    data, result = run
    answers = result.answers.query("task == 'subtype'").set_index(["estimator", "machine_id"])
    rows = result.predictions.query("sealed and metric == 'subtype.log_loss'").set_index("estimator")
    own = answers.loc[NAME]
    assert own["loss"].to_numpy() == pytest.approx(np.log(len(data.design["subtypes"])))
    assert own["oracle"].mean() == pytest.approx(rows.loc[NAME, "oracle"])
    assert rows.loc[NAME, "difference_se"] == pytest.approx(error_of(own["loss"] - own["oracle"], data))
    best, worst = rows["value"].sort_values().index
    gaps = answers.loc[worst, "loss"] - answers.loc[best, "loss"]
    gap, error = gaps.mean(), error_of(gaps, data)
    assert rows.loc[worst, ["behind", "behind_se"]].tolist() == pytest.approx([gap, error])
    sentence = f"{worst} is behind {best} by {gap:.3g} (paired error {error:.2g})"
    assert sentence + (", which may be chance." if gap < 2 * error else ".") in " ".join(repr(result).split())
    if "site_id" in own:
        sites = data.table("machines", split="test").set_index("machine_id")["site_id"]
        assert own["site_id"].tolist() == sites[own.index].tolist()


def test_the_loss_of_a_cost_is_its_squared_error(run):
    rmse = run[1].predictions.query("metric == 'cost.rmse'")["value"].iloc[0]
    assert run[1].answers.query("task == 'cost'")["loss"].mean() == pytest.approx(rmse**2)


@pytest.mark.parametrize(
    ("value", "error", "text"),
    [
        (5.0712, 0.347, "5.07"),
        (12345.6, 270.0, "12350"),
        (0.5, 0.0996, "0.50"),
        (-0.0001, 0.2, "0.00"),
        (1.23456, np.nan, "1.235"),
        (2.0, 1e-16, "2"),
        (np.inf, 1.0, "inf"),
        (np.nan, 1.0, ""),
    ],
)
def test_a_value_is_rounded_by_its_error(value, error, text):
    assert paper.rounded(value, error) == text


def test_names_are_escaped(run):
    latex = (
        r"{[}a{]}\_b \& 5\% \textbar{} \textbackslash{}x \textless{}i\textgreater{} & subtype: log loss & "
    )
    assert latex in run[1].table("latex")
    assert r"| \[a\]\_b &amp; 5% \| \\x &lt;i&gt; | subtype" in run[1].table("markdown", "predictions")
    for arguments in (["html"], ["latex", "leaderboard"]):
        with pytest.raises(generator.WearbenchError, match="must be"):
            run[1].table(*arguments)


def test_a_model_without_a_score_stays_in_the_table(run):
    result = type("Evaluation", (), {"predictions": run[1].predictions.assign(value=np.nan)})
    assert "| multinomial | subtype: log loss | none |" in paper.tables(result, "markdown", None)


def test_a_wild_score_does_not_round_its_references_away(run):
    rows = run[1].predictions.assign(value=2500.3, se=1636.0, oracle=0.508, floor=1e-17)
    result = type("Evaluation", (), {"predictions": rows})
    assert "| 2500 (1600) | 0.51 | 0 |" in paper.tables(result, "markdown", None)


def test_a_study_has_monte_carlo_errors_and_readable_labels():
    sweep = {"splits.train.machines": [30, 40]}
    study = benchmarks.study("tbm_weibull", estimators="cox", replications=2, sweep=sweep, predict=False)
    head, _, first, *_ = (line.split(" | ") for line in study.table().splitlines())
    assert head[:5] == ["| training machines", "estimator", "parameter", "truth", "bias (MCSE)"]
    bias, error = map(float, first[4].replace("(", "").replace(")", "").split())
    assert error == float(f"{study.summary['bias_mcse'][0]:.2g}")
    assert bias == pytest.approx(study.summary["bias"][0], abs=error / 20)


def test_a_leaderboard_is_rounded_by_its_intervals():
    row = {"task": "wear", "measure": "m", "rank": 2, "estimator": "a", "confidence": 0.95, "cases": 1}
    row |= {"score": 0.12345, "score_low": 0.0812, "score_high": 0.1678, "cases_offered": 2}
    row |= {"reads_truth": False, "failed_share": 0.0, "intervals": 0}
    result = type("Suite", (), {"leaderboard": pd.DataFrame([row], columns=COLUMNS)})
    assert r"wear (m) & 2 & a & 0.123 (0.081 to 0.168) & 1 of 2 \\" in paper.tables(result, "latex", None)


@pytest.mark.parametrize(
    ("key", "label"),
    [
        ("model.pm.restoration", "PM restoration"),
        ("model.minor.effects.x_1", "effect of x_1 on minor"),
        ("options.naive_cox.ties", "ties of naive_cox"),
    ],
)
def test_a_key_is_put_in_words(key, label):
    assert cells.key_label(key) == label

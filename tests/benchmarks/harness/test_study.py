"""Studies: replications, sweeps, workers and resuming."""

import json
from typing import ClassVar

import pandas as pd
import pytest

import benchmarks
import generator
from benchmarks.harness import study as studies
from benchmarks.reports import pages
from generator.results.folder import ResultFolder
from generator.support.errors import WearbenchError, WearbenchWarning
from tests.benchmarks.estimators.scoring import maintained
from tests.support.fleets import config_of

CONFIG = config_of(maintained()) | {"splits": {"train": {"machines": 30}, "test": {"machines": 10}}}


class Log(list):
    """Pickles as empty, so what it holds is no part of a fingerprint."""

    def __reduce__(self):
        return Log, ()


class Counter(benchmarks.Estimator):
    """Logs the datasets it sees, and is interrupted when its allowance runs out."""

    seen: ClassVar = Log()
    allowance: ClassVar = Log()

    def fit(self, data):
        if self.allowance and len(self.seen) == self.allowance[0]:
            raise KeyboardInterrupt
        self.seen.append(total := data.table("events")["time"].sum())
        return {"pm.restoration": (total, 1.0)}


@pytest.fixture(autouse=True)
def fresh(monkeypatch):
    monkeypatch.setattr(pages, "study_page", lambda *_: "")
    monkeypatch.setattr(Counter, "seen", Log())
    monkeypatch.setattr(Counter, "allowance", Log())


def run(overrides=None, **settings):
    settings = {"replications": 4, "estimators": "weibull"} | settings
    return benchmarks.study(CONFIG, {"execution.workers": 1} | (overrides or {}), **settings)


def assert_same(first, second):
    for name in ("summary", "estimates", "predictions"):
        pd.testing.assert_frame_equal(getattr(first, name), getattr(second, name), check_exact=True)


def test_one_replication_can_be_rerun_alone_or_generated_from_its_seed():
    third = run().estimates.query("replication == 3").reset_index(drop=True)
    pd.testing.assert_frame_equal(run(replication=3, predict=False).estimates, third, check_exact=True)
    scores = benchmarks.evaluate(
        generator.simulate(CONFIG, {"seed": int(third["seed"][0])}), "weibull"
    ).scores
    pd.testing.assert_frame_equal(scores, third[scores.columns], check_exact=True)


def test_neighbouring_seeds_share_no_replication():
    assert (
        len({studies.replication_seed(seed, number) for seed in range(20) for number in range(1, 21)}) == 400
    )


def test_two_worker_processes_give_the_same_results_with_a_local_class():
    class Local(benchmarks.Estimator):
        def fit(self, data):
            return {"pm.restoration": data.table("events")["time"].mean()}

    lineup = ["weibull", "cox", Local]
    assert_same(run({"execution.workers": 2}, estimators=lineup), run(estimators=lineup))


def test_a_sweep_is_each_of_its_points_run_alone():
    sweep = {"splits.train.machines": [20, 40], "model.pm.restoration": [0.2, 0.9]}
    summary = run(replications=2, sweep=sweep).summary
    assert list(summary.columns[:3]) == [*sweep, "estimator"]
    assert summary.query("parameter == 'pm.restoration'")["truth"].tolist() == [0.2, 0.9, 0.2, 0.9]
    alone = run({"splits.train.machines": 40, "model.pm.restoration": 0.9}, replications=2).summary
    pd.testing.assert_frame_equal(summary[alone.columns].tail(len(alone)).reset_index(drop=True), alone)


@pytest.mark.parametrize(("torn_bytes", "kept"), [(0, 2), (1, 1), (40, 1)])
def test_an_interrupted_study_resumes(tmp_path, torn_bytes, kept):
    Counter.allowance.append(2)
    with pytest.raises(KeyboardInterrupt):
        run(estimators=[Counter, "weibull"], out=tmp_path)
    journal = tmp_path / "journal.jsonl"
    journal.write_bytes(journal.read_bytes()[: -torn_bytes or None])
    Counter.allowance.clear()
    Counter.seen.clear()

    resumed = run(estimators=[Counter, "weibull"], out=tmp_path)
    assert len(Counter.seen) == 4 - kept
    assert [json.loads(line)[0] for line in journal.read_text().splitlines()[1:]] == [
        "0/1",
        "0/2",
        "0/3",
        "0/4",
    ]
    assert_same(resumed, run(estimators=[Counter, "weibull"]))


def test_more_replications_extend_a_finished_study(tmp_path):
    run(estimators=Counter, replications=2, out=tmp_path)
    assert run(estimators=Counter, out=tmp_path).estimates["estimate"].tolist() == Counter.seen


@pytest.mark.parametrize(
    "change", [{"overrides": {"seed": 2}}, {"estimators": "cox"}, {"terms": "all"}, {"predict": False}]
)
def test_another_studys_folder_is_refused_unless_overwritten(tmp_path, change):
    run(replications=1, out=tmp_path)
    before = (tmp_path / "journal.jsonl").read_bytes()
    with pytest.raises(WearbenchError, match="other settings"):
        run(replications=1, out=tmp_path, **change)
    assert (tmp_path / "journal.jsonl").read_bytes() == before
    forced = change | {"overrides": change.get("overrides", {}) | {"output.overwrite": True}}
    assert_same(run(replications=1, out=tmp_path, **forced), run(replications=1, **change))


@pytest.mark.parametrize("edit", [("0.25", "0.75"), ("2 * span", "3 * span")])
def test_a_class_edited_in_a_notebook_does_not_resume_its_old_results(tmp_path, edit):
    cell = """class Mine(Estimator):
    guess = 0.25
    def fit(self, data): return {"pm.restoration": self.guess}
    def predict(self, data): return {"minor": lambda span: 2 * span}"""

    def defined(text):
        names = {"Estimator": benchmarks.Estimator}
        exec(text, names)
        return names["Mine"]

    for _ in range(2):
        run(estimators=defined(cell), replications=1, out=tmp_path)
    with pytest.raises(WearbenchError, match="other settings"):
        run(estimators=defined(cell.replace(*edit)), replications=1, out=tmp_path)


def test_a_folder_in_use_is_refused(tmp_path):
    with ResultFolder(tmp_path, "study"), pytest.raises(WearbenchError, match="another run"):
        run(out=tmp_path)


def test_a_class_that_sometimes_raises_is_counted_as_failed():
    class Flaky(Counter):
        def fit(self, data):
            found = super().fit(data)
            return found if len(self.seen) % 4 else 1 / 0

    with pytest.warns(WearbenchWarning, match="Flaky.fit raised ZeroDivisionError"):
        summary = run(estimators=[Flaky, "weibull"]).summary.set_index(["estimator", "parameter"])
    assert summary.loc["Flaky", "failed"].to_dict() == {"pm.restoration": 1, "(all)": 1}
    assert summary.loc[("weibull", "minor.effects.x"), "failed"] == 0


@pytest.mark.parametrize("settings", [{"replications": 0}, {"replication": 1.5}, {"sweep": {"seed": []}}])
def test_bad_settings_are_named(settings):
    with pytest.raises(WearbenchError, match=f"^{next(iter(settings))}: "):
        run(**settings)

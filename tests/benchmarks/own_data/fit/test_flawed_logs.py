"""`fit` and `advise` on flawed records, against the complete record and the true parameters."""

import pandas as pd
import pytest

import benchmarks
import generator
from benchmarks.cli.main import main
from benchmarks.own_data.advise import planner

pytestmark = pytest.mark.filterwarnings("ignore::generator.WearbenchWarning")
COLUMNS = ["machine_id", "time", "event", "cost", "load", "care"]
LATE = {"start": {"dist": "uniform", "low": 0, "high": 2}, "columns": {"care": {"missing": 0.15}}}


@pytest.fixture(autouse=True)
def less_work(monkeypatch):
    monkeypatch.setattr(planner, "_DRAWS", 20)
    for unused in ("check_log", "cumulative_failures"):
        monkeypatch.setattr(f"benchmarks.own_data.fit.log.fit.{unused}", lambda *_, **__: None)


def flawed(records, machines=100, pms=4):
    sizes = {"splits.train.machines": machines, "splits.test.machines": 20, "model.pm.count": pms}
    return generator.simulate("tbm_confounded", sizes | {"model.records": records})


def chosen(fit):
    return fit.estimates[fit.estimates["estimator"].isin(fit.chosen)].set_index("parameter")


def test_the_mended_answer_is_that_of_the_complete_record(tmp_path, capsys):
    data = flawed({"events": {"pm": {"lost": 0.15}, "minor": {"repeated": 0.1}}})
    data.table("events")[COLUMNS].to_csv(tmp_path / "log.csv", index=False)
    complete = benchmarks.advise(data.complete().table("events")[COLUMNS])
    assert complete.mended is None
    fitted, advised = tmp_path / "fitted", tmp_path / "advised"
    for words, out in ((["fit", tmp_path / "log.csv"], fitted), (["advise", fitted], advised)):
        assert main([*map(str, words), "--out", str(out)]) == 0
        for text in (" ".join(capsys.readouterr().out.split()), (out / "report.html").read_text("utf-8")):
            assert all(said in text for said in ("PMs seem to be missing", "entered twice", "Mended: "))
    costs = [pd.read_csv(advised / f"{name}.csv")["cost_now"][0] for name in ("saving", "mended_saving")]
    as_logged, mended = (abs(cost / complete.fleet["cost_now"] - 1) for cost in costs)
    assert mended < 0.02 < as_logged
    assert generator.simulate("like_log_mended", config_dir=fitted).table("events")["event"].eq("pm").any()


def test_start_rows_and_nulls_are_read(tmp_path):
    data = flawed(LATE, 200)
    data.table("events").to_csv(tmp_path / "events.csv", index=False)
    machines = data.table("machines").dropna(subset="care")
    fit = benchmarks.fit(tmp_path / "events.csv", covariates=["load", "care"])
    assert f"{len(machines)} machines" in fit.notes[0]
    assert f"in {(5 - machines['start']).sum():.6g} units" in fit.notes[0]
    assert any(note.startswith("Times are ages") for note in fit.notes)
    found = chosen(fit.mended)
    for name, truth in {
        "minor.baseline.shape": 2.5,
        "minor.baseline.scale": 2,
        "pm.restoration": 0.9,
    }.items():
        assert abs(found["estimate"][name] - truth) < 3 * found["se"][name]


def test_the_survival_layout_is_truncated_and_interval_censored():
    records = LATE | {"until": "first_failure", "events": {"minor": {"found_every": 0.5}}}
    lives = flawed(records, 1000, pms=0).to_survival()
    found = chosen(benchmarks.fit(lives, covariates=["load", "care"]))
    for name, truth in {"baseline.shape": 2.5, "baseline.scale": 2, "effects.care": -0.5}.items():
        assert abs(found["estimate"][f"minor.{name}"] - truth) < 3 * found["se"][f"minor.{name}"]
    assert any("'care' is no covariate" in text for text in benchmarks.fit(lives).warnings)

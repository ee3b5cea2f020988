"""The two PdM studies, from Python and from the command line."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import yaml
from pytest import approx
from scipy import stats

import benchmarks
import generator
from benchmarks.cli.main import main
from benchmarks.line_studies.outcomes import break_even
from benchmarks.line_studies.studies import Studies
from generator.execution.plan import Job
from generator.support.errors import WearbenchError
from tests.generator.engines.line.lines import HOUR, alarmed, config_of, line, station, unit

TOOL = unit(400, (20, 60, 100), (5, 10, 30), shock_entry_rate=0.01, shock_factor=5.0, idle_factor=0.001)
MODEL = line(
    2000,
    warmup=100,
    a=station(10, belt=(3, 5), minor=(300, 20), tool=TOOL),
    b=station(27, machines=3, minor=(300, 20), tool=TOOL),
)
CONFIG = config_of(MODEL, 3) | {"name": "cell"}
TINY = {"steps": 2, "error_steps": 2, "pdm_share": 0.5}


@pytest.fixture(scope="module")
def result():
    return benchmarks.line(CONFIG, TINY)


@pytest.fixture
def simulations(monkeypatch):
    """The runs that were simulated. The one numbered `stop_at` is interrupted."""

    class Calls(list):
        stop_at = None

    calls, simulate = Calls(), Job.simulate

    def counted(job):
        if len(calls) == calls.stop_at:
            calls.stop_at = None
            raise KeyboardInterrupt
        calls.append(job)
        return simulate(job)

    monkeypatch.setattr(Job, "simulate", counted)
    return calls


def runs_of(result, condition):
    return result.runs.query(condition)[["parts", "scrap", "spares", "staff_hours"]].to_numpy()


def test_the_studies_cover_their_grids(result):
    assert result.study_1[["ranking", "pdm_share", "units"]].to_numpy().tolist() == [
        [ranking, units / 4, units] for ranking in ("fill", "fill_reranked") for units in (0, 2, 4)
    ]
    shares = result.study_2[["false_positive", "false_negative"]].to_numpy().tolist()
    assert shares == [[0, 0], [0, 0.5], [0, 1], [0.5, 0], [0.5, 0.5], [1, 0]]
    assert set(result.study_2["units"]) == {2}
    assert result.break_even.empty and "net_benefit" not in result.study_1


def test_a_scenario_is_the_generators_line_with_pdm_on_the_first_ranked_units(result):
    chosen = result.ranking.query("ranking == 'fill_reranked' and rank <= 2")
    keys = {"model.pdm.false_positive": 0.5}
    for name, count in (("a", 1), ("b", 3)):
        equipped = set(chosen[chosen["station"] == name]["machine"])
        keys[f"model.stations.{name}.machines"] = [
            {"units": {"tool": {"pdm": number in equipped}}} for number in range(1, count + 1)
        ]
    direct = generator.simulate(CONFIG, keys).table("runs")[["parts", "scrap", "spares", "staff_hours"]]
    assert runs_of(result, "false_positive == 0.5 and false_negative == 0") == approx(
        direct.to_numpy() / 2000
    )


def test_scenarios_share_their_random_numbers(result):
    without = runs_of(result, "ranking == 'fill' and pdm_share == 0")
    assert len(np.unique(without[:, -1])) == 3
    assert (runs_of(result, "false_negative == 1") == without).all()
    blind = result.study_2.query("false_negative == 1").filter(like="_change")
    assert blind.shape == (1, 6) and not blind.to_numpy().any()


def test_intervals_are_students_and_changes_are_paired(result):
    without, full = (runs_of(result, f"ranking == 'fill' and pdm_share == {share}")[:, 0] for share in (0, 1))
    row = result.study_1.iloc[2]
    for name, test in (
        ("parts", stats.ttest_1samp(full, 0)),
        ("parts_change", stats.ttest_rel(full, without)),
    ):
        assert (row[f"{name}_low"], row[f"{name}_high"]) == approx(tuple(test.confidence_interval()))
    assert row["parts_change"] > 0 > row["staff_hours_change"]


def test_net_benefit_on_paper():
    # In 63 seconds, failures give 4 parts, 2 scrap and 28 staff seconds; alarms give 5, 0 and 16. Both use 2 spares.
    prices = {"part": 10, "scrap": 3, "spare": 100, "staff_hour": HOUR, "pdm": 7 / 63}
    config = config_of(line(63, a=station(10, tool=alarmed(24))))
    result = benchmarks.line(config, {"steps": 1, "error_steps": 1, "rankings": "fill", "prices": prices})
    assert list(result.study_1["net_benefit"] * 63) == approx([0, 10 + 2 * 3 + 12 - 7])
    perfect, blind, _ = result.study_2["net_benefit"] * 63
    assert (perfect, blind) == approx((21, -7))
    assert result.break_even.iloc[0].tolist() == [0, "up to", approx(21 / 28)]


def test_spares_are_priced():
    config = config_of(line(100, a=station(10, tool=unit(105, alarm_point=0.5))))
    study = benchmarks.line(config, {"studies": 1, "steps": 1, "rankings": "fill", "prices.spare": 9}).study_1
    assert list(study["net_benefit"] * 100) == approx([0, -9])  # one alarm near 53, and no failure before 105


@pytest.mark.parametrize(
    ("benefits", "pays", "limit"),
    [
        ([5, 1, -3], "up to", 0.625),
        ([5, 0, 2], "up to", 0.5),
        ([3, 2, 1], "always", np.nan),
        ([0, -1, -2], "never", np.nan),
        ([-1, 1, -2], "at times", np.nan),
    ],
)
def test_break_even_is_where_the_benefit_first_runs_out(benefits, pays, limit):
    study = pd.DataFrame({"false_positive": 0.0, "false_negative": [0, 0.5, 1], "net_benefit": benefits})
    assert break_even(study).iloc[0].tolist() == [0, pays, approx(limit, nan_ok=True)]


def test_an_interrupted_study_resumes_and_can_be_extended(result, simulations, tmp_path, monkeypatch):
    monkeypatch.setattr("benchmarks.line_studies.report.write", lambda *_: None)
    simulations.stop_at = 7
    with pytest.raises(KeyboardInterrupt):
        benchmarks.line(CONFIG, TINY | {"splits.train.runs": 2}, out=tmp_path)
    resumed = benchmarks.line(CONFIG, TINY, out=tmp_path)
    assert len(simulations) == 3 * 8  # no PdM, on half and on all, and five mixes of errors
    for name, frame in vars(result).items():
        pd.testing.assert_frame_equal(getattr(resumed, name), frame, check_exact=True)

    with pytest.raises(WearbenchError, match="other settings"):
        benchmarks.line(CONFIG, TINY | {"model.stations.a.cycle_s": 11}, out=tmp_path)
    benchmarks.line(CONFIG, {"studies": 1, "steps": 1, "output.overwrite": True}, out=tmp_path)
    assert len(simulations) == 3 * 8 + 3 * 2


@pytest.mark.parametrize(
    ("config", "keys", "message"),
    [
        (CONFIG, {"stepz": 2}, "stepz: unknown key.*'steps'"),
        (CONFIG, {"rankings": "fil"}, "rankings"),
        (CONFIG, {"prices.part": -1}, "prices.part"),
        (CONFIG, {"causes": "fmeca"}, "stations.a.units.tool.risk_number"),
        (CONFIG, {"pdm_share": 0.1}, "pdm_share: .*none of the 4 units"),
        (config_of(line(10, a=station(1))), {}, "no machine has units"),
        ("cbm_gamma", {}, "need a line"),
    ],
)
def test_a_study_that_cannot_be_run_is_refused(config, keys, message):
    with pytest.raises(WearbenchError, match=message):
        benchmarks.line(config, keys)


def test_the_command_writes_the_report_and_reuses_its_runs(
    result, simulations, tmp_path, monkeypatch, capsys
):
    monkeypatch.chdir(tmp_path)
    Path("preset").mkdir()
    Path("preset/cell.yaml").write_text(
        "# @package _global_\n" + yaml.safe_dump(CONFIG | TINY, sort_keys=False)
    )
    command = ["line", "--config-dir", ".", "+preset=cell"]

    assert main([*command, "prices.part=1", "prices.pdm=0.001"]) == 0
    (folder,) = Path("results/cell").iterdir()
    printed = capsys.readouterr()
    assert str(folder) in printed.out and "net benefit" in printed.out and "study II" in printed.err
    assert printed.out.startswith("- Perfect PdM on 2 of the 4 units")
    assert max(map(len, printed.out.splitlines())) <= 80
    tables = {f"{name}.csv" for name in vars(result)}
    assert {p.name for p in folder.glob("[!.]*")} == tables | {
        "study_1.png",
        "study_2.png",
        "report.html",
        "journal.jsonl",
    }
    written = pd.read_csv(folder / "study_2.csv")
    pd.testing.assert_frame_equal(written[result.study_2.columns], result.study_2, check_dtype=False)
    page = (folder / "report.html").read_text(encoding="utf-8")
    assert page.count("<figure>") == 6 and "Break-even" in page
    assert page.index("Perfect PdM on 2 of the 4 units") < page.index("<figure>")

    simulations.clear()
    assert main([*command, "studies=[1]"]) == 0
    assert not simulations
    assert not [*folder.glob("study_2*"), *folder.glob("break_even*")]
    assert "Break-even" not in (folder / "report.html").read_text(encoding="utf-8")

    assert main([*command, "steps=0"]) != 0
    assert "steps" in capsys.readouterr().err


def test_a_reference_in_a_line_follows_an_override(tmp_path):
    preset = tmp_path / "mine.yaml"
    preset.write_text("defaults: [line_small, _self_]\nmodel:\n  warmup_years: ${model.years}\n")
    assert Studies(preset, {"model.years": 0.125}, None).model.warmup_years == 0.125

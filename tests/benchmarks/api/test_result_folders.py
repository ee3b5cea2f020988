"""A run replaces only what the same kind of run wrote."""

import json
import subprocess
from pathlib import Path

import pytest
import yaml

import generator
from benchmarks.cli.main import main
from generator.plots import gallery
from generator.results.folder import LEDGER, ResultFolder
from generator.results.kinds import KINDS
from generator.support.errors import WearbenchError, WearbenchWarning
from tests.benchmarks.estimators.scoring import maintained
from tests.support.fleets import config_of, contents

CONFIG = config_of(maintained(), 20) | {"name": "pumps", "execution": {"workers": 1}}
STUDY = "--config-dir . +preset=pumps replications=1 estimators=cox output.dir=out"
TABLE = "parameter,estimate,se\ncatastrophic.effects.z,0.5,0.1\n"


@pytest.fixture(autouse=True)
def workplace(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for folder in ("preset", "out"):
        Path(folder).mkdir()
    Path("preset/pumps.yaml").write_text("# @package _global_\n" + yaml.safe_dump(CONFIG))


@pytest.fixture
def data():
    generator.generate(CONFIG, out="data").table("events")[["machine_id", "time", "event"]].to_csv("log.csv")
    Path("mine.csv").write_text(TABLE)


def refusal(line, capsys):
    before = contents(Path())
    assert main(line.split()) == 2
    assert contents(Path()) == before
    return capsys.readouterr().err


def run(kind, text=b"", files=None):
    with ResultFolder("out", kind) as folder:
        for name in files or KINDS[kind].files:
            folder.write(name, KINDS[kind].proof + text)


def test_score_spares_its_input(data, capsys):
    Path("scores.csv").write_text(TABLE)
    assert "scores.csv is an input of this run" in refusal("score data scores.csv --out .", capsys)


def test_score_spares_its_own_earlier_result_when_that_is_the_input(data, capsys):
    assert main(["score", "data", "mine.csv", "--out", "out"]) == 0
    Path("link.csv").symlink_to("out/scores.csv")
    assert "is an input of this run" in refusal("score data link.csv --out out", capsys)


def test_fit_spares_a_users_estimates(data, capsys):
    Path("out/estimates.csv").write_text(TABLE)
    assert "estimates.csv was not written by a fit" in refusal("fit log.csv --out out", capsys)


def test_a_studys_folder_takes_the_study_again_and_no_other_run(data, capsys):
    others = [
        "dataset=data output.dir=out",
        "score data mine.csv --out out",
        "fit log.csv --out out",
        "thresholds --config-dir . +preset=pumps --out out",
        "+suite=standard output.dir=out output.overwrite=true",
        "line +preset=line_small output.dir=out output.overwrite=true",
        "reference tbm_weibull --out out",
    ]
    assert main(STUDY.split()) == 0
    written = contents(Path("out"))
    for line in others:
        assert "holds the results of a study" in refusal(line, capsys)
    Path("out", LEDGER).unlink()  # as in a folder from before there were records
    for line in others:
        assert "holds the results of a study" in refusal(line, capsys)
    assert main(STUDY.split()) == 0
    assert contents(Path("out")) == written


def test_an_unfinished_studys_folder_is_known_by_its_journal():
    Path("out/journal.jsonl").write_text('"f00d"\n')
    with pytest.raises(WearbenchError, match="an unfinished study"):
        run("fit")


def test_pictures_of_an_earlier_plot_go_and_a_users_stay(data):
    Path("out/photo.png").write_text("mine")
    assert "virtual_age" in generator.plot("data", "out")
    Path("out", LEDGER).unlink()
    generator.plot("data", "out")
    drawn = generator.plot(generator.simulate("cbm_gamma", {"splits.train.machines": 3}), "out")
    assert "virtual_age" not in drawn
    assert {path.stem for path in Path("out").glob("[!.]*")} == {*drawn, "photo"}


def test_every_picture_is_declared():
    names = {f"{draw.__name__}.png" for group in gallery._PICTURES.values() for draw in group}
    assert names == set(KINDS["plot"].files)


@pytest.mark.parametrize("kind", KINDS)
def test_each_kind_replaces_its_own_and_is_refused_by_every_other(kind):
    run(kind, b"old")
    run(kind, b"new")
    assert {path.name for path in Path("out").iterdir()} == {*KINDS[kind].files, LEDGER}
    for other in set(KINDS) - {kind}:
        with pytest.raises(WearbenchError, match="would mix"):
            run(other)


@pytest.mark.parametrize("recorded", [True, False])
@pytest.mark.parametrize("edited", ["estimates.csv", "mcf.csv"])
def test_an_edited_result_is_kept_whether_it_is_replaced_or_stale(edited, recorded):
    run("fit")
    Path("out", edited).write_text("my notes")
    if not recorded:
        Path("out", LEDGER).unlink()
    with pytest.warns(WearbenchWarning, match=f"kept as .*{edited}.1.bak"):
        run("fit", files=["models.csv", "estimates.csv", "fit.png", "report.html"])
    assert Path("out", f"{edited}.1.bak").read_text() == "my notes" and not Path("out/mcf.csv").exists()


def test_a_folder_whose_results_were_deleted_is_free_again():
    run("thresholds")
    for name in KINDS["thresholds"].files:
        Path("out", name).unlink()
    run("fit")
    assert json.loads(Path("out", LEDGER).read_text())["kind"] == "fit"


def test_a_record_cannot_name_a_file_outside_its_folder():
    run("fit")
    Path("mine").write_text("")
    record = json.loads(Path("out", LEDGER).read_text())
    record["sha256"]["../mine"] = []
    Path("out", LEDGER).write_text(json.dumps(record))
    run("fit")
    assert Path("mine").exists()


def test_reference_refuses_before_it_generates_anything(capsys):
    Path("out/tbm_weibull").mkdir()
    Path("out/tbm_weibull/README.md").write_text("mine")
    assert "README.md was not written" in refusal("reference tbm_linear tbm_weibull --out out", capsys)


def test_a_committed_reference_is_rebuilt_without_copies():
    run("reference dataset", b"old")
    Path("out", LEDGER).unlink()
    git = ["git", "-c", "user.name=A", "-c", "user.email=a@example.org", "-c", "commit.gpgsign=false"]
    for words in (["init"], ["add", "out"], ["commit", "-m", "Add"]):
        subprocess.run([*git, *words], check=True, capture_output=True)
    run("reference dataset", b"new")
    assert not list(Path("out").glob("*.bak"))

"""A release on its way through git, a Mac and an editor."""

import os
import shutil
import subprocess

import pytest

import benchmarks
import generator
from generator import WearbenchError, WearbenchWarning
from generator.cli.main import main
from tests.support.fleets import assert_same_tables, contents
from tests.support.shared import ROOT

CREDIT = {"creators": "An Institute", "license": "CC0-1.0"}
PART = "train/events/part-00000.parquet"
LITTER = [".DS_Store", "._README.md", "._train", "train/events/._part-00000.parquet", "truth/Thumbs.db"]


@pytest.fixture(scope="module", autouse=True)
def one_picture():
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("generator.dataset.publish._pictures", lambda *_, **__: [("pictures/a.png", b"\0\n")])
        yield


@pytest.fixture(scope="module")
def published(stored, tmp_path_factory, one_picture):
    return generator.publish(stored, tmp_path_factory.mktemp("published") / "release", **CREDIT).path


@pytest.fixture
def release(published, tmp_path):
    return shutil.copytree(published, tmp_path / "release")


def git(folder, *words):
    if not shutil.which("git"):
        pytest.skip("git is not installed")
    alone = {"PATH": os.environ["PATH"], "GIT_CONFIG_GLOBAL": os.devnull, "GIT_CONFIG_NOSYSTEM": "1"}
    command = ["git", "-c", "user.name=test", "-c", "user.email=test@example.org", *words]
    return subprocess.run(command, cwd=folder, env=alone, check=True, capture_output=True, text=True).stdout


def cloned_as_on_windows(folder):
    for words in (["init"], ["add", "."], ["commit", "-m", "Add"]):
        git(folder, *words)
    git(folder, "clone", "-c", "core.autocrlf=true", ".", "../clone")
    return folder.with_name("clone")


def test_a_clone_with_windows_line_ends_is_intact_and_binary_files_go_to_lfs(release):
    clone = cloned_as_on_windows(release)
    assert main(["verify", str(clone)]) == 0
    filters = git(clone, "check-attr", "filter", PART, "pictures/a.png", "manifest.json").splitlines()
    assert [line.split()[-1] for line in filters] == ["lfs", "lfs", "unspecified"]


def test_without_the_attributes_the_cause_is_named(release):
    (release / ".gitattributes").unlink()
    with pytest.raises(WearbenchError, match=r"has Windows line ends.*autocrlf=false"):
        generator.verify(cloned_as_on_windows(release))


def test_the_repositorys_own_files_survive_such_a_clone(tmp_path):
    files = {".ci/run": b"a\n", "configs/a.yaml": b"a\n", "tests/support/cases/a.csv": b"a\r\nb\r\n"}
    files[".gitattributes"] = (ROOT / ".gitattributes").read_bytes()
    for name, data in files.items():
        (path := tmp_path / "repository" / name).parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(data)
    clone = cloned_as_on_windows(tmp_path / "repository")
    assert {name: (clone / name).read_bytes() for name in files} == files


def test_a_clone_without_lfs_is_told_what_to_do(release):
    (release / PART).write_text("version https://git-lfs.github.com/spec/v1\noid sha256:0\nsize 9\n")
    with pytest.raises(WearbenchError, match="git lfs pull"):
        generator.verify(release)


def test_what_file_browsers_leave_stops_nothing(release, stored):
    for name in LITTER:
        (release / name).write_bytes(b"\0\5\x16\7")
    generator.verify(release)
    assert_same_tables(generator.load(release), stored)
    generator.generate(stored.config, {"output.overwrite": True}, out=release)
    assert contents(release) == contents(stored.path)


def test_edited_attributes_pass_but_are_not_overwritten(release, stored):
    with (release / ".gitattributes").open("a") as file:
        file.write("*.csv filter=lfs\n")
    generator.verify(release)
    with pytest.raises(WearbenchError, match=r"not the dataset's \(\.gitattributes\)"):
        generator.generate(stored.config, {"output.overwrite": True}, out=release)


@pytest.mark.parametrize(
    ("name", "is_document"),
    [
        *((name, True) for name in ("README.md", "LICENSE", "CITATION.cff", "pictures/a.png", "SHA256SUMS")),
        *(
            (name, False)
            for name in (PART, "train/events/notes.txt", "truth/parameters.json", "more.parquet")
        ),
    ],
)
def test_documents_are_told_from_data(release, name, is_document, capsys):
    (release / name).write_text("mine")
    assert main(["verify", str(release)]) == 2
    said = capsys.readouterr().err
    assert f"  {name}: " in said and ("is intact" in said) == is_document
    assert main(["verify", str(release), "--data-only"]) == (0 if is_document else 2)
    with pytest.raises(WearbenchError, match=name):
        generator.verify(release)


def test_an_edited_card_stops_no_work_and_hides_no_damage(release, tmp_path):
    (release / "README.md").write_text("mine")
    (entry := tmp_path / "entry.csv").write_text("parameter,estimate\nwear.effects.scale.frailty,0.2\n")
    assert benchmarks.score(release, entry).scores["truth"].tolist() == [0.3]
    assert len(generator.export(release, tmp_path / "tables", "csv"))
    with pytest.warns(WearbenchWarning, match=r"without the changes to README\.md"):
        generator.publish(release, tmp_path / "again")
    (release / PART).unlink()
    with pytest.raises(WearbenchError, match=r"is missing\n.*documents differ:\n  README\.md"):
        generator.verify(release)

"""A run that is stopped at each of its steps, finds no room or no permission, or meets another run."""

import errno
import itertools
import os
import shutil
from contextlib import contextmanager, suppress
from pathlib import Path

import pytest

import generator
from generator import WearbenchError
from generator.cli.main import main
from generator.dataset import manifest as manifests
from generator.support import staging
from tests.support.faults import before_each_change, files_up_to, hidden
from tests.support.fleets import config_of, contents, tbm

OLD, NEW = (config_of(tbm(), 3, seed) for seed in (1, 2))
OVERWRITE = {"output.overwrite": True}
CREDIT = ["--creator", "Example Ltd", "--license", "CC0-1.0"]
COMMANDS = {
    "generate": lambda _, out: ["+preset=tbm_weibull", "splits.test.machines=5", f"output.dir={out}"],
    "regenerate": lambda data, out: ["regenerate", str(data), str(out)],
    "export": lambda data, out: ["export", str(data), str(out)],
    "export parquet": lambda data, out: ["export", str(data), str(out), "--format", "parquet"],
    "publish": lambda data, out: ["publish", str(data), str(out), *CREDIT],
    "plot": lambda data, out: ["plot", str(data), str(out)],
}


@pytest.fixture(scope="module")
def old(tmp_path_factory):
    return generator.generate(OLD, out=tmp_path_factory.mktemp("old") / "data").path


@pytest.fixture(scope="module")
def new(tmp_path_factory):
    return generator.generate(NEW, out=tmp_path_factory.mktemp("new") / "data").path


@pytest.fixture
def target(old, tmp_path):
    return shutil.copytree(old, tmp_path / "live/data")


def after_each_kill(work, live):
    """Copies of the folder `live` as a kill would leave it, at each step of `work` that changes it."""
    states = []

    def copy():
        if not states or contents(states[-1]) != contents(live):
            states.append(shutil.copytree(live, live.with_name(f"killed-{len(states)}")))

    with before_each_change(copy):
        work()
    return states


def test_an_overwrite_killed_at_any_step_leaves_one_whole_dataset(target, old, new):
    outcomes = []
    for state in after_each_kill(lambda: generator.generate(NEW, OVERWRITE, out=target), target.parent):
        for manifest in state.rglob("manifest.json"):
            generator.verify(manifest.parent)
        between_renames = not (state / "data").exists()
        if between_renames:
            with pytest.raises(WearbenchError, match="The old dataset is whole, in"):
                generator.load(state / "data")
            (state / "data").mkdir()
        generator.generate(OLD, out=state / "other")
        assert not hidden(state)
        outcomes.append((between_renames, [contents(old), contents(new)].index(contents(state / "data"))))
    assert list(dict.fromkeys(outcomes)) == [(False, 0), (True, 0), (False, 1)]


@pytest.mark.parametrize("command", ["regenerate", "export", "publish"])
def test_a_new_folder_killed_at_any_step_is_whole_or_absent(command, old, tmp_path, monkeypatch):
    monkeypatch.setattr("generator.plots.gallery.draw", lambda *_, **__: {})
    (live := tmp_path / "live").mkdir()
    states = after_each_kill(lambda: main(COMMANDS[command](old, live / "out")), live)
    whole, unfinished = contents(live / "out"), [state for state in states if not (state / "out").exists()]
    assert len(unfinished) > 3
    assert all(contents(state / "out") == whole for state in states if state not in unfinished)
    for state in unfinished[1::3]:
        assert main(COMMANDS[command](old, state / "out")) == 0
        assert contents(state / "out") == whole and not hidden(state)


@pytest.mark.parametrize("fault", [KeyboardInterrupt(), OSError(errno.ENOSPC, "full")], ids=repr)
def test_an_overwrite_that_fails_at_any_step_leaves_one_whole_dataset(fault, target, old, new):
    outcomes = set()
    for step in itertools.count():
        steps = itertools.count()

        def fail(step=step, steps=steps):
            if next(steps) == step:
                raise fault

        with suppress(type(fault)), before_each_change(fail):
            generator.generate(NEW, OVERWRITE, out=target)
        outcomes.add([contents(old), contents(new)].index(contents(target)))
        staging.clear_remains(target.parent)
        assert not hidden(target.parent)
        if next(steps) <= step:
            break
        shutil.copytree(old, target, dirs_exist_ok=True)
    assert outcomes == {0, 1}


@pytest.mark.parametrize("command", COMMANDS)
def test_a_full_disk_is_named_and_leaves_nothing(command, old, tmp_path, capsys):
    with files_up_to(900):
        status = main(COMMANDS[command](old, tmp_path / "out"))
    message = capsys.readouterr().err.splitlines()[-1]
    assert status == 2 and message.startswith(f"error: {tmp_path}") and "File too large. Raise" in message
    assert not list(tmp_path.iterdir())


@contextmanager
def read_only(folder, monkeypatch):
    """Mocked, since permissions do not bind root."""
    mkdir, access = os.mkdir, os.access

    def refuse(path, *arguments):
        if Path(path).parent == folder and not Path(path).exists():
            raise PermissionError(errno.EACCES, os.strerror(errno.EACCES), path)
        mkdir(path, *arguments)

    with monkeypatch.context() as patch:
        patch.setattr(os, "mkdir", refuse)
        patch.setattr(os, "access", lambda path, *a, **k: path != folder and access(path, *a, **k))
        yield


@pytest.mark.parametrize("command", COMMANDS)
def test_a_read_only_folder_is_named(command, old, tmp_path, capsys, monkeypatch):
    with read_only(tmp_path, monkeypatch):
        assert main(COMMANDS[command](old, tmp_path / "out")) == 2
    assert capsys.readouterr().err.startswith(f"error: {tmp_path}: Permission denied. Check")


def test_a_dataset_in_a_read_only_folder_is_reused(target, monkeypatch):
    with read_only(target.parent, monkeypatch):
        assert generator.generate(OLD, out=target).path == target


def test_an_empty_folder_that_cannot_be_replaced_ends_the_run(tmp_path, monkeypatch):
    (target := tmp_path / "volume").mkdir()
    with monkeypatch.context() as patch:
        patch.setattr(os.path, "ismount", lambda path: path == target)
        with pytest.raises(WearbenchError, match="mount point"):
            generator.generate(OLD, out=target)

    tries = iter([OSError(errno.EBUSY, "busy")])

    def busy(*_):
        raise next(tries)

    monkeypatch.setattr(Path, "rename", busy)
    monkeypatch.setattr(Path, "rmdir", lambda _: None)
    with pytest.raises(OSError, match="busy"):
        generator.generate(OLD, out=target)


def meanwhile(monkeypatch, rival, nth_rename):
    """Let another run come and go just before one of this run's renames."""
    rename, count = Path.rename, itertools.count(1)

    def delayed(path, to):
        if next(count) == nth_rename:
            rival()
        return rename(path, to)

    monkeypatch.setattr(Path, "rename", delayed)


def test_of_two_runs_of_one_config_the_second_takes_the_firsts_dataset(tmp_path, old, monkeypatch):
    meanwhile(monkeypatch, lambda: generator.generate(OLD, out=tmp_path / "data"), 1)
    assert contents(generator.generate(OLD, out=tmp_path / "data").path) == contents(old)
    assert not hidden(tmp_path)


@pytest.mark.parametrize("command", ["generate", "export"])
def test_of_two_different_runs_the_second_is_refused(command, tmp_path, old, new, monkeypatch):
    meanwhile(monkeypatch, lambda: generator.generate(NEW, out=tmp_path / "data"), 1)
    assert main(COMMANDS[command](old, tmp_path / "data")) == 2
    assert contents(tmp_path / "data") == contents(new) and not hidden(tmp_path)


@pytest.mark.parametrize("nth_rename", [1, 2])
def test_of_two_overwrites_the_last_wins(nth_rename, target, new, monkeypatch):
    meanwhile(monkeypatch, lambda: generator.generate(OLD, OVERWRITE | {"seed": 3}, out=target), nth_rename)
    generator.generate(NEW, OVERWRITE, out=target)
    assert contents(target) == contents(new) and not hidden(target.parent)


@pytest.mark.parametrize("mine", ["notes.txt", "train/events/notes.txt", ".git/HEAD", "manifest.json"])
def test_overwrite_spares_a_dataset_with_a_file_that_is_not_ours(mine, target):
    (target / mine).parent.mkdir(exist_ok=True)
    (target / mine).write_text('{"name": "my web app"}')
    before = contents(target)
    with pytest.raises(WearbenchError, match=mine):
        generator.generate(NEW, OVERWRITE, out=target)
    assert contents(target) == before


def test_overwrite_and_clearing_up_follow_no_link(target, new, old, tmp_path):
    mine = shutil.copytree(old, tmp_path / "mine/data").parent
    (target / "README.md").unlink()
    (target / "README.md").symlink_to(mine / "data/README.md")
    for name in ("old", "new"):
        (remains := target.with_name(manifests.PARTIAL + name)).mkdir()
        (remains / name).symlink_to(mine if name == "old" else mine / "data")
    generator.generate(NEW, OVERWRITE, out=target)
    assert contents(target) == contents(new) and contents(mine / "data") == contents(old)


@pytest.mark.parametrize("command", COMMANDS)
def test_nothing_is_written_into_another_dataset(command, target, old, tmp_path, capsys):
    (tmp_path / "link").symlink_to(target / "train")
    assert main(COMMANDS[command](old, tmp_path / "link/out")) == 2
    assert "lies in the dataset" in capsys.readouterr().err and contents(target) == contents(old)


@pytest.mark.parametrize(
    "damage",
    [
        lambda data: data[:-1],
        lambda data: data[: len(data) // 2],
        lambda data: data[:-9] + bytes([data[-9] ^ 1]) + data[-8:],
        lambda data: None,
    ],
    ids=["last byte lost", "halved", "bit flipped", "missing"],
)
def test_verify_names_each_damaged_file(damage, target):
    for name, data in contents(target).items():
        (target / name).unlink()
        if damaged := damage(data):
            (target / name).write_bytes(damaged)
        with pytest.raises(WearbenchError, match=name):
            generator.verify(target)
        (target / name).write_bytes(data)


def test_verify_sees_flips_all_through_the_manifest(target):
    path = target / "manifest.json"
    data = path.read_bytes()
    for place in range(0, len(data), 11):
        path.write_bytes(data[:place] + bytes([data[place] ^ 1 << place % 8]) + data[place + 1 :])
        with pytest.raises(WearbenchError, match=r"manifest\.json"):
            generator.verify(target)


@pytest.mark.parametrize("command", [*COMMANDS, "verify"])
def test_a_newer_format_is_refused(command, target, tmp_path, capsys):
    (target / "manifest.json").write_text('{"format_version": 3}')
    words = {
        "verify": ["verify", str(target)],
        "generate": [*COMMANDS["generate"](None, target), "output.overwrite=true"],
    }.get(command) or COMMANDS[command](target, tmp_path / "out")
    assert main(words) == 2
    assert "format version 3, but this wearbench reads up to 2. Upgrade" in capsys.readouterr().err

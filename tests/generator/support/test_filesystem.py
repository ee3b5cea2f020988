"""What Windows does to new folders and to renames, played by mocks."""

import errno
import os
from collections import Counter

import pytest

import generator
from generator import WearbenchError
from generator.results.folder import ResultFolder
from tests.support.fleets import config_of, contents, tbm

CONFIG = config_of(tbm(), 2)


def hold(monkeypatch, is_held, winerror=32):
    """Refuse each rename for which `is_held(source, nth try)` is true. Returns the waits."""
    tries, waits = Counter(), []

    def guarded(move):
        def call(source, target):
            tries[source] += 1
            if is_held(source, tries[source]):
                error = PermissionError(errno.EACCES, "in use")
                error.winerror = winerror
                raise error
            move(source, target)

        return call

    for name in ("rename", "replace"):
        monkeypatch.setattr(os, name, guarded(getattr(os, name)))
    monkeypatch.setattr("generator.support.filesystem.time", type("Clock", (), {"sleep": waits.append}))
    return waits


@pytest.mark.parametrize("winerror", [5, 32])
def test_every_rename_outlasts_a_scanner(winerror, tmp_path, monkeypatch):
    expected = generator.generate(CONFIG, {"seed": 2}, out=tmp_path / "expected")
    hold(monkeypatch, lambda _, nth: nth < 3, winerror)
    for seed in (1, 2):
        generator.generate(CONFIG, {"seed": seed, "output.overwrite": True}, out=tmp_path / "data")
    assert contents(tmp_path / "data") == contents(expected.path)

    for text in ("first", "second"):
        with ResultFolder(tmp_path / "results", "evaluate") as results:
            results.write("scores.csv", text)
    assert (results.path / "scores.csv").read_text() == "second"


def test_a_hold_that_lasts_is_named_and_the_old_dataset_stays(tmp_path, monkeypatch):
    before = contents(generator.generate(CONFIG, out=tmp_path / "data").path)
    waits = hold(monkeypatch, lambda source, _: source.name == "new")
    with pytest.raises(WearbenchError, match="data: Windows has denied access for 10 s"):
        generator.generate(CONFIG, {"seed": 2, "output.overwrite": True}, out=tmp_path / "data")
    assert sum(waits) == pytest.approx(10)
    assert contents(tmp_path / "data") == before and os.listdir(tmp_path) == ["data"]


def test_other_refusals_are_not_waited_for(tmp_path, monkeypatch):
    waits = hold(monkeypatch, lambda *_: True, winerror=None)
    with pytest.raises(PermissionError):
        generator.generate(CONFIG, out=tmp_path / "data")
    assert not waits


def test_no_folder_is_made_with_the_mode_that_windows_turns_into_an_owner_only_acl(tmp_path, monkeypatch):
    modes, mkdir = [], os.mkdir
    monkeypatch.setattr(os, "mkdir", lambda path, mode=0o777: modes.append(mode) or mkdir(path, mode))
    generator.generate(CONFIG, out=tmp_path / "data")
    assert set(modes) == {0o777}

"""The cache of true lives changes no score, whatever state its folder is in."""

import numpy as np
import pytest
from pandas.testing import assert_frame_equal

import benchmarks
import generator
from benchmarks.oracle import cache
from benchmarks.tasks import pm_count, pm_timing, remaining_life
from generator.dataset.split import Split

SMALL = {"splits.train.machines": 8, "splits.test.machines": 6, "execution.workers": 1}


class One(benchmarks.Estimator):
    tasks = ("remaining_life",)

    def fit(self, data):
        pass

    def forecast(self, task, history):
        return [1.0] * len(history.questions)


def scores(dataset):
    return benchmarks.evaluate(dataset, One).predictions


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.setenv("WEARBENCH_CACHE", str(tmp_path / "cache"))
    monkeypatch.setattr(cache, "_code", lambda: "this code")
    return tmp_path / "cache"


@pytest.mark.parametrize(("preset", "on_disk"), [("tbm_weibull", False), ("tbm_field_log", True)])
def test_a_second_run_simulates_nothing(preset, on_disk, folder, tmp_path, monkeypatch):
    path = on_disk and generator.generate(preset, SMALL, out=tmp_path / "data").path
    first = scores(path or generator.simulate(preset, SMALL))
    monkeypatch.delattr(remaining_life, "run_on")
    assert_frame_equal(scores(path or generator.simulate(preset, SMALL)), first, check_exact=True)


@pytest.mark.parametrize(
    ("preset", "task", "module", "work"),
    [("tbm_weibull", "pm_count", pm_count, "Costing"), ("cbm_gamma", "pm_timing", pm_timing, "_floor")],
)
def test_the_references_of_decisions_are_kept_too(preset, task, module, work, folder, monkeypatch):
    model = type("Decider", (One,), {"tasks": (task,), "decide": lambda self, step: step["time"] < 0})
    data = generator.simulate(preset, SMALL | ({"model.horizon": 40} if task == "pm_timing" else {}))
    first = benchmarks.evaluate(data, model).predictions
    monkeypatch.delattr(module, work)
    assert first["floor"].notna().any()
    assert_frame_equal(benchmarks.evaluate(data, model).predictions, first, check_exact=True)


def test_other_data_or_code_gets_other_entries(folder, monkeypatch):
    scores(generator.simulate("tbm_weibull", SMALL))
    each = len(list(folder.iterdir()))
    other = generator.simulate("tbm_weibull", SMALL | {"model.minor.baseline.shape": 2.01})
    cached = scores(other)
    monkeypatch.setattr(cache, "_code", lambda: "other code")
    scores(other)
    assert len(list(folder.iterdir())) == 3 * each > 0
    monkeypatch.setenv("WEARBENCH_CACHE", "off")
    assert cache.folder() is None
    assert_frame_equal(scores(other), cached, check_exact=True)


def test_each_split_and_random_stream_has_its_own_entry(folder):
    cache.admit(data := generator.simulate("tbm_weibull", SMALL))
    draw = cache.remembered(lambda split, rng: (split.first_id + rng.random(2),))
    for split in (Split(data, "train"), Split(data, "test")):
        for seed in (1, 2):
            expected = split.first_id + np.random.default_rng(seed).random(2)
            assert list(draw(split, np.random.default_rng(seed))[0]) == list(expected)
    assert len(list(folder.iterdir())) == 4


def test_a_damaged_or_unwritable_folder_changes_nothing(folder, monkeypatch):
    data = generator.simulate("tbm_weibull", SMALL)
    first = scores(data)
    cut, swapped, flipped = folder.iterdir()
    content = bytearray(flipped.read_bytes())
    swapped.write_bytes(content)
    cut.write_bytes(cut.read_bytes()[:100])
    content[len(content) // 2] ^= 1
    flipped.write_bytes(content)
    assert_frame_equal(scores(data), first, check_exact=True)
    monkeypatch.setenv("WEARBENCH_CACHE", str(cut / "under a file"))
    assert_frame_equal(scores(data), first, check_exact=True)


def test_it_is_bounded_and_deletes_only_its_own(folder, monkeypatch):
    folder.mkdir()
    (folder / "notes.npz").write_bytes(bytes(30_000))
    monkeypatch.setattr(cache, "MOST_BYTES", 25_000)
    scores(generator.simulate("tbm_weibull", SMALL))
    assert 30_000 < sum(file.stat().st_size for file in folder.iterdir()) <= 55_000
    assert (folder / "notes.npz").exists()

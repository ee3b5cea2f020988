"""`verify(reference=True)`."""

import pytest

import generator
from generator import WearbenchError
from generator.cli.main import main
from generator.dataset import parquet
from generator.dataset.dataset import Dataset
from generator.dataset.summary import departures


@pytest.mark.parametrize("preset", ["tbm_weibull", "cbm_shock", "line_small"])
def test_a_rebuilt_preset_is_the_reference_one(preset, tmp_path, capsys):
    generator.generate(preset, out=tmp_path / "data")
    assert main(["verify", str(tmp_path / "data"), "--reference"]) == 0
    assert "It is the reference dataset" in capsys.readouterr().out


def test_other_last_digits_pass_though_the_hashes_differ(tmp_path, monkeypatch):
    exact, to_arrow = generator.generate("tbm_weibull", out=tmp_path / "exact"), parquet.to_arrow

    def nudged(name, table, design):
        return to_arrow(
            name, table | ({"time": table["time"] * (1 + 1e-14)} if "time" in table else {}), design
        )

    monkeypatch.setattr(parquet, "to_arrow", nudged)
    data = generator.generate("tbm_weibull", out=tmp_path / "nudged")
    assert data._manifest["files"] != exact._manifest["files"]
    generator.verify(data.path, reference=True)


@pytest.mark.parametrize(
    ("change", "problem"),
    [
        ({"splits.train.machines": 5}, r"events: has [\d,]+ rows, not 46,227"),
        ({"model.pm.cost.location": 1e-4}, r"events\.cost: mean_abs is"),
        ({"name": "mine", "splits.train.machines": 5}, "has no dataset 'mine'"),
    ],
)
def test_another_dataset_is_refused(change, problem, tmp_path):
    data = generator.generate("tbm_weibull", change, out=tmp_path / "data")
    with pytest.raises(WearbenchError, match=problem):
        generator.verify(data.path, reference=True)


def test_values_in_other_rows_are_found(monkeypatch):
    data, batches = generator.simulate("tbm_weibull"), Dataset.batches

    def reversed_events(*arguments):
        for batch in batches(*arguments):
            yield batch.assign(event=batch["event"].to_numpy()[::-1]) if "event" in batch else batch

    monkeypatch.setattr(Dataset, "batches", reversed_events)
    assert [place for place, _ in departures(data)] == ["events.event"]

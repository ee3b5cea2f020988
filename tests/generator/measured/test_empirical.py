"""The empirical process reads a file as it stands, unless it is told to clean it."""

import pytest

import generator
from generator.support.errors import WearbenchError, WearbenchWarning
from tests.support.shared import CASES


def config(file, **keys):
    wear = {"process": "empirical", "file": str(CASES / file), **keys}
    model = {
        "engine": "cbm",
        "horizon": 300,
        "dt": 1,
        "wear": wear,
        "failure": {"level": {"dist": "measured"}},
    }
    return {"splits": {"train": {"machines": 5}}, "model": model}


def test_a_noisy_file_keeps_the_data_and_hash_of_the_first_release(tmp_path):
    with pytest.warns(WearbenchWarning) as caught:
        generator.generate(config("noisy_accelerating.csv"), {"output.dir": str(tmp_path / "data")})
    assert any("model.wear.clean=true" in str(item.message) for item in caught)
    dataset = generator.load(tmp_path / "data")
    assert dataset._manifest["hash"].startswith("541fc4b139e1d90b")
    assert dataset.table("readings")["observed"].sum() == pytest.approx(32.302013)


@pytest.mark.filterwarnings("ignore::generator.WearbenchWarning")
def test_cleaning_gives_the_measured_lives():
    events = generator.simulate(config("one_dip.csv", clean=True)).table("events")
    assert events.query("event == 'failure'")["age"].mean() == pytest.approx(13, rel=0.1)


def test_a_falling_signal_needs_cleaning_and_then_counts_down():
    with pytest.raises(WearbenchError, match=r"it falls.*model\.wear\.clean=true"):
        generator.simulate(config("falling.csv", failure_level=81))
    with pytest.warns(WearbenchWarning, match="count down from 98.8"):
        events = generator.simulate(config("falling.csv", failure_level=81, clean=True)).table("events")
    assert events.query("event == 'failure'")["age"].mean() == pytest.approx(17.8 / 2.067 + 0.5, rel=0.05)

"""Published and separately computed results, from the files as they are."""

import pandas as pd
import pytest

import generator
from benchmarks.cli.main import main
from tests.support.shared import shared_file


@pytest.fixture
def fit(tmp_path):
    """Runs `fit`, checks that its preset runs, and gives the estimates and the log-likelihoods."""

    def run(name, *flags):
        assert main(["fit", str(shared_file(name)), "--out", str(tmp_path), "--name", "alike", *flags]) == 0
        assert len(generator.simulate("alike", config_dir=tmp_path).table("machines")) >= 200
        estimates = pd.read_csv(tmp_path / "estimates.csv", index_col=["estimator", "parameter"])
        return estimates, pd.read_csv(tmp_path / "models.csv", index_col="model")["log_likelihood"]

    return run


def test_laser_degradation(fit):
    estimates, likelihoods = fit("GaAsLaser.txt", "--time-scale", "1000")
    expected = {
        ("gamma", "wear.shape"): 28.7836,
        ("gamma", "wear.scale"): 0.070801,
        ("inverse_gaussian", "wear.drift"): 2.03791,
        ("inverse_gaussian", "wear.dispersion"): 54.600,
        ("wiener", "wear.drift"): 2.03791,
        ("wiener", "wear.diffusion"): 0.40033,
    }
    assert estimates["estimate"][list(expected)].to_dict() == pytest.approx(expected, rel=2e-5)
    expected = {"gamma": 69.635, "inverse_gaussian": 75.115, "wiener": 45.520}
    assert likelihoods.to_dict() == pytest.approx(expected, abs=5e-4)


def test_off_road_engines(fit):
    estimates, likelihoods = fit("OREngines2_CM.csv")
    assert estimates["estimate"]["weibull"].tolist() == pytest.approx([2.1252, 16715], rel=3e-5)
    assert likelihoods["weibull"] == pytest.approx(-2126.739, abs=5e-4)


def test_valve_seats(fit, tmp_path):
    fit("ValveSeat.txt")
    curve = pd.read_csv(tmp_path / "mcf.csv", index_col="time").loc[[377, 586, 653]]
    assert curve["mcf"].tolist() == pytest.approx([0.659, 1.014, 1.543], abs=5e-4)
    assert curve["se"].tolist() == pytest.approx([0.132, 0.174, 0.312], abs=5e-4)


def test_bladder_tumours(fit):
    cox = fit("bladder2.csv", "--ties", "breslow")[0].loc["cox"]
    cox = cox.loc[[f"minor.effects.{name}" for name in ("rx", "size", "number")]]
    assert cox["estimate"].tolist() == pytest.approx([-0.45979, -0.04256, 0.17164], abs=5e-6)
    assert cox["se"].tolist() == pytest.approx([0.25801, 0.07555, 0.06131], abs=5e-6)

"""From the command line, a file as it was saved gives the fit of its tidy twin."""

import gzip

import pandas as pd
import pytest

import generator
from benchmarks.cli.main import main
from tests.support.shared import CASES


def run(folder, file, *flags):
    assert main(["fit", str(CASES / file), "--out", str(folder), *flags]) == 0
    return pd.read_csv(folder / "estimates.csv")


@pytest.fixture(scope="module")
def tidy(tmp_path_factory):
    fits = {}

    def estimates(file):
        if file not in fits:
            fits[file] = run(tmp_path_factory.mktemp("tidy"), file)
        return fits[file]

    return estimates


@pytest.mark.parametrize(
    ("file", "flags", "twin"),
    [
        ("yyyymmdd.csv", [], "ref_log.csv"),
        ("accounting.csv", [], "ref_log.csv"),
        ("thou_dot_cost.csv", ["--decimal", "comma"], "ref_log_int.csv"),
        ("rowid_tag.csv", [], "ref_log_num.csv"),
        ("tz_name.csv", [], "ref_read_date.csv"),
        ("yymmdd_slash.csv", ["--date-order", "year_first"], "ref_read_date.csv"),
    ],
)
def test_a_saved_file_gives_the_estimates_of_its_twin(tmp_path, tidy, file, flags, twin):
    pd.testing.assert_frame_equal(run(tmp_path, file, *flags), tidy(twin))


def test_a_compressed_file_gives_the_same_estimates(tmp_path, tidy):
    (file := tmp_path / "plant.csv.gz").write_bytes(gzip.compress((CASES / "ref_read_date.csv").read_bytes()))
    pd.testing.assert_frame_equal(run(tmp_path / "out", file), tidy("ref_read_date.csv"))


@pytest.mark.parametrize(
    ("file", "advice"),
    [
        ("thou_dot_cost.csv", "--decimal comma"),
        ("yymmdd_slash.csv", "--date-order year_first"),
        ("formula_zeros.xlsx", "Open the workbook in Excel, recalculate it and save it"),
    ],
)
def test_a_refusal_says_what_to_do(tmp_path, capsys, file, advice):
    assert main(["fit", str(CASES / file), "--out", str(tmp_path)]) != 0
    assert advice in " ".join(capsys.readouterr().err.split())


def test_two_spellings_of_a_number_are_pointed_out(tmp_path, capsys):
    run(tmp_path, "id_007_7_mixed.csv")
    assert "'001' and '1' (line 4) count as two machines" in " ".join("".join(capsys.readouterr()).split())


def test_durations_in_an_old_workbook(tmp_path):
    """Wear rises by 3 from 1000:00 to 1600:00."""
    found = run(tmp_path, "duration.xls", "--time-unit", "hours").set_index(["estimator", "parameter"])
    assert found["estimate"]["wiener", "wear.drift"] == pytest.approx(3 / 600)


def test_a_name_in_hindi_reaches_the_look_alike_fleet(tmp_path):
    (file := tmp_path / "पंप.csv").write_bytes((CASES / "hindi.csv").read_bytes())
    assert "minor.effects.तापमान" in set(run(tmp_path / "out", file)["parameter"])
    assert "तापमान" in generator.simulate("like_पंप", config_dir=tmp_path / "out").table("events")

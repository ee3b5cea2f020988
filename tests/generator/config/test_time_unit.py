"""`time_unit` labels a dataset, and changes nothing else."""

import pandas as pd
import pytest

import generator
from benchmarks.own_data.readers.kinds import ROLES
from generator import WearbenchError
from generator.config.schema.files import FileOptions
from generator.plots.style import png
from generator.readers.table import read_table
from tests.support.fleets import config_of, fleet, ramp

ODD = "$_{days$ ${seed} <b>"


def test_the_unit_is_text_in_the_card_and_on_the_axes_and_survives_regenerating(tmp_path):
    data = generator.generate(config_of(ramp(), 2) | {"time_unit": ODD}, out=tmp_path / "data")
    card = (data.path / "README.md").read_text("utf-8")
    assert r"Times and ages are in \$\_{days\$ \${seed} &lt;b&gt;." in card
    figures = generator.plot(data)
    for name in ("paths", "timelines", "mean_cumulative_failures"):
        assert figures[name].axes[-1].get_xlabel() == f"time ({ODD})"
    assert png(figures["timelines"]).startswith(b"\x89PNG")
    generator.regenerate(data.path, tmp_path / "again")
    assert generator.load(tmp_path / "again").config["time_unit"] == ODD


def test_a_unit_changes_no_data_and_is_not_stored_while_unset():
    plain, labelled = fleet(ramp(), 2), fleet(ramp(), 2, {"time_unit": "km"})
    pd.testing.assert_frame_equal(plain.table("events"), labelled.table("events"))
    assert "time_unit" not in plain.config


def test_a_line_counts_in_hours():
    with pytest.raises(WearbenchError, match="time_unit: a line always counts its time in hours"):
        generator.simulate("line_small", {"time_unit": "days"})


@pytest.mark.parametrize(
    ("header", "cell", "options", "unit"),
    [
        ("when", "2024-03-01", {}, "days"),
        ("Days", "2024-03-01", {"time_unit": "hours"}, "hours"),
        ("time", "1500:30", {"time_unit": "hours"}, "hours"),
        ("Cycles", "3", {}, "cycles"),
        ("Age (h)", "3", {"time_unit": "weeks"}, "hours"),
        ("Hours", "3", {"time_scale": 1000}, ""),
        ("Thousand hours", "3", {}, ""),
        ("Age (1000 h)", "3", {}, ""),
        ("time", "3", {}, ""),
    ],
)
def test_a_files_unit_is_known_only_where_it_is_plain(header, cell, options, unit):
    table = read_table(pd.DataFrame({header: [cell] * 3}), ROLES, FileOptions(**options), 1)
    assert table.unit_of_times(header) == unit

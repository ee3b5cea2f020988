"""What the pictures show, read back from the figures."""

import numpy as np
import pytest

import generator
from generator import WearbenchError
from generator.cli.main import main
from generator.engines.cbm import assemble
from generator.plots import view
from generator.plots.style import png
from tests.support.fleets import config_of, dynamic, fleet, ramp, tbm, uniform, weibull


def drawn(axes, label):
    (line,) = (line for line in axes.lines if line.get_label().startswith(label))
    return line.get_xydata()


def test_paths_show_the_level_its_falls_and_the_thresholds():
    data = fleet(
        ramp(horizon=4.0, failure={"level": 3.0}, pm={"level": 2.5, "interval": 9.0}, noise={"sd": 1e-9}),
        1,
        {"model.pm.interval": 3.5},
    )
    (axes,) = generator.plot(data)["paths"].axes
    assert drawn(axes, "latent level").tolist() == [[1, 1], [2, 2], [3, 3], [3, 0], [4, 1], [4, 1]]
    assert drawn(axes, "failure").tolist() == [[3, 3]] and drawn(axes, "PM level")[0, 1] == 2.5
    (blind,) = generator.plot(data, truth=False)["paths"].axes
    assert blind.get_legend_handles_labels()[1] == ["reading", "PM level", "failure"]


def test_virtual_age_and_intensity_follow_their_formulas():
    covariates = {"load": dynamic("floor(t / 2)"), "frailty": {"kind": "fixed", "value": 2.0, "hidden": True}}
    minor = {"baseline": weibull(3, 4), "effects": {"load": 0.5, "frailty": 0.1}}
    data = fleet(tbm(dt=1.0, covariates=covariates, minor=minor, pm={"interval": 1.0, "restoration": 0.4}))
    ages, rates = generator.plot(data)["virtual_age"].axes
    time, age = drawn(ages, "virtual age").T
    done = np.ceil(time) - 1
    np.testing.assert_allclose(age, time - 0.4 * done)
    np.testing.assert_allclose(
        drawn(rates, "minor")[:, 1], 0.75 * (age / 4) ** 2 * np.exp(0.5 * (done // 2) + 0.2)
    )


def test_mean_cumulative_failures_and_costs_allow_for_unequal_horizons():
    model = ramp(horizon=[5.0, 10.0], failure={"level": 4.0, "cost": 30}, pm={"interval": [None, 9.0]})
    figures = generator.plot(fleet(model, 2))
    time, mean = drawn(figures["mean_cumulative_failures"].axes[0], "failure").T
    assert np.interp([3.9, 4.1, 7.9, 8.1], time, mean).tolist() == [0, 1, 1, 2]
    rates = figures["costs"].axes[1]
    assert [label.get_text().split("\n")[0] for label in rates.get_yticklabels()] == ["interval 9", "no PM"]
    assert [bar.get_width() for bar in rates.containers[0]] == [60 / 10, 30 / 5]


@pytest.mark.parametrize("hidden", [False, True])
def test_shocks_are_marked_and_hidden_ones_only_as_truth(hidden):
    data = fleet(
        ramp(shocks={"rate": 1.0, "size": {"dist": "exponential", "scale": 1.0}, "hidden": hidden}), 1
    )
    (axes,), (blind,) = (generator.plot(data, truth=truth)["paths"].axes for truth in (True, False))
    times = data.table("truth/shocks" if hidden else "shocks")["time"]
    assert drawn(axes, "shock")[:, 0].tolist() == times.tolist()
    assert ("shock" in blind.get_legend_handles_labels()[1]) != hidden


def test_cost_by_pm_pools_unequal_horizons_and_sets_machines_without_pm_apart():
    # With an interval of 9, a machine fails once in 5 or twice in 10; without one, three times in 12.
    horizons, intervals = [5.0, 5.0, 5.0, 6.0, 10.0, 12.0], [9.0] * 5 + [None]
    model = ramp(horizon=horizons, failure={"level": 4.0, "cost": 30}, pm={"interval": intervals})
    having, lacking = generator.plot(fleet(model, 6))["cost_by_pm"].axes
    assert having.lines[0].get_xydata().tolist() == [[9, 6], [9, 6], [9, 6], [9, 5], [9, 6]]
    assert lacking.lines[0].get_ydata().tolist() == [7.5]
    # The residuals of the rate 180 / 31 are 30 / 31 times (1, 1, 1, -5, 2), and t is 2.776 at 4 degrees.
    margin = 2.776 * 30 / 31 * (32 / 4 / 5) ** 0.5 / (31 / 5)
    (bar,) = having.collections[0].get_segments()
    assert bar[:, 1] == pytest.approx([180 / 31 - margin, 180 / 31 + margin], abs=1e-3)


def test_a_large_fleet_with_long_histories_and_many_policies_is_cut_and_says_so(monkeypatch):
    monkeypatch.setattr(view, "_SAMPLE_MACHINES", 40)
    monkeypatch.setattr(assemble, "_MOST_MACHINES", 40)
    figures = generator.plot(
        fleet(ramp(horizon=300.0, pm={"level": uniform(2, 3), "interval": uniform(5, 9)}), 100)
    )
    assert "first 40 of 100 machines" in figures["costs"].get_suptitle()
    assert len(figures["costs"].axes[1].get_yticks()) == 4
    bands = {axes.get_xlabel(): len(axes.containers[0][0].get_xdata()) for axes in figures["cost_by_pm"].axes}
    assert bands == {"PM level": 4, "PM interval": 4}
    assert "of 300" in figures["paths"].axes[0].get_title("left")


def test_line_shares_add_up_for_each_station_and_conveyors_are_named():
    states, fills = generator.plot(generator.simulate("line_small", {"model.years": 0.05}))[
        "state_shares"
    ].axes
    assert [label.get_text() for label in fills.get_yticklabels()] == ["load → mill (10)", "mill → wash (6)"]
    assert list(fills.get_yticks()) == [bar.get_center()[1] for bar in fills.containers[0]]
    assert [label.get_text() for label in states.get_yticklabels()] == ["load", "mill", "wash"]
    np.testing.assert_allclose([bar.get_x() + bar.get_width() for bar in states.containers[-1]], 100)


@pytest.mark.parametrize(
    ("model", "overrides", "count"),
    [
        (
            tbm(minor={"baseline": weibull(0.5, 1e9), "subtypes": {"$a^": {}, "b": {}}}),
            {"output.covariates": False},
            4,
        ),
        (ramp(horizon=[0.5, 2.0]), {}, 4),
        (ramp(), {"output.readings": False, "output.levels": False}, 3),
    ],
)
def test_a_fleet_of_one_without_failures_is_drawn(model, overrides, count):
    assert (
        sum(png(f).startswith(b"\x89PNG") for f in generator.plot(fleet(model, 1, overrides)).values())
        == count
    )


def test_the_command_finds_a_machine_in_its_split_and_spares_the_dataset(tmp_path):
    data = generator.generate(config_of(ramp(), 2), {"splits.test.machines": 2}, out=tmp_path / "data")
    assert main(["plot", str(data.path), str(tmp_path / "out"), "--machines", "4"]) == 0
    assert {path.stem for path in (tmp_path / "out").glob("[!.]*")} == set(
        figures := generator.plot(data, machines=[4])
    )
    assert figures["paths"].axes[0].get_title("left") == "Machine 4"
    for arguments, message in (({"out": data.path}, "lies in"), ({"machines": [9]}, "no machine 9")):
        with pytest.raises(WearbenchError, match=message):
            generator.plot(data, **arguments)


def test_costs_by_pm_interval_carry_the_unit_of_time():
    data = generator.simulate("tbm_confounded", {"splits.train.machines": 30, "time_unit": "years"})
    axes = data.plot()["cost_by_pm"].axes[0]
    assert (axes.get_xlabel(), axes.get_ylabel()) == ("PM interval (years)", "cost per unit of time (years)")


def test_each_mode_and_category_has_its_own_curves():
    make = {"kind": "fixed", "value": {"categories": {"alder": 0.5, "birch": 0.5}}}
    gear = {"baseline": weibull(2, 2), "effects": {"make": {"birch": 0.7}}, "restoration": 1.0}
    modes = {"gear": gear, "belt": {"baseline": weibull(1, 2)}}
    data = fleet(tbm(covariates={"make": make}, minor={"modes": modes}), 40)
    figures, events, machines = generator.plot(data), data.table("events"), data.table("machines")
    for mode, axes in zip(modes, figures["failures_by_category"].axes, strict=True):
        own = events[events["subtype"] == mode]
        pooled = drawn(figures["mean_cumulative_failures"].axes[0], f"minor: {mode}")
        assert pooled[-1, 1] == pytest.approx(len(own) / 40)
        means = [(own["make"] == c).sum() / (machines["make"] == c).sum() for c in ("alder", "birch")]
        assert [line.get_ydata()[-1] for line in axes.lines] == pytest.approx(means)
    panels = figures["virtual_age"].axes
    assert set(machines["make"][:3]) == {"alder", "birch"}
    for ages, rates, category in zip(panels[::2], panels[1::2], machines["make"], strict=False):
        np.testing.assert_allclose(*drawn(ages, "virtual age: belt").T)
        expected = drawn(ages, "virtual age: gear")[:, 1] / 2 * np.exp(0.7 * (category == "birch"))
        np.testing.assert_allclose(drawn(rates, "intensity: gear")[:, 1], expected)

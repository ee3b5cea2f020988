"""The check of a file against simulations of it."""

import warnings

import numpy as np
import pandas as pd
import pytest

from benchmarks.own_data.checks.compare import Summary, compare
from benchmarks.own_data.checks.fitted_fleet import Events, simulated_summaries, summary_of
from benchmarks.own_data.warned import collected
from generator.support.errors import WearbenchWarning, warn
from tests.support.fleets import tbm, weibull


def poisson_fleet(rng, machines=30, rate=3.0, pms=2):
    failures = rng.poisson(rate, machines)
    return Summary(failures, np.full(machines, pms), rng.exponential(size=failures.sum()))


def test_a_right_model_is_seldom_warned_of():
    rng = np.random.default_rng(0)
    simulated = [poisson_fleet(rng) for _ in range(100)]
    with warnings.catch_warnings(action="ignore"):
        alarms = [compare(poisson_fleet(rng), simulated, {})["differs"].any() for _ in range(150)]
    assert sum(alarms) <= 5  # one in a hundred gives more with a chance of 0.4 %


def test_a_difference_is_told_with_the_cause_for_its_side():
    rng = np.random.default_rng(0)
    simulated = [poisson_fleet(rng) for _ in range(50)]
    causes = {"PMs per machine high": "Too many.", "PMs per machine": "Too few."}
    for pms, cause in ((3, "Too many"), (1, "Too few")):
        with pytest.warns(
            WearbenchWarning, match=f"PMs per machine {pms} in the file, but 2 simulated. {cause}"
        ):
            table = compare(poisson_fleet(rng, pms=pms), simulated, causes)
        assert table.query("differs")["measure"].tolist() == ["PMs per machine"]


def test_machines_that_differ_show_in_the_spread():
    rng = np.random.default_rng(0)
    uneven = poisson_fleet(rng, rate=np.tile([0.0, 6.0], 15))
    with pytest.warns(WearbenchWarning, match="spread of failures"):
        compare(uneven, [poisson_fleet(rng) for _ in range(50)], {})


def test_a_record_on_paper():
    events = pd.DataFrame(
        [(0, 2.0, "minor"), (0, 3.0, "pm"), (0, 7.0, "catastrophic"), (0, 9.0, "end"), (2, 4.0, "minor")],
        columns=["machine", "time", "event"],
    )
    record = summary_of(Events.of(events), 3)
    assert [values.tolist() for values in vars(record).values()] == [[2, 0, 1], [1, 0, 0], [2, 5, 4]]


def test_each_copy_of_a_fleet_has_its_machines_in_order():
    model = tbm(horizon={"column": "years"}, pm={"interval": 1.0}, minor={"baseline": weibull(1.0, 1.0)})
    records = simulated_summaries(model, pd.DataFrame({"years": [1.5, 7.5, 3.5]}), 4)
    assert [record.pms.tolist() for record in records] == [[1, 7, 3]] * 4


def test_warnings_are_kept_and_still_issued():
    with pytest.warns(WearbenchWarning, match="doubt") as issued, collected() as kept:
        warn("doubt")
        warn("doubt")
    assert kept == ["doubt"] and len(issued) == 1

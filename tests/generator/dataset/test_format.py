"""Any valid config gives tables that keep the rules of format 1."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import generator
from tests.support.fleets import COIN, config_of, dynamic, history, latest, uniform, weibull

pytestmark = pytest.mark.filterwarnings("ignore::generator.WearbenchWarning")
quick = settings(derandomize=True, database=None, deadline=None, max_examples=50)


def one(*values):
    return st.sampled_from(values)


def mapping(**parts):
    return st.fixed_dictionaries(
        {k: v if isinstance(v, st.SearchStrategy) else st.just(v) for k, v in parts.items()}
    )


def covariates(event, *own):
    def with_options(*kinds):
        options = one({}, {"hidden": True}, {"noise_sd": 0.3, "min": -1.0})
        return st.builds(lambda kind, option: kind | option | {"max": 2.0}, one(*kinds), options)

    histories = [history(event, statistic) for statistic in ("any", "count", "time_since")]
    series = {"kind": "series", "values": [1, 0]}
    return st.builds(
        lambda a, b: {"a": a, "b": b},  # in this order, since b may read a
        a=with_options(COIN, {"kind": "fixed", "value": "1"}, series, dynamic(uniform(0, 1)), *histories),
        b=with_options(COIN, dynamic("a - t"), dynamic("1"), *histories, *own),
    )


EFFECTS = one({}, {"a": 0.4}, {"a": -0.3, "b": 0.3})
SHARED = {
    "horizon": one(3.0, 1.0, 2.35, uniform(0.01, 4.0), [0.05, 2.0]),
    "dt": one(0.1, 0.3, 1.0),
}
INTERVALS = one(None, 1.0, 0.45, [0.3, None], uniform(0.2, 2.0))
RISKS = st.none() | mapping(
    baseline=one(
        weibull(0.3, 2.0),
        weibull(2.5, 1.5),
        {"form": "linear", "intercept": 0.0, "slope": 0.0},
        {"form": "log_linear", "intercept": 0.0, "slope": -2.0},
    ),
    effects=EFFECTS,
    cost=mapping(shape=2.0, scale=1.0, effects=EFFECTS),
)
TBM = mapping(
    engine="tbm",
    covariates=covariates("pm", history("minor", "count")),
    minor=RISKS,
    catastrophic=RISKS,
    pm=mapping(
        interval=INTERVALS,
        restoration=one(0, 0.5, 1),
        clock=one("calendar", "since_replacement", "since_failure"),
    )
    | mapping(count=one(0, 2, [1, None])),
    **SHARED,
)
CBM = mapping(
    engine="cbm",
    covariates=covariates("imperfect_pm", dynamic("abs(level)")),
    wear=mapping(process="gamma", shape=one(0.01, 2.0), scale=1.0, effects=mapping(shape=EFFECTS))
    | mapping(process="inverse_gaussian", drift=1.5, dispersion=0.1, effects=mapping(drift=EFFECTS))
    | mapping(process="wiener", drift=one(-1.0, 2.0), diffusion=1.0, effects=mapping(diffusion=EFFECTS)),
    shocks=st.none()
    | mapping(
        rate=one(0.0, 3.0),
        size={"dist": "geometric", "p": 0.7},
        hidden=st.booleans(),
        effects=mapping(rate=EFFECTS, size=EFFECTS),
    ),
    noise=one(None, {"sd": 0.5}),
    initial_level=one(0.0, -1.0, uniform(0, 3)),
    failure=mapping(level=one(2.0, uniform(1, 3))),
    pm=mapping(level=one(None, 1.0, [0.0, None]), interval=INTERVALS),
    **SHARED,
)


def assert_layout(dataset):
    for name in dataset.tables:
        table = dataset.table(name, "all")
        key = [column for column in ("machine_id", "seq", "time") if column in table]
        assert table.set_index(key).index.is_monotonic_increasing and not table.duplicated(key).any()
        assert table["machine_id"].dtype == np.int64
        assert not np.isinf(table.select_dtypes("number")).any(axis=None)


def assert_events_add_up(dataset):
    machines, events = dataset.table("machines", "all"), dataset.table("events", "all", truth=True)
    by_machine = events.groupby("machine_id")
    assert machines["machine_id"].tolist() == list(range(1, len(machines) + 1))
    assert events["seq"].tolist() == by_machine.cumcount().tolist()
    assert (by_machine["time"].diff().dropna() >= 0).all()
    assert events["age"].between(0, events["time"]).all()
    assert events[["time", "cost", "a", "b"]].notna().all(axis=None)
    ends = events.query("event == 'end'")
    assert ends.index.equals(by_machine.tail(1).index) and (ends["cost"] == 0).all()
    np.testing.assert_array_equal(ends["time"], machines["horizon"])
    np.testing.assert_allclose(by_machine["cost"].sum(), machines["total_cost"], atol=1e-9)
    for event in dataset.design["events"]:
        counts = (events["event"] == event).groupby(events["machine_id"]).sum()
        np.testing.assert_array_equal(counts, machines[f"n_{event}"])


def assert_covariates_agree(dataset):
    table = dataset.table("covariates", "all", truth=True)
    assert (table.groupby("machine_id")["time"].first() == 0).all()
    events = dataset.table("events", "all", truth=True).drop_duplicates(["machine_id", "time"])
    held = latest(events[["machine_id", "time"]], table, strictly_before=True)
    np.testing.assert_array_equal(events[list(table)], held)


@pytest.mark.parametrize("models", [TBM, CBM], ids=["tbm", "cbm"])
@quick
@given(data=st.data(), machines=st.integers(1, 6), seed=st.integers(0, 2**64))
def test_invariants(models, data, machines, seed):
    config = config_of(data.draw(models), machines, seed)
    dataset = generator.simulate(config, {"splits.test.machines": 1, "execution.workers": 1})
    assert_layout(dataset)
    assert_events_add_up(dataset)
    assert_covariates_agree(dataset)

"""Whatever a file holds, it gives a result or a `WearbenchError`."""

import io
import warnings
from contextlib import contextmanager, suppress

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import benchmarks
import generator
from generator.support.errors import WearbenchError, WearbenchWarning
from tests.generator.measured.samples import WORKED_PATHS, one_machine
from tests.support.fleets import fleet, tbm

READINGS = one_machine([*WORKED_PATHS, [0.5, 2, 5, 7]], ["failure", "failure", "pm"]).to_csv(index=False)
LOGS = (
    "id,time,event,cost,cause,x\n1,2,fail,5,a,0\n1,3,pm,1,,0\n1,7,fail,6,b,0\n1,9,end,,,0\n"
    "2,1,fail,4,b,1\n2,4,catastrophic,9,,1\n2,6,fail,7,a,1\n3,5,fail,2,a,1\n3,8,end,,,1\n",
    "id,start,stop,event\n1,0,4,1\n1,4,6,1\n1,6,9,0\n2,0,3,1\n2,3,8,0\n",
    "unit,date,event\nA,2024-01-01,start\nA,2024-01-15,fail\nA,2024-03-01,fail\nA,2024-04-01,end\n",
)
CELLS = ["", "0", "-1", "1", "2", "10", "1e99", "1e-300", "NA", "a", "pm", "end", "start", "fail", '"', "1,5"]
CELLS += ["2024-01-01", "31/12/9999", "12:00", "time", "Total", "$", "²", "٣"]
FUZZ = settings(derandomize=True, database=None, deadline=None, max_examples=50)


@st.composite
def edited(draw, text):
    """The table with some cells replaced, and some rows dropped or doubled."""
    rows = [line.split(",") for line in text.splitlines()]
    for _ in range(draw(st.integers(1, 3))):
        place = draw(st.integers(0, len(rows) - 1))
        if draw(st.integers(0, 3)):
            rows[place][draw(st.integers(0, len(rows[place]) - 1))] = draw(st.sampled_from(CELLS))
        else:
            rows[place : place + 1] = [list(rows[place]) for _ in range(draw(st.sampled_from([0, 2])))]
    return "\n".join(map(",".join, rows)).encode()


@st.composite
def damaged(draw, data):
    place = draw(st.integers(0, len(data)))
    return data[:place] + draw(st.binary(max_size=4)) + data[place + draw(st.integers(0, 4)) :]


def files(text):
    frame, book = pd.read_csv(io.StringIO(text)), io.BytesIO()
    frame.to_excel(book, index=False)
    saved = st.sampled_from([text.encode(), text.encode("utf-16"), book.getvalue(), frame.to_parquet()])
    return st.integers(0, 5).flatmap(
        lambda kind: [st.binary(max_size=60), saved.flatmap(damaged)][kind] if kind < 2 else edited(text)
    )


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    return tmp_path_factory.mktemp("fuzz") / "file.csv"


@contextmanager
def may_be_refused():
    with warnings.catch_warnings(action="ignore", category=WearbenchWarning), suppress(WearbenchError):
        yield


@FUZZ
@given(files(READINGS), st.booleans())
def test_thresholds(path, content, replay):
    path.write_bytes(content)
    with may_be_refused():
        result = benchmarks.thresholds(path, 1, 9, **({"replay": True} if replay else {"paths": 50}))
        assert np.isfinite([result.best, result.cost_rate]).all()


@FUZZ
@given(st.one_of(*map(files, [READINGS, *LOGS])))
def test_fit(path, content):
    path.write_bytes(content)
    with may_be_refused():
        config = benchmarks.fit(path).config
        assert (
            len(generator.simulate(config, {"limits.steps": 1000, "limits.events_per_machine": 200}).splits)
            == 2
        )


@FUZZ
@given(
    files("machine,time,load\n1,0,1\n1,2,3\n2,0,2\n2,1,0\n"),
    files("machine,years\n1,3\n2,4\n"),
    st.booleans(),
)
def test_fleet_and_series_files(path, series, machines, is_series):
    path.write_bytes(series if is_series else machines)
    parts = {"fleet": {"file": path}, "horizon": {"column": "years"}}
    if is_series:
        parts = {"dt": 1.0, "covariates": {"load": {"kind": "series", "file": path}}}
    with may_be_refused():
        assert fleet(tbm(**parts), 2).table("events").notna()["time"].all()

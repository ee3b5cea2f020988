"""Reading a dataset."""

import numpy as np
import pandas as pd
import pytest

import generator
from generator import WearbenchError
from tests.support.fleets import fleet, ramp


def test_splits(stored):
    ids = {split: stored.table("machines", split)["machine_id"].tolist() for split in (None, "test", "all")}
    assert ids == {None: [*range(1, 31)], "test": [*range(31, 41)], "all": [*range(1, 41)]}


def test_tables_are_plain_parquet_folders(stored):
    pd.testing.assert_frame_equal(
        stored.table("readings", "test"), pd.read_parquet(stored.path / "test/readings")
    )


@pytest.mark.parametrize(
    ("name", "columns"),
    [("events", ["level_after", "time"]), ("readings", ["level"]), ("covariates", ["draught", "stress"])],
)
@pytest.mark.parametrize("machines", [[35, 2], []])
def test_selection_equals_filtering_the_whole_table(stored, name, columns, machines):
    whole = stored.table(name, "all", truth=True)
    expected = whole.loc[whole["machine_id"].isin(machines), columns].reset_index(drop=True)
    pd.testing.assert_frame_equal(
        stored.table(name, columns=columns, machines=machines, truth=True), expected
    )


def test_selection_reads_only_the_files_that_it_needs(folder):
    (folder / "train/events/part-00000.parquet").unlink()
    dataset = generator.load(folder)
    assert set(dataset.table("events", machines=[33])["machine_id"]) == {33}
    with pytest.raises(WearbenchError, match="missing or damaged"):
        dataset.table("events", machines=[3])


@pytest.mark.parametrize(
    ("name", "partner", "keys"),
    [
        ("machines", "truth/machines", ["machine_id"]),
        ("events", "truth/events", ["machine_id", "seq"]),
        ("readings", "truth/levels", ["machine_id", "time"]),
        ("covariates", "truth/covariates", ["machine_id", "time"]),
    ],
)
def test_truth_is_joined_on_the_keys(stored, name, partner, keys):
    expected = stored.table(name).merge(stored.table(partner), on=keys, validate="1:1")
    pd.testing.assert_frame_equal(stored.table(name, truth=True), expected)


def test_batches_cover_the_same_machines_in_every_table(stored):
    pieces = zip(stored.batches("machines", "all"), stored.batches("events", "all"), strict=True)
    assert [set(a["machine_id"]) == set(b["machine_id"]) for a, b in pieces] == [True, True]


def test_cost_summary_on_paper():
    # Each machine has a repair at 3 and at 9, a failure at 6, and runs for 10.
    model = ramp(failure={"level": 4, "cost": 60}, pm={"interval": 3})
    summary = fleet(
        model, 2, {"model.repair.cost": {"fixed": 20, "variable": 0, "noise_sd": 0}}
    ).cost_summary()
    assert list(summary) == ["count", "cost", "share", "mean_per_event", "mean_per_machine", "cost_rate"]
    np.testing.assert_allclose(
        summary.loc[["failure", "perfect_pm", "imperfect_pm", "total"]],
        [
            [2, 120, 0.6, 60, 60, 6],
            [0, 0, 0, np.nan, 0, 0],
            [4, 80, 0.4, 20, 40, 4],
            [6, 200, 1, 200 / 6, 100, 10],
        ],
    )


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"name": "event"}, "Did you mean 'events'"),
        ({"name": "events", "split": "tset"}, "Did you mean 'test'"),
        ({"name": "events", "columns": ["tme"]}, "Did you mean 'time'"),
        ({"name": "events", "columns": ["level_before"]}, "truth=True"),
        ({"name": "events", "split": "train", "machines": [35]}, "no machine 35: train has 1 to 30"),
    ],
)
def test_a_bad_request_says_what_would_be_right(stored, arguments, message):
    with pytest.raises(WearbenchError, match=message):
        stored.table(**arguments)

"""A fleet too large to hold gives the estimates that it would give whole."""

import copy
import errno

import numpy as np
import pandas as pd
import pytest

import generator
from benchmarks import evaluate
from benchmarks.data import observed
from benchmarks.estimators.registry import Lineup
from benchmarks.numerics import stream
from benchmarks.numerics.stream import Stream
from generator.engines.tbm import assemble


@pytest.mark.parametrize(
    ("preset", "memory", "names"),
    [("tbm_weibull", "last", ["cox", "cost", "multinomial"]), ("tbm_kijima", "all", ["cox", "frailty"])],
)
def test_blocks_and_spilled_pieces_change_no_estimate(preset, memory, names, monkeypatch):
    monkeypatch.setattr(assemble, "_MOST_MACHINES", 64)
    sizes = {"splits.train.machines": 150, "splits.test.machines": 1}
    dataset = generator.simulate(preset, sizes | {"model.pm.memory": memory})
    blocks = observed.observe(dataset, "train")
    assert len(list(blocks.pieces())) == 3

    def estimates(data):
        models = Lineup.of(names, "design", None).for_design(data._design)
        return pd.DataFrame([item for model in models for item in model.fit(data)])

    whole = estimates(observed.Observed(blocks._design, [blocks.table]))
    assert whole["estimate"].notna().mean() > 0.8
    monkeypatch.setattr(observed, "_PIECE_ROWS", 400)
    monkeypatch.setattr(stream, "_KEPT_BEFORE_SPILLING", 0)
    pd.testing.assert_frame_equal(estimates(blocks), whole, rtol=1e-5, atol=1e-6)
    assert "events" not in blocks._cache


def counted(monkeypatch):
    """A stream that spills, and a list that grows with each piece that it makes."""
    monkeypatch.setattr(stream, "_KEPT_BEFORE_SPILLING", 20)
    made = []
    return Stream(lambda: (made.append(i) or np.array([i]) for i in range(4)), spill=True), made


def test_spilled_pieces_are_made_once_and_passes_may_overlap(monkeypatch):
    pieces, made = counted(monkeypatch)
    assert pieces.total(lambda piece: (piece[0],)) == (6,)
    assert [(a[0], b[0]) for a in pieces for b in pieces] == list(np.ndindex(4, 4))
    assert len(made) == 4
    assert np.concatenate(list(copy.deepcopy(pieces))).tolist() == [0, 1, 2, 3]


def test_without_room_to_spill_pieces_are_made_again(monkeypatch):
    def full(*_, **__):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(stream.pickle, "dump", full)
    pieces, _ = counted(monkeypatch)
    assert [np.concatenate(list(pieces)).tolist() for _ in range(2)] == [[0, 1, 2, 3]] * 2


def test_every_stage_shows_its_progress(monkeypatch, capsys):
    monkeypatch.setattr(assemble, "_MOST_MACHINES", 16)
    dataset = generator.simulate("tbm_weibull", {"splits.train.machines": 16, "splits.test.machines": 20})
    evaluate(dataset, ["naive_cox", "cost"], progress=True)
    stages = {f"{stage}: 2 of 2" for stage in ("fitting", "asking cost, blocks", "predicting, blocks")}
    assert stages <= set(capsys.readouterr().err.splitlines())

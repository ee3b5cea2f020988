"""The tables of the published COSTLEAP engines: the columns of their notes, then those that their code writes."""

from generator.dataset.dataset import Dataset
from generator.dataset.export import costleap_cbm, costleap_tbm
from generator.dataset.export.blocks import Frames, Piece, need_engine

_BY_ENGINE = {"tbm": costleap_tbm, "cbm": costleap_cbm}


def notes(dataset: Dataset) -> list[str]:
    need_engine(dataset, "costleap", *_BY_ENGINE)
    return list(_BY_ENGINE[dataset._fleet_design().engine].notes(dataset))


def frames(piece: Piece) -> Frames:
    yield from _BY_ENGINE[piece.design.engine].frames(piece)

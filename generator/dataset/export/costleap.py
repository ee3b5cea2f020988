"""The tables of the published COSTLEAP engines: the columns of their notes, then those that their code writes."""

from generator.dataset.dataset import Dataset
from generator.dataset.export import costleap_cbm, costleap_tbm
from generator.dataset.export.blocks import Frames, Piece, need_engine, need_flawless
from generator.support.errors import WearbenchError

_BY_ENGINE = {"tbm": costleap_tbm, "cbm": costleap_cbm}


def notes(dataset: Dataset) -> list[str]:
    need_engine(dataset, "costleap", *_BY_ENGINE)
    need_flawless(dataset, "costleap")
    design = dataset._fleet_design()
    for feature, used in (
        ("failure modes", design.has_modes),
        ("sites", design.sites),
        ("categories", any(covariate.categories for covariate in design.covariates.values())),
    ):
        if used:
            raise WearbenchError(
                f"the layout costleap has no place for {feature}, which this dataset has. "
                "Use the layout counting-process or csv."
            )
    return list(_BY_ENGINE[dataset._fleet_design().engine].notes(dataset))


def frames(piece: Piece) -> Frames:
    yield from _BY_ENGINE[piece.design.engine].frames(piece)

"""Every table as it is."""

from generator.dataset.dataset import Dataset
from generator.dataset.documents.contents import TableContents, tables_of
from generator.dataset.export.blocks import Frames, Piece
from generator.dataset.manifest import table_folder


def notes(dataset: Dataset) -> list[str]:
    lines = ["Each table is one file. Text that a spreadsheet would run has an apostrophe in front."]
    for table in tables_of(dataset._manifest):
        lines += ["", *table_notes(table)]
    return lines


def table_notes(table: TableContents) -> list[str]:
    columns = (f"  Column {column.name}: {column.description}" for column in table.columns)
    return [f"Table {table.name}. {table.description}", *columns]


def frames(piece: Piece) -> Frames:
    for table in piece.dataset.tables:
        yield table_folder(piece.split, table), piece.table(table)

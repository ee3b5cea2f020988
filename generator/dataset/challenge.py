"""A blind release that carries a task's questions in place of its test split, which holds their answers."""

from contextlib import closing
from pathlib import Path

from generator.dataset import citation
from generator.dataset import manifest as manifests
from generator.dataset.dataset import Dataset
from generator.dataset.export import plan_questions, questions
from generator.dataset.export.piece import pieces_of
from generator.dataset.export.sink import Sink
from generator.dataset.manifest import Manifest
from generator.errors import WearbenchError, suggest

FOLDER = "questions/"
_README = f"{FOLDER}README.txt"
_TASKS = {"remaining-life": questions, "pm-count": plan_questions}
_CARD = f"""
## Questions

This release is a challenge, so its test split is withheld. `{FOLDER}` holds a question about each test
machine, what is known of it then, and labelled examples from the training split.
[`{_README}`]({_README}) says what is asked and how to answer.
The content hash does not cover that folder; `SHA256SUMS` does.
"""


def _layout(task: str) -> str:
    if (layout := str(task).replace("_", "-")) not in _TASKS:
        raise WearbenchError(f"questions: there is no '{task}'. {suggest(str(task), _TASKS)}")
    return layout


def withheld_split(dataset: Dataset, task: str, *, blind: bool) -> str:
    """The name of the split that the questions replace. Refuses a release that cannot carry them."""
    layout = _layout(task)
    if not blind:
        raise WearbenchError("questions: the truth would give the answers away. Add --blind.")
    test = _TASKS[layout].examined(dataset, layout).name
    if test != dataset.splits[-1]:
        raise WearbenchError(
            f"questions: leaving out the split '{test}' would leave a gap in the machines' numbers. "
            "Generate the dataset with that split last."
        )
    if FOLDER.rstrip("/") in (split.casefold() for split in dataset.splits):
        raise WearbenchError(f"questions: a split already has the folder {FOLDER}. Give it another name.")
    return test


def without_split(manifest: Manifest, split: str) -> Manifest:
    """Its totals and row counts go too, since they tell of the future."""
    return manifest | {
        "splits": {name: entry for name, entry in manifest["splits"].items() if name != split},
        "files": {name: entry for name, entry in manifest["files"].items() if name.split("/")[-3] != split},
    }


def add_questions(dataset: Dataset, task: str, folder: Path, manifest: Manifest) -> None:
    """Write the questions of the full `dataset` into a release, and list them."""
    layout = _TASKS[_layout(task)]
    with closing(Sink(folder / FOLDER, "parquet", marked=False)) as sink:
        for piece in pieces_of(dataset):
            sink.add_all(layout.frames(piece, records=False))
    for name in sink.rows:
        path = folder / FOLDER / name
        entry = {"sha256": manifests.sha256_of(path), "bytes": path.stat().st_size}
        manifest["documents"][FOLDER + name] = entry
    notes = layout.notes(dataset, records="the release's own tables, beside this folder")
    origin = f"Questions from the full dataset: {citation.sentence(dataset._manifest)}"
    manifests.add_document(folder, manifest, _README, "\n".join([origin, "", *notes, ""]))


def card_section(manifest: Manifest) -> str:
    return _CARD if _README in manifest["documents"] else ""

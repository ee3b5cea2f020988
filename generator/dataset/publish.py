"""A copy of a dataset that is ready to upload: whole, blind, or with a task's questions in place of its test split.

Without a URL and a date it logs a note, and mlcroissant still reads the release. A creator with a comma is
taken for a person, unless the name has a word such as Inc., GmbH or University.

The card uses the Hub's name for the licence, such as `odbl` for ODbL-1.0. One that the Hub lacks becomes
`other`, with a link and a `LICENSE` file that points to its terms.

`CITATION.cff` follows version 1.2.0 of its format. A licence newer than that version's list, such as
CDLA-Permissive-2.0, is given as `license-url`.
"""

import copy
import datetime as dt
import logging
import shutil
from collections.abc import Iterator, Mapping, Sequence
from contextlib import closing
from pathlib import Path

from generator.dataset import manifest as manifests
from generator.dataset import transport
from generator.dataset.blind import leaks, without_truth
from generator.dataset.dataset import Dataset, load, opened
from generator.dataset.documents import card, citation
from generator.dataset.documents.citation import checked_creators, creators_of
from generator.dataset.documents.licenses import checked_license, license_of
from generator.dataset.export import plan_questions, questions
from generator.dataset.export.blocks import Sink, flaw_notes, pieces_of
from generator.dataset.manifest import Manifest
from generator.dataset.verify import differences, verify
from generator.support import staging
from generator.support.errors import WearbenchError, suggest, warn
from generator.support.filesystem import PathLike
from generator.support.progress import is_staged, stage, stages, tracker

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
    if layout is questions and dataset._fleet_design().sites:
        warn(
            "the questions of one site come together, so a neighbour's record can show the shared covariates "
            "to come. An entrant who looks ahead gets too good a score."
        )
    with closing(Sink(folder / FOLDER, "parquet", marked=False)) as sink:
        for piece in pieces_of(dataset):
            sink.add_all(layout.frames(piece, records=False))
    for name in sink.rows:
        path = folder / FOLDER / name
        entry = {"sha256": manifests.sha256_of(path), "bytes": path.stat().st_size}
        manifest["documents"][FOLDER + name] = entry
    notes = layout.notes(dataset, records="the release's own tables, beside this folder")
    origin = f"Questions from the full dataset: {citation.sentence(dataset._manifest)}"
    manifests.add_document(
        folder, manifest, _README, "\n".join([origin, "", *flaw_notes(dataset), *notes, ""])
    )


def card_section(manifest: Manifest) -> str:
    return _CARD if _README in manifest["documents"] else ""


def publish(
    dataset: Dataset | PathLike,
    out: PathLike,
    *,
    creators: str | Sequence[str] = (),
    license: str | None = None,
    blind: bool = False,
    questions: str | None = None,
    url: str | None = None,
    date_published: str | dt.date | None = None,
    progress: bool = False,
) -> Dataset:
    """Verify a dataset, and copy it with checksums, citation files and pictures. Nothing is uploaded.

    Args:
        dataset: A `Dataset` on disk, its folder or its name.
        out: A new or empty folder.
        creators: People as "Family, Given", or organisations. Start one with "person:" or "org:" to leave no
            doubt which it is. Left out, with a warning, if not given.
        license: An SPDX identifier such as "CC-BY-4.0", or the address of a licence. Likewise.
        blind: Leave out the truth, and warn of anything else that could reveal it.
        questions: With `blind`, "remaining-life" or "pm-count" puts that task's questions in place of the test split.
        url: The page where the release will be found. Croissant requires it. If not given, it is left out,
            and the logger `wearbench` says so.
        date_published: A date, or "YYYY-MM-DD". Likewise.
        progress: Whether to show progress.

    Returns:
        The release, opened.

    Raises:
        WearbenchError: If the dataset is damaged or lives in memory, or `out` is not empty.

    Examples:
        >>> import generator
        >>> data = generator.generate("tbm_weibull", {"splits.train.machines": 5})
        >>> release = generator.publish(data, "release", creators="org: Acme, Inc.", license="CC-BY-4.0")
        >>> (release.path / "CITATION.cff").exists()
        True
    """
    source = opened(dataset)
    if source.path is None:
        raise WearbenchError("this dataset lives in memory. Write it with generator.generate to publish it.")
    if source._stored_at:
        raise WearbenchError(
            "the complete record has no folder of its own. Generate it with model.records=null to publish it."
        )
    withheld = None if questions is None else withheld_split(source, questions, blind=blind)
    stated = license or source._manifest.get("publication", {}).get("license")
    credited = checked_creators(creators) or creators_of(source._manifest)
    publication = {
        "creators": [creator.name for creator in credited],
        "persons": [creator.name for creator in credited if creator.is_person],
        "license": checked_license(stated) if stated else None,
        "blind": blind or not source._has_truth,
        # Never those of an earlier release, whose page may hold the truth that this one withholds.
        "url": citation.checked_url(url) if url else None,
        "date_published": citation.checked_date(date_published) if date_published else None,
    }
    with (
        staging.new_folder(Path(out), apart_from=source.path) as folder,
        source._distrusted(),
        stages("publishing", progress),
    ):
        _check_source(source.path, source._manifest)
        for warning in _warnings(source, publication):
            warn(warning)
        manifest = copy.deepcopy(source._manifest) | {"publication": publication}
        manifest = without_split(manifest, withheld) if withheld else manifest
        manifest = without_truth(manifest) if publication["blind"] else manifest
        manifest["documents"] = {
            name: entry
            for name, entry in manifest["documents"].items()
            if name.startswith(("truth/", FOLDER)) and not name.startswith("truth/pictures/")
        }
        _copy(source.path, folder, [*manifest["files"], *manifest["documents"]])
        if questions is not None:
            stage("asking the questions")
            add_questions(source, questions, folder, manifest)
        stage("drawing pictures")
        for relative, picture in _pictures(source, with_truth=not publication["blind"]):
            manifests.add_document(folder, manifest, relative, picture)
        texts = {"CITATION.cff": citation.cff(manifest), ".zenodo.json": citation.zenodo(manifest)}
        texts |= license_of(manifest).files() | card.documents(manifest)
        texts["README.md"] += card_section(manifest)
        for relative, text in texts.items():
            manifests.add_document(folder, manifest, relative, text)
        manifests.write(folder, manifest)
        transport.add_attributes(folder)
        stage("verifying the copy")
        verify(folder)
    _note_what_croissant_lacks(publication)
    return load(out)


def _check_source(folder: Path, manifest: manifests.Manifest) -> None:
    damaged, documents = differences(folder, manifest)
    if damaged:
        verify(folder)  # which words the error
    if documents:
        warn(
            f"the release's documents are written anew, without the changes to {', '.join(list(documents)[:5])}"
        )


def _note_what_croissant_lacks(publication: Mapping[str, object]) -> None:
    """Logged, since a release is usable without these, and a warning stops a program run with `-W error`."""
    for key, flag in (("url", "--url"), ("date_published", "--date-published")):
        if not publication[key]:
            logging.getLogger("wearbench").warning(
                "note: %s was not given, and Croissant 1.0 requires it.", flag
            )


def _copy(source: Path, folder: Path, files: list[str]) -> None:
    with tracker("copying files", len(files), is_staged()) as advance:
        for relative in files:
            (folder / relative).parent.mkdir(parents=True, exist_ok=True)
            shutil.copyfile(manifests.inside(source, relative), folder / relative)
            advance(1)


def _warnings(source: Dataset, publication: Mapping[str, object]) -> Iterator[str]:
    if not publication["creators"]:
        yield 'no creator is named, and Zenodo and CITATION.cff need one. Add --creator "Family, Given".'
    if not publication["license"]:
        yield "no licence is stated, so others may not reuse the data. Add one, as in --license CC-BY-4.0."
    if not publication["blind"]:
        if inputs := [name for name in source._manifest["documents"] if name.startswith("truth/inputs/")]:
            yield f"the release holds copies of your own files: {', '.join(inputs)}"
    elif source._has_truth:
        yield from (f"not quite blind: {leak}" for leak in leaks(source))


def _pictures(source: Dataset, *, with_truth: bool) -> Iterator[tuple[str, bytes]]:
    """Those that show anything latent go under `truth/`."""
    from generator.plots.gallery import SHOW_TRUTH
    from generator.plots.style import png

    for name, figure in source.plot(truth=False).items():
        yield f"pictures/{name}.png", png(figure)
    for name, figure in source.plot().items() if with_truth else ():
        if name in SHOW_TRUTH:
            yield f"truth/pictures/{name}.png", png(figure)

"""What each kind of run writes, and how to know its folder where that has no ledger."""

from dataclasses import dataclass
from pathlib import Path

from generator.config.compose.catalogue import presets

_JOURNAL = "journal.jsonl"
_PAGE = "report.html"
_MAPPING = "mapping.yaml"
_PICTURES = (
    "virtual_age",
    "paths",
    "timelines",
    "logged_events",
    "logged_sensors",
    "mean_cumulative_failures",
    "failures_by_category",
    "costs",
    "cost_by_pm",
    "state_shares",
)
_STUDY = ("summary.csv", "estimates.csv", "predictions.csv")
_LINE = (
    "ranking.csv",
    "runs.csv",
    "break_even.csv",
    "study_1.csv",
    "study_2.csv",
    "study_1.png",
    "study_2.png",
)


@dataclass(frozen=True)
class Kind:
    """One kind of run.

    Attributes:
        title: Its name in a message.
        files: All that it may write. The first is one that it always does.
        last: The file that completes a run.
        proof: Bytes that `last` always holds.
        resumes: Whether it keeps a journal.
        committed: Whether its files are meant for git, so that git may hold the copy that a run replaces.
    """

    title: str
    files: tuple[str, ...]
    last: str | None = _PAGE
    proof: bytes = b"<footer>Made by wearbench "
    resumes: bool = False
    committed: bool = False


KINDS = {
    "evaluate": Kind("an evaluation", ("scores.csv", "predictions.csv", "answers.csv", _PAGE)),
    "score": Kind("a run of score", ("scores.csv", "predictions.csv", "answers.csv", _PAGE)),
    "study": Kind("a study", (*_STUDY, _PAGE), resumes=True),
    "pooled score": Kind("a run of score on replications", (*_STUDY, _PAGE)),
    "suite": Kind("a suite", ("leaderboard.csv", *_STUDY, "draws.csv", _PAGE), resumes=True),
    "fit": Kind(
        "a fit",
        (
            "models.csv",
            "estimates.csv",
            "mcf.csv",
            "check.csv",
            "fitted_log.parquet",
            "fit.png",
            _MAPPING,
            _PAGE,
        ),
    ),
    "advise": Kind("advice on PM", ("advice.csv", "saving.csv", "curves.csv", "advice.png", _PAGE)),
    "thresholds": Kind(
        "a threshold search", ("thresholds.csv", "check.csv", "thresholds.png", _MAPPING, _PAGE)
    ),
    "line": Kind("a line's studies", (*_LINE, _PAGE), resumes=True),
    "line sweep": Kind("a sweep of a line's studies", ("sweep.csv", _PAGE)),
    # A picture is known by its resolution, 4,724 pixels a metre.
    "plot": Kind(
        "a run of plot", tuple(f"{name}.png" for name in _PICTURES), None, b"pHYs\0\0\x12t\0\0\x12t"
    ),
    "reference": Kind(
        "the reference collection", ("README.md",), "README.md", b"# Reference datasets", committed=True
    ),
    "reference dataset": Kind(
        "a reference dataset",
        ("README.md", "scores.csv", "predictions.csv", "outputs.csv", "summary.csv", "SHA256SUMS"),
        "SHA256SUMS",
        b"/part-00000.parquet",
        committed=True,
    ),
}


def parts(kind: str, folder: Path) -> list[tuple[str, Path]]:
    """The kinds and places of the result folders that a run makes inside its own."""
    return [("reference dataset", folder / name) for name in presets()] if kind == "reference" else []


def recognised(folder: Path) -> list[str]:
    """The kinds of run that seem to have written in a folder, going by its files alone."""
    found = [
        name
        for name, kind in KINDS.items()
        if any(kind.proof in _content(folder / file) for file in ([kind.last] if kind.last else kind.files))
        and (not kind.last or (folder / kind.files[0]).is_file())
    ]
    return [name for name in found if not (name == "study" and "suite" in found)]


def has_journal(folder: Path) -> bool:
    """Whether a run that resumes has been here, even if it never got to its results."""
    if not (folder / _JOURNAL).is_file():
        return False
    with (folder / _JOURNAL).open("rb") as journal:
        return journal.read(1) == b'"'


def _content(path: Path) -> bytes:
    return path.read_bytes() if path.is_file() else b""

"""The commands that turn a dataset into something else: pictures, other layouts, a release."""

import sys
from collections.abc import Callable

from generator.cli.shell import Parser
from generator.cli.text import say, say_whole
from generator.support.errors import WearbenchError
from generator.support.progress import stages
from generator.support.text import quoted


def _parser(command: str, description: str, out: str) -> Parser:
    parser = Parser(f"generator {command}", description)
    parser.add_dataset()
    parser.add_argument("out", help=out)
    return parser


def plot(words: list[str]) -> None:
    parser = _parser("plot", "Draw a dataset's pictures as PNG files.", "the folder for the pictures")
    parser.add_argument("--split", help="the split to draw (the first)")
    parser.add_argument(
        "--machines", type=int, nargs="+", metavar="ID", help="the machines to show one by one"
    )
    parser.add_argument("--no-truth", action="store_true", help="show only what an operator could see")
    given = parser.parse_with_dataset(words)

    from generator.api import plot

    with stages("drawing pictures", True):
        names = plot(
            given.dataset, given.out, split=given.split, machines=given.machines, truth=not given.no_truth
        )
    say(f"Wrote {', '.join(f'{name}.png' for name in names)} in {given.out}")


def export(words: list[str]) -> None:
    parser = _parser("export", "Write a dataset in the layout that another tool expects.", "a new folder")
    parser.add_argument(
        "--layout",
        default="csv",
        help="csv (the default), counting-process, survival, rul, costleap, cmapss, remaining-life or pm-count",
    )
    parser.add_argument("--format", default="csv", help="csv (the default) or parquet")
    parser.add_argument(
        "--min-cycles", type=int, default=1, metavar="N", help="cmapss: leave out shorter test units"
    )
    parser.add_argument(
        "--replications", type=int, metavar="N", help="write instead the N datasets of a study of its config"
    )
    given = parser.parse_with_dataset(words)

    from generator.dataset.export.layouts import export

    files = export(
        given.dataset,
        given.out,
        given.layout,
        format=given.format,
        min_cycles=given.min_cycles,
        replications=given.replications,
        progress=True,
    )
    say(f"Wrote {given.out}; its README.txt explains the files")
    if given.replications:
        print(f"  a folder for each replication, 1 to {given.replications}. In the first:")
        files = files[files["file"].str.startswith("1/")]
    for file, rows in files.itertuples(index=False):
        print(f"  {file}: {rows:,} rows")


def publish(words: list[str]) -> None:
    parser = _parser(
        "publish", "Write a folder ready for Hugging Face or Zenodo. Nothing is uploaded.", "a new folder"
    )
    parser.add_argument(
        "--creator",
        action="append",
        default=[],
        help='"Family, Given" or an organisation; repeat it. Start with person: or org: to say which',
    )
    parser.add_argument(
        "--license", "--licence", help="an SPDX identifier such as CC-BY-4.0, or a licence's address"
    )
    parser.add_argument("--url", help="the page where the release will be found; Croissant requires it")
    parser.add_argument(
        "--date-published", metavar="YYYY-MM-DD", help="the day of release; Croissant requires it"
    )
    parser.add_argument("--blind", action="store_true", help="leave out the truth, for a challenge")
    parser.add_argument(
        "--questions",
        metavar="TASK",
        help="with --blind: remaining-life or pm-count, for its questions in place of the test split",
    )
    given = parser.parse_with_dataset(words)

    from generator.dataset.dataset import load
    from generator.dataset.documents.citation import checked_creators, creators_of
    from generator.dataset.documents.licenses import checked_license, license_of
    from generator.dataset.publish import publish

    dataset, creators, license = load(given.dataset), given.creator, given.license
    known_creators, known_license = creators_of(dataset._manifest), license_of(dataset._manifest).address
    if sys.stdin and sys.stdin.isatty():
        while not (given.creator or known_creators) and (
            name := _ask("Creator, as 'Family, Given' or an organisation", checked_creators)
        ):
            creators = [*creators, name]
        if not (license or known_license):
            license = _ask("Licence, such as CC-BY-4.0", checked_license)
    release = publish(
        dataset,
        given.out,
        creators=creators,
        license=license,
        blind=given.blind,
        questions=given.questions,
        url=given.url,
        date_published=given.date_published,
        progress=True,
    )
    say(f"Wrote {given.out}. Nothing was uploaded.")
    for name, is_person in creators_of(release._manifest):
        print(f"  credited as {'a person' if is_person else 'an organisation'}: {name}")
    if given.blind and dataset._has_truth:
        command = f"python -m benchmarks score {quoted(given.dataset)} ENTRY.csv"
        say_whole("Keep the full dataset to score entries:", command)


def _ask(question: str, check: Callable[[str], object]) -> str:
    while True:
        print(f"{question} (Enter to go on): ", end="", file=sys.stderr, flush=True)
        try:
            if answer := sys.stdin.readline().strip():
                check(answer)
        except WearbenchError as error:
            print(error, file=sys.stderr)
        else:
            return answer

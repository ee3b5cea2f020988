"""Renew the manual's sample outputs and pictures: `python -m docs.tools.refresh`, from the top of a clone."""

import argparse
import os
import tempfile
from pathlib import Path

from PIL import Image

from .blocks import PAGES, PICTURE, run_page


def _copy_small(made: Path, shown: Path) -> None:
    """A plot has few colours, so a palette makes its file a third of the size."""
    with Image.open(made) as picture:
        picture.convert("RGB").quantize(128, Image.Quantize.MAXCOVERAGE).save(shown, optimize=True)


def refresh(page: Path) -> None:
    text = page.read_text(encoding="utf-8")
    with tempfile.TemporaryDirectory() as folder:
        outputs = run_page(text, Path(folder), shorten=False)
        for picture in PICTURE.finditer(text):
            _copy_small(Path(folder, picture["made"]), page.parent / picture["shown"])
    for output in reversed(outputs):
        if output.is_stale:  # a new timing alone is no reason to change the page
            start, end = output.span
            text = text[:start] + output.printed + text[end:]
    page.write_text(text, encoding="utf-8", newline="\n")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("pages", nargs="*", type=Path, default=PAGES, help="by default, all")
    os.environ["COLUMNS"] = "80"
    for page in parser.parse_args().pages:
        text = page.read_text(encoding="utf-8")
        if "\n<!-- output" in text or PICTURE.search(text):
            print(page.name)
            refresh(page)


if __name__ == "__main__":
    main()

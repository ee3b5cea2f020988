"""The manual's commands run and print what it shows, its links lead somewhere, and its config reference is complete."""

import re

import pytest

from docs.tools.blocks import BLOCK, PAGES, PICTURE, ROOT, Output, run_page
from generator.config.schema.run import Limits
from tests.support.fleets import config_keys

REFRESH = "run: python -m docs.tools.refresh"


def pages(having):
    chosen = [page for page in PAGES if having in page.read_text(encoding="utf-8")]
    return pytest.mark.parametrize("page", chosen, ids=lambda page: page.stem)


@pages("```")
def test_the_blocks_run_and_print_what_is_shown(page, tmp_path, monkeypatch):
    monkeypatch.setenv("COLUMNS", "80")
    text = page.read_text(encoding="utf-8")
    for output in run_page(text, tmp_path, shorten=True):
        assert not output.is_stale, f"{REFRESH}\nshown:\n{output.shown}\nprinted:\n{output.printed}"
    for picture in PICTURE.finditer(text):
        assert (tmp_path / picture["made"]).exists()


@pytest.mark.parametrize(
    ("old", "new", "stale", "stale_if_shortened"),
    [
        ("2.4 MB in 0.9 s", "2.5 MB in 11.0 s", False, False),
        ("name bias", "name     bias", False, False),
        ("0.121", "0.122", False, False),
        ("0.121", "0.123", True, False),
        ("0.121", "-0.121", True, False),
        ("0.121", "0.121 LOW", True, False),
        ("1913", "1912", False, False),
        ("1913", "1911", True, False),
        ("17,172", "17,173", False, False),
        ("60", "61", True, False),
        ("bias", "error", True, True),
        ("a.csv", "b.csv", True, True),
    ],
)
def test_stale_output_is_told_from_timings_and_rounding(old, new, stale, stale_if_shortened):
    shown = "Made a (2.4 MB in 0.9 s)\nname bias\n─────────\ncox 0.121 1913 17,172 60\nWrote a.csv\n"
    assert Output((0, 0), shown, shown.replace(old, new), False).is_stale == stale
    assert Output((0, 0), shown, shown.replace(old, new), True).is_stale == stale_if_shortened


@pages('title="')
def test_the_text_names_each_file_to_save(page):
    """A repository's web view does not show a block's title."""
    text = page.read_text(encoding="utf-8")
    for block in BLOCK.finditer(text):
        assert not block["file"] or f"`{block['file']}`" in text


def test_every_page_is_in_the_readme():
    readme = (ROOT / "README.md").read_text(encoding="utf-8")
    assert [page.name for page in PAGES[1:] if f"(docs/{page.name})" not in readme] == []


def test_every_picture_is_made_by_a_page():
    made = {
        page.parent / picture["shown"]
        for page in PAGES
        for picture in PICTURE.finditer(page.read_text(encoding="utf-8"))
    }
    assert made == set(ROOT.glob("docs/pictures/*"))


def unquoted(text):
    """The words that zsh would expand or refuse, in shell blocks and in inline code for a command line."""
    blocks = [block["text"] for block in BLOCK.finditer(text) if block["language"] in ("sh", "bash")]
    inline = re.findall(r"`([^`\n]+)`", BLOCK.sub("", text))
    typed = r"wearbench |python3? |pip |-\w |--\w|[+~]?[\w./@]+=|~\w"
    lines = [*blocks, *(code for code in inline if re.match(typed, code))]
    bare = re.sub(r"'[^'\n]*'|\"[^\"\n]*\"", "", "\n".join(lines))
    return [word for word in bare.split() if re.search(r"[][(){}*?~]", word)]


@pages("`")
def test_words_that_zsh_refuses_are_quoted(page):
    assert unquoted(page.read_text(encoding="utf-8")) == []


def test_unquoted_words_are_found():
    page = "```sh\nwearbench a=[1] \"b=[2]\" ~c\n```\nGive `-m d=range(3)` or `'~e'`, and read `f[0]`."
    assert unquoted(page) == ["a=[1]", "~c", "d=range(3)"]


@pages("](")
def test_links_lead_to_files_and_headings(page):
    for file, anchor in re.findall(r"\]\((?!https:)([^)#]*)#?([^)]*)\)", page.read_text(encoding="utf-8")):
        target = page.parent / file if file else page
        assert target.exists(), file
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(encoding="utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", text).lower().replace(" ", "-") for text in headings]


def test_every_config_key_is_described():
    text = "".join(
        (ROOT / f"docs/{page}.md").read_text(encoding="utf-8")
        for page in ("config", "records", "line", "own-data", "readings")
    )
    assert config_keys() <= set(re.findall(r"\w+", " ".join(re.findall(r"`([^`\n]+)`", text))))
    for key, value in Limits():
        assert f"| `limits.{key}` | {value:,.12g} |" in text


@pages("/")
def test_every_path_that_a_page_names_exists(page):
    text = page.read_text(encoding="utf-8")
    named = re.findall(
        r"(?<![\w/.-])(?:generator|benchmarks|tests|configs|datasets_card|\.ci)/[\w/.-]*", text
    )
    for folder, rows in re.findall(r"^\| In `(\w+/)` .*\n((?:\|.*\n)+)", text, re.MULTILINE):
        named += [folder + name for name in re.findall(r"`([\w/]+(?:/|\.py))`", rows)]
    assert [path for path in named if not (ROOT / path.rstrip(".")).exists()] == []

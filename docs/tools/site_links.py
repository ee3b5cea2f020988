"""A MkDocs hook. The pages link as they do in the repository, where the README and configs lie outside docs/.

In the site the README is the first page, and other files that a page links to are copied in.
"""

import posixpath
import re
from pathlib import Path

from mkdocs.config.defaults import MkDocsConfig
from mkdocs.structure.files import File, Files

_LINK = re.compile(r"\[(?P<text>[^\]]*)\]\((?!https?:)(?P<path>[^)#]+)(?P<anchor>#[^)]*)?\)")


def on_files(files: Files, config: MkDocsConfig) -> Files:
    root = Path(config.docs_dir).parent

    def relinked(link: re.Match[str], folder: str) -> str:
        path = posixpath.normpath(posixpath.join(folder, link["path"]))
        if path == "README.md":
            target = "index.md"
        elif path.startswith("docs/"):
            target = path.removeprefix("docs/")
        elif path.endswith(".md"):  # it has links of its own, so it stays in the repository
            return link["text"]
        else:
            target = f"repository/{path}" + (".txt" if path.endswith((".yaml", ".cff")) else "")
            if not files.get_file_from_path(target):
                files.append(File.generated(config, target, abs_src_path=str(root / path)))
        return f"[{link['text']}]({target}{link['anchor'] or ''})"

    for page in files.documentation_pages():
        page.content_string = _LINK.sub(lambda link: relinked(link, "docs"), page.content_string)
    readme = _LINK.sub(lambda link: relinked(link, ""), (root / "README.md").read_text(encoding="utf-8"))
    files.append(File.generated(config, "index.md", content=readme))
    return files

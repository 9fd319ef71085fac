"""Sphinx's settings for `./run docs`. The source folder is the repository, so that a link between
Markdown files works there and in the site alike."""

import re
import shutil
from pathlib import Path

from sphinx.application import Sphinx

import rutloc

project = "rutloc"
version = release = rutloc.__version__
extensions = ["myst_parser", "sphinx.ext.autodoc"]
root_doc = "README"
include_patterns = ["README.md", "CHANGELOG.md", "CONTRIBUTING.md", "docs/*.md"]
exclude_patterns = [".*", "build"]

myst_enable_extensions = ["html_image"]
myst_heading_anchors = 4
smartquotes = False
highlight_language = "text"
default_role = "literal"

autodoc_default_options = {"members": True, "undoc-members": True}
# Members of the public classes that are for rutloc's own use.
autodoc_default_options["exclude-members"] = (
    "arrays, decision, instance, is_today, labels, of, planned, side_by_side, stated, tables,"
    " total_title"
)
autodoc_member_order = "groupwise"
autodoc_preserve_defaults = True
python_maximum_signature_line_length = 80
python_use_unqualified_type_names = True

html_theme = "furo"
html_title = f"rutloc {version}"
html_copy_source = html_show_copyright = False


def add_contents(_app: Sphinx, page: str, source: list[str]) -> None:
    """The menu is the README's list of pages. A page that it leaves out fails the build."""
    if page != root_doc:
        return
    listing = source[0].partition("\n## Documentation\n")[2].partition("\n## ")[0]
    for part in listing.split("\n### ")[1:]:
        caption = part.partition("\n")[0]
        pages = re.findall(r"^\| \[(.+?)\]\((.+?)\.md\)", part, re.MULTILINE)
        entries = "".join(f"{title} <{name}>\n" for title, name in pages)
        source[0] += f"\n```{{toctree}}\n:hidden:\n:caption: {caption}\n\n{entries}```\n"


def add_reference(_app: Sphinx, page: str, source: list[str]) -> None:
    if page == "docs/reference":
        source[0] += "\n```{eval-rst}\n.. automodule:: rutloc\n```\n"


def add_index(app: Sphinx, error: Exception | None) -> None:
    if error is None:
        shutil.copy(Path(app.outdir, f"{root_doc}.html"), Path(app.outdir, "index.html"))


def setup(app: Sphinx) -> None:
    app.connect("source-read", add_contents)
    app.connect("source-read", add_reference)
    app.connect("build-finished", add_index)

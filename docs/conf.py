"""Builds the manual as a site. From the root of the checkout:

    sphinx-build -q -W -E -c docs . build/site

The pages are the Markdown files as they stand, and the README's table of pages is the menu.
"""

import re
import shutil
from pathlib import Path

from pygments.lexers.special import TextLexer

project = html_title = "hullfit"
copyright = "the hullfit contributors"
extensions = ["myst_parser"]
root_doc = "README"
include_patterns = ["README.md", "CONTRIBUTING.md", "docs/**.md"]
myst_heading_anchors = 4
smartquotes = False
highlight_language = "none"
html_theme = "furo"
html_copy_source = html_use_index = False
html_theme_options = {"top_of_page_buttons": []}


def add_menu(app, name, source):
    """Each heading under the README's "The manual" is a part of the menu."""
    if name != root_doc:
        return
    for part in source[0].partition("\n## The manual\n")[2].split("\n### ")[1:]:
        pages = "\n".join(re.findall(r"\]\(([^)#]+)\.md\)", part))
        source[0] += f"\n```{{toctree}}\n:hidden:\n:caption: {part.splitlines()[0]}\n{pages}\n```\n"


def add_front_page(app, error):
    front = Path(app.outdir, f"{root_doc}.html")
    if front.exists():
        shutil.copy(front, front.with_stem("index"))


def setup(app):
    app.add_lexer("csv", TextLexer)
    app.connect("source-read", add_menu)
    app.connect("build-finished", add_front_page)

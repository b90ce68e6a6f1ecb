"""Sphinx's settings. The site opens from a folder, and needs no network."""

import re

from sphinx.errors import ExtensionError

project = "popbridge"
author = "The popbridge authors"
copyright = "The popbridge authors, MIT licence"

extensions = ["myst_parser", "sphinx_copybutton"]
exclude_patterns = ["site"]
myst_heading_anchors = 4
# Quotes and double hyphens must stay as they are typed.
smartquotes = False
# The reference shows usage, which is not always valid code.
suppress_warnings = ["misc.highlighting_failure"]

html_theme = "furo"
html_title = "popbridge"
html_static_path = ["style.css"]
html_css_files = ["style.css"]
html_copy_source = False
# A browser does not let a page that was opened from a folder fetch the others.
html_show_search_summary = False
copybutton_selector = "div:not(.highlight-text) > div.highlight > pre"

# Here, and not in index.md, so that the pages stay plain Markdown.
CONTENTS = {
    "Begin": "menus glossary",
    "Open old files": "guides/convert",
    "Make a projection": "guides/project guides/check-census guides/table-not-read limited-data",
    "Change a projection": "guides/edit guides/goals guides/bands guides/explain",
    "Work with areas": "guides/districts guides/sum guides/days",
    "Hand work over": "guides/publish-tables guides/review-workbook guides/other-programs history",
    "Write a program": "guides/python guides/r",
    "Judge the results": "evidence limits methods speed",
    "Reference": "reference/commands reference/python reference/formats reference/indicators tables "
    "reference/notes",
    "Contribute": "architecture real-files",
}


def add_contents(app, page, source):
    for caption, pages in CONTENTS.items() if page == "index" else ():
        lines = ["```{toctree}", ":hidden:", f":caption: {caption}", "", *pages.split(), "```"]
        source[0] += "\n" + "\n".join(lines) + "\n"


def refuse_remote_files(app, error):
    for page in () if error else app.outdir.rglob("*.html"):
        if remote := re.search(
            r"""(src=|<link[^>]*href=)["']?(https?:)?//[^"' >]+""", page.read_text("utf-8")
        ):
            raise ExtensionError(f"{page.name} would not work offline: {remote[0]}")


def setup(app):
    app.connect("source-read", add_contents)
    app.connect("build-finished", refuse_remote_files)

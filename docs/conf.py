"""The manual as a site: `make docs`. Neither the build nor the pages reach the network."""

import tomllib
from pathlib import Path

from pygments.lexers.special import TextLexer

project = "Amadoi"
pyproject = tomllib.loads((Path(__file__).parents[1] / "pyproject.toml").read_text("utf-8"))
release = pyproject["project"]["version"]

extensions = ["myst_parser"]
myst_heading_anchors = 4  # as GitHub makes them, so that one link serves both
nitpicky = True
smartquotes = False  # they would turn the -- of an option into a dash
templates_path = ["_templates"]

html_theme = "pydata_sphinx_theme"
html_title = f"Amadoi {release}"
html_static_path = ["_static"]
html_context = {"default_mode": "auto"}
html_css_files = ["manual.css"]
html_show_copyright = html_show_sourcelink = html_copy_source = html_use_index = False
# Every page hangs from index.md, so the contents go in the sidebar: the top bar cannot hold them.
html_sidebars = {"**": ["contents"]}
html_theme_options = {"navbar_center": [], "footer_start": ["unofficial"], "footer_end": []}


def setup(app):
    app.add_lexer("csv", TextLexer)  # GitHub knows it, and Pygments does not

"""Sphinx's settings for the manual and the API reference. `make docs` builds them."""

import sys
from importlib.metadata import version as installed_version
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parent / "sphinx"))

project = "ledchain"
release = version = installed_version("ledchain")

extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon", "public_api"]

# The pages are also read on GitHub, so they use its anchors and plain <img> tags.
myst_heading_anchors = 4
myst_enable_extensions = ["html_image"]

# Docstrings mark code with single backticks, as the Markdown pages do.
default_role = "code"
napoleon_google_docstring = False
napoleon_custom_sections = [("Members", "params_style")]
napoleon_use_ivar = True
napoleon_use_rtype = False
autodoc_member_order = "bysource"
autodoc_typehints = "description"
autodoc_typehints_description_target = "documented_params"
autodoc_preserve_defaults = True
python_use_unqualified_type_names = True
toc_object_entries_show_parents = "hide"

html_theme = "furo"
html_title = "ledchain"
html_show_copyright = False
html_copy_source = False

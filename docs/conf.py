"""Sphinx settings for the manual."""

import sm_growth

project = "sm_growth"
author = "The sm_growth developers"
copyright = "2026, the sm_growth developers"
release = sm_growth.__version__

extensions = ["myst_parser", "sphinx.ext.autodoc", "numpydoc"]
exclude_patterns = ["_build"]
myst_enable_extensions = ["dollarmath"]
myst_heading_anchors = 2
autodoc_typehints = "none"
autodoc_member_order = "bysource"
numpydoc_show_class_members = False
html_theme_options = {"page_width": "1100px"}

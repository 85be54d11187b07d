"""How Sphinx builds the manual. Run ``make docs``, and open ``docs/_build/html/index.html``."""

import sys
from pathlib import Path

import mne_hfo_plugin

DOCS = Path(__file__).parent
sys.path.insert(0, str(DOCS / "_extensions"))

import example_gallery  # noqa: E402

project = "mne-hfo-plugin"
release = mne_hfo_plugin.__version__
copyright = "the mne-hfo-plugin developers. Research software, not a medical device"

extensions = [
    "myst_parser",
    "sphinx.ext.autodoc",
    "sphinx.ext.autosummary",
    "sphinx.ext.mathjax",
    "numpydoc",
    "sphinx_gallery.gen_gallery",
    "public_reference",
]
exclude_patterns = ["_build", "_templates"]
templates_path = ["_templates"]
default_role = "py:obj"  # `HFOArea` in a docstring links to its page

myst_enable_extensions = ["deflist"]  # for the glossary
myst_heading_anchors = 3  # links such as page.md#kinds work here as they do in a repository browser
autodoc_typehints = "none"  # the docstrings give the types in words
numpydoc_show_class_members = False  # the class template lists the methods

sphinx_gallery_conf = {
    "examples_dirs": str(example_gallery.working_copy(DOCS.parent / "examples", DOCS / "_build")),
    "gallery_dirs": "gallery",
    "filename_pattern": example_gallery.pattern_of_runnable_examples(),
    "image_scrapers": ("example_gallery.collect_saved_figures",),
    "within_subsection_order": "NumberOfCodeLinesSortKey",
    "download_all_examples": False,
    "write_computation_times": False,
    "min_reported_time": float("inf"),  # the time says more of the machine than of the example
    "show_signature": False,
}

html_theme = "pydata_sphinx_theme"
html_title = f"{project} {release}"
html_show_sourcelink = False
html_theme_options = {"navigation_depth": 2, "header_links_before_dropdown": 6}
html_sidebars = {"tutorial": [], "glossary": []}  # these pages have none beneath them
